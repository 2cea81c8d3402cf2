//! Moves along a variable-length edge.

use super::hop::{closing_chance, expansion, fan_out};
use super::partial::{Move, Partial};
use super::problem::Problem;
use crate::query::ir::Slot;
use crate::query::plan::path::{self, Cost, Placement, Situation, Sizes};
use crate::query::plan::{Expansion, Operator, Planner, estimate};

/// The length at which the estimates cut off an unbounded walk.
const ASSUMED_MAX_HOPS: u32 = 6;

pub type Pending = (usize, Situation, Expansion, Vec<Slot>);
pub type Unresolved = (Vec<(usize, Pending)>, Vec<Operator>);

pub fn from_known_end(partial: &Partial, problem: &Problem, at: usize) -> Option<Move> {
    let edge = &problem.edges[at];
    let hops = edge.hops.as_ref()?;
    let expansion = expansion(partial, problem, at).filter(|_| partial.knows_all(&edge.reads()))?;
    let into = partial.knows(expansion.to);
    if edge.is_selective() && waits_for_rivals(partial, problem, at) {
        return None;
    }
    let degree = fan_out(problem, &expansion).max(1.0);
    let trails = degree.powi(hops.max.min(ASSUMED_MAX_HOPS) as i32) * 2.0;
    let reached = trails.min(estimate::nodes(problem.graph, &[]));
    let closes = closing_chance(problem, &expansion, trails);
    let needed = partial.needed_after(&[at], problem);
    let situation = Situation {
        backwards: expansion.hop.from != edge.left,
        into,
        is_read: edge.defines().any(|slot| needed.contains(slot)),
        semantics: problem.required.semantics,
        sizes: Sizes { rows: partial.rows, degree, trails, reached },
    };
    let Cost { work, lists_trails } = path::cost(hops, situation)?;
    let rows = match (lists_trails, into) {
        (true, true) => closes,
        (true, false) => trails,
        (false, true) => closes.min(1.0),
        (false, false) => reached,
    };
    let to = expansion.to;
    let mut next = Move {
        binds: edge.defines().chain([to]).collect(),
        edges: vec![at],
        rows: partial.rows * rows,
        work,
        path: Some((at, situation, expansion, partial.avoided_by(&[at], problem))),
        ..Move::default()
    };
    if !into {
        next.test_labels(to, problem);
    }
    Some(next)
}

pub fn resolve(planner: &mut Planner, problem: &Problem, plan: Unresolved) -> Vec<Operator> {
    let (paths, mut operators) = plan;
    for (position, (at, situation, expansion, avoid)) in paths.into_iter().rev() {
        let placement = Placement { expansion, avoid };
        let searches = path::operators(planner, &problem.edges[at], situation, placement);
        operators.splice(position..position, searches);
    }
    operators
}

/// A shortest path is the shortest that avoids the other relationships of its clause, so it goes
/// after them. Of two shortest paths, the first in the text goes first.
fn waits_for_rivals(partial: &Partial, problem: &Problem, at: usize) -> bool {
    partial.open_edges(problem).any(|other| {
        let rival = &problem.edges[other];
        (!rival.is_selective() || other < at) && rival.conflicts_with(&problem.edges[at])
    })
}
