//! What the tables share: short names for types, and typed reads of arguments.
//!
//! The reads fail as a type mismatch, so they serve for the elements of a list as well.

use crate::budget::Budget;
use crate::query::QueryError;
use crate::value::{List, MAX_STRING_BYTES, Text, Types, Value, ValueError};

pub type Outcome = Result<Value, QueryError>;

// Most arguments and results may be null, so these include it.
pub const ANY: Types = Types::ANY;
pub const BOOL: Types = Types::BOOL.or_null();
pub const INT: Types = Types::INT.or_null();
pub const FLOAT: Types = Types::FLOAT.or_null();
pub const NUMBER: Types = Types::NUMBER.or_null();
pub const STRING: Types = Types::STRING.or_null();
pub const LIST: Types = Types::LIST.or_null();
pub const MAP: Types = Types::MAP.or_null();

pub fn int(value: &Value) -> Result<i64, ValueError> {
    value.as_int().ok_or_else(|| ValueError::type_mismatch(Types::INT, value))
}

pub fn number(value: &Value) -> Result<f64, ValueError> {
    value.as_number().ok_or_else(|| ValueError::type_mismatch(Types::NUMBER, value))
}

pub fn text(value: &Value) -> Result<&Text, ValueError> {
    match value {
        Value::String(text) => Ok(text),
        _ => Err(ValueError::type_mismatch(Types::STRING, value)),
    }
}

pub fn list(value: &Value) -> Result<&List, ValueError> {
    value.as_list().ok_or_else(|| ValueError::type_mismatch(Types::LIST, value))
}

pub fn list_of<T: Into<Value>>(items: impl IntoIterator<Item = T>) -> Outcome {
    Ok(List::of(items)?.into())
}

pub fn count(count: usize) -> Outcome {
    Ok(Value::Int(count as i64))
}

/// Asks, before it is built, whether a list that may be far longer than the arguments is allowed.
pub fn reserve_list(length: usize, budget: &Budget) -> Result<(), QueryError> {
    List::check_length(length)?;
    budget.spend(length)?;
    Ok(budget.reserve(length * size_of::<Value>())?)
}

/// An empty string with room for `bytes`, if one of that length is allowed.
pub fn reserve_text(bytes: usize, budget: &Budget) -> Result<Text, QueryError> {
    if bytes > MAX_STRING_BYTES {
        return Err(ValueError::TooLarge.into());
    }
    budget.spend(bytes / size_of::<Value>())?;
    budget.reserve(bytes)?;
    Ok(Text::with_capacity(bytes))
}
