//! A plan, with what it takes to use it for another text of the same shape.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use grammar::ast::{LiteralValue, Prefix};
use grammar::{LiteralKind, LiteralToken};
use hashbrown::HashMap;
use smallvec::SmallVec;

use super::arguments::{Input, with_arguments};
use super::bind::{BindError, bind};
use super::functions::{Catalog, CatalogVersion};
use super::ir::{Body, Parameter};
use super::plan::{self, Arguments, Plan, Tuning, plan};
use super::{Dialect, QueryError, with_stack};
use crate::budget::Budget;
use crate::graph::Graph;
use crate::value::{Text, Value};

/// Parsing, binding and planning take up to about this much memory for each byte of text.
const MEMORY_PER_BYTE: usize = 200;
/// Plans for graphs smaller than this are all quick, so their size is no reason to plan again.
const SMALL_GRAPH: usize = 128;
/// With more parameters than this, they are found through a hash table.
const MAX_SEARCHED_PARAMETERS: usize = 16;

pub struct Compiled {
    pub plan: Plan,
    /// Present if the plan has assumptions.
    fallback: Option<Box<Fallback>>,
    pub columns: Arc<[Text]>,
    pub strict_error: Option<BindError>,
    pub dialect: Dialect,
    /// The `EXPLAIN` or `PROFILE` that the text starts with.
    pub prefix: Option<Prefix>,
    /// Where each of the plan's parameters comes from.
    pub inputs: Vec<Input>,
    pub record: InlineRecord,
    /// For the queries that it passes as text.
    pub functions: Catalog,
    /// The literals that are built into the plan, by position among all.
    pinned: Vec<(usize, Text)>,
    /// `None` if the plan calls only built-in functions, which never change.
    catalog_version: Option<CatalogVersion>,
    index_version: u64,
    sizes: [usize; 2],
}

/// A plan that assumes nothing, made when it is first needed.
struct Fallback {
    body: Body,
    variables: Vec<Text>,
    tuning: Tuning,
    plan: OnceLock<Plan>,
}

/// The value of each of a plan's parameters.
#[derive(Default)]
pub struct Parameters {
    pub values: SmallVec<[Value; 4]>,
    pub lacks_some: bool,
}

/// A query without its header.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub dialect: Dialect,
    pub text: &'a str,
    pub literals: &'a [LiteralToken],
}

impl Compiled {
    /// `fill` gives the values that come with this text.
    pub fn new(
        Source { dialect, text, literals }: Source,
        fill: &dyn Fn(&[Input]) -> Result<Parameters, QueryError>,
        functions: &Catalog,
        tuning: &Tuning,
        graph: &Graph,
        budget: &Budget,
    ) -> Result<Self, QueryError> {
        budget.reserve(text.len().saturating_mul(MEMORY_PER_BYTE))?;
        budget.spend(text.len())?;
        with_stack(|| {
            let catalog_version = functions.version();
            let syntax = grammar::parse(text)?;
            let prefix = syntax.prefix;
            let mut statement = bind(&syntax, text, dialect, functions)?;
            drop(syntax);
            let catalog_version = statement.calls_host.then_some(catalog_version);
            budget.check()?;
            let mut is_pinned = vec![true; literals.len()];
            let inputs = statement.parameters.drain(..).map(|parameter| match parameter {
                Parameter::Named(name) => Input::Named(name),
                Parameter::Literal { offset } => {
                    let position =
                        literals.partition_point(|token| token.span.range().start < offset);
                    is_pinned[position] = false;
                    Input::Literal(position)
                }
            });
            let inputs: Vec<Input> = inputs.collect();
            let columns = std::mem::take(&mut statement.columns).into();
            let strict_error = statement.strict_error.take();
            let may_assume = plan::may_assume(&statement.body);
            let unplanned =
                may_assume.then(|| (statement.body.clone(), statement.variables.clone()));
            let plan =
                with_arguments(&inputs, &fill(&inputs)?.values, graph, budget, |arguments| {
                    plan(statement.body, statement.variables, tuning, graph, arguments, budget)
                })?;
            let fallback =
                unplanned.filter(|_| !plan.assumptions.is_empty()).map(|(body, variables)| {
                    let tuning = tuning.without_assumptions();
                    Box::new(Fallback { body, variables, tuning, plan: OnceLock::new() })
                });
            for &parameter in &plan.built_in {
                if let Input::Literal(position) = inputs[parameter] {
                    is_pinned[position] = true;
                }
            }
            let pinned = literals.iter().enumerate().filter(|&(position, _)| is_pinned[position]);
            Ok(Self {
                inputs,
                pinned: pinned
                    .map(|(position, token)| (position, text[token.span.range()].into()))
                    .collect(),
                columns,
                strict_error,
                dialect,
                prefix,
                plan,
                fallback,
                record: InlineRecord::default(),
                functions: functions.clone(),
                catalog_version,
                index_version: graph.indexes().version(),
                sizes: sizes(graph),
            })
        })
    }

    /// The plan that is right on this snapshot.
    #[inline]
    pub fn plan_for(
        &self,
        values: &[Value],
        graph: &Graph,
        budget: &Budget,
    ) -> Result<&Plan, QueryError> {
        let Some(fallback) = &self.fallback else { return Ok(&self.plan) };
        let mut all_hold = true;
        for assumption in &self.plan.assumptions {
            all_hold = all_hold && assumption.holds(graph, budget)?;
        }
        if all_hold {
            return Ok(&self.plan);
        }
        if let Some(plan) = fallback.plan.get() {
            return Ok(plan);
        }
        let Fallback { body, variables, tuning, .. } = &**fallback;
        let plan = with_arguments(&self.inputs, values, graph, budget, |arguments| {
            let arguments = Arguments { unchanging: Some(&self.plan.built_in), ..arguments };
            with_stack(|| plan(body.clone(), variables.clone(), tuning, graph, arguments, budget))
        })?;
        Ok(fallback.plan.get_or_init(|| plan))
    }

    /// Whether it is right for a text that differs from its own in literals only.
    pub fn fits(&self, Source { dialect, text, literals }: Source) -> bool {
        let is_same =
            |(position, spelling): &(usize, Text)| *spelling == literals[*position].span.text(text);
        // The least integer is only valid together with its sign, and so cannot be lifted.
        let can_be_lifted = |input: &Input| match input {
            Input::Literal(position) if literals[*position].kind == LiteralKind::Integer => {
                literals[*position].decode(text, false).is_ok()
            }
            _ => true,
        };
        self.dialect == dialect
            && self.pinned.iter().all(is_same)
            && self.inputs.iter().all(can_be_lifted)
    }

    pub fn calls_host(&self) -> bool {
        self.catalog_version.is_some()
    }

    /// Whether functions and indexes are the same, and the graph has neither doubled nor halved.
    pub fn is_current(&self, graph: &Graph) -> bool {
        let is_close = |(then, now): (usize, usize)| then <= 2 * now && now <= 2 * then;
        self.index_version == graph.indexes().version()
            && self.catalog_version.as_ref().is_none_or(CatalogVersion::is_current)
            && self.sizes.into_iter().zip(sizes(graph)).all(is_close)
    }

    /// Whether these values leave about as many rows as those that it was planned for.
    pub fn suits(&self, values: &[Value], graph: &Graph, budget: &Budget) -> bool {
        self.plan.guards.is_empty()
            || with_arguments(&self.inputs, values, graph, budget, |arguments| {
                self.plan.guards.iter().all(|guard| guard.holds(graph, arguments))
            })
    }
}

/// Of several parameters with one name, the first counts.
pub fn fill_parameters(
    inputs: &[Input],
    given: &[(Cow<str>, Value)],
    text: &str,
    literals: &[LiteralToken],
) -> Result<Parameters, QueryError> {
    let table: Option<HashMap<&str, &Value>> = (given.len() > MAX_SEARCHED_PARAMETERS)
        .then(|| given.iter().rev().map(|(name, value)| (name.as_ref(), value)).collect());
    let named = |name: &str| match &table {
        Some(table) => table.get(name).copied(),
        None => given.iter().find(|(other, _)| other == name).map(|(_, value)| value),
    };
    let mut parameters = Parameters::default();
    for input in inputs {
        let value = match input {
            Input::Named(name) => named(name).cloned(),
            Input::Literal(position) => Some(literal(literals[*position], text)?),
        };
        parameters.lacks_some |= value.is_none();
        parameters.values.push(value.unwrap_or_default());
    }
    Ok(parameters)
}

fn literal(token: LiteralToken, text: &str) -> Result<Value, grammar::SyntaxError> {
    Ok(match token.decode(text, false)? {
        LiteralValue::Integer(int) => int.into(),
        LiteralValue::Float(float) => float.into(),
        LiteralValue::String(text) => text.as_ref().into(),
    })
}

fn sizes(graph: &Graph) -> [usize; 2] {
    [graph.nodes().len(), graph.edges().len()].map(|count| count.max(SMALL_GRAPH))
}

/// How runs under a small work limit have gone.
#[derive(Default)]
pub struct InlineRecord {
    /// Overruns since the last success, and the chances passed over since.
    misses: AtomicU32,
}

impl InlineRecord {
    const MISSES_TO_GIVE_UP: u32 = 4;
    /// Other parameters may be cheaper, so a plan that was given up on is still tried this often.
    const RETRY_INTERVAL: u32 = 16;

    pub fn suggests_trying(&self) -> bool {
        self.misses.load(Relaxed) < Self::MISSES_TO_GIVE_UP
            || self.misses.fetch_add(1, Relaxed).is_multiple_of(Self::RETRY_INTERVAL)
    }

    pub fn note(&self, overran: bool) {
        let misses = if overran { self.misses.load(Relaxed).wrapping_add(1) } else { 0 };
        self.misses.store(misses, Relaxed);
    }
}
