//! Paths that are collected only to be unwound go straight on, where the other rules can see them.
//!
//! ```text
//! MATCH p = (a)-[*]->() WITH collect(p) AS all UNWIND all AS one    =>    MATCH p = .. WITH p AS one
//! ```

use super::usage::has_paths;
use crate::query::ir::{AggregateFunction, Clause, Expr, Slot};
use crate::query::plan::rules::{Context, Rule};

pub struct UnwindCollected;

impl Rule for UnwindCollected {
    fn name(&self) -> &'static str {
        "unwind_collected"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let mut windows = clauses.windows(3).enumerate();
        let Some((at, (list, item))) =
            windows.find_map(|(at, three)| Some((at, round_trip(three)?)))
        else {
            return;
        };
        if !context.after.after_each(clauses)[at + 2].slots.contains(list) {
            clauses.splice(at + 1..at + 3, [Clause::Project(vec![item])]);
        }
    }
}

/// The collected list, and the definition of what is unwound from it.
fn round_trip(clauses: &[Clause]) -> Option<(Slot, (Slot, Expr))> {
    let [
        Clause::Match { pattern, optional: false },
        Clause::Aggregate { keys, aggregates },
        Clause::Unwind { list, element },
    ] = clauses
    else {
        return None;
    };
    let [(collected, aggregate)] = &aggregates[..] else { return None };
    // What a plain MATCH defines is never null, so `collect` drops no row.
    let item = aggregate.argument.as_ref()?.as_variable()?;
    let fits = has_paths(pattern)
        && keys.is_empty()
        && aggregate.function == AggregateFunction::Collect
        && !aggregate.distinct
        && list.as_variable() == Some(*collected)
        && pattern.defines().contains(item);
    fits.then_some((*collected, (*element, Expr::Variable(item))))
}
