//! A path of several parts that is chosen by its whole length becomes one search, with one selector.
//!
//! ```text
//! MATCH p = (a)-[*]->(common)<-[*]-(b) RETURN common ORDER BY length(p) LIMIT 1
//!     =>    MATCH p = SHORTEST 1 (a)-[*]->(common)<-[*]-(b) RETURN ..
//! ```

use std::ops::Range;

use super::select_by_length::{MAX_SORTED_HOPS, select};
use super::shapes::{Sum, replace};
use super::usage::{LOOKAHEAD, degree_if_new, rivals};
use crate::query::ir::{
    Clause, EdgePattern, Expr, Hops, Keeps, PathMode, Pattern, SlotSet, Wanted,
};
use crate::query::plan::fallible::may_fail_to_compute;
use crate::query::plan::{Planner, Required};

/// The first clause is the MATCH. `required` is what is required after each clause.
pub fn select_whole_chain(
    clauses: &mut [Clause],
    required: &[Required],
    planner: &mut Planner,
) -> Option<()> {
    let Clause::Match { pattern, .. } = &clauses[0] else { return None };
    let chain = chain_of(pattern)?;
    let whole = Sum::length_of(&Vec::from_iter(chain.clone()), pattern)?;
    let mut fused = fuse(pattern, chain.clone(), planner)?;
    let length = planner.fresh_slot();
    fused.edges[chain.start].hops.as_mut()?.length = Some(length);

    let end = clauses.len().min(LOOKAHEAD);
    let mut later = clauses[1..end].to_vec();
    let mut as_one_length = |expr: &Expr| {
        let sum = matches!(expr, Expr::Arithmetic(..)).then(|| Sum::of(expr, planner))??;
        let offset = sum.offset - whole.offset;
        (sum.slots == whole.slots).then(|| Sum { slots: [length].into(), offset }.into_expr())
    };
    for clause in later.iter_mut().filter(|clause| !clause.writes()) {
        clause.for_each_expr_mut(&mut |expr| replace(expr, &mut as_one_length));
    }
    let mut still_required = required[end - 1].after_each(&later);
    still_required.insert(0, still_required.first()?.before(&later[0]));
    let parts: SlotSet = whole.slots.iter().copied().collect();
    if still_required[0].slots.intersects(&parts)
        || fused.tests().any(|it| it.reads().intersects(&parts))
    {
        return None;
    }
    select(&mut fused, chain.start, (&later, &still_required), planner)?;
    // The longest paths of several parts are all listed, as they would be apart.
    let keeps = fused.edges[chain.start].hops.as_ref()?.selector.as_ref()?.keeps;
    if let (Keeps::Shortest | Keeps::ShortestWithTies, Clause::Match { pattern, .. }) =
        (keeps, &mut clauses[0])
    {
        *pattern = fused;
        clauses[1..end].clone_from_slice(&later);
    }
    Some(())
}

/// Edges that follow one another, that must avoid each other and no other, and of which one is long.
fn chain_of(pattern: &Pattern) -> Option<Range<usize>> {
    let edges = &pattern.edges;
    let is_long = |&at: &usize| {
        let hops = edges[at].hops.as_ref();
        hops.is_some_and(|it| it.length.is_some() && it.max > MAX_SORTED_HOPS)
            && rivals(pattern, at).next().is_some()
    };
    let long = (0..edges.len()).find(is_long)?;
    let continues = |at: usize| {
        (edges[at - 1].right, edges[at - 1].scope) == (edges[at].left, edges[at].scope)
            && degree_if_new(pattern, edges[at].left) == Some(2)
    };
    let start = (1..=long).rev().find(|&at| !continues(at)).unwrap_or(0);
    let chain = start..(long + 1..edges.len()).find(|&at| !continues(at)).unwrap_or(edges.len());
    let is_whole =
        chain.clone().flat_map(|at| rivals(pattern, at)).all(|rival| chain.contains(&rival));
    is_whole.then_some(chain)
}

/// The pattern with the chain as one edge, whose search runs the tests of what lies inside it.
fn fuse(pattern: &Pattern, chain: Range<usize>, planner: &mut Planner) -> Option<Pattern> {
    let has_only_parts = |hops: &Hops| {
        hops.single_link().is_some()
            && hops.mode == PathMode::Trail
            && hops.selector.is_none()
            && hops.wanted == Wanted::Matches
            && hops.limits.is_empty()
            && hops.inner_tests.is_empty()
            && hops.reductions.is_empty()
            && hops.ends.is_empty()
            && hops.reads_of_steps().is_empty()
    };
    let mut fused = pattern.clone();
    let edges: Vec<EdgePattern> = fused.edges.drain(chain.clone()).collect();
    if !edges.iter().all(|edge| !edge.bound && edge.hops.as_ref().is_none_or(has_only_parts)) {
        return None;
    }
    let mut edge = EdgePattern::fuse(edges, planner.fresh_slot());
    let inner: SlotSet = edge.defines().collect();
    let mut terms = Vec::new();
    std::mem::take(&mut fused.predicates).into_iter().for_each(|test| test.split_into(&mut terms));
    for test in terms {
        let reads = test.reads();
        // A search also tests nodes that lie on no match.
        if reads.intersects(&inner) && (!reads.is_subset(&inner) || may_fail_to_compute(&test)) {
            return None;
        }
        fused.predicates.extend(edge.take_test(test));
    }
    if !fused.guarded.is_empty() || !edge.hops.as_ref()?.conditions.is_empty() {
        return None;
    }
    fused.nodes.retain(|node| !inner.contains(node.slot));
    fused.edges.insert(chain.start, edge);
    Some(fused)
}
