//! Plans the patterns of one or more MATCH clauses.
//!
//! A plan is a sequence of moves, each of which binds some nodes and relationships: an access
//! (`access`), a hash join (`join`), a single hop (`hop`) or a variable-length one (`walk`). A
//! predicate runs as soon as it safely can (`fallible`). Every first move is tried, each is completed
//! greedily, and the cheapest whole wins.

mod access;
mod hop;
mod join;
mod partial;
mod probes;
mod problem;
mod selectivity;
mod subject;
mod walk;

use join::Island;
use partial::{Move, Partial};
use problem::Problem;

use super::{Operator, Planner, Required, Step};
use crate::budget::{Budget, Interrupted};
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
    /// There is at most one.
    pub single: bool,
    /// They were sorted, and users expect what follows to keep that order.
    pub sorted: bool,
}

pub(super) fn plan_patterns(
    planner: &mut Planner,
    pattern: Pattern,
    required: &Required,
    input: Input,
) -> Result<Vec<Step>, QueryError> {
    let problem = Problem::new(planner, pattern, required, input)?;
    let islands = join::islands(&problem, planner.budget)?;
    let operators = search(&problem, &islands, planner.budget)?.finish_with_paths(&problem);
    let operators = walk::resolve(planner, &problem, operators);
    let mut steps: Vec<Step> = operators.into_iter().map(|op| planner.step(op)).collect();
    for step in &mut steps {
        if let Operator::Join(join) = &mut step.operator {
            join.build = join.build.drain(..).map(|step| planner.step(step.operator)).collect();
        }
    }
    Ok(steps)
}

fn search(problem: &Problem, islands: &[Island], budget: &Budget) -> Result<Partial, Interrupted> {
    let size = problem.size();
    // Each move that is weighed may go through all the names and predicates.
    let work = 32 * (size + problem.conditions.len()) + problem.bulk * size.min(FULL_SEARCH_LIMIT);
    let scored_moves = |partial: &Partial| {
        budget.spend(work)?;
        let moves = moves(partial, problem, islands).into_iter();
        Ok(moves.map(|next| (partial.score(&next, problem), next)).collect::<Vec<_>>())
    };
    let start = Partial::start(problem);
    let mut best: Option<Partial> = None;
    let mut first_moves = scored_moves(&start)?;
    first_moves.sort_by(|a, b| a.0.total_cmp(&b.0));
    first_moves.truncate(if size > FULL_SEARCH_LIMIT { 1 } else { FULL_SEARCH_LIMIT });
    for first in first_moves {
        let mut partial = start.clone();
        let mut next = Some(first);
        while let Some((_, chosen)) = next {
            partial.take(chosen, problem);
            next = scored_moves(&partial)?.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        }
        if best.as_ref().is_none_or(|best| partial.total_cost() < best.total_cost()) {
            best = Some(partial);
        }
    }
    Ok(best.unwrap_or(start))
}

fn moves(partial: &Partial, problem: &Problem, islands: &[Island]) -> Vec<Move> {
    let narrow = problem.size() > FULL_SEARCH_LIMIT;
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
    let islands = islands.iter().filter_map(|island| join::island(partial, problem, island));
    let unconnected = nodes.chain(edges.take(most)).chain(islands.take(most));
    moves.extend(unconnected.filter(|next| !connected || is_anchor(next)));
    moves
}
