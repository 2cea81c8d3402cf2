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

use super::partial::{Move, Partial};
use super::probes;
use super::problem::Problem;
use crate::query::ir::{Comparison, Expr, Orientation, Slot};
use crate::query::plan::algebra::algebra;
use crate::query::plan::{
    Endpoints, Expansion, Hop, Intersect, Operator, Semantics, Traversal, estimate,
};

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
    let expansion = expansion(partial, problem, at)?;
    if partial.knows(expansion.to) {
        return Some(expand_into(partial, problem, at, expansion));
    }
    intersect(partial, problem, at, &expansion)
        .or_else(|| degree(partial, problem, at, &expansion))
        .or_else(|| Some(expand(partial, problem, at, expansion)))
}

/// The edge as seen from its known end, the left one if both are.
pub fn expansion(partial: &Partial, problem: &Problem, at: usize) -> Option<Expansion> {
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
    Some(Expansion {
        hop,
        edge: edge.slot,
        to,
        algebra: algebra(edge, [edge.left, edge.right].map(|node| problem.labels(node))),
    })
}

pub fn fan_out(problem: &Problem, expansion: &Expansion) -> f64 {
    estimate::degree(problem.graph, problem.labels(expansion.hop.from), &expansion.hop)
}

/// The chance that the expansion leads to one given node.
pub fn closing_chance(problem: &Problem, expansion: &Expansion, reached: f64) -> f64 {
    let candidates = estimate::nodes(problem.graph, problem.labels(expansion.to));
    (reached / candidates).max(LEAST_CLOSING_CHANCE)
}

/// The demand under which the edges' relationships need not be listed, if they need not.
fn semantics_on(partial: &Partial, problem: &Problem, edges: &[usize]) -> Semantics {
    let needed = partial.needed_after(edges, problem);
    let read = edges.iter().any(|&at| needed.contains(problem.edges[at].slot));
    if read { Semantics::Rows } else { problem.required.semantics }
}

fn expand(partial: &Partial, problem: &Problem, at: usize, expansion: Expansion) -> Move {
    let listed = partial.rows * fan_out(problem, &expansion);
    let mut next = Move {
        binds: vec![expansion.edge, expansion.to],
        edges: vec![at],
        rows: listed,
        work: partial.rows * ROW_COST + listed,
        ..Move::default()
    };
    let avoid = partial.avoided_by(&[at], problem);
    let semantics = semantics_on(partial, problem, &[at]);
    let needed = partial.needed_after(&[at], problem);
    // A product gives nothing until it has seen all its rows, which a LIMIT should not wait for.
    if semantics == Semantics::Rows
        || problem.required.limited
        || needed.contains(expansion.hop.from)
    {
        let probe = probes::for_slot(partial, problem, expansion.edge).map(|(probe, _)| probe);
        let hop = Traversal { expansion, avoid, semantics: Semantics::Rows, probe };
        next.operators.push(Operator::Expand(hop));
        return next;
    }
    let vectors = partial.distinct_rows(&needed, problem);
    let count = |node: Slot| vectors * estimate::nodes(problem.graph, problem.labels(node));
    let entries = partial.rows.min(count(expansion.hop.from)) * fan_out(problem, &expansion);
    next.rows = entries.min(count(expansion.to));
    next.work = partial.rows * ROW_COST + entries * 2.0 * ENTRY_COST + next.rows;
    next.operators.push(Operator::Multiply(Traversal { expansion, avoid, semantics, probe: None }));
    next
}

fn expand_into(partial: &Partial, problem: &Problem, at: usize, expansion: Expansion) -> Move {
    let rows =
        partial.rows * closing_chance(problem, &expansion, fan_out(problem, &expansion)).min(1.0);
    let (avoid, semantics) =
        (partial.avoided_by(&[at], problem), semantics_on(partial, problem, &[at]));
    let probe = probes::for_slot(partial, problem, expansion.edge).map(|(probe, _)| probe);
    Move {
        binds: vec![expansion.edge],
        edges: vec![at],
        operators: vec![Operator::ExpandInto(Traversal { expansion, avoid, semantics, probe })],
        rows,
        work: partial.rows * 2.0 * ROW_COST,
        ..Move::default()
    }
}

/// Counts a hop to an unread node, together with a second one if the two conflict.
fn degree(partial: &Partial, problem: &Problem, at: usize, first: &Expansion) -> Option<Move> {
    let conflicts =
        |&other: &usize| other != at && problem.edges[at].conflicts_with(&problem.edges[other]);
    let mut edges = vec![at];
    let mut expansions = vec![first.clone()];
    if let Some(other) = partial.open_edges(problem).find(conflicts) {
        expansions.push(
            leading_onward(partial, problem, other).filter(|expansion| expansion.to != first.to)?,
        );
        edges.push(other);
    }
    let (semantics, needed) =
        (semantics_on(partial, problem, &edges), partial.needed_after(&edges, problem));
    if semantics == Semantics::Rows
        || expansions.iter().any(|expansion| needed.contains(expansion.to))
    {
        return None;
    }
    let per_row = expansions.iter().map(|expansion| {
        let unmasked = estimate::covers_all(problem.graph, &expansion.hop.labels);
        ROW_COST + if unmasked { 0.0 } else { fan_out(problem, expansion) * ENTRY_COST }
    });
    Some(Move {
        binds: expansions.iter().flat_map(|expansion| [expansion.edge, expansion.to]).collect(),
        rows: partial.rows * fan_out(problem, first).min(1.0),
        work: partial.rows * per_row.sum::<f64>(),
        operators: vec![Operator::Degree {
            avoid: partial.avoided_by(&edges, problem),
            expansions,
            semantics,
        }],
        edges,
        ..Move::default()
    })
}

fn intersect(partial: &Partial, problem: &Problem, at: usize, first: &Expansion) -> Option<Move> {
    let (other, second) = partial
        .open_edges(problem)
        .filter(|&other| other != at && problem.edges[other].scope == problem.edges[at].scope)
        .filter(|&other| {
            [problem.edges[other].left, problem.edges[other].right].contains(&first.to)
        })
        .find_map(|other| Some((other, leading_onward(partial, problem, other)?)))?;
    let edges = vec![at, other];
    let fan_outs = [first, &second].map(|expansion| fan_out(problem, expansion));
    let met = fan_outs[0].min(fan_outs[1])
        * closing_chance(problem, first, fan_outs[0].max(fan_outs[1])).min(1.0);
    let (avoid, semantics) =
        (partial.avoided_by(&edges, problem), semantics_on(partial, problem, &edges));
    Some(Move {
        binds: vec![first.edge, second.edge, first.to],
        rows: partial.rows * met,
        work: partial.rows * (2.0 * ROW_COST + (fan_outs[0] + fan_outs[1]) * ENTRY_COST + met),
        operators: vec![Operator::Intersect(Intersect {
            expansions: [first.clone(), second],
            avoid,
            semantics,
        })],
        edges,
        ..Move::default()
    })
}

/// The edge as an expansion, if it is a single hop from a known node to an unknown one.
fn leading_onward(partial: &Partial, problem: &Problem, at: usize) -> Option<Expansion> {
    let edge = &problem.edges[at];
    expansion(partial, problem, at)
        .filter(|expansion| edge.hops.is_none() && !edge.bound && !partial.knows(expansion.to))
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
