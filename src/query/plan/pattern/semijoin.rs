//! Lets a plan start from the nodes that an EXISTS holds of, where those are few.
//!
//! ```text
//! MATCH (p:Person) WHERE EXISTS { (p)-[:LIKES]->(:Post {id: 5}) }     starts from the post
//! ```
//!
//! The test itself stays, and runs on those nodes only.

use super::cardinality::Estimator;
use super::normal_form::normalized;
use super::query_graph::{self, QueryGraph, Timing, label_test};
use super::{Depth, Solution};
use crate::query::QueryError;
use crate::query::ir::{Branch, Clause, Expr, Query, SubqueryKind};
use crate::query::plan::fallible::{existence_pattern, may_fail};
use crate::query::plan::rules::Technique;
use crate::query::plan::{Planner, Required, Semantics};

/// The cost of collecting one node, and of listing it again.
const COLLECT_COST: f64 = 6.0;
/// Each is planned once more, so only the first few are weighed.
const MAX_WEIGHED: usize = 4;

pub struct Semijoin {
    /// The list of the nodes.
    pub nodes: Expr,
    pub found: f64,
    pub cost: f64,
}

/// Notes the semijoins that cost less than `ceiling`, the cost of the best plan without them.
pub fn find(
    planner: &mut Planner,
    query: &mut QueryGraph,
    estimator: &Estimator,
    ceiling: f64,
) -> Result<(), QueryError> {
    if !query.input.single || !planner.uses(Technique::Semijoin) {
        return Ok(());
    }
    let candidates = (0..query.conditions.len())
        .filter(|&at| existence_pattern(&query.conditions[at].expr).is_some());
    for at in candidates.take(MAX_WEIGHED).collect::<Vec<_>>() {
        let condition = &query.conditions[at];
        let new = condition.reads & !query.bound;
        let is_of_one_node = new.is_power_of_two() && new & query.all_nodes() != 0;
        if !is_of_one_node || condition.timing != Timing::Early || may_fail(&condition.expr) {
            continue;
        }
        let node = new.ilog2() as usize;
        let (slot, labels) = (query.nodes[node].slot, &query.nodes[node].labels);
        let Some(mut pattern) = existence_pattern(&condition.expr).cloned() else { continue };
        let reads = pattern.reads();
        let reads_a_definition = query.definitions.iter().any(|it| reads.contains(it.slot));
        let Some(own) = pattern.nodes.iter_mut().find(|other| other.slot == slot) else { continue };
        own.bound = false;
        if reads_a_definition || pattern.edges.iter().any(|edge| edge.is_selective()) {
            continue;
        }
        pattern.predicates.extend((!labels.is_empty()).then(|| label_test(slot, labels)));
        let pattern = normalized(pattern, planner);
        if !query_graph::fits(&pattern) {
            continue;
        }
        let required = Required::new([slot], Semantics::Set);
        let solution =
            Solution::new(planner, pattern.clone(), &[], &required, query.input, Depth::Shallow)?;
        let size = estimator.domain_size(node);
        let (found, cost) =
            (solution.rows().min(size), solution.cost() + solution.rows() * COLLECT_COST);
        query.conditions[at].selectivity = found / size;
        let is_best = query.nodes[node].semijoin.as_ref().is_none_or(|other| cost < other.cost);
        if is_best && planner.tuning.distorted(cost, new) < ceiling {
            let clauses =
                vec![Clause::Match { pattern, optional: false }, Clause::Distinct(vec![slot])];
            let branches = vec![Branch { clauses, outputs: vec![slot] }];
            let all = Query { branches, distinct: false, outputs: vec![slot] };
            let nodes = Expr::Subquery(SubqueryKind::Collect, all.into());
            query.nodes[node].semijoin = Some(Semijoin { nodes, found, cost });
        }
    }
    Ok(())
}
