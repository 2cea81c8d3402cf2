//! Which values a property may hold, and when writing one changes nothing.

use std::mem::discriminant;
use std::sync::Arc;

use crate::value::Value;

/// Anything that does not refer to an entity, whose id could be reused. A map may name null, but a
/// list may hold it only if `null_elements` says so.
pub fn is_storable(value: &Value, null_elements: bool) -> bool {
    match value {
        Value::Node(_) | Value::Edge(_) | Value::Path(_) => false,
        Value::List(list) => list
            .iter()
            .all(|item| (null_elements || !item.is_null()) && is_storable(item, null_elements)),
        Value::Map(map) => map.values().all(|member| is_storable(member, null_elements)),
        _ => true,
    }
}

/// Whether no query could tell the two apart. Stricter than `=`: 1 is not 1.0, nor 0.0 -0.0.
/// Matrices are not compared: one is identical only to itself.
#[inline]
pub fn is_identical(a: &Value, b: &Value) -> bool {
    discriminant(a) == discriminant(b) && have_identical_contents(a, b)
}

fn have_identical_contents(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
        (Value::List(a), Value::List(b)) => {
            a.len() == b.len() && a.iter().zip(b.iter()).all(|(a, b)| is_identical(a, b))
        }
        (Value::Map(a), Value::Map(b)) => {
            a.len() == b.len()
                && a.iter().zip(b.iter()).all(|(a, b)| a.0 == b.0 && is_identical(&a.1, &b.1))
        }
        (Value::Vector(a), Value::Vector(b)) => {
            a.iter().map(|x| x.to_bits()).eq(b.iter().map(|x| x.to_bits()))
        }
        (Value::TypedVector(a), Value::TypedVector(b)) => {
            a.coordinate_type() == b.coordinate_type() && is_identical(&a.to_list(), &b.to_list())
        }
        (Value::Point(_), _) | (Value::Position(_), _) => {
            let bits = |value: &Value| {
                value.as_position().map(|it| [it.x(), it.y(), it.z()].map(f64::to_bits))
            };
            a == b && bits(a) == bits(b)
        }
        (Value::Sparse(a), Value::Sparse(b)) => Arc::ptr_eq(a, b),
        _ => a == b,
    }
}
