//! Makes values of the parameters in a `CYPHER` header.

use std::borrow::Cow;

use super::QueryError;
use crate::budget::Budget;
use crate::value::{List, Map, Value};

pub fn parse<'a>(text: &'a str, budget: &Budget) -> Result<grammar::Header<'a, Value>, QueryError> {
    grammar::parse_header(text, &mut Builder(budget))
}

/// The database that a `USE` before the query names. It picks the graph to prepare the query for.
pub fn used_database(text: &str) -> Option<String> {
    parse(text, &Budget::unlimited()).ok()?.database
}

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

    fn map<'a>(
        &mut self,
        entries: impl ExactSizeIterator<Item = (Cow<'a, str>, Value)>,
    ) -> Result<Value, QueryError> {
        self.0.spend(entries.len() + 1)?;
        Ok(Map::new(entries.map(|(key, value)| (key.as_ref().into(), value)).collect())?.into())
    }
}
