//! The `db.idx.fulltext.*` procedures: searching, and the older way to create and drop.

use super::search::TextQuery;
use super::{Body, Columns, Procedure, ProcedureError, hit_columns};
use crate::budget::Budget;
use crate::graph::{Graph, Transaction};
use crate::index::text::Syntax;
use crate::index::{EntityKind, Index, IndexKind, Role, Scope};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::ddl::{self, DdlError, Target};
use crate::value::{Map, Text, Value};

const CREATE: &str = "db.idx.fulltext.createNodeIndex";
const DROP: &str = "db.idx.fulltext.drop";
const QUERY_NODES: &str = "db.idx.fulltext.queryNodes";
const QUERY_EDGES: &str = "db.idx.fulltext.queryRelationships";

pub const PROCEDURES: &[Procedure] = &[
    Procedure {
        name: CREATE,
        min_arguments: 2,
        max_arguments: usize::MAX,
        outputs: &[],
        grows: true,
        reads_indexes: false,
        body: Body::Write(create),
    },
    Procedure {
        name: DROP,
        min_arguments: 1,
        max_arguments: 1,
        outputs: &[],
        grows: false,
        reads_indexes: false,
        body: Body::Write(drop_all),
    },
    Procedure::search(QUERY_NODES, 2, EntityKind::Node, |arguments, context, wanted| {
        query(QUERY_NODES, EntityKind::Node, arguments, context, wanted)
    }),
    Procedure::search(QUERY_EDGES, 2, EntityKind::Edge, |arguments, context, wanted| {
        query(QUERY_EDGES, EntityKind::Edge, arguments, context, wanted)
    }),
];

fn create(
    arguments: &[Value],
    transaction: &mut Transaction,
    budget: &Budget,
) -> Result<(), QueryError> {
    let (label, label_options) = named(&arguments[0], "label")
        .ok_or_else(|| ProcedureError::arguments(CREATE, "Label is missing"))?;
    for field in &arguments[1..] {
        let (property, field_options) = named(field, "field").ok_or_else(|| {
            let problem = "Field argument must be string or map with a 'field'";
            ProcedureError::arguments(CREATE, problem)
        })?;
        let options = Map::new([label_options, field_options].concat())?;
        let target = Target { entity: EntityKind::Node, label, properties: vec![property] };
        ddl::create_index(IndexKind::FullText, &target, None, &options, transaction, budget)?;
    }
    Ok(())
}

/// A name alone, or a map of options with the name at `key`.
fn named<'a>(argument: &'a Value, key: &str) -> Option<(&'a str, &'a [(Text, Value)])> {
    match argument {
        Value::Map(map) => Some((map.get(key)?.as_str()?, map.entries())),
        other => Some((other.as_str()?, &[])),
    }
}

fn drop_all(
    arguments: &[Value],
    transaction: &mut Transaction,
    _: &Budget,
) -> Result<(), QueryError> {
    let label = arguments[0].as_str();
    let label =
        label.ok_or_else(|| ProcedureError::arguments(DROP, "the label must be a string"))?;
    let graph = transaction.graph();
    let fields: Vec<_> = (graph.schema().scope(EntityKind::Node, label).into_iter())
        .flat_map(|scope| of_label(scope, graph))
        .filter(|index| index.role() == Role::Alone)
        .map(|index| (index.definition().scope, index.definition().key))
        .collect();
    if fields.is_empty() {
        return Err(DdlError::NoSuchIndex(format!("on :{label}")).into());
    }
    for (scope, key) in fields {
        transaction.drop_index(scope, key, IndexKind::FullText)?;
    }
    Ok(())
}

fn query(
    procedure: &'static str,
    entity: EntityKind,
    arguments: &[Value],
    context: &CallContext,
    wanted: &[bool],
) -> Result<Columns, QueryError> {
    let (label, query) = match arguments {
        [Value::String(label), Value::String(query)] => (label, query),
        [Value::Null, _] | [_, Value::Null] => return Ok(hit_columns(entity, &[], wanted)),
        _ => return Err(ProcedureError::arguments(procedure, "both must be strings")),
    };
    let graph = context.graph;
    let indexes = graph.schema().scope(entity, label).map_or(Vec::new(), |it| of_label(it, graph));
    let hits = TextQuery::new(query, Syntax::RediSearch).run(&indexes, graph, context.budget)?;
    Ok(hit_columns(entity, &hits, wanted))
}

/// One full-text index for each property that has any: the earliest, if declarations share it.
fn of_label(scope: Scope, graph: &Graph) -> Vec<&Index> {
    let indexes = graph.indexes();
    let is_text = |index: &&Index| index.kind() == IndexKind::FullText;
    let mut found: Vec<&Index> = Vec::new();
    for index in indexes.in_scope(scope).filter(is_text) {
        if found.iter().all(|earlier| earlier.definition().key != index.definition().key) {
            found.push(index);
        }
    }
    found
}
