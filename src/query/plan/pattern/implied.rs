//! Adds to a pattern what its predicates imply, in forms that a plan can start from.
//!
//! ```text
//! WHERE (a.id = 0 AND b.id = 1) OR (a.id = 1 AND b.id = 0)    =>    AND (a.id = 0 OR a.id = 1) ..
//! MATCH (a), (b) WHERE (a)-[:KNOWS]->(b)                      =>    a hop from a to each b once
//! WHERE any(row IN $rows WHERE a.id = row.id AND ..)          =>    a seek of each row.id
//! ```

use crate::query::ir::{
    Comparison, EdgePattern, Expr, NodePattern, Pattern, Quantifier, Slot, SlotSet,
};
use crate::query::plan::Planner;
use crate::query::plan::fallible::{existence_pattern, has_subquery};
use crate::query::plan::required::is_constant;
use crate::query::plan::rules::{Technique, integer, whole_list};

use super::query_graph::Variables;
use super::subject::property_of;

/// Each variable that an OR reads is looked for in each of its terms.
const MAX_DISJUNCTION_VARIABLES: usize = 8;
/// How many columns of a list of rows are tried as keys.
const MAX_KEYS: usize = 4;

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

/// Where a test looks a property up in a constant list of rows: the keys that it may have. Making
/// those might fail where the test would not, so they only serve to seek by.
pub fn keys_among_rows(planner: &mut Planner, pattern: &Pattern) -> Vec<Expr> {
    let mut hints = Vec::new();
    if !planner.uses(Technique::ImpliedConditions) {
        return hints;
    }
    for test in &pattern.predicates {
        let (list, element, pairs) = match test {
            Expr::Quantified { quantifier: Quantifier::Any, element, list, test }
                if is_constant(whole_list(list)) =>
            {
                (whole_list(list), *element, equalities(test, *element))
            }
            Expr::In(tuple, list)
                if is_constant(list)
                    && let Expr::List(items) = &**tuple =>
            {
                let element = planner.fresh_slot();
                let part = |at| Expr::Subscript(Expr::Variable(element).into(), integer(at).into());
                (&**list, element, items.iter().cloned().zip((0..).map(part)).collect())
            }
            _ => continue,
        };
        let is_of_pattern = |own: &Expr| property_of(own).is_some_and(|(slot, _)| slot != element);
        for (own, key) in pairs.into_iter().filter(|(own, _)| is_of_pattern(own)).take(MAX_KEYS) {
            let mut keys = Expr::Comprehension {
                element,
                list: list.clone().into(),
                filter: None,
                map: Some(key.into()),
            };
            planner.mark_as_constant(&mut keys);
            hints.push(Expr::In(own.into(), keys.into()));
        }
    }
    hints
}

/// The sides of the equalities that the test needs, of which the second reads only the element.
fn equalities(test: &Expr, element: Slot) -> Vec<(Expr, Expr)> {
    let is_key = |side: &Expr| {
        let base = match side {
            Expr::Property(base, _) => base,
            Expr::Subscript(base, index) if is_constant(index) => base,
            _ => side,
        };
        base.as_variable() == Some(element)
    };
    let mut terms = Vec::new();
    test.clone().split_into(&mut terms);
    let sides = terms.into_iter().filter_map(|term| match term {
        Expr::Compare(Comparison::Equal, own, key) if is_key(&key) => Some((*own, *key)),
        Expr::Compare(Comparison::Equal, key, own) if is_key(&key) => Some((*own, *key)),
        _ => None,
    });
    sides.collect()
}
