//! Makes values of the parameters in a `CYPHER` header.

use std::borrow::Cow;
use std::sync::LazyLock;

use super::QueryError;
use super::context::CallContext;
use super::functions::{self, Function};
use crate::budget::Budget;
use crate::graph::Graph;
use crate::value::{Clock, List, Map, Value};

pub fn parse<'a>(text: &'a str, budget: &Budget) -> Result<grammar::Header<'a, Value>, QueryError> {
    grammar::parse_header(text, &mut Builder(budget))
}

/// The database that a `USE` before the query names. It picks the graph to prepare the query for.
pub fn used_database(text: &str) -> Option<String> {
    parse(text, &Budget::unlimited()).ok()?.database
}

/// The functions that make a value which has no literal of its own.
const CONSTRUCTORS: [&str; 8] =
    ["date", "time", "localtime", "datetime", "localdatetime", "duration", "point", "vecf32"];

/// None of them reads the graph.
static NO_GRAPH: LazyLock<Graph> = LazyLock::new(Graph::default);

struct Builder<'a>(&'a Budget);

impl grammar::ValueBuilder for Builder<'_> {
    type Value = Value;
    type Error = QueryError;

    fn null(&mut self) -> Value {
        Value::Null
    }

    fn boolean(&mut self, value: bool) -> Value {
        value.into()
    }

    fn integer(&mut self, value: i64) -> Value {
        value.into()
    }

    fn float(&mut self, value: f64) -> Value {
        value.into()
    }

    fn string(&mut self, value: &str) -> Result<Value, QueryError> {
        self.0.spend(1)?;
        Ok(value.into())
    }

    fn list(&mut self, items: Vec<Value>) -> Result<Value, QueryError> {
        self.0.spend(items.len() + 1)?;
        Ok(List::new(items)?.into())
    }

    fn call(&mut self, name: &str, arguments: Vec<Value>) -> Result<Value, String> {
        let is_constructor = CONSTRUCTORS.iter().any(|known| known.eq_ignore_ascii_case(name));
        let (true, Some(function)) = (is_constructor, functions::lookup(name)) else {
            return Err(format!(
                "{name}() is no literal; a parameter may call {}",
                CONSTRUCTORS.join(", ")
            ));
        };
        if !(1..=function.max_arguments).contains(&arguments.len()) {
            return Err(format!("{name}() cannot take {} arguments here", arguments.len()));
        }
        let context = CallContext {
            graph: &NO_GRAPH,
            budget: self.0,
            clock: &Clock::default(),
            strict: false,
        };
        // The arguments were charged as they were read, and an interruption is no fault of theirs.
        let function = Function { scans_arguments: false, ..*function };
        function.invoke(&arguments, &context).map_err(|error| error.to_string())
    }

    fn map<'a>(
        &mut self,
        entries: impl ExactSizeIterator<Item = (Cow<'a, str>, Value)>,
    ) -> Result<Value, QueryError> {
        self.0.spend(entries.len() + 1)?;
        Ok(Map::new(entries.map(|(key, value)| (key.as_ref().into(), value)).collect())?.into())
    }
}
