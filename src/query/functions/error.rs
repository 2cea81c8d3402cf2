//! Why a function refused its arguments. The texts are FalkorDB's where it has one.

use crate::query::QueryError;
use crate::value::{TemporalError, Text};

#[derive(Debug, thiserror::Error)]
pub enum FunctionError {
    #[error("ArgumentError: step argument to range() can't be 0")]
    ZeroStep,
    #[error("{0} must be a non-negative integer")]
    Negative(&'static str),
    #[error(
        "Unknown rounding mode '{0}': expected UP, DOWN, CEILING, FLOOR, HALF_UP, HALF_DOWN or \
         HALF_EVEN"
    )]
    RoundingMode(Text),
    #[error("A point map should have 2 elements, latitude and longitude")]
    PointSize,
    #[error("Did not find '{0}' value in point map")]
    PointLacks(&'static str),
    #[error("'latitude' and 'longitude' values in point map were not both valid numerics")]
    PointNotNumeric,
    #[error(
        "A point needs the keys x and y, and perhaps z, or longitude and latitude, and perhaps height"
    )]
    PointKeys,
    #[error("A point with longitude and latitude cannot be in the system {0}")]
    PointNotGeographic(&'static str),
    #[error("A point's crs and srid name different systems")]
    PointSystems,
    #[error("bytes() expects integers from -128 to 255, but got {0}")]
    NotAByte(i64),
    #[error("vectorf32 expects an array of numbers")]
    VectorNotNumeric,
    #[error("Vector dimension mismatch, expected {expected} but got {found}")]
    VectorDimension { expected: usize, found: usize },
    #[error("Received {0} arguments, expected at most 2 because second argument is List")]
    ArgumentsAfterList(usize),
    #[error("Unknown name '{found}': expected {expected}")]
    UnknownWord { found: Text, expected: &'static str },
    #[error("The index {0} is out of the list's range")]
    IndexOutOfRange(i64),
    #[error(
        "A dynamic label or type must be a string that is not empty, or a list of them: got {0}"
    )]
    LabelName(&'static str),
    #[error("Exactly one relationship type must be specified, but the expression gave {0}")]
    TypeCount(usize),
    /// Only under `STRICT_CYPHER`.
    #[error("{kind} with id {id} has been deleted in this query")]
    DeletedEntity { kind: &'static str, id: u32 },
    #[error("Function '{name}' failed: {cause}")]
    Host { name: Text, cause: Box<dyn std::error::Error + Send + Sync> },
    #[error("Invalid argument: {0}")]
    Refused(&'static str),
    #[error("The map has no key '{0}'")]
    MissingKey(Text),
    #[error("Invalid JSON: {0}")]
    Json(String),
    /// The query's own message, from `apoc.util.validatePredicate`.
    #[error("{0}")]
    Raised(Text),
    #[error("{0}")]
    Script(Box<dyn std::error::Error + Send + Sync>),
    #[error(transparent)]
    Sparse(#[from] kernels::Error),
    #[error(transparent)]
    Grb(Box<super::grb::GrbError>),
}

impl From<TemporalError> for QueryError {
    fn from(error: TemporalError) -> Self {
        crate::value::ValueError::from(error).into()
    }
}
