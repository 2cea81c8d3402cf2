//! Parts of a pattern that must share no relationship are first matched as if they might. Each set of
//! nodes that this finds is then verified by looking for one true match.
//!
//! ```text
//! MATCH (a)-[*..4]-(x)-[*..4]-(b) RETURN DISTINCT x
//! MATCH (a)-[*..4]-(x) MATCH (x)-[*..4]-(b) WITH DISTINCT x WHERE EXISTS { (a)-[*..4]-(x)-[*..4]-(b) } ..
//! ```
//!
//! The first lists every trail of one part. The second takes two searches for ends, and then about one
//! trail for each `x`.

use super::usage::{has_paths, rivals};
use crate::query::ir::{Clause, Pattern, Slot, SlotSet};
use crate::query::plan::fallible::may_fail;
use crate::query::plan::pattern::estimate;
use crate::query::plan::rules::{Context, Rule, exists};
use crate::query::plan::{Required, Semantics};

/// What it costs to find one match between known nodes, where listing a relationship costs 1.
const VERIFY_COST: f64 = 3000.0;
const MAX_EDGES: usize = 8;
const FEW_NODES: f64 = 2.0;

pub struct VerifyEnds;

impl Rule for VerifyEnds {
    fn name(&self) -> &'static str {
        "verify_ends"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let suits = |clause: &Clause| matches!(clause, Clause::Match { pattern, optional: false } if is_eligible(pattern));
        if !clauses.iter().any(suits) {
            return;
        }
        let required = context.after.after_each(clauses);
        for (clause, after) in std::mem::take(clauses).into_iter().zip(required) {
            match &clause {
                Clause::Match { pattern, .. }
                    if suits(&clause)
                        && let Some(pieces) = rewrite(pattern, &after, context) =>
                {
                    clauses.extend(pieces)
                }
                _ => clauses.push(clause),
            }
        }
    }
}

fn is_eligible(pattern: &Pattern) -> bool {
    if !has_paths(pattern) || pattern.edges.len() > MAX_EDGES {
        return false;
    }
    // The relaxed pattern has more matches, on which a test must not fail.
    let mut is_safe = pattern.guarded.is_empty();
    let mut look_at = |test: &_| is_safe &= !may_fail(test) && !test.is_volatile();
    pattern.tests().for_each(&mut look_at);
    let all_hops = pattern.edges.iter().filter_map(|edge| edge.hops.as_ref());
    all_hops.for_each(|hops| hops.for_each_expr(&mut look_at));
    let is_rivalled =
        |at: usize| pattern.edges[at].hops.is_some() && rivals(pattern, at).next().is_some();
    is_safe
        && pattern.edges.iter().all(|edge| !edge.bound && !edge.is_selective())
        && (0..pattern.edges.len()).any(is_rivalled)
}

fn rewrite(pattern: &Pattern, after: &Required, context: &mut Context) -> Option<[Clause; 3]> {
    let mut wanted = after.slots.intersection(&pattern.defines());
    // A single relationship is verified together with its ends.
    let single =
        pattern.edges.iter().filter(|edge| edge.hops.is_none() && wanted.contains(edge.slot));
    let single: Vec<_> = single.map(|edge| [edge.left, edge.slot, edge.right]).collect();
    for &[left, edge, right] in &single {
        wanted.remove(edge);
        wanted.extend([left, right]);
    }
    let nodes: SlotSet = pattern.nodes.iter().map(|node| node.slot).collect();
    if after.semantics != Semantics::Set
        || after.limited
        || wanted.is_empty()
        || !wanted.is_subset(&nodes)
    {
        return None;
    }
    let mut relaxed = pattern.clone();
    relaxed.edges.iter_mut().enumerate().for_each(|(at, edge)| edge.scope = at);
    let (planner, input) = (&mut *context.planner, context.input);
    let listed = estimate(planner, pattern, after, input)?;
    let candidates = estimate(planner, &relaxed, after, input)?;
    let combinations: f64 = wanted.iter().map(|node| candidates.distinct(node)).product();
    let cost = candidates.cost + VERIFY_COST * combinations.min(candidates.rows);
    if planner.tuning.distortion.map_or(cost > listed.cost, |seed| seed % 2 == 0) {
        return None;
    }
    // A node that a key finds is a far end to search towards, which is much quicker than any end.
    let mut kept = after.slots.clone();
    kept.add_all(&pattern.reads());
    kept.add_all(&wanted);
    kept.extend(nodes.iter().filter(|&node| candidates.distinct(node) <= FEW_NODES));
    let mut check = pattern.clone();
    check.nodes.iter_mut().for_each(|node| node.bound |= kept.contains(node.slot));
    check.edges.iter_mut().for_each(|edge| edge.bound |= kept.contains(edge.slot));
    let kept: Vec<Slot> = kept.iter().collect();
    Some([
        Clause::Match { pattern: relaxed, optional: false },
        Clause::Distinct(kept),
        Clause::Filter(exists(check)),
    ])
}
