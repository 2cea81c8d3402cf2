//! Joins a partial plan with a table that another has built, which makes plans bushy.
//!
//! One mechanism serves several ends. Joined on a node, a table lets a pattern start at its far end
//! and meet the input rows. If nothing else of it is read, it is a vector: the rest of its branch
//! has been summed out over the semiring, and the join multiplies by it, or masks. Joined on
//! equalities, it is a hash join, and on nothing a product.

use super::cardinality::{Estimator, SampleId};
use super::cost;
use super::extend::{Extender, Extension};
use super::query_graph::{Condition, Inputs, QueryGraph, Scope, Variables, members};
use super::search::{Choice, Crossing, PartialPlan, Search};
use crate::query::plan::{Planner, Semantics};

/// The cost of putting a row in a table, of looking one up, and of a hash of values.
const BUILD_COST: f64 = 5.0;
const PROBE_COST: f64 = 1.5;
const HASH_COST: f64 = 4.0;
/// What even an empty table costs.
const TABLE_COST: f64 = 10.0;
/// A larger table would take more memory than a query should need for its plan's sake.
const MAX_TABLE_ROWS: f64 = 4e7;
/// Trails are larger than ids, and their number is harder to foresee.
const MAX_TABLE_TRAILS: f64 = 2e5;
/// The cost of storing a trail, and of comparing its relationships with those of a row.
const TRAIL_COST: f64 = 40.0;
const TRAIL_TEST_COST: f64 = 150.0;
const FEW_KEYS: f64 = 3.0;

/// A partial plan as the maker of a table.
#[derive(Clone, Copy)]
pub struct Build {
    pub position: usize,
    /// What it binds by itself, and those of them that the table holds.
    pub own: Variables,
    pub held: Variables,
    rows: f64,
    /// Of all the tables that it will make.
    cost: f64,
    /// How many of its columns hold trails.
    trails: usize,
}

impl Build {
    pub fn of(
        planner: &Planner,
        query: &QueryGraph,
        estimator: &Estimator,
        plans: &[PartialPlan],
        position: usize,
    ) -> Option<Self> {
        let plan = &plans[position];
        let own = plan.bound & !query.imported;
        let held = plan.live & own;
        let held_edges = || query.edges_in(held).map(|at| &query.edges[at].pattern);
        let trails = held_edges().filter(|edge| edge.hops.is_some()).count();
        // A table has a column for each variable, and none for what else a repetition binds.
        let binds_more = held_edges().any(|edge| {
            edge.hops.is_some() && (edge.bound || edge.is_selective() || edge.defines().count() > 1)
        });
        let most_rows = if trails == 0 { MAX_TABLE_ROWS } else { MAX_TABLE_TRAILS };
        // A first match needs a trail or two, where a table would list them all.
        let is_listed =
            |at: usize| query.edges[at].pattern.hops.is_some() && query.edges[at].conflicts != 0;
        let lists_trails = query.limited && query.edges_in(own).any(is_listed);
        if own == 0 || binds_more || lists_trails || plan.rows > most_rows {
            return None;
        }
        let mut rows = plan.rows;
        if query.semantics != Semantics::Rows && held & !query.all_nodes() == 0 {
            rows = rows
                .min(members(held).map(|node| estimator.sample(plan.samples[node]).size).product());
        }
        let edges = || query.edges_in(own).map(|at| &query.edges[at]);
        let tested =
            || query.conditions.iter().filter(|it| query.has_tested(it, Scope::Build, plan.bound));
        let touched = edges().fold(0, |all, edge| all | edge.end_bits())
            | tested().fold(0, |all, it| all | it.reads);
        let by_node = members(touched & query.imported)
            .map(|node| planner.fact(query.nodes[node].slot).distinct.min(query.input.rows));
        let by_value =
            edges().map(|edge| edge.inputs).chain(tested().map(|it| it.inputs)).map(Inputs::copies);
        let copies = by_node.chain(by_value).fold(1.0, f64::max);
        let storing = plan.rows * (BUILD_COST + trails as f64 * TRAIL_COST) + TABLE_COST;
        let cost = copies * (plan.setup + plan.work + storing);
        Some(Self { position, own, held, rows, cost, trails })
    }
}

/// Bounds the number of joins that are weighed.
pub fn keep_cheapest(builds: &mut Vec<Build>, most: usize) {
    if builds.len() > most {
        // A table that covers more of the pattern saves more.
        let price = |build: &Build| build.cost / f64::from(build.own.count_ones()).powi(3);
        builds.sort_by(|a, b| price(a).total_cmp(&price(b)));
        builds.truncate(most);
    }
}

/// If the condition equates something of the build with something of the rows that probe it: the
/// position of the build's side.
pub fn key_side(
    query: &QueryGraph,
    condition: &Condition,
    scope: Scope,
    probing: Variables,
    own: Variables,
) -> Option<usize> {
    let sides = condition.sides?;
    let is_due = query.has_tested(condition, scope, probing | own)
        && !query.has_tested(condition, Scope::Build, own | query.imported);
    if !is_due {
        return None;
    }
    (0..2).find(|&side| {
        let (built, probed) = (sides[side], sides[1 - side]);
        built.reads != 0
            && built.reads & !own == 0
            && built.inputs == Inputs::None
            && probed.reads & !probing == 0
            && (probed.reads != 0 || probed.inputs != Inputs::None)
    })
}

impl Extender<'_, '_> {
    /// Finds the joins of the plan at `at` with the builds of a search.
    pub fn join(&mut self, plans: &[PartialPlan], at: usize, search: &Search) {
        let (query, plan) = (self.query, &plans[at]);
        let is_one_row = at == 0 && (self.scope != Scope::Main || query.input.single);
        if is_one_row || self.scope == Scope::Detached {
            return;
        }
        let (keys, allowance) =
            (query.all_nodes() & plan.live, self.ceiling - plan.setup - plan.work);
        for build in &search.builds {
            let shared = build.own & plan.bound;
            // Few fit, so one test of all three is mispredicted less than three would be.
            let fits = (shared & !(keys & build.held) == 0) & (shared != build.own);
            if fits & (build.cost <= allowance) {
                self.join_with(plans, at, build, &search.plans[build.position]);
            }
        }
    }

    fn join_with(&mut self, plans: &[PartialPlan], at: usize, build: &Build, built: &PartialPlan) {
        let (query, plan) = (self.query, &plans[at]);
        let shared = build.own & plan.bound;
        let mut samples = plan.samples;
        let (mut factor, mut probe_cost, mut key_share) = (1.0, PROBE_COST, 1.0);
        let mut setup = build.cost;
        if shared == 0 {
            let keys = query
                .conditions
                .iter()
                .filter(|it| key_side(query, it, self.scope, plan.bound, build.own).is_some());
            if let Some(share) = keys.map(|key| key.selectivity).reduce(f64::min) {
                // If a guess is far too high, a table is wasted whole. Seeks lose little if it is too low.
                if query.input.guessed && self.can_seek(build.own, plan.bound) {
                    return;
                }
                key_share = share;
                probe_cost = HASH_COST;
                setup += built.rows * HASH_COST;
            } else if at > 0
                && query
                    .edges_in(!(plan.bound | build.own))
                    .any(|it| query.edges[it].end_bits() & plan.bound != 0)
            {
                // A product can wait until there is no hop left to take.
                return;
            }
            factor *= built.matches;
            members(build.own & query.all_nodes())
                .for_each(|node| samples[node] = built.samples[node]);
        } else {
            factor *= self.matches_through(plan, built, &mut samples);
            // Following the edges in another order gives another estimate, and the search would
            // take whichever is too low. Where both start from one key, the build's own is right.
            if let Some(keys) = self.same_few_keys(plan, built, shared) {
                factor = factor.max(built.matches / keys);
            }
            // Further nodes are sorted by, and found by binary search.
            let further = f64::from(shared.count_ones() - 1);
            probe_cost += further * cost::ENTRY_SEARCH;
            setup += further * built.rows * BUILD_COST;
        }
        let mut per_row = factor * build.rows / built.matches;
        if query.semantics != Semantics::Rows && shared != 0 && build.held == shared {
            per_row = per_row.min(1.0);
        }
        let (rows, made) = (plan.rows * per_row, plan.rows * per_row * key_share);
        let choice = Choice::Join { build: build.position };
        let work = plan.rows * probe_cost + made * (1.0 + build.trails as f64 * TRAIL_TEST_COST);
        let step = Extension::new(choice, built.bound, plan, factor, work);
        self.add(plans, at, Extension { rows, made, ..step });
        if let Some(joined) = self.found.last_mut() {
            joined.samples = samples;
            joined.setup += self.planner.tuning.distorted(setup, built.bound);
        }
    }

    /// Whether an index can find one of the nodes by the values in a row.
    fn can_seek(&self, nodes: Variables, bound: Variables) -> bool {
        let query = self.query;
        let mut accesses =
            members(nodes & query.all_nodes()).flat_map(|it| &query.nodes[it].accesses);
        accesses.any(|access| {
            let reads_row =
                access.needs != 0 || query.conditions[access.condition].inputs != Inputs::None;
            reads_row && access.needs & !bound == 0
        })
    }

    /// How many values the shared nodes have, if both plans have found the same few by their keys.
    fn same_few_keys(
        &self,
        plan: &PartialPlan,
        built: &PartialPlan,
        shared: Variables,
    ) -> Option<f64> {
        let size_of_anchor = |node: usize| {
            let anchor = self.anchored(node, plan.bound)?;
            let size = self.estimator.sample(anchor).size;
            (built.samples[node] == anchor && size <= FEW_KEYS).then_some(size)
        };
        members(shared).map(size_of_anchor).product()
    }

    /// How many matches of the build agree with one row of the plan, found by following its edges
    /// from the nodes that the two share.
    fn matches_through(
        &mut self,
        plan: &PartialPlan,
        built: &PartialPlan,
        samples: &mut [SampleId],
    ) -> f64 {
        let query = self.query;
        let (mut bound, mut factor) = (plan.bound, 1.0);
        while built.bound & !bound != 0 {
            let mut open = query.edges_in(built.bound & !bound);
            let Some(edge) = open.find(|&at| query.edges[at].end_bits() & bound != 0) else {
                let node = (built.bound & !bound).trailing_zeros() as usize;
                factor *= self.estimator.domain_size(node);
                samples[node] = built.samples[node];
                bound |= 1 << node;
                continue;
            };
            let own = &query.edges[edge];
            let is_held = built.live & query.edge_bit(edge) != 0;
            let only_ends =
                own.pattern.hops.is_some() && query.semantics == Semantics::Set && !is_held;
            if own.end_bits() & !bound == 0 {
                let matches = self.closing(edge, bound, samples);
                factor *= if only_ends { matches.min(1.0) } else { matches };
            } else {
                let crossing = Crossing { edge, backwards: bound >> own.ends[0] & 1 == 0 };
                let (near, far) = own.near_and_far(crossing.backwards);
                let (fan_out, bias) = self.arrive(samples[near], crossing, bound | own.end_bits());
                factor *= bias * if only_ends { fan_out.distinct_ends() } else { fan_out.matches };
                samples[far] = fan_out.arrivals;
            }
            bound |= query.edge_bit(edge) | own.end_bits();
        }
        let tested = query.conditions.iter().filter(|it| {
            query.has_tested(it, Scope::Build, built.bound)
                && !query.has_tested(it, self.scope, plan.bound)
        });
        factor * tested.map(|it| it.selectivity).product::<f64>()
    }
}
