//! The arithmetic operators. A null operand gives null, and integers never wrap.
//!
//! The left operand is taken by value, so that a list with one owner grows in place.

use std::fmt::Write;

use super::temporal::Factor;
use super::text::{BoundedText, concatenate, float_to_text};
use super::{List, Map, Text, Types, Value, ValueError};

const DURATION_OR_NUMBER: Types = Types::DURATION.or(Types::NUMBER);
const SUBTRACTABLE: Types = DURATION_OR_NUMBER.or(Types::TEMPORAL);
/// What `+` joins to a string.
const PRINTABLE: Types = SUBTRACTABLE.or(Types::STRING).or(Types::BOOL).or(Types::MAP);

#[inline]
pub fn add(left: Value, right: &Value) -> Result<Value, ValueError> {
    match (&left, right) {
        (Value::Int(a), Value::Int(b)) => exact(a.checked_add(*b)),
        _ => on_floats(&left, right, |a, b| a + b).map_or_else(|| add_others(left, right), Ok),
    }
}

fn add_others(left: Value, right: &Value) -> Result<Value, ValueError> {
    Ok(match (left, right) {
        (Value::Null, _) | (_, Value::Null) => Value::Null,
        (Value::List(mut list), Value::List(more)) => list.append(more).map(|()| list)?.into(),
        (Value::List(mut list), last) => list.push(last.clone()).map(|()| list)?.into(),
        (first, Value::List(more)) => {
            let mut list = List::new(vec![first])?;
            list.append(more).map(|()| list)?.into()
        }
        (Value::String(text), more) => concatenate(&text, &printed(more)?)?.into(),
        (first, Value::String(more)) => concatenate(&printed(&first)?, more)?.into(),
        (Value::Map(a), Value::Map(b)) => Map::new([a.entries(), b.entries()].concat())?.into(),
        (Value::Map(_), _) | (_, Value::Map(_)) => return Err(ValueError::MergeWithNonMap),
        (Value::Temporal(start), Value::Duration(duration)) => start.plus(duration)?.into(),
        (Value::Duration(duration), Value::Temporal(start)) => start.plus(&duration)?.into(),
        (Value::Duration(a), Value::Duration(b)) => a.plus(b)?.into(),
        (left @ (Value::Temporal(_) | Value::Duration(_)), _) => {
            return null_or_mismatch(&left, Types::ANY, right, Types::DURATION);
        }
        (left, _) => {
            let addable = PRINTABLE.or(Types::LIST);
            let fitting = if left.as_number().is_some() { Types::NUMBER } else { Types::NONE };
            return null_or_mismatch(&left, addable, right, fitting | Types::STRING | Types::LIST);
        }
    })
}

fn printed(value: &Value) -> Result<Text, ValueError> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Int(number) => Ok(itoa::Buffer::new().format(*number).into()),
        Value::Float(number) => Ok(float_to_text(*number)),
        _ if PRINTABLE.contains(value.types()) => {
            BoundedText::build(|text| write!(text, "{value}"))
        }
        _ => Err(ValueError::type_mismatch(PRINTABLE.or(Types::LIST).or_null(), value)),
    }
}

#[inline]
pub fn subtract(left: Value, right: &Value) -> Result<Value, ValueError> {
    match (&left, right) {
        (Value::Int(a), Value::Int(b)) => exact(a.checked_sub(*b)),
        (Value::Temporal(start), Value::Duration(by)) => Ok(start.plus(&by.negated()?)?.into()),
        (Value::Duration(a), Value::Duration(b)) => Ok(a.plus(&b.negated()?)?.into()),
        (Value::Temporal(_) | Value::Duration(_), _) => {
            null_or_mismatch(&left, SUBTRACTABLE, right, Types::DURATION)
        }
        (_, Value::Duration(_)) => {
            null_or_mismatch(&left, Types::TEMPORAL | Types::DURATION, right, Types::DURATION)
        }
        _ => on_floats(&left, right, |a, b| a - b)
            .map_or_else(|| null_or_mismatch(&left, SUBTRACTABLE, right, DURATION_OR_NUMBER), Ok),
    }
}

#[inline]
pub fn multiply(left: Value, right: &Value) -> Result<Value, ValueError> {
    match (&left, right) {
        (Value::Int(a), Value::Int(b)) => exact(a.checked_mul(*b)),
        (Value::Duration(duration), factor) | (factor, Value::Duration(duration)) => {
            match Factor::of(factor) {
                Some(factor) => Ok(duration.times(factor)?.into()),
                None => null_or_not_numbers(factor, factor),
            }
        }
        _ => numeric(&left, right, |a, b| a * b),
    }
}

/// Integers divide towards zero, and fail on zero; floats follow IEEE 754.
#[inline]
pub fn divide(left: Value, right: &Value) -> Result<Value, ValueError> {
    match (&left, right) {
        (Value::Int(_), Value::Int(0)) => Err(ValueError::DivisionByZero),
        (Value::Int(a), Value::Int(b)) => exact(a.checked_div(*b)),
        (Value::Duration(duration), _) => match Factor::of(right) {
            Some(Factor::Whole(0)) => Err(ValueError::DivisionByZero),
            Some(divisor) => Ok(duration.divided_by(divisor)?.into()),
            None => null_or_not_numbers(right, right),
        },
        _ => numeric(&left, right, |a, b| a / b),
    }
}

/// The result has the sign of `left`.
#[inline]
pub fn modulo(left: Value, right: &Value) -> Result<Value, ValueError> {
    match (&left, right) {
        (Value::Int(_), Value::Int(0)) => Err(ValueError::DivisionByZero),
        (Value::Int(a), Value::Int(b)) => Ok(Value::Int(a.wrapping_rem(*b))),
        _ => numeric(&left, right, |a, b| a % b),
    }
}

/// Always a float.
pub fn power(left: Value, right: &Value) -> Result<Value, ValueError> {
    numeric(&left, right, f64::powf)
}

pub fn negate(value: &Value) -> Result<Value, ValueError> {
    match value {
        Value::Int(number) => exact(number.checked_neg()),
        Value::Float(number) => Ok(Value::Float(-number)),
        Value::Duration(duration) => Ok(duration.negated()?.into()),
        _ => null_or_not_numbers(value, value),
    }
}

#[inline]
fn exact(result: Option<i64>) -> Result<Value, ValueError> {
    match result {
        Some(number) => Ok(Value::Int(number)),
        None => Err(ValueError::IntegerOverflow),
    }
}

#[inline]
fn on_floats(left: &Value, right: &Value, operator: fn(f64, f64) -> f64) -> Option<Value> {
    Some(Value::Float(operator(left.as_number()?, right.as_number()?)))
}

#[inline]
fn numeric(
    left: &Value,
    right: &Value,
    operator: fn(f64, f64) -> f64,
) -> Result<Value, ValueError> {
    on_floats(left, right, operator).map_or_else(|| null_or_not_numbers(left, right), Ok)
}

fn null_or_not_numbers(left: &Value, right: &Value) -> Result<Value, ValueError> {
    null_or_mismatch(left, Types::NUMBER, right, Types::NUMBER)
}

/// The outcome for operands that no rule combines: null if either is, or else the first misfit.
#[cold]
fn null_or_mismatch(
    left: &Value,
    left_types: Types,
    right: &Value,
    right_types: Types,
) -> Result<Value, ValueError> {
    if left.is_null() || right.is_null() {
        Ok(Value::Null)
    } else if left_types.contains(left.types()) {
        Err(ValueError::type_mismatch(right_types.or_null(), right))
    } else {
        Err(ValueError::type_mismatch(left_types.or_null(), left))
    }
}
