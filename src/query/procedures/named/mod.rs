//! The searches that take an index's name: `db.index.fulltext.*`, `db.index.vector.*`,
//! `db.index.hybrid.*`, and the procedures that a `SEARCH` clause is made of.

mod hybrid;

use super::search::{self, TextQuery};
use super::vector::{check_direction, count_and_vector};
use super::{Procedure, ProcedureError, hit_columns};
use crate::index::text::Syntax;
use crate::index::{EntityKind, Index, IndexKind};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::{as_vector, similarity_score};
use crate::value::{Map, Value};

macro_rules! search {
    ($name:literal, $least:literal..=$most:literal, $entity:ident, $method:ident $(, $syntax:expr)?) => {
        Procedure {
            max_arguments: $most,
            ..Procedure::search($name, $least, EntityKind::$entity, |arguments, context, wanted| {
                let call = Call { procedure: $name, entity: EntityKind::$entity, arguments, context };
                Ok(hit_columns(call.entity, &call.$method($($syntax)?)?, wanted))
            })
        }
    };
}

macro_rules! hybrid {
    ($name:literal, $entity:ident, $syntax:expr) => {
        Procedure {
            max_arguments: 6,
            outputs: hybrid::outputs(EntityKind::$entity),
            ..Procedure::search($name, 5, EntityKind::$entity, |arguments, context, wanted| {
                let entity = EntityKind::$entity;
                Call { procedure: $name, entity, arguments, context }.hybrid($syntax, wanted)
            })
        }
    };
}

const LUCENE: Syntax = Syntax::Lucene { analyzer: None };

pub const PROCEDURES: &[Procedure] = &[
    search!("db.index.fulltext.queryNodes", 2..=3, Node, matching, Syntax::RediSearch),
    search!("db.index.fulltext.queryRelationships", 2..=3, Edge, matching, Syntax::RediSearch),
    search!("db.index.vector.queryNodes", 3..=3, Node, nearest),
    search!("db.index.vector.queryRelationships", 3..=3, Edge, nearest),
    hybrid!("db.index.hybrid.queryNodes", Node, Syntax::RediSearch),
    hybrid!("db.index.hybrid.queryRelationships", Edge, Syntax::RediSearch),
];

pub const NEO4J_PROCEDURES: &[Procedure] = &[
    search!("db.index.fulltext.queryNodes", 2..=3, Node, matching, LUCENE),
    search!("db.index.fulltext.queryRelationships", 2..=3, Edge, matching, LUCENE),
    hybrid!("db.index.hybrid.queryNodes", Node, LUCENE),
    hybrid!("db.index.hybrid.queryRelationships", Edge, LUCENE),
];

/// By `EntityKind`. They take the arguments of the procedures above, and then perhaps the list of
/// the only entities that may be found.
pub static TEXT_SEARCHES: [Procedure; 2] = [
    search!("SEARCH FULLTEXT", 3..=4, Node, matching, LUCENE),
    search!("SEARCH FULLTEXT", 3..=4, Edge, matching, LUCENE),
];
pub static VECTOR_SEARCHES: [Procedure; 2] = [
    search!("SEARCH VECTOR", 3..=4, Node, nearest_or_none),
    search!("SEARCH VECTOR", 3..=4, Edge, nearest_or_none),
];

/// By `EntityKind`: the entities with a label or type that the named index covers.
pub static INDEX_MEMBERS: [Procedure; 2] = [
    search!("INDEX MEMBERS", 1..=1, Node, members),
    search!("INDEX MEMBERS", 1..=1, Edge, members),
];

const NO_SUCH_INDEX: &str = "there is no index of this kind with that name";

type Hits = Result<Vec<(u32, f64)>, QueryError>;

struct Call<'a> {
    procedure: &'static str,
    entity: EntityKind,
    arguments: &'a [Value],
    context: &'a CallContext<'a>,
}

impl Call<'_> {
    fn matching(&self, syntax: Syntax) -> Hits {
        let indexes = self.indexes(IndexKind::FullText)?;
        let text =
            self.arguments[1].as_str().ok_or_else(|| self.invalid("the query must be a string"))?;
        let options = self.options(2)?;
        let option = |key| options.get(key).filter(|value| !value.is_null());
        let skip = option("skip").map_or(Ok(0), |skip| self.count("skip", skip))?;
        let limit = option("limit").map_or(Ok(usize::MAX), |limit| self.count("limit", limit))?;
        let syntax = match (option("analyzer"), syntax) {
            (None, _) => syntax,
            (Some(Value::String(name)), Syntax::Lucene { .. }) => {
                Syntax::Lucene { analyzer: Some(name) }
            }
            (Some(_), Syntax::Lucene { .. }) => {
                return Err(self.invalid("analyzer must be a string"));
            }
            (Some(_), Syntax::RediSearch) => {
                return Err(self
                    .invalid("analyzer goes with Lucene's syntax: start the query with CYPHER 5"));
            }
        };
        let mask = self.mask()?;
        let query =
            TextQuery { text, syntax, within: mask.as_deref(), limit: limit.saturating_add(skip) };
        let mut hits = query.run(&indexes, self.context.graph, self.context.budget)?;
        hits.drain(..skip.min(hits.len()));
        Ok(hits)
    }

    fn matching_or_none(&self, syntax: Syntax) -> Hits {
        if self.arguments[1].is_null() {
            return self.indexes(IndexKind::FullText).map(|_| Vec::new());
        }
        self.matching(syntax)
    }

    /// The scores are similarities, where those of `db.idx.vector.*` are distances.
    fn nearest(&self) -> Hits {
        let invalid = |problem| self.invalid(problem);
        let index = self.indexes(IndexKind::Vector)?[0]
            .as_vector()
            .ok_or_else(|| invalid(NO_SUCH_INDEX))?;
        let (similarity, budget) = (index.options().similarity, self.context.budget);
        let vector = as_vector(&self.arguments[2], self.context)?;
        let (count, vector) =
            count_and_vector(&whole(&self.arguments[1]), &vector).map_err(invalid)?;
        check_direction(similarity, vector).map_err(invalid)?;
        let mut hits = match self.mask()? {
            Some(ids) => index.nearest_among(&ids, vector, count, budget)?,
            None => index.nearest(vector, count, budget)?,
        };
        for (_, score) in &mut hits {
            *score = similarity_score(similarity, *score);
        }
        Ok(hits)
    }

    /// As a clause has it: a null vector matches nothing, and `LIMIT 0` is allowed.
    fn nearest_or_none(&self) -> Hits {
        if self.count("LIMIT", &self.arguments[1])? == 0 || self.arguments[2].is_null() {
            return self.indexes(IndexKind::Vector).map(|_| Vec::new());
        }
        self.nearest()
    }

    fn members(&self) -> Hits {
        let graph = self.context.graph;
        let mut ids = Vec::new();
        for scope in search::scopes_of(self.name(), self.entity, graph) {
            self.context.budget.spend(graph.member_count(scope))?;
            ids.extend(graph.members(scope));
        }
        Ok(ids.into_iter().map(|id| (id, 0.0)).collect())
    }

    /// Not empty.
    fn indexes(&self, kind: IndexKind) -> Result<Vec<&Index>, QueryError> {
        let found = search::named(self.name(), self.entity, kind, self.context.graph);
        if found.is_empty() {
            // Frameworks look for the second sentence, which is Neo4j's.
            let (kind, name) = (kind.name().to_lowercase(), self.name());
            return Err(self.invalid(&format!(
                "{NO_SUCH_INDEX}. There is no such {kind} schema index: {name}"
            )));
        }
        Ok(found)
    }

    fn name(&self) -> &str {
        self.arguments[0].as_str().unwrap_or_default()
    }

    /// Ascending ids.
    fn mask(&self) -> Result<Option<Vec<u32>>, QueryError> {
        let Some(Value::List(entities)) = self.arguments.get(3) else { return Ok(None) };
        self.context.budget.spend(entities.len() / 4)?;
        let mut ids = Vec::with_capacity(entities.len());
        for entity in entities {
            match (self.entity, entity) {
                (EntityKind::Node, Value::Node(node)) => ids.push(node.0),
                (EntityKind::Edge, Value::Edge(edge)) => ids.push(edge.0),
                (_, Value::Null) => {}
                (EntityKind::Node, _) => return Err(self.invalid("among must list nodes")),
                (EntityKind::Edge, _) => return Err(self.invalid("among must list relationships")),
            }
        }
        ids.sort_unstable();
        ids.dedup();
        Ok(Some(ids))
    }

    fn options(&self, position: usize) -> Result<Map, QueryError> {
        match self.arguments.get(position) {
            None | Some(Value::Null) => Ok(Map::default()),
            Some(Value::Map(options)) => Ok(options.clone()),
            Some(_) => Err(self.invalid("the options must be a map")),
        }
    }

    fn count(&self, name: &str, value: &Value) -> Result<usize, QueryError> {
        let count = whole(value).as_int().and_then(|count| usize::try_from(count).ok());
        count.ok_or_else(|| self.invalid(&format!("{name} must be an integer, and not negative")))
    }

    fn invalid(&self, problem: &str) -> QueryError {
        ProcedureError::arguments(self.procedure, problem)
    }
}

/// JavaScript's driver sends every number as a float.
fn whole(value: &Value) -> Value {
    match *value {
        Value::Float(float) if float.fract() == 0.0 => Value::Int(float as i64),
        _ => value.clone(),
    }
}
