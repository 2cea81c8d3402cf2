//! Finds the cheapest order by dynamic programming over the sets of variables that are bound.
//!
//! For each set only the cheapest partial plan is kept, and sets are extended in order of size. That
//! is exact for the chains, cycles and small trees that queries are made of. Where there are too many
//! sets of one size, only the most promising are extended, and for a very large pattern only one:
//! the search is then greedy. So its time is polynomial for any pattern.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::cardinality::{Estimator, SampleId};
use super::cost;
use super::extend::Extender;
use super::join::Build;
use super::query_graph::{QueryGraph, Scope, Variables};
use crate::budget::Interrupted;
use crate::query::plan::path::Situation;
use crate::query::plan::{Planner, Semantics, Tuning};

/// How many rows a LIMIT is taken to want, for each run.
const ASSUMED_LIMIT: f64 = 4.0;
/// Patterns with more variables than this get a greedy search.
const MAX_SEARCHED_VARIABLES: u32 = 40;
/// About how many partial plans a wide search extends, and how many for each size at least.
const WIDE_SEARCH_STATES: usize = 160;
const NARROW_WIDTH: usize = 3;
/// How many tables a search weighs joining with.
const MAX_BUILDS: usize = 64;
/// A pattern of more edges has far more sets of each size, which would crowd out whole branches. It
/// gets a search that is this many times as wide, if its plan would otherwise take a millisecond.
const MAX_ORDINARY_EDGES: usize = 10;
const LARGE_PATTERN_EFFORT: usize = 4;
const MIN_COST_FOR_EFFORT: f64 = 300_000.0;

/// An edge, and whether it is followed from its right end.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub edge: usize,
    pub backwards: bool,
}

/// The last step of a partial plan.
#[derive(Clone, Copy)]
pub enum Choice {
    Start,
    /// Lists a node or an edge, or with another semantics only counts them.
    Scan {
        variable: usize,
        semantics: Semantics,
    },
    Seek {
        variable: usize,
    },
    /// Lists a node in the order of an index.
    Ordered,
    Semijoin {
        node: usize,
    },
    /// The ends of a relationship that the input holds.
    Endpoints {
        edge: usize,
    },
    Expand(Crossing),
    Multiply(Crossing),
    Into(Crossing, Semantics),
    Degree(Crossing, Option<Crossing>),
    Intersect([Crossing; 2], Semantics),
    Path(Crossing, Situation),
    /// With a plan of the search for builds.
    Join {
        build: usize,
    },
}

#[derive(Clone, Copy)]
pub struct PartialPlan {
    pub bound: Variables,
    /// Those of them that are still read.
    pub live: Variables,
    /// The variables whose ids nearly ascend from row to row, so that reading them hits the cache.
    pub ascending: Variables,
    /// The share of the next step's reads that may miss it.
    pub misses: f64,
    /// What each bound node holds.
    pub samples: [SampleId; Variables::BITS as usize],
    /// The rows that the last step makes, those that pass its conditions, and those that go on.
    pub made: f64,
    pub passed: f64,
    pub rows: f64,
    /// How many matches those stand for.
    pub matches: f64,
    pub work: f64,
    /// The work that is done before the first row comes out, however few are wanted.
    pub setup: f64,
    pub parent: usize,
    pub choice: Choice,
    /// Equal rows are merged after the conditions.
    pub collapses: bool,
}

impl PartialPlan {
    pub fn cost(&self) -> f64 {
        self.setup + self.work + cost::OUTPUT.at(self.misses) * self.rows
    }
}

#[derive(Clone, Copy)]
pub struct Beam {
    /// How many sets of each size are extended.
    width: usize,
    builds: usize,
    /// No plan that costs this much is of use.
    ceiling: f64,
    /// The node that the plan must start from, and how many of them it is expected to read.
    ordered_start: Option<(usize, f64)>,
}

impl Beam {
    pub fn narrow(query: &QueryGraph) -> Self {
        let is_large = query.all().count_ones() > MAX_SEARCHED_VARIABLES;
        Self {
            width: if is_large { 1 } else { NARROW_WIDTH },
            builds: MAX_BUILDS,
            ceiling: f64::INFINITY,
            ordered_start: None,
        }
    }

    /// `ceiling` is the cost of a plan that is known already.
    pub fn wide(query: &QueryGraph, ceiling: f64, tuning: &Tuning) -> Self {
        let is_worth_more = query.edges.len() > MAX_ORDINARY_EDGES && ceiling > MIN_COST_FOR_EFFORT;
        let effort = if is_worth_more { LARGE_PATTERN_EFFORT } else { 1 };
        let width = match query.all().count_ones() {
            size if size > MAX_SEARCHED_VARIABLES => NARROW_WIDTH,
            size => effort * 2 * WIDE_SEARCH_STATES / (size as usize).max(1),
        };
        // Under a LIMIT, a plan costs less in the end than its parts do.
        let is_bound = !query.limited && tuning.distortion.is_none();
        let ceiling = if is_bound { ceiling } else { f64::INFINITY };
        Self { width, builds: effort * effort * MAX_BUILDS, ceiling, ordered_start: None }
    }

    /// For one of so many patterns, which are searched in about the time of one.
    pub fn shared_among(self, patterns: usize) -> Self {
        Self { width: (self.width / patterns).max(1), ..self }
    }

    pub fn starting_in_order(self, node: usize, rows: f64) -> Self {
        Self { ordered_start: Some((node, rows)), ..self }
    }
}

#[derive(Default)]
pub struct Search {
    pub scope: Scope,
    pub plans: Vec<PartialPlan>,
    /// The plans that are fit to build a table with, cheapest first.
    pub builds: Vec<Build>,
    /// The cheapest plan of the whole pattern, and its cost.
    best: Option<(usize, f64)>,
}

impl Search {
    /// A search in the scope of builds joins its own plans. Any other joins those of `builds`.
    pub fn run(
        planner: &Planner,
        query: &QueryGraph,
        estimator: &mut Estimator,
        scope: Scope,
        beam: Beam,
        builds: Option<&Search>,
    ) -> Result<Self, Interrupted> {
        let mut search = Self { scope, ..Self::default() };
        let mut extender = Extender::new(planner, query, estimator, scope, beam.ceiling);
        search.plans.reserve(beam.width.min(8) * query.all().count_ones() as usize);
        search.plans.push(extender.start());
        let mut by_size = vec![Vec::new(); query.all().count_ones() as usize + 1];
        let mut by_set = HashMap::with_capacity(search.plans.capacity());
        if query.given(scope) == query.all() {
            search.best = Some((0, search.plans[0].cost()));
        }
        by_size[query.given(scope).count_ones() as usize].push(0);
        for size in 0..by_size.len() {
            let mut level: Vec<usize> = std::mem::take(&mut by_size[size]);
            level.sort_by(|&a, &b| search.plans[a].cost().total_cmp(&search.plans[b].cost()));
            // Each way to start gets its chance, however dear its first step.
            let are_starts = size == query.given(scope).count_ones() as usize + 1;
            level.truncate(if are_starts { beam.width.max(2 * NARROW_WIDTH) } else { beam.width });
            for at in level {
                if scope == Scope::Build {
                    search.builds.extend(Build::of(
                        planner,
                        query,
                        extender.estimator,
                        &search.plans,
                        at,
                    ));
                }
                match beam.ordered_start {
                    Some((node, rows)) if at == 0 => {
                        extender.start_in_order(&search.plans, node, rows)
                    }
                    _ => {
                        extender.extend(&search.plans, at);
                        extender.join(&search.plans, at, builds.unwrap_or(&search));
                    }
                }
                let work =
                    (extender.found.len() + 1) * (query.conditions.len() + query.edges.len());
                planner.budget.spend(work / 4)?;
                for plan in
                    extender.found.drain(..).filter(|plan| plan.setup + plan.work <= beam.ceiling)
                {
                    let (bound, next) = (plan.bound, search.plans.len());
                    if bound == query.all() && scope != Scope::Build {
                        search.offer(query, plan);
                        continue;
                    }
                    match by_set.entry(bound) {
                        Entry::Vacant(entry) => {
                            by_size[bound.count_ones() as usize].push(*entry.insert(next));
                            search.plans.push(plan);
                        }
                        Entry::Occupied(entry)
                            if plan.cost() < search.plans[*entry.get()].cost() =>
                        {
                            search.plans[*entry.get()] = plan;
                        }
                        Entry::Occupied(_) => {}
                    }
                }
            }
            super::join::keep_cheapest(&mut search.builds, beam.builds);
        }
        planner.budget.check()?;
        Ok(search)
    }

    pub fn is_complete(&self) -> bool {
        self.best.is_some()
    }

    pub fn best_cost(&self) -> f64 {
        self.best.map_or(f64::INFINITY, |(_, cost)| cost)
    }

    pub fn best_position(&self) -> usize {
        self.best.expect("any node can be scanned, and then any edge followed").0
    }

    pub fn best(&self) -> &PartialPlan {
        &self.plans[self.best_position()]
    }

    /// The plan at a position and those that it extends, from the start on.
    pub fn chain(&self, last: usize) -> Vec<&PartialPlan> {
        let mut chain: Vec<_> = ancestors(&self.plans, last).collect();
        chain.reverse();
        chain
    }

    fn offer(&mut self, query: &QueryGraph, plan: PartialPlan) {
        let wanted = if query.limited { ASSUMED_LIMIT * query.input.runs } else { f64::INFINITY };
        // Matches come in clusters, so finding a few takes more than their share of the work.
        let share = (wanted / plan.rows).sqrt().min(1.0);
        let cost = plan.setup + (plan.cost() - plan.setup) * share;
        if self.best.is_none_or(|(_, best)| cost < best) {
            self.best = Some((self.plans.len(), cost));
            self.plans.push(plan);
        }
    }
}

/// The plan at a position, the one that it extends, and so on to the start.
pub fn ancestors(plans: &[PartialPlan], last: usize) -> impl Iterator<Item = &PartialPlan> {
    let positions = std::iter::successors(Some(last), |&at| (at > 0).then(|| plans[at].parent));
    positions.map(|at| &plans[at])
}
