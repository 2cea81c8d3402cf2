//! `db.index.fulltext.*` and `db.index.vector.*`: Neo4j's searches, which take an index's name.

use super::vector::{check_direction, count_and_vector, vector_index};
use super::{Columns, Procedure, ProcedureError, fulltext, hit_columns};
use crate::index::{EntityKind, IndexDefinition, IndexKind};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::{as_vector, similarity_score};
use crate::value::Value;

macro_rules! search {
    ($name:literal, $arguments:literal, $entity:expr, $body:ident) => {
        Procedure::search($name, $arguments, $entity, |arguments, context, wanted| {
            $body($name, $entity, arguments, context, wanted)
        })
    };
}

pub const PROCEDURES: &[Procedure] = &[
    search!("db.index.fulltext.queryNodes", 2, EntityKind::Node, matching),
    search!("db.index.fulltext.queryRelationships", 2, EntityKind::Edge, matching),
    search!("db.index.vector.queryNodes", 3, EntityKind::Node, nearest),
    search!("db.index.vector.queryRelationships", 3, EntityKind::Edge, nearest),
];

const NO_SUCH_INDEX: &str = "there is no index of this kind with that name";

/// The indexes that one `CREATE INDEX name` made, which share a label or type.
fn named<'a>(
    name: &'a Value,
    entity: EntityKind,
    kind: IndexKind,
    context: &'a CallContext,
) -> impl Iterator<Item = &'a IndexDefinition> {
    let definitions = context.graph.indexes().iter().map(|index| index.definition());
    definitions.filter(move |index| {
        (index.scope.entity, index.options.kind()) == (entity, kind)
            && index.name.as_deref().is_some_and(|own| name.as_str() == Some(own))
    })
}

fn matching(
    procedure: &'static str,
    entity: EntityKind,
    arguments: &[Value],
    context: &CallContext,
    wanted: &[bool],
) -> Result<Columns, QueryError> {
    let invalid = |problem: &str| ProcedureError::arguments(procedure, problem);
    let indexes: Vec<_> = named(&arguments[0], entity, IndexKind::FullText, context).collect();
    let scope = indexes.first().ok_or_else(|| invalid(NO_SUCH_INDEX))?.scope;
    let query = arguments[1].as_str().ok_or_else(|| invalid("the query must be a string"))?;
    let chosen = |key| indexes.iter().any(|index| index.key == key);
    fulltext::search(entity, Some(scope), chosen, query, context, wanted)
}

/// The scores are similarities, where those of `db.idx.vector.*` are distances.
fn nearest(
    procedure: &'static str,
    entity: EntityKind,
    arguments: &[Value],
    context: &CallContext,
    wanted: &[bool],
) -> Result<Columns, QueryError> {
    let invalid = |problem: &str| ProcedureError::arguments(procedure, problem);
    let found = named(&arguments[0], entity, IndexKind::Vector, context)
        .find_map(|index| vector_index(context.graph, index.scope, index.key));
    let (index, similarity) = found.ok_or_else(|| invalid(NO_SUCH_INDEX))?;
    let vector = as_vector(&arguments[2], context)?;
    let (count, vector) = count_and_vector(&arguments[1], &vector).map_err(invalid)?;
    check_direction(similarity, vector).map_err(invalid)?;
    let mut hits = index.nearest(vector, count, context.budget)?;
    for (_, score) in &mut hits {
        *score = similarity_score(similarity, *score);
    }
    Ok(hit_columns(entity, &hits, wanted))
}
