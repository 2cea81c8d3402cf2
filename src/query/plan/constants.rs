//! Marks the parts of expressions that are the same for every row, such as `vecf32($p)`, to be
//! computed once.

use super::{PlanGuard, Planner};
use crate::query::ir::{Clause, Expr};
use crate::query::with_stack;

/// Each use of a plan evaluates this many at most, to check that they still have a value.
const MAX_TRIED: usize = 16;

impl Planner<'_> {
    /// Finds out which constants in and before conditions have a value. One that fails, as `6 / $d`
    /// may, loses its mark, so that the rules keep it behind the clauses that guard it.
    pub(super) fn try_constants(&mut self, clauses: &mut [Clause]) {
        let has_tests =
            |clause: &Clause| matches!(clause, Clause::Match { .. } | Clause::Filter(_));
        let Some(last) = clauses.iter().rposition(has_tests) else { return };
        for clause in &mut clauses[..=last] {
            if has_tests(clause) || matches!(clause, Clause::Project(_)) {
                clause.for_each_expr_mut(&mut |expr| self.try_constants_in(expr));
            }
        }
    }

    fn try_constants_in(&mut self, expr: &mut Expr) {
        let Expr::Once(number, inner) = expr else {
            return expr.for_each_operand_mut(&mut |it| with_stack(|| self.try_constants_in(it)));
        };
        let tried = self.plan.guards.iter().filter(|it| matches!(it, PlanGuard::HasValue(..)));
        let is_known =
            self.kinds.sound_constants.contains(number) || self.kinds.is_safe_value(inner);
        if is_known || tried.count() >= MAX_TRIED {
            return;
        }
        let has_value = (self.arguments.has_value)(inner);
        self.plan.guards.push(PlanGuard::HasValue((**inner).clone(), has_value));
        match has_value {
            Some(true) => self.kinds.sound_constants.push(*number),
            Some(false) => *expr = std::mem::replace(inner, Expr::NULL),
            None => {}
        }
    }

    /// Subqueries are left until they are planned.
    pub(super) fn mark_constants(&mut self, expr: &mut Expr) {
        if self.mark_inside(expr) {
            self.mark_as_constant(expr);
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
                self.mark_as_constant(operand);
            }
        });
        false
    }

    pub(super) fn mark_as_constant(&mut self, expr: &mut Expr) {
        if !matches!(expr, Expr::Literal(_) | Expr::Parameter(_) | Expr::Once(..)) {
            let mut inner = std::mem::replace(expr, Expr::NULL);
            unmark(&mut inner);
            *expr = Expr::Once(self.plan.constant_count, Box::new(inner));
            self.plan.constant_count += 1;
        }
    }
}

/// A rule may build a constant from marked ones. Planning evaluates it with no table of their values.
fn unmark(expr: &mut Expr) {
    match expr {
        Expr::Once(_, inner) => *expr = std::mem::replace(inner, Expr::NULL),
        _ => expr.for_each_operand_mut(&mut |operand| with_stack(|| unmark(operand))),
    }
}
