//! Tells a search what will be asked of its ends.
//!
//! ```text
//! EXISTS { (n)-[*]->(:Banned) }    stops at the first such node, and its rows share one search
//! ```
//!
//! It also lets a listing drop the steps that lead to no such node, and skip building a long path
//! that ends at the wrong one.

use super::usage::{degree_if_new, for_each_pattern, has_paths, is_renamed};
use crate::query::ir::{Clause, End, Expr, Pattern, Slot, SlotSet};
use crate::query::plan::Semantics;
use crate::query::plan::fallible::may_divide_by_zero;
use crate::query::plan::rules::{Context, Rule};

pub struct DescribeEnds;

impl Rule for DescribeEnds {
    fn name(&self) -> &'static str {
        "describe_ends"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        for_each_pattern(clauses, context, has_paths, |pattern, after, _| {
            for at in 0..pattern.edges.len() {
                let edge = &pattern.edges[at];
                if edge.hops.as_ref().is_none_or(|hops| !hops.ends.is_empty()) {
                    continue;
                }
                let needs_one = after.semantics == Semantics::Set && !edge.is_selective();
                describe(pattern, at, &|end| needs_one && !after.slots.contains(end));
            }
        });
    }
}

/// `is_all_one` says of an end whether later clauses treat all its nodes alike.
pub fn describe(pattern: &mut Pattern, at: usize, is_all_one: &dyn Fn(Slot) -> bool) {
    let edge = &pattern.edges[at];
    let ends = [edge.left, edge.right].into_iter().filter_map(|node| {
        let degree = degree_if_new(pattern, node)?;
        let mut others = pattern.defines();
        others.remove(node);
        let mut readers = SlotSet::from_iter([node]);
        let paths = pattern.paths.iter().filter(|(_, path)| path.reads().contains(node));
        readers.extend(paths.map(|&(slot, _)| slot));
        let mut is_alone = degree == 1
            && !is_renamed(pattern, &readers)
            && !pattern.edges.iter().any(|edge| edge.reads().contains(node))
            && !pattern.guarded.iter().any(|(test, _)| test.reads().intersects(&readers));
        let mut tests = Vec::new();
        for test in pattern.predicates.iter().filter(|test| test.reads().intersects(&readers)) {
            if test.reads().intersects(&others) || test.is_volatile() || may_divide_by_zero(test) {
                is_alone = false;
            } else {
                tests.push(test.clone());
            }
        }
        // Labels may be what keeps another test from failing.
        tests.sort_by_key(|test| !matches!(test, Expr::HasLabels(..)));
        let is_interchangeable = is_alone && is_all_one(node);
        let test = Expr::all_of(tests);
        let is_left = node == edge.left;
        (is_interchangeable || test.is_some()).then_some(End {
            node,
            is_left,
            test,
            is_interchangeable,
        })
    });
    let ends = ends.collect();
    if let Some(hops) = &mut pattern.edges[at].hops {
        hops.ends = ends;
    }
}
