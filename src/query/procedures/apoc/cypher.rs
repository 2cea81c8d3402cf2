//! `apoc.cypher.*`, `apoc.when` and `apoc.case`: queries that are passed as text.

use super::arguments::{at, flag, list, map, quoted, text, text_or_empty};
use crate::query::QueryError;
use crate::query::context::{CallContext, InnerQueries, Writing};
use crate::query::procedures::{Body, Columns, Outputs, Procedure, ProcedureError};
use crate::value::{Map, Types, Value};

const VALUE: Outputs = &[("value", Types::MAP)];

pub const PROCEDURES: &[Procedure] = &[
    Procedure::new(
        "apoc.cypher.run",
        1..=2,
        VALUE,
        Body::Query(|arguments, context, queries| Chosen::only(arguments)?.read(context, queries)),
    ),
    Procedure::new(
        "apoc.when",
        2..=4,
        VALUE,
        Body::Query(|arguments, context, queries| {
            Chosen::of_two(arguments)?.read(context, queries)
        }),
    ),
    Procedure::new(
        "apoc.case",
        1..=3,
        VALUE,
        Body::Query(|arguments, context, queries| {
            Chosen::of_many("apoc.case", arguments)?.read(context, queries)
        }),
    ),
    Procedure::updating("apoc.cypher.doIt", 1..=2, VALUE, run_writing),
    Procedure::updating("apoc.cypher.runWrite", 1..=2, VALUE, run_writing),
    Procedure::updating("apoc.do.when", 2..=4, VALUE, |arguments, writing| {
        Chosen::of_two(arguments)?.write(writing)
    }),
    Procedure::updating("apoc.do.case", 1..=3, VALUE, |arguments, writing| {
        Chosen::of_many("apoc.do.case", arguments)?.write(writing)
    }),
];

/// What the binder makes `apoc.cypher.runFirstColumnMany` of.
pub static FIRST_COLUMN: Procedure = Procedure::new(
    "apoc.cypher.runFirstColumn",
    2..=2,
    &[("value", Types::ANY)],
    Body::Query(|arguments, context, queries| {
        let rows = Chosen::only(arguments)?.read(context, queries)?.into_iter().flatten();
        Ok(vec![rows.filter_map(|row| row.as_map()?.values().next().cloned()).collect()])
    }),
);

fn run_writing(arguments: &[Value], writing: &mut Writing) -> Result<Columns, QueryError> {
    Chosen::only(arguments)?.write(writing)
}

/// The query that a call runs.
struct Chosen<'a> {
    text: &'a str,
    parameters: Map,
}

impl<'a> Chosen<'a> {
    fn only(arguments: &'a [Value]) -> Result<Self, QueryError> {
        Ok(Self { text: text(&arguments[0])?, parameters: map(at(arguments, 1))? })
    }

    fn of_two(arguments: &'a [Value]) -> Result<Self, QueryError> {
        let branch = if flag(&arguments[0], false)? { 1 } else { 2 };
        Ok(Self { text: text_or_empty(at(arguments, branch))?, parameters: map(at(arguments, 3))? })
    }

    fn of_many(name: &'static str, arguments: &'a [Value]) -> Result<Self, QueryError> {
        let (pairs, []) = list(&arguments[0])?.as_chunks::<2>() else {
            return Err(ProcedureError::arguments(name, "each condition needs a query after it"));
        };
        let mut chosen = at(arguments, 1);
        for [condition, query] in pairs {
            if flag(condition, false)? {
                chosen = query;
                break;
            }
        }
        Ok(Self { text: text_or_empty(chosen)?, parameters: map(at(arguments, 2))? })
    }

    fn read(
        &self,
        context: &CallContext,
        queries: &dyn InnerQueries,
    ) -> Result<Columns, QueryError> {
        self.run(|text| queries.read(text, &self.parameters, context.graph))
    }

    fn write(&self, writing: &mut Writing) -> Result<Columns, QueryError> {
        self.run(|text| writing.run(text, &self.parameters))
    }

    fn run(
        &self,
        rows_of: impl FnOnce(&str) -> Result<Vec<Map>, QueryError>,
    ) -> Result<Columns, QueryError> {
        if self.text.trim().is_empty() {
            return Ok(vec![vec![Map::default().into()]]);
        }
        let text = with_variables(self.text, &self.parameters, "$");
        Ok(vec![rows_of(&text)?.into_iter().map(Value::from).collect()])
    }
}

/// The query after a clause that makes a variable of each key, by putting `source` before it.
pub fn with_variables(query: &str, names: &Map, source: &str) -> String {
    let query = without_version(query);
    if names.is_empty() {
        return query.into();
    }
    let items = names.keys().map(|name| format!("{source}{0} AS {0}", quoted(name)));
    format!("WITH {}\n{query}", items.collect::<Vec<_>>().join(", "))
}

/// An inner query has the dialect of its caller, whatever it asks for.
pub fn without_version(query: &str) -> &str {
    let version = after_word(query, "CYPHER");
    version.and_then(|rest| after_word(rest, "5").or(after_word(rest, "25"))).unwrap_or(query)
}

fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (first, rest) = text.trim_start().split_once(char::is_whitespace)?;
    first.eq_ignore_ascii_case(word).then_some(rest)
}
