//! `SHOW INDEXES` and `SHOW CONSTRAINTS`, with Neo4j's column names. They run as procedures that
//! `CALL` cannot name.

use grammar::ast::{self, ShowSubject};

use super::schema::{entity_name, key_names, status_name, vector_options};
use super::{Columns, Procedure, transpose};
use crate::index::{ConstraintKind, EntityKind, IndexDefinition, IndexOptions};
use crate::query::context::CallContext;
use crate::query::{QueryError, ddl};
use crate::value::{List, Map, Types, Value, ValueError};

pub static SHOW_INDEXES: Procedure = Procedure::listing(
    "SHOW INDEXES",
    &[
        ("name", Types::STRING.or_null()),
        ("type", Types::STRING),
        ("entityType", Types::STRING),
        ("labelsOrTypes", Types::LIST),
        ("properties", Types::LIST),
        ("state", Types::STRING),
        ("options", Types::MAP),
    ],
    indexes,
);

pub static SHOW_CONSTRAINTS: Procedure = Procedure::listing(
    "SHOW CONSTRAINTS",
    &[
        ("name", Types::STRING.or_null()),
        ("type", Types::STRING),
        ("entityType", Types::STRING),
        ("labelsOrTypes", Types::LIST),
        ("properties", Types::LIST),
        ("status", Types::STRING),
    ],
    constraints,
);

/// The values of the `type` column that a statement asks for, or `None` for all.
pub fn shown_types(subject: ShowSubject) -> Option<Vec<&'static str>> {
    Some(match subject {
        ShowSubject::Indexes(kind) => vec![ddl::index_kind(kind?).name()],
        ShowSubject::Constraints(rule) => {
            let (entity, kind) = rule?;
            ddl::entity_kinds(entity).iter().map(|&entity| constraint_type(kind, entity)).collect()
        }
        _ => return None,
    })
}

/// One row for each name, and one for each index that has none.
fn indexes(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let graph = context.graph;
    let definitions: Vec<_> = graph.indexes().iter().map(|index| index.definition()).collect();
    let groups = definitions.chunk_by(|a, b| a.name.is_some() && a.name == b.name);
    transpose(groups.map(|group| {
        let IndexDefinition { scope, name, options, .. } = group[0];
        Ok([
            name.clone().into(),
            options.kind().name().into(),
            entity_name(*scope).into(),
            List::of([graph.schema().scope_name(*scope).clone()])?.into(),
            key_names(graph, group.iter().map(|definition| definition.key))?,
            "ONLINE".into(),
            option_map(options)?.into(),
        ])
    }))
}

fn option_map(options: &IndexOptions) -> Result<Map, ValueError> {
    match options {
        IndexOptions::Range => Ok(Map::default()),
        IndexOptions::Vector(options) => vector_options(options),
        IndexOptions::FullText(options) => Map::of([
            ("language", Value::from(options.language.clone())),
            ("stopwords", List::of(options.stopwords.iter().cloned())?.into()),
            ("weight", options.weight.into()),
            ("nostem", options.nostem.into()),
            ("phonetic", options.phonetic.then_some("dm:en").into()),
        ]),
    }
}

/// A key constraint is kept as its two halves, which share its name, and is shown as one row.
fn constraints(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let graph = context.graph;
    let groups =
        graph.indexes().constraints().chunk_by(|a, b| a.name.is_some() && a.name == b.name);
    transpose(groups.map(|group| {
        let constraint = &group[0];
        let kind = match constraint.kind {
            _ if group.len() > 1 => ast::ConstraintKind::Key,
            ConstraintKind::Unique => ast::ConstraintKind::Unique,
            ConstraintKind::Mandatory => ast::ConstraintKind::Mandatory,
        };
        Ok([
            constraint.name.clone().into(),
            constraint_type(kind, constraint.scope.entity).into(),
            entity_name(constraint.scope).into(),
            List::of([graph.schema().scope_name(constraint.scope).clone()])?.into(),
            key_names(graph, constraint.keys.iter().copied())?,
            status_name(constraint).into(),
        ])
    }))
}

fn constraint_type(kind: ast::ConstraintKind, entity: EntityKind) -> &'static str {
    use ast::ConstraintKind::{Key, Mandatory, Type, Unique};
    match (kind, entity) {
        (Unique, EntityKind::Node) => "UNIQUENESS",
        (Unique, EntityKind::Edge) => "RELATIONSHIP_UNIQUENESS",
        (Mandatory, EntityKind::Node) => "NODE_PROPERTY_EXISTENCE",
        (Mandatory, EntityKind::Edge) => "RELATIONSHIP_PROPERTY_EXISTENCE",
        (Key, EntityKind::Node) => "NODE_KEY",
        (Key, EntityKind::Edge) => "RELATIONSHIP_KEY",
        (Type, EntityKind::Node) => "NODE_PROPERTY_TYPE",
        (Type, EntityKind::Edge) => "RELATIONSHIP_PROPERTY_TYPE",
    }
}
