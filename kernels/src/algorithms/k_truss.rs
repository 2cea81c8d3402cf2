//! The fixed point of `C = (C<C> = C plus.pair Cᵀ) ≥ k - 2`: the largest subgraph in which every
//! edge is in at least `k - 2` triangles. One masked product a round.

use std::sync::Arc;

use crate::matrix::{Matrix, Pattern};
use crate::product::mxm_transposed;
use crate::semiring::PlusPair;
use crate::{Error, Interrupt, Word};

/// The edges of the truss of an undirected graph, each with the number of its triangles there.
pub fn k_truss(graph: Pattern, k: usize, interrupt: &dyn Interrupt) -> Result<Matrix, Error> {
    let needed = k.saturating_sub(2) as i64;
    let mut truss = Matrix::uniform(Arc::new(graph), Word::from_int(0));
    loop {
        let support = mxm_transposed(&truss, &truss, truss.pattern(), &PlusPair, interrupt)?;
        if needed == 0 {
            return truss.union(&support, &|_, triangles| triangles, interrupt);
        }
        let kept = support.select(|_, _, triangles| triangles.int() >= needed, interrupt)?;
        // Edges in no triangle are already absent from `support`, and losing them costs no other.
        if kept.len() == support.len() {
            return Ok(kept);
        }
        truss = kept;
    }
}
