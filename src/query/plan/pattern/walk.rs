//! Moves along a variable-length edge.
//!
//! Where only the existence of a trail matters, a breadth-first search stands in for listing: a
//! node lies on a trail of 1 to k hops exactly if it lies within k hops, the start node aside. For
//! a lower bound m above 1, the first m - 1 hops are listed, and the search goes on from each
//! without them.

use super::hop::{arm, closing_chance, fan_out};
use super::partial::{Move, Partial};
use super::problem::Problem;
use crate::query::ir::Shortest;
use crate::query::plan::{Demand, Operator, Walk, estimate};

/// The length at which the estimates cut off an unbounded walk.
const ASSUMED_MAX_HOPS: u32 = 6;

pub fn from_known_end(partial: &Partial, problem: &Problem, at: usize) -> Option<Move> {
    let edge = &problem.edges[at];
    let hops = edge.hops.as_ref()?;
    let arm = arm(partial, problem, at).filter(|_| partial.knows_all(&edge.test_reads()))?;
    let into = partial.knows(arm.to);
    if hops.shortest.is_some() && (!into || waits_for_rivals(partial, problem, at)) {
        return None;
    }
    let degree = fan_out(problem, &arm).max(1.0);
    let trails = degree.powi(hops.max.min(ASSUMED_MAX_HOPS) as i32) * 2.0;
    let reached = trails.min(estimate::nodes(problem.graph, &[]));
    let closes = closing_chance(problem, &arm, trails);
    let (to, list) = (arm.to, arm.edge);
    let mut walk = Walk {
        backwards: arm.hop.from != edge.left,
        arm,
        min: hops.min,
        max: hops.max,
        avoid: partial.avoided_by(&[at], problem),
        into,
        edge_tests: edge.edge_tests.clone(),
        node_tests: edge.node_tests.clone(),
    };
    let mut next = Move { binds: vec![list, to], edges: vec![at], ..Move::default() };
    let unread = !partial.needed_after(&[at], problem).contains(list);
    let searchable = problem.want.demand == Demand::Set && unread && hops.min <= hops.max;
    let (rows, work) = if hops.shortest.is_some() || (searchable && into && hops.min <= 1) {
        let (kind, condition) =
            (hops.shortest.unwrap_or(Shortest::One), edge.path_condition.clone());
        next.operators.push(Operator::Shortest { walk, kind, condition });
        (closes.min(1.0), 2.0 * reached.sqrt() * degree.sqrt())
    } else if searchable && (hops.min <= 1 || edge.spare_slots.is_some()) {
        let mut prefixes = 1.0;
        if let Some((middle, prefix)) = edge.spare_slots {
            let mut first =
                Walk { min: hops.min - 1, max: hops.min - 1, into: false, ..walk.clone() };
            (first.arm.to, first.arm.edge) = (middle, prefix);
            prefixes = degree.powi(first.max.min(ASSUMED_MAX_HOPS) as i32);
            (walk.arm.hop.from, walk.min) = (middle, 1);
            walk.max = if hops.max == u32::MAX { u32::MAX } else { hops.max - first.max };
            walk.avoid.push(prefix);
            next.operators.push(Operator::Trails(first));
        }
        next.operators.push(match into {
            true => Operator::Shortest { walk, kind: Shortest::One, condition: None },
            false => Operator::Reach(walk),
        });
        (if into { closes.min(1.0) } else { reached }, reached * prefixes)
    } else {
        next.operators.push(Operator::Trails(walk));
        (if into { closes } else { trails }, trails)
    };
    (next.rows, next.work) = (partial.rows * rows, partial.rows * work);
    if !into {
        next.test_labels(to, problem);
    }
    Some(next)
}

/// A shortest path is the shortest that avoids the other relationships of its clause, so it goes
/// after them. Of two shortest paths, the first in the text goes first.
fn waits_for_rivals(partial: &Partial, problem: &Problem, at: usize) -> bool {
    partial.open_edges(problem).any(|other| {
        let rival = &problem.edges[other];
        let is_plain = rival.hops.as_ref().is_none_or(|hops| hops.shortest.is_none());
        (is_plain || other < at) && rival.conflicts_with(&problem.edges[at])
    })
}
