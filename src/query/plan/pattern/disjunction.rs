//! Matches a pattern once for each term of an OR, so that each can be sought or joined on.
//!
//! ```text
//! MATCH (a)-->(b) WHERE a.no = k OR b.no = k    =>    the matches with a.no = k,
//!                                                     and those with b.no = k and not a.no = k
//! ```

use super::{Depth, Problem, Solution};
use crate::query::QueryError;
use crate::query::ir::{Expr, Pattern, SlotSet};
use crate::query::plan::facts::{Fact, Stream};
use crate::query::plan::fallible::{has_subquery, may_divide_by_zero};
use crate::query::plan::rules::Technique;
use crate::query::plan::{Apply, Operator, Planner, Step};
use crate::value::Value;

const MAX_TERMS: usize = 6;
/// What each branch costs more for each input row.
const RUN_COST: f64 = 30.0;

/// `None` if there is no such OR, or splitting it does not pay.
pub fn plan(
    planner: &mut Planner,
    problem: &Problem,
    stream: &mut Stream,
) -> Result<Option<Vec<Step>>, QueryError> {
    let Problem { pattern, required, input, .. } = *problem;
    // A shortest path is chosen among all that pass the OR.
    let is_fixed = pattern.edges.iter().any(|edge| edge.is_selective())
        || pattern.tests().any(Expr::is_volatile);
    if is_fixed || !planner.uses(Technique::Disjunction) {
        return Ok(None);
    }
    let defined = pattern.defines();
    let splits = |test: &Expr| {
        let reads = test.reads();
        let joins_rows = !input.single && !reads.is_subset(&defined);
        let Expr::Or(terms) = test else { return false };
        terms.len() <= MAX_TERMS
            && reads.intersection(&defined).iter().count() + usize::from(joins_rows) > 1
            && (planner.kinds.is_safe_test(test)
                || terms.iter().all(|term| {
                    term.reads().intersects(&defined) && may_run_alone(term, &defined, planner)
                }))
    };
    let Some(at) = pattern.predicates.iter().position(splits) else { return Ok(None) };
    let Expr::Or(terms) = &pattern.predicates[at] else { return Ok(None) };
    let (mut branches, mut cost) = (Vec::new(), 0.0);
    for count in 1..=terms.len() {
        let branch = with_first_true_term(pattern, at, &terms[..count]);
        let solution =
            Solution::new(planner, branch, &[], required, input.for_each_row(), Depth::Shallow)?;
        cost += solution.cost() + input.rows * RUN_COST;
        if planner.tuning.distorted(2.0 * cost, 1) > problem.cost {
            return Ok(None);
        }
        branches.push(solution);
    }
    let (mut pipelines, mut rows) = (Vec::new(), 0.0);
    for branch in branches {
        let mut own = input;
        pipelines.push(branch.emit(planner, &mut own)?);
        rows += own.rows;
    }
    *stream = input.times(rows / input.rows);
    // The facts of the last branch hold of its own rows only.
    planner.facts.extend(defined.iter().map(|slot| (slot, Fact::default())));
    let steps = vec![planner.step(Operator::Union(pipelines), rows)];
    let outputs = Some(defined.iter().collect());
    Ok(Some(vec![planner.step(Operator::Apply(Apply::new(steps, outputs)), rows)]))
}

/// Whether a term may be tested without those before it. The key that a row looks for may be computed,
/// as it may in any seek, unless by a division that an earlier term might guard.
fn may_run_alone(term: &Expr, defined: &SlotSet, planner: &Planner) -> bool {
    let is_key = |side: &Expr| {
        !side.reads().intersects(defined) && !may_divide_by_zero(side) && !has_subquery(side)
    };
    let is_sought =
        |side: &Expr| side.reads().intersects(defined) && planner.kinds.is_safe_value(side);
    match term {
        _ if planner.kinds.is_safe_test(term) => true,
        Expr::And(parts) => parts.iter().all(|part| may_run_alone(part, defined, planner)),
        Expr::Compare(_, left, right) => {
            (is_sought(left) && is_key(right)) || (is_key(left) && is_sought(right))
        }
        _ => false,
    }
}

/// The pattern with the predicate at `at` replaced: the last of the terms is true, and no other.
fn with_first_true_term(pattern: &Pattern, at: usize, terms: &[Expr]) -> Pattern {
    let mut tests = Vec::new();
    let (last, earlier) = terms.split_last().expect("there is a term");
    last.clone().split_into(&mut tests);
    for term in earlier {
        let is_true = Expr::Coalesce(vec![term.clone(), Expr::Literal(Value::Bool(false))]);
        tests.push(Expr::Not(is_true.into()));
    }
    let mut branch = pattern.clone();
    branch.predicates.splice(at..=at, tests);
    branch
}
