//! `db.idx.vector.queryNodes` and `queryRelationships`: the k nearest, with their distances.

use super::{Columns, Procedure, ProcedureError, hit_columns};
use crate::index::{EntityKind, Similarity};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::Value;

const QUERY_NODES: &str = "db.idx.vector.queryNodes";
const QUERY_EDGES: &str = "db.idx.vector.queryRelationships";

pub const PROCEDURES: &[Procedure] = &[
    Procedure::search(QUERY_NODES, 4, EntityKind::Node, |arguments, context, wanted| {
        query(QUERY_NODES, EntityKind::Node, arguments, context, wanted)
    }),
    Procedure::search(QUERY_EDGES, 4, EntityKind::Edge, |arguments, context, wanted| {
        query(QUERY_EDGES, EntityKind::Edge, arguments, context, wanted)
    }),
];

fn query(
    procedure: &'static str,
    entity: EntityKind,
    arguments: &[Value],
    context: &CallContext,
    wanted: &[bool],
) -> Result<Columns, QueryError> {
    let invalid = |problem: &str| ProcedureError::arguments(procedure, problem);
    let [Value::String(label), Value::String(property), count, vector] = arguments else {
        return Err(invalid("the label and the property must be strings"));
    };
    let (count, vector) = count_and_vector(count, vector).map_err(invalid)?;
    let graph = context.graph;
    let key = graph.schema().key_id(property);
    let key = key.ok_or_else(|| ProcedureError::UndefinedAttribute(property.clone()))?;
    let index = graph
        .schema()
        .scope(entity, label)
        .and_then(|scope| graph.indexes().vector(scope, key.0))
        .ok_or_else(|| invalid(&format!("there is no vector index on :{label}({property})")))?;
    check_direction(index.options().similarity, vector).map_err(invalid)?;
    Ok(hit_columns(entity, &index.nearest(vector, count, context.budget)?, wanted))
}

/// The cosine with a zero vector is NaN, so the rows would be arbitrary.
pub(super) fn check_direction(similarity: Similarity, vector: &[f32]) -> Result<(), &'static str> {
    if similarity == Similarity::Cosine && vector.iter().all(|&component| component == 0.0) {
        return Err("the query vector must not be zero, since the index compares by cosine");
    }
    Ok(())
}

/// The last two arguments of a search, or what is wrong with them.
pub(super) fn count_and_vector<'a>(
    count: &Value,
    vector: &'a Value,
) -> Result<(usize, &'a [f32]), &'static str> {
    let count = count.as_int().filter(|&count| count > 0).ok_or("k must be a positive integer")?;
    let Value::Vector(vector) = vector else {
        return Err("the query must be a vector, as made by vecf32()");
    };
    if !vector.iter().all(|component| component.is_finite()) {
        return Err("the query vector must be finite");
    }
    Ok((count as usize, vector))
}
