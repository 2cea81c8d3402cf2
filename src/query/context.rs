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
