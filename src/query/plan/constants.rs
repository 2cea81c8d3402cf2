//! Marks the parts of expressions that are the same for every row, such as `vecf32($p)`, to be
//! computed once.

use super::Planner;
use crate::query::ir::Expr;
use crate::query::with_stack;

impl Planner<'_> {
    /// Subqueries are left until they are planned.
    pub(super) fn mark_constants(&mut self, expr: &mut Expr) {
        if self.mark_inside(expr) {
            self.mark(expr);
        }
    }

    /// Tells whether the expression is constant, and leaves it to the caller to mark it if so.
    fn mark_inside(&mut self, expr: &mut Expr) -> bool {
        let constant_by_itself = match expr {
            Expr::Once(..) => return true,
            Expr::Previous(..) => {
                self.plan.sequential = true;
                false
            }
            Expr::Variable(_) | Expr::Path { .. } | Expr::Subquery(..) | Expr::Subplan { .. } => {
                false
            }
            Expr::Call(function, _) => function.deterministic && !function.reads_graph,
            _ => true,
        };
        let mut operands = Vec::new();
        expr.for_each_operand_mut(&mut |operand| {
            operands.push(with_stack(|| self.mark_inside(operand)));
        });
        if constant_by_itself && operands.iter().all(|&constant| constant) {
            return true;
        }
        let mut operands = operands.into_iter();
        expr.for_each_operand_mut(&mut |operand| {
            if operands.next() == Some(true) {
                self.mark(operand);
            }
        });
        false
    }

    fn mark(&mut self, expr: &mut Expr) {
        if !matches!(expr, Expr::Literal(_) | Expr::Parameter(_) | Expr::Once(..)) {
            let inner = std::mem::replace(expr, Expr::NULL);
            *expr = Expr::Once(self.plan.constant_count, Box::new(inner));
            self.plan.constant_count += 1;
        }
    }
}
