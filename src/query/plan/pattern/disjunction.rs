//! Matches a pattern once for each term of an OR over several variables, so that each can be sought.
//!
//! ```text
//! MATCH (a)-->(b) WHERE a.no = k OR b.no = k    =>    the matches with a.no = k,
//!                                                     and those with b.no = k and not a.no = k
//! ```

use super::{Depth, Problem, Solution};
use crate::query::QueryError;
use crate::query::ir::{Expr, Pattern};
use crate::query::plan::facts::{Fact, Stream};
use crate::query::plan::rules::Technique;
use crate::query::plan::{Apply, Operator, Planner, Step};
use crate::value::Value;

const MAX_TERMS: usize = 6;
/// Each branch runs for one input row at a time.
const RUN_COST: f64 = 100.0;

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
        matches!(test, Expr::Or(terms) if terms.len() <= MAX_TERMS)
            && test.reads().intersection(&defined).iter().count() > 1
            && planner.kinds.is_safe_test(test)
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
    let apply = Apply { steps, optional: false, outputs, imports: Vec::new(), remembers: false };
    Ok(Some(vec![planner.step(Operator::Apply(apply), rows)]))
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
