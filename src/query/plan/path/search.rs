//! The operators that match a hop of variable length.

use crate::query::ir::{Expr, PathCondition, Shortest, Slot, SlotSet};
use crate::query::plan::explain::Printer;
use crate::query::plan::{Expansion, FanOut, Properties, Semantics, liveness};

#[derive(Clone, Debug)]
pub enum PathSearch {
    /// A row for each trail.
    Trails(Trail),
    /// A row for each node at which some trail ends.
    Reach(Trail),
    /// The shortest of the trails between two known nodes that meet the condition.
    Shortest { walk: Trail, kind: Shortest, condition: Option<PathCondition> },
}

/// A variable-length hop. Its labels are tested afterwards.
#[derive(Clone, Debug)]
pub struct Trail {
    pub expansion: Expansion,
    pub min: u32,
    pub max: u32,
    pub avoid: Vec<Slot>,
    /// The far end is known already.
    pub into: bool,
    /// It runs from the pattern's right to its left, so the list of relationships is reversed.
    pub backwards: bool,
    pub edge_tests: Vec<(Slot, Expr)>,
    /// These hold of both ends too.
    pub node_tests: Vec<(Slot, Expr)>,
}

impl PathSearch {
    /// Whether it makes at most one row of each.
    pub fn stops_at_first_match(&self) -> bool {
        matches!(self, Self::Shortest { kind: Shortest::One, .. })
    }

    pub(in crate::query::plan) fn properties(&self) -> Properties {
        match self {
            Self::Trails(_) | Self::Shortest { .. } => Properties::streaming(FanOut::Unbounded),
            Self::Reach(walk) => Properties {
                keeps_order: false,
                shared_search: walk.avoid.is_empty().then_some(walk.expansion.to),
                ..Properties::streaming(FanOut::Bounded)
            },
        }
    }

    /// Takes `live` from the slots read after the search to the slots read from before it.
    pub(in crate::query::plan) fn pass_back(&self, live: &mut SlotSet) {
        if let Self::Shortest { condition: Some(condition), .. } = self {
            condition.test.add_reads(live);
            liveness::pass_definitions(condition.path.as_slice(), live);
        }
        let (Self::Trails(walk) | Self::Reach(walk) | Self::Shortest { walk, .. }) = self;
        liveness::pass_expansion(&walk.expansion, walk.into, &walk.avoid, live);
        for (element, test) in walk.edge_tests.iter().chain(&walk.node_tests) {
            test.add_reads(live);
            live.remove(*element);
        }
    }

    /// Its name and its detail in EXPLAIN.
    pub(in crate::query::plan) fn describe(&self, printer: &Printer) -> (&'static str, String) {
        let (walk, semantics) = match self {
            Self::Trails(walk) => (walk, Semantics::Rows),
            Self::Reach(walk) => (walk, Semantics::Set),
            Self::Shortest { walk, kind, .. } => {
                let name =
                    if *kind == Shortest::One { "Shortest Path" } else { "All Shortest Paths" };
                let product = printer.product(&[&walk.expansion], Semantics::Set);
                return (name, product + " from both ends");
            }
        };
        let name = match walk.into {
            true => "Conditional Variable Length Traverse (Expand Into)",
            false => "Conditional Variable Length Traverse",
        };
        (name, printer.product(&[&walk.expansion], semantics))
    }
}
