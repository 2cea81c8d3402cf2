//! Moves along a single relationship. What is read afterwards decides the operator:
//!
//! | Read afterwards                       | Operator    | Algebra                          |
//! |---------------------------------------|-------------|----------------------------------|
//! | the relationship, or every row        | `Expand`    | rows times the tensor, with ids  |
//! | the far end, but not the near one     | `Multiply`  | vector times matrix              |
//! | neither relationship nor far end      | `Degree`    | matrix times a label vector      |
//! | a far end that a second hop must meet | `Intersect` | a masked product                 |
//!
//! A relationship that a later hop could match again counts as read, so the shortcuts only ever
//! apply to the last of the hops that conflict, and those subtract what the earlier ones used.

use super::algebra::algebra;
use super::partial::{Move, Partial};
use super::probes;
use super::problem::Problem;
use crate::query::ir::{Comparison, Expr, Orientation, Slot};
use crate::query::plan::{Arm, Demand, Endpoints, Hop, Intersect, Operator, Traversal, estimate};

/// The cost of finding a row of a tensor, and of looking at one entry without listing it.
const ROW_COST: f64 = 2.0;
const ENTRY_COST: f64 = 0.3;
/// The share of pairs that a pattern's author expects to be joined, however sparse the graph.
const LEAST_CLOSING_CHANCE: f64 = 0.05;

pub fn from_known_end(partial: &Partial, problem: &Problem, at: usize) -> Option<Move> {
    let edge = &problem.edges[at];
    if edge.bound {
        let mut next = Move { edges: vec![at], rows: partial.rows, ..Move::default() };
        add_endpoints(partial, problem, at, &mut next);
        return Some(next);
    }
    let arm = arm(partial, problem, at)?;
    if partial.knows(arm.to) {
        return Some(expand_into(partial, problem, at, arm));
    }
    intersect(partial, problem, at, &arm)
        .or_else(|| degree(partial, problem, at, &arm))
        .or_else(|| Some(expand(partial, problem, at, arm)))
}

/// The edge as seen from its known end, the left one if both are.
pub fn arm(partial: &Partial, problem: &Problem, at: usize) -> Option<Arm> {
    let edge = &problem.edges[at];
    let (from, to, orientation) = if partial.knows(edge.left) {
        (edge.left, edge.right, edge.orientation)
    } else if partial.knows(edge.right) {
        (edge.right, edge.left, edge.orientation.reversed())
    } else {
        return None;
    };
    let masks = edge.hops.is_none() && !partial.knows(to);
    let labels = if masks { problem.labels(to).to_vec() } else { Vec::new() };
    let hop = Hop { from, types: edge.types.clone(), orientation, labels };
    Some(Arm { hop, edge: edge.slot, to, algebra: algebra(problem, edge) })
}

pub fn fan_out(problem: &Problem, arm: &Arm) -> f64 {
    estimate::degree(problem.graph, problem.labels(arm.hop.from), &arm.hop)
}

/// The chance that the arm leads to one given node.
pub fn closing_chance(problem: &Problem, arm: &Arm, reached: f64) -> f64 {
    let candidates = estimate::nodes(problem.graph, problem.labels(arm.to));
    (reached / candidates).max(LEAST_CLOSING_CHANCE)
}

/// The demand under which the edges' relationships need not be listed, if they need not.
fn demand_on(partial: &Partial, problem: &Problem, edges: &[usize]) -> Demand {
    let needed = partial.needed_after(edges, problem);
    let read = edges.iter().any(|&at| needed.contains(problem.edges[at].slot));
    if read { Demand::Rows } else { problem.want.demand }
}

fn expand(partial: &Partial, problem: &Problem, at: usize, arm: Arm) -> Move {
    let listed = partial.rows * fan_out(problem, &arm);
    let mut next = Move {
        binds: vec![arm.edge, arm.to],
        edges: vec![at],
        rows: listed,
        work: partial.rows * ROW_COST + listed,
        ..Move::default()
    };
    let avoid = partial.avoided_by(&[at], problem);
    let demand = demand_on(partial, problem, &[at]);
    let needed = partial.needed_after(&[at], problem);
    // A product gives nothing until it has seen all its rows, which a LIMIT should not wait for.
    if demand == Demand::Rows || problem.want.limited || needed.contains(arm.hop.from) {
        let probe = probes::for_slot(partial, problem, arm.edge).map(|(probe, _)| probe);
        let hop = Traversal { arm, avoid, demand: Demand::Rows, probe };
        next.operators.push(Operator::Expand(hop));
        return next;
    }
    let vectors = partial.distinct_rows(&needed, problem);
    let count = |node: Slot| vectors * estimate::nodes(problem.graph, problem.labels(node));
    let entries = partial.rows.min(count(arm.hop.from)) * fan_out(problem, &arm);
    next.rows = entries.min(count(arm.to));
    next.work = partial.rows * ROW_COST + entries * 2.0 * ENTRY_COST + next.rows;
    next.operators.push(Operator::Multiply(Traversal { arm, avoid, demand, probe: None }));
    next
}

fn expand_into(partial: &Partial, problem: &Problem, at: usize, arm: Arm) -> Move {
    let rows = partial.rows * closing_chance(problem, &arm, fan_out(problem, &arm)).min(1.0);
    let (avoid, demand) = (partial.avoided_by(&[at], problem), demand_on(partial, problem, &[at]));
    let probe = probes::for_slot(partial, problem, arm.edge).map(|(probe, _)| probe);
    Move {
        binds: vec![arm.edge],
        edges: vec![at],
        operators: vec![Operator::ExpandInto(Traversal { arm, avoid, demand, probe })],
        rows,
        work: partial.rows * 2.0 * ROW_COST,
        ..Move::default()
    }
}

/// Counts a hop to an unread node, together with a second one if the two conflict.
fn degree(partial: &Partial, problem: &Problem, at: usize, first: &Arm) -> Option<Move> {
    let conflicts =
        |&other: &usize| other != at && problem.edges[at].conflicts_with(&problem.edges[other]);
    let mut edges = vec![at];
    let mut arms = vec![first.clone()];
    if let Some(other) = partial.open_edges(problem).find(conflicts) {
        arms.push(leading_onward(partial, problem, other).filter(|arm| arm.to != first.to)?);
        edges.push(other);
    }
    let (demand, needed) =
        (demand_on(partial, problem, &edges), partial.needed_after(&edges, problem));
    if demand == Demand::Rows || arms.iter().any(|arm| needed.contains(arm.to)) {
        return None;
    }
    let per_row = arms.iter().map(|arm| {
        let unmasked = estimate::covers_all(problem.graph, &arm.hop.labels);
        ROW_COST + if unmasked { 0.0 } else { fan_out(problem, arm) * ENTRY_COST }
    });
    Some(Move {
        binds: arms.iter().flat_map(|arm| [arm.edge, arm.to]).collect(),
        rows: partial.rows * fan_out(problem, first).min(1.0),
        work: partial.rows * per_row.sum::<f64>(),
        operators: vec![Operator::Degree {
            avoid: partial.avoided_by(&edges, problem),
            arms,
            demand,
        }],
        edges,
        ..Move::default()
    })
}

fn intersect(partial: &Partial, problem: &Problem, at: usize, first: &Arm) -> Option<Move> {
    let (other, second) = partial
        .open_edges(problem)
        .filter(|&other| other != at && problem.edges[other].clause == problem.edges[at].clause)
        .filter(|&other| {
            [problem.edges[other].left, problem.edges[other].right].contains(&first.to)
        })
        .find_map(|other| Some((other, leading_onward(partial, problem, other)?)))?;
    let edges = vec![at, other];
    let fan_outs = [first, &second].map(|arm| fan_out(problem, arm));
    let met = fan_outs[0].min(fan_outs[1])
        * closing_chance(problem, first, fan_outs[0].max(fan_outs[1])).min(1.0);
    let (avoid, demand) =
        (partial.avoided_by(&edges, problem), demand_on(partial, problem, &edges));
    Some(Move {
        binds: vec![first.edge, second.edge, first.to],
        rows: partial.rows * met,
        work: partial.rows * (2.0 * ROW_COST + (fan_outs[0] + fan_outs[1]) * ENTRY_COST + met),
        operators: vec![Operator::Intersect(Intersect {
            arms: [first.clone(), second],
            avoid,
            demand,
        })],
        edges,
        ..Move::default()
    })
}

/// The edge as an arm, if it is a single hop from a known node to an unknown one.
fn leading_onward(partial: &Partial, problem: &Problem, at: usize) -> Option<Arm> {
    let edge = &problem.edges[at];
    arm(partial, problem, at)
        .filter(|arm| edge.hops.is_none() && !edge.bound && !partial.knows(arm.to))
}

/// Tests that a relationship which no hop has bound differs from those used already.
pub fn add_differences(partial: &Partial, problem: &Problem, at: usize, next: &mut Move) {
    let edge = &problem.edges[at];
    for other in partial.avoided_by(&[at], problem) {
        let [this, that] = [edge.slot, other].map(|slot| Box::new(Expr::Variable(slot)));
        let is_list = problem.edges.iter().any(|edge| edge.slot == other && edge.hops.is_some());
        next.operators.push(Operator::Filter(match is_list {
            true => Expr::Not(Box::new(Expr::In(this, that))),
            false => Expr::Compare(Comparison::NotEqual, this, that),
        }));
    }
}

/// Extends a move that has the relationship itself with its two ends.
pub fn add_endpoints(partial: &Partial, problem: &Problem, at: usize, next: &mut Move) {
    let edge = &problem.edges[at];
    add_differences(partial, problem, at, next);
    let ends = [edge.left, edge.right];
    let known = [partial.knows(edge.left), partial.knows(edge.right) || edge.left == edge.right];
    let (types, orientation) =
        (if edge.bound { edge.types.clone() } else { vec![] }, edge.orientation);
    next.operators.push(Operator::Endpoints(Endpoints {
        edge: edge.slot,
        types,
        orientation,
        ends,
        known,
    }));
    next.rows *= if orientation == Orientation::Either { 2.0 } else { 1.0 };
    next.work += next.rows;
    for (end, _) in ends.into_iter().zip(known).filter(|(_, known)| !known) {
        next.binds.push(end);
        next.test_labels(end, problem);
    }
}
