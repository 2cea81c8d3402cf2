//! Where a variable of an OPTIONAL MATCH is only counted or tested for null, a flag stands in for it.
//! The pattern then need not produce it, and can be counted or cut short.
//!
//! ```text
//! OPTIONAL MATCH (a)-->(b) RETURN a, count(b)    =>    reads a degree, and counts the flag
//! ```

use super::expressions::{is_read_otherwise, reads_otherwise, rewrite_all};
use super::{Context, LOOKAHEAD, Rule};
use crate::query::ir::{Aggregate, AggregateFunction, Clause, Expr, Slot, SlotSet};
use crate::value::Value;

pub struct MarkOptionalMatches;

impl Rule for MarkOptionalMatches {
    fn name(&self) -> &'static str {
        "mark_optional_matches"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let required = context.after.after_each(clauses);
        for at in 0..clauses.len() {
            // The flag does not outlast an aggregation.
            let within = clauses[at..]
                .iter()
                .take(LOOKAHEAD)
                .position(|it| matches!(it, Clause::Aggregate { .. }));
            let end = within.map_or(clauses.len().min(at + LOOKAHEAD), |last| at + last + 1);
            let [Clause::Match { pattern, optional: true }, later @ ..] = &mut clauses[at..end]
            else {
                continue;
            };
            let mut read = pattern.defines().intersection(&required[at].slots);
            read.remove_all(&required[end - 1].slots);
            let candidates = read.iter().take(LOOKAHEAD);
            let flagged: SlotSet = candidates
                .filter(|&slot| later.iter().all(|it| asks_only_if_null(it, slot)))
                .collect();
            if flagged.is_empty() {
                continue;
            }
            let flag = context.planner.fresh_slot();
            pattern.paths.push((flag, Expr::Literal(Value::Bool(true))));
            rewrite_all(later, &mut |expr| {
                if expr.as_variable().is_some_and(|slot| flagged.contains(slot)) {
                    *expr = Expr::Variable(flag);
                }
            });
        }
    }
}

fn asks_only_if_null(clause: &Clause, slot: Slot) -> bool {
    let is_it = |expr: &Expr| expr.as_variable() == Some(slot);
    let is_null_test = |expr: &Expr| matches!(expr, Expr::IsNull(value) if is_it(value));
    let Clause::Aggregate { keys, aggregates } = clause else {
        return !reads_otherwise(clause, slot, &is_null_test);
    };
    let counts_it = |it: &Aggregate| {
        it.function == AggregateFunction::Count
            && !it.distinct
            && it.argument.as_ref().is_some_and(is_it)
    };
    let others = aggregates.iter().map(|(_, it)| it).filter(|it| !counts_it(it));
    let arguments = others.flat_map(Aggregate::operands);
    !arguments
        .chain(keys.iter().map(|key| &key.1))
        .any(|expr| is_read_otherwise(expr, slot, &is_null_test))
}
