//! A collected list of which only the size is read is a count, which needs no rows.
//!
//! ```text
//! WITH a, collect(b) AS all RETURN a, size(all)    =>    WITH a, count(b) AS all RETURN a, all
//! ```

use super::expressions::{reads_otherwise, rewrite_all};
use super::{Context, LOOKAHEAD, Rule};
use crate::query::functions::Intrinsic;
use crate::query::ir::{AggregateFunction, Clause, Expr};

pub struct CountCollected;

impl Rule for CountCollected {
    fn name(&self) -> &'static str {
        "count_collected"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let required = context.after.after_each(clauses);
        for at in 0..clauses.len() {
            let end = clauses.len().min(at + 1 + LOOKAHEAD);
            let [Clause::Aggregate { aggregates, .. }, later @ ..] = &mut clauses[at..end] else {
                continue;
            };
            let lists =
                aggregates.iter_mut().filter(|(_, it)| it.function == AggregateFunction::Collect);
            for (slot, aggregate) in lists.take(LOOKAHEAD) {
                let is_size = |expr: &Expr| matches!(expr.call_of(Intrinsic::Size), Some([list]) if list.as_variable() == Some(*slot));
                if required[end - 1].slots.contains(*slot)
                    || later.iter().any(|it| reads_otherwise(it, *slot, &is_size))
                {
                    continue;
                }
                aggregate.function = AggregateFunction::Count;
                rewrite_all(later, &mut |expr| {
                    if is_size(expr) {
                        *expr = Expr::Variable(*slot);
                    }
                });
            }
        }
    }
}
