//! The plans of one graph, by query text.

use super::{Prepared, QueryError};
use crate::budget::Budget;
use crate::graph::Graph;

/// Shared between threads. Its lock is only ever held for a lookup or an insertion.
pub struct PlanCache {}

impl PlanCache {
    pub fn new(_capacity: usize) -> Self {
        todo!()
    }

    /// Reads the parameter header, then finds or makes the plan. Takes time in proportion to the
    /// text, so a long one belongs on a worker.
    pub fn prepare(
        &self,
        _text: &str,
        _graph: &Graph,
        _budget: &Budget,
    ) -> Result<Prepared, QueryError> {
        todo!()
    }
}
