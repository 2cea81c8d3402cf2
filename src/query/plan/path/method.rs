//! Chooses how to match a hop of variable length.
//!
//! Where only the existence of a trail matters, a breadth-first search stands in for listing: a
//! node lies on a trail of 1 to k hops exactly if it lies within k hops, the start node aside. For
//! a lower bound m above 1, the first m - 1 hops are listed, and the search goes on from each
//! without them.

use super::{PathSearch, Trail};
use crate::query::ir::{EdgePattern, Hops, Shortest, Slot};
use crate::query::plan::{Expansion, Operator, Planner, Semantics};

/// What the join order has settled by the time that it gets to the hop.
#[derive(Clone, Copy)]
pub struct Situation {
    /// The search starts at the pattern's right end.
    pub backwards: bool,
    /// The far end is bound too.
    pub into: bool,
    /// Something reads the relationships afterwards, or must avoid them.
    pub is_read: bool,
    pub semantics: Semantics,
    pub sizes: Sizes,
}

/// Estimates. All but `rows` are for one start node, and leave the far end open.
#[derive(Clone, Copy)]
pub struct Sizes {
    /// The rows that reach the hop.
    pub rows: f64,
    /// The mean number of ways to go on from a node.
    pub degree: f64,
    pub trails: f64,
    /// The distinct nodes at which they end.
    pub reached: f64,
}

pub struct Cost {
    /// For all the rows, where listing one relationship costs 1.
    pub work: f64,
    /// A row comes out for each trail, rather than for each pair of ends.
    pub lists_trails: bool,
}

/// The hop in its place among the other operators.
pub struct Placement {
    /// The far end's labels are tested afterwards.
    pub expansion: Expansion,
    /// Relationships, and lists of them, that the pattern has used already.
    pub avoid: Vec<Slot>,
}

enum Method {
    Trails,
    Shortest(Shortest),
    /// A search, after listing this many hops.
    Search {
        listed: u32,
    },
}

fn method(hops: &Hops, situation: Situation) -> Method {
    let needs_only_ends = situation.semantics == Semantics::Set && !situation.is_read;
    match hops.shortest {
        Some(kind) => Method::Shortest(kind),
        None if !needs_only_ends || hops.min > hops.max => Method::Trails,
        None if situation.into && hops.min <= 1 => Method::Shortest(Shortest::One),
        None => Method::Search { listed: hops.min.saturating_sub(1) },
    }
}

/// `None` if the hop cannot be matched in this situation. It is asked often, so it must be quick.
pub fn cost(hops: &Hops, situation: Situation) -> Option<Cost> {
    let Sizes { rows, degree, trails, reached } = situation.sizes;
    let (work, lists_trails) = match method(hops, situation) {
        Method::Shortest(_) if !situation.into => return None,
        Method::Shortest(_) => (2.0 * (reached * degree).sqrt(), false),
        Method::Search { listed } => {
            (reached * degree.powf(listed.into()).clamp(1.0, trails.max(1.0)), false)
        }
        Method::Trails => (trails, true),
    };
    Some(Cost { work: rows * work, lists_trails })
}

pub fn operators(
    planner: &mut Planner,
    edge: &EdgePattern,
    situation: Situation,
    Placement { expansion, avoid }: Placement,
) -> Vec<Operator> {
    let Some(hops) = &edge.hops else { return Vec::new() };
    let mut walk = Trail {
        backwards: situation.backwards,
        expansion,
        min: hops.min,
        max: hops.max,
        avoid,
        into: situation.into,
        edge_tests: hops.edge_tests.clone(),
        node_tests: hops.node_tests.clone(),
    };
    let mut searches = Vec::new();
    match method(hops, situation) {
        Method::Trails => searches.push(PathSearch::Trails(walk)),
        Method::Shortest(kind) => {
            searches.push(PathSearch::Shortest { walk, kind, condition: hops.condition.clone() });
        }
        Method::Search { listed } => {
            if listed > 0 {
                let mut first = Trail { min: listed, max: listed, into: false, ..walk.clone() };
                first.expansion.to = planner.fresh_slot();
                first.expansion.edge = planner.fresh_slot();
                walk.expansion.hop.from = first.expansion.to;
                walk.min = 1;
                walk.max = if hops.max == u32::MAX { u32::MAX } else { hops.max - listed };
                walk.avoid.push(first.expansion.edge);
                searches.push(PathSearch::Trails(first));
            }
            searches.push(match situation.into {
                true => PathSearch::Shortest { walk, kind: Shortest::One, condition: None },
                false => PathSearch::Reach(walk),
            });
        }
    }
    searches.into_iter().map(Operator::Path).collect()
}
