//! Runs a schema command by the rules of its dialect.
//!
//! Neo4j's makes declarations. FalkorDB's makes an index for each property, unless only a
//! declaration can say what it asks for. Either can drop what the other made.

use grammar::ast::{self, SchemaCommand, SchemaEntity, SchemaTarget, TypeName, ValueType};

use super::declare::{Request, Subject, declare, drop_object};
use super::describe::type_name;
use super::objects::declarations_on;
use super::{DdlError, SchemaError, Target, constraint, entity_kinds, index, options};
use crate::budget::Budget;
use crate::graph::Transaction;
use crate::index::{
    ConstraintKind, Declaration, Declared, EntityKind, IndexError, IndexKind, PropertyType,
};
use crate::query::{Dialect, QueryError};
use crate::value::{Map, Types, Value};

/// What a command's text leaves open.
pub struct Arguments<'a> {
    pub dialect: Dialect,
    /// The name that the command gives or drops, which may have been a parameter.
    pub name: Option<&'a str>,
    /// The value of its `OPTIONS`, or null.
    pub options: Value,
}

pub fn run(
    command: &SchemaCommand,
    arguments: Arguments,
    transaction: &mut Transaction,
    budget: &Budget,
) -> Result<(), QueryError> {
    let Arguments { dialect, name, options } = arguments;
    let is_neo4j = dialect.is_neo4j();
    match command {
        SchemaCommand::CreateIndex { kind, if_not_exists, target, .. } => {
            if is_neo4j || target.labels.len() != 1 {
                let kind = declared_index(*kind, &option_map(options)?, dialect)?;
                return declare(request(name, kind, target, *if_not_exists), transaction, budget);
            }
            let (kind, mut target) = (index_kind(*kind), plain(target)?);
            if *if_not_exists {
                index::keep_missing(kind, &mut target, name, transaction.graph())?;
            }
            if target.properties.is_empty() {
                return Ok(());
            }
            index::create_index(kind, &target, name, &option_map(options)?, transaction, budget)
        }
        SchemaCommand::CreateConstraint { kind, value_type, if_not_exists, target, .. } => {
            options::check_keys(&option_map(options)?, &[], &[])?;
            if is_neo4j || *kind == ast::ConstraintKind::Type {
                let kind = declared_constraint(*kind, value_type.as_ref())?;
                return declare(request(name, kind, target, *if_not_exists), transaction, budget);
            }
            constraint::create(
                halves(*kind),
                &plain(target)?,
                name,
                *if_not_exists,
                transaction,
                budget,
            )
        }
        SchemaCommand::DropIndex { kind, if_exists, target } => {
            let is_of_kind = |declared: &Declaration| {
                type_name(&declared.kind, declared.entity) == index_type_name(*kind)
            };
            if drop_declared(target, is_of_kind, transaction)? {
                return Ok(());
            }
            let entities = entity_kinds(target.entity);
            index::drop(index_kind(*kind), entities, &plain(target)?, *if_exists, transaction)
        }
        SchemaCommand::DropConstraint { kind, if_exists, target } => {
            if *kind != ast::ConstraintKind::Type {
                return constraint::drop(halves(*kind), &plain(target)?, *if_exists, transaction);
            }
            let is_typed = |declared: &Declaration| matches!(declared.kind, Declared::Typed(_));
            let was_dropped = drop_declared(target, is_typed, transaction)?;
            if was_dropped || *if_exists {
                Ok(())
            } else {
                Err(IndexError::NoSuchConstraint.into())
            }
        }
        SchemaCommand::DropNamedIndex { if_exists, .. } => {
            drop_named(Subject::Index, name.unwrap_or_default(), *if_exists, dialect, transaction)
        }
        SchemaCommand::DropNamedConstraint { if_exists, .. } => drop_named(
            Subject::Constraint,
            name.unwrap_or_default(),
            *if_exists,
            dialect,
            transaction,
        ),
    }
}

/// The name that a command gives or drops.
pub fn name_in(command: &SchemaCommand) -> Option<&ast::ObjectName> {
    match command {
        SchemaCommand::CreateIndex { name, .. } | SchemaCommand::CreateConstraint { name, .. } => {
            name.as_ref()
        }
        SchemaCommand::DropNamedIndex { name, .. }
        | SchemaCommand::DropNamedConstraint { name, .. } => Some(name),
        SchemaCommand::DropIndex { .. } | SchemaCommand::DropConstraint { .. } => None,
    }
}

/// The `type` column of `SHOW INDEXES`.
pub fn index_type_name(kind: ast::IndexKind) -> &'static str {
    match kind {
        ast::IndexKind::Range => "RANGE",
        ast::IndexKind::Text => "TEXT",
        ast::IndexKind::Point => "POINT",
        ast::IndexKind::Fulltext => "FULLTEXT",
        ast::IndexKind::Vector => "VECTOR",
        ast::IndexKind::Lookup => "LOOKUP",
    }
}

/// In FalkorDB's dialect a range index serves for text and points.
fn index_kind(kind: ast::IndexKind) -> IndexKind {
    match kind {
        ast::IndexKind::Fulltext => IndexKind::FullText,
        ast::IndexKind::Vector => IndexKind::Vector,
        _ => IndexKind::Range,
    }
}

fn drop_named(
    subject: Subject,
    name: &str,
    if_exists: bool,
    dialect: Dialect,
    transaction: &mut Transaction,
) -> Result<(), QueryError> {
    if drop_object(subject, name, transaction)? {
        return Ok(());
    }
    match subject {
        // A failed constraint is no object, and may still have a name.
        Subject::Constraint if !dialect.is_neo4j() => {
            constraint::drop_named(name, if_exists, transaction)
        }
        _ if if_exists => Ok(()),
        Subject::Constraint => Err(SchemaError::NoSuchConstraint(name.into()).into()),
        Subject::Index if dialect.is_neo4j() => Err(SchemaError::NoSuchIndex(name.into()).into()),
        Subject::Index => Err(DdlError::NoSuchIndex(format!("'{name}'")).into()),
    }
}

/// Drops a declaration that covers just what the target names. Gives whether there was one.
fn drop_declared(
    target: &SchemaTarget,
    is_of_kind: impl Fn(&Declaration) -> bool,
    transaction: &mut Transaction,
) -> Result<bool, QueryError> {
    let Request { labels, properties, .. } = request(None, Declared::Range, target, false);
    let graph = transaction.graph();
    let found = entity_kinds(target.entity).iter().find_map(|&entity| {
        declarations_on(entity, &labels, &properties, graph).find(|it| is_of_kind(it))
    });
    let Some(name) = found.map(|declaration| declaration.name.clone()) else { return Ok(false) };
    transaction.retract(&name)?;
    Ok(true)
}

/// A search can filter by any property, so those that `WITH` lists need not be kept.
fn request<'a>(
    name: Option<&'a str>,
    kind: Declared,
    target: &'a SchemaTarget,
    if_not_exists: bool,
) -> Request<'a> {
    let entity = match target.entity {
        SchemaEntity::Node | SchemaEntity::Unstated => EntityKind::Node,
        SchemaEntity::Relationship => EntityKind::Edge,
    };
    let texts = |names: &'a [ast::Name]| names.iter().map(|name| name.text.as_str()).collect();
    let (labels, properties) = (texts(&target.labels), texts(&target.properties));
    Request { name, kind, entity, labels, properties, if_not_exists }
}

fn plain(target: &SchemaTarget) -> Result<Target<'_>, IndexError> {
    let Request { entity, labels, properties, .. } = request(None, Declared::Range, target, false);
    match labels[..] {
        [label] => Ok(Target { entity, label, properties }),
        _ => Err(IndexError::Coverage("one label or type")),
    }
}

fn option_map(options: Value) -> Result<Map, DdlError> {
    match options {
        Value::Null => Ok(Map::default()),
        Value::Map(map) => Ok(map),
        _ => Err(DdlError::InvalidOption { option: "OPTIONS", expected: "a map" }),
    }
}

fn declared_index(
    kind: ast::IndexKind,
    given: &Map,
    dialect: Dialect,
) -> Result<Declared, DdlError> {
    let (declared, config): (_, &[_]) = match kind {
        ast::IndexKind::Fulltext => {
            return options::declared_full_text(given, dialect).map(Declared::FullText);
        }
        ast::IndexKind::Vector => return options::declared_vector(given).map(Declared::Vector),
        ast::IndexKind::Range => (Declared::Range, &[]),
        ast::IndexKind::Text => (Declared::Text, &[]),
        // These only tune Neo4j's own structure.
        ast::IndexKind::Point => (Declared::Point, &["spatial."]),
        ast::IndexKind::Lookup => (Declared::Lookup, &[]),
    };
    options::check_keys(given, &[], config)?;
    Ok(declared)
}

fn declared_constraint(
    kind: ast::ConstraintKind,
    value_type: Option<&ValueType>,
) -> Result<Declared, SchemaError> {
    Ok(match kind {
        ast::ConstraintKind::Unique => Declared::Unique,
        ast::ConstraintKind::Mandatory => Declared::Exists,
        ast::ConstraintKind::Key => Declared::Key,
        ast::ConstraintKind::Type => Declared::Typed(
            value_type.and_then(property_type).ok_or(SchemaError::InvalidPropertyType)?,
        ),
    })
}

fn halves(kind: ast::ConstraintKind) -> &'static [ConstraintKind] {
    match kind {
        ast::ConstraintKind::Unique => &[ConstraintKind::Unique],
        ast::ConstraintKind::Mandatory => &[ConstraintKind::Mandatory],
        ast::ConstraintKind::Key => &[ConstraintKind::Unique, ConstraintKind::Mandatory],
        ast::ConstraintKind::Type => &[],
    }
}

fn property_type(written: &ValueType) -> Option<PropertyType> {
    let (mut scalars, mut elements) = (Types::NONE, Types::NONE);
    for alternative in &written.alternatives {
        match alternative {
            TypeName::List(ValueType { alternatives, nullable: false })
                if alternatives.len() == 1 =>
            {
                elements = elements | scalar_type(&alternatives[0])?;
            }
            other => scalars = scalars | scalar_type(other)?,
        }
    }
    if written.nullable { PropertyType::new(scalars, elements) } else { None }
}

fn scalar_type(name: &TypeName) -> Option<Types> {
    PropertyType::scalar_named(&name.to_string())
}
