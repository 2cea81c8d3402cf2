//! The graph pattern of one MATCH, as nodes, edges and conditions.
//!
//! `(a:A {x: 1})-[r:R]->(b) WHERE b.y > 2` has two nodes, one edge, and the predicates `a:A`,
//! `a.x = 1` and `b.y > 2`.

mod all_reduce;
mod cost_bound;
mod fuse;
mod hops;
mod reduction;

pub use all_reduce::AllReduce;
pub use cost_bound::{CostBound, PathCost, WantedCosts};
pub use hops::*;
pub use reduction::{Combination, Reduction};

use super::{Expr, Slot, SlotSet};
use crate::value::Text;

#[derive(Clone, Debug, Default)]
pub struct Pattern {
    /// Each node once, in the order of the text.
    pub nodes: Vec<NodePattern>,
    pub edges: Vec<EdgePattern>,
    /// Named paths, each an [`Expr::Path`], and other values that the planner defines with them.
    pub paths: Vec<(Slot, Expr)>,
    /// Labels, inline properties, inline WHEREs and the clause's WHERE. All must be true.
    pub predicates: Vec<Expr>,
    /// Where several clauses were joined: predicates that could fail on rows that an earlier
    /// clause drops, each with the slots that must be bound before it runs.
    pub guarded: Vec<(Expr, SlotSet)>,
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
    /// As seen from `left`. With `hops`, this and `types` cover all its links.
    pub orientation: Orientation,
    /// Any of these, without repeats; any type at all if empty. Richer type expressions go in a
    /// predicate, as [`Expr::HasLabels`].
    pub types: Vec<Text>,
    /// Present for a variable-length pattern, `*1..1` included.
    pub hops: Option<Hops>,
    /// Edges of one scope match different relationships. Each MATCH as written is one scope.
    pub scope: usize,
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

impl Pattern {
    /// The slots that it binds.
    pub fn defines(&self) -> SlotSet {
        let nodes = self.nodes.iter().filter(|node| !node.bound).map(|node| node.slot);
        let mut slots: SlotSet = nodes.chain(self.paths.iter().map(|path| path.0)).collect();
        self.edges.iter().for_each(|edge| slots.extend(edge.defines()));
        slots
    }
}

impl EdgePattern {
    /// The slots that it binds, apart from its ends.
    pub fn defines(&self) -> impl Iterator<Item = Slot> {
        let own = (!self.bound).then_some(self.slot);
        own.into_iter().chain(self.hops.iter().flat_map(Hops::defines))
    }

    /// The slots that must be bound before it is matched, because its tests read them.
    pub fn reads(&self) -> SlotSet {
        let Some(hops) = &self.hops else { return SlotSet::default() };
        let mut reads = hops.reads_of_matches();
        for own in [self.left, self.right, self.slot].into_iter().chain(hops.defines()) {
            reads.remove(own);
        }
        reads.add_all(&hops.reads_of_steps());
        reads
    }

    /// Whether it chooses among the paths between two nodes. Its choice depends on the predicates
    /// and the other relationships of its own clause, and on no others.
    pub fn is_selective(&self) -> bool {
        self.hops.as_ref().is_some_and(|hops| hops.selector.is_some())
    }

    /// Whether one relationship could match both, which Cypher forbids.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        /// Above this, comparing each type with each other costs more than a needless check.
        const MAX_COMPARISONS: usize = 1024;
        let (own, others) = (&self.types, &other.types);
        self.scope == other.scope
            && (!(1..=MAX_COMPARISONS).contains(&(own.len() * others.len()))
                || own.iter().any(|name| others.contains(name)))
    }
}
