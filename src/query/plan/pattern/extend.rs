//! The ways to extend a partial plan by a step, and what each costs.
//!
//! What is read afterwards decides how a single relationship is followed:
//!
//! | Read afterwards                       | Operator    | Algebra                          |
//! |---------------------------------------|-------------|----------------------------------|
//! | the relationship, or every row        | `Expand`    | rows times the tensor, with ids  |
//! | the far end, but not the near one     | `Multiply`  | vector times matrix              |
//! | neither relationship nor far end      | `Degree`    | matrix times a label vector      |
//! | a far end that a second hop must meet | `Intersect` | a masked product                 |
//!
//! A relationship that a later hop could match again counts as read, so the shortcuts only ever
//! apply to the last of the hops that conflict, and those subtract what the earlier ones used.

use super::cardinality::{Estimator, FanOut, SampleId};
use super::query_graph::{Access, QueryGraph, Scope, Timing, Variables, members};
use super::search::{Choice, Crossing, PartialPlan, ancestors};
use crate::query::ir::Orientation;
use crate::query::plan::facts::MAX_ROWS;
use crate::query::plan::path::{self, Situation, Sizes};
use crate::query::plan::rules::Technique;
use crate::query::plan::statistics::distinct_among;
use crate::query::plan::{Planner, Semantics};

// Costs, where listing one relationship costs 1.

/// Finding a row of a tensor, and reading only its length.
const ROW_COST: f64 = 3.0;
const DEGREE_COST: f64 = 1.5;
/// Adding an entry to a product, and looking at one without listing it.
const ADD_COST: f64 = 0.7;
const LOOK_COST: f64 = 0.3;
/// Finding one entry of a row.
const ENTRY_SEARCH_COST: f64 = 8.0;
/// Descending an index, and sorting one of the ids that it gives.
const SEEK_COST: f64 = 30.0;
const FOUND_COST: f64 = 3.0;
/// Listing a node by its label, passing over a relationship in a scan, and finding its ends.
const SCAN_COST: f64 = 0.3;
const EDGE_SCAN_COST: f64 = 0.1;
const ENDPOINTS_COST: f64 = 1.0;
/// Starting a product anew, and comparing a row with the one before.
const RUN_COST: f64 = 6.0;
const COLLAPSE_COST: f64 = 0.4;
/// A row of more entries than this may be replaced by a seek.
const MIN_SOUGHT_ROW: f64 = 64.0;
/// A product of fewer entries costs too little to weigh against listing them.
const SMALL_PRODUCT: f64 = 5000.0;
/// The nodes of a cycle are joined far more often than nodes at random are.
const TYPICAL_CLOSING_CHANCE: f64 = 0.02;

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
    /// The rows that it makes, the matches for each match before it, and its work.
    pub rows: f64,
    pub factor: f64,
    pub work: f64,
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

    pub fn start_in_order(&mut self, plans: &[PartialPlan], node: usize, rows: f64) {
        let step = Extension {
            choice: Choice::Ordered,
            binds: 1 << node,
            rows,
            factor: rows,
            work: rows * FOUND_COST,
        };
        self.add(plans, 0, step, &[(node, self.estimator.domains[node].sample)]);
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

    fn selective_nodes(&mut self, plans: &[PartialPlan], at: usize) {
        let (query, plan) = (self.query, &plans[at]);
        for node in members(query.all_nodes() & !plan.bound) {
            let found = self.best_access(&query.nodes[node].accesses, plan.bound);
            let fewest = found.unwrap_or(f64::INFINITY).min(self.estimator.domains[node].members);
            let is_anchored =
                query.nodes[node].anchor.is_some() || query.nodes[node].semijoin.is_some();
            if fewest <= MIN_SOUGHT_ROW || (is_anchored && plan.rows <= MIN_SOUGHT_ROW) {
                self.node(plans, at, node);
            }
        }
        for edge in
            query.edges_in(!plan.bound).filter(|&edge| !query.edges[edge].accesses.is_empty())
        {
            self.edge(plans, at, edge);
        }
    }

    fn is_ready(&self, edge: usize, plan: &PartialPlan) -> bool {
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
    fn semantics_of(&self, edges: Variables, needed: Variables) -> Semantics {
        if needed & edges == 0 { self.query.semantics } else { Semantics::Rows }
    }

    /// How many stretches of rows agree on the variables. Rows keep their order, so there are as
    /// many as there were rows when the last of those was bound.
    fn runs(&self, plans: &[PartialPlan], at: usize, variables: Variables) -> f64 {
        let having = ancestors(plans, at).take_while(|plan| variables & !plan.bound == 0);
        let rows = having.map(|plan| plan.rows).fold(f64::INFINITY, f64::min);
        let query = self.query;
        let is_uniform =
            variables & (query.varying | !plans[0].bound) == 0 && !query.has_varying_input;
        if is_uniform && self.scope == Scope::Main { rows.min(query.input.runs) } else { rows }
    }

    /// The fewest entities that a seek could find.
    fn best_access(&self, accesses: &[Access], bound: Variables) -> Option<f64> {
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

    /// The matches of an edge between two nodes that are both bound.
    pub fn closing(&mut self, edge: usize, samples: &[SampleId]) -> f64 {
        let [left, right] = self.query.edges[edge].ends;
        let chance = self.estimator.closing(self.query, edge, [samples[left], samples[right]]);
        let is_few = |end: usize| self.estimator.sample(samples[end]).size < 4.0;
        if left == right || is_few(left) || is_few(right) || chance > TYPICAL_CLOSING_CHANCE {
            return chance;
        }
        (chance * chance * TYPICAL_CLOSING_CHANCE).cbrt()
    }

    fn node(&mut self, plans: &[PartialPlan], at: usize, node: usize) {
        let (plan, binds) = (&plans[at], 1 << node);
        let (members, size) =
            (self.estimator.domains[node].members, self.estimator.domain_size(node));
        let sample =
            self.anchored(node, plan.bound | binds).unwrap_or(self.estimator.domains[node].sample);
        let add = |this: &mut Self, choice, rows: f64, work: f64| {
            let step = Extension {
                choice,
                binds,
                rows: plan.rows * rows,
                factor: size,
                work: plan.rows * work,
            };
            this.add(plans, at, step, &[(node, sample)]);
        };
        let semantics = self.semantics_of(binds, self.needed(plan.bound | binds, plan.bound));
        if semantics != Semantics::Rows {
            return add(self, Choice::Scan { variable: node, semantics }, 1.0, 1.0);
        }
        // Nodes without a label that lack the relationship are listed, and dropped by the first hop.
        let scan_work = members * SCAN_COST + (members - size) * DEGREE_COST;
        match self.best_access(&self.query.nodes[node].accesses, plan.bound) {
            Some(found) => {
                let work = (SEEK_COST + found * FOUND_COST).min(scan_work + SEEK_COST);
                // The conditions are estimated for the whole domain, but run only on what is found.
                let step = Extension {
                    choice: Choice::Seek { variable: node },
                    binds,
                    rows: plan.rows * size,
                    factor: size,
                    work: plan.rows * work,
                };
                self.add_narrowed(plans, at, step, &[(node, sample)], plan.rows * found);
            }
            None => add(self, Choice::Scan { variable: node, semantics }, size, scan_work),
        }
        if let Some(semijoin) = self.query.nodes[node]
            .semijoin
            .as_ref()
            .filter(|_| at == 0 && self.scope == Scope::Main)
        {
            let step = Extension {
                choice: Choice::Semijoin { node },
                binds,
                rows: size,
                factor: size,
                work: semijoin.cost,
            };
            self.add_narrowed(plans, at, step, &[(node, sample)], semijoin.found);
        }
    }

    /// Starts from a single relationship of which neither end is known.
    fn edge(&mut self, plans: &[PartialPlan], at: usize, edge: usize) {
        let (query, plan) = (self.query, &plans[at]);
        let (own, bit) = (&query.edges[edge], query.edge_bit(edge));
        if !own.is_plain_hop()
            || own.is_existential
            || own.end_bits() & plan.bound != 0
            || !self.is_ready(edge, plan)
        {
            return;
        }
        let binds = bit | own.end_bits();
        let needed = self.needed(plan.bound | binds, plan.bound);
        let variable = query.nodes.len() + edge;
        let samples = [true, false].map(|backwards| {
            let (near, far) = own.near_and_far(backwards);
            let typical = self.estimator.domains[near].sample;
            (far, self.arrive(typical, Crossing { edge, backwards }, plan.bound | binds).0.arrivals)
        });
        let all = self.estimator.relation_size(edge);
        let mut factor = self.estimator.edge_matches(query, edge);
        if own.ends[0] == own.ends[1] {
            factor = factor.min(1.0);
        }
        let is_bare = own.ends[0] != own.ends[1]
            && own.ends.iter().all(|&end| query.nodes[end].labels.is_empty())
            && own.pattern.orientation != Orientation::Either
            && own.conflicts & plan.bound == 0
            && own.used_conflicts.is_empty();
        let semantics = self.semantics_of(binds, needed);
        if is_bare && semantics != Semantics::Rows {
            let choice = Choice::Scan { variable, semantics };
            return self.add(
                plans,
                at,
                Extension { choice, binds, rows: plan.rows, factor, work: plan.rows },
                &samples,
            );
        }
        if needed & bit == 0 {
            return;
        }
        let found = self.best_access(&own.accesses, plan.bound);
        let (choice, work) = match found {
            Some(found) => {
                (Choice::Seek { variable }, SEEK_COST + found * (FOUND_COST + ENDPOINTS_COST))
            }
            None => {
                let passed_over = self.planner.graph.edges().len() as f64 * EDGE_SCAN_COST;
                // Reading relationships in id order makes the reads of their properties sequential.
                (
                    Choice::Scan { variable, semantics: Semantics::Rows },
                    passed_over + all * ENDPOINTS_COST / 2.0,
                )
            }
        };
        let step =
            Extension { choice, binds, rows: plan.rows * factor, factor, work: plan.rows * work };
        self.add_narrowed(plans, at, step, &samples, plan.rows * found.unwrap_or(all));
    }

    fn endpoints(&mut self, plans: &[PartialPlan], at: usize, edge: usize) {
        let (query, plan) = (self.query, &plans[at]);
        let own = &query.edges[edge];
        let new_ends = members(own.end_bits() & !plan.bound);
        let samples: Vec<_> =
            new_ends.map(|end| (end, self.estimator.domains[end].sample)).collect();
        let factor = if own.pattern.orientation == Orientation::Either { 2.0 } else { 1.0 };
        let binds = query.edge_bit(edge) | own.end_bits();
        let step = Extension {
            choice: Choice::Endpoints { edge },
            binds,
            rows: plan.rows * factor,
            factor,
            work: plan.rows * ENDPOINTS_COST,
        };
        self.add(plans, at, step, &samples);
    }

    fn expand(&mut self, plans: &[PartialPlan], at: usize, crossing: Crossing) {
        let (query, plan) = (self.query, &plans[at]);
        let (own, bit) = (&query.edges[crossing.edge], query.edge_bit(crossing.edge));
        let (near, far) = own.near_and_far(crossing.backwards);
        let binds = bit | 1 << far;
        let (fan_out, bias) = self.arrive(plan.samples[near], crossing, plan.bound | binds);
        let needed = self.needed(plan.bound | binds, plan.bound);
        let samples = [(far, fan_out.arrivals)];
        let (factor, listed) = (fan_out.matches * bias, plan.rows * fan_out.matches);

        let sought =
            [&own.accesses, &query.nodes[far].accesses].map(|it| self.best_access(it, plan.bound));
        let sought = sought.into_iter().flatten().reduce(f64::min);
        if let Some(found) =
            sought.filter(|found| fan_out.entries > MIN_SOUGHT_ROW.max(8.0 * found))
        {
            let work = plan.rows * (ROW_COST + SEEK_COST + found * ENTRY_SEARCH_COST);
            let step = Extension {
                choice: Choice::Expand(crossing),
                binds,
                rows: listed * bias,
                factor,
                work,
            };
            return self.add_narrowed(plans, at, step, &samples, plan.rows * found);
        }
        // A product gives nothing until it has seen all its rows, which a LIMIT should not wait for.
        let may_multiply = self.semantics_of(bit, needed) != Semantics::Rows
            && needed >> near & 1 == 0
            && !query.limited
            && !own.is_existential;
        if may_multiply {
            let runs = self.runs(plans, at, needed & plan.bound);
            let near_ends = runs
                * distinct_among(plan.rows / runs, self.estimator.sample(plan.samples[near]).size);
            let typical = self.estimator.fan_out(
                query,
                plan.samples[near],
                crossing.edge,
                crossing.backwards,
            );
            let far_size = self.estimator.sample(typical.arrivals).size;
            let rows = runs * distinct_among(near_ends * fan_out.matches / runs, far_size);
            let merges = rows < 0.8 * listed && plan.rows > 1.5 * runs;
            if merges
                || (listed < SMALL_PRODUCT && runs < 2.0)
                || self.planner.tuning.distortion.is_some()
            {
                let reading = near_ends * (ROW_COST + fan_out.entries * ADD_COST);
                let work = plan.rows * ADD_COST + runs * RUN_COST + reading + rows;
                let step = Extension {
                    choice: Choice::Multiply(crossing),
                    binds,
                    rows: rows * bias,
                    factor,
                    work,
                };
                self.add_narrowed(plans, at, step, &samples, rows);
                if self.planner.tuning.distortion.is_none() {
                    return;
                }
            }
        }
        let work =
            plan.rows * (ROW_COST + fan_out.entries * LOOK_COST) + listed * (1.0 - LOOK_COST);
        let step = Extension {
            choice: Choice::Expand(crossing),
            binds,
            rows: listed * bias,
            factor,
            work,
        };
        self.add_narrowed(plans, at, step, &samples, listed);
    }

    fn expand_into(&mut self, plans: &[PartialPlan], at: usize, crossing: Crossing) {
        let (plan, binds) = (&plans[at], self.query.edge_bit(crossing.edge));
        let mut semantics = self.semantics_of(binds, self.needed(plan.bound | binds, plan.bound));
        if self.query.edges[crossing.edge].is_existential {
            semantics = Semantics::Set;
        }
        let factor = self.closing(crossing.edge, &plan.samples);
        let rows = plan.rows * if semantics == Semantics::Rows { factor } else { factor.min(1.0) };
        let work = plan.rows * (ROW_COST + ENTRY_SEARCH_COST);
        self.add(
            plans,
            at,
            Extension { choice: Choice::Into(crossing, semantics), binds, rows, factor, work },
            &[],
        );
    }

    /// The edge as a single hop from a bound node to one that is not.
    fn leading_onward(&self, edge: usize, plan: &PartialPlan) -> Option<Crossing> {
        let own = &self.query.edges[edge];
        let [left, right] = own.ends.map(|end| plan.bound >> end & 1 == 1);
        let is_usable = own.is_plain_hop() && !own.is_existential && self.is_ready(edge, plan);
        (is_usable && left != right).then_some(Crossing { edge, backwards: right })
    }

    /// Counts a hop to an unread node, together with a second one if the two conflict. Tells
    /// whether it could.
    fn degree(&mut self, plans: &[PartialPlan], at: usize, first: Crossing) -> bool {
        let (query, plan) = (self.query, &plans[at]);
        let ends = |it: Crossing| query.edges[it.edge].near_and_far(it.backwards);
        let rival = query.edges_in(query.edges[first.edge].conflicts & !plan.bound).next();
        let second = rival.and_then(|rival| self.leading_onward(rival, plan));
        if query.edges[first.edge].is_existential
            || second.is_some_and(|it| ends(it).1 == ends(first).1)
        {
            return false;
        }
        let both = || [first].into_iter().chain(second);
        let binds = both().fold(0, |binds, it| binds | query.edge_bit(it.edge) | 1 << ends(it).1);
        if self.semantics_of(binds, self.needed(plan.bound | binds, plan.bound)) == Semantics::Rows
        {
            return false;
        }
        let mut step = Extension {
            choice: Choice::Degree(first, second),
            binds,
            rows: plan.rows,
            factor: 1.0,
            work: 0.0,
        };
        for crossing in both() {
            let near = plan.samples[ends(crossing).0];
            let fan_out = self.estimator.fan_out(query, near, crossing.edge, crossing.backwards);
            // Labels that every far end has are not tested, and a long row is tested only once.
            let tested = match fan_out.matches < 0.99 * fan_out.entries {
                true => plan.rows.min(self.estimator.sample(near).size) * fan_out.entries,
                false => 0.0,
            };
            step.work += plan.rows * DEGREE_COST + tested * LOOK_COST;
            step.rows *= fan_out.connected;
            step.factor *= fan_out.matches;
        }
        if second.is_some() || query.edges[first.edge].conflicts & plan.bound != 0 {
            step.work += plan.rows * ROW_COST;
        }
        self.add(plans, at, step, &[]);
        true
    }

    fn intersections(&mut self, plans: &[PartialPlan], at: usize, first: Crossing) {
        let (query, plan) = (self.query, &plans[at]);
        let own = &query.edges[first.edge];
        let (near, far) = own.near_and_far(first.backwards);
        let others = query
            .edges_in(!plan.bound)
            .filter(|&it| it > first.edge && query.edges[it].ends.contains(&far));
        for edge in others.filter(|_| !own.is_existential) {
            let Some(second) = self.leading_onward(edge, plan) else { continue };
            // The two hops share one list of relationships to avoid.
            let avoids = |at: usize| {
                query.edges[at].conflicts & plan.bound != 0
                    || !query.edges[at].used_conflicts.is_empty()
            };
            if own.pattern.scope != query.edges[edge].pattern.scope
                && (avoids(first.edge) || avoids(edge))
            {
                continue;
            }
            let edges = query.edge_bit(first.edge) | query.edge_bit(edge);
            let binds = edges | 1 << far;
            let (fan_out, bias) = self.arrive(plan.samples[near], first, plan.bound | binds);
            let other_near = query.edges[edge].near_and_far(second.backwards).0;
            let other =
                self.estimator.fan_out(query, plan.samples[other_near], edge, second.backwards);
            let mut samples = plan.samples;
            samples[far] = fan_out.arrivals;
            let is_same_row =
                near == other_near && own.pattern.types == query.edges[edge].pattern.types;
            let met = fan_out.matches
                * if is_same_row { 1.0 } else { self.closing(edge, &samples).min(1.0) };

            let needed = self.needed(plan.bound | binds, plan.bound);
            let is_counted = self.semantics_of(binds, needed) != Semantics::Rows;
            let (short, long) =
                (fan_out.entries.min(other.entries), fan_out.entries.max(other.entries));
            // Rows of like length are merged, and a short one is looked up in a long one.
            let merging = (short + long) * if is_counted { LOOK_COST } else { ADD_COST };
            let comparing = merging.min(short * ENTRY_SEARCH_COST);
            let rows = plan.rows * if is_counted { met.min(1.0) } else { met };
            let work = plan.rows * (4.0 * ROW_COST + comparing) + 3.0 * rows;
            let choice = Choice::Intersect([first, second], self.semantics_of(edges, needed));
            let step = Extension { choice, binds, rows: rows * bias, factor: met * bias, work };
            self.add_narrowed(plans, at, step, &[(far, fan_out.arrivals)], rows);
        }
    }

    fn path(&mut self, plans: &[PartialPlan], at: usize, crossing: Crossing) {
        let (query, plan) = (self.query, &plans[at]);
        let (own, bit) = (&query.edges[crossing.edge], query.edge_bit(crossing.edge));
        let Some(hops) = &own.pattern.hops else { return };
        let (near, far) = own.near_and_far(crossing.backwards);
        let (into, binds) = (plan.bound >> far & 1 == 1, bit | 1 << far);
        let (fan_out, bias) = self.arrive(plan.samples[near], crossing, plan.bound | binds);
        let FanOut { entries, reached, degree, .. } = fan_out;
        let situation = Situation {
            backwards: crossing.backwards,
            into,
            is_read: self.needed(plan.bound | binds, plan.bound) & bit != 0,
            semantics: query.semantics,
            sizes: Sizes {
                rows: plan.rows,
                degree: degree.max(1.0),
                trails: entries.max(1.0),
                reached: reached.max(1.0),
            },
        };
        let Some(cost) = path::cost(hops, situation) else { return };
        // Of two ways that cost about the same, the one as written is taken.
        let work =
            (cost.work + plan.rows * ROW_COST) * if into && crossing.backwards { 2.0 } else { 1.0 };
        let choice = Choice::Path(crossing, situation);
        if into {
            let trails = self.closing(crossing.edge, &plan.samples);
            let factor = if cost.lists_trails { trails } else { trails.min(1.0) };
            return self.add(
                plans,
                at,
                Extension { choice, binds: bit, rows: plan.rows * factor, factor, work },
                &[],
            );
        }
        let ends = if cost.lists_trails { fan_out.matches } else { distinct_ends(fan_out) };
        let step =
            Extension { choice, binds, rows: plan.rows * ends * bias, factor: ends * bias, work };
        self.add_narrowed(plans, at, step, &[(far, fan_out.arrivals)], plan.rows * ends);
    }

    pub fn add(
        &mut self,
        plans: &[PartialPlan],
        at: usize,
        step: Extension,
        samples: &[(usize, SampleId)],
    ) {
        let made = step.rows;
        self.add_narrowed(plans, at, step, samples, made);
    }

    /// Adds the plan that comes of a step and its conditions. Their selectivities apply to the
    /// step's `rows`, but only `made` rows are really there to be tested.
    pub fn add_narrowed(
        &mut self,
        plans: &[PartialPlan],
        at: usize,
        step: Extension,
        samples: &[(usize, SampleId)],
        made: f64,
    ) {
        let (query, before) = (self.query, &plans[at]);
        let bound = before.bound | step.binds;
        let (mut kept, mut test_cost) = (1.0, 0.0);
        let is_join = matches!(step.choice, Choice::Join { .. });
        for condition in query.conditions.iter().filter(|it| it.waits_for & step.binds != 0) {
            let is_new = query.has_tested(condition, self.scope, bound)
                && !query.has_tested(condition, self.scope, before.bound);
            // A build has tested what it could.
            if is_new && !(is_join && query.has_tested(condition, Scope::Build, step.binds)) {
                test_cost += condition.cost * f64::max(kept, 0.1);
                kept *= condition.selectivity;
            }
        }
        // Conditions are seldom independent, and a query is seldom written to find nothing.
        let passed = (step.rows * kept).min(made).clamp(before.rows.min(1.0), MAX_ROWS);
        let tag = bound.rotate_left(17) ^ before.bound ^ choice_tag(step.choice);
        let work = self.planner.tuning.distorted((step.work + made * test_cost).min(MAX_ROWS), tag);
        let mut plan = PartialPlan {
            bound,
            live: self.needed(bound, bound) & bound,
            made,
            passed,
            rows: passed,
            matches: (before.matches * step.factor * kept).clamp(passed, MAX_ROWS),
            work: before.work + work,
            parent: at,
            choice: step.choice,
            collapses: false,
            ..*before
        };
        samples.iter().for_each(|&(node, sample)| plan.samples[node] = sample);
        if query.semantics != Semantics::Rows
            && plan.live & !before.bound == 0
            && self.planner.uses(Technique::Collapse)
        {
            let runs = self.runs(plans, at, plan.live);
            if passed > 1.5 * runs + 16.0 || self.planner.tuning.distorted(1.0, !tag) > 1.0 {
                plan.collapses = true;
                plan.work += passed * COLLAPSE_COST;
                plan.rows = runs.min(passed);
            }
        }
        self.found.push(plan);
    }
}

/// The different nodes with the right labels at which some trail ends.
pub fn distinct_ends(fan_out: FanOut) -> f64 {
    fan_out.reached * fan_out.matches / fan_out.entries
}

/// Tells apart the steps that bind the same variables.
fn choice_tag(choice: Choice) -> u64 {
    match choice {
        Choice::Multiply(_) | Choice::Semijoin { .. } => 1 << 62,
        Choice::Join { .. } => 1 << 63,
        _ => 0,
    }
}
