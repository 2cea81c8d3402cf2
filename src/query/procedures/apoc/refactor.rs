//! `apoc.refactor.mergeNodes`: makes one node of several.

use hashbrown::{HashMap, HashSet};

use super::arguments::{at, entities, flag, map, one_or_many, setting, text};
use super::create::{add_labels, set};
use crate::graph::{Direction, EdgeRecord, Entity, EntityKind, Graph};
use crate::query::QueryError;
use crate::query::context::Writing;
use crate::query::procedures::{Columns, Procedure, ProcedureError};
use crate::value::{EdgeId, List, NodeId, Types, Value, matches_regex};

const NAME: &str = "apoc.refactor.mergeNodes";

pub const PROCEDURES: &[Procedure] =
    &[Procedure::updating(NAME, 1..=2, &[("node", Types::NODE)], merge_nodes)];

/// Who wins a key that both have.
#[derive(Clone, Copy)]
enum Rule {
    Overwrite,
    Discard,
    Combine,
}

struct Rules {
    /// The first whose regular expression matches the key counts.
    by_key: Vec<(Value, Rule)>,
    otherwise: Rule,
}

fn merge_nodes(arguments: &[Value], writing: &mut Writing) -> Result<Columns, QueryError> {
    let (graph, config) = (writing.transaction.graph(), map(at(arguments, 1))?);
    writing.budget.spend(arguments[0].size())?;
    let mut nodes = entities(EntityKind::Node, &arguments[0], graph)?;
    let mut members = HashSet::new();
    nodes.retain(|&node| graph.contains(Entity::Node(NodeId(node))) && members.insert(node));
    let Some((&first, others)) = nodes.split_first() else { return Ok(vec![Vec::new()]) };
    let kept = NodeId(first);
    let rules = Rules::read(setting(&config, "properties"), Rule::Overwrite)?;
    let makes_loops = flag(setting(&config, "produceSelfRel"), true)?;

    let moved = incident_edges(others, graph);
    writing.budget.spend(moved.len())?;
    for &other in others {
        let labels: Vec<_> = writing.transaction.graph().labels_of(NodeId(other)).collect();
        add_labels(first, &labels, writing)?;
        rules.copy(Entity::Node(NodeId(other)), Entity::Node(kept), writing)?;
    }
    let mut copies = HashSet::new();
    for edge in moved {
        let EdgeRecord { source, target, type_id } = writing.transaction.graph().edge(edge);
        let new_end = |end: NodeId| if members.contains(&end.0) { kept } else { end };
        let ends = (new_end(source), new_end(target));
        if makes_loops || ends.0 != ends.1 || source == target {
            let copy = writing.transaction.create_edges(type_id, &[ends], writing.budget)?[0];
            copies.insert(EdgeId(copy));
            Rules::only(Rule::Overwrite).copy(
                Entity::Edge(edge),
                Entity::Edge(EdgeId(copy)),
                writing,
            )?;
        }
    }
    writing.transaction.delete_nodes(others, writing.budget)?;
    if flag(setting(&config, "mergeRels"), false)? {
        let mut edges = incident_edges(&[first], writing.transaction.graph());
        // The kept node's own come first, though a copy may have been given a lower id.
        edges.sort_by_key(|edge| copies.contains(edge));
        merge_parallel_edges(
            edges,
            &Rules::read(setting(&config, "properties"), Rule::Combine)?,
            writing,
        )?;
    }
    Ok(vec![vec![kept.into()]])
}

/// Each once, in the order of their nodes.
fn incident_edges(nodes: &[u32], graph: &Graph) -> Vec<EdgeId> {
    let (mut edges, mut seen) = (Vec::new(), HashSet::new());
    for &node in nodes {
        let rows = Direction::BOTH.into_iter().flat_map(|way| graph.rows_at(NodeId(node), way));
        edges.extend(
            rows.flat_map(|(_, row)| row.edges()).filter(|&edge| seen.insert(edge)).map(EdgeId),
        );
    }
    edges
}

fn merge_parallel_edges(
    edges: Vec<EdgeId>,
    rules: &Rules,
    writing: &mut Writing,
) -> Result<(), QueryError> {
    let (mut firsts, mut repeats) = (HashMap::new(), Vec::new());
    for edge in edges {
        writing.budget.spend(4)?;
        let EdgeRecord { source, target, type_id } = writing.transaction.graph().edge(edge);
        let first = *firsts.entry((source, target, type_id)).or_insert(edge);
        if first != edge {
            rules.copy(Entity::Edge(edge), Entity::Edge(first), writing)?;
            repeats.push(edge.0);
        }
    }
    Ok(writing.transaction.delete_edges(&repeats, writing.budget)?)
}

impl Rules {
    fn only(rule: Rule) -> Self {
        Self { by_key: Vec::new(), otherwise: rule }
    }

    fn read(setting: &Value, default: Rule) -> Result<Self, QueryError> {
        let rule = |word: &Value| match text(word)?.to_ascii_lowercase().as_str() {
            "overwrite" | "override" => Ok(Rule::Overwrite),
            "discard" => Ok(Rule::Discard),
            "combine" => Ok(Rule::Combine),
            _ => Err(ProcedureError::arguments(
                NAME,
                "properties must be 'overwrite', 'discard' or 'combine'",
            )),
        };
        let mut rules = Self::only(default);
        match setting {
            Value::Null => {}
            Value::Map(words) => {
                for (pattern, word) in words {
                    rules.by_key.push((pattern.clone().into(), rule(word)?));
                }
            }
            word => rules.otherwise = rule(word)?,
        }
        Ok(rules)
    }

    fn copy(&self, from: Entity, to: Entity, writing: &mut Writing) -> Result<(), QueryError> {
        let properties: Vec<_> = writing.transaction.graph().properties(from).collect();
        for (key, new) in properties {
            let graph = writing.transaction.graph();
            let (name, old) = (graph.schema().key_name(key).clone(), graph.property(to, key));
            writing.budget.spend(old.size() + new.size())?;
            let value = match self.rule_for(&name.clone().into(), writing)? {
                _ if old.is_null() => new,
                Rule::Overwrite => new,
                Rule::Discard => continue,
                Rule::Combine => combined(&old, &new)?,
            };
            set(to, &name, value, writing)?;
        }
        Ok(())
    }

    fn rule_for(&self, key: &Value, writing: &Writing) -> Result<Rule, QueryError> {
        for (pattern, rule) in &self.by_key {
            if matches_regex(key, pattern, writing.budget)? == Some(true) {
                return Ok(*rule);
            }
        }
        Ok(self.otherwise)
    }
}

/// The distinct values, of which a list gives its elements, as a list unless there is only one.
fn combined(old: &Value, new: &Value) -> Result<Value, QueryError> {
    let elements = [old, new].into_iter().flat_map(one_or_many);
    let mut seen = HashSet::new();
    let distinct: Vec<&Value> = elements.filter(|&element| seen.insert(element)).collect();
    Ok(match distinct[..] {
        [only] => only.clone(),
        _ => List::of(distinct.into_iter().cloned())?.into(),
    })
}
