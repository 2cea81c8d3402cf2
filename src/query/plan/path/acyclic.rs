//! Where the relationships form no cycle, as in a hierarchy or a bill of materials, hops that follow one
//! another in one direction cannot share a relationship. So they need not avoid each other's.
//!
//! ```text
//! MATCH (a)-[:T*]->(x)-[:T*]->(b) RETURN DISTINCT x    =>    MATCH (a)-[:T*]->(x) MATCH (x)-[:T*]->(b) ..
//! ```
//!
//! That there is no cycle is an assumption. Each run checks it, so it is made only if it saves much more.

use super::usage::{for_each_pattern, rivals, unused_scope};
use crate::query::ir::{Clause, EdgePattern, Orientation, Pattern, Slot, SlotSet};
use crate::query::plan::facts::Stream;
use crate::query::plan::pattern::estimate;
use crate::query::plan::rules::{Context, Rule};
use crate::query::plan::statistics::Relation;
use crate::query::plan::{Assumption, Planner, Required, Semantics};
use crate::value::Text;

/// What the check costs for each node and each relationship, where listing a relationship costs 1.
const CHECK_COST: f64 = 4.0;
/// Shorter chains of single hops are cheap enough to list.
const MIN_FIXED_HOPS: usize = 5;
const MAX_EDGES: usize = 30;

pub struct AssumeAcyclic;

impl Rule for AssumeAcyclic {
    fn name(&self) -> &'static str {
        "acyclic"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let may_be_long = |pattern: &Pattern| {
            let edges = &pattern.edges;
            (2..=MAX_EDGES).contains(&edges.len())
                && (edges.len() >= MIN_FIXED_HOPS || edges.iter().any(|edge| edge.hops.is_some()))
        };
        let input = context.input;
        for_each_pattern(clauses, context, may_be_long, |pattern, after, planner| {
            if after.semantics != Semantics::Rows && planner.may_assume {
                free_hops(pattern, after, input, planner);
            }
        });
    }
}

fn free_hops(
    pattern: &mut Pattern,
    after: &Required,
    input: Stream,
    planner: &mut Planner,
) -> Option<()> {
    let has_rivals = |&at: &usize| rivals(pattern, at).next().is_some();
    let chain: Vec<usize> = (0..pattern.edges.len()).filter(has_rivals).collect();
    let ends = chain.iter().map(|&at| tail_and_head(&pattern.edges[at]));
    let ends: Vec<[Slot; 2]> = ends.collect::<Option<_>>()?;
    let below: Vec<SlotSet> = ends.iter().map(|&[_, head]| reached_from(head, &ends)).collect();
    let are_in_line = |a: usize, b: usize| {
        !pattern.edges[chain[a]].conflicts_with(&pattern.edges[chain[b]])
            || below[a].contains(ends[b][0])
            || below[b].contains(ends[a][0])
    };
    if chain.is_empty() || !(0..chain.len()).all(|a| (0..a).all(|b| are_in_line(a, b))) {
        return None;
    }
    let mut types: Vec<Text> = Vec::new();
    if chain.iter().all(|&at| !pattern.edges[at].types.is_empty()) {
        types.extend(chain.iter().flat_map(|&at| pattern.edges[at].types.iter().cloned()));
        types.sort();
        types.dedup();
    }
    let mut freed = pattern.clone();
    for (scope, &at) in (unused_scope(pattern)..).zip(&chain) {
        freed.edges[at].scope = scope;
    }
    let relation = Relation::new(planner.graph, &types, Orientation::Outgoing);
    if relation.shows_a_cycle() {
        return None;
    }
    let check = CHECK_COST * (relation.len() + planner.graph.node_bound() as usize) as f64;
    let listed = estimate(planner, pattern, after, input)?.cost;
    let pays = planner.tuning.is_costly(listed, 2.0 * check)
        && planner
            .tuning
            .is_costly(listed, 2.0 * (check + estimate(planner, &freed, after, input)?.cost));
    let assumption = Assumption::Acyclic(types);
    if pays && planner.may_assume(&assumption) {
        planner.assume([assumption]);
        *pattern = freed;
    }
    Some(())
}

fn tail_and_head(edge: &EdgePattern) -> Option<[Slot; 2]> {
    match edge.orientation {
        _ if edge.bound || edge.is_selective() => None,
        Orientation::Outgoing => Some([edge.left, edge.right]),
        Orientation::Incoming => Some([edge.right, edge.left]),
        Orientation::Either => None,
    }
}

/// The node and all that the hops lead to from it.
fn reached_from(node: Slot, hops: &[[Slot; 2]]) -> SlotSet {
    let mut reached = SlotSet::from_iter([node]);
    while let Some([_, head]) =
        hops.iter().find(|[tail, head]| reached.contains(*tail) && !reached.contains(*head))
    {
        reached.insert(*head);
    }
    reached
}
