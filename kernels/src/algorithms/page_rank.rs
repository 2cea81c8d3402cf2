//! `r = d Aᵀ (r / outdegree) + (1 - d + d · rank of the nodes with no way out) p`, until it
//! settles.
//!
//! `p` is uniform, or for personalised PageRank uniform over some nodes. With weights, a node's
//! outdegree is the sum of its row. `O(edges)` a round.

use super::rows_by_length::{Batch, RowsByLength};
use crate::interrupt::filled;
use crate::matrix::Matrix;
use crate::parallel::Split;
use crate::simd::dispatch;
use crate::{Interrupt, Rows, Stopped};

/// So many running sums hide the latency of an addition.
const LANES: usize = 4;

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

/// A graph laid out for PageRank, which any number of runs can share.
pub struct Transitions {
    transpose: RowsByLength,
    /// The place in `transpose` of each node.
    places: Vec<u32>,
    /// By place, what a node's rank is divided by, or 0 if it has no way out.
    degrees: Vec<u32>,
    /// For each entry of `transpose`, its part of its source's weight. Degrees are then 0 or 1.
    chances: Option<Vec<f64>>,
}

impl Transitions {
    /// The subgraph on `nodes`, which ascend. Parallel edges count once.
    pub fn new(
        transpose: &impl Rows,
        nodes: &[u32],
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Stopped> {
        let transpose = RowsByLength::new(transpose, nodes, interrupt)?;
        let mut degrees = filled(0u32, nodes.len(), interrupt)?;
        for batch in transpose.batches() {
            interrupt.spend(batch.work())?;
            batch.columns.iter().for_each(|&source| degrees[source as usize] += 1);
        }
        let places = nodes.iter().map(|&node| transpose.place(node)).collect();
        Ok(Self { transpose, places, degrees, chances: None })
    }

    /// The weights are floats that are not negative, and their sum is finite.
    pub fn weighted(transpose: &Matrix, interrupt: &dyn Interrupt) -> Result<Self, Stopped> {
        let nodes: Vec<u32> = (0..transpose.nrows()).collect();
        let mut graph = Self::new(&**transpose.pattern(), &nodes, interrupt)?;
        let mut totals = filled(0.0, nodes.len(), interrupt)?;
        for (_, row) in transpose.rows() {
            interrupt.spend(row.len())?;
            row.for_each(|source, weight| totals[source as usize] += weight.float());
        }
        let mut by_place = nodes;
        for (node, (&place, &total)) in (0..).zip(graph.places.iter().zip(&totals)) {
            by_place[place as usize] = node;
            graph.degrees[place as usize] = u32::from(total > 0.0);
        }
        // The layout has dropped no entry, and has kept the order within each row.
        interrupt.reserve(transpose.len() * size_of::<f64>())?;
        let mut chances = Vec::with_capacity(transpose.len());
        for row in by_place.into_iter().map(|node| transpose.row(node)) {
            interrupt.spend(row.len() + 1)?;
            row.for_each(|source, weight| {
                let total: f64 = totals[source as usize];
                chances.push(if total > 0.0 { weight.float() / total } else { 0.0 });
            });
        }
        Ok(Self { chances: Some(chances), ..graph })
    }

    pub fn byte_size(&self) -> usize {
        let chances = self.chances.as_deref().unwrap_or_default();
        self.transpose.byte_size() + 2 * size_of_val(&self.places[..]) + size_of_val(chances)
    }
}

impl PageRank {
    /// Ranks that sum to 1, for the subgraph on `nodes`, which ascend. Parallel edges count once.
    /// `restarts` has positions in `nodes` and is not empty. One that repeats weighs more.
    pub fn run(
        &self,
        transpose: &impl Rows,
        nodes: &[u32],
        restarts: Option<&[u32]>,
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<f64>, Stopped> {
        self.run_on(&Transitions::new(transpose, nodes, interrupt)?, restarts, interrupt)
    }

    /// As [`PageRank::run`], on a graph that is already laid out.
    pub fn run_on(
        &self,
        graph: &Transitions,
        restarts: Option<&[u32]>,
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<f64>, Stopped> {
        let places = &graph.places;
        let uniform = if restarts.is_some() { 0.0 } else { 1.0 / places.len() as f64 };
        let mut restart = filled(uniform, places.len(), interrupt)?;
        if let Some(restarts) = restarts {
            let weight = 1.0 / restarts.len() as f64;
            restarts.iter().for_each(|&at| restart[places[at as usize] as usize] += weight);
        }
        let ranks = self.iterate(graph, &restart, interrupt)?;
        Ok(places.iter().map(|&place| ranks[place as usize]).collect())
    }

    fn iterate(
        &self,
        graph: &Transitions,
        restart: &[f64],
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<f64>, Stopped> {
        let (size, batches, degrees) = (restart.len(), graph.transpose.batches(), &graph.degrees);
        let ways_out = |node: usize| f64::from(degrees[node].max(1));

        // Only `r / outdegree` is kept, so that a round is one pass over the nodes.
        let mut shares: Vec<_> = (0..size).map(|node| restart[node] / ways_out(node)).collect();
        let mut next = filled(0.0, size, interrupt)?;
        let mut stranded: f64 = (0..size).map(|at| restart[at] * f64::from(degrees[at] == 0)).sum();
        let split = Split::new(batches.len(), batches.iter().map(Batch::work).sum(), interrupt);
        for _ in 0..self.max_iterations {
            let restarting = 1.0 - self.damping + self.damping * stranded;
            let round = Round {
                damping: self.damping,
                restarting,
                restart,
                degrees,
                chances: graph.chances.as_deref(),
                shares: &shares,
            };
            let mut rest = &mut next[..];
            let mut tasks: Vec<_> = (batches.iter())
                .filter_map(|it| Some((it, rest.split_off_mut(..it.lengths.len())?, (0.0, 0.0))))
                .collect();
            split.fill(&mut tasks, |_, tasks| {
                tasks.iter_mut().try_for_each(|(batch, next, sums)| {
                    round.gather(batch, next);
                    *sums = round.finish(batch.first, next);
                    interrupt.spend(batch.work())
                })
            })?;
            let change: f64 = tasks.iter().map(|(_, _, (change, _))| change).sum();
            stranded = tasks.iter().map(|(_, _, (_, stranded))| stranded).sum();
            std::mem::swap(&mut shares, &mut next);
            if change <= self.tolerance {
                break;
            }
        }
        shares.iter_mut().enumerate().for_each(|(node, share)| *share *= ways_out(node));
        Ok(shares)
    }
}

struct Round<'a> {
    damping: f64,
    /// The part of all rank that goes by `restart`.
    restarting: f64,
    restart: &'a [f64],
    degrees: &'a [u32],
    chances: Option<&'a [f64]>,
    shares: &'a [f64],
}

impl Round<'_> {
    /// What reaches each node of the batch.
    #[inline(never)]
    fn gather(&self, batch: &Batch, sums: &mut [f64]) {
        let mut rest = batch.columns;
        if let Some(chances) = self.chances {
            let mut terms = (rest.iter().zip(&chances[batch.first_entry..]))
                .map(|(&source, chance)| self.shares[source as usize] * chance);
            for (&len, sum) in batch.lengths.iter().zip(sums) {
                *sum = terms.by_ref().take(len).sum();
            }
            return;
        }
        for (&len, sum) in batch.lengths.iter().zip(sums) {
            let sources;
            (sources, rest) = rest.split_at(len);
            *sum = sum_at(self.shares, sources);
        }
    }

    /// Turns what reached the nodes from `first` on into their next shares. Returns how much their
    /// ranks changed, and the rank of those with no way out.
    fn finish(&self, first: usize, sums: &mut [f64]) -> (f64, f64) {
        const STEP: usize = 256;
        let (damping, restarting) = (self.damping, self.restarting);
        dispatch(
            #[inline(always)]
            || {
                // Totals are taken apart, since a running sum would keep the loop from vectorising.
                let (mut changes, mut stranded) = ([0.0; STEP], [0.0; STEP]);
                for (first, sums) in (first..).step_by(STEP).zip(sums.chunks_mut(STEP)) {
                    let len = sums.len();
                    let (restart, old) =
                        (&self.restart[first..][..len], &self.shares[first..][..len]);
                    let degrees = &self.degrees[first..][..len];
                    for at in 0..len {
                        let rank = restarting * restart[at] + damping * sums[at];
                        let ways_out = f64::from(degrees[at].max(1));
                        sums[at] = rank / ways_out;
                        changes[at] += (rank - old[at] * ways_out).abs();
                        stranded[at] += if degrees[at] == 0 { rank } else { 0.0 };
                    }
                }
                (changes.iter().sum(), stranded.iter().sum())
            },
        )
    }
}

#[inline]
fn sum_at(values: &[f64], indices: &[u32]) -> f64 {
    let (blocks, rest) = indices.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for block in blocks {
        for lane in 0..LANES {
            sums[lane] += values[block[lane] as usize];
        }
    }
    let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    rest.iter().fold(sum, |sum, &at| sum + values[at as usize])
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::testing::random_matrix;
    use crate::{Sum, Unlimited};

    #[test]
    fn ranks_of_a_subgraph_match_plain_rounds() {
        for seed in 0..100 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let size = rng.u32(1..80);
            let terms: Vec<_> =
                (0..rng.usize(1..4)).map(|_| random_matrix(rng, size, size)).collect();
            let nodes: Vec<u32> =
                (0..size).filter(|&id| id == size / 2 || rng.u8(..5) > 0).collect();
            let position = |id| nodes.binary_search(&id).ok();
            let edges: BTreeSet<_> = (terms.iter().flat_map(|term| term.entries()))
                .filter_map(|(target, source, _)| position(source).zip(position(target)))
                .collect();
            let count = nodes.len();
            let restarts = rng.bool().then(|| vec![0, rng.u32(..count as u32)]);

            let listed = restarts.clone().unwrap_or_else(|| (0..count as u32).collect());
            let (mut restart, mut degrees) = (vec![0.0; count], vec![0.0; count]);
            listed.iter().for_each(|&at| restart[at as usize] += 1.0 / listed.len() as f64);
            edges.iter().for_each(|&(source, _)| degrees[source] += 1.0);
            let mut expected = restart.clone();
            for _ in 0..5 {
                let mut next = vec![0.0; count];
                edges
                    .iter()
                    .for_each(|&(from, to)| next[to] += 0.85 * expected[from] / degrees[from]);
                let lost = 1.0 - next.iter().sum::<f64>();
                expected = next.iter().zip(&restart).map(|(rank, p)| rank + lost * p).collect();
            }

            let patterns: Vec<_> = terms.iter().map(|term| &**term.pattern()).collect();
            let settings = PageRank { damping: 0.85, tolerance: 0.0, max_iterations: 5 };
            let ranks =
                settings.run(&Sum(&patterns), &nodes, restarts.as_deref(), &Unlimited).unwrap();
            assert_eq!(ranks.len(), count);
            assert!(ranks.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-12), "seed {seed}");
        }
    }
}
