//! Inputs for the tests of this crate.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;

use crate::matrix::{Builder, Pattern};
use crate::{Interrupt, Stopped};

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
