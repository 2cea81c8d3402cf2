//! What functions and procedures may see of the query that calls them.

use crate::budget::Budget;
use crate::graph::Graph;
use crate::value::Clock;

#[derive(Clone, Copy)]
pub struct CallContext<'a> {
    /// The snapshot being read, with the query's earlier writes.
    pub graph: &'a Graph,
    pub budget: &'a Budget,
    pub clock: &'a Clock,
    /// `STRICT_CYPHER`.
    pub strict: bool,
}

impl kernels::Interrupt for Budget {
    fn spend(&self, work: usize) -> Result<(), kernels::Stopped> {
        Budget::spend(self, work).map_err(|_| kernels::Stopped)
    }

    fn reserve(&self, bytes: usize) -> Result<(), kernels::Stopped> {
        Budget::reserve(self, bytes).map_err(|_| kernels::Stopped)
    }

    fn allows_threads(&self) -> bool {
        Budget::allows_threads(self)
    }
}
