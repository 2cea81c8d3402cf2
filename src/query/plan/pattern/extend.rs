//! Extends a partial plan by each step that may follow it: an `access` to a variable, a `hop` from
//! one, or a `join`. Here is what they share.

use super::cardinality::{Estimator, FanOut, SampleId};
use super::cost;
use super::query_graph::{Access, QueryGraph, Scope, Timing, Variables, members};
use super::search::{Choice, Crossing, PartialPlan, ancestors};
use crate::query::plan::facts::MAX_ROWS;
use crate::query::plan::rules::Technique;
use crate::query::plan::{Planner, Semantics};

/// The nodes of a cycle are joined far more often than nodes at random are.
const TYPICAL_CLOSING_CHANCE: f64 = 0.02;
/// Ids that ascend by more than this at a time are as good as scattered.
const MAX_CACHED_STRIDE: f64 = 32.0;

pub struct Extender<'e, 'a> {
    pub planner: &'e Planner<'e>,
    pub query: &'e QueryGraph,
    pub estimator: &'e mut Estimator<'a>,
    pub scope: Scope,
    /// No plan that costs this much is of use.
    pub ceiling: f64,
    pub found: Vec<PartialPlan>,
}

/// A step, before the conditions that it makes ready.
pub struct Extension {
    pub choice: Choice,
    pub binds: Variables,
    /// The rows that the selectivities of those conditions apply to.
    pub rows: f64,
    /// The rows that are really there to be tested. A seek makes fewer.
    pub made: f64,
    /// The matches for each match before it.
    pub factor: f64,
    pub work: f64,
    /// What the nodes that it binds hold, and those of its variables whose ids ascend.
    pub samples: [Option<(usize, SampleId)>; 2],
    pub ascending: Variables,
}

impl Extension {
    /// A step that makes a row of each match.
    pub fn new(
        choice: Choice,
        binds: Variables,
        before: &PartialPlan,
        factor: f64,
        work: f64,
    ) -> Self {
        let rows = before.rows * factor;
        Self { choice, binds, rows, made: rows, factor, work, samples: [None; 2], ascending: 0 }
    }

    /// The same step, if its matches travel as this many rows.
    pub fn merged_into(self, rows: f64) -> Self {
        Self { rows, made: rows, ..self }
    }

    pub fn arriving_at(self, node: usize, sample: SampleId, ascends: bool) -> Self {
        Self {
            samples: [Some((node, sample)), None],
            ascending: Variables::from(ascends) << node,
            ..self
        }
    }

    /// The same step, if the conditions on its far end keep more or less than their share.
    pub fn biased(self, bias: f64) -> Self {
        Self { rows: self.rows * bias, factor: self.factor * bias, ..self }
    }
}

impl<'e, 'a> Extender<'e, 'a> {
    pub fn new(
        planner: &'e Planner<'e>,
        query: &'e QueryGraph,
        estimator: &'e mut Estimator<'a>,
        scope: Scope,
        ceiling: f64,
    ) -> Self {
        Self { planner, query, estimator, scope, ceiling, found: Vec::new() }
    }

    pub fn start(&self) -> PartialPlan {
        let (query, bound) = (self.query, self.query.given(self.scope));
        let made = if self.scope == Scope::Main { query.input.rows } else { 1.0 };
        let tested = query.conditions.iter().filter(|it| query.has_tested(it, self.scope, bound));
        let rows = (made * tested.map(|it| it.selectivity).product::<f64>()).max(1.0);
        let mut samples = [0; Variables::BITS as usize];
        members(bound).for_each(|node| samples[node] = self.estimator.given[node]);
        PartialPlan {
            bound,
            live: self.needed(bound, bound) & bound,
            ascending: 0,
            misses: 0.0,
            samples,
            made,
            passed: rows,
            rows,
            matches: rows,
            work: 0.0,
            setup: 0.0,
            parent: 0,
            choice: Choice::Start,
            collapses: false,
        }
    }

    /// Finds every step that may follow the plan at `at`, apart from joins.
    pub fn extend(&mut self, plans: &[PartialPlan], at: usize) {
        let (query, plan) = (self.query, &plans[at]);
        for edge in query.edges_in(!plan.bound) {
            if !self.is_ready(edge, plan) {
                continue;
            }
            let [left, right] = query.edges[edge].ends.map(|end| plan.bound >> end & 1 == 1);
            let crossing = Crossing { edge, backwards: !left };
            if query.edges[edge].pattern.bound {
                self.endpoints(plans, at, edge);
            } else if !left && !right {
                continue;
            } else if query.edges[edge].pattern.hops.is_some() {
                self.path(plans, at, crossing);
                if left && right {
                    self.path(plans, at, Crossing { edge, backwards: true });
                }
            } else if left && right {
                self.expand_into(plans, at, crossing);
            } else {
                self.intersections(plans, at, crossing);
                if !self.degree(plans, at, crossing) {
                    self.expand(plans, at, crossing);
                }
            }
        }
        // While a hop is left to take, only a selective variable may be bound out of turn.
        if at > 0 && !self.found.is_empty() {
            return self.selective_nodes(plans, at);
        }
        members(query.all_nodes() & !plan.bound).for_each(|node| self.node(plans, at, node));
        query.edges_in(!plan.bound).for_each(|edge| self.edge(plans, at, edge));
    }

    pub fn is_ready(&self, edge: usize, plan: &PartialPlan) -> bool {
        let edge = &self.query.edges[edge];
        edge.waits_for & !plan.bound == 0 && self.scope.allows(edge.inputs)
    }

    /// The variables that are still read once those of `done` are bound, if the conditions have run
    /// that those of `tested` allow.
    pub fn needed(&self, done: Variables, tested: Variables) -> Variables {
        let query = self.query;
        let mut needed = query.required | (query.bound & !query.given(self.scope));
        for edge in query.edges_in(!done).map(|at| &query.edges[at]) {
            needed |= edge.end_bits() | edge.waits_for | edge.conflicts;
        }
        for condition in query.conditions.iter().filter(|it| it.timing != Timing::Hint) {
            if !query.has_tested(condition, self.scope, tested) {
                needed |= condition.reads;
            }
        }
        needed
    }

    /// The semantics under which the relationships of some edges need not be listed, if any.
    pub fn semantics_of(&self, edges: Variables, needed: Variables) -> Semantics {
        if needed & edges == 0 { self.query.semantics } else { Semantics::Rows }
    }

    /// How many stretches of rows agree on the variables. Rows keep their order, so there are as
    /// many as there were rows when the last of those was bound.
    pub fn runs(&self, plans: &[PartialPlan], at: usize, variables: Variables) -> f64 {
        let having = ancestors(plans, at).take_while(|plan| variables & !plan.bound == 0);
        let rows = having.map(|plan| plan.rows).fold(f64::INFINITY, f64::min);
        let query = self.query;
        let is_uniform =
            variables & (query.varying | !plans[0].bound) == 0 && !query.has_varying_input;
        if is_uniform && self.scope == Scope::Main { rows.min(query.input.runs) } else { rows }
    }

    /// The fewest entities that a seek could find.
    pub fn best_access(&self, accesses: &[Access], bound: Variables) -> Option<f64> {
        let usable = accesses.iter().filter(|access| {
            access.needs & !bound == 0
                && self.scope.allows(self.query.conditions[access.condition].inputs)
        });
        usable.map(|access| access.found).reduce(f64::min)
    }

    /// The sample of a node that has just been bound: that of its anchor, if that is tested now.
    pub fn anchored(&self, node: usize, bound: Variables) -> Option<SampleId> {
        let (condition, sample) = self.query.nodes[node].anchor?;
        self.query
            .has_tested(&self.query.conditions[condition], self.scope, bound)
            .then_some(sample)
    }

    /// The fan-out of an edge into a new node, after which `bound` are. The conditions on that
    /// node keep a share of its domain, but a hub among them gets more than its share of rows.
    pub fn arrive(
        &mut self,
        from: SampleId,
        crossing: Crossing,
        bound: Variables,
    ) -> (FanOut, f64) {
        let Crossing { edge, backwards } = crossing;
        let mut fan_out = self.estimator.fan_out(self.query, from, edge, backwards);
        let (_, far) = self.query.edges[edge].near_and_far(backwards);
        let Some(anchor) = self.anchored(far, bound) else { return (fan_out, 1.0) };
        let typical = self.estimator.domains[far].sample;
        let [own, typical] = [anchor, typical]
            .map(|it| self.estimator.fan_out(self.query, it, edge, !backwards).matches);
        fan_out.arrivals = anchor;
        (fan_out, own / typical)
    }

    /// The matches of an edge between two nodes that are both among those `bound`.
    pub fn closing(&mut self, edge: usize, bound: Variables, samples: &[SampleId]) -> f64 {
        if self.query.edges[edge].twins & bound != 0 {
            return 1.0;
        }
        let [left, right] = self.query.edges[edge].ends;
        let chance = self.estimator.closing(self.query, edge, [samples[left], samples[right]]);
        let is_few = |end: usize| self.estimator.sample(samples[end]).size < 4.0;
        if left == right || is_few(left) || is_few(right) || chance > TYPICAL_CLOSING_CHANCE {
            return chance;
        }
        cube_root(chance * chance * TYPICAL_CLOSING_CHANCE)
    }

    /// The share of the reads of a variable's rows or properties that miss the cache.
    pub fn misses(&self, plan: &PartialPlan, variable: usize) -> f64 {
        let ascends = plan.ascending >> variable & 1 == 1;
        if variable >= self.query.nodes.len() {
            return if ascends { 0.0 } else { 0.3 };
        }
        let domain = self.estimator.domain_size(variable);
        if ascends && plan.made * MAX_CACHED_STRIDE > domain {
            return 0.0;
        }
        let touched = self.estimator.sample(plan.samples[variable]).size * MAX_CACHED_STRIDE;
        (domain.min(touched) / cost::UNCACHED_NODES).min(1.0)
    }

    /// Adds the plan that comes of a step and its conditions.
    pub fn add(&mut self, plans: &[PartialPlan], at: usize, step: Extension) {
        let (query, before) = (self.query, &plans[at]);
        let bound = before.bound | step.binds;
        let mut plan = PartialPlan {
            bound,
            live: self.needed(bound, bound) & bound,
            ascending: before.ascending | step.ascending,
            made: step.made,
            parent: at,
            choice: step.choice,
            collapses: false,
            ..*before
        };
        step.samples.into_iter().flatten().for_each(|(node, sample)| plan.samples[node] = sample);
        let most_misses = |variables: Variables| {
            members(variables).map(|it| self.misses(&plan, it)).fold(0.0, f64::max)
        };

        let (mut kept, mut test_cost, mut is_guessed) = (1.0, 0.0, false);
        let is_join = matches!(step.choice, Choice::Join { .. });
        for condition in query.conditions.iter().filter(|it| it.waits_for & step.binds != 0) {
            let is_new = query.has_tested(condition, self.scope, bound)
                && !query.has_tested(condition, self.scope, before.bound);
            // A build has tested what it could.
            if is_new && !(is_join && query.has_tested(condition, Scope::Build, step.binds)) {
                let reading =
                    if condition.reads_properties { most_misses(condition.reads) } else { 0.0 };
                test_cost += (condition.cost + cost::TEST.at(reading)) * f64::max(kept, 0.1);
                kept *= condition.selectivity;
                is_guessed |= condition.is_guessed;
            }
        }
        let misses = most_misses(plan.live & query.all_nodes());
        // A query is seldom written to find nothing, and a cycle closes where its author expects it to.
        let least = match step.choice {
            Choice::Into(..) | Choice::Intersect(..) | Choice::Join { .. } => {
                cube_root(before.rows)
            }
            // A plan that counts on hardly any rows loses far more by a bad guess than it can gain.
            _ if is_guessed && step.made > 1.0 => cube_root(step.made),
            _ => before.rows.min(1.0),
        };
        let tag = bound.rotate_left(17) ^ before.bound ^ choice_tag(step.choice);
        plan.misses = misses;
        plan.passed = (step.rows * kept).min(step.made).max(least).min(MAX_ROWS);
        plan.rows = plan.passed;
        plan.matches = (before.matches * step.factor * kept).max(plan.passed).min(MAX_ROWS);
        plan.work +=
            self.planner.tuning.distorted((step.work + step.made * test_cost).min(MAX_ROWS), tag);

        let may_collapse = query.semantics != Semantics::Rows && plan.live & !before.bound == 0;
        if may_collapse && self.planner.uses(Technique::Collapse) {
            let runs = self.runs(plans, at, plan.live);
            if plan.passed > 1.5 * runs + 16.0 || self.planner.tuning.distorted(1.0, !tag) > 1.0 {
                plan.collapses = true;
                plan.work += plan.passed * cost::COLLAPSE;
                plan.rows = runs.min(plan.passed);
            }
        }
        self.found.push(plan);
    }
}

/// Within a few percent, and ten times as quick as `cbrt`: a third of a float's bits is about a third
/// of its exponent.
fn cube_root(number: f64) -> f64 {
    f64::from_bits(number.to_bits() / 3 + 1.0_f64.to_bits() / 3 * 2)
}

/// Tells apart the steps that bind the same variables.
fn choice_tag(choice: Choice) -> u64 {
    match choice {
        Choice::Multiply(_) | Choice::Semijoin { .. } => 1 << 62,
        Choice::Join { .. } => 1 << 63,
        _ => 0,
    }
}
