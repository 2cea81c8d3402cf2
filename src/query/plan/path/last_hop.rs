//! The distinct last relationships of the paths from a node are found without listing the paths.
//!
//! ```text
//! MATCH (a)-[rs*..9]->(b) RETURN DISTINCT last(rs), b
//!     =>    MATCH (a)-[*0..8]->(x) MATCH (x)-[r]->(b) RETURN DISTINCT r, b
//! ```
//!
//! A shortest path to `x` takes nothing that leaves `x`. Without a direction that holds only for the
//! nearer end of a relationship, so there nothing may ask which end is `b`.

use std::cell::RefCell;

use super::shapes::{Elements, Sum, replace};
use super::unwind_elements::split_off_hop;
use super::usage::{
    LOOKAHEAD, degree_if_new, is_tested, matches_paths, rivals, simple_minimum, telling_slots,
};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Clause, Expr, Orientation, PathMode, Pattern, SlotSet};
use crate::query::plan::rules::{Context, Rule, reads_otherwise};
use crate::query::plan::{Planner, Required, Semantics};

pub struct LastHop;

impl Rule for LastHop {
    fn name(&self) -> &'static str {
        "last_hop"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        if !clauses.iter().any(matches_paths) {
            return;
        }
        let required = context.after.after_each(clauses);
        for at in 0..clauses.len() {
            let end = clauses.len().min(at + 1 + LOOKAHEAD);
            if matches_paths(&clauses[at])
                && !clauses[at].is_volatile()
                && required[at].semantics == Semantics::Set
                && let [Clause::Match { pattern, .. }, later @ ..] = &mut clauses[at..end]
            {
                for edge in 0..pattern.edges.len() {
                    split(pattern, edge, (&mut *later, &required[at..end]), context.planner);
                }
            }
        }
    }
}

/// `required` is what is required after the MATCH, and after each of the `later` clauses.
fn split(
    pattern: &mut Pattern,
    at: usize,
    (later, required): (&mut [Clause], &[Required]),
    planner: &mut Planner,
) -> Option<()> {
    let edge = &pattern.edges[at];
    let hops = edge.hops.as_ref().filter(|hops| hops.mode == PathMode::Trail)?;
    let (telling, end) = (telling_slots(pattern, edge), SlotSet::from_iter([edge.right]));
    let is_end_unseen = degree_if_new(pattern, edge.right) == Some(1)
        && !required[0].slots.intersects(&end)
        && !is_tested(pattern, &end);
    let is_possible = simple_minimum(hops) == Some(1)
        && hops.max > 0
        && hops.inner_tests.is_empty()
        && (edge.orientation != Orientation::Either || is_end_unseen)
        && required[0].slots.intersects(&telling)
        && !required.last()?.slots.intersects(&telling)
        && !is_tested(pattern, &telling)
        && rivals(pattern, at).next().is_none();
    if !is_possible {
        return None;
    }
    let (before, shared) = (pattern.clone(), RefCell::new(planner));
    let is_own = |list: &Expr| matches!(Elements::of(list, &before), Some(Elements::Relationships { edges }) if edges == [at]);
    let is_last = |expr: &Expr| match (expr, expr.call_of(Intrinsic::Last)) {
        (_, Some([list])) => is_own(list),
        (Expr::Subscript(list, index), _) if is_own(list) => {
            Sum::of(index, &mut shared.borrow_mut()).and_then(|it| it.as_constant()) == Some(-1)
        }
        _ => false,
    };
    if telling.iter().any(|slot| later.iter().any(|it| reads_otherwise(it, slot, &is_last))) {
        return None;
    }
    let [_, hop, _] = split_off_hop(pattern, at, before.edges[at].right, &mut shared.borrow_mut())?;
    for clause in later {
        clause.for_each_expr_mut(&mut |expr| {
            replace(expr, &mut |part| is_last(part).then_some(Expr::Variable(hop)));
        });
    }
    Some(())
}
