//! Enforces UNIQUE and MANDATORY.
//!
//! They are checked when the transaction ends, so a query may swap two unique values, or create
//! a node and give it a mandatory property in a later clause.

use std::mem;

use foldhash::HashSet;
use smallvec::SmallVec;

use super::Transaction;
use crate::budget::Budget;
use crate::graph::{Entity, EntityKind, Graph, GraphError, KeyId};
use crate::index::{Constraint, ConstraintKind, Seek};
use crate::value::{Value, equals};

/// A scope is hashed whole, and not probed for each changed entity, once one in this many changed.
const HASH_ALL_RATIO: usize = 8;

type UniqueKey = SmallVec<[Value; 1]>;

impl Transaction {
    pub(super) fn is_constrained(&self, key: KeyId) -> bool {
        self.graph.indexes.constraints().iter().any(|constraint| constraint.keys.contains(&key.0))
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
        for constraint in enforced(graph, kind) {
            budget.spend(unchecked.len())?;
            let scope = constraint.scope;
            let ids: Vec<u32> =
                unchecked.iter().copied().filter(|&id| graph.is_member(scope, id)).collect();
            match constraint.kind {
                ConstraintKind::Mandatory => check_present(graph, constraint, &ids, budget)?,
                ConstraintKind::Unique
                    if ids.len() * HASH_ALL_RATIO > graph.member_count(scope) =>
                {
                    check_all(graph, constraint, budget)?;
                }
                ConstraintKind::Unique => probe_for_duplicates(graph, constraint, &ids, budget)?,
            }
        }
        Ok(())
    }
}

/// Checks every entity in the constraint's scope.
pub(super) fn check_all(
    graph: &Graph,
    constraint: &Constraint,
    budget: &Budget,
) -> Result<(), GraphError> {
    budget.spend(graph.member_count(constraint.scope))?;
    let ids = graph.members(constraint.scope);
    if constraint.kind == ConstraintKind::Mandatory {
        return check_present(graph, constraint, &ids, budget);
    }
    budget.reserve(2 * ids.len() * size_of::<UniqueKey>())?;
    #[allow(clippy::mutable_key_type, reason = "no value changes once it is made")]
    let mut seen = HashSet::with_capacity_and_hasher(ids.len(), Default::default());
    for id in ids {
        if let Some(key) = unique_key(graph, constraint, id, budget)?
            && !seen.insert(key)
        {
            return Err(duplicate(graph, constraint));
        }
    }
    Ok(())
}

fn enforced(graph: &Graph, kind: EntityKind) -> impl Iterator<Item = &Constraint> {
    let constraints = graph.indexes.constraints().iter();
    constraints
        .filter(move |constraint| constraint.is_enforced() && constraint.scope.entity == kind)
}

fn check_present(
    graph: &Graph,
    constraint: &Constraint,
    ids: &[u32],
    budget: &Budget,
) -> Result<(), GraphError> {
    let scope = constraint.scope;
    for key in constraint.keys.iter().copied().map(KeyId) {
        budget.spend(ids.len())?;
        let column = graph.column(scope.entity, key);
        if !ids.iter().all(|&id| column.is_some_and(|column| column.contains(id))) {
            let (name, key) = (
                graph.schema.scope_name(constraint.scope).clone(),
                graph.schema.key_name(key).clone(),
            );
            return Err(match scope.entity {
                EntityKind::Node => GraphError::MandatoryNode { label: name, key },
                EntityKind::Edge => GraphError::MandatoryEdge { type_name: name, key },
            });
        }
    }
    Ok(())
}

/// Looks for a twin of each entity in the range index of its most selective key.
fn probe_for_duplicates(
    graph: &Graph,
    constraint: &Constraint,
    ids: &[u32],
    budget: &Budget,
) -> Result<(), GraphError> {
    let mut candidates = Vec::new();
    for &id in ids {
        let Some(values) = unique_key(graph, constraint, id, budget)? else { continue };
        let seeks = constraint.keys.iter().zip(&values).filter_map(|(&key, value)| {
            Some((graph.indexes.range(constraint.scope, key)?, Seek::Equal(value)))
        });
        let narrowest = seeks.min_by_key(|(index, seek)| match values.len() {
            1 => 0,
            _ => index.estimate(seek),
        });
        let Some((index, seek)) = narrowest else { return check_all(graph, constraint, budget) };
        candidates.clear();
        index.seek(&seek, &mut candidates);
        for &other in candidates.iter().filter(|&&other| other != id) {
            if unique_key(graph, constraint, other, budget)?.is_some_and(|other| other == values) {
                return Err(duplicate(graph, constraint));
            }
        }
    }
    Ok(())
}

/// The entity's values for the constraint's keys. It is exempt, and has none, if one of them is
/// missing, is a list, or does not equal itself.
fn unique_key(
    graph: &Graph,
    constraint: &Constraint,
    id: u32,
    budget: &Budget,
) -> Result<Option<UniqueKey>, GraphError> {
    let mut values = UniqueKey::new();
    for &key in &constraint.keys {
        let value = graph.property(Entity::new(constraint.scope.entity, id), KeyId(key));
        budget.spend(value.size())?;
        if matches!(value, Value::List(_)) || equals(&value, &value) != Some(true) {
            return Ok(None);
        }
        values.push(value);
    }
    Ok(Some(values))
}

fn duplicate(graph: &Graph, constraint: &Constraint) -> GraphError {
    let name = graph.schema.scope_name(constraint.scope).clone();
    match constraint.scope.entity {
        EntityKind::Node => GraphError::UniqueNode { label: name },
        EntityKind::Edge => GraphError::UniqueEdge { type_name: name },
    }
}
