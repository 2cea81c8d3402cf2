//! Neo4j's procedures that store embeddings, and that make and wait for indexes.

use super::{Body, Columns, Procedure, ProcedureError, transpose};
use crate::budget::Budget;
use crate::graph::{EntityKind, Transaction};
use crate::index::text::{analyzer_names, analyzer_stopwords};
use crate::index::{Declared, list_as_vector};
use crate::query::context::{CallContext, Writing};
use crate::query::{QueryError, ddl};
use crate::value::{List, Map, Types, Value};

const SET_ON_NODE: &str = "db.create.setNodeVectorProperty";
const SET_ON_EDGE: &str = "db.create.setRelationshipVectorProperty";
const SET_AND_YIELD: &str = "db.create.setVectorProperty";
const CREATE_INDEX: &str = "db.index.vector.createNodeIndex";

pub const PROCEDURES: &[Procedure] = &[
    Procedure::updating(SET_ON_NODE, 3..=3, &[], |arguments, writing| {
        set_vector(SET_ON_NODE, EntityKind::Node, arguments, writing).map(|()| Vec::new())
    }),
    Procedure::updating(SET_ON_EDGE, 3..=3, &[], |arguments, writing| {
        set_vector(SET_ON_EDGE, EntityKind::Edge, arguments, writing).map(|()| Vec::new())
    }),
    Procedure::updating(SET_AND_YIELD, 3..=3, &[("node", Types::NODE)], |arguments, writing| {
        set_vector(SET_AND_YIELD, EntityKind::Node, arguments, writing)?;
        Ok(vec![vec![arguments[0].clone()]])
    }),
    Procedure {
        grows: true,
        ..Procedure::new(CREATE_INDEX, 5..=5, &[], Body::Write(create_index))
    },
    // The operator that calls these has waited for the indexes, within the query's time limit.
    Procedure::reading("db.awaitIndexes", 0..=1, &[], pass).reading_indexes(),
    Procedure::reading("db.awaitIndex", 1..=2, &[], |arguments, context, _| {
        require_index("db.awaitIndex", &arguments[0], context)
    })
    .reading_indexes(),
    Procedure::listing("db.index.fulltext.awaitEventuallyConsistentIndexRefresh", &[], pass)
        .reading_indexes(),
    // Statistics are taken from the snapshot while a query is planned, so none is ever stale.
    Procedure::reading("db.resampleIndex", 1..=1, &[], |arguments, context, _| {
        require_index("db.resampleIndex", &arguments[0], context)
    }),
    Procedure::listing("db.resampleOutdatedIndexes", &[], pass),
    Procedure::reading("db.prepareForReplanning", 0..=1, &[], pass),
    Procedure::listing("db.clearQueryCaches", &[("value", Types::STRING)], |_, _, _| {
        Ok(vec![vec!["Nothing was cleared: plans are made anew as the graph changes.".into()]])
    }),
    Procedure::listing(
        "db.index.fulltext.listAvailableAnalyzers",
        &[("analyzer", Types::STRING), ("description", Types::STRING), ("stopwords", Types::LIST)],
        |_, _, _| {
            transpose(analyzer_names().into_iter().map(|name| {
                let stopwords = List::of(analyzer_stopwords(name).iter().copied())?;
                Ok([name.into(), "".into(), stopwords.into()])
            }))
        },
    ),
];

fn pass(_: &[Value], _: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    Ok(Vec::new())
}

fn require_index(
    procedure: &'static str,
    name: &Value,
    context: &CallContext,
) -> Result<Columns, QueryError> {
    let name = name.as_str().unwrap_or_default();
    let objects = ddl::objects(context.graph);
    context.budget.spend(objects.len())?;
    let mut indexes = objects.iter().filter(|it| !it.kind.is_constraint() || it.kind.owns_index());
    if indexes.any(|index| index.name == name) {
        Ok(Vec::new())
    } else {
        Err(ProcedureError::arguments(procedure, format!("No such index '{name}'")))
    }
}

/// It is stored as a list, which is what clients expect to read back.
fn set_vector(
    procedure: &'static str,
    kind: EntityKind,
    arguments: &[Value],
    writing: &mut Writing,
) -> Result<(), QueryError> {
    let invalid = |problem: &str| ProcedureError::arguments(procedure, problem);
    let id = match (kind, &arguments[0]) {
        (EntityKind::Node, Value::Node(node)) => node.0,
        (EntityKind::Edge, Value::Edge(edge)) => edge.0,
        (EntityKind::Node, _) => return Err(invalid("the first argument must be a node")),
        (EntityKind::Edge, _) => return Err(invalid("the first argument must be a relationship")),
    };
    let key = arguments[1].as_str().ok_or_else(|| invalid("the key must be a string"))?;
    writing.budget.spend(arguments[2].size())?;
    let list = match list_as_vector(&arguments[2]) {
        Value::Vector(vector) if !vector.is_empty() && vector.iter().all(|x| x.is_finite()) => {
            List::of(vector.iter().map(|&component| f64::from(component)))?
        }
        _ => return Err(invalid("the vector must be a list of one or more finite numbers")),
    };
    let key = writing.transaction.intern_key(key);
    // If it is packed here, an index shares its floats.
    let values = vec![Value::from(list.packed().unwrap_or(list))];
    Ok(writing.transaction.set_properties(kind, key, &[id], values, writing.budget)?)
}

fn create_index(
    arguments: &[Value],
    transaction: &mut Transaction,
    budget: &Budget,
) -> Result<(), QueryError> {
    let [Value::String(name), Value::String(label), Value::String(key), dimension, similarity] =
        arguments
    else {
        let problem = "the name, the label and the property must be strings";
        return Err(ProcedureError::arguments(CREATE_INDEX, problem));
    };
    let options =
        Map::of([("dimension", dimension.clone()), ("similarityFunction", similarity.clone())])?;
    let request = ddl::Request {
        name: Some(name),
        kind: Declared::Vector(ddl::declared_vector(&options)?),
        entity: EntityKind::Node,
        labels: vec![label],
        properties: vec![key],
        if_not_exists: false,
    };
    ddl::declare(request, transaction, budget)
}
