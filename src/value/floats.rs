//! The elements of a list that holds only floats, as a property keeps an embedding: at 4 or 8
//! bytes each, where a [`Value`] takes 24.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Value;

/// A shorter list has little to gain. A longer one would take too long to unpack for each read.
const PACKED_LENGTHS: RangeInclusive<usize> = 64..=4096;

#[derive(Clone)]
pub enum Floats {
    /// None has more digits than an `f32` holds. A vector index shares these.
    Single(Arc<[f32]>),
    Double(Arc<[f64]>),
}

impl Floats {
    /// `None` unless all the items are floats, and packing them pays.
    pub fn of(items: &[Value]) -> Option<Self> {
        let is_float = |item: &Value| matches!(item, Value::Float(_));
        if !PACKED_LENGTHS.contains(&items.len()) || !items.iter().all(is_float) {
            return None;
        }
        let floats = || items.iter().map(|item| item.as_number().unwrap_or_default());
        if floats().all(|x| f64::from(x as f32).to_bits() == x.to_bits()) {
            Some(Self::Single(floats().map(|x| x as f32).collect()))
        } else {
            Some(Self::Double(floats().collect()))
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Single(floats) => floats.len(),
            Self::Double(floats) => floats.len(),
        }
    }

    pub fn get(&self, position: usize) -> f64 {
        match self {
            Self::Single(floats) => floats[position].into(),
            Self::Double(floats) => floats[position],
        }
    }

    pub fn byte_size(&self) -> usize {
        match self {
            Self::Single(floats) => size_of_val(&**floats),
            Self::Double(floats) => size_of_val(&**floats),
        }
    }

    pub fn to_vector(&self) -> Arc<[f32]> {
        match self {
            Self::Single(floats) => floats.clone(),
            Self::Double(floats) => floats.iter().map(|&x| x as f32).collect(),
        }
    }

    pub fn to_values(&self) -> Vec<Value> {
        match self {
            Self::Single(floats) => floats.iter().map(|&x| Value::Float(x.into())).collect(),
            Self::Double(floats) => floats.iter().map(|&x| Value::Float(x)).collect(),
        }
    }
}
