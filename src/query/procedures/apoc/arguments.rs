//! Typed reads of arguments, and the spelling of names in a query's text.

use crate::graph::{Entity, EntityKind, Graph};
use crate::query::QueryError;
use crate::query::functions::parse_element_id;
use crate::query::procedures::ProcedureError;
use crate::value::{EdgeId, Map, NodeId, Text, Types, Value, ValueError};

type Read<T> = Result<T, ValueError>;

/// An argument that was left out counts as null.
pub fn at(arguments: &[Value], position: usize) -> &Value {
    arguments.get(position).unwrap_or(&Value::Null)
}

/// A key that was left out counts as null.
pub fn setting<'a>(config: &'a Map, key: &str) -> &'a Value {
    config.get(key).unwrap_or(&Value::Null)
}

/// A whole float will do, as JavaScript's driver sends every number so.
pub fn integer(value: &Value) -> Read<i64> {
    match *value {
        Value::Int(integer) => Ok(integer),
        Value::Float(float) if float.fract() == 0.0 => Ok(float as i64),
        _ => Err(ValueError::type_mismatch(Types::INT, value)),
    }
}

/// A negative number means no bound, which is `usize::MAX`.
pub fn bound(value: &Value, default: usize) -> Read<usize> {
    if value.is_null() { Ok(default) } else { Ok(integer(value)?.try_into().unwrap_or(usize::MAX)) }
}

/// The elements of a list, or else the value alone.
pub fn one_or_many(value: &Value) -> &[Value] {
    value.as_list().map_or(std::slice::from_ref(value), |list| list)
}

pub fn text(value: &Value) -> Read<&str> {
    value.as_str().ok_or_else(|| ValueError::type_mismatch(Types::STRING, value))
}

/// Null counts as empty.
pub fn text_or_empty(value: &Value) -> Read<&str> {
    if value.is_null() { Ok("") } else { text(value) }
}

/// Null counts as empty.
pub fn map(value: &Value) -> Read<Map> {
    match value {
        Value::Null => Ok(Map::default()),
        Value::Map(map) => Ok(map.clone()),
        _ => Err(ValueError::type_mismatch(Types::MAP, value)),
    }
}

/// Null counts as empty.
pub fn list(value: &Value) -> Read<&[Value]> {
    match value {
        Value::Null => Ok(&[]),
        Value::List(list) => Ok(list),
        _ => Err(ValueError::type_mismatch(Types::LIST, value)),
    }
}

pub fn flag(value: &Value, default: bool) -> Read<bool> {
    match value {
        Value::Null => Ok(default),
        Value::Bool(flag) => Ok(*flag),
        _ => Err(ValueError::type_mismatch(Types::BOOL, value)),
    }
}

/// The name in backticks, so that no part of it is read as Cypher.
pub fn quoted(name: &str) -> Text {
    ecow::eco_format!("`{}`", name.replace('`', "``"))
}

pub fn node(value: &Value) -> Read<NodeId> {
    match *value {
        Value::Node(node) => Ok(node),
        _ => Err(ValueError::type_mismatch(Types::NODE, value)),
    }
}

/// The ids in an entity, an id, an element id, or a list of these. Null has none.
pub fn entities(kind: EntityKind, value: &Value, graph: &Graph) -> Result<Vec<u32>, QueryError> {
    let items = one_or_many(value).iter().filter(|item| !item.is_null());
    items.map(|item| entity(kind, item, graph)).collect()
}

fn entity(kind: EntityKind, value: &Value, graph: &Graph) -> Result<u32, QueryError> {
    let (noun, types) = match kind {
        EntityKind::Node => ("node", Types::NODE),
        EntityKind::Edge => ("relationship", Types::EDGE),
    };
    let id = match (kind, value) {
        (EntityKind::Node, Value::Node(NodeId(id)))
        | (EntityKind::Edge, Value::Edge(EdgeId(id))) => {
            return Ok(*id);
        }
        (_, Value::Int(id)) => u32::try_from(*id).ok(),
        (_, Value::String(text)) => match parse_element_id(text) {
            Some(entity) if entity.kind() == kind => Some(entity.id()),
            _ => text.parse().ok(),
        },
        _ => {
            return Err(ValueError::type_mismatch(types | Types::INT | Types::STRING, value).into());
        }
    };
    let id = id.filter(|&id| graph.contains(Entity::new(kind, id)));
    id.ok_or_else(|| ProcedureError::NoSuchEntity { noun, id: value.to_string() }.into())
}
