//! A result that is kept whole, as values.

use super::statement::{Outcome, RowSink, Statement};
use crate::graph::{Graph, Statistics};
use crate::query::{QueryError, RowBatch};
use crate::value::{Text, Value};

#[derive(Debug)]
#[non_exhaustive]
pub struct QueryResult {
    pub columns: Vec<Text>,
    pub rows: Vec<Vec<Value>>,
    pub statistics: Statistics,
    /// See [`RunOptions::profile`](crate::RunOptions::profile).
    pub profile: Vec<String>,
    /// Nodes and relationships in the rows are ids. This has their labels and properties.
    pub graph: Graph,
}

impl QueryResult {
    /// `latest` stands in for the rows' graph if there are none.
    pub(super) fn new(
        statement: &Statement,
        outcome: Outcome<CollectedRows>,
        latest: &Graph,
    ) -> Self {
        Self {
            columns: statement.columns().to_vec(),
            rows: outcome.rows.rows,
            statistics: outcome.statistics,
            profile: outcome.profile,
            graph: outcome.rows.graph.unwrap_or_else(|| latest.clone()),
        }
    }
}

#[derive(Default)]
pub(super) struct CollectedRows {
    pub rows: Vec<Vec<Value>>,
    pub graph: Option<Graph>,
}

impl RowSink for CollectedRows {
    fn push(&mut self, rows: RowBatch, graph: &Graph) -> Result<(), QueryError> {
        self.graph.get_or_insert_with(|| graph.clone());
        for row in 0..rows.row_count() {
            self.rows.push(rows.columns().map(|column| column.value(row).into_owned()).collect());
        }
        Ok(())
    }

    fn merge(&mut self, later: Self) {
        self.rows.extend(later.rows);
        self.graph = self.graph.take().or(later.graph);
    }
}
