//! `+` and `*`, the two operators that can run long: they join strings and lists, and they take
//! sparse matrices and vectors.

use kernels::Scalar;
use kernels::dynamic::Sparse;

use super::FunctionError;
use super::arguments::{NUMBER, Outcome};
use super::conversion::neo4j_string;
use crate::query::context::CallContext;
use crate::value::{self, Types, Value, ValueError};

#[inline]
pub fn add(left: Value, right: &Value, context: &CallContext) -> Outcome {
    let budget = context.budget;
    match (&left, right) {
        (Value::Sparse(a), Value::Sparse(b)) => return computed(a.add(b, budget), context),
        (Value::Sparse(sparse), other) | (other, Value::Sparse(sparse)) => {
            if let Some(scalar) = scalar(other) {
                return computed(sparse.add_scalar(scalar, budget), context);
            }
        }
        _ => {}
    }
    let copied = copied_by_joining(&left) + copied_by_joining(right);
    if copied > 0 {
        budget.spend(copied)?;
        if copied > SMALL_COPY {
            budget.reserve(copied * size_of::<Value>())?;
        }
    }
    Ok(value::add(left, right)?)
}

/// As [`add`], but a time or a float is joined to a string as Neo4j's `toString` writes it.
#[inline]
pub fn add_with_seconds(left: Value, right: &Value, context: &CallContext) -> Outcome {
    match (&left, right) {
        (Value::String(_), Value::Temporal(_) | Value::Float(_)) => {
            add(left, &neo4j_string(right), context)
        }
        (Value::Temporal(_) | Value::Float(_), Value::String(_)) => {
            add(neo4j_string(&left), right, context)
        }
        _ => add(left, right, context),
    }
}

#[inline]
pub fn multiply(left: Value, right: &Value, context: &CallContext) -> Outcome {
    let budget = context.budget;
    match (&left, right) {
        (Value::Sparse(a), Value::Sparse(b)) => computed(a.multiply(b, budget), context),
        (Value::Sparse(sparse), other) | (other, Value::Sparse(sparse)) => match scalar(other) {
            Some(scalar) => computed(sparse.scale(scalar, budget), context),
            None if other.is_null() => Ok(Value::Null),
            None => Err(ValueError::type_mismatch(NUMBER | Types::SPARSE, other).into()),
        },
        _ => Ok(value::multiply(left, right)?),
    }
}

/// A copy of this many values is left to the budget's periodic look at memory.
const SMALL_COPY: usize = 4096;

/// At most how many values' worth of memory `+` copies from an operand.
#[inline]
fn copied_by_joining(operand: &Value) -> usize {
    match operand {
        Value::String(text) => text.len() / size_of::<Value>(),
        Value::List(list) => list.len(),
        Value::Map(_) => operand.size(),
        _ => 0,
    }
}

fn scalar(value: &Value) -> Option<Scalar> {
    match *value {
        Value::Int(number) => Some(Scalar::Int(number)),
        Value::Float(number) => Some(Scalar::Float(number)),
        _ => None,
    }
}

fn computed(result: Result<Sparse, kernels::Error>, context: &CallContext) -> Outcome {
    match result {
        Ok(sparse) => Ok(sparse.into()),
        Err(kernels::Error::Stopped(_)) => Err(context.budget.why_stopped().into()),
        Err(error) => Err(FunctionError::from(error).into()),
    }
}
