//! What later clauses ask of a sum of weights along a path, which lets a search leave out dear paths.

use crate::query::ir::{Expr, Slot};

/// The clauses stay, and compute the sum themselves. So a search may ignore this, and must unless every
/// weight in its reach is a number that is not negative.
#[derive(Clone, Debug)]
pub struct CostBound {
    pub cost: PathCost,
    pub wanted: WantedCosts,
}

/// It belongs to a pattern of one link. Its expressions read no slot but the element.
#[derive(Clone, Debug)]
pub struct PathCost {
    pub initial: Expr,
    pub element: Slot,
    /// The elements are the nodes, and not the relationships.
    pub is_of_nodes: bool,
    /// Each element adds all of these.
    pub weights: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub enum WantedCosts {
    /// So many of the cheapest paths between two nodes, or to all ends that are interchangeable, and
    /// perhaps those that tie with the last.
    Least { count: u32, takes_ties: bool },
    /// The paths that cost no more than this constant.
    AtMost(Expr),
}
