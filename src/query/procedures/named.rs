//! `db.index.fulltext.*` and `db.index.vector.*`: Neo4j's searches, which take an index's name.

use super::search::{self, TextQuery};
use super::vector::{check_direction, count_and_vector};
use super::{Columns, Procedure, ProcedureError, hit_columns};
use crate::graph::Graph;
use crate::index::text::Syntax;
use crate::index::{EntityKind, Index, IndexKind};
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

fn indexes<'a>(
    procedure: &'static str,
    name: &Value,
    entity: EntityKind,
    kind: IndexKind,
    graph: &'a Graph,
) -> Result<Vec<&'a Index>, QueryError> {
    let name = name.as_str().unwrap_or_default();
    let found = search::named(name, entity, kind, graph);
    if found.is_empty() {
        // Frameworks look for the second sentence, which is Neo4j's.
        let kind = kind.name().to_lowercase();
        let problem = format!("{NO_SUCH_INDEX}. There is no such {kind} schema index: {name}");
        return Err(ProcedureError::arguments(procedure, problem));
    }
    Ok(found)
}

fn matching(
    procedure: &'static str,
    entity: EntityKind,
    arguments: &[Value],
    context: &CallContext,
    wanted: &[bool],
) -> Result<Columns, QueryError> {
    let invalid = |problem: &str| ProcedureError::arguments(procedure, problem);
    let indexes = indexes(procedure, &arguments[0], entity, IndexKind::FullText, context.graph)?;
    let text = arguments[1].as_str().ok_or_else(|| invalid("the query must be a string"))?;
    let hits =
        TextQuery::new(text, Syntax::RediSearch).run(&indexes, context.graph, context.budget)?;
    Ok(hit_columns(entity, &hits, wanted))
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
    let found = indexes(procedure, &arguments[0], entity, IndexKind::Vector, context.graph)?;
    let index = found[0].as_vector().ok_or_else(|| invalid(NO_SUCH_INDEX))?;
    let similarity = index.options().similarity;
    let vector = as_vector(&arguments[2], context)?;
    let (count, vector) = count_and_vector(&arguments[1], &vector).map_err(invalid)?;
    check_direction(similarity, vector).map_err(invalid)?;
    let mut hits = index.nearest(vector, count, context.budget)?;
    for (_, score) in &mut hits {
        *score = similarity_score(similarity, *score);
    }
    Ok(hit_columns(entity, &hits, wanted))
}
