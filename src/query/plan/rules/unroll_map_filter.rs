//! A map of the properties that a node must have gives a test for each key, which an index can serve.
//!
//! ```text
//! WHERE all(key IN keys($filter) WHERE n[key] = $filter[key])
//! WHERE ($filter.no IS NULL OR n.no = $filter.no) AND all(key IN keys($filter) ..)
//! ```
//!
//! The keys are those that the map has when the query is planned. The tests hold for any other too.

use super::expressions::{equality, rewrite_conjuncts};
use super::{Context, Rule};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Clause, Comparison, Expr, Quantifier};
use crate::query::plan::Planner;
use crate::value::Value;

const MAX_KEYS: usize = 8;

pub struct UnrollMapFilter;

impl Rule for UnrollMapFilter {
    fn name(&self) -> &'static str {
        "unroll_map_filter"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        rewrite_conjuncts(clauses, &mut |test| tests_of_keys(test, context.planner));
    }
}

fn tests_of_keys(test: &Expr, planner: &Planner) -> Option<Expr> {
    let Expr::Quantified { quantifier: Quantifier::All, element, list, test } = test else {
        return None;
    };
    let Expr::Compare(Comparison::Equal, left, right) = &**test else { return None };
    let [map @ Expr::Parameter(parameter)] = list.call_of(Intrinsic::Keys)? else { return None };
    let subscripted = |side: &Expr| match side {
        Expr::Subscript(base, key) if key.as_variable() == Some(*element) => Some((**base).clone()),
        _ => None,
    };
    let entity = match (subscripted(left)?, subscripted(right)?) {
        (Expr::Variable(entity), Expr::Parameter(other))
        | (Expr::Parameter(other), Expr::Variable(entity))
            if other == *parameter && planner.kinds.holds_entity(entity) =>
        {
            entity
        }
        _ => return None,
    };
    let Value::Map(given) = (planner.arguments.constant)(map)? else { return None };
    let tests = given.iter().take(MAX_KEYS).map(|(key, _)| {
        let wanted = Expr::Property(map.clone().into(), key.clone());
        let own = Expr::Property(Expr::Variable(entity).into(), key.clone());
        Expr::Or(vec![Expr::IsNull(wanted.clone().into()), equality(own, wanted)])
    });
    Expr::all_of(tests.collect())
}
