//! Products over a semiring, with masks: [`mxm`], [`mxm_transposed`], [`vxm`] and [`mxv`].
//!
//! Callers check dimensions. Every kernel adds the terms of an entry by ascending `k`, so a result
//! does not depend on the kernel or on the number of threads, even in floating point.

mod bitmap_vector;
mod dot;
mod gustavson;
mod pull;
mod row_sums;
#[cfg(test)]
mod tests;
mod two_pass;

pub use dot::mxm_transposed;
pub use gustavson::mxm;
pub use pull::mxv;

use crate::matrix::{Mask, Matrix};
use crate::semiring::Semiring;
use crate::{Error, Interrupt};

/// `w<mask> = u A`, by *pushing*: it reads only the rows that `u` selects.
pub fn vxm(
    u: &Matrix,
    a: &Matrix,
    mask: Option<&Mask>,
    semiring: &impl Semiring,
    interrupt: &dyn Interrupt,
) -> Result<Matrix, Error> {
    mxm(u, a, mask, semiring, interrupt)
}
