//! `SHOW INDEXES` and `SHOW CONSTRAINTS` with Neo4j's columns, sorted by name.
//!
//! The last column, `declared`, is ours. It is true of what was made by Neo4j's rules, for which
//! `createStatement` is exact.

use std::borrow::Cow;

use super::constraint_type;
use crate::graph::Graph;
use crate::index::{Declaration, Declared};
use crate::query::context::CallContext;
use crate::query::ddl::describe::{create_statement, index_config, provider, type_name};
use crate::query::procedures::schema::{entity_name, key_names, label_names};
use crate::query::procedures::{Columns, Outputs, Procedure, transpose};
use crate::query::{Dialect, QueryError, ddl};
use crate::value::{Map, Types, Value, ValueError};

pub static INDEXES: Procedure = Procedure::listing(
    "SHOW INDEXES",
    &[
        ("id", Types::INT),
        ("name", Types::STRING),
        ("state", Types::STRING),
        ("populationPercent", Types::FLOAT),
        ("type", Types::STRING),
        ("entityType", Types::STRING),
        ("labelsOrTypes", Types::LIST.or_null()),
        ("properties", Types::LIST.or_null()),
        ("indexProvider", Types::STRING),
        ("owningConstraint", Types::STRING.or_null()),
        ("lastRead", Types::DATE_TIME.or_null()),
        ("readCount", Types::INT.or_null()),
        ("trackedSince", Types::DATE_TIME.or_null()),
        ("options", Types::MAP),
        ("failureMessage", Types::STRING),
        ("createStatement", Types::STRING),
        ("declared", Types::BOOL),
    ],
    indexes,
);

const CONSTRAINT_COLUMNS: Outputs = &[
    ("id", Types::INT),
    ("name", Types::STRING),
    ("type", Types::STRING),
    ("entityType", Types::STRING),
    ("labelsOrTypes", Types::LIST),
    ("properties", Types::LIST),
    ("ownedIndex", Types::STRING.or_null()),
    ("propertyType", Types::STRING.or_null()),
    ("options", Types::MAP.or_null()),
    ("createStatement", Types::STRING),
    ("declared", Types::BOOL),
];

pub static CONSTRAINTS: Procedure =
    Procedure::listing("SHOW CONSTRAINTS", CONSTRAINT_COLUMNS, |_, context, _| {
        constraints(context, Dialect::Cypher5)
    });

pub static CONSTRAINTS_25: Procedure =
    Procedure::listing("SHOW CONSTRAINTS", CONSTRAINT_COLUMNS, |_, context, _| {
        constraints(context, Dialect::Cypher25)
    });

/// Neo4j 4's listing, which py2neo reads by position.
pub const OLDER_INDEXES: Procedure = Procedure::listing(
    "db.indexes",
    &[
        ("id", Types::INT),
        ("name", Types::STRING),
        ("state", Types::STRING),
        ("populationPercent", Types::FLOAT),
        ("uniqueness", Types::STRING),
        ("type", Types::STRING),
        ("entityType", Types::STRING),
        ("labelsOrTypes", Types::LIST),
        ("properties", Types::LIST),
        ("provider", Types::STRING),
    ],
    older_indexes,
);

struct Object<'a> {
    id: i64,
    declaration: Cow<'a, Declaration>,
}

impl Object<'_> {
    fn is_declared(&self) -> bool {
        matches!(self.declaration, Cow::Borrowed(_))
    }

    /// A constraint of FalkorDB's dialect relies on indexes that are listed by themselves.
    fn owns_index(&self) -> bool {
        self.is_declared() && self.declaration.kind.owns_index()
    }

    fn index_kind(&self) -> Option<&Declared> {
        match &self.declaration.kind {
            _ if self.owns_index() => Some(&Declared::Range),
            kind if kind.is_constraint() => None,
            kind => Some(kind),
        }
    }

    fn name_if_owning(&self) -> Value {
        self.owns_index().then(|| self.declaration.name.clone()).into()
    }

    fn labels_and_keys(&self, graph: &Graph) -> Result<[Value; 2], ValueError> {
        let object = &*self.declaration;
        Ok([label_names(graph, object)?, key_names(graph, object.keys.iter().copied())?])
    }
}

fn sorted_objects<'a>(context: &CallContext<'a>) -> Result<Vec<Object<'a>>, QueryError> {
    let numbered = (1..).zip(ddl::objects(context.graph));
    let mut objects: Vec<_> =
        numbered.map(|(id, declaration)| Object { id, declaration }).collect();
    context.budget.spend(100 * objects.len())?;
    objects.sort_by(|a, b| a.declaration.name.cmp(&b.declaration.name));
    Ok(objects)
}

/// Every index is online, since a search waits for one that is being built and `MATCH` does without.
fn indexes(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let (graph, objects) = (context.graph, sorted_objects(context)?);
    let indexes = objects.iter().filter_map(|object| Some((object, object.index_kind()?)));
    transpose(indexes.map(|(object, kind)| {
        let index = &*object.declaration;
        let [labels, keys] = if *kind == Declared::Lookup {
            Default::default()
        } else {
            object.labels_and_keys(graph)?
        };
        Ok([
            object.id.into(),
            index.name.clone().into(),
            "ONLINE".into(),
            100.0.into(),
            type_name(kind, index.entity).into(),
            entity_name(index.entity).into(),
            labels,
            keys,
            provider(kind).into(),
            object.name_if_owning(),
            Value::Null,
            Value::Null,
            Value::Null,
            options(kind)?.into(),
            "".into(),
            create_statement(index, graph).into(),
            object.is_declared().into(),
        ])
    }))
}

fn older_indexes(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let objects = sorted_objects(context)?;
    let indexes = objects.iter().filter_map(|object| Some((object, object.index_kind()?)));
    transpose(indexes.map(|(object, kind)| {
        let index = &*object.declaration;
        let [labels, keys] = object.labels_and_keys(context.graph)?;
        Ok([
            object.id.into(),
            index.name.clone().into(),
            "ONLINE".into(),
            100.0.into(),
            if object.owns_index() { "UNIQUE" } else { "NONUNIQUE" }.into(),
            type_name(kind, index.entity).into(),
            entity_name(index.entity).into(),
            labels,
            keys,
            provider(kind).into(),
        ])
    }))
}

fn constraints(context: &CallContext, dialect: Dialect) -> Result<Columns, QueryError> {
    let (graph, objects) = (context.graph, sorted_objects(context)?);
    let constraints = objects.iter().filter(|object| object.declaration.kind.is_constraint());
    transpose(constraints.map(|object| {
        let constraint = &*object.declaration;
        let [labels, keys] = object.labels_and_keys(graph)?;
        let property_type = match constraint.kind {
            Declared::Typed(allowed) => allowed.to_string().into(),
            _ => Value::Null,
        };
        Ok([
            object.id.into(),
            constraint.name.clone().into(),
            constraint_type(&constraint.kind, constraint.entity, dialect).into(),
            entity_name(constraint.entity).into(),
            labels,
            keys,
            object.name_if_owning(),
            property_type,
            object.index_kind().map(options).transpose()?.into(),
            create_statement(constraint, graph).into(),
            object.is_declared().into(),
        ])
    }))
}

fn options(kind: &Declared) -> Result<Map, ValueError> {
    let config = Value::from(Map::of(index_config(kind))?);
    Map::of([("indexProvider", provider(kind).into()), ("indexConfig", config)])
}
