//! Inputs for the tests of this crate.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;

use crate::matrix::{Builder, Matrix, Pattern};
use crate::{Interrupt, Stopped, Unlimited, Word};

/// A node count up to `max_size`, and edges with loops and repeats, from very few to many.
pub(crate) fn random_edges(rng: &mut Rng, max_size: u32) -> (u32, Vec<(u32, u32)>) {
    let size = rng.u32(1..=max_size);
    let most = size * [1, 3, 12][rng.usize(..3)];
    (size, (0..rng.u32(..=most)).map(|_| (rng.u32(..size), rng.u32(..size))).collect())
}

pub(crate) fn reversed(edges: &[(u32, u32)]) -> Vec<(u32, u32)> {
    edges.iter().map(|&(from, to)| (to, from)).collect()
}

pub(crate) fn pattern_of(size: u32, edges: &[(u32, u32)]) -> Pattern {
    let mut edges = edges.to_vec();
    edges.sort_unstable();
    edges.dedup();
    let mut builder = Builder::default();
    for row in edges.chunk_by(|a, b| a.0 == b.0) {
        builder.columns.extend(row.iter().map(|edge| edge.1));
        builder.end_row(row[0].0);
    }
    builder.into_pattern(size, size)
}

/// A matrix in the plainest form.
pub(crate) type Model = BTreeMap<(u32, u32), Word>;

pub(crate) fn model_of(matrix: &Matrix) -> Model {
    matrix.entries().map(|(row, column, value)| ((row, column), value)).collect()
}

/// Tiny, small, wide enough for a row to be short or long, or too large for any array.
pub(crate) fn random_dimension(rng: &mut Rng) -> u32 {
    [rng.u32(1..4), rng.u32(4..40), rng.u32(4..40), 150, u32::MAX][rng.usize(..5)]
}

/// Small integers, now and then all the same. The entries crowd together, so that they meet.
pub(crate) fn random_matrix(rng: &mut Rng, nrows: u32, ncols: u32) -> Matrix {
    let (count, spread) = ([0, 3, 40, 400][rng.usize(..4)], [0, 4, 4][rng.usize(..3)]);
    let height = nrows.min([2, 150, 150][rng.usize(..3)]);
    let mut triple = || {
        let (row, column) = (nrows - 1 - rng.u32(..height), ncols - 1 - rng.u32(..ncols.min(150)));
        (row, column, Word::from_int(2 - rng.i64(0..=spread)))
    };
    let triples = (0..count).map(|_| triple()).collect();
    Matrix::from_triples((nrows, ncols), triples, &|first, _| first, &Unlimited).unwrap()
}

/// Stops a kernel after so much work.
pub(crate) struct Allowance {
    limit: usize,
    spent: AtomicUsize,
}

impl Allowance {
    pub(crate) fn work(limit: usize) -> Self {
        Self { limit, spent: AtomicUsize::new(0) }
    }
}

impl Interrupt for Allowance {
    fn spend(&self, work: usize) -> Result<(), Stopped> {
        if self.spent.fetch_add(work, Relaxed) + work > self.limit { Err(Stopped) } else { Ok(()) }
    }

    fn reserve(&self, _: usize) -> Result<(), Stopped> {
        Ok(())
    }

    fn allows_threads(&self) -> bool {
        false
    }
}
