//! A test against a few values of the row is an OR, each of whose terms can be sought.
//!
//! ```text
//! k IN [a.no, b.no]                  =>    k = a.no OR k = b.no
//! any(x IN [a, b] WHERE x.no = k)    =>    a.no = k OR b.no = k
//! ```

use super::expressions::{can_substitute, rewrite_all, substitute};
use super::{Context, Rule};
use crate::query::ir::{Clause, Comparison, Expr, Quantifier, SlotSet};
use crate::query::plan::fallible::Kinds;

const MAX_TERMS: usize = 6;

pub struct InAsOr;

impl Rule for InAsOr {
    fn name(&self) -> &'static str {
        "in_as_or"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let kinds = &context.planner.kinds;
        rewrite_all(clauses, &mut |expr| {
            if let Some(terms) = terms_of(expr, kinds) {
                *expr = Expr::Or(terms);
            }
        });
    }
}

fn terms_of(expr: &Expr, kinds: &Kinds) -> Option<Vec<Expr>> {
    let (Expr::In(_, list) | Expr::Quantified { list, .. }) = expr else { return None };
    let Expr::List(items) = &**list else { return None };
    if !(2..=MAX_TERMS).contains(&items.len()) {
        return None;
    }
    let terms: Vec<Expr> = match expr {
        Expr::In(value, _) if items.iter().all(|item| matches!(item, Expr::Property(..))) => {
            let equals =
                |item: &Expr| Expr::Compare(Comparison::Equal, item.clone().into(), value.clone());
            items.iter().map(equals).collect()
        }
        Expr::Quantified { quantifier: Quantifier::Any, element, test, .. }
            if items.iter().all(|item| item.as_variable().is_some())
                && matches!(**test, Expr::Compare(..))
                && can_substitute(test, &SlotSet::from_iter([*element])) =>
        {
            let of_item = |item: &Expr| {
                let mut term = (**test).clone();
                substitute(&mut term, &[(*element, item.clone())]);
                term
            };
            items.iter().map(of_item).collect()
        }
        _ => return None,
    };
    terms.iter().all(|term| kinds.is_safe_test(term)).then_some(terms)
}
