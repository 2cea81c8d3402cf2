//! `r = d Aᵀ (r / outdegree) + (1 - d + d · rank of the nodes with no way out) p`, until it
//! settles.
//!
//! `p` is uniform, or for personalised PageRank uniform over some nodes. `O(edges)` a round.

use crate::interrupt::filled;
use crate::matrix::Pattern;
use crate::parallel::Split;
use crate::{Interrupt, Stopped};

/// Nodes between two reports of work.
const BATCH: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct PageRank {
    pub damping: f64,
    /// It stops once a round changes the ranks by less than this in all.
    pub tolerance: f64,
    pub max_iterations: usize,
}

impl Default for PageRank {
    fn default() -> Self {
        Self { damping: 0.85, tolerance: 1e-6, max_iterations: 100 }
    }
}

impl PageRank {
    /// Ranks that sum to 1. `restarts` is not empty, and a node that repeats in it weighs more.
    pub fn run(
        &self,
        transpose: &Pattern,
        restarts: Option<&[u32]>,
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<f64>, Stopped> {
        let size = transpose.nrows() as usize;
        let mut restart = filled(0.0, if restarts.is_some() { size } else { 0 }, interrupt)?;
        if let Some(ids) = restarts {
            ids.iter().for_each(|&id| restart[id as usize] += 1.0 / ids.len() as f64);
        }
        let uniform = 1.0 / size as f64;
        let restart = &restart[..];
        let restart = move |node: usize| restart.get(node).copied().unwrap_or(uniform);
        let mut degrees = filled(0u32, size, interrupt)?;
        transpose.columns().iter().for_each(|&source| degrees[source as usize] += 1);
        let ways_out = |node: usize| f64::from(degrees[node].max(1));

        // Only `r / outdegree` is kept, so that a round is one pass over the nodes.
        let mut shares: Vec<_> = (0..size).map(|node| restart(node) / ways_out(node)).collect();
        let mut next = filled(0.0, size, interrupt)?;
        let mut stranded: f64 = (0..size).filter(|&node| degrees[node] == 0).map(restart).sum();
        let split = Split::new(size, transpose.len() + size, interrupt);
        for _ in 0..self.max_iterations {
            let (damping, restarting) =
                (self.damping, 1.0 - self.damping + self.damping * stranded);
            let sums = split.fill(&mut next, |start, next| {
                let (mut change, mut stranded) = (0.0, 0.0);
                for (first, batch) in (start..).step_by(BATCH).zip(next.chunks_mut(BATCH)) {
                    interrupt.spend(gather(transpose, &shares, first, batch))?;
                    let known = shares[first..].iter().zip(&degrees[first..]);
                    for ((node, share), (&old, &degree)) in (first..).zip(batch).zip(known) {
                        let rank = restarting * restart(node) + damping * *share;
                        let ways_out = f64::from(degree.max(1));
                        *share = rank / ways_out;
                        change += (rank - old * ways_out).abs();
                        stranded += rank * f64::from(degree == 0);
                    }
                }
                Ok((change, stranded))
            })?;
            std::mem::swap(&mut shares, &mut next);
            stranded = sums.iter().map(|sum| sum.1).sum();
            if sums.iter().map(|sum| sum.0).sum::<f64>() <= self.tolerance {
                break;
            }
        }
        Ok((0..size).map(|node| shares[node] * ways_out(node)).collect())
    }
}

/// What reaches each node from `first` on. Returns the work done.
#[inline(never)]
fn gather(transpose: &Pattern, shares: &[f64], first: usize, sums: &mut [f64]) -> usize {
    let mut work = sums.len();
    for (node, sum) in (first as u32..).zip(sums) {
        let sources = transpose.row(node);
        work += sources.len();
        *sum = sum_at(shares, sources);
    }
    work
}

/// In a long row, four running sums hide the latency of an addition.
#[inline]
fn sum_at(values: &[f64], indices: &[u32]) -> f64 {
    let plain =
        |sum, indices: &[u32]| indices.iter().fold(sum, |sum, &at| sum + values[at as usize]);
    if indices.len() < 16 {
        return plain(0.0, indices);
    }
    let (blocks, rest) = indices.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for block in blocks {
        for lane in 0..4 {
            sums[lane] += values[block[lane] as usize];
        }
    }
    plain((sums[0] + sums[1]) + (sums[2] + sums[3]), rest)
}
