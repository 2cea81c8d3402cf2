//! Conversions between types, and tests of what a value is.
//!
//! Text that does not spell a value converts to null. A type that cannot convert is an error in
//! `toX`, and null in `toXOrNull` and in the elements of `toXList`.

use super::arguments::{ANY, BOOL, FLOAT, INT, LIST, Outcome, STRING, int, list, list_of};
use super::{Function, FunctionError, Intrinsic};
use crate::query::QueryError;
use crate::value::text::float_to_text;
use crate::value::{Types, Value, ValueError, equals};

const TO_BOOLEAN: Types = STRING.or(BOOL).or(INT);
const TO_FLOAT: Types = STRING.or(Types::NUMBER);
const TO_INTEGER: Types = TO_FLOAT.or(BOOL);
const TO_STRING: Types = TO_INTEGER.or(Types::TEMPORAL).or(Types::DURATION).or(Types::POINT);

pub static FUNCTIONS: &[Function] = &[
    Function::new("toBoolean", &[TO_BOOLEAN], BOOL, |args, _| Ok(boolean(&args[0]))),
    Function::new("toBooleanOrNull", &[ANY], BOOL, |args, _| Ok(boolean(&args[0]))),
    Function::new("toBooleanList", &[LIST], LIST, |args, _| each(&args[0], boolean)),
    Function::new("toFloat", &[TO_FLOAT], FLOAT, |args, _| Ok(float(&args[0])))
        .known_as(Intrinsic::ToFloat),
    Function::new("toFloatOrNull", &[ANY], FLOAT, |args, _| Ok(float(&args[0]))),
    Function::new("toFloatList", &[LIST], LIST, |args, _| each(&args[0], float))
        .tolerating(Types::VECTOR),
    Function::new("toInteger", &[TO_INTEGER], INT, |args, _| match (&args[0], integer(&args[0])) {
        (Value::Float(float), Value::Null) if !float.is_nan() => {
            Err(ValueError::IntegerOverflow.into())
        }
        (_, converted) => Ok(converted),
    })
    .known_as(Intrinsic::ToInteger),
    Function::new("toIntegerOrNull", &[ANY], INT, |args, _| Ok(integer(&args[0]))),
    Function::new("toIntegerList", &[LIST], LIST, |args, _| each(&args[0], integer))
        .tolerating(Types::VECTOR),
    Function::new("toString", &[TO_STRING], STRING, |args, _| Ok(string(&args[0])))
        .tolerating(Types::SPARSE),
    Function::new("toStringOrNull", &[ANY], STRING, |args, _| Ok(string(&args[0]))),
    Function::new("toStringList", &[LIST], LIST, |args, _| each(&args[0], string)),
    Function::new("bytes", &[LIST], Types::BYTES.or_null(), |args, _| bytes(&args[0])),
    Function::new("typeOf", &[ANY], Types::STRING, |args, _| Ok(args[0].type_name().into()))
        .seeing_null()
        .constant_time(),
    // The test of a WHEN. FalkorDB takes any value but null and false as true.
    Function::new("case.test", &[Types::ANY], BOOL, |args, context| match &args[0] {
        Value::Bool(truth) => Ok((*truth).into()),
        other if context.strict => Err(ValueError::type_mismatch(BOOL, other).into()),
        _ => Ok(true.into()),
    })
    .constant_time()
    .hidden(),
    Function::new("nullIf", &[ANY, ANY], ANY, |args, _| {
        Ok(if equals(&args[0], &args[1]) == Some(true) { Value::Null } else { args[0].clone() })
    })
    .seeing_null(),
];

pub static NEO4J_FUNCTIONS: &[Function] = &[
    Function::new("toString", &[TO_STRING], STRING, |args, _| Ok(neo4j_string(&args[0])))
        .tolerating(Types::SPARSE),
    Function::new("toStringOrNull", &[ANY], STRING, |args, _| Ok(neo4j_string(&args[0]))),
    Function::new("toStringList", &[LIST], LIST, |args, _| each(&args[0], neo4j_string)),
];

/// As `string`, but with times and floats as Neo4j writes them.
pub(super) fn neo4j_string(value: &Value) -> Value {
    match value {
        Value::Temporal(temporal) => with_seconds(temporal.to_string()),
        Value::Float(float) if float.is_finite() && *float != 0.0 => java_float(*float),
        _ => string(value),
    }
}

/// Java writes an exponent below a thousandth and from ten million on: `1.0E7`.
fn java_float(float: f64) -> Value {
    if (1e-3..1e7).contains(&float.abs()) {
        return float_to_text(float).into();
    }
    let text = format!("{float:E}");
    if text.contains('.') { text.into() } else { text.replace('E', ".0E").into() }
}

/// A time always has its seconds, and their fraction ends in no zero.
fn with_seconds(short: String) -> Value {
    let Some(colon) = short.find(':') else { return short.into() };
    let (to_minutes, rest) = short.split_at(colon + ":00".len());
    let (seconds, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
    let seconds = match seconds {
        "" => ":00",
        _ if seconds.contains('.') => seconds.trim_end_matches('0'),
        _ => seconds,
    };
    format!("{to_minutes}{seconds}{zone}").into()
}

fn each(items: &Value, convert: fn(&Value) -> Value) -> Outcome {
    match items {
        Value::Vector(vector) => list_of(vector.iter().map(|&x| convert(&f64::from(x).into()))),
        Value::TypedVector(vector) => list_of(vector.coordinates().iter().map(convert)),
        _ => list_of(list(items)?.iter().map(convert)),
    }
}

fn boolean(value: &Value) -> Value {
    match value {
        Value::Bool(_) => value.clone(),
        Value::Int(number) => Value::Bool(*number != 0),
        Value::String(text) if text.eq_ignore_ascii_case("true") => Value::Bool(true),
        Value::String(text) if text.eq_ignore_ascii_case("false") => Value::Bool(false),
        _ => Value::Null,
    }
}

fn float(value: &Value) -> Value {
    match value {
        Value::String(text) => text.trim().parse::<f64>().ok().into(),
        _ => value.as_number().into(),
    }
}

fn integer(value: &Value) -> Value {
    match value {
        Value::Int(_) => value.clone(),
        Value::Bool(truth) => Value::Int((*truth).into()),
        Value::Float(float) => truncated(*float).into(),
        Value::String(text) => {
            let text = text.trim();
            // The digits before a point are read as they stand: a float would round them.
            let plain = text.split_once('.').filter(|(whole, decimals)| {
                whole.ends_with(|last: char| last.is_ascii_digit())
                    && decimals.bytes().all(|digit| digit.is_ascii_digit())
            });
            match plain {
                Some((whole, _)) => whole.parse::<i64>().ok().into(),
                None if text.contains(['.', 'e', 'E']) => {
                    text.parse().ok().and_then(truncated).into()
                }
                None => text.parse::<i64>().ok().into(),
            }
        }
        _ => Value::Null,
    }
}

fn truncated(float: f64) -> Option<i64> {
    const LIMIT: f64 = -(i64::MIN as f64);
    (-LIMIT..LIMIT).contains(&float).then_some(float as i64)
}

fn string(value: &Value) -> Value {
    match value {
        Value::Null | Value::String(_) => value.clone(),
        Value::Int(number) => itoa::Buffer::new().format(*number).into(),
        Value::Float(number) => float_to_text(*number).into(),
        _ if (TO_STRING | Types::SPARSE).contains(value.types()) => value.to_string().into(),
        _ => Value::Null,
    }
}

/// A byte may be given with a sign or without.
fn bytes(value: &Value) -> Outcome {
    let byte = |item: &Value| match int(item)? {
        number @ -128..=255 => Ok(number as u8),
        number => Err(QueryError::from(FunctionError::NotAByte(number))),
    };
    Ok(Value::Bytes(list(value)?.iter().map(byte).collect::<Result<_, _>>()?))
}
