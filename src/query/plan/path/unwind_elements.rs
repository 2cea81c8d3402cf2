//! The distinct elements of all the paths from a node are found without listing the paths.
//!
//! ```text
//! MATCH p = (a)-[*..9]->() UNWIND relationships(p) AS r RETURN DISTINCT r
//!     =>    MATCH (a)-[*0..8]->(x) MATCH (x)-[r]->() RETURN DISTINCT r
//! ```
//!
//! A shortest path to the nearer end of a relationship does not use it, so it can be added.
//! That needs an open end. Otherwise the search is told that only its steps matter.

use super::shapes::{Elements, applied};
use super::usage::{
    degree_if_new, is_tested, matches_paths, rivals, simple_minimum, telling_slots, unused_scope,
};
use crate::query::ir::{
    Arithmetic, Bound, Clause, Comparison, EdgePattern, Expr, Limit, NodePattern, Orientation,
    PathMode, Pattern, Slot, SlotSet, Wanted,
};
use crate::query::plan::rules::{Context, Rule};
use crate::query::plan::{Planner, Semantics};

pub struct UnwindElements;

impl Rule for UnwindElements {
    fn name(&self) -> &'static str {
        "unwind_elements"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let unwinds =
            |two: &[Clause]| matches_paths(&two[0]) && matches!(two[1], Clause::Unwind { .. });
        if !clauses.windows(2).any(unwinds) {
            return;
        }
        let required = context.after.after_each(clauses);
        for (at, after) in required.iter().skip(1).enumerate() {
            if after.semantics == Semantics::Set
                && unwinds(&clauses[at..])
                && !clauses[at].is_volatile()
                && let [Clause::Match { pattern, optional: false }, unwind, ..] = &mut clauses[at..]
                && let Clause::Unwind { list, element } = unwind
                && let Some(new) = rewrite(pattern, (list, *element), &after.slots, context.planner)
            {
                *unwind = new;
            }
        }
    }
}

/// Gives what takes the place of the UNWIND.
fn rewrite(
    pattern: &mut Pattern,
    (list, element): (&Expr, Slot),
    read_after: &SlotSet,
    planner: &mut Planner,
) -> Option<Clause> {
    let elements = Elements::of(list, pattern)?;
    let &[at] = elements.edges() else { return None };
    let edge = &pattern.edges[at];
    let hops = edge.hops.as_ref().filter(|hops| hops.mode == PathMode::Trail)?;
    let min = simple_minimum(hops)?;
    let is_unread = |slots: &SlotSet| !read_after.intersects(slots) && !is_tested(pattern, slots);
    let is_open = |&end: &Slot| {
        degree_if_new(pattern, end) == Some(1) && is_unread(&SlotSet::from_iter([end]))
    };
    let open_end = [edge.right, edge.left].into_iter().find(is_open);
    if !is_unread(&telling_slots(pattern, edge)) || rivals(pattern, at).next().is_some() {
        return None;
    }
    let Some(open_end) = open_end.filter(|_| hops.inner_tests.is_empty() && hops.max > 0) else {
        let list = by_steps(&mut pattern.edges[at], &elements, min, planner)?;
        return Some(Clause::Unwind { list, element });
    };
    let named = |slot| Clause::Project(vec![(element, Expr::Variable(slot))]);
    match elements {
        Elements::Nodes { .. } if min == 0 => Some(named(open_end)),
        Elements::Nodes { .. } => {
            let [left, _, right] = split_off_hop(pattern, at, open_end, planner)?;
            let list = Expr::List(vec![Expr::Variable(left), Expr::Variable(right)]);
            Some(Clause::Unwind { list, element })
        }
        Elements::Relationships { .. } | Elements::Group { position: 1, .. } => {
            Some(named(split_off_hop(pattern, at, open_end, planner)?[1]))
        }
        Elements::Group { .. } => None,
    }
}

/// Gives the list to unwind, which reads no named path.
fn by_steps(
    edge: &mut EdgePattern,
    elements: &Elements,
    min: u32,
    planner: &mut Planner,
) -> Option<Expr> {
    if edge.orientation == Orientation::Either {
        return None;
    }
    let hops = edge.hops.as_mut()?;
    let list = match elements {
        Elements::Relationships { .. } | Elements::Group { position: 1, .. } => {
            Expr::Variable(edge.slot)
        }
        // A path of no steps has a node all the same.
        Elements::Nodes { .. } if min == 1 => {
            let [before, after] = [planner.fresh_slot(), planner.fresh_slot()];
            hops.parts[0].variables.extend([(before, 0), (after, 2)]);
            let rest = vec![(Arithmetic::Add, Expr::Variable(after))];
            Expr::Arithmetic(Expr::Variable(before).into(), rest)
        }
        _ => return None,
    };
    hops.wanted = Wanted::Steps;
    Some(list)
}

/// Makes the hop at the open end an edge of its own, and gives its slots from left to right.
fn split_off_hop(
    pattern: &mut Pattern,
    at: usize,
    open_end: Slot,
    planner: &mut Planner,
) -> Option<[Slot; 3]> {
    let (scope, joint, slot) = (unused_scope(pattern), planner.fresh_slot(), planner.fresh_slot());
    let edge = &mut pattern.edges[at];
    let mut hops = edge.hops.take()?;
    let mut hop = EdgePattern { slot, scope, ..edge.clone() };
    if open_end == edge.right {
        edge.right = joint;
        hop.left = joint;
    } else {
        edge.left = joint;
        hop.right = joint;
    }
    let slots = [hop.left, hop.slot, hop.right];
    let part = &mut hops.parts[0];
    for step in &part.tests {
        let elements = step.elements.iter();
        let test = elements.fold(step.test.clone(), |test, it| applied(&test, it.0, slots[it.1]));
        pattern.predicates.push(test);
    }
    part.min = Bound::Fixed(0);
    match &mut part.max {
        Bound::Fixed(u32::MAX) => {}
        Bound::Fixed(max) => *max -= 1,
        Bound::Parameter(max) => hops.limits.push(Limit {
            offset: 0,
            comparison: Comparison::LessOrEqual,
            value: max.clone(),
        }),
    }
    hops.limits.iter_mut().for_each(|limit| limit.offset += 1);
    hops.min = 0;
    hops.max = part.max.fixed().unwrap_or(u32::MAX);
    edge.hops = Some(hops);
    pattern.edges.push(hop);
    pattern.nodes.push(NodePattern { slot: joint, bound: false });
    Some(slots)
}
