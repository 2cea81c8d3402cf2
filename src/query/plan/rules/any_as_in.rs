//! A quantifier that looks for an equal element is an `IN`, which can be hashed and sought by.
//!
//! ```text
//! any(k IN keys WHERE n.no = k)             =>    n.no IN keys
//! none(e IN early WHERE e.nick = n.nick)    =>    NOT n.nick IN [e IN early | e.nick]
//! ```

use super::expressions::{rewrite_all, take};
use super::{Context, Rule};
use crate::query::ir::{Clause, Comparison, Expr, Quantifier};
use crate::query::plan::fallible::Kinds;

pub struct AnyAsIn;

impl Rule for AnyAsIn {
    fn name(&self) -> &'static str {
        "any_as_in"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        rewrite_all(clauses, &mut |expr| rewrite(expr, &mut context.planner.kinds));
    }
}

fn rewrite(expr: &mut Expr, kinds: &mut Kinds) {
    let Expr::Quantified { quantifier, element, list, test } = expr else { return };
    let (is_negated, mut own, mut other) = match (*quantifier, &mut **test) {
        (Quantifier::Any, Expr::Compare(Comparison::Equal, left, right)) => (false, left, right),
        (Quantifier::None, Expr::Compare(Comparison::Equal, left, right))
        | (Quantifier::All, Expr::Compare(Comparison::NotEqual, left, right)) => {
            (true, left, right)
        }
        _ => return,
    };
    if other.reads().contains(*element) {
        std::mem::swap(&mut own, &mut other);
    }
    kinds.note_element(*element, list);
    // `IN` evaluates both sides even for an empty list, and does not stop at the first match. A list
    // that is made for each row is left, since the rules for paths look for those.
    let is_separable = own.reads().iter().eq([*element]) && !other.reads().contains(*element);
    let is_given = matches!(**list, Expr::Variable(_) | Expr::Parameter(_) | Expr::Once(..));
    if !is_separable || !is_given || !kinds.is_safe_value(own) || !kinds.is_safe_value(other) {
        return;
    }
    let (element, mut list) = (*element, take(list));
    if own.as_variable().is_none() {
        list = Expr::Comprehension {
            element,
            list: list.into(),
            filter: None,
            map: Some(take(own).into()),
        };
    }
    let membership = Expr::In(take(other).into(), list.into());
    *expr = if is_negated { Expr::Not(membership.into()) } else { membership };
}
