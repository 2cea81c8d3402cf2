//! Asks of a subquery no more than is read of it, so that its pattern can be counted or cut short.
//!
//! ```text
//! size([(a)-->(b) | b])     =>    COUNT { (a)-->(b) }
//! COUNT { (a)-->(b) } > 0   =>    EXISTS { (a)-->(b) }
//! ```

use super::expressions::{is_written_as, rewrite_all, take};
use super::{Context, Rule};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Clause, Comparison, Expr, SubqueryKind};
use crate::query::plan::Planner;

pub struct CountSubqueries;

impl Rule for CountSubqueries {
    fn name(&self) -> &'static str {
        "count_subqueries"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        rewrite_all(clauses, &mut |expr| {
            count_instead_of_size(expr);
            test_instead_of_count(expr, context.planner);
        });
    }
}

fn count_instead_of_size(expr: &mut Expr) {
    if let Expr::Call(function, arguments) = expr
        && function.intrinsic == Some(Intrinsic::Size)
        && let [Expr::Subquery(kind @ SubqueryKind::Collect, _)] = &mut arguments[..]
    {
        *kind = SubqueryKind::Count;
        *expr = take(&mut arguments[0]);
    }
}

fn test_instead_of_count(expr: &mut Expr, planner: &mut Planner) {
    let is_count = |side: &Expr| matches!(side, Expr::Subquery(SubqueryKind::Count, _));
    let Some(wants_some) = compared_with_zero(expr, &is_count, planner) else { return };
    if let Expr::Compare(_, left, right) = expr
        && let Expr::Subquery(_, query) = take(if is_count(left) { left } else { right })
    {
        let exists = Expr::Subquery(SubqueryKind::Exists, query);
        *expr = if wants_some { exists } else { Expr::Not(exists.into()) };
    }
}

/// If the test asks only whether a count is zero: true if it wants some, and false if none.
pub fn compared_with_zero(
    test: &Expr,
    is_count: &dyn Fn(&Expr) -> bool,
    planner: &mut Planner,
) -> Option<bool> {
    let (comparison, bound) = match test {
        Expr::Compare(comparison, left, right) if is_count(left) => (*comparison, right),
        Expr::Compare(comparison, left, right) if is_count(right) => (comparison.flipped(), left),
        _ => return None,
    };
    let (least, wants_some) = match comparison {
        Comparison::Greater | Comparison::NotEqual => (0, true),
        Comparison::GreaterOrEqual => (1, true),
        Comparison::Equal | Comparison::LessOrEqual => (0, false),
        Comparison::Less => (1, false),
    };
    is_written_as(bound, least, planner).then_some(wants_some)
}
