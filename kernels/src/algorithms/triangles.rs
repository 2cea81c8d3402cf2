//! `t = diag(A³) / 2`: the triangles at each node of an undirected graph.
//!
//! Each edge is pointed at its end of higher degree, giving `U`, and `U ∧ (U U)` then lists every
//! triangle once, in `O(edges^1.5)`. Most triangles of a skewed graph have two hubs. Those are counted
//! 64 at a time, in a bit matrix of the edges among the hubs.

use super::degree_order::DegreeOrder;
use super::{PREFETCH_ROWS, append_if, sum_by_node};
use crate::interrupt::{Meter, filled};
use crate::matrix::{Builder, Pattern};
use crate::parallel::Split;
use crate::simd::{dispatch, prefetch};
use crate::{Interrupt, Stopped};

/// Their bit matrix takes 2 MiB, which stays in the cache.
const MAX_HUBS: usize = if cfg!(test) { 70 } else { 4096 };

pub fn triangle_counts(graph: &Pattern, interrupt: &dyn Interrupt) -> Result<Vec<u64>, Stopped> {
    let order = DegreeOrder::new(graph, interrupt)?;
    let size = order.nodes.len();
    let upward = orient(graph, &order, interrupt)?;
    let hubs = Hubs::new(&upward, interrupt)?;
    let new_counter = || {
        Ok(Counter {
            counts: filled(0, size, interrupt)?,
            marks: filled(0, size, interrupt)?,
            words: Vec::new(),
        })
    };
    let counters =
        Split::new(size, graph.len() * 8, interrupt).fold(new_counter, |counter, ranks| {
            let mut meter = Meter::new(interrupt);
            for a in ranks {
                let neighbours = upward.row(a as u32);
                let hub_count = neighbours.partition_point(|&b| (b as usize) < hubs.count);
                meter.spend(counter.count_among_hubs(a, &neighbours[..hub_count], &hubs))?;
                meter.spend(counter.count_through(a, &neighbours[hub_count..], &upward))?;
            }
            meter.flush()
        })?;
    let by_rank = sum_by_node(size, counters.into_iter().map(|counter| counter.counts));
    Ok(order.ranks.iter().map(|&rank| by_rank.get(rank as usize).copied().unwrap_or(0)).collect())
}

/// `U`, with the nodes numbered by rank.
fn orient(
    graph: &Pattern,
    order: &DegreeOrder,
    interrupt: &dyn Interrupt,
) -> Result<Pattern, Stopped> {
    interrupt.reserve(size_of_val(graph.columns()))?;
    let size = order.nodes.len();
    let parts = Split::new(size, graph.len(), interrupt).map(
        || Ok(()),
        |(), ranks| {
            let mut part = Builder::default();
            for rank in ranks {
                if let Some(&later) = order.nodes.get(rank + PREFETCH_ROWS) {
                    prefetch(graph.row(later));
                }
                let (neighbours, start) = (graph.row(order.nodes[rank]), part.columns.len());
                interrupt.spend(neighbours.len())?;
                let rank_of = |other: u32| order.ranks[other as usize];
                append_if(&mut part.columns, neighbours, |other| rank_of(other) < rank as u32);
                part.columns[start..].iter_mut().for_each(|other| *other = rank_of(*other));
                part.columns[start..].sort_unstable();
                part.end_row(rank as u32);
            }
            Ok(part)
        },
    )?;
    Ok(Builder::concatenate(parts, interrupt)?.into_pattern(size as u32, size as u32))
}

/// The edges among the nodes of the first ranks, in both directions.
struct Hubs {
    count: usize,
    words_per_row: usize,
    bits: Vec<u64>,
}

impl Hubs {
    fn new(upward: &Pattern, interrupt: &dyn Interrupt) -> Result<Self, Stopped> {
        // The matrix takes no more memory than `upward` does.
        let count = (32 * upward.len()).isqrt().min(MAX_HUBS).min(upward.nrows() as usize);
        let words_per_row = count.div_ceil(64);
        let mut bits = filled(0u64, count * words_per_row, interrupt)?;
        for a in 0..count {
            let neighbours = upward.row(a as u32);
            interrupt.spend(neighbours.len())?;
            for b in neighbours.iter().map(|&b| b as usize) {
                bits[a * words_per_row + b / 64] |= 1 << (b % 64);
                bits[b * words_per_row + a / 64] |= 1 << (a % 64);
            }
        }
        Ok(Self { count, words_per_row, bits })
    }
}

/// One thread's counts, by rank. Its methods take the triangles whose node of lowest degree is `a`,
/// and return the work done.
struct Counter {
    counts: Vec<u64>,
    /// All zeros between calls.
    marks: Vec<u32>,
    /// A set of hubs, as the position and the bits of each word that has any.
    words: Vec<(usize, u64)>,
}

impl Counter {
    /// The triangles whose other two nodes are among `neighbours`, which are hubs.
    fn count_among_hubs(&mut self, a: usize, neighbours: &[u32], hubs: &Hubs) -> usize {
        if neighbours.len() < 2 {
            return 1;
        }
        let Self { counts, words, .. } = self;
        words.clear();
        words.extend(neighbours.chunk_by(|b, c| b / 64 == c / 64).map(|group| {
            (group[0] as usize / 64, group.iter().fold(0, |word, b| word | 1 << (b % 64)))
        }));
        dispatch(
            #[inline(always)]
            || {
                let mut corners = 0;
                for b in neighbours.iter().map(|&b| b as usize) {
                    let row = &hubs.bits[b * hubs.words_per_row..][..hubs.words_per_row];
                    let mut shared = 0;
                    for &(at, word) in words.iter() {
                        shared += u64::from((row[at] & word).count_ones());
                    }
                    counts[b] += shared;
                    corners += shared;
                }
                // Each triangle was met from both of its hubs.
                counts[a] += corners / 2;
            },
        );
        neighbours.len() * words.len()
    }

    /// The triangles whose node of middle degree is one of `middles`.
    fn count_through(&mut self, a: usize, middles: &[u32], upward: &Pattern) -> usize {
        let neighbours = upward.row(a as u32);
        if middles.is_empty() || neighbours.len() < 2 {
            return 1;
        }
        let (counts, marks) = (&mut self.counts[..], &mut self.marks[..]);
        middles.iter().for_each(|&b| prefetch(upward.row(b)));
        neighbours.iter().for_each(|&c| marks[c as usize] = 1);
        let mut work = neighbours.len();
        for &b in middles {
            let mut found = 0;
            for &c in upward.row(b) {
                // A neighbour of `a` is marked 1, plus the triangles with `a` that it completes.
                let is_shared = marks[c as usize] != 0;
                marks[c as usize] += u32::from(is_shared);
                found += u64::from(is_shared);
            }
            counts[a] += found;
            counts[b as usize] += found;
            work += upward.row(b).len();
        }
        for &c in neighbours {
            counts[c as usize] += u64::from(std::mem::take(&mut marks[c as usize]) - 1);
        }
        work
    }
}
