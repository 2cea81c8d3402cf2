//! `apoc.convert.*`: JSON.

use serde_json::{Value as Json, json};

use crate::graph::EdgeRecord;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::access::properties;
use crate::query::functions::arguments::{ANY, LIST, MAP, Outcome, STRING, reserve_text, text};
use crate::query::functions::{Function, FunctionError, entity};
use crate::value::{List, Map, Types, Value, ValueError};

/// Parsing cannot be interrupted, so memory is asked for first: this much for each element.
const BYTES_PER_ELEMENT: usize = 100;
const MAX_PARSED_BYTES: usize = 64 << 20;

pub static FUNCTIONS: &[Function] = &[
    Function::new("apoc.convert.toJson", &[ANY], Types::STRING, |args, context| {
        let written = to_json(&args[0], context)?.to_string();
        let mut result = reserve_text(written.len(), context.budget)?;
        result.push_str(&written);
        Ok(result.into())
    })
    .seeing_null()
    .reading_graph(),
    Function::new("apoc.convert.fromJsonList", &[STRING], LIST, |args, context| {
        parse(&args[0], LIST, context)
    }),
    Function::new("apoc.convert.fromJsonMap", &[STRING], MAP, |args, context| {
        parse(&args[0], MAP, context)
    }),
];

fn parse(source: &Value, expected: Types, context: &CallContext) -> Outcome {
    let source = text(source)?;
    if source.len() > MAX_PARSED_BYTES {
        return Err(FunctionError::Refused("a JSON text can have at most 64 MiB").into());
    }
    let elements = memchr::memchr3_iter(b'{', b'[', b',', source.as_bytes()).count();
    context.budget.spend(elements)?;
    context.budget.reserve(elements * BYTES_PER_ELEMENT + source.len())?;
    let json =
        serde_json::from_str(source).map_err(|error| FunctionError::Json(error.to_string()))?;
    let value = from_json(json)?;
    if !expected.contains(value.types()) {
        return Err(ValueError::type_mismatch(expected, &value).into());
    }
    Ok(value)
}

fn from_json(json: Json) -> Result<Value, ValueError> {
    Ok(match json {
        Json::Null => Value::Null,
        Json::Bool(truth) => truth.into(),
        Json::Number(number) => number.as_i64().map_or_else(|| number.as_f64().into(), Value::Int),
        Json::String(text) => text.into(),
        Json::Array(items) => {
            List::new(items.into_iter().map(from_json).collect::<Result<_, _>>()?)?.into()
        }
        Json::Object(members) => {
            let entries = members.into_iter().map(|(key, json)| Ok((key.into(), from_json(json)?)));
            Map::new(entries.collect::<Result<_, ValueError>>()?)?.into()
        }
    })
}

fn to_json(value: &Value, context: &CallContext) -> Result<Json, QueryError> {
    context.budget.spend(if value.depth() == 0 { value.size() } else { 1 })?;
    let own_properties = || to_json(&properties(value, context)?.into(), context);
    Ok(match value {
        Value::Null => Json::Null,
        Value::Bool(truth) => json!(truth),
        Value::Int(number) => json!(number),
        Value::Float(number) => json!(number),
        Value::String(text) => text.as_str().into(),
        Value::Vector(vector) => json!(&vector[..]),
        Value::TypedVector(vector) => to_json(&vector.to_list(), context)?,
        Value::List(items) => {
            items.iter().map(|item| to_json(item, context)).collect::<Result<_, _>>()?
        }
        Value::Path(path) => {
            path.elements().map(|item| to_json(&item, context)).collect::<Result<_, _>>()?
        }
        Value::Map(map) => {
            let mut members = serde_json::Map::new();
            for (key, item) in map {
                members.insert(key.to_string(), to_json(item, context)?);
            }
            members.into()
        }
        Value::Node(node) => {
            let labels = entity::labels(std::slice::from_ref(value), context)?;
            let (labels, properties) = (to_json(&labels, context)?, own_properties()?);
            json!({"type": "node", "id": node.0.to_string(), "labels": labels, "properties": properties})
        }
        Value::Edge(edge) => {
            let EdgeRecord { source, target, type_id } = context.graph.edge(*edge);
            json!({
                "type": "relationship",
                "id": edge.0.to_string(),
                "label": context.graph.schema().type_name(type_id).as_str(),
                "start": to_json(&source.into(), context)?,
                "end": to_json(&target.into(), context)?,
                "properties": own_properties()?,
            })
        }
        Value::Bytes(bytes) => json!(&bytes[..]),
        other => match other.as_position() {
            Some(position) => to_json(&position.to_map().into(), context)?,
            None => other.to_string().into(),
        },
    })
}
