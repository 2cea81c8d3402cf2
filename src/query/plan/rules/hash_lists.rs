//! A loop that looks for a key in a list which many rows share goes over a hash table's candidates.
//!
//! ```text
//! MATCH (m) RETURN [row IN $rows WHERE row.no = m.no][0]
//! UNWIND all AS x UNWIND all AS y WITH * WHERE y.parent = x.no
//! ```
//!
//! The loop and its test stay, so the table only has to leave out nothing that could pass.

use super::expressions::{call, integer, take};
use super::remember_invariants::{Place, for_each_place};
use super::{Context, Rule};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Clause, Comparison, Expr, Quantifier, Slot};
use crate::query::plan::Planner;
use crate::query::with_stack;
use crate::value::Value;

/// A shorter list is quicker to go through. A debug build lowers this, so that tests cross it.
const MIN_HASHED: i64 = if cfg!(debug_assertions) { 2 } else { 32 };

pub struct HashLists;

impl Rule for HashLists {
    fn name(&self) -> &'static str {
        "hash_lists"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let planner = &mut *context.planner;
        for_each_place(clauses, context.input, |clauses, place| match clauses {
            [Clause::Unwind { list, element }, Clause::Filter(test), ..] => {
                // UNWIND takes what is no list for a list of one.
                if planner.kinds.is_list(list) {
                    narrow(list, *element, test, place, planner);
                }
            }
            [clause, ..] => clause.for_each_expr_mut(&mut |expr| narrow_in(expr, place, planner)),
            [] => {}
        });
    }
}

fn narrow_in(expr: &mut Expr, place: Place, planner: &mut Planner) {
    let (element, list, body) = match expr {
        // The variables of most of these change in ways that are not followed here.
        Expr::Once(..) | Expr::Let { .. } | Expr::Iterate { .. } | Expr::Reduce { .. } => return,
        Expr::Comprehension { element, list, filter, map } => {
            if let Some(test) = filter {
                narrow(list, *element, test, place, planner);
            }
            (*element, list, [filter.as_mut(), map.as_mut()])
        }
        Expr::Quantified { quantifier, element, list, test } => {
            if *quantifier != Quantifier::All {
                narrow(list, *element, test, place, planner);
            }
            (*element, list, [Some(test), None])
        }
        _ => {
            return expr.for_each_operand_mut(&mut |operand| {
                with_stack(|| narrow_in(operand, place, planner))
            });
        }
    };
    with_stack(|| narrow_in(list, place, planner));
    let own = [element].into_iter().collect();
    for part in body.into_iter().flatten() {
        with_stack(|| narrow_in(part, Place::inside_loop(&own), planner));
    }
}

fn narrow(list: &mut Expr, element: Slot, test: &Expr, place: Place, planner: &mut Planner) {
    let is_given = match list {
        Expr::Parameter(_) => true,
        Expr::Once(_, inner) if matches!(&**inner, Expr::List(items) if items.len() < MIN_HASHED as usize) => {
            false
        }
        Expr::Variable(_) | Expr::Once(..) => planner.kinds.is_list(list),
        _ => false,
    };
    let reads = list.reads();
    if !is_given || !place.repeats_with_same(&reads) || test.is_volatile() {
        return;
    }
    let mut terms = Vec::new();
    test.clone().split_into(&mut terms);
    // The loop evaluates its first term for certain, so only a later one could fail anew.
    let found = terms.iter().enumerate().find_map(|(at, term)| {
        let (name, value) = sought_key(term, element)?;
        (at == 0 || planner.kinds.is_safe_value(value)).then_some((name, value.clone()))
    });
    let Some((name, value)) = found else { return };
    let whole = take(list);
    let mut table = call(Intrinsic::HashByKey, [whole.clone()].into_iter().chain(name).collect());
    planner.remember(&mut table, &reads);
    let size = call(Intrinsic::Size, vec![whole.clone()]);
    let is_long =
        Expr::Compare(Comparison::GreaterOrEqual, size.into(), integer(MIN_HASHED).into());
    let candidates = call(Intrinsic::ElementsWithKey, vec![whole.clone(), table, value]);
    *list =
        Expr::Case { subject: None, arms: vec![(is_long, candidates)], otherwise: whole.into() };
}

/// The list that a loop went over before this rule.
pub fn whole_list(list: &Expr) -> &Expr {
    match list {
        Expr::Case { arms, otherwise, .. }
            if let [(_, candidates)] = &arms[..]
                && candidates.call_of(Intrinsic::ElementsWithKey).is_some() =>
        {
            otherwise
        }
        _ => list,
    }
}

/// If the test equates the element, or a property of it, with a value that changes from row to row: the
/// property's name and that value.
fn sought_key(test: &Expr, element: Slot) -> Option<(Option<Expr>, &Expr)> {
    let Expr::Compare(Comparison::Equal, left, right) = test else { return None };
    [(left, right), (right, left)].into_iter().find_map(|(key, value)| {
        let (base, name) = match &**key {
            Expr::Property(base, name) => {
                (&**base, Some(Expr::Literal(Value::String(name.clone()))))
            }
            other => (other, None),
        };
        let reads = value.reads();
        let has_subquery = value.contains(&|part| matches!(part, Expr::Subquery(..)));
        let fits = base.as_variable() == Some(element)
            && !reads.is_empty()
            && !reads.contains(element)
            && !has_subquery;
        fits.then_some((name, &**value))
    })
}
