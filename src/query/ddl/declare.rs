//! Creating and dropping by Neo4j's rules: one set of names for indexes and constraints, and only
//! the same kind on the same labels and properties is a duplicate.

use std::borrow::Cow;
use std::mem::discriminant;

use super::describe::{description, schema_text};
use super::error::violation_text;
use super::objects::{generated_name, objects};
use super::{SchemaError, intern_scope};
use crate::budget::Budget;
use crate::graph::{Graph, Transaction};
use crate::index::{ConstraintKind, Declaration, Declared, EntityKind};
use crate::query::QueryError;

/// A declaration by names.
pub struct Request<'a> {
    pub name: Option<&'a str>,
    pub kind: Declared,
    pub entity: EntityKind,
    pub labels: Vec<&'a str>,
    pub properties: Vec<&'a str>,
    pub if_not_exists: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    Index,
    Constraint,
}

pub fn declare(
    request: Request,
    transaction: &mut Transaction,
    budget: &Budget,
) -> Result<(), QueryError> {
    let Request { name, kind, entity, labels, properties, if_not_exists } = request;
    if name == Some("") {
        return Err(SchemaError::InvalidName.into());
    }
    // Checked before any name is added to the graph, so that doing nothing changes nothing.
    let is_taken = |name| objects(transaction.graph()).iter().any(|old| old.name == name);
    if if_not_exists && name.is_some_and(is_taken) {
        return Ok(());
    }
    budget.spend(labels.len() + properties.len())?;
    let labels = labels.iter().map(|label| intern_scope(entity, label, transaction).id).collect();
    let keys = properties.iter().map(|key| transaction.intern_key(key).0).collect();
    let mut new = Declaration { name: name.unwrap_or_default().into(), kind, entity, labels, keys };
    new.validate()?;

    let graph = transaction.graph();
    let existing = objects(graph);
    budget.spend(existing.len())?;
    if name.is_none() {
        let is_free = |name: &_| existing.iter().all(|old| old.name != *name || repeats(&new, old));
        let mut names = (0..).map(|attempt| generated_name(&new, attempt, graph));
        new.name = names.find(is_free).unwrap_or_default();
    }
    if if_not_exists && existing.iter().any(|old| repeats(&new, old) || has_own_index(old, &new)) {
        return Ok(());
    }
    if let Some(conflict) = conflict(&new, &existing, graph) {
        return Err(conflict.into());
    }
    let constraint = description(&new, graph);
    match transaction.declare(new, budget) {
        Err(error) if error.is_violation() => {
            Err(SchemaError::DataBreaksConstraint { constraint, violation: violation_text(&error) }
                .into())
        }
        outcome => Ok(outcome?),
    }
}

/// Drops what [`objects`] lists under the name. Gives whether there was such a thing.
pub fn drop_object(
    subject: Subject,
    name: &str,
    transaction: &mut Transaction,
) -> Result<bool, QueryError> {
    let graph = transaction.graph();
    let is_wanted = |old: &Cow<Declaration>| {
        old.name == name && old.kind.is_constraint() == (subject == Subject::Constraint)
    };
    let declared = graph.indexes().declaration(name);
    let object = match objects(graph).into_iter().find(is_wanted) {
        Some(object) => object.into_owned(),
        None if declared.is_some_and(|it| it.kind.owns_index()) => {
            return Err(SchemaError::OwnedIndex(name.into()).into());
        }
        None => return Ok(false),
    };
    if declared == Some(&object) || object.kind == Declared::Lookup {
        transaction.retract(name)?;
        return Ok(true);
    }
    let halves: &[_] = match object.kind {
        Declared::Unique => &[ConstraintKind::Unique],
        Declared::Exists => &[ConstraintKind::Mandatory],
        Declared::Key => &[ConstraintKind::Unique, ConstraintKind::Mandatory],
        _ => {
            for part in object.parts() {
                transaction.drop_index(part.scope, part.key, part.options.kind())?;
            }
            &[]
        }
    };
    for scope in object.scopes() {
        for &half in halves {
            transaction.drop_constraint(half, scope, &object.keys)?;
        }
    }
    Ok(true)
}

fn conflict(
    new: &Declaration,
    existing: &[Cow<Declaration>],
    graph: &Graph,
) -> Option<SchemaError> {
    if let Some(old) = existing.iter().find(|old| old.name == new.name) {
        let noun = if old.kind.is_constraint() { "constraint" } else { "index" };
        return Some(if repeats(new, old) {
            SchemaError::Equivalent { noun, existing: description(old, graph) }
        } else if old.kind.is_constraint() {
            SchemaError::ConstraintNameTaken(new.name.clone())
        } else {
            SchemaError::IndexNameTaken(new.name.clone())
        });
    }
    // A lookup that the graph began with gives way to one that is asked for.
    let first_lookup = Declaration::first_lookup(new.entity);
    let mut rivals: Vec<_> =
        existing.iter().filter(|old| covers_the_same(new, old) && ***old != first_lookup).collect();
    rivals.sort_by_key(|old| !old.kind.is_constraint());
    rivals.into_iter().find_map(|old| {
        let is_same_kind = discriminant(&old.kind) == discriminant(&new.kind);
        if old.kind.is_constraint() && is_same_kind
            || old.kind.owns_index() && new.kind.owns_index()
        {
            Some(SchemaError::ConstraintExists(description(old, graph)))
        } else if is_same_kind {
            Some(SchemaError::IndexExists(schema_text(old, graph)))
        } else if has_own_index(old, new) {
            Some(SchemaError::ConstraintHasIndex(schema_text(old, graph)))
        } else if has_own_index(new, old) {
            Some(SchemaError::IndexInTheWay(schema_text(old, graph)))
        } else {
            None
        }
    })
}

/// An index's options do not count, but a constraint's type does.
fn repeats(new: &Declaration, old: &Declaration) -> bool {
    let is_same_kind = match new.kind {
        Declared::Typed(_) => new.kind == old.kind,
        _ => discriminant(&new.kind) == discriminant(&old.kind),
    };
    is_same_kind && covers_the_same(new, old)
}

/// Whether the index would be a duplicate of the one that the constraint owns.
fn has_own_index(constraint: &Declaration, index: &Declaration) -> bool {
    constraint.kind.owns_index()
        && index.kind == Declared::Range
        && covers_the_same(constraint, index)
}

fn covers_the_same(a: &Declaration, b: &Declaration) -> bool {
    a.entity == b.entity
        && a.keys == b.keys
        && a.labels.len() == b.labels.len()
        && a.labels.iter().all(|label| b.labels.contains(label))
}
