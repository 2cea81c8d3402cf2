//! The `grb.*` functions.

use super::Function;

pub static FUNCTIONS: &[Function] = &[];
