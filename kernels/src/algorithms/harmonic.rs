//! `score[v] = Σ over sources s ≠ v of 1 / distance(s, v)`.
//!
//! Sixty-four searches run at once, as `Q<!seen> = Q lor.land A` with a column of `Q` in a word.

use super::sum_by_node;
use crate::interrupt::{Meter, filled};
use crate::matrix::Pattern;
use crate::parallel::Split;
use crate::{Interrupt, Stopped};

/// What the searches found of one node.
#[derive(Clone, Copy, Debug, Default)]
pub struct Harmonic {
    pub score: f64,
    /// How many of the sources lead to the node, itself aside.
    pub reached_by: u32,
}

impl std::ops::AddAssign for Harmonic {
    fn add_assign(&mut self, other: Self) {
        self.score += other.score;
        self.reached_by += other.reached_by;
    }
}

/// The scores of [`harmonic_reach`].
pub fn harmonic_centrality(
    graph: &Pattern,
    sources: &[u32],
    interrupt: &dyn Interrupt,
) -> Result<Vec<f64>, Stopped> {
    Ok(harmonic_reach(graph, sources, interrupt)?.iter().map(|node| node.score).collect())
}

/// `sources` has no repeats.
pub fn harmonic_reach(
    graph: &Pattern,
    sources: &[u32],
    interrupt: &dyn Interrupt,
) -> Result<Vec<Harmonic>, Stopped> {
    let size = graph.nrows() as usize;
    let batches: Vec<_> = sources.chunks(64).collect();
    let work = batches.len().saturating_mul(graph.len());
    let states = Split::new(batches.len(), work, interrupt).fold(
        || {
            Ok((
                filled(Harmonic::default(), size, interrupt)?,
                filled(Bits::default(), size, interrupt)?,
            ))
        },
        |(scores, bits), chunk| {
            batches[chunk]
                .iter()
                .try_for_each(|batch| search(graph, batch, scores, bits, interrupt))
        },
    )?;
    Ok(sum_by_node(size, states.into_iter().map(|(scores, _)| scores)))
}

/// Which of the searches have reached a node, and which reach it in this level.
#[derive(Clone, Copy, Default)]
struct Bits {
    seen: u64,
    arriving: u64,
}

/// `bits` is all zeros before and after.
fn search(
    graph: &Pattern,
    sources: &[u32],
    scores: &mut [Harmonic],
    bits: &mut [Bits],
    interrupt: &dyn Interrupt,
) -> Result<(), Stopped> {
    let mut meter = Meter::new(interrupt);
    let mut frontier: Vec<_> =
        sources.iter().zip(0..).map(|(&node, bit)| (node, 1u64 << bit)).collect();
    frontier.iter().for_each(|&(node, search)| bits[node as usize].seen = search);
    let (mut touched, mut level, mut distance) = (sources.to_vec(), Vec::new(), 0.0);
    while !frontier.is_empty() {
        for (node, searches) in frontier.drain(..) {
            let neighbours = graph.row(node);
            meter.spend(neighbours.len() + 1)?;
            for &other in neighbours {
                let Bits { seen, arriving } = &mut bits[other as usize];
                if *arriving == 0 && searches & !*seen != 0 {
                    level.push(other);
                }
                *arriving |= searches & !*seen;
            }
        }
        distance += 1.0;
        for node in level.drain(..) {
            let Bits { seen, arriving } = &mut bits[node as usize];
            if *seen == 0 {
                touched.push(node);
            }
            *seen |= *arriving;
            let reached_by = arriving.count_ones();
            scores[node as usize] +=
                Harmonic { score: f64::from(reached_by) / distance, reached_by };
            frontier.push((node, std::mem::take(arriving)));
        }
    }
    touched.iter().for_each(|&node| bits[node as usize].seen = 0);
    meter.flush()
}
