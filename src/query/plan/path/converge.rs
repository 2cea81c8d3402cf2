//! Two patterns that lead from known nodes to one node become one search for the nodes at which
//! they can meet without sharing a relationship.
//!
//! ```text
//! MATCH (:Part {no: 1})-[:NEEDS*]->(shared)<-[:NEEDS*]-(:Part {no: 2}) RETURN DISTINCT shared
//! ```

use super::merge_chains::is_broad;
use super::usage::{
    degree_if_new, for_each_pattern, has_paths, read_slots, rivals, simple_minimum,
};
use crate::query::ir::{
    Clause, EdgePattern, Orientation, PathMode, Pattern, Slot, SlotSet, Wanted,
};
use crate::query::plan::Semantics;
use crate::query::plan::rules::{Context, Rule};

pub struct Converge;

impl Rule for Converge {
    fn name(&self) -> &'static str {
        "converge"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let has_two = |pattern: &Pattern| has_paths(pattern) && pattern.edges.len() > 1;
        for_each_pattern(clauses, context, has_two, |pattern, after, planner| {
            if after.semantics != Semantics::Set {
                return;
            }
            let read = read_slots(pattern, &after.slots);
            let mut pairs = 1..pattern.edges.len();
            let Some((at, second)) = pairs.find_map(|at| Some((at, partner(pattern, at, &read)?)))
            else {
                return;
            };
            let first = pattern.edges[at - 1].clone();
            let (joint, lists) = (first.right, SlotSet::from_iter([first.slot, second.slot]));
            let mut merged = EdgePattern::fuse(vec![first, second], planner.fresh_slot());
            merged.hops.iter_mut().for_each(|hops| hops.wanted = Wanted::Joint);
            for (_, waits_for) in pattern.guarded.iter_mut().filter(|it| it.1.intersects(&lists)) {
                waits_for.insert(merged.slot);
            }
            pattern.nodes.retain(|node| node.slot != joint);
            pattern.edges.splice(at - 1..=at, [merged]);
        });
    }
}

/// The edge, written from the node at which it meets the edge before it.
fn partner(pattern: &Pattern, at: usize, read: &SlotSet) -> Option<EdgePattern> {
    let (first, mut second) = (&pattern.edges[at - 1], pattern.edges[at].clone());
    let is_plain = |edge: &EdgePattern| {
        let is_free = |hops: &crate::query::ir::Hops| {
            simple_minimum(hops).is_some()
                && hops.mode == PathMode::Trail
                && hops.parts[0].max.fixed() == Some(u32::MAX)
                && hops.limits.is_empty()
                && hops.is_untested()
        };
        edge.hops.as_ref().is_some_and(is_free)
            && edge.orientation != Orientation::Either
            && !edge.bound
            && !edge.defines().any(|slot| read.contains(slot))
    };
    if !is_plain(first) || !is_plain(&second) {
        return None;
    }
    if second.right == first.right {
        std::mem::swap(&mut second.left, &mut second.right);
        second.orientation = second.orientation.reversed();
        second.hops.as_mut()?.parts[0].links[0].orientation = second.orientation;
    }
    // The search costs a pass over the graph for each pair of ends, so those must be few.
    let is_known = |node: Slot| {
        let mut tests = pattern.predicates.iter();
        degree_if_new(pattern, node).is_none()
            || tests.any(|test| test.reads().iter().eq([node]) && !is_broad(test))
    };
    let joint = first.right;
    let fits = second.left == joint
        && (&second.types, second.orientation) == (&first.types, first.orientation.reversed())
        && rivals(pattern, at).eq([at - 1])
        && rivals(pattern, at - 1).eq([at])
        && degree_if_new(pattern, joint) == Some(2)
        && !pattern.edges.iter().any(|edge| edge.reads().contains(joint))
        && is_known(first.left)
        && is_known(second.right);
    fits.then_some(second)
}
