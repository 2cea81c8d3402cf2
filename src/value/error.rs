//! What can go wrong when values are built or combined. The texts go to the client as they are.

use super::{MAX_DEPTH, TemporalError, Text, Types, Value};
use crate::budget::Interrupted;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ValueError {
    #[error("Type mismatch: expected {expected} but was {found}")]
    TypeMismatch { expected: Types, found: &'static str },
    #[error("Division by zero")]
    DivisionByZero,
    #[error("Integer overflow: the result does not fit in 64 bits")]
    IntegerOverflow,
    #[error("Lists and maps cannot be nested more than {MAX_DEPTH} levels deep")]
    TooDeep,
    #[error("The value is too large: a string, list or map has passed the size limit")]
    TooLarge,
    #[error("latitude should be within the -90 to 90 range")]
    LatitudeOutOfRange,
    #[error("longitude should be within the -180 to 180 range")]
    LongitudeOutOfRange,
    #[error(
        "Unknown coordinate reference system '{0}': expected wgs-84 (4326), wgs-84-3d (4979), \
         cartesian (7203) or cartesian-3d (9157)"
    )]
    UnknownCrs(Text),
    #[error("A point in {crs} has {needed} coordinates")]
    PointDimensions { crs: &'static str, needed: usize },
    #[error("A point's coordinates must be finite")]
    PointNotFinite,
    #[error("Element {position} of the vector is no number that {expected} holds")]
    UnfitCoordinate { position: usize, expected: &'static str },
    #[error("Cannot merge a map with a non-map value")]
    MergeWithNonMap,
    #[error("Invalid regex, err={0}")]
    InvalidRegex(Text),
    #[error("The regular expression is too large, or too large for a text of this length")]
    RegexTooCostly,
    #[error(transparent)]
    Temporal(#[from] TemporalError),
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
}

impl ValueError {
    #[cold]
    pub fn type_mismatch(expected: Types, found: &Value) -> Self {
        Self::TypeMismatch { expected, found: found.type_name() }
    }
}
