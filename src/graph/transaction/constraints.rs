//! Enforces constraints.
//!
//! They are checked when the transaction ends, so a query may swap two unique values, or create
//! a node and give it a mandatory property in a later clause.

use std::mem;

use foldhash::HashSet;
use smallvec::SmallVec;

use super::Transaction;
use crate::budget::Budget;
use crate::graph::{Entity, EntityKind, Graph, GraphError, KeyId};
use crate::index::{PropertyType, Rule, Seek, Test};
use crate::value::{Value, equals};

/// A scope is hashed whole, and not probed for each changed entity, once one in this many changed.
const HASH_ALL_RATIO: usize = 8;

type UniqueKey = SmallVec<[Value; 1]>;

impl Transaction {
    pub(super) fn is_constrained(&self, key: KeyId) -> bool {
        self.graph.indexes.rules().iter().any(|rule| rule.keys.contains(&key.0))
    }

    /// Has the constraints checked on these entities when the transaction ends.
    pub(super) fn check_later(&mut self, kind: EntityKind, ids: impl Iterator<Item = u32>) {
        if enforced(&self.graph, kind).next().is_some() {
            self.pending[kind as usize].unchecked.extend(ids);
        }
    }

    pub(super) fn check_constraints(
        &mut self,
        kind: EntityKind,
        budget: &Budget,
    ) -> Result<(), GraphError> {
        let unchecked = mem::take(&mut self.pending[kind as usize].unchecked);
        if unchecked.is_empty() {
            return Ok(());
        }
        let (graph, unchecked) = (&self.graph, self.select(kind, &unchecked, |_| true));
        for rule in enforced(graph, kind) {
            budget.spend(unchecked.len())?;
            let scope = rule.scope;
            let ids: Vec<u32> =
                unchecked.iter().copied().filter(|&id| graph.is_member(scope, id)).collect();
            match rule.test {
                Test::Present => check_present(graph, rule, &ids, budget)?,
                Test::Typed(allowed) => check_types(graph, rule, allowed, &ids, budget)?,
                Test::Unique { .. } if ids.len() * HASH_ALL_RATIO > graph.member_count(scope) => {
                    check_all(graph, rule, budget)?;
                }
                Test::Unique { .. } => probe_for_duplicates(graph, rule, &ids, budget)?,
            }
        }
        Ok(())
    }
}

/// Checks every entity in the constraint's scope.
pub(super) fn check_all(graph: &Graph, rule: &Rule, budget: &Budget) -> Result<(), GraphError> {
    budget.spend(graph.member_count(rule.scope))?;
    let ids = graph.members(rule.scope);
    match rule.test {
        Test::Present => return check_present(graph, rule, &ids, budget),
        Test::Typed(allowed) => return check_types(graph, rule, allowed, &ids, budget),
        Test::Unique { .. } => {}
    }
    budget.reserve(2 * ids.len() * size_of::<UniqueKey>())?;
    #[allow(clippy::mutable_key_type, reason = "no value changes once it is made")]
    let mut seen = HashSet::with_capacity_and_hasher(ids.len(), Default::default());
    for id in ids {
        if let Some(key) = unique_key(graph, rule, id, budget)?
            && !seen.insert(key)
        {
            return Err(duplicate(graph, rule, id));
        }
    }
    Ok(())
}

fn enforced(graph: &Graph, kind: EntityKind) -> impl Iterator<Item = &Rule> {
    graph.indexes.rules().iter().filter(move |rule| rule.scope.entity == kind)
}

fn check_present(
    graph: &Graph,
    rule: &Rule,
    ids: &[u32],
    budget: &Budget,
) -> Result<(), GraphError> {
    let scope = rule.scope;
    for key in rule.keys.iter().copied().map(KeyId) {
        budget.spend(ids.len())?;
        let column = graph.column(scope.entity, key);
        if !ids.iter().all(|&id| column.is_some_and(|column| column.contains(id))) {
            let (name, key) =
                (graph.schema.scope_name(rule.scope).clone(), graph.schema.key_name(key).clone());
            return Err(match scope.entity {
                EntityKind::Node => GraphError::MandatoryNode { label: name, key },
                EntityKind::Edge => GraphError::MandatoryEdge { type_name: name, key },
            });
        }
    }
    Ok(())
}

fn check_types(
    graph: &Graph,
    rule: &Rule,
    allowed: PropertyType,
    ids: &[u32],
    budget: &Budget,
) -> Result<(), GraphError> {
    for key in rule.keys.iter().copied().map(KeyId) {
        for &id in ids {
            let value = graph.property(Entity::new(rule.scope.entity, id), key);
            budget.spend(value.size())?;
            if !allowed.admits(&value) {
                let (owner, key) = (owner(graph, rule), graph.schema.key_name(key));
                let entity = entity_text(rule, id);
                let actual = value.type_name();
                return Err(GraphError::WrongType(format!(
                    "{entity} with {owner} has property `{key}` of wrong type `{actual}`. Allowed types: {allowed}"
                ).into()));
            }
        }
    }
    Ok(())
}

/// Looks for a twin of each entity in the range index of its most selective key.
fn probe_for_duplicates(
    graph: &Graph,
    rule: &Rule,
    ids: &[u32],
    budget: &Budget,
) -> Result<(), GraphError> {
    let mut candidates = Vec::new();
    for &id in ids {
        let Some(values) = unique_key(graph, rule, id, budget)? else { continue };
        let seeks = rule.keys.iter().zip(&values).filter_map(|(&key, value)| {
            Some((graph.indexes.range(rule.scope, key)?, Seek::Equal(value)))
        });
        let narrowest = seeks.min_by_key(|(index, seek)| match values.len() {
            1 => 0,
            _ => index.estimate(seek),
        });
        let Some((index, seek)) = narrowest else { return check_all(graph, rule, budget) };
        candidates.clear();
        index.seek(&seek, &mut candidates);
        for &other in candidates.iter().filter(|&&other| other != id) {
            if unique_key(graph, rule, other, budget)?.is_some_and(|other| other == values) {
                return Err(duplicate(graph, rule, other));
            }
        }
    }
    Ok(())
}

/// The entity's values for the constraint's keys. It is exempt, and has none, if one of them is
/// missing, is an exempt list, or does not equal itself.
fn unique_key(
    graph: &Graph,
    rule: &Rule,
    id: u32,
    budget: &Budget,
) -> Result<Option<UniqueKey>, GraphError> {
    let mut values = UniqueKey::new();
    for &key in &rule.keys {
        let value = graph.property(Entity::new(rule.scope.entity, id), KeyId(key));
        budget.spend(value.size())?;
        let is_exempt_list =
            matches!((&value, rule.test), (Value::List(_), Test::Unique { exempts_lists: true }));
        if is_exempt_list || equals(&value, &value) != Some(true) {
            return Ok(None);
        }
        values.push(value);
    }
    Ok(Some(values))
}

/// `id` is one of the two entities that agree.
fn duplicate(graph: &Graph, rule: &Rule, id: u32) -> GraphError {
    let property = |&key: &u32| {
        let value = graph.property(Entity::new(rule.scope.entity, id), KeyId(key));
        format!("`{}` = {}", graph.schema.key_name(KeyId(key)), value_text(&value))
    };
    let properties: Vec<_> = rule.keys.iter().map(property).collect();
    let noun = if properties.len() == 1 { "property" } else { "properties" };
    let (entity, owner) = (entity_text(rule, id), owner(graph, rule));
    let detail =
        format!("{entity} already exists with {owner} and {noun} {}", properties.join(", ")).into();
    let name = graph.schema.scope_name(rule.scope).clone();
    match rule.scope.entity {
        EntityKind::Node => GraphError::UniqueNode { label: name, detail },
        EntityKind::Edge => GraphError::UniqueEdge { type_name: name, detail },
    }
}

fn entity_text(rule: &Rule, id: u32) -> String {
    match rule.scope.entity {
        EntityKind::Node => format!("Node({id})"),
        EntityKind::Edge => format!("Relationship({id})"),
    }
}

fn owner(graph: &Graph, rule: &Rule) -> String {
    let name = graph.schema.scope_name(rule.scope);
    match rule.scope.entity {
        EntityKind::Node => format!("label `{name}`"),
        EntityKind::Edge => format!("type `{name}`"),
    }
}

fn value_text(value: &Value) -> String {
    const SHOWN_CHARACTERS: usize = 200;
    match value {
        Value::String(text) => {
            format!("'{}'", String::from_iter(text.chars().take(SHOWN_CHARACTERS)))
        }
        Value::Int(integer) => integer.to_string(),
        Value::Float(float) => format!("{float:?}"),
        Value::Bool(flag) => flag.to_string(),
        other => format!("<{}>", other.type_name()),
    }
}
