//! `r = d Aᵀ (r / outdegree) + (1 - d + d · rank of the nodes with no way out) p`, until it settles.
//!
//! `p` is uniform, or for personalised PageRank uniform over some nodes. `O(edges)` a round.

use crate::interrupt::{Meter, filled};
use crate::matrix::Pattern;
use crate::parallel::Split;
use crate::{Interrupt, Stopped};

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
        let mut nodes = filled(Node::default(), size, interrupt)?;
        match restarts {
            Some(ids) => {
                ids.iter().for_each(|&id| nodes[id as usize].restart += 1.0 / ids.len() as f64)
            }
            None => nodes.iter_mut().for_each(|node| node.restart = 1.0 / size as f64),
        }
        let mut degrees = filled(0u32, size, interrupt)?;
        transpose.columns().iter().for_each(|&source| degrees[source as usize] += 1);
        for (node, degree) in nodes.iter_mut().zip(degrees) {
            node.rank = node.restart;
            node.share = if degree == 0 { 0.0 } else { self.damping / f64::from(degree) };
        }

        let mut given = filled(0.0, size, interrupt)?;
        let split = Split::new(size, transpose.len() + size, interrupt);
        let stranded_at_first = nodes.iter().filter(|node| node.share == 0.0).map(|node| node.rank);
        let mut stranded: f64 = stranded_at_first.sum();
        for _ in 0..self.max_iterations {
            Split::new(size, size, interrupt).fill(&mut given, |start, given| {
                given
                    .iter_mut()
                    .zip(&nodes[start..])
                    .for_each(|(x, node)| *x = node.rank * node.share);
                interrupt.spend(given.len() / 8 + 1)
            })?;
            let restarting = 1.0 - self.damping + self.damping * stranded;
            let sums = split.fill(&mut nodes, |start, nodes| {
                let (mut change, mut stranded) = (0.0, 0.0);
                let mut meter = Meter::new(interrupt);
                for (id, node) in (start as u32..).zip(nodes) {
                    let sources = transpose.row(id);
                    meter.spend(sources.len() + 1)?;
                    let rank = restarting * node.restart + sum_at(&given, sources);
                    change += (rank - std::mem::replace(&mut node.rank, rank)).abs();
                    stranded += if node.share == 0.0 { rank } else { 0.0 };
                }
                meter.flush().map(|()| (change, stranded))
            })?;
            stranded = sums.iter().map(|sum| sum.1).sum();
            if sums.iter().map(|sum| sum.0).sum::<f64>() <= self.tolerance {
                break;
            }
        }
        Ok(nodes.iter().map(|node| node.rank).collect())
    }
}

#[derive(Clone, Copy, Default)]
struct Node {
    rank: f64,
    /// The part of its rank that goes along each of its edges.
    share: f64,
    restart: f64,
}

/// Four running sums hide the latency of an addition.
#[inline]
fn sum_at(values: &[f64], indices: &[u32]) -> f64 {
    let (blocks, rest) = indices.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for block in blocks {
        for lane in 0..4 {
            sums[lane] += values[block[lane] as usize];
        }
    }
    let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    rest.iter().fold(sum, |sum, &index| sum + values[index as usize])
}
