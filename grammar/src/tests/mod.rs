//! Tests of the crate through its public functions.
//!
//! Most compare a text with a twin that leaves no doubt: one with more parentheses, or with its
//! names in backticks.

mod clauses;
mod errors;
mod expressions;
mod header;
mod limits;
mod literals;
mod names;
mod neo4j;
mod paths;
mod schema;

use crate::ast::*;
use crate::parse;

fn statement(text: &str) -> Statement {
    parse(text).unwrap_or_else(|error| panic!("{text}\n{error}"))
}

fn query(text: &str) -> Query {
    match statement(text).kind {
        StatementKind::Query(query) => query,
        other => panic!("not a query: {other:?}"),
    }
}

fn first_clause(text: &str) -> ClauseKind {
    query(text).first.remove(0).kind
}

fn expression(text: &str) -> ExprKind {
    match first_clause(&format!("RETURN {text}")) {
        ClauseKind::Return(mut projection) => projection.items.remove(0).expression.kind,
        other => panic!("not a RETURN: {other:?}"),
    }
}

/// The tree as text, without its spans.
fn shape(text: &str) -> String {
    let tree = format!("{:?}", statement(text));
    let mut parts = tree.split("Span {");
    let start = parts.next().unwrap_or_default();
    let rest = parts.map(|part| part.split_once('}').expect("a span is closed").1);
    std::iter::once(start).chain(rest).collect()
}

#[track_caller]
fn assert_same(text: &str, twin: &str) {
    assert_eq!(shape(text), shape(twin), "\n{text}\n{twin}");
}

fn message(text: &str) -> String {
    parse(text).expect_err(text).to_string()
}
