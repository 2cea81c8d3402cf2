//! Creates and drops indexes and constraints, for Cypher, the procedures and `GRAPH.CONSTRAINT`.
//!
//! Names are resolved here and options read; the transaction does the rest. A large index may be
//! left to be built in the background: see [`Deferral`](crate::budget::Deferral).

mod command;
mod constraint;
mod declare;
pub mod describe;
mod error;
mod index;
mod objects;
mod options;

pub use command::{Arguments, index_type_name, name_in, run};
pub use constraint::{drop_constraint, request_constraint};
pub use declare::{Request, Subject, declare, drop_object};
pub use error::SchemaError;
use grammar::ast::{ObjectName, SchemaCommand, SchemaEntity};
pub use index::create_index;
pub use objects::{constraint_groups, constraint_object, index_groups, index_object, objects};
pub use options::declared_vector;

use crate::budget::Budget;
use crate::graph::Transaction;
use crate::index::{EntityKind, Scope};
use crate::query::{Dialect, QueryError};
use crate::value::{Text, Value};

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

/// Runs a schema command in FalkorDB's dialect. `options` is the value of its `OPTIONS`, or null.
pub fn execute(
    command: &SchemaCommand,
    options: Value,
    transaction: &mut Transaction,
    budget: &Budget,
) -> Result<(), QueryError> {
    let name = match name_in(command) {
        Some(ObjectName::Written(name)) => Some(name.text.as_str()),
        Some(ObjectName::Parameter(_)) => return Err(SchemaError::InvalidName.into()),
        None => None,
    };
    run(command, Arguments { dialect: Dialect::default(), name, options }, transaction, budget)
}

impl Target<'_> {
    /// The scope and the keys, adding the names that are new to the graph.
    fn intern(&self, transaction: &mut Transaction) -> (Scope, Vec<u32>) {
        let scope = intern_scope(self.entity, self.label, transaction);
        (scope, self.properties.iter().map(|name| transaction.intern_key(name).0).collect())
    }
}

fn intern_scope(entity: EntityKind, name: &str, transaction: &mut Transaction) -> Scope {
    match entity {
        EntityKind::Node => Scope::label(transaction.intern_label(name).0),
        EntityKind::Edge => Scope::edge_type(transaction.intern_type(name).0),
    }
}

pub(super) fn entity_kinds(entity: SchemaEntity) -> &'static [EntityKind] {
    match entity {
        SchemaEntity::Node => &[EntityKind::Node],
        SchemaEntity::Relationship => &[EntityKind::Edge],
        SchemaEntity::Unstated => &[EntityKind::Node, EntityKind::Edge],
    }
}
