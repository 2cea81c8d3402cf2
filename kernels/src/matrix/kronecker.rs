//! `C[i * m + p, j * n + q] = A[i, j] ⊗ B[p, q]`, where `B` is `m` by `n`.

use super::{Builder, Matrix};
use crate::interrupt::Meter;
use crate::{Error, Interrupt, Word};

impl Matrix {
    pub fn kronecker(
        &self,
        other: &Self,
        multiply: &dyn Fn(Word, Word) -> Word,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Error> {
        let nrows = self.nrows().checked_mul(other.nrows()).ok_or(Error::DimensionTooLarge)?;
        let ncols = self.ncols().checked_mul(other.ncols()).ok_or(Error::DimensionTooLarge)?;
        let mut result = Builder::for_entries(self.len().saturating_mul(other.len()), interrupt)?;
        let mut meter = Meter::new(interrupt);
        let other_rows: Vec<_> = other.rows().collect();
        for (i, a) in self.rows() {
            for &(p, b) in &other_rows {
                for (j, x) in a.iter() {
                    meter.spend(b.len())?;
                    b.for_each(|q, y| result.push(j * other.ncols() + q, multiply(x, y)));
                }
                result.end_row(i * other.nrows() + p);
            }
        }
        Ok(result.into_matrix(nrows, ncols))
    }
}
