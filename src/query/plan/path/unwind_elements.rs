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
use crate::query::functions::Intrinsic;
use crate::query::ir::{
    Arithmetic, Bound, Clause, Comparison, EdgePattern, Expr, Hops, Keeps, Limit, NodePattern,
    Orientation, PathMode, Pattern, Slot, SlotSet, Wanted,
};
use crate::query::plan::rules::{Context, Rule, call};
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
        for at in 0..clauses.len() {
            take_nodes_from_relationships(&mut clauses[at..]);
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

/// `UNWIND nodes(p) AS n UNWIND relationships(p) AS r` pairs each node with each relationship. Aggregates
/// that read one of the two and ignore repeats see the same if each is paired only with its own ends.
fn take_nodes_from_relationships(clauses: &mut [Clause]) -> Option<()> {
    let [Clause::Match { pattern, .. }, first, second, last @ Clause::Aggregate { .. }, ..] =
        clauses
    else {
        return None;
    };
    let mut nodes = None;
    let mut edges = None;
    for unwind in [&*first, &*second] {
        let Clause::Unwind { list, element } = unwind else { return None };
        match Elements::of(list, pattern)? {
            Elements::Nodes { edges: own, .. } => nodes = Some((*element, own)),
            Elements::Relationships { edges: own } => edges = Some((*element, own, unwind.clone())),
            Elements::Group { .. } => return None,
        }
    }
    let ((node, of_nodes), (edge, of_edges, unwind_edges)) = (nodes?, edges?);
    let Clause::Aggregate { keys, aggregates } = &*last else { return None };
    let both = SlotSet::from_iter([node, edge]);
    let are_apart = keys.iter().all(|(_, key)| !key.reads().intersects(&both))
        && aggregates.iter().all(|(_, it)| {
            it.ignores_repeats()
                && it.percentile.is_none()
                && it.argument.iter().all(|argument| !both.is_subset(&argument.reads()))
        });
    if of_nodes != of_edges || !are_apart || last.is_volatile() {
        return None;
    }
    let ends =
        [Intrinsic::StartNode, Intrinsic::EndNode].map(|end| call(end, vec![Expr::Variable(edge)]));
    *first = unwind_edges;
    *second = Clause::Unwind { list: Expr::List(ends.into()), element: node };
    Some(())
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
    let of_all_shortest = minimum_of_all_shortest(hops);
    let min = of_all_shortest.or(simple_minimum(hops))?;
    let is_unread = |slots: &SlotSet| !read_after.intersects(slots) && !is_tested(pattern, slots);
    let is_open = |&end: &Slot| {
        degree_if_new(pattern, end) == Some(1) && is_unread(&SlotSet::from_iter([end]))
    };
    let open_end = [edge.right, edge.left].into_iter().find(is_open);
    if !is_unread(&telling_slots(pattern, edge)) || rivals(pattern, at).next().is_some() {
        return None;
    }
    let may_split = hops.selector.is_none() && hops.inner_tests.is_empty() && hops.max > 0;
    let (Some(open_end), true) = (open_end, may_split) else {
        if edge.orientation == Orientation::Either && of_all_shortest.is_none() {
            return None;
        }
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

/// The lower bound, if it keeps all the shortest paths of one link.
fn minimum_of_all_shortest(hops: &Hops) -> Option<u32> {
    let selector = hops.selector.as_ref()?;
    let keeps_all = matches!(selector.keeps, Keeps::ShortestWithTies | Keeps::Groups);
    if keeps_all { simple_minimum(&Hops { selector: None, ..hops.clone() }) } else { None }
}

/// Gives the list to unwind, which reads no named path.
fn by_steps(
    edge: &mut EdgePattern,
    elements: &Elements,
    min: u32,
    planner: &mut Planner,
) -> Option<Expr> {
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
pub fn split_off_hop(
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
