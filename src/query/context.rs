//! What functions and procedures may see of the query that calls them.

use super::QueryError;
use crate::budget::{Budget, Interrupted};
use crate::graph::{Graph, Transaction};
use crate::value::{Clock, Map};

#[derive(Clone, Copy)]
pub struct CallContext<'a> {
    /// The snapshot being read, with the query's earlier writes.
    pub graph: &'a Graph,
    pub budget: &'a Budget,
    pub clock: &'a Clock,
    /// `STRICT_CYPHER`.
    pub strict: bool,
}

/// What a procedure that writes may see and change.
pub struct Writing<'a> {
    pub transaction: &'a mut Transaction,
    pub budget: &'a Budget,
    pub clock: &'a Clock,
    pub strict: bool,
    pub queries: &'a dyn InnerQueries,
}

impl Writing<'_> {
    pub fn context(&self) -> CallContext<'_> {
        let Self { budget, clock, strict, .. } = *self;
        CallContext { graph: self.transaction.graph(), budget, clock, strict }
    }

    pub fn run(&mut self, text: &str, parameters: &Map) -> Result<Vec<Map>, QueryError> {
        self.queries.write(text, parameters, self.transaction)
    }
}

/// Runs queries that are passed as text, under the caller's options and budget. Each row comes as
/// a map, in the order of the columns.
pub trait InnerQueries: Sync {
    /// Refuses a query that writes.
    fn read(&self, text: &str, parameters: &Map, graph: &Graph) -> Result<Vec<Map>, QueryError>;

    fn write(
        &self,
        text: &str,
        parameters: &Map,
        transaction: &mut Transaction,
    ) -> Result<Vec<Map>, QueryError>;
}

/// For the planner's brief evaluations, to which any inner query is too much work.
pub struct NoInnerQueries;

impl InnerQueries for NoInnerQueries {
    fn read(&self, _: &str, _: &Map, _: &Graph) -> Result<Vec<Map>, QueryError> {
        Err(Interrupted::OutOfWork.into())
    }

    fn write(&self, _: &str, _: &Map, _: &mut Transaction) -> Result<Vec<Map>, QueryError> {
        Err(Interrupted::OutOfWork.into())
    }
}
