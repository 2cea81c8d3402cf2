//! The byte form of a matrix or vector.

use super::Sparse;
use crate::Error;

impl Sparse {
    /// Appends the byte form. Takes no locks and uses no threads.
    pub fn encode(&self, _output: &mut Vec<u8>) {
        todo!()
    }

    /// Reads exactly what [`Sparse::encode`] wrote, and trusts none of it.
    pub fn decode(_bytes: &[u8]) -> Result<Self, Error> {
        todo!()
    }
}
