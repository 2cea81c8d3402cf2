//! A hop that goes on from a directed pattern need not avoid its relationships, if only the ends
//! of that pattern matter.
//!
//! ```text
//! MATCH (a)-[:T*0..]->(x)-[r:T]->() RETURN DISTINCT r
//!     =>    MATCH (a)-[:T*0..]->(x) MATCH (x)-[r:T]->() RETURN DISTINCT r
//! ```
//!
//! A shortest path to `x` takes nothing that leaves `x`. A cycle from `x` does, so with a lower
//! bound of 1 the rows in which `a` is `x` are checked apart.

use super::usage::{for_each_pattern, has_paths, read_slots, rivals, simple_minimum, unused_scope};
use crate::query::ir::{
    Branch, Clause, Comparison, EdgePattern, Expr, NodePattern, Orientation, PathMode, Pattern,
    Query, SlotSet, SubqueryKind,
};
use crate::query::plan::rules::{Context, Rule};
use crate::query::plan::{Planner, Semantics};

pub struct FreeHop;

impl Rule for FreeHop {
    fn name(&self) -> &'static str {
        "free_hop"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let has_both = |pattern: &Pattern| has_paths(pattern) && pattern.edges.len() > 1;
        for_each_pattern(clauses, context, has_both, |pattern, after, planner| {
            if after.semantics == Semantics::Set {
                let read = read_slots(pattern, &after.slots);
                for at in 0..pattern.edges.len() {
                    free(pattern, at, &read, planner);
                }
            }
        });
    }
}

fn free(pattern: &mut Pattern, at: usize, read: &SlotSet, planner: &mut Planner) -> Option<()> {
    let edge = &pattern.edges[at];
    let min = simple_minimum(edge.hops.as_ref().filter(|hops| hops.mode == PathMode::Trail)?)?;
    let [rival] = rivals(pattern, at).collect::<Vec<_>>()[..] else { return None };
    let hop = &pattern.edges[rival];
    if edge.bound
        || edge.defines().any(|slot| read.contains(slot))
        || hop.hops.is_some()
        || rivals(pattern, rival).count() > 1
    {
        return None;
    }
    let tail_and_head = |edge: &EdgePattern| match edge.orientation {
        Orientation::Outgoing => Some((edge.left, edge.right)),
        Orientation::Incoming => Some((edge.right, edge.left)),
        Orientation::Either => None,
    };
    let ((tail, head), (hop_tail, hop_head)) = (tail_and_head(edge)?, tail_and_head(hop)?);
    let joint = [(head, hop_tail), (tail, hop_head)].into_iter().find(|(a, b)| a == b)?.0;
    if min == 1 {
        // If nothing reads the hop or the joint, the two become one search instead.
        if !read.contains(hop.slot) && !read.contains(joint) {
            return None;
        }
        pattern.predicates.push(is_open_or_avoids(edge, hop, planner));
    }
    pattern.edges[rival].scope = unused_scope(pattern);
    Some(())
}

/// True if the pattern's ends differ, or some cycle matches it without the hop's relationship.
fn is_open_or_avoids(edge: &EdgePattern, hop: &EdgePattern, planner: &mut Planner) -> Expr {
    let mut cycle = EdgePattern { slot: planner.fresh_slot(), ..edge.clone() };
    if let Some(hops) = &mut cycle.hops {
        hops.length = None;
        hops.parts[0].variables.clear();
    }
    let ends: SlotSet = [edge.left, edge.right, hop.left, hop.right].into_iter().collect();
    let pattern = Pattern {
        nodes: ends.iter().map(|slot| NodePattern { slot, bound: true }).collect(),
        edges: vec![EdgePattern { bound: true, ..hop.clone() }, cycle],
        ..Pattern::default()
    };
    let clauses = vec![Clause::Match { pattern, optional: false }];
    let branches = vec![Branch { clauses, outputs: Vec::new() }];
    let query = Query { branches, distinct: false, outputs: Vec::new() };
    let [left, right] = [edge.left, edge.right].map(|end| Expr::Variable(end).into());
    let differ = Expr::Compare(Comparison::NotEqual, left, right);
    Expr::Or(vec![differ, Expr::Subquery(SubqueryKind::Exists, query.into())])
}
