//! A vector whose coordinates are integers or 64-bit floats, as Cypher 25 has them.
//!
//! One of 32-bit floats is a [`Value::Vector`], which is what indexes and distances work on.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{List, Value, ValueError};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum CoordinateType {
    Integer8,
    Integer16,
    Integer32,
    Integer64,
    Float64,
}

impl CoordinateType {
    /// Any of its spellings, in any case.
    pub(crate) fn named(name: &str) -> Option<Self> {
        Some(match name.to_ascii_uppercase().as_str() {
            "INTEGER8" | "INT8" => Self::Integer8,
            "INTEGER16" | "INT16" => Self::Integer16,
            "INTEGER32" | "INT32" => Self::Integer32,
            "INTEGER64" | "INT64" | "INTEGER" | "INT" => Self::Integer64,
            "FLOAT64" | "FLOAT" => Self::Float64,
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Integer8 => "INTEGER8",
            Self::Integer16 => "INTEGER16",
            Self::Integer32 => "INTEGER32",
            Self::Integer64 => "INTEGER64",
            Self::Float64 => "FLOAT64",
        }
    }

    /// `None` for floats.
    fn integers(self) -> Option<RangeInclusive<i64>> {
        Some(match self {
            Self::Integer8 => i8::MIN.into()..=i8::MAX.into(),
            Self::Integer16 => i16::MIN.into()..=i16::MAX.into(),
            Self::Integer32 => i32::MIN.into()..=i32::MAX.into(),
            Self::Integer64 => i64::MIN..=i64::MAX,
            Self::Float64 => return None,
        })
    }

    /// The number as a coordinate. `None` unless an integer type holds it exactly, or it is finite.
    fn convert(self, number: &Value) -> Option<Value> {
        let float = number.as_number().filter(|float| float.is_finite())?;
        let Some(range) = self.integers() else { return Some(float.into()) };
        let int = number.as_int().unwrap_or(float as i64);
        (range.contains(&int) && Value::Int(int) == *number).then_some(int.into())
    }
}

#[derive(Debug)]
pub struct TypedVector {
    coordinate_type: CoordinateType,
    coordinates: List,
}

impl TypedVector {
    pub fn new(coordinate_type: CoordinateType, numbers: &[Value]) -> Result<Self, ValueError> {
        let coordinates = numbers.iter().enumerate().map(|(position, number)| {
            let unfit = ValueError::UnfitCoordinate { position, expected: coordinate_type.name() };
            coordinate_type.convert(number).ok_or(unfit)
        });
        Ok(Self {
            coordinate_type,
            coordinates: List::new(coordinates.collect::<Result<_, _>>()?)?,
        })
    }

    pub fn coordinate_type(&self) -> CoordinateType {
        self.coordinate_type
    }

    /// All integers or all floats.
    pub fn coordinates(&self) -> &List {
        &self.coordinates
    }

    /// How it leaves the server, since no client's protocol has such a type.
    pub fn to_list(&self) -> Value {
        self.coordinates.clone().into()
    }
}

impl From<TypedVector> for Value {
    fn from(vector: TypedVector) -> Self {
        Self::TypedVector(Arc::new(vector))
    }
}
