//! A count of paths that is only compared with zero needs one path, and not their number.
//!
//! ```text
//! MATCH (a)-[*]->(b) RETURN count(*) > 0       =>    MATCH (a)-[*]->(b) WITH * LIMIT 1 RETURN ..
//! MATCH (a)-[*]->(b) RETURN b, count(*) > 0    =>    RETURN b, count(DISTINCT true) > 0
//! ```

use std::cell::RefCell;

use super::collect_as_set::follows_repeats;
use super::count_subqueries::compared_with_zero;
use super::expressions::{integer, reads_otherwise};
use super::{Context, LOOKAHEAD, Rule};
use crate::query::ir::{Aggregate, AggregateFunction, Clause, Expr, Slot};
use crate::value::Value;

pub struct CountAsTest;

impl Rule for CountAsTest {
    fn name(&self) -> &'static str {
        "count_as_test"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let is_due = |clauses: &[Clause], at: usize| {
            matches!(clauses[at], Clause::Aggregate { .. }) && follows_repeats(&clauses[..at])
        };
        if !(0..clauses.len()).any(|at| is_due(clauses, at)) {
            return;
        }
        let required = context.after.after_each(clauses);
        let planner = RefCell::new(&mut *context.planner);
        let mut limits = Vec::new();
        for at in 0..clauses.len() {
            let end = clauses.len().min(at + 1 + LOOKAHEAD);
            let is_due = is_due(clauses, at);
            let [Clause::Aggregate { keys, aggregates }, later @ ..] = &mut clauses[at..end] else {
                continue;
            };
            let needs_one_row = |(slot, aggregate): &(Slot, Aggregate)| {
                let is_count = |side: &Expr| side.as_variable() == Some(*slot);
                let is_test = |expr: &Expr| {
                    compared_with_zero(expr, &is_count, &mut planner.borrow_mut()).is_some()
                };
                aggregate.function == AggregateFunction::Count
                    && !required[end - 1].slots.contains(*slot)
                    && !later.iter().any(|clause| reads_otherwise(clause, *slot, &is_test))
            };
            let is_possible = |it: &(Slot, Aggregate)| it.1.ignores_repeats() || needs_one_row(it);
            if !is_due || aggregates.len() > LOOKAHEAD || !aggregates.iter().all(is_possible) {
                continue;
            }
            if let ([], [(_, Aggregate { argument: None, .. })]) = (&keys[..], &aggregates[..]) {
                limits.push(at);
                continue;
            }
            for (_, aggregate) in aggregates.iter_mut().filter(|(_, it)| !it.ignores_repeats()) {
                aggregate.argument.get_or_insert(Expr::Literal(Value::Bool(true)));
                aggregate.distinct = true;
            }
        }
        for at in limits.into_iter().rev() {
            clauses.insert(at, Clause::Limit(integer(1)));
        }
    }
}
