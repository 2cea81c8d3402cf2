//! Adds to a pattern what its predicates imply, in forms that a plan can start from.
//!
//! ```text
//! WHERE (a.id = 0 AND b.id = 1) OR (a.id = 1 AND b.id = 0)    =>    AND (a.id = 0 OR a.id = 1) ..
//! MATCH (a), (b) WHERE (a)-[:KNOWS]->(b)                      =>    a hop from a to each b once
//! ```

use crate::query::ir::{EdgePattern, Expr, NodePattern, Pattern, Slot, SlotSet};
use crate::query::plan::Planner;
use crate::query::plan::fallible::{existence_pattern, has_subquery};
use crate::query::plan::rules::Technique;

use super::query_graph::Variables;

/// Each variable that an OR reads is looked for in each of its terms.
const MAX_DISJUNCTION_VARIABLES: usize = 8;

/// The edge of a test that asks for one relationship between two given nodes, and nothing more.
pub fn single_hop(test: &Expr) -> Option<&EdgePattern> {
    let pattern = existence_pattern(test)?;
    let [edge] = &pattern.edges[..] else { return None };
    let is_bare = pattern.tests().next().is_none()
        && pattern
            .nodes
            .iter()
            .all(|node| node.bound && [edge.left, edge.right].contains(&node.slot));
    (is_bare && edge.hops.is_none() && !edge.bound).then_some(edge)
}

/// Turns such tests into edges after the pattern's own, where they lead to a new node.
pub fn add_hops(planner: &Planner, pattern: &mut Pattern) {
    if !planner.uses(Technique::ImpliedConditions) {
        return;
    }
    let defined = pattern.defines();
    let Pattern { nodes, edges, predicates, .. } = pattern;
    predicates.retain(|test| {
        let Some(edge) = single_hop(test) else { return true };
        let ends = [edge.left, edge.right];
        let is_listed = |end: &Slot| nodes.iter().any(|node| node.slot == *end);
        let has_room = nodes.len() + edges.len() + 2 <= Variables::BITS as usize;
        let is_new_node = |end: &Slot| defined.contains(*end) && is_listed(end);
        let is_usable = |end: &Slot| is_listed(end) || !defined.contains(*end);
        if !has_room || !ends.iter().any(is_new_node) || !ends.iter().all(is_usable) {
            return true;
        }
        if let Some(&slot) = ends.iter().find(|end| !is_listed(end)) {
            nodes.push(NodePattern { slot, bound: true });
        }
        let scope = edges.iter().map(|edge| edge.scope + 1).max().unwrap_or(0);
        edges.push(EdgePattern { scope, ..edge.clone() });
        false
    });
}

/// Adds what each OR over several variables says of each one. A derived test that might fail where
/// the OR would not is given back instead, since it can still be sought by.
pub fn add_disjuncts(planner: &Planner, pattern: &mut Pattern) -> Vec<Expr> {
    if !planner.uses(Technique::ImpliedConditions) {
        return Vec::new();
    }
    let defined = pattern.defines();
    let mut derived = Vec::new();
    for test in pattern.tests() {
        derived.extend(local_disjunctions(test, &defined));
    }
    pattern.predicates.extend(derived.extract_if(.., |test| planner.kinds.is_safe_test(test)));
    derived
}

/// What an OR over several of the `defined` variables says of each one.
pub fn local_disjunctions(test: &Expr, defined: &SlotSet) -> Vec<Expr> {
    let Expr::Or(terms) = test else { return Vec::new() };
    let variables = test.reads().intersection(defined);
    if !(2..=MAX_DISJUNCTION_VARIABLES).contains(&variables.iter().count()) {
        return Vec::new();
    }
    let of_variable = |variable: Slot| {
        let is_local = |part: &Expr| {
            part.reads().intersection(defined).iter().eq([variable])
                && !part.is_volatile()
                && !has_subquery(part)
        };
        let local_parts = |term: &Expr| {
            let mut parts = Vec::new();
            term.clone().split_into(&mut parts);
            parts.retain(is_local);
            Expr::all_of(parts)
        };
        terms.iter().map(local_parts).collect::<Option<_>>().map(Expr::Or)
    };
    variables.iter().filter_map(of_variable).collect()
}
