//! `apoc.schema.node.*` and `apoc.schema.relationship.*`: whether an index or a constraint exists.

use super::coll::items;
use crate::graph::EntityKind::{self, Edge, Node};
use crate::index::Declared;
use crate::query::context::CallContext;
use crate::query::ddl;
use crate::query::functions::arguments::{BOOL, LIST, Outcome, STRING, text};
use crate::query::functions::{Call, Function};
use crate::value::Value;

pub static FUNCTIONS: &[Function] = &[
    test("apoc.schema.node.indexExists", |args, context| exists(Node, is_index, args, context)),
    test("apoc.schema.relationship.indexExists", |args, context| {
        exists(Edge, is_index, args, context)
    }),
    test("apoc.schema.node.constraintExists", |args, context| {
        exists(Node, Declared::is_constraint, args, context)
    }),
    test("apoc.schema.relationship.constraintExists", |args, context| {
        exists(Edge, Declared::is_constraint, args, context)
    }),
];

const fn test(name: &'static str, call: Call) -> Function {
    Function::new(name, &[STRING, LIST], BOOL, call).reading_graph()
}

fn is_index(kind: &Declared) -> bool {
    !kind.is_constraint() || kind.owns_index()
}

fn exists(
    entity: EntityKind,
    is_wanted: fn(&Declared) -> bool,
    args: &[Value],
    context: &CallContext,
) -> Outcome {
    let schema = context.graph.schema();
    let scope = schema.scope(entity, text(&args[0])?);
    let key_id = |key: &Value| Some(schema.key_id(key.as_str()?)?.0);
    let keys: Option<Vec<u32>> = items(&args[1]).iter().map(key_id).collect();
    let objects = ddl::objects(context.graph);
    context.budget.spend(objects.len())?;
    let found = objects.iter().any(|object| {
        is_wanted(&object.kind)
            && object.scopes().any(|own| Some(own) == scope)
            && keys.as_ref() == Some(&object.keys)
    });
    Ok(found.into())
}
