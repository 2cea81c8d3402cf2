//! Rewrites a pattern into the forms that the search has a case for.

use super::name_tests;
use super::subject::identity_of;
use crate::query::ir::{Comparison, Expr, Pattern, SlotSet};
use crate::query::plan::Planner;
use crate::query::plan::rules::Technique;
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
    if planner.uses(Technique::ImpliedConditions) {
        let nodes: SlotSet = pattern.nodes.iter().map(|node| node.slot).collect();
        pattern.predicates.iter_mut().for_each(|test| compare_nodes(test, &nodes));
    }
    if planner.uses(Technique::NameTests) {
        name_tests::move_into_pattern(&mut pattern, planner);
    }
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
    if let Expr::Parameter(at) = **index
        && !planner.build_in(at)
    {
        return;
    }
    *expr = Expr::Property(base.clone(), key);
}

/// Turns `id(a) <> id(b)` into `a <> b`, for nodes.
fn compare_nodes(test: &mut Expr, nodes: &SlotSet) {
    if let Expr::Compare(Comparison::NotEqual, left, right) = test
        && let Some(((function, a), (other_function, b))) =
            identity_of(left).zip(identity_of(right))
        && function == other_function
        && nodes.contains(a)
        && nodes.contains(b)
    {
        **left = Expr::Variable(a);
        **right = Expr::Variable(b);
    }
}
