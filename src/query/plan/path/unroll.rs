//! A short fixed length becomes single hops, which can be products, if nothing reads its list.
//!
//! ```text
//! (a)-[:T*3]->(b)    =>    (a)-[:T]->()-[:T]->()-[:T]->(b)
//! ```

use super::usage::{for_each_pattern, has_paths, read_slots};
use crate::query::ir::{Clause, NodePattern, PathMode, Pattern};
use crate::query::plan::rules::{Context, Rule};
use crate::query::plan::{Planner, Required, Semantics};

const MAX_UNROLLED: u32 = 4;

pub struct UnrollPaths;

impl Rule for UnrollPaths {
    fn name(&self) -> &'static str {
        "unroll"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        for_each_pattern(clauses, context, has_paths, unroll_unread);
    }
}

fn unroll_unread(pattern: &mut Pattern, after: &Required, planner: &mut Planner) {
    if after.semantics == Semantics::Rows {
        return;
    }
    let read = read_slots(pattern, &after.slots);
    for at in 0..pattern.edges.len() {
        let edge = &pattern.edges[at];
        let Some(hops) = &edge.hops else { continue };
        let is_plain = hops.single_link().is_some()
            && hops.mode == PathMode::Trail
            && hops.selector.is_none()
            && hops.limits.is_empty()
            && hops.is_untested();
        let is_short = hops.min == hops.max && (1..=MAX_UNROLLED).contains(&hops.min);
        if is_plain && is_short && !edge.bound && !edge.defines().any(|it| read.contains(it)) {
            unroll(pattern, at, hops.min, planner);
        }
    }
}

fn unroll(pattern: &mut Pattern, mut last: usize, length: u32, planner: &mut Planner) {
    let whole = pattern.edges[last].slot;
    pattern.edges[last].hops = None;
    for _ in 1..length {
        let node = planner.fresh_slot();
        let mut next = pattern.edges[last].clone();
        next.left = node;
        next.slot = planner.fresh_slot();
        pattern.edges[last].right = node;
        for (_, waits_for) in pattern.guarded.iter_mut().filter(|test| test.1.contains(whole)) {
            waits_for.insert(next.slot);
        }
        pattern.nodes.push(NodePattern { slot: node, bound: false });
        last = pattern.edges.len();
        pattern.edges.push(next);
    }
}
