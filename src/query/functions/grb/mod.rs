//! The `grb.*` functions.

use super::Function;

pub static FUNCTIONS: &[Function] = &[];

/// What clients receive for a matrix or a vector.
pub fn describe(
    sparse: &kernels::dynamic::Sparse,
) -> Result<crate::value::Value, crate::value::ValueError> {
    Ok(sparse.to_string().into())
}
