//! `Q<!seen> = Q lor.land A`, level by level: searches from many sources, summed for each node.
//!
//! Sixty-four searches run at once, with a column of `Q` in a word.

use super::exact_sum::ExactSum;
use super::sum_by_node;
use crate::interrupt::{Meter, filled};
use crate::matrix::Pattern;
use crate::parallel::Split;
use crate::{Interrupt, Stopped};

/// Sums over the sources that lead to a node, itself aside.
#[derive(Clone, Copy, Default)]
pub(super) struct Reached {
    pub(super) count: u32,
    pub(super) distances: u64,
    pub(super) inverse_distances: ExactSum,
}

impl std::ops::AddAssign for Reached {
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.distances += other.distances;
        self.inverse_distances += other.inverse_distances;
    }
}

/// `sources` has no repeats.
pub(super) fn search_from_all(
    graph: &Pattern,
    sources: &[u32],
    interrupt: &dyn Interrupt,
) -> Result<Vec<Reached>, Stopped> {
    let size = graph.nrows() as usize;
    let batches: Vec<_> = sources.chunks(64).collect();
    let work = batches.len().saturating_mul(graph.len());
    let states = Split::new(batches.len(), work, interrupt).fold(
        || {
            Ok((
                filled(Reached::default(), size, interrupt)?,
                filled(Bits::default(), size, interrupt)?,
            ))
        },
        |(reached, bits), chunk| {
            batches[chunk]
                .iter()
                .try_for_each(|batch| search(graph, batch, reached, bits, interrupt))
        },
    )?;
    Ok(sum_by_node(size, states.into_iter().map(|(reached, _)| reached)))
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
    reached: &mut [Reached],
    bits: &mut [Bits],
    interrupt: &dyn Interrupt,
) -> Result<(), Stopped> {
    let mut meter = Meter::new(interrupt);
    let mut frontier: Vec<_> =
        sources.iter().zip(0..).map(|(&node, bit)| (node, 1u64 << bit)).collect();
    frontier.iter().for_each(|&(node, search)| bits[node as usize].seen = search);
    let (mut touched, mut level, mut distance) = (sources.to_vec(), Vec::new(), 0);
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
        distance += 1;
        let inverse = ExactSum::of(1.0 / distance as f64);
        for node in level.drain(..) {
            let Bits { seen, arriving } = &mut bits[node as usize];
            if *seen == 0 {
                touched.push(node);
            }
            *seen |= *arriving;
            let count = arriving.count_ones();
            reached[node as usize] += Reached {
                count,
                distances: u64::from(count) * distance,
                inverse_distances: inverse.times(count),
            };
            frontier.push((node, std::mem::take(arriving)));
        }
    }
    touched.iter().for_each(|&node| bits[node as usize].seen = 0);
    meter.flush()
}
