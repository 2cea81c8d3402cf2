//! Plans the pattern of a MATCH, or of several that were joined.
//!
//! The pattern becomes a `query_graph`, whose sizes `cardinality` estimates from samples. `search`
//! finds the cheapest order by dynamic programming over sets of variables, weighing the ways to
//! `extend` a partial plan and to `join` it with another. Only the winner is turned into operators,
//! by `emit`.
//!
//! A costly pattern may instead be matched as several others: see `inclusion_exclusion`,
//! `disjunction`, `table_per_node` and `first_in_order`.

mod access;
mod cardinality;
mod chunks;
mod conflicts;
mod cost;
mod disjunction;
mod emit;
mod extend;
mod first_in_order;
mod hop;
mod implied;
mod inclusion_exclusion;
mod join;
mod name_tests;
mod normal_form;
mod probes;
mod query_graph;
mod search;
mod selectivity;
mod semijoin;
mod subject;
mod table_per_node;

pub(super) use first_in_order::TopK;
pub(super) use selectivity::Anchors;

use self::cardinality::Estimator;
use self::query_graph::{QueryGraph, Scope};
use self::search::{Beam, Choice, Search, ancestors};
use super::facts::Stream;
use super::rules::Technique;
use super::{Planner, Required, Step};
use crate::query::QueryError;
use crate::query::ir::{EdgePattern, Pattern, Slot};

/// A plan that costs less is not worth a second search. Listing one relationship costs 1.
const MIN_COST_TO_SEARCH_AGAIN: f64 = 300.0;
/// Nor is one that costs less than this worth checks at each run, or a search for other patterns.
const MIN_COST_TO_REFORMULATE: f64 = 4000.0;

/// Takes `stream` from before the pattern to after it. `top` is the top-k that follows, if any.
pub(super) fn plan_pattern(
    planner: &mut Planner,
    pattern: Pattern,
    required: &Required,
    stream: &mut Stream,
    top: Option<TopK>,
) -> Result<Vec<Step>, QueryError> {
    let length_guards = std::mem::take(&mut planner.length_guards);
    planner.add_guards(length_guards);
    let pattern = normal_form::normalized(pattern, planner);
    if !query_graph::fits(&pattern) {
        return chunks::plan(planner, pattern, required, stream);
    }
    let input = *stream;
    let mut solution = Solution::new(planner, pattern.clone(), &[], required, input, Depth::Whole)?;
    let problem = Problem { pattern: &pattern, required, input, cost: solution.cost() };
    if planner.tuning.is_costly(problem.cost, MIN_COST_TO_REFORMULATE)
        && let Some(steps) = inclusion_exclusion::plan(planner, &problem, stream)?
    {
        return Ok(steps);
    }
    if planner.tuning.is_costly(problem.cost, MIN_COST_TO_SEARCH_AGAIN)
        && let Some(steps) = disjunction::plan(planner, &problem, stream)?
    {
        return Ok(steps);
    }
    if planner.tuning.is_costly(problem.cost, MIN_COST_TO_REFORMULATE)
        && let Some(cheaper) = table_per_node::solve(planner, &problem)?
    {
        solution = cheaper;
    }
    match top {
        Some(top) => first_in_order::plan(planner, solution, &top, stream),
        None => solution.emit(planner, stream),
    }
}

/// What a pattern is expected to cost and to give.
pub(super) struct Estimate {
    pub cost: f64,
    pub rows: f64,
    /// How many different nodes each variable holds.
    nodes: Vec<(Slot, f64)>,
}

impl Estimate {
    pub fn distinct(&self, node: Slot) -> f64 {
        let own = self.nodes.iter().find(|(slot, _)| *slot == node);
        own.map_or(self.rows, |(_, size)| size.min(self.rows))
    }
}

/// For a rule that weighs patterns against each other. `None` if the pattern is too large to weigh,
/// or the budget has run out, which whoever plans next will notice.
pub(super) fn estimate(
    planner: &mut Planner,
    pattern: &Pattern,
    required: &Required,
    input: Stream,
) -> Option<Estimate> {
    if !query_graph::fits(pattern) {
        return None;
    }
    let pattern = normal_form::normalized(pattern.clone(), planner);
    let solution = Solution::new(planner, pattern, &[], required, input, Depth::Shallow).ok()?;
    let nodes = solution.query.nodes.iter().enumerate();
    let nodes = nodes.map(|(at, node)| (node.slot, solution.distinct(at))).collect();
    Some(Estimate { cost: solution.cost(), rows: solution.rows(), nodes })
}

/// A pattern in its place, with what its best plain plan costs.
struct Problem<'p> {
    pattern: &'p Pattern,
    required: &'p Required,
    input: Stream,
    cost: f64,
}

/// Whether the patterns of subqueries are weighed as starting points. Doing so at each level of
/// nesting would take exponential time.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    Whole,
    Shallow,
    /// Shallow, and as one of this many terms of a sum, which share the effort.
    Term(usize),
}

/// The best plan that was found for a pattern, not yet turned into operators.
struct Solution<'a> {
    query: QueryGraph,
    estimator: Estimator<'a>,
    main: Search,
    /// The plans that joins may build their tables with.
    builds: Search,
}

impl<'a> Solution<'a> {
    /// `used` are edges that earlier steps have matched, and that its own may have to differ from.
    fn new(
        planner: &mut Planner<'a>,
        pattern: Pattern,
        used: &[EdgePattern],
        required: &Required,
        input: Stream,
        depth: Depth,
    ) -> Result<Self, QueryError> {
        let query = QueryGraph::new(planner, pattern, used, required, input)?;
        Self::of(planner, query, depth)
    }

    fn of(
        planner: &mut Planner<'a>,
        mut query: QueryGraph,
        depth: Depth,
    ) -> Result<Self, QueryError> {
        let mut estimator = Estimator::new(planner, &query)?;
        selectivity::estimate(planner, &mut query, &mut estimator)?;
        let terms = if let Depth::Term(terms) = depth { terms } else { 1 };
        let narrow = Beam::narrow(&query).shared_among(terms);
        let mut main = Search::run(planner, &query, &mut estimator, Scope::Main, narrow, None)?;
        let mut builds = Search::default();
        if planner.tuning.is_costly(main.best_cost(), MIN_COST_TO_SEARCH_AGAIN)
            || query.is_scattered()
        {
            if planner.tuning.is_costly(main.best_cost(), MIN_COST_TO_REFORMULATE) {
                conflicts::drop_by_assumptions(planner, &mut query);
            }
            if depth == Depth::Whole {
                semijoin::find(planner, &mut query, &estimator, main.best_cost())?;
            }
            let wide = Beam::wide(&query, main.best_cost(), planner.tuning).shared_among(terms);
            if planner.uses(Technique::Joins) && !planner.between_writes {
                builds = Search::run(planner, &query, &mut estimator, Scope::Build, wide, None)?;
            }
            let wider =
                Search::run(planner, &query, &mut estimator, Scope::Main, wide, Some(&builds))?;
            if wider.best_cost() <= main.best_cost() {
                main = wider;
            }
        }
        Ok(Self { query, estimator, main, builds })
    }

    fn cost(&self) -> f64 {
        self.main.best_cost()
    }

    /// The most rows of any table that it joins with.
    fn largest_table(&self) -> f64 {
        let chain = self.main.chain(self.main.best_position());
        let rows = chain.iter().map(|plan| match plan.choice {
            Choice::Join { build } => self.builds.plans[build].rows,
            _ => 0.0,
        });
        rows.fold(0.0, f64::max)
    }

    /// How many different nodes a variable holds: no more than there were rows when it was bound.
    fn distinct(&self, node: usize) -> f64 {
        let size = self.estimator.sample(self.main.best().samples[node]).size;
        let having = ancestors(&self.main.plans, self.main.best_position());
        let first = having.take_while(|plan| plan.bound >> node & 1 == 1).last();
        first.map_or(size, |plan| plan.passed.min(size))
    }

    fn rows(&self) -> f64 {
        self.main.best().rows
    }
}
