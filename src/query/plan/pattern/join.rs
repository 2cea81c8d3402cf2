//! Moves that match a piece of the patterns once, and pair each row with its matches through a hash
//! table on all the equalities between the two.
//!
//! A piece is a node, a relationship, or an island: a connected part of the patterns, planned by
//! itself because one key reads several of its variables.
//!
//! ```text
//! MATCH (a)-->(x), (b)-->(y) WHERE a.u + x.u = b.u + y.u     builds a table of (b)-->(y)
//! ```

use super::partial::{Move, Partial, filter};
use super::problem::{Condition, Problem};
use super::{Input, hop, probes, search};
use crate::budget::{Budget, Interrupted};
use crate::graph::EntityKind;
use crate::query::ir::{Comparison, Expr, Slot, SlotSet};
use crate::query::plan::{Join, JoinKey, Operator, Required, Semantics, Source, Step};

/// The cost of putting a row in a hash table.
const BUILD_COST: f64 = 4.0;

pub struct Island {
    slots: SlotSet,
    edges: Vec<usize>,
    conditions: Vec<usize>,
    operators: Vec<Operator>,
    rows: f64,
    cost: f64,
}

/// The equalities between a piece and what is known, and the share of pairs that the best keeps.
pub struct Keys {
    keys: Vec<JoinKey>,
    pub selectivity: f64,
}

impl Keys {
    pub fn new(partial: &Partial, problem: &Problem, own: &SlotSet) -> Self {
        let mut found = Self { keys: Vec::new(), selectivity: 1.0 };
        let is_due = |test: &Condition| {
            !test.late && test.waits_for.iter().all(|it| own.contains(it) || partial.knows(it))
        };
        for (_, test) in partial.open_conditions(problem).filter(|(_, test)| is_due(test)) {
            for (build, probe) in sides(test) {
                let (built, probed) = (build.reads(), probe.reads());
                if !built.is_empty()
                    && built.is_subset(own)
                    && !probed.is_empty()
                    && partial.knows_all(&probed)
                {
                    found.keys.push(JoinKey { build: build.clone(), probe: probe.clone() });
                    found.selectivity = found.selectivity.min(test.selectivity);
                }
            }
        }
        found
    }
}

/// The sides of an equality, both ways round.
fn sides(test: &Condition) -> impl Iterator<Item = (&Expr, &Expr)> {
    let both = match &test.expr {
        Expr::Compare(Comparison::Equal, left, right) => Some((&**left, &**right)),
        _ => None,
    };
    both.into_iter().flat_map(|(left, right)| [(left, right), (right, left)])
}

pub fn is_possible(partial: &Partial, problem: &Problem) -> bool {
    problem.allows_joins && !partial.is_single_row(problem)
}

/// Reads the source once for all rows, if there is a filter to share or an equality to hash on.
pub fn single(partial: &Partial, problem: &Problem, source: &Source, keys: Keys) -> Option<Move> {
    let members = problem.members(source);
    let mut next = Move { rows: partial.rows * members, ..Move::default() };
    let (tests, selectivity) = partial.take_local_tests(problem, source.slot, &mut next);
    if keys.keys.is_empty() && tests.is_empty() {
        return None;
    }
    let (access, share) = match probes::for_all_rows(partial, problem, source.slot) {
        Some((probe, share)) => (Operator::Seek { source: source.clone(), probe }, share),
        None => (Operator::Scan { source: source.clone(), semantics: Semantics::Rows }, 1.0),
    };
    next.work = members * share * BUILD_COST + next.rows * selectivity * keys.selectivity;
    let build = [access].into_iter().chain(filter(tests));
    next.operators.push(operator(build, vec![(source.slot, source.kind)], keys));
    Some(next)
}

pub fn island(partial: &Partial, problem: &Problem, island: &Island) -> Option<Move> {
    if !is_possible(partial, problem) || island.slots.iter().any(|slot| partial.knows(slot)) {
        return None;
    }
    let keys = Keys::new(partial, problem, &island.slots);
    if keys.keys.is_empty() {
        return None;
    }
    let pairs = partial.rows * island.rows;
    let tested = island.conditions.iter().map(|&at| problem.conditions[at].selectivity);
    let mut next = Move {
        binds: island.slots.iter().collect(),
        edges: island.edges.clone(),
        conditions: island.conditions.clone(),
        rows: pairs / tested.product::<f64>().max(f64::EPSILON),
        work: island.cost + island.rows * BUILD_COST + pairs * keys.selectivity,
        operators: Vec::new(),
        path: None,
    };
    let kind = |slot| match island.edges.iter().any(|&at| problem.edges[at].slot == slot) {
        true => (slot, EntityKind::Edge),
        false => (slot, EntityKind::Node),
    };
    let slots = island.slots.iter().map(kind).collect();
    next.operators.push(operator(island.operators.iter().cloned(), slots, keys));
    island.edges.iter().for_each(|&at| hop::add_differences(partial, problem, at, &mut next));
    Some(next)
}

/// The steps are numbered once a plan is chosen.
fn operator(
    build: impl Iterator<Item = Operator>,
    slots: Vec<(Slot, EntityKind)>,
    keys: Keys,
) -> Operator {
    let build = build
        .map(|operator| Step {
            id: 0,
            properties: operator.properties(),
            operator,
            live: SlotSet::default(),
        })
        .collect();
    Operator::Join(Join { build, slots, keys: keys.keys })
}

/// Plans each island that has a key of several variables.
pub fn islands(problem: &Problem, budget: &Budget) -> Result<Vec<Island>, Interrupted> {
    let mut islands: Vec<Island> = Vec::new();
    for (build, probe) in problem.conditions.iter().filter(|_| problem.allows_joins).flat_map(sides)
    {
        let (built, probed) = (build.reads(), probe.reads());
        let Some(second) = built.iter().nth(1).filter(|_| !probed.is_empty()) else { continue };
        if islands.iter().any(|island| island.slots.contains(second)) {
            continue;
        }
        let (slots, edges) = connected_to(second, problem, budget)?;
        if built.is_subset(&slots) && probed.intersection(&slots).is_empty() {
            islands.push(plan_island(slots, edges, problem, budget)?);
        }
    }
    Ok(islands)
}

/// The slots and the edges that single hops between new nodes lead to.
fn connected_to(
    start: Slot,
    problem: &Problem,
    budget: &Budget,
) -> Result<(SlotSet, Vec<usize>), Interrupted> {
    let (mut slots, mut edges) = (SlotSet::from_iter([start]), Vec::new());
    let mut reached = SlotSet::default();
    loop {
        budget.spend(problem.edges.len())?;
        let before = edges.len();
        for (at, edge) in problem.edges.iter().enumerate() {
            let own = [edge.left, edge.slot, edge.right];
            if edge.hops.is_none()
                && !reached.contains(edge.slot)
                && own.iter().all(|&slot| problem.defined.contains(slot))
                && own.iter().any(|&slot| slots.contains(slot))
            {
                reached.insert(edge.slot);
                slots.extend(own);
                edges.push(at);
            }
        }
        if edges.len() == before {
            return Ok((slots, edges));
        }
    }
}

fn plan_island(
    slots: SlotSet,
    edges: Vec<usize>,
    whole: &Problem,
    budget: &Budget,
) -> Result<Island, Interrupted> {
    let is_local = |&at: &usize| whole.conditions[at].is_local_to(&slots);
    let conditions: Vec<usize> = (0..whole.conditions.len()).filter(is_local).collect();
    let part = Problem {
        nodes: whole.nodes.iter().filter(|node| slots.contains(node.slot)).cloned().collect(),
        edges: edges.iter().map(|&at| whole.edges[at].clone()).collect(),
        conditions: conditions.iter().map(|&at| whole.conditions[at].clone()).collect(),
        subjects: whole.subjects.clone(),
        defined: slots.clone(),
        required: Required::new(slots.iter(), Semantics::Rows),
        input: Input { single: true, sorted: false },
        allows_joins: false,
        ..*whole
    };
    let best = search(&part, &[], budget)?;
    let (rows, cost) = (best.rows, best.total_cost());
    Ok(Island { slots, edges, conditions, operators: best.finish(&part), rows, cost })
}
