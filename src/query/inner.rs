//! Runs the queries that a query passes as text, as `apoc.cypher.run` does.
//!
//! They have the options and the budget of the caller, so they can do nothing that it could not.

use std::borrow::Cow;
use std::sync::Arc;

use grammar::LiteralToken;
use grammar::ast::Prefix;
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::arguments::Input;
use super::compiled::{Compiled, Parameters, Source, fill_parameters};
use super::context::InnerQueries;
use super::exec::{Batches, ExecError, Reader, Run, Writer};
use super::plan::{Plan, Root, Step, Tuning};
use super::procedures::ProcedureError;
use super::{Options, QueryError, with_stack};
use crate::budget::Budget;
use crate::graph::{Graph, Transaction};
use crate::value::{Map, Value};

/// A query can pass itself as text.
const MAX_DEPTH: usize = 32;
const MAX_KEPT_PLANS: usize = 64;

/// The inner queries of one run.
pub struct Nesting<'a> {
    caller: &'a Compiled,
    options: &'a Options,
    budget: &'a Budget,
    depth: usize,
    /// Most calls pass one text for every row.
    plans: Mutex<Vec<Arc<KeptPlan>>>,
}

struct KeptPlan {
    text: Box<str>,
    literals: Vec<LiteralToken>,
    compiled: Compiled,
}

/// A plan with the values of its parameters.
struct Ready {
    kept: Arc<KeptPlan>,
    values: SmallVec<[Value; 4]>,
}

impl<'a> Nesting<'a> {
    #[inline]
    pub fn new(caller: &'a Compiled, options: &'a Options, budget: &'a Budget) -> Self {
        Self { caller, options, budget, depth: 0, plans: Mutex::default() }
    }

    fn prepare(&self, text: &str, parameters: &Map, graph: &Graph) -> Result<Ready, QueryError> {
        if self.depth == MAX_DEPTH {
            return Err(refusal("be nested more than 32 deep"));
        }
        self.budget.spend(16 + parameters.len() + text.len() / size_of::<Value>())?;
        let given: Vec<_> = (parameters.iter())
            .map(|(name, value)| (Cow::Borrowed(name.as_str()), value.clone()))
            .collect();
        let (kept, filled) = self.find_or_compile(text, &given, graph)?;
        let compiled = &kept.compiled;
        match &compiled.strict_error {
            Some(error) if self.options.strict => return Err(error.clone().into()),
            _ if filled.lacks_some => return Err(ExecError::MissingParameter.into()),
            _ if compiled.prefix == Some(Prefix::Explain) => {
                return Err(refusal("start with EXPLAIN"));
            }
            _ if compiled.plan.imports || compiled.calls_host() => self.budget.permit_waiting()?,
            _ => {}
        }
        Ok(Ready { kept, values: filled.values })
    }

    fn find_or_compile(
        &self,
        text: &str,
        given: &[(Cow<str>, Value)],
        graph: &Graph,
    ) -> Result<(Arc<KeptPlan>, Parameters), QueryError> {
        let fits = |kept: &&Arc<KeptPlan>| *kept.text == *text && kept.compiled.is_current(graph);
        // Guards evaluate expressions, so they are checked outside the lock.
        let fitting: SmallVec<[_; 2]> =
            self.plans.lock().iter().rev().filter(fits).cloned().collect();
        for kept in fitting {
            let filled = fill_parameters(&kept.compiled.inputs, given, text, &kept.literals)?;
            if kept.compiled.suits(&filled.values, graph, self.budget) {
                return Ok((kept, filled));
            }
        }
        let literals: Vec<_> = grammar::literals(text).collect();
        let fill = |inputs: &[Input]| fill_parameters(inputs, given, text, &literals);
        let (functions, tuning) = (&self.caller.functions, Tuning::default());
        let source = Source { dialect: self.caller.dialect, text, literals: &literals };
        let compiled = Compiled::new(source, &fill, functions, &tuning, graph, self.budget)?;
        let filled = fill(&compiled.inputs)?;
        let kept = Arc::new(KeptPlan { text: text.into(), literals, compiled });
        let mut plans = self.plans.lock();
        if plans.len() == MAX_KEPT_PLANS {
            plans.remove(0);
        }
        plans.push(kept.clone());
        Ok((kept, filled))
    }

    fn run(
        &self,
        ready: &Ready,
        plan: &Plan,
        execute: impl FnOnce(&Run, &[Step]) -> Result<Batches, QueryError>,
    ) -> Result<Vec<Map>, QueryError> {
        let Root::Query { steps, outputs } = &plan.root else {
            return Err(refusal("change indexes, constraints or databases"));
        };
        let depth = self.depth + 1;
        let deeper = Self { depth, ..Self::new(self.caller, self.options, self.budget) };
        let run = Run::new(plan, &ready.values, self.options, self.budget).with_queries(&deeper);
        let batches = with_stack(|| execute(&run, steps))?;
        let mut rows = Vec::new();
        if outputs.is_empty() {
            return Ok(rows);
        }
        for batch in &batches {
            for row in 0..batch.row_count() {
                self.budget.spend(outputs.len())?;
                let values = outputs.iter().map(|&slot| batch.value(slot, row).into_owned());
                rows.push(Map::of(ready.kept.compiled.columns.iter().cloned().zip(values))?);
            }
        }
        Ok(rows)
    }
}

impl InnerQueries for Nesting<'_> {
    fn read(&self, text: &str, parameters: &Map, graph: &Graph) -> Result<Vec<Map>, QueryError> {
        let ready = self.prepare(text, parameters, graph)?;
        let plan = ready.kept.compiled.plan_for(&ready.values, graph, self.budget)?;
        if plan.writes {
            return Err(refusal("write here: use apoc.cypher.doIt, apoc.do.when or apoc.do.case"));
        }
        self.run(&ready, plan, |run, steps| Reader::new(run, graph).run_query(steps))
    }

    fn write(
        &self,
        text: &str,
        parameters: &Map,
        transaction: &mut Transaction,
    ) -> Result<Vec<Map>, QueryError> {
        let ready = self.prepare(text, parameters, transaction.graph())?;
        let plan = ready.kept.compiled.plan_for(&ready.values, transaction.graph(), self.budget)?;
        self.run(&ready, plan, |run, steps| Writer::run_within(run, steps, transaction))
    }
}

fn refusal(deed: &'static str) -> QueryError {
    ProcedureError::InnerQuery(deed).into()
}
