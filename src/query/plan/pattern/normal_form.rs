//! Rewrites a pattern into the forms that the search has a case for.

use crate::query::ir::{Comparison, Expr, Pattern};
use crate::query::plan::{PlanGuard, Planner};
use crate::value::Value;

/// Splits the predicates into their conjuncts, and spells out what the search has no case for.
pub fn normalized(mut pattern: Pattern, planner: &mut Planner) -> Pattern {
    for test in std::mem::take(&mut pattern.predicates) {
        test.split_into(&mut pattern.predicates);
    }
    // A list of relationships that is given already is compared with those that are found.
    for edge in pattern.edges.iter_mut().filter(|edge| edge.bound && edge.hops.is_some()) {
        let given = std::mem::replace(&mut edge.slot, planner.fresh_slot());
        let [found, given] = [edge.slot, given].map(|slot| Box::new(Expr::Variable(slot)));
        pattern.predicates.push(Expr::Compare(Comparison::Equal, found, given));
        edge.bound = false;
    }
    pattern.for_each_expr_mut(&mut |test| name_properties(test, planner));
    pattern
}

/// Turns `n['key']` and `n[$key]` into `n.key`, which builds the key into the plan.
fn name_properties(expr: &mut Expr, planner: &mut Planner) {
    expr.for_each_operand_mut(&mut |operand| name_properties(operand, planner));
    let Expr::Subscript(base, index) = expr else { return };
    let is_entity = base.as_variable().is_some_and(|slot| planner.kinds.holds_entity(slot));
    if !is_entity || !matches!(**index, Expr::Literal(_) | Expr::Parameter(_)) {
        return;
    }
    let Some(Value::String(key)) = (planner.arguments.constant)(index) else { return };
    match **index {
        Expr::Parameter(at) if (planner.arguments.is_literal)(at) => planner.plan.built_in.push(at),
        Expr::Parameter(at) => {
            let is_pinned =
                |guard: &PlanGuard| matches!(guard, PlanGuard::Exactly(own, _) if *own == at);
            if !planner.plan.guards.iter().any(is_pinned) {
                planner.plan.guards.push(PlanGuard::Exactly(at, key.clone()));
            }
        }
        _ => {}
    }
    *expr = Expr::Property(base.clone(), key);
}
