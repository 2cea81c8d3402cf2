//! Why an operation on matrices and vectors failed.

use crate::dynamic::Shape;
use crate::matrix::MAX_ENTRIES;
use crate::{ElementType, Scalar, Stopped};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Stopped(#[from] Stopped),
    #[error("the result would have more than {MAX_ENTRIES} entries")]
    TooManyEntries,
    #[error("a dimension cannot be larger than {}", u32::MAX)]
    DimensionTooLarge,
    #[error("dimension mismatch: cannot multiply a {0} by a {1}")]
    CannotMultiply(Shape, Shape),
    #[error("dimension mismatch: {role} is a {found}, but must be a {expected}")]
    ShapeMismatch { role: &'static str, expected: Shape, found: Shape },
    #[error("{role} must be a {expected}, but is a {found}")]
    WrongKind { role: &'static str, expected: &'static str, found: Shape },
    #[error("index {index} is out of bounds for a dimension of {bound}")]
    OutOfBounds { index: u32, bound: u32 },
    #[error("{value} does not fit the type {element}")]
    DoesNotFit { value: Scalar, element: ElementType },
    #[error("unknown {kind} '{name}'; expected {expected}")]
    UnknownName { kind: &'static str, name: String, expected: String },
    #[error("{wanted} entries do not fit in a {shape}")]
    Overfull { wanted: usize, shape: Shape },
    #[error("a cycle of negative weight can be reached, so distances are not defined")]
    NegativeCycle,
    #[error("the search holds too many paths; ask for fewer or for shorter ones")]
    TooManyPaths,
    #[error("there are too many shortest paths to count")]
    PathCountOverflow,
    #[error("damaged matrix or vector: {0}")]
    Damaged(&'static str),
}

impl Error {
    #[inline]
    pub(crate) fn check_index(index: u32, bound: u32) -> Result<(), Self> {
        if index < bound { Ok(()) } else { Err(Self::OutOfBounds { index, bound }) }
    }
}
