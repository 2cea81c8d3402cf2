//! From a bound query to a pipeline of operators.
//!
//! Clauses are planned last to first, so that each MATCH knows what the rest of the query wants
//! of it: which slots, and whether the rows themselves, their number or only their existence.
//! That [`Demand`] picks the semiring. Statistics choose between plans that give the same answer,
//! so a stale plan is at worst slow.

mod clauses;
mod estimate;
mod explain;
mod expressions;
mod liveness;
mod operator;
mod pattern;
mod premise;
mod probe;
mod rules;

pub use explain::explain;
pub use operator::*;
pub use premise::{Arguments, Premise};
pub use probe::{Chosen, Lookup, Probe, Prober, Target, id_range};

use super::QueryError;
use super::ir::{Body, Expr, Slot, SlotSet, Statement};
use crate::budget::Budget;
use crate::graph::Graph;
use crate::value::Text;

#[derive(Debug)]
pub struct Plan {
    pub root: Root,
    /// The plans of subquery expressions, by [`Expr::Subplan::plan`](Expr::Subplan).
    pub subplans: Vec<Subplan>,
    /// The name of each slot.
    pub variables: Vec<Text>,
    pub step_count: usize,
    /// How many [`Expr::Once`] there are.
    pub constant_count: usize,
    pub writes: bool,
    /// It may add to the graph, and not only take away.
    pub grows: bool,
    /// Some expression depends on the order in which rows reach it.
    pub sequential: bool,
    /// It waits on files or the network.
    pub imports: bool,
    pub premises: Vec<Premise>,
    /// The parameters that stand for literals whose values are built into it.
    pub built_in: Vec<usize>,
}

#[derive(Debug)]
pub enum Root {
    Query { steps: Vec<Step>, outputs: Vec<Slot> },
    Schema { command: Box<grammar::ast::SchemaCommand>, options: Option<Expr> },
}

impl Plan {
    /// A plan of no steps.
    pub const fn empty() -> Self {
        Self {
            root: Root::Query { steps: Vec::new(), outputs: Vec::new() },
            subplans: Vec::new(),
            variables: Vec::new(),
            step_count: 0,
            constant_count: 0,
            writes: false,
            grows: false,
            sequential: false,
            imports: false,
            premises: Vec::new(),
            built_in: Vec::new(),
        }
    }

    /// The slots of the result's columns.
    pub fn outputs(&self) -> &[Slot] {
        if let Root::Query { outputs, .. } = &self.root { outputs } else { &[] }
    }
}

#[derive(Debug)]
pub struct Subplan {
    pub steps: Vec<Step>,
    /// What `COLLECT` collects.
    pub output: Option<Slot>,
}

/// What the later clauses need of the rows at some point.
#[derive(Clone, Debug)]
struct Want {
    slots: SlotSet,
    demand: Demand,
    /// They may stop after the first few rows.
    limited: bool,
}

impl Want {
    fn new(slots: impl IntoIterator<Item = Slot>, demand: Demand) -> Self {
        Self { slots: slots.into_iter().collect(), demand, limited: false }
    }

    /// Notes an expression that runs on each row.
    fn evaluates(&mut self, expr: &Expr) {
        expr.add_reads(&mut self.slots);
        if expr.is_volatile() {
            self.demand = Demand::Rows;
        }
    }
}

struct Planner<'a> {
    graph: &'a Graph,
    arguments: Arguments<'a>,
    budget: &'a Budget,
    plan: Plan,
    /// The graph changes between the rows being planned for, so a hash table would not last.
    between_writes: bool,
}

pub fn plan(
    statement: Statement,
    graph: &Graph,
    arguments: Arguments,
    budget: &Budget,
) -> Result<Plan, QueryError> {
    let plan = Plan { variables: statement.variables, ..Plan::empty() };
    let mut planner = Planner { graph, arguments, budget, plan, between_writes: false };
    planner.plan.root = match statement.body {
        Body::Query(mut query) => {
            planner.prepare_query(&mut query)?;
            let outputs = match &query.branches[..] {
                [only] => only.outputs.clone(),
                _ => query.outputs.clone(),
            };
            query.outputs.clone_from(&outputs);
            let mut want = Want::new(outputs.iter().copied(), Demand::Rows);
            let mut live = want.slots.clone();
            let mut steps = planner.plan_query(query, &mut want, true)?;
            liveness::mark(&mut steps, &mut live);
            Root::Query { steps, outputs }
        }
        Body::Schema { command, options } => {
            use grammar::ast::SchemaCommand::{CreateConstraint, CreateIndex};
            planner.plan.writes = true;
            planner.plan.grows = matches!(*command, CreateIndex { .. } | CreateConstraint { .. });
            Root::Schema { command, options }
        }
    };
    Ok(planner.plan)
}

impl Planner<'_> {
    fn step(&mut self, operator: Operator) -> Step {
        self.plan.step_count += 1;
        Step { id: self.plan.step_count - 1, operator, live: SlotSet::default() }
    }

    fn fresh_slot(&mut self) -> Slot {
        self.plan.variables.push(Text::new());
        Slot(self.plan.variables.len() as u32 - 1)
    }
}
