//! `apoc.meta.cypher.*` and `apoc.any.*`: the types and the properties of any value.

use crate::query::functions::Function;
use crate::query::functions::access::{HAS_PROPERTIES, properties, property};
use crate::query::functions::arguments::{ANY, MAP, STRING, text};
use crate::value::{MadeUp, Map, TemporalKind, Types, Value};

pub static FUNCTIONS: &[Function] = &[
    Function::new("apoc.meta.cypher.type", &[ANY], Types::STRING, |args, _| {
        Ok(full_type_name(&args[0]).into())
    })
    .seeing_null(),
    Function::new("apoc.meta.cypher.types", &[HAS_PROPERTIES], Types::MAP, |args, context| {
        let map = properties(&args[0], context)?.unwrap_or_default();
        Ok(Map::of(map.iter().map(|(key, value)| (key.clone(), full_type_name(value))))?.into())
    })
    .seeing_null()
    .reading_graph(),
    Function::new("apoc.any.property", &[HAS_PROPERTIES, STRING], ANY, |args, context| {
        property(&args[0], text(&args[1])?, context)
    })
    .reading_graph(),
    Function::new("apoc.any.properties", &[HAS_PROPERTIES], MAP, |args, context| {
        Ok(properties(&args[0], context)?.into())
    })
    .reading_graph(),
];

/// APOC's name for the type of a value.
pub fn type_name(value: &Value) -> &'static str {
    match value {
        Value::Null => "NULL",
        Value::Bool(_) => "BOOLEAN",
        Value::Int(_) => "INTEGER",
        Value::Float(_) => "FLOAT",
        Value::String(_) => "STRING",
        Value::List(_) | Value::Vector(_) | Value::TypedVector(_) | Value::Bytes(_) => "LIST",
        Value::Map(map) => match map.as_made_up() {
            None => "MAP",
            Some(MadeUp::Node { .. }) => "NODE",
            Some(MadeUp::Relationship { .. }) => "RELATIONSHIP",
        },
        Value::Node(_) => "NODE",
        Value::Edge(_) => "RELATIONSHIP",
        Value::Path(_) => "PATH",
        Value::Duration(_) => "DURATION",
        Value::Temporal(temporal) => match temporal.kind() {
            TemporalKind::DateTime => "DATE_TIME",
            TemporalKind::LocalDateTime => "LOCAL_DATE_TIME",
            TemporalKind::Date => "DATE",
            TemporalKind::Time => "TIME",
            TemporalKind::LocalTime => "LOCAL_TIME",
        },
        Value::Point(_) | Value::Position(_) => "POINT",
        Value::Sparse(_) => "ANY",
    }
}

fn full_type_name(value: &Value) -> String {
    match value {
        Value::Vector(_) => "LIST OF FLOAT".into(),
        Value::TypedVector(vector) => full_type_name(&vector.to_list()),
        Value::List(items) => {
            let mut names = items.iter().map(type_name);
            let common = names.next().filter(|&first| names.all(|name| name == first));
            format!("LIST OF {}", common.unwrap_or("ANY"))
        }
        other => type_name(other).into(),
    }
}
