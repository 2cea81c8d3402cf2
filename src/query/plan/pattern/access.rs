//! Moves that bind a node or a relationship without following a hop: scans, seeks and joins.

use super::join::{self, Keys};
use super::partial::{Move, Partial, filter};
use super::problem::{Node, Problem};
use super::{hop, probes};
use crate::graph::EntityKind;
use crate::query::ir::{Orientation, SlotSet};
use crate::query::plan::{Operator, Semantics, Source};

/// The cost of descending an index.
const SEEK_COST: f64 = 8.0;
/// Reading relationships in id order makes the reads of their properties sequential too.
const EDGE_SCAN_COST: f64 = 0.4;

pub fn node(partial: &Partial, problem: &Problem, node: &Node) -> Move {
    let source = Source { slot: node.slot, kind: EntityKind::Node, names: node.labels.clone() };
    let unread = !partial.needed_after(&[], problem).contains(node.slot);
    let next = if unread && problem.required.semantics != Semantics::Rows {
        let operators = vec![Operator::Scan { source, semantics: problem.required.semantics }];
        Move { operators, rows: partial.rows, work: partial.rows, ..Move::default() }
    } else {
        seek_or_join(partial, problem, &source).unwrap_or_else(|| {
            let work = partial.rows * problem.members(&source);
            scan(partial, problem, source, work)
        })
    };
    Move { binds: vec![node.slot], ..next }
}

/// Starts from a single relationship of which neither end is known.
pub fn edge(partial: &Partial, problem: &Problem, at: usize) -> Option<Move> {
    let edge = &problem.edges[at];
    if edge.hops.is_some() || edge.bound || partial.knows(edge.left) || partial.knows(edge.right) {
        return None;
    }
    let source = Source { slot: edge.slot, kind: EntityKind::Edge, names: edge.types.clone() };
    let needed = partial.needed_after(&[at], problem);
    let is_unread = |slot| !needed.contains(slot) && problem.labels(slot).is_empty();
    let unread = [edge.left, edge.slot, edge.right].into_iter().all(is_unread)
        && edge.left != edge.right
        && edge.orientation != Orientation::Either
        && partial.avoided_by(&[at], problem).is_empty();
    if unread && problem.required.semantics != Semantics::Rows {
        return Some(Move {
            operators: vec![Operator::Scan { source, semantics: problem.required.semantics }],
            binds: vec![edge.slot, edge.left, edge.right],
            edges: vec![at],
            rows: partial.rows,
            work: partial.rows,
            ..Move::default()
        });
    }
    if !needed.contains(edge.slot) {
        return None;
    }
    let mut next = seek_or_join(partial, problem, &source).unwrap_or_else(|| {
        let work = partial.rows * problem.graph.edges().len() as f64 * EDGE_SCAN_COST;
        scan(partial, problem, source, work)
    });
    (next.binds, next.edges) = (vec![edge.slot], vec![at]);
    // The relationship's own predicates go first, so that fewer ends are looked up.
    let (tests, _) = partial.take_local_tests(problem, edge.slot, &mut next);
    next.operators.extend(filter(tests));
    let kept = partial.kept_by(&next, problem).max(f64::EPSILON);
    next.rows *= kept;
    hop::add_endpoints(partial, problem, at, &mut next);
    next.rows /= kept;
    Some(next)
}

fn scan(partial: &Partial, problem: &Problem, source: Source, work: f64) -> Move {
    let rows = partial.rows * problem.members(&source);
    let operators = vec![Operator::Scan { source, semantics: Semantics::Rows }];
    Move { operators, rows, work, ..Move::default() }
}

fn seek_or_join(partial: &Partial, problem: &Problem, source: &Source) -> Option<Move> {
    let keys = join::is_possible(partial, problem)
        .then(|| Keys::new(partial, problem, &SlotSet::from_iter([source.slot])));
    let Some((probe, selectivity)) = probes::for_slot(partial, problem, source.slot) else {
        return join::single(partial, problem, source, keys?);
    };
    let rows = partial.rows * problem.members(source);
    let work = partial.rows * SEEK_COST + rows * selectivity;
    let operators = vec![Operator::Seek { source: source.clone(), probe }];
    // A seek that repeats a wide range for each row must not displace a join on a sharp key.
    let sharper = keys.filter(|keys| keys.selectivity < selectivity);
    let join = sharper.and_then(|keys| join::single(partial, problem, source, keys));
    join.filter(|join| join.work < work).or(Some(Move { operators, rows, work, ..Move::default() }))
}
