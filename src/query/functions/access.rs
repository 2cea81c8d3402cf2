//! Reading from a value by key or position: `x.key`, `x[index]` and `properties(x)`.

use super::FunctionError;
use super::arguments::{self, Outcome};
use crate::graph::Entity;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::{Map, Position, Types, Value, ValueError};

pub(super) const HAS_PROPERTIES: Types = Types::MAP.or(Types::ENTITY).or_null();
const HAS_FIELDS: Types = Types::TEMPORAL.or(Types::DURATION).or(Types::POINT);

/// `target.key`, on anything that has properties or fields.
pub fn property(target: &Value, key: &str, context: &CallContext) -> Outcome {
    Ok(match target {
        Value::Null => Value::Null,
        Value::Map(map) => map.field(key).cloned().unwrap_or_default(),
        Value::Temporal(temporal) => temporal.field(key)?,
        Value::Duration(duration) => duration.field(key)?,
        Value::Point(point) => Position::from(*point).field(key),
        Value::Position(position) => position.field(key),
        _ => {
            let entity = readable(target, HAS_PROPERTIES | HAS_FIELDS, context)?;
            let key = context.graph.schema().key_id(key);
            key.map_or(Value::Null, |key| context.graph.property(entity, key))
        }
    })
}

/// `target[index]`: an element of a list, or a property.
pub fn subscript(target: &Value, index: &Value, context: &CallContext) -> Outcome {
    match (target, index) {
        (Value::List(list), Value::Int(index)) => Ok(list.element(*index)),
        (Value::Null, _) | (_, Value::Null) => Ok(Value::Null),
        _ if !(HAS_PROPERTIES | HAS_FIELDS | Types::LIST).contains(target.types()) => {
            Err(ValueError::type_mismatch(HAS_PROPERTIES | Types::LIST, target).into())
        }
        _ if !(Types::STRING | Types::INT).contains(index.types()) => {
            Err(ValueError::type_mismatch(arguments::STRING | Types::INT, index).into())
        }
        (Value::List(_), _) => Err(ValueError::type_mismatch(Types::INT, index).into()),
        _ => property(target, arguments::text(index)?, context),
    }
}

/// All the properties of a node, a relationship or a map. `None` for null.
pub fn properties(target: &Value, context: &CallContext) -> Result<Option<Map>, QueryError> {
    match target {
        Value::Null => Ok(None),
        Value::Map(map) if map.as_made_up().is_some() => {
            Ok(Some(Map::new(map.entries().to_vec())?))
        }
        Value::Map(map) => Ok(Some(map.clone())),
        _ => {
            let entries = context.graph.properties(readable(target, HAS_PROPERTIES, context)?);
            let schema = context.graph.schema();
            let map = Map::of(entries.map(|(key, value)| (schema.key_name(key).clone(), value)))?;
            context.budget.spend(map.len())?;
            Ok(Some(map))
        }
    }
}

/// The entity in `value`, if its labels and properties may be read. They may even after it was
/// deleted, but for `STRICT_CYPHER`.
pub(super) fn readable(
    value: &Value,
    expected: Types,
    context: &CallContext,
) -> Result<Entity, QueryError> {
    let (entity, kind, id) = match *value {
        Value::Node(node) => (Entity::Node(node), "Node", node.0),
        Value::Edge(edge) => (Entity::Edge(edge), "Relationship", edge.0),
        _ => return Err(ValueError::type_mismatch(expected, value).into()),
    };
    if context.strict && !context.graph.contains(entity) {
        return Err(FunctionError::DeletedEntity { kind, id }.into());
    }
    Ok(entity)
}
