//! Runs queries for the executor's tests.

use crate::budget::Budget;
use crate::graph::Graph;
use crate::query::{Options, PlanCache, QueryError};
use crate::value::Value;

pub type Table = Vec<Vec<Value>>;

/// Gives the rows, and keeps what the query writes.
pub fn try_run(graph: &mut Graph, query: &str, budget: &Budget) -> Result<Table, QueryError> {
    let prepared = PlanCache::new(0).prepare(query, graph, budget);
    let prepared = prepared.unwrap_or_else(|error| panic!("{query}: {error}"));
    let outcome = prepared.execute(graph, &Options::default(), budget)?;
    let mut rows = Table::new();
    outcome.rows.for_each(|row| rows.push(row.to_vec()));
    if let Some(commit) = outcome.commit {
        *graph = Graph::clone(&commit.graph);
    }
    Ok(rows)
}

pub fn run(graph: &mut Graph, query: &str) -> Table {
    try_run(graph, query, &Budget::unlimited()).unwrap_or_else(|error| panic!("{query}: {error}"))
}

/// Tells 1 from 1.0, as `==` does not.
pub fn assert_identical(found: &[Vec<Value>], expected: &[Vec<Value>], query: &str) {
    assert_eq!(found.len(), expected.len(), "{query}");
    for (found, expected) in found.iter().zip(expected) {
        assert_eq!(format!("{found:?}"), format!("{expected:?}"), "{query}");
    }
}
