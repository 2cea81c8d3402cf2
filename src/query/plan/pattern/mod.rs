//! Plans the patterns of one or more MATCH clauses.
//!
//! A plan is a sequence of moves, each of which binds some nodes and relationships: an access
//! (`access`), a single hop (`hop`) or a variable-length one (`walk`). A predicate runs as soon as
//! it safely can (`guards`). Every first move is tried, each is completed greedily, and the
//! cheapest whole wins.

mod access;
mod algebra;
mod guards;
mod hop;
mod partial;
mod path_tests;
mod probes;
mod problem;
mod walk;

use partial::{Move, Partial};
use problem::Problem;

use super::{Planner, Step, Want};
use crate::query::QueryError;
use crate::query::ir::Pattern;

/// Patterns with more nodes and relationships than this get a narrower search.
const FULL_SEARCH_LIMIT: usize = 24;
/// How many moves of each kind the narrow search weighs.
const NARROW_CHOICES: usize = 4;
/// A node whose predicates leave this few may be bound before the pattern leads to it.
const ANCHOR_FAN_OUT: f64 = 1.5;

/// What is known of the rows that reach a pattern.
#[derive(Clone, Copy)]
pub struct Input {
    /// There is exactly one.
    pub single: bool,
    /// They were sorted, and users expect what follows to keep that order.
    pub sorted: bool,
}

/// Takes `want` from after the patterns to before them.
pub(super) fn plan_patterns(
    planner: &mut Planner,
    patterns: Vec<Pattern>,
    want: &mut Want,
    input: Input,
) -> Result<Vec<Step>, QueryError> {
    let problem = Problem::new(planner, patterns, want, input);
    let start = Partial::start(&problem);
    let size = problem.nodes.len() + problem.edges.len();
    let mut best: Option<Partial> = None;
    let mut first_moves = moves(&start, &problem);
    first_moves.sort_by(|a, b| start.score(a, &problem).total_cmp(&start.score(b, &problem)));
    first_moves.truncate(if size > FULL_SEARCH_LIMIT { 1 } else { FULL_SEARCH_LIMIT });
    for first in first_moves {
        let mut partial = start.clone();
        let mut next = Some(first);
        while let Some(chosen) = next {
            planner.budget.spend(32 * (size + problem.conditions.len()))?;
            partial.take(chosen, &problem);
            let scored = moves(&partial, &problem).into_iter();
            let scored = scored.map(|next| (partial.score(&next, &problem), next));
            next = scored.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, next)| next);
        }
        if best.as_ref().is_none_or(|best| partial.total_cost() < best.total_cost()) {
            best = Some(partial);
        }
    }
    let operators = best.unwrap_or(start).finish(&problem);
    problem.pass_back(want);
    let mut steps: Vec<Step> = operators.into_iter().map(|op| planner.step(op)).collect();
    for step in &mut steps {
        if let super::Operator::Join { build, .. } = &mut step.operator {
            *build = build.drain(..).map(|step| planner.step(step.operator)).collect();
        }
    }
    Ok(steps)
}

fn moves(partial: &Partial, problem: &Problem) -> Vec<Move> {
    let narrow = problem.nodes.len() + problem.edges.len() > FULL_SEARCH_LIMIT;
    let most = if narrow { NARROW_CHOICES } else { usize::MAX };
    let onward = partial.open_edges(problem).filter_map(|at| match problem.edges[at].hops {
        None => hop::from_known_end(partial, problem, at),
        Some(_) => walk::from_known_end(partial, problem, at),
    });
    let mut moves: Vec<Move> = onward.take(most).collect();
    let connected = !moves.is_empty();
    let nodes = problem.nodes.iter().filter(|node| !partial.knows(node.slot));
    let nodes = nodes.take(most).map(|node| access::node(partial, problem, node));
    let edges = partial.open_edges(problem).filter_map(|at| access::edge(partial, problem, at));
    let is_anchor = |next: &Move| {
        let rows = partial.rows_after(next, problem);
        rows < next.rows && rows <= ANCHOR_FAN_OUT * partial.rows
    };
    moves.extend(nodes.chain(edges.take(most)).filter(|next| !connected || is_anchor(next)));
    moves
}
