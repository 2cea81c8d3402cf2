//! `shortestPath` gives the shortest of the paths that pass its clause's predicates, so those that
//! read the path become conditions of its search.
//!
//! A test of each relationship that reads what the search cannot wait for runs after it instead.

use crate::query::ir::{Clause, Expr, Pattern, SelectorOrigin, SlotSet};
use crate::query::plan::rules::{Context, Rule};

/// A longer pattern waits for the nodes before it in the text, if its tests read them. That narrows
/// the choice of plans, but listing its trails untested may never end.
const MAX_UNPRUNED_HOPS: u32 = 3;

pub struct ShortestConditions;

impl Rule for ShortestConditions {
    fn name(&self) -> &'static str {
        "shortest_conditions"
    }

    /// It decides which path is the shortest.
    fn is_optional(&self) -> bool {
        false
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, _: &mut Context) {
        for clause in clauses {
            if let Clause::Match { pattern, .. } = clause
                && pattern.edges.iter().any(|edge| edge.hops.is_some())
            {
                let whole = std::mem::take(&mut pattern.predicates);
                whole.into_iter().for_each(|test| test.split_into(&mut pattern.predicates));
                (0..pattern.edges.len()).for_each(|at| sort_tests(pattern, at));
            }
        }
    }
}

/// The slots of the pattern that the search of an edge should not wait for.
pub fn unavailable(pattern: &Pattern, at: usize) -> SlotSet {
    let edge = &pattern.edges[at];
    let mut slots = pattern.defines();
    if edge.is_selective() {
        pattern.nodes.iter().for_each(|node| slots.remove(node.slot));
    } else if edge.hops.as_ref().is_some_and(|hops| hops.max > MAX_UNPRUNED_HOPS) {
        let later: SlotSet =
            pattern.edges[at..].iter().flat_map(|it| [it.left, it.right]).collect();
        let earlier = pattern.nodes.iter().take_while(|node| node.slot != edge.left);
        let apart = pattern.nodes.iter().filter(|node| !later.contains(node.slot));
        earlier.chain(apart).for_each(|node| slots.remove(node.slot));
        slots.remove(edge.left);
    }
    slots
}

fn sort_tests(pattern: &mut Pattern, at: usize) {
    let Some(hops) = &pattern.edges[at].hops else { return };
    let origin = hops.selector.as_ref().map(|selector| selector.origin);
    if origin.is_none() && hops.is_untested() {
        return;
    }
    let mut unavailable = unavailable(pattern, at);
    let edge = &mut pattern.edges[at];
    pattern.predicates.extend(edge.postpone_tests(&|reads| reads.intersects(&unavailable)));
    if origin != Some(SelectorOrigin::Function) || edge.bound {
        return;
    }
    let path = edge.hops.as_ref().and_then(|hops| hops.path);
    edge.defines().chain(path).for_each(|own| unavailable.remove(own));
    let place = |test: Expr| match test.reads().intersects(&unavailable) {
        true => Some(test),
        false => edge.take_test(test),
    };
    pattern.predicates = pattern.predicates.drain(..).filter_map(place).collect();
}
