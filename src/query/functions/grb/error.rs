//! Why a `grb.*` function failed. The message starts with the function's name.

use crate::budget::Interrupted;
use crate::value::{Text, ValueError};

#[derive(Debug, thiserror::Error)]
#[error("{function}: {problem}")]
pub struct GrbError {
    pub(super) function: &'static str,
    pub(super) problem: Problem,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    #[error(transparent)]
    Kernel(#[from] kernels::Error),
    #[error(transparent)]
    Value(#[from] ValueError),
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
    #[error("{what} must be {expected}, but is of type {found}")]
    WrongType { what: &'static str, expected: &'static str, found: &'static str },
    #[error("{what} must be from 0 to {most}, but is {found}")]
    OutOfRange { what: &'static str, most: u32, found: i64 },
    #[error("unknown option '{name}'; expected {expected}")]
    UnknownOption { name: Text, expected: String },
    #[error("the lists must have the same length, but have {0} and {1} elements")]
    LengthMismatch(usize, usize),
    #[error("{0}")]
    Usage(&'static str),
}
