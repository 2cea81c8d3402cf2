//! What else in a query depends on the elements of a pattern.

use crate::query::ir::{Clause, EdgePattern, Expr, Hops, Pattern, Slot, SlotSet};
use crate::query::plan::rules::Context;
use crate::query::plan::{Planner, Required, Semantics};

/// The rules compare each edge of a pattern with each other, and with each predicate.
const MAX_EDGES: usize = 256;
/// How many clauses after a MATCH the rules look at.
pub const LOOKAHEAD: usize = 16;
/// Up to this length paths are quick to list and build. A debug build lowers this, so that tests cross it.
pub const MAX_LISTED_HOPS: u32 = if cfg!(debug_assertions) { 1 } else { 3 };

/// Whether it has a part of variable length, and is small enough for the rules.
pub fn has_paths(pattern: &Pattern) -> bool {
    is_small(pattern) && pattern.edges.iter().any(|edge| edge.hops.is_some())
}

pub fn is_small(pattern: &Pattern) -> bool {
    pattern.edges.len() <= MAX_EDGES
}

pub fn matches_paths(clause: &Clause) -> bool {
    matches!(clause, Clause::Match { pattern, .. } if has_paths(pattern))
}

/// Rewrites each pattern that passes the test, given what is required after it.
pub fn for_each_pattern(
    clauses: &mut [Clause],
    context: &mut Context,
    test: impl Fn(&Pattern) -> bool,
    rewrite: impl Fn(&mut Pattern, &Required, &mut Planner),
) {
    let suits = |clause: &Clause| matches!(clause, Clause::Match { pattern, .. } if test(pattern));
    if !clauses.iter().any(suits) {
        return;
    }
    let required = context.after.after_each(clauses);
    for (clause, mut after) in clauses.iter_mut().zip(required).filter(|it| suits(it.0)) {
        if clause.is_volatile() {
            after.semantics = Semantics::Rows;
        }
        if let Clause::Match { pattern, .. } = clause {
            rewrite(pattern, &after, context.planner);
        }
    }
}

/// The slots that the pattern's own predicates and searches read, and those read after it. It
/// drops the named paths that are not among them, and counts what the others are made of.
pub fn read_slots(pattern: &mut Pattern, after: &SlotSet) -> SlotSet {
    let mut read = after.clone();
    pattern.tests().for_each(|test| test.add_reads(&mut read));
    pattern.edges.iter().for_each(|edge| read.add_all(&edge.reads()));
    pattern.paths.retain(|(slot, _)| read.contains(*slot));
    pattern.paths.iter().for_each(|(_, path)| path.add_reads(&mut read));
    read
}

/// The slots that tell two matches of the edge between the same nodes apart.
pub fn telling_slots(pattern: &Pattern, edge: &EdgePattern) -> SlotSet {
    let own: SlotSet = edge.defines().chain([edge.slot]).collect();
    let paths = pattern.paths.iter().filter(|(_, path)| path.reads().intersects(&own));
    edge.defines().chain(paths.map(|&(slot, _)| slot)).collect()
}

/// Whether the pattern gives one of the slots another name.
pub fn is_renamed(pattern: &Pattern, slots: &SlotSet) -> bool {
    let mut names = pattern.paths.iter().filter(|(_, value)| !matches!(value, Expr::Path { .. }));
    names.any(|(_, value)| value.reads().intersects(slots))
}

/// Whether the pattern reads one of the slots for more than a named path.
pub fn is_tested(pattern: &Pattern, slots: &SlotSet) -> bool {
    pattern.tests().any(|test| test.reads().intersects(slots))
        || is_renamed(pattern, slots)
        || pattern.edges.iter().any(|edge| edge.reads().intersects(slots))
}

/// The other edges that could match one of its relationships.
pub fn rivals(pattern: &Pattern, at: usize) -> impl Iterator<Item = usize> {
    let conflicts = move |&other: &usize| pattern.edges[other].conflicts_with(&pattern.edges[at]);
    (0..pattern.edges.len()).filter(move |&other| other != at).filter(conflicts)
}

/// How many ends of edges the node is. A node that was bound before has `None`.
pub fn degree_if_new(pattern: &Pattern, node: Slot) -> Option<usize> {
    let ends = pattern.edges.iter().flat_map(|edge| [edge.left, edge.right]);
    let is_new = pattern.nodes.iter().any(|other| other.slot == node && !other.bound);
    is_new.then(|| ends.filter(|&end| end == node).count())
}

pub fn unused_scope(pattern: &Pattern) -> usize {
    pattern.edges.iter().map(|edge| edge.scope + 1).max().unwrap_or(0)
}

/// The lower bound, if it is 0 or 1 and a shortest walk between two nodes always matches.
pub fn simple_minimum(hops: &Hops) -> Option<u32> {
    let is_simple = hops.selector.is_none()
        && hops.conditions.is_empty()
        && hops.tests_single_steps()
        && hops.limits.iter().all(|limit| limit.is_upper());
    hops.single_link()?.min.fixed().filter(|&min| is_simple && min <= 1)
}
