//! The upper bound that a choice among lengths implies.
//!
//! ```text
//! length(p) IN $lengths                       =>    length(p) <= the greatest of $lengths
//! length(p) = 2 OR length(p) = 4              =>    length(p) <= 4
//! $depth IS NULL OR length(p) <= $depth       =>    length(p) <= $depth, or no bound
//! ```

use super::shapes::Sum;
use crate::query::ir::{Comparison, Expr, SlotSet};
use crate::query::plan::Planner;
use crate::query::plan::fallible::may_fail_to_compute;
use crate::value::Value;

/// A test `length <= value` that is true wherever the predicate is. `lengths` are the slots that hold one.
pub fn implied_bound(predicate: &Expr, lengths: &SlotSet, planner: &mut Planner) -> Option<Expr> {
    let is_length = |side: &Expr| side.reads().intersects(lengths);
    let (length, values) = match predicate {
        Expr::In(length, list) if is_length(length) && !is_length(list) => {
            ((**length).clone(), (**list).clone())
        }
        Expr::Or(terms) if is_length(predicate) => {
            let (mut bounded, mut values) = (Vec::new(), Vec::new());
            for term in terms {
                if let Some((length, value)) = upper_bound(term, &is_length) {
                    bounded.push(length);
                    values.push(value);
                } else if planner.kinds.is_safe_test(term) && term.reads().is_empty() {
                    let arms = vec![(term.clone(), Expr::Literal(Value::Float(f64::INFINITY)))];
                    values.push(Expr::Case { subject: None, arms, otherwise: Expr::NULL.into() });
                } else {
                    return None;
                }
            }
            let sums: Vec<Sum> =
                bounded.iter().map(|it| Sum::of(it, planner)).collect::<Option<_>>()?;
            if sums.windows(2).any(|two| two[0] != two[1]) {
                return None;
            }
            (bounded.pop()?, Expr::List(values))
        }
        _ => return None,
    };
    // A search evaluates its bound before it has a match, and whichever term would have decided.
    if may_fail_to_compute(&values) || matches!(values, Expr::Property(..)) {
        return None;
    }
    let greatest = greatest_number(values, planner);
    Some(Expr::Compare(Comparison::LessOrEqual, length.into(), greatest.into()))
}

/// The length that one of the test's terms bounds, and the value that it cannot pass.
fn upper_bound(test: &Expr, is_length: &dyn Fn(&Expr) -> bool) -> Option<(Expr, Expr)> {
    let mut terms = Vec::new();
    test.clone().split_into(&mut terms);
    terms.into_iter().find_map(|term| {
        let Expr::Compare(comparison, left, right) = term else { return None };
        let (comparison, length, value) = match (is_length(&left), is_length(&right)) {
            (true, false) => (comparison, left, right),
            (false, true) => (comparison.flipped(), right, left),
            _ => return None,
        };
        let is_upper =
            matches!(comparison, Comparison::Less | Comparison::LessOrEqual | Comparison::Equal);
        is_upper.then_some((*length, *value))
    })
}

/// Minus infinity if the list has no number.
fn greatest_number(list: Expr, planner: &mut Planner) -> Expr {
    let [state, element] = [(); 2].map(|()| planner.fresh_slot());
    let [best, next] = [state, element].map(Expr::Variable);
    let is_greater = Expr::Compare(Comparison::Greater, next.clone().into(), best.clone().into());
    let step = Expr::Case { subject: None, arms: vec![(is_greater, next)], otherwise: best.into() };
    let initial = Expr::Literal(Value::Float(f64::NEG_INFINITY)).into();
    Expr::Reduce { state, initial, element, list: list.into(), step: step.into() }
}
