//! From a bound query to a pipeline of operators.
//!
//! The `rules` rewrite the clauses. A pass from the last clause to the first then finds what the
//! rest of the query requires of each MATCH: which slots, and whether the rows themselves, their
//! number or only their existence. That [`Semantics`] picks the semiring. Statistics choose between
//! plans that give the same answer, so a stale plan is at worst slow.

mod algebra;
mod assumption;
mod bulk;
mod clauses;
mod constants;
mod examples;
mod explain;
mod explain_terms;
mod facts;
mod fallible;
mod guard;
mod liveness;
mod operator;
pub mod path;
mod pattern;
mod probe;
mod properties;
mod required;
mod rules;
mod sampler;
mod statistics;
mod subquery;

use std::rc::Rc;

pub use assumption::{Assumption, may_assume};
pub use explain::explain;
use facts::{Fact, Stream};
use fallible::Kinds;
pub use guard::{Arguments, PlanGuard};
use hashbrown::HashMap;
pub use operator::*;
pub use probe::{Chosen, DynamicLabels, Lookup, Probe, Prober, Target, id_range};
pub use properties::{FanOut, Properties};
use required::Required;
use rules::Technique;
pub use rules::Tuning;
use sampler::Sampler;
pub use statistics::{label, narrowing_labels};

use super::QueryError;
use super::ir::{Body, Clause, Expr, Slot, SlotSet};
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
    /// How many [`Expr::Memo`] there are.
    memo_count: usize,
    pub writes: bool,
    /// It may add to the graph, and not only take away.
    pub grows: bool,
    /// Some expression depends on the order in which rows reach it.
    pub sequential: bool,
    /// It has a LOAD CSV, and so may have to wait for a file or the network.
    pub imports: bool,
    pub guards: Vec<PlanGuard>,
    /// The plan is right only on a graph of which these hold.
    pub assumptions: Vec<Assumption>,
    /// The parameters whose values are built into it. Those that are no literals have guards.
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
            memo_count: 0,
            writes: false,
            grows: false,
            sequential: false,
            imports: false,
            guards: Vec::new(),
            assumptions: Vec::new(),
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
    /// It runs for one row at a time, and stops at the first match.
    pub stops_early: bool,
}

pub(in crate::query) struct Planner<'a> {
    tuning: &'a Tuning,
    graph: &'a Graph,
    arguments: Arguments<'a>,
    budget: &'a Budget,
    sampler: Rc<Sampler<'a>>,
    plan: Plan,
    /// The graph changes between the rows being planned for, so a hash table would not last.
    between_writes: bool,
    /// How many rows each batch of `IN TRANSACTIONS` takes. Infinite outside one.
    batch_rows: f64,
    may_assume: bool,
    kinds: Kinds,
    facts: HashMap<Slot, Fact>,
    /// The slots that subqueries read in the place of an entity.
    imported_properties: SlotSet,
    /// What the steps so far are expected to cost, apart from building tables.
    work: f64,
    /// Guards on the lengths of lists, which the plan gets if a pattern is planned after them.
    length_guards: Vec<PlanGuard>,
    anchors: pattern::Anchors,
}

pub fn plan(
    body: Body,
    variables: Vec<Text>,
    tuning: &Tuning,
    graph: &Graph,
    arguments: Arguments,
    budget: &Budget,
) -> Result<Plan, QueryError> {
    let plan = Plan { variables, ..Plan::empty() };
    let mut kinds = Kinds::default();
    kinds.has_deletes =
        matches!(&body, Body::Query(query) if query.clauses().any(Clause::may_delete));
    let mut planner = Planner {
        tuning,
        graph,
        arguments,
        budget,
        sampler: Rc::new(Sampler::new(budget)),
        plan,
        between_writes: false,
        batch_rows: f64::INFINITY,
        may_assume: may_assume(&body),
        kinds,
        facts: HashMap::new(),
        imported_properties: SlotSet::default(),
        work: 0.0,
        length_guards: Vec::new(),
        anchors: pattern::Anchors::default(),
    };
    planner.plan.root = match body {
        Body::Query(mut query) => {
            let outputs = match &query.branches[..] {
                [only] => only.outputs.clone(),
                _ => query.outputs.clone(),
            };
            query.outputs.clone_from(&outputs);
            // Without a result, nobody can tell how many rows there were.
            let semantics = if outputs.is_empty() { Semantics::Set } else { Semantics::Rows };
            let mut required = Required::new(outputs.iter().copied(), semantics);
            let mut steps = planner.plan_query(query, &required, &mut Stream::UNIT.clone())?;
            liveness::mark(&mut steps, &mut required.slots);
            Root::Query { steps, outputs }
        }
        Body::Schema { command, options } => {
            use grammar::ast::SchemaCommand::{CreateConstraint, CreateIndex};
            planner.plan.writes = true;
            planner.plan.grows = matches!(*command, CreateIndex { .. } | CreateConstraint { .. });
            Root::Schema { command, options }
        }
    };
    planner.guard_anchors();
    Ok(planner.plan)
}

impl Planner<'_> {
    fn uses(&self, technique: Technique) -> bool {
        self.tuning.allows(technique.name())
    }

    /// Tells whether the plan may rely on a parameter's value. If so, it is used for no other.
    fn build_in(&mut self, parameter: usize) -> bool {
        if self.plan.built_in.contains(&parameter) {
            return true;
        }
        if self.arguments.unchanging.is_some_and(|only| !only.contains(&parameter)) {
            return false;
        }
        let Some(value) = (self.arguments.constant)(&Expr::Parameter(parameter)) else {
            return false;
        };
        if !(self.arguments.is_literal)(parameter) {
            self.plan.guards.push(PlanGuard::Exactly(parameter, value));
        }
        self.plan.built_in.push(parameter);
        true
    }

    /// Each use of a plan checks its guards and each is a reason to plan again, so they are few.
    fn add_guards(&mut self, guards: impl IntoIterator<Item = PlanGuard>) {
        const MAX_GUARDS: usize = 8;
        let measured = self.plan.guards.iter().filter(|it| matches!(it, PlanGuard::Near(..)));
        let room = MAX_GUARDS.saturating_sub(measured.count());
        self.plan.guards.extend(guards.into_iter().take(room));
    }

    fn step(&mut self, operator: Operator, estimated_rows: f64) -> Step {
        self.plan.step_count += 1;
        let properties = operator.properties();
        Step {
            id: self.plan.step_count - 1,
            operator,
            properties,
            estimated_rows,
            live: SlotSet::default(),
        }
    }

    fn fresh_slot(&mut self) -> Slot {
        self.plan.variables.push(Text::new());
        Slot(self.plan.variables.len() as u32 - 1)
    }
}
