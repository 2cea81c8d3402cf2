//! The graph pattern of one MATCH, as nodes, edges and conditions.
//!
//! `(a:A {x: 1})-[r:R]->(b) WHERE b.y > 2` has two nodes, one edge, and the predicates `a:A`,
//! `a.x = 1` and `b.y > 2`.

use super::{Expr, Slot, SlotSet};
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
    /// As seen from `left`.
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

#[derive(Clone, Debug)]
pub struct Hops {
    pub min: u32,
    /// `u32::MAX` without an upper bound.
    pub max: u32,
    /// What must hold of every relationship on the way, which the slot stands for in turn.
    pub edge_tests: Vec<(Slot, Expr)>,
    /// The same for every node, both ends included.
    pub node_tests: Vec<(Slot, Expr)>,
    /// What a shortest path must meet.
    pub condition: Option<PathCondition>,
    /// Set inside `shortestPath` and `allShortestPaths`, where a plain edge is `*1..1`.
    pub shortest: Option<Shortest>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortest {
    One,
    All,
}

#[derive(Clone, Debug)]
pub struct PathCondition {
    /// The named path, if the test reads it.
    pub path: Option<(Slot, Expr)>,
    pub test: Expr,
    /// No path that is longer than one of these passes the test.
    pub length_bounds: Vec<Expr>,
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
        (!self.bound).then_some(self.slot).into_iter()
    }

    /// The slots that must be bound before it is matched, because its tests read them.
    pub fn reads(&self) -> SlotSet {
        let mut reads = SlotSet::default();
        let Some(hops) = &self.hops else { return reads };
        for (element, test) in hops.edge_tests.iter().chain(&hops.node_tests) {
            test.add_reads(&mut reads);
            reads.remove(*element);
        }
        if let Some(condition) = &hops.condition {
            condition.test.add_reads(&mut reads);
            condition.path.iter().for_each(|path| reads.remove(path.0));
            reads.remove(self.slot);
        }
        reads
    }

    /// Whether it chooses among the paths between two nodes. Its choice depends on the predicates
    /// and the other relationships of its own clause, and on no others.
    pub fn is_selective(&self) -> bool {
        self.hops.as_ref().is_some_and(|hops| hops.shortest.is_some())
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

expr_visitors!(Hops, |hops, visit| {
    let Hops { edge_tests, node_tests, condition, .. } = hops;
    for (_, test) in IntoIterator::into_iter(edge_tests).chain(node_tests) {
        visit(test);
    }
    if let Some(PathCondition { test, length_bounds, .. }) = condition {
        visit(test);
        IntoIterator::into_iter(length_bounds).for_each(visit);
    }
});
