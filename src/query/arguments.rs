//! Lets the planner evaluate what does not depend on a query's rows, within small limits.

use super::exec::{Reader, Run};
use super::ir::Expr;
use super::plan::{Arguments, Plan, Source};
use super::{Options, QueryError, with_stack};
use crate::budget::{Budget, Limits};
use crate::graph::Graph;
use crate::value::{Text, Value};

/// The run evaluates a constant again, so a costly one is left unknown here.
const CONSTANT_WORK: u64 = 4096;
/// Likewise for a test on a sample.
const SAMPLE_WORK: u64 = 16_384;
const CONSTANT_BYTES: usize = 1 << 20;

/// Where the value of one of a plan's parameters comes from.
pub enum Input {
    Named(Text),
    /// A position among the text's literals.
    Literal(usize),
}

pub fn with_arguments<T>(
    inputs: &[Input],
    values: &[Value],
    graph: &Graph,
    budget: &Budget,
    body: impl FnOnce(Arguments) -> T,
) -> T {
    let constant = |expr: &Expr| match expr {
        Expr::Literal(value) => Some(value.clone()),
        Expr::Parameter(position) => Some(values[*position].clone()),
        Expr::Once(_, inner) => {
            briefly(values, graph, budget, CONSTANT_WORK, |it| it.constant(inner)).ok()
        }
        _ => None,
    };
    let passing = |test: &Expr, source: &Source, ids: &[u32]| {
        briefly(values, graph, budget, SAMPLE_WORK, |it| it.passing_entities(test, source, ids))
            .ok()
    };
    let has_value = |constant: &Expr| match briefly(values, graph, budget, CONSTANT_WORK, |it| {
        it.constant(constant)
    }) {
        Err(QueryError::Interrupted(_)) => None,
        outcome => Some(outcome.is_ok()),
    };
    let is_literal = |position: usize| matches!(inputs[position], Input::Literal(_));
    body(Arguments {
        constant: &constant,
        has_value: &has_value,
        passing: &passing,
        is_literal: &is_literal,
        unchanging: None,
    })
}

/// It is interrupted if it takes more than `work`.
fn briefly<T>(
    values: &[Value],
    graph: &Graph,
    budget: &Budget,
    work: u64,
    evaluate: impl FnOnce(&Reader) -> Result<T, QueryError>,
) -> Result<T, QueryError> {
    let (plan, options) = (Plan::empty(), Options::default());
    let limits =
        Limits { work: Some(work), memory_bytes: Some(CONSTANT_BYTES), ..Limits::default() };
    let own = budget.nested(limits)?;
    let run = Run::new(&plan, values, &options, &own);
    with_stack(|| evaluate(&Reader::new(&run, graph)))
}
