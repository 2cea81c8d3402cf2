//! What several rules do with expressions.

use crate::query::functions::{self, Callee, Intrinsic};
use crate::query::ir::{
    Branch, Clause, Comparison, Expr, Pattern, Query, Slot, SlotSet, SubqueryKind,
};
use crate::query::plan::Planner;
use crate::query::with_stack;
use crate::value::Value;

/// Visits every part of the clauses' expressions, operands first. Subqueries are not entered.
pub fn rewrite_all(clauses: &mut [Clause], rewrite: &mut dyn FnMut(&mut Expr)) {
    for clause in clauses {
        clause.for_each_expr_mut(&mut |expr| rewrite_parts(expr, rewrite));
    }
}

/// The same for one expression.
pub fn rewrite_parts(expr: &mut Expr, rewrite: &mut dyn FnMut(&mut Expr)) {
    if !matches!(expr, Expr::Once(..)) {
        expr.for_each_operand_mut(&mut |operand| with_stack(|| rewrite_parts(operand, rewrite)));
        rewrite(expr);
    }
}

/// Visits the terms of the AND that each filter and each pattern's WHERE is, for which null is as
/// good as false. `rewrite` may give a further term, which is put first.
pub fn rewrite_conjuncts(
    clauses: &mut [Clause],
    rewrite: &mut dyn FnMut(&mut Expr) -> Option<Expr>,
) {
    fn visit(test: &mut Expr, rewrite: &mut dyn FnMut(&mut Expr) -> Option<Expr>) {
        if let Expr::And(terms) = test {
            terms.iter_mut().for_each(|term| with_stack(|| visit(term, rewrite)));
        } else if let Some(further) = rewrite(test) {
            *test = Expr::And(vec![further, take(test)]);
        }
    }
    for clause in clauses {
        match clause {
            Clause::Filter(test) => visit(test, rewrite),
            Clause::Match { pattern, .. } => {
                pattern.predicates.iter_mut().for_each(|test| visit(test, rewrite));
            }
            _ => {}
        }
    }
}

pub fn equality(left: Expr, right: Expr) -> Expr {
    Expr::Compare(Comparison::Equal, left.into(), right.into())
}

pub fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::NULL)
}

pub fn call(intrinsic: Intrinsic, arguments: Vec<Expr>) -> Expr {
    let function = functions::all().find(|function| function.intrinsic == Some(intrinsic));
    Expr::Call(Callee::BuiltIn(function.expect("each intrinsic is a function")), arguments)
}

pub fn exists(pattern: Pattern) -> Expr {
    let branch =
        Branch { clauses: vec![Clause::Match { pattern, optional: false }], outputs: Vec::new() };
    let query = Query { branches: vec![branch], distinct: false, outputs: Vec::new() };
    Expr::Subquery(SubqueryKind::Exists, query.into())
}

pub fn integer(int: i64) -> Expr {
    Expr::Literal(Value::Int(int))
}

/// Whether the text has this integer here. If so, the plan is used again only for texts that do.
pub fn is_written_as(expr: &Expr, int: i64, planner: &mut Planner) -> bool {
    is_literal_that(expr, planner, |value| matches!(value, Value::Int(own) if *own == int))
}

/// The same for any test of the literal's value.
pub fn is_literal_that(expr: &Expr, planner: &mut Planner, test: impl Fn(&Value) -> bool) -> bool {
    let lifted = match *expr {
        Expr::Literal(_) => None,
        Expr::Parameter(at) if (planner.arguments.is_literal)(at) => Some(at),
        _ => return false,
    };
    let passes = (planner.arguments.constant)(expr).is_some_and(|value| test(&value));
    passes && lifted.is_none_or(|at| planner.build_in(at))
}

/// The value of a literal or a parameter, if it is a count. The plan is then used for no other.
pub fn written_count(expr: &Expr, planner: &mut Planner) -> Option<u32> {
    let parameter = match *expr {
        Expr::Literal(_) => None,
        Expr::Parameter(at) => Some(at),
        _ => return None,
    };
    let Value::Int(int) = (planner.arguments.constant)(expr)? else { return None };
    u32::try_from(int).ok().filter(|_| parameter.is_none_or(|at| planner.build_in(at)))
}

/// Whether it is no dearer to evaluate again than to keep, and no larger than a few words.
pub fn is_trivial(value: &Expr) -> bool {
    use Intrinsic::{Id, Labels, Length, Nodes, Relationships, Size, Type};
    match value {
        Expr::Literal(_) | Expr::Parameter(_) | Expr::Variable(_) => true,
        Expr::Property(base, _) => base.as_variable().is_some(),
        Expr::Call(function, arguments) => {
            matches!(
                function.intrinsic,
                Some(Id | Labels | Length | Nodes | Relationships | Size | Type)
            ) && arguments[0].as_variable().is_some()
        }
        _ => false,
    }
}

/// Whether [`substitute`] can take all of some slots out of the expression. It cannot reach into a
/// subquery or a path.
pub fn can_substitute(expr: &Expr, slots: &SlotSet) -> bool {
    !expr.contains(&|part| {
        matches!(part, Expr::Subquery(..) | Expr::Path { .. }) && part.reads().intersects(slots)
    })
}

/// Puts their definitions in the place of some slots. A definition may read those before it.
pub fn substitute(expr: &mut Expr, definitions: &[(Slot, Expr)]) {
    let Some(slot) = expr.as_variable() else {
        return expr
            .for_each_operand_mut(&mut |operand| with_stack(|| substitute(operand, definitions)));
    };
    if let Some(at) = definitions.iter().position(|(defined, _)| *defined == slot) {
        *expr = definitions[at].1.clone();
        substitute(expr, &definitions[..at]);
    }
}

/// Whether the clause reads the slot other than in the parts that `is_allowed`.
pub fn reads_otherwise(clause: &Clause, slot: Slot, is_allowed: &dyn Fn(&Expr) -> bool) -> bool {
    match clause {
        Clause::Project(_) | Clause::Filter(_) | Clause::Sort(_) | Clause::Aggregate { .. } => {}
        Clause::Match { pattern, .. } => {
            let nodes = pattern.nodes.iter().map(|node| node.slot);
            if nodes.chain(pattern.edges.iter().map(|edge| edge.slot)).any(|own| own == slot) {
                return true;
            }
        }
        _ => return clause.reads().contains(slot),
    }
    let mut found = false;
    clause.for_each_expr(&mut |expr| found = found || is_read_otherwise(expr, slot, is_allowed));
    found
}

pub fn is_read_otherwise(expr: &Expr, slot: Slot, is_allowed: &dyn Fn(&Expr) -> bool) -> bool {
    match expr {
        _ if is_allowed(expr) => false,
        Expr::Variable(_) | Expr::Path { .. } | Expr::Subquery(..) => expr.reads().contains(slot),
        _ => {
            let mut found = false;
            expr.for_each_operand(&mut |operand| {
                found = found || with_stack(|| is_read_otherwise(operand, slot, is_allowed))
            });
            found
        }
    }
}
