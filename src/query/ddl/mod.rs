//! Creates and drops indexes and constraints, for Cypher, the procedures and `GRAPH.CONSTRAINT`.
//!
//! Names are resolved here and options read; the transaction does the rest. A large index may be
//! left to be built in the background: see [`Deferral`](crate::budget::Deferral).

mod constraint;
mod declare;
pub mod describe;
mod error;
mod index;
mod objects;
mod options;

pub use constraint::{drop_constraint, request_constraint};
pub use declare::{Request, Subject, declare, drop_object};
pub use error::SchemaError;
use grammar::ast::{self, SchemaCommand, SchemaEntity, SchemaTarget};
pub use index::create_index;
pub use objects::{constraint_groups, constraint_kind, index_groups, objects};

use crate::budget::Budget;
use crate::graph::Transaction;
use crate::index::{ConstraintKind, EntityKind, IndexKind, Scope};
use crate::query::QueryError;
use crate::value::{Map, Text, Value};

#[derive(Debug, thiserror::Error)]
pub enum DdlError {
    #[error("Attribute '{0}' is already indexed")]
    AlreadyIndexed(Text),
    #[error("An index named '{0}' already exists")]
    IndexNameTaken(Text),
    #[error("A constraint named '{0}' already exists")]
    ConstraintNameTaken(Text),
    #[error(
        "Attribute '{property}' is already indexed, and cannot also belong to the index '{name}': \
         drop its index first"
    )]
    IndexedElsewhere { property: Text, name: Text },
    #[error("A named vector index covers exactly one property")]
    NamedVectorProperties,
    #[error(
        "Constraint already exists in part: a key cannot share its properties with a separate \
         unique or mandatory constraint. Drop the existing constraint first"
    )]
    OverlapsKey,
    #[error("Unable to drop constraint, it is part of the key constraint '{0}'.")]
    PartOfKey(Text),
    #[error("ERR Unable to drop index {0}: no such index.")]
    NoSuchIndex(String),
    #[error("Invalid index configuration: {option} must be {expected}")]
    InvalidOption { option: &'static str, expected: &'static str },
    #[error("Invalid vector index configuration: {option} must be {expected}")]
    InvalidVectorOption { option: &'static str, expected: &'static str },
    #[error(transparent)]
    Schema(SchemaError),
}

/// Properties of a label or a relationship type, by name.
pub struct Target<'a> {
    pub entity: EntityKind,
    pub label: &'a str,
    pub properties: Vec<&'a str>,
}

/// Runs a schema command. `options` is the value of its `OPTIONS`, or null.
pub fn execute(
    command: &SchemaCommand,
    options: Value,
    transaction: &mut Transaction,
    budget: &Budget,
) -> Result<(), QueryError> {
    match command {
        SchemaCommand::CreateIndex { kind, name, if_not_exists, target, .. } => {
            let (kind, mut target) = (index_kind(*kind), Target::from(target));
            let name = name.as_ref().map(written);
            if *if_not_exists {
                index::keep_missing(kind, &mut target, name, transaction.graph())?;
            }
            if target.properties.is_empty() {
                return Ok(());
            }
            create_index(kind, &target, name, &option_map(options)?, transaction, budget)
        }
        SchemaCommand::DropIndex { kind, if_exists, target } => {
            let entities = entity_kinds(target.entity);
            index::drop(index_kind(*kind), entities, &target.into(), *if_exists, transaction)
        }
        SchemaCommand::DropNamedIndex { name, if_exists } => {
            index::drop_named(written(name), *if_exists, transaction)
        }
        SchemaCommand::CreateConstraint { kind, name, if_not_exists, target, .. } => {
            let name = name.as_ref().map(written);
            let kinds = constraint_kinds(*kind);
            constraint::create(kinds, &target.into(), name, *if_not_exists, transaction, budget)
        }
        SchemaCommand::DropConstraint { kind, if_exists, target } => {
            constraint::drop(constraint_kinds(*kind), &target.into(), *if_exists, transaction)
        }
        SchemaCommand::DropNamedConstraint { name, if_exists } => {
            constraint::drop_named(written(name), *if_exists, transaction)
        }
    }
}

impl Target<'_> {
    /// The scope and the keys, adding the names that are new to the graph.
    fn intern(&self, transaction: &mut Transaction) -> (Scope, Vec<u32>) {
        let scope = intern_scope(self.entity, self.label, transaction);
        (scope, self.properties.iter().map(|name| transaction.intern_key(name).0).collect())
    }
}

impl<'a> From<&'a SchemaTarget> for Target<'a> {
    fn from(target: &'a SchemaTarget) -> Self {
        let entity = match target.entity {
            SchemaEntity::Node | SchemaEntity::Unstated => EntityKind::Node,
            SchemaEntity::Relationship => EntityKind::Edge,
        };
        let properties = target.properties.iter().map(|name| name.text.as_str()).collect();
        Self { entity, label: &target.labels[0].text, properties }
    }
}

fn written(name: &ast::ObjectName) -> &str {
    match name {
        ast::ObjectName::Written(name) => &name.text,
        ast::ObjectName::Parameter(_) => unreachable!("the binder refuses it"),
    }
}

fn intern_scope(entity: EntityKind, name: &str, transaction: &mut Transaction) -> Scope {
    match entity {
        EntityKind::Node => Scope::label(transaction.intern_label(name).0),
        EntityKind::Edge => Scope::edge_type(transaction.intern_type(name).0),
    }
}

fn option_map(options: Value) -> Result<Map, DdlError> {
    match options {
        Value::Null => Ok(Map::default()),
        Value::Map(map) => Ok(map),
        _ => Err(DdlError::InvalidOption { option: "OPTIONS", expected: "a map" }),
    }
}

pub(super) fn entity_kinds(entity: SchemaEntity) -> &'static [EntityKind] {
    match entity {
        SchemaEntity::Node => &[EntityKind::Node],
        SchemaEntity::Relationship => &[EntityKind::Edge],
        SchemaEntity::Unstated => &[EntityKind::Node, EntityKind::Edge],
    }
}

pub(super) fn index_kind(kind: ast::IndexKind) -> IndexKind {
    match kind {
        ast::IndexKind::Range | ast::IndexKind::Text | ast::IndexKind::Point => IndexKind::Range,
        ast::IndexKind::Lookup => unreachable!("the binder refuses it"),
        ast::IndexKind::Fulltext => IndexKind::FullText,
        ast::IndexKind::Vector => IndexKind::Vector,
    }
}

fn constraint_kinds(kind: ast::ConstraintKind) -> &'static [ConstraintKind] {
    match kind {
        ast::ConstraintKind::Unique => &[ConstraintKind::Unique],
        ast::ConstraintKind::Mandatory => &[ConstraintKind::Mandatory],
        ast::ConstraintKind::Key => &[ConstraintKind::Unique, ConstraintKind::Mandatory],
        ast::ConstraintKind::Type => unreachable!("the binder refuses it"),
    }
}
