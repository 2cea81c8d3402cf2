//! Gives each subquery in an expression a plan of its own.

use super::{Planner, Required, Semantics, Subplan, liveness};
use crate::query::ir::{Expr, Query, SubqueryKind};
use crate::query::{QueryError, with_stack};

impl Planner<'_> {
    pub(super) fn plan_subqueries(&mut self, expr: &mut Expr) -> Result<(), QueryError> {
        if let Expr::Subquery(..) = expr
            && let Expr::Subquery(kind, query) = std::mem::replace(expr, Expr::NULL)
        {
            *expr = self.plan_subquery(kind, *query)?;
        }
        let mut outcome = Ok(());
        expr.for_each_operand_mut(&mut |operand| {
            if outcome.is_ok() {
                outcome = with_stack(|| self.plan_subqueries(operand));
            }
        });
        outcome
    }

    fn plan_subquery(&mut self, kind: SubqueryKind, query: Query) -> Result<Expr, QueryError> {
        let volatile = query.is_volatile();
        let output = query.outputs.first().copied().filter(|_| kind == SubqueryKind::Collect);
        let semantics = match kind {
            SubqueryKind::Exists => Semantics::Set,
            SubqueryKind::Count => Semantics::Counts,
            SubqueryKind::Collect => Semantics::Rows,
        };
        let required =
            Required { limited: kind == SubqueryKind::Exists, ..Required::new(output, semantics) };
        let mut steps = self.plan_query(query, &required, false)?;
        let mut live = required.slots;
        liveness::mark(&mut steps, &mut live);
        self.plan.subplans.push(Subplan { steps, output });
        let plan = self.plan.subplans.len() - 1;
        Ok(Expr::Subplan { kind, plan, reads: live.iter().collect(), volatile })
    }
}
