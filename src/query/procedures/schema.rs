//! The `db.*` procedures that describe a graph. Clients read some of them by position.

use super::{Columns, Procedure, transpose};
use crate::graph::{Direction, Graph, KeyId, LabelId, TypeId};
use crate::index::{
    Constraint, ConstraintKind, Declaration, EntityKind, FullTextOptions, Index, IndexOptions,
    Rule, Scope, Test, VectorOptions,
};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::{List, Map, Text, Types, Value, ValueError};

pub const PROCEDURES: &[Procedure] = &[
    Procedure::listing("db.labels", &[("label", Types::STRING)], |_, context, _| {
        names(context.graph.schema().labels(), context)
    }),
    Procedure::listing(
        "db.relationshipTypes",
        &[("relationshipType", Types::STRING)],
        |_, context, _| names(context.graph.schema().types(), context),
    ),
    Procedure::listing("db.propertyKeys", &[("propertyKey", Types::STRING)], |_, context, _| {
        names(context.graph.schema().keys(), context)
    }),
    Procedure::listing(
        "db.indexes",
        &[
            ("label", Types::STRING),
            ("properties", Types::LIST),
            ("types", Types::MAP),
            ("options", Types::MAP),
            ("language", Types::STRING),
            ("stopwords", Types::LIST),
            ("entitytype", Types::STRING),
            ("status", Types::STRING),
            ("info", Types::MAP),
        ],
        indexes,
    )
    .reading_indexes(),
    Procedure::listing(
        "db.constraints",
        &[
            ("type", Types::STRING),
            ("label", Types::STRING),
            ("properties", Types::LIST),
            ("entitytype", Types::STRING),
            ("status", Types::STRING),
        ],
        constraints,
    ),
    Procedure::listing(
        "db.meta.stats",
        &[
            ("labels", Types::MAP),
            ("relTypes", Types::MAP),
            ("relCount", Types::INT),
            ("nodeCount", Types::INT),
            ("labelCount", Types::INT),
            ("relTypeCount", Types::INT),
            ("propertyKeyCount", Types::INT),
        ],
        statistics,
    ),
];

pub const NEO4J_PROCEDURES: &[Procedure] = &[
    Procedure::listing("db.labels", &[("label", Types::STRING)], |_, context, _| {
        names_in_use(EntityKind::Node, context.graph.schema().labels(), context)
    }),
    Procedure::listing(
        "db.relationshipTypes",
        &[("relationshipType", Types::STRING)],
        |_, context, _| names_in_use(EntityKind::Edge, context.graph.schema().types(), context),
    ),
    super::show::OLDER_INDEXES,
];

fn names_in_use(
    entity: EntityKind,
    names: &[Text],
    context: &CallContext,
) -> Result<Columns, QueryError> {
    context.budget.spend(names.len())?;
    let used =
        (0..).zip(names).filter(|&(id, _)| context.graph.member_count(Scope { entity, id }) > 0);
    Ok(vec![used.map(|(_, name)| name.clone().into()).collect()])
}

/// A name's row number is its id in compact replies.
fn names(names: &[Text], context: &CallContext) -> Result<Columns, QueryError> {
    context.budget.spend(names.len())?;
    Ok(vec![names.iter().cloned().map(Value::String).collect()])
}

/// One row for each label or type, whatever the number and kinds of its indexes.
fn indexes(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let graph = context.graph;
    let mut indexes: Vec<&Index> = graph.indexes().iter().collect();
    indexes.sort_by_key(|index| index.definition().scope);
    let scopes = indexes.chunk_by(|a, b| a.definition().scope == b.definition().scope);
    transpose(scopes.map(|indexes| {
        context.budget.spend(100 * indexes.len())?;
        Ok(scope_row(graph, indexes)?)
    }))
}

fn scope_row(graph: &Graph, indexes: &[&Index]) -> Result<[Value; 9], ValueError> {
    let scope = indexes[0].definition().scope;
    let (mut types, mut options) = (Vec::new(), Vec::new());
    for key in graph.indexes().keys_of(scope) {
        let on_key = || indexes.iter().filter(|index| index.definition().key == key);
        let mut kinds: Vec<_> = on_key().map(|index| index.kind()).collect();
        kinds.sort();
        kinds.dedup();
        let vector = on_key().find_map(|index| match &index.definition().options {
            IndexOptions::Vector(options) => Some(vector_options(options)),
            _ => None,
        });
        types.push((key_name(graph, key), List::of(kinds.iter().map(|kind| kind.name()))?));
        options.push((key_name(graph, key), vector.transpose()?.unwrap_or_default()));
    }
    let text = graph.indexes().text_options(scope).cloned();
    let FullTextOptions { language, stopwords, .. } = text.unwrap_or_default();
    let documents = indexes.iter().map(|index| index.entity_count()).max().unwrap_or(0);
    Ok([
        graph.schema().scope_name(scope).clone().into(),
        List::of(types.iter().map(|(name, _)| name.clone()))?.into(),
        Map::of(types)?.into(),
        Map::of(options)?.into(),
        language.into(),
        List::of(stopwords)?.into(),
        entity_name(scope.entity).into(),
        "OPERATIONAL".into(),
        Map::of([("numDocuments", documents as i64)])?.into(),
    ])
}

fn constraints(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let graph = context.graph;
    let row = |kind: &str, rule: Rule, status: &str| {
        Ok([
            kind.into(),
            graph.schema().scope_name(rule.scope).clone().into(),
            key_names(graph, rule.keys.iter().copied())?,
            entity_name(rule.scope.entity).into(),
            status.into(),
        ])
    };
    let single = graph.indexes().constraints().iter();
    let single = single.map(|it| row(it.kind.name(), it.rule(), status_name(it)));
    let declared = graph.indexes().declarations().flat_map(Declaration::rules).map(|rule| {
        let kind = match rule.test {
            Test::Unique { .. } => ConstraintKind::Unique.name(),
            Test::Present => ConstraintKind::Mandatory.name(),
            Test::Typed(_) => "TYPE",
        };
        row(kind, rule, "OPERATIONAL")
    });
    transpose(single.chain(declared))
}

fn statistics(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let (graph, schema) = (context.graph, context.graph.schema());
    context.budget.spend(schema.labels().len() + schema.types().len())?;
    let counts = |names: &[Text], count: &dyn Fn(u32) -> usize| {
        Map::of(names.iter().zip(0..).map(|(name, id)| (name.clone(), count(id) as i64)))
    };
    let count = |count: usize| Value::Int(count as i64);
    transpose([Ok([
        counts(schema.labels(), &|id| graph.label(LabelId(id)).len())?.into(),
        counts(schema.types(), &|id| graph.tensor(TypeId(id), Direction::Outgoing).len())?.into(),
        count(graph.edges().len()),
        count(graph.nodes().len()),
        count(schema.labels().len()),
        count(schema.types().len()),
        count(schema.keys().len()),
    ])])
}

pub(super) fn vector_options(options: &VectorOptions) -> Result<Map, ValueError> {
    let integer = |value: u32| Value::Int(value.into());
    Map::of([
        ("dimension", integer(options.dimension)),
        ("similarityFunction", options.similarity.name().into()),
        ("M", integer(options.m)),
        ("efConstruction", integer(options.ef_construction)),
        ("efRuntime", integer(options.ef_runtime)),
    ])
}

pub(super) fn entity_name(entity: EntityKind) -> &'static str {
    match entity {
        EntityKind::Node => "NODE",
        EntityKind::Edge => "RELATIONSHIP",
    }
}

pub(super) fn status_name(constraint: &Constraint) -> &'static str {
    if constraint.is_enforced() { "OPERATIONAL" } else { "FAILED" }
}

pub(super) fn label_names(graph: &Graph, object: &Declaration) -> Result<Value, ValueError> {
    Ok(List::of(object.scopes().map(|scope| graph.schema().scope_name(scope).clone()))?.into())
}

pub(super) fn key_names(
    graph: &Graph,
    keys: impl Iterator<Item = u32>,
) -> Result<Value, ValueError> {
    Ok(List::of(keys.map(|key| key_name(graph, key)))?.into())
}

fn key_name(graph: &Graph, key: u32) -> Text {
    graph.schema().key_name(KeyId(key)).clone()
}
