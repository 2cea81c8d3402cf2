//! The graph pattern of one MATCH, as nodes, edges and conditions.
//!
//! `(a:A {x: 1})-[r:R]->(b) WHERE b.y > 2` has two nodes, one edge, and the predicates `a:A`,
//! `a.x = 1` and `b.y > 2`. No relationship is matched twice within a pattern.

use super::{Expr, Slot};
use crate::value::Text;

#[derive(Clone, Debug, Default)]
pub struct Pattern {
    /// Each node once, in the order of the text.
    pub nodes: Vec<NodePattern>,
    pub edges: Vec<EdgePattern>,
    /// Named paths. Each value is an [`Expr::Path`].
    pub paths: Vec<(Slot, Expr)>,
    /// Labels, inline properties, inline WHEREs and the clause's WHERE. All must be true.
    pub predicates: Vec<Expr>,
}

#[derive(Clone, Copy, Debug)]
pub struct NodePattern {
    pub slot: Slot,
    /// An earlier clause or an outer query defines the slot.
    pub bound: bool,
}

#[derive(Clone, Debug)]
pub struct EdgePattern {
    /// Holds a relationship, or with `hops` the list of them from `left` to `right`.
    pub slot: Slot,
    /// An earlier clause or an outer query defines the slot.
    pub bound: bool,
    pub left: Slot,
    pub right: Slot,
    /// As seen from `left`.
    pub orientation: Orientation,
    /// Any of these, without repeats; any type at all if empty. Richer type expressions go in a
    /// predicate, as [`Expr::HasLabels`].
    pub types: Vec<Text>,
    /// Present for a variable-length pattern, `*1..1` included.
    pub hops: Option<Hops>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Orientation {
    Outgoing,
    Incoming,
    Either,
}

impl Orientation {
    pub fn reversed(self) -> Self {
        match self {
            Self::Outgoing => Self::Incoming,
            Self::Incoming => Self::Outgoing,
            Self::Either => Self::Either,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Hops {
    pub min: u32,
    /// `u32::MAX` without an upper bound.
    pub max: u32,
    /// What must hold of every relationship on the way, which the slot stands for in turn.
    pub each: Option<(Slot, Expr)>,
    /// Set inside `shortestPath` and `allShortestPaths`, where a plain edge is `*1..1`.
    pub shortest: Option<Shortest>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortest {
    One,
    All,
}
