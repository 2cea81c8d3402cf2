//! `SHOW INDEXES` and `SHOW CONSTRAINTS` in FalkorDB's dialect: in order of creation, with null
//! for a missing name, and with that dialect's options.

use crate::graph::Graph;
use crate::index::{Declaration, Declared, FullTextOptions};
use crate::query::context::CallContext;
use crate::query::ddl::describe::type_name;
use crate::query::procedures::schema::{
    entity_name, key_names, label_names, status_name, vector_options,
};
use crate::query::procedures::{Columns, Procedure, transpose};
use crate::query::{QueryError, ddl};
use crate::value::{List, Map, Text, Types, Value, ValueError};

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

/// One row for each name, and one for each index that has none.
fn indexes(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let graph = context.graph;
    let row = |name: Option<Text>, index: &Declaration| {
        let [name, kind, entity, labels, properties] = identity(name, index, graph)?;
        let options = option_map(&index.kind)?.into();
        Ok([name, kind, entity, labels, properties, "ONLINE".into(), options])
    };
    let groups = ddl::index_groups(graph).into_iter();
    let single = groups.map(|group| row(group[0].name.clone(), &ddl::index_object(&group, graph)));
    let declared = graph.indexes().declarations().filter(|it| !it.kind.is_constraint());
    transpose(single.chain(declared.map(|index| row(Some(index.name.clone()), index))))
}

fn constraints(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let graph = context.graph;
    let row = |name: Option<Text>, constraint: &Declaration, status: &str| {
        let [name, kind, entity, labels, properties] = identity(name, constraint, graph)?;
        Ok([name, kind, entity, labels, properties, status.into()])
    };
    let single = ddl::constraint_groups(graph).map(|group| {
        row(group[0].name.clone(), &ddl::constraint_object(group, graph), status_name(&group[0]))
    });
    let declared = graph.indexes().declarations().filter(|it| it.kind.is_constraint());
    transpose(single.chain(declared.map(|it| row(Some(it.name.clone()), it, "OPERATIONAL"))))
}

fn identity(
    name: Option<Text>,
    object: &Declaration,
    graph: &Graph,
) -> Result<[Value; 5], ValueError> {
    Ok([
        name.into(),
        type_name(&object.kind, object.entity).into(),
        entity_name(object.entity).into(),
        label_names(graph, object)?,
        key_names(graph, object.keys.iter().copied())?,
    ])
}

fn option_map(kind: &Declared) -> Result<Map, ValueError> {
    match kind {
        Declared::Vector(options) => vector_options(options),
        Declared::FullText(FullTextOptions {
            language,
            stopwords,
            weight,
            nostem,
            phonetic,
            analyzer,
        }) => {
            let stemming = match analyzer {
                Some(name) => {
                    ("indexConfig", Map::of([("fulltext.analyzer", name.clone())])?.into())
                }
                None => ("language", Value::from(language.clone())),
            };
            Map::of([
                stemming,
                ("stopwords", List::of(stopwords.iter().cloned())?.into()),
                ("weight", (*weight).into()),
                ("nostem", (*nostem).into()),
                ("phonetic", phonetic.then_some("dm:en").into()),
            ])
        }
        _ => Ok(Map::default()),
    }
}
