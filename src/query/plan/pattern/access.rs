//! Moves that bind a node or a relationship without following a hop: scans, seeks and joins.

use super::hop;
use super::partial::{Move, Partial, filter};
use super::probes::choices;
use super::problem::{Condition, Node, Problem};
use crate::graph::EntityKind;
use crate::query::ir::{Comparison, Expr, Orientation, SlotSet};
use crate::query::plan::{Demand, JoinKeys, Operator, Source, Step, estimate};

/// The cost of descending an index, and of putting a row in a hash table.
const SEEK_COST: f64 = 8.0;
const BUILD_COST: f64 = 4.0;
/// Reading relationships in id order makes the reads of their properties sequential too.
const EDGE_SCAN_COST: f64 = 0.4;

pub fn node(partial: &Partial, problem: &Problem, node: &Node) -> Move {
    let source = Source { slot: node.slot, kind: EntityKind::Node, names: node.labels.clone() };
    let members = estimate::members(problem.graph, &source);
    let rows = partial.rows * members;
    let mut next = Move { binds: vec![node.slot], rows, work: rows, ..Move::default() };
    let unread = !partial.needed_after(&[], problem).contains(node.slot);
    if unread && problem.want.demand != Demand::Rows {
        (next.rows, next.work) = (partial.rows, partial.rows);
        next.operators.push(Operator::Scan { source, demand: problem.want.demand });
    } else if !seek(partial, problem, &source, &mut next)
        && !join(partial, problem, &source, &mut next)
    {
        next.operators.push(Operator::Scan { source, demand: Demand::Rows });
    }
    next
}

/// Starts from a single relationship of which neither end is known.
pub fn edge(partial: &Partial, problem: &Problem, at: usize) -> Option<Move> {
    let edge = &problem.edges[at];
    if edge.hops.is_some() || edge.bound || partial.knows(edge.left) || partial.knows(edge.right) {
        return None;
    }
    let source = Source { slot: edge.slot, kind: EntityKind::Edge, names: edge.types.clone() };
    let rows = partial.rows * estimate::members(problem.graph, &source);
    let mut next = Move { binds: vec![edge.slot], edges: vec![at], rows, ..Move::default() };
    let needed = partial.needed_after(&[at], problem);
    let is_unread = |slot| !needed.contains(slot) && problem.labels(slot).is_empty();
    let unread = [edge.left, edge.slot, edge.right].into_iter().all(is_unread)
        && edge.left != edge.right
        && edge.orientation != Orientation::Either
        && partial.avoided_by(&[at], problem).is_empty();
    if unread && problem.want.demand != Demand::Rows {
        next.binds.extend([edge.left, edge.right]);
        next.operators.push(Operator::Scan { source, demand: problem.want.demand });
        return Some(Move { rows: partial.rows, work: partial.rows, ..next });
    }
    if !seek(partial, problem, &source, &mut next) {
        if !needed.contains(edge.slot) {
            return None;
        }
        next.work = partial.rows * problem.graph.edges().len() as f64 * EDGE_SCAN_COST;
        next.operators.push(Operator::Scan { source, demand: Demand::Rows });
    }
    // The relationship's own predicates go first, so that fewer ends are looked up.
    let own = SlotSet::from_iter([edge.slot]);
    let (tests, selectivity) = take_local_tests(partial, problem, &own, &mut next);
    next.operators.extend(filter(tests));
    next.rows *= selectivity;
    hop::add_endpoints(partial, problem, at, &mut next);
    next.rows /= selectivity;
    Some(next)
}

fn seek(partial: &Partial, problem: &Problem, source: &Source, next: &mut Move) -> bool {
    let (choices, selectivity) = choices(partial, problem, source);
    if choices.is_empty() {
        return false;
    }
    next.work = partial.rows * SEEK_COST + next.rows * selectivity;
    next.operators.push(Operator::Seek { source: source.clone(), choices });
    true
}

/// Scans once for all rows, if there is a filter to share or an equality to hash on.
fn join(partial: &Partial, problem: &Problem, source: &Source, next: &mut Move) -> bool {
    if !problem.allows_joins || partial.is_single_row(problem) {
        return false;
    }
    let own = SlotSet::from_iter([source.slot]);
    let comes_due = |test: &Condition| {
        !test.late && test.waits_for.iter().all(|slot| slot == source.slot || partial.knows(slot))
    };
    let keyed = partial.open_conditions(problem).filter(|(_, test)| comes_due(test)).find_map(
        |(_, test)| {
            let Expr::Compare(Comparison::Equal, left, right) = &test.expr else { return None };
            [(left, right), (right, left)].into_iter().find_map(|(build, probe)| {
                let (built, probed) = (build.reads(), probe.reads());
                let fits = !built.is_empty() && built.is_subset(&own) && !probed.is_empty();
                (fits && partial.knows_all(&probed)).then(|| {
                    (
                        JoinKeys { build: (**build).clone(), probe: (**probe).clone() },
                        test.selectivity,
                    )
                })
            })
        },
    );
    let (tests, selectivity) = take_local_tests(partial, problem, &own, next);
    if keyed.is_none() && tests.is_empty() {
        return false;
    }
    let (keys, key_selectivity) = keyed.unzip();
    next.work = estimate::members(problem.graph, source) * BUILD_COST
        + next.rows * selectivity * key_selectivity.unwrap_or(1.0);
    let scan = Operator::Scan { source: source.clone(), demand: Demand::Rows };
    let unnumbered = |operator| Step { id: 0, operator, live: SlotSet::default() };
    let build = [scan].into_iter().chain(filter(tests)).map(unnumbered).collect();
    next.operators.push(Operator::Join { build, slot: source.slot, keys });
    true
}

/// Hands the move the predicates that read `own` and nothing else.
fn take_local_tests(
    partial: &Partial,
    problem: &Problem,
    own: &SlotSet,
    next: &mut Move,
) -> (Vec<Expr>, f64) {
    let (mut tests, mut selectivity) = (Vec::new(), 1.0);
    for (at, test) in partial.open_conditions(problem) {
        if !test.late && test.defines.is_none() && test.waits_for.is_subset(own) {
            next.conditions.push(at);
            tests.push(test.expr.clone());
            selectivity *= test.selectivity;
        }
    }
    (tests, selectivity)
}
