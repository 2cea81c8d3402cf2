//! A pattern between two bound nodes is followed once from each value of one of them, and not once for
//! each pair. The other is then looked up in what that found.
//!
//! ```text
//! MATCH (a)-[:KNOWS]-(b) WITH a, b OPTIONAL MATCH (a)<-[:BY]-()-[:REPLY_OF]->()-[:BY]->(b)
//! ```

use super::query_graph::QueryGraph;
use super::{Depth, Problem, Solution};
use crate::query::QueryError;
use crate::query::plan::Planner;
use crate::query::plan::rules::Technique;

/// A table pays only if it serves several rows.
const MIN_ROWS_PER_TABLE: f64 = 2.0;
/// What it costs to run a pipeline for one table, and to find the table of one row.
const TABLE_COST: f64 = 1500.0;
const LOOKUP_COST: f64 = 200.0;
/// Tables that hold more rows in all would not be kept for the rows that come later.
const MAX_KEPT_ROWS: f64 = 2e6;

/// `None` unless it is much cheaper than the plain plan.
pub fn solve<'a>(
    planner: &mut Planner<'a>,
    problem: &Problem,
) -> Result<Option<Solution<'a>>, QueryError> {
    let Problem { pattern, required, input, .. } = *problem;
    let overhead = |tables: f64| tables * TABLE_COST + input.rows * LOOKUP_COST;
    let bound = pattern.nodes.iter().enumerate().filter(|(_, node)| node.bound);
    let counts: Vec<(usize, f64)> =
        bound.map(|(at, node)| (at, planner.fact(node.slot).distinct)).collect();
    let Some(&(node, tables)) = counts.iter().min_by(|a, b| a.1.total_cmp(&b.1)) else {
        return Ok(None);
    };
    let may_pay =
        tables * MIN_ROWS_PER_TABLE <= input.rows && 2.0 * overhead(tables) < problem.cost;
    let is_possible = counts.len() > 1
        && pattern.edges.len() > 1
        && planner.uses(Technique::TablePerNode)
        && !planner.between_writes;
    if !is_possible || !(may_pay || planner.tuning.distortion.is_some()) {
        return Ok(None);
    }
    let mut query = QueryGraph::new(planner, pattern.clone(), &[], required, input)?;
    if query.imported != 0 {
        return Ok(None);
    }
    query.imported = 1 << node;
    let solution = Solution::of(planner, query, Depth::Shallow)?;
    let cost = planner.tuning.distorted(1.5 * (solution.cost() + overhead(tables)), 4);
    let pays = cost < problem.cost && tables * solution.largest_table() < MAX_KEPT_ROWS;
    Ok(pays.then_some(solution))
}
