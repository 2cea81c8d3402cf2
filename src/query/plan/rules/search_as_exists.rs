//! A search through the list that a pattern gives is a test of that pattern, which a plan can start from.
//!
//! ```text
//! WHERE 'red' IN [(a)-->(t) | t.name]               =>    WHERE EXISTS { (a)-->(t) WHERE t.name = 'red' }
//! WHERE any(x IN [(a)-->(t) | t] WHERE x.no = 7)    =>    WHERE EXISTS { (a)-->(t) WHERE t.no = 7 }
//! ```
//!
//! `head([..]) = 'red'` gets such a test beside it.

use super::expressions::{
    can_substitute, equality, exists, is_trivial, rewrite_conjuncts, substitute,
};
use super::{Context, Rule};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Clause, Comparison, Expr, Pattern, Quantifier, SlotSet, SubqueryKind};
use crate::query::plan::fallible::{has_subquery, may_fail};
use crate::query::plan::required::is_constant;

pub struct SearchAsExists;

impl Rule for SearchAsExists {
    fn name(&self) -> &'static str {
        "search_as_exists"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, _: &mut Context) {
        rewrite_conjuncts(clauses, &mut |test| {
            if let Some(search) = as_exists(test) {
                *test = search;
            }
            implied_by_an_element(test)
        });
    }
}

fn as_exists(test: &Expr) -> Option<Expr> {
    match test {
        // A value of the row is better looked up in a list that several rows share.
        Expr::In(wanted, list) if is_constant(wanted) => has_element(list, wanted),
        Expr::Quantified { quantifier: Quantifier::Any, element, list, test } => {
            let (pattern, value) = comprehension(list)?;
            let own = SlotSet::from_iter([*element]);
            if !test.reads().is_subset(&own) || !can_substitute(test, &own) || !is_trivial(value) {
                return None;
            }
            let mut test = (**test).clone();
            substitute(&mut test, &[(*element, value.clone())]);
            exists_where(pattern, test)
        }
        _ => None,
    }
}

fn implied_by_an_element(test: &Expr) -> Option<Expr> {
    let Expr::Compare(Comparison::Equal, element, wanted) = test else { return None };
    let list = match &**element {
        Expr::Subscript(list, _) => list,
        _ => element.call_of(Intrinsic::Head)?.first()?,
    };
    let (pattern, value) = comprehension(list)?;
    // The list stays, so subqueries within it would double at each level of nesting.
    let is_flat = !has_subquery(value) && !pattern.tests().any(has_subquery);
    if is_flat && is_constant(wanted) { has_element(list, wanted) } else { None }
}

fn has_element(list: &Expr, wanted: &Expr) -> Option<Expr> {
    let (pattern, value) = comprehension(list)?;
    exists_where(pattern, equality(value.clone(), wanted.clone()))
}

/// The two parts of `[pattern | value]`.
fn comprehension(list: &Expr) -> Option<(&Pattern, &Expr)> {
    let Expr::Subquery(SubqueryKind::Collect, query) = list else { return None };
    let [branch] = &query.branches[..] else { return None };
    let [Clause::Match { pattern, optional: false }, Clause::Project(items)] = &branch.clauses[..]
    else {
        return None;
    };
    let [(slot, value)] = &items[..] else { return None };
    (branch.outputs == [*slot] && !list.is_volatile()).then_some((pattern, value))
}

/// `None` if the test may fail, since it now meets rows that the pattern would have dropped.
fn exists_where(pattern: &Pattern, test: Expr) -> Option<Expr> {
    // Any other variable may hold a value that has no properties.
    let hops = pattern.edges.iter().filter(|edge| edge.hops.is_none()).map(|edge| edge.slot);
    let entities: SlotSet = pattern.nodes.iter().map(|node| node.slot).chain(hops).collect();
    if may_fail(&test) || test.is_volatile() || !test.reads().is_subset(&entities) {
        return None;
    }
    // A shortest path is chosen among those that pass the WHERE.
    if pattern.edges.iter().any(|edge| edge.is_selective()) {
        return None;
    }
    let mut pattern = pattern.clone();
    pattern.predicates.push(test);
    Some(exists(pattern))
}
