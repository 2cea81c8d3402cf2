//! Breadth-first search: `q<!visited> = q any.pair A`, repeated.
//!
//! A step either pushes (reads the rows of the frontier) or pulls (reads, in the transpose, the
//! rows not yet visited, each only until it meets the frontier), whichever looks cheaper.

use crate::id_map::IdMap;
use crate::interrupt::Meter;
use crate::parallel::Split;
use crate::{BitVector, Interrupt, Rows, Stopped};

/// A search keeps to a hash set until it has read one entry for this many ids in the graph.
const SMALL_RATIO: usize = if cfg!(test) { 8 } else { 2048 };
/// Finding a row costs about as much as pushing this many entries.
const ROW_COST: usize = 4;
/// The rows of a smaller frontier stay in the cache, whatever their order.
const MIN_ORDERED: usize = if cfg!(test) { 4 } else { 1024 };

/// The ids at the end of a walk of `1..=max_hops` entries from any source, each once, in no
/// promised order. A source is among them only if it is reached again.
pub fn reach(
    forward: &impl Rows,
    transpose: &impl Rows,
    sources: &[u32],
    max_hops: usize,
    interrupt: &dyn Interrupt,
) -> Result<Vec<u32>, Stopped> {
    let bound = forward.bound().max(transpose.bound());
    let mut hops = 0..max_hops;
    let mut reached = Vec::new();
    let mut level_start = None;
    let mut seen = IdMap::<()>::default();
    let mut entries_read = 0;
    let mut frontier = loop {
        let frontier = level_start.map_or(sources, |start| &reached[start..]);
        if frontier.is_empty() || hops.is_empty() {
            return Ok(reached);
        }
        let entries = forward.degree_sum(frontier);
        entries_read += entries;
        if entries_read.saturating_mul(SMALL_RATIO) > bound as usize {
            break frontier.to_vec();
        }
        interrupt.spend(entries + frontier.len())?;
        let mut next = Vec::with_capacity(entries);
        for segment in frontier.iter().flat_map(|&row| forward.segments(row)) {
            next.extend(segment.iter().filter(|&&id| seen.entry(id).1));
        }
        level_start = Some(reached.len());
        reached.append(&mut next);
        hops.next();
    };

    let mut search = Search::new(forward, Some(transpose), BitVector::from_ids(bound, &reached));
    while !frontier.is_empty() && hops.next().is_some() {
        frontier = search.step(&frontier, interrupt)?;
        reached.extend_from_slice(&frontier);
    }
    Ok(reached)
}

/// Up to 64 searches like [`reach`] at once, a bit for each, so that they share the rows that they
/// read. Bit `k` of word `id` tells whether the search from `sources[k]` reaches `id`.
pub fn reach_each(
    forward: &impl Rows,
    bound: u32,
    sources: &[&[u32]],
    max_hops: usize,
    interrupt: &dyn Interrupt,
) -> Result<Vec<u64>, Stopped> {
    assert!(sources.len() <= 64, "a word has a bit for each search");
    let mut meter = Meter::new(interrupt);
    let (mut reached, mut arrived) = (vec![0_u64; bound as usize], vec![0_u64; bound as usize]);
    let starts = sources.iter().zip(0..);
    let mut frontier: Vec<(u32, u64)> =
        starts.flat_map(|(ids, k)| ids.iter().map(move |&id| (id, 1 << k))).collect();
    let mut touched = Vec::new();
    for _ in 0..max_hops {
        for (row, searches) in frontier.drain(..) {
            for segment in forward.segments(row) {
                meter.spend(segment.len() + 1)?;
                for &id in segment {
                    touched.extend((arrived[id as usize] == 0).then_some(id));
                    arrived[id as usize] |= searches;
                }
            }
        }
        for id in touched.drain(..) {
            let new = std::mem::take(&mut arrived[id as usize]) & !reached[id as usize];
            reached[id as usize] |= new;
            frontier.extend((new != 0).then_some((id, new)));
        }
        if frontier.is_empty() {
            break;
        }
    }
    meter.flush()?;
    Ok(reached)
}

/// The state of a search that its caller advances level by level.
pub struct Search<'a, F, T> {
    forward: &'a F,
    transpose: Option<&'a T>,
    visited: BitVector,
    unvisited_count: usize,
    /// The entries in rows that have not been in a frontier.
    unexplored_entries: usize,
}

impl<'a, F: Rows, T: Rows> Search<'a, F, T> {
    /// The bound of `visited` is above every column of `forward`. With no transpose, every step
    /// pushes.
    pub fn new(forward: &'a F, transpose: Option<&'a T>, visited: BitVector) -> Self {
        let unvisited_count = visited.bound() as usize - visited.count();
        let unexplored_entries = forward.entry_count();
        Self { forward, transpose, visited, unvisited_count, unexplored_entries }
    }

    /// The unvisited ids one entry away from `frontier`, in any order. They become visited.
    pub fn step(
        &mut self,
        frontier: &[u32],
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<u32>, Stopped> {
        if self.unvisited_count == 0 {
            return Ok(Vec::new());
        }
        let entries = self.forward.degree_sum(frontier);
        self.unexplored_entries = self.unexplored_entries.saturating_sub(entries);
        let push_cost = entries + frontier.len() * ROW_COST;
        let pull_cost = self.pull_cost(entries);
        let next = match self.transpose {
            Some(transpose) if pull_cost < push_cost => {
                let frontier = BitVector::from_ids(self.forward.bound(), frontier);
                self.visit(&pull(transpose, &frontier, &self.visited, pull_cost, interrupt)?)
            }
            _ if entries > 4 * self.visited.words().len() + 4 * frontier.len() => {
                let next = self.push_to_bits(frontier, push_cost, interrupt)?;
                self.visit(&next)
            }
            _ => self.push_to_list(frontier, interrupt)?,
        };
        self.unvisited_count -= next.len();
        Ok(next)
    }

    fn pull_cost(&self, frontier_entries: usize) -> usize {
        // A row is read until an entry comes from the frontier, or to its end.
        let misses_per_row = self.unexplored_entries / frontier_entries.max(1);
        let misses = self.unexplored_entries.min(self.unvisited_count * misses_per_row);
        self.visited.words().len() + self.unvisited_count * ROW_COST + misses
    }

    fn visit(&mut self, next: &BitVector) -> Vec<u32> {
        self.visited.union_with(next);
        next.to_ids()
    }

    /// Costs nothing for the size of the graph, which suits long, thin searches.
    fn push_to_list(
        &mut self,
        frontier: &[u32],
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<u32>, Stopped> {
        let mut meter = Meter::new(interrupt);
        let mut next = Vec::with_capacity(frontier.len());
        self.forward.try_segments_of(frontier, |segment| {
            next.extend(segment.iter().filter(|&&id| self.visited.insert(id)));
            meter.spend(segment.len() + 1)
        })?;
        meter.flush()?;
        // In order, the rows of a large frontier are read from memory in one sweep.
        if next.len() >= MIN_ORDERED.max(self.visited.words().len() / 8) {
            next = BitVector::from_ids(self.visited.bound(), &next).to_ids();
        }
        Ok(next)
    }

    /// Sets bits without looking at them, and applies the mask a word at a time afterwards.
    fn push_to_bits(
        &self,
        frontier: &[u32],
        work: usize,
        interrupt: &dyn Interrupt,
    ) -> Result<BitVector, Stopped> {
        let mut parts = Split::new(frontier.len(), work, interrupt).fold(
            || Ok(BitVector::new(self.visited.bound())),
            |next, chunk| {
                let mut meter = Meter::new(interrupt);
                self.forward.try_segments_of(&frontier[chunk], |segment| {
                    next.set_all(segment);
                    meter.spend(segment.len() + 1)
                })?;
                meter.flush()
            },
        )?;
        let mut next = parts.pop().unwrap_or_else(|| BitVector::new(self.visited.bound()));
        parts.iter().for_each(|part| next.union_with(part));
        next.subtract(&self.visited);
        Ok(next)
    }
}

/// The rows outside `visited` that have an entry in `frontier`.
pub(crate) fn pull(
    rows: &impl Rows,
    frontier: &BitVector,
    visited: &BitVector,
    work: usize,
    interrupt: &dyn Interrupt,
) -> Result<BitVector, Stopped> {
    let mut next = visited.clone();
    next.invert();
    let words = next.words_mut();
    Split::new(words.len(), work, interrupt).fill(words, |first, words| {
        let mut meter = Meter::new(interrupt);
        for (index, word) in (first..).zip(words) {
            let mut read = 1;
            if *word != 0 {
                *word = rows.retain_rows(index as u32 * 64, *word, |segment| {
                    let position = segment.iter().position(|&id| frontier.contains(id));
                    read += position.unwrap_or(segment.len()) + 1;
                    position.is_some()
                });
            }
            meter.spend(read)?;
        }
        meter.flush()
    })?;
    Ok(next)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::testing::{Allowance, pattern_of, random_edges, reversed};
    use crate::{Sum, Unlimited};

    #[test]
    fn reach_matches_repeated_edge_scans() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (size, edges) = random_edges(&mut rng, 300);
            let sources: Vec<_> = (0..rng.usize(..4)).map(|_| rng.u32(..size + 70)).collect();
            let max_hops = rng.usize(..7);

            let mut expected = BTreeSet::new();
            let mut frontier = BTreeSet::from_iter(sources.iter().copied());
            for _ in 0..max_hops {
                frontier = edges.iter().filter(|e| frontier.contains(&e.0)).map(|e| e.1).collect();
                expected.extend(&frontier);
            }

            let (left, right) = edges.split_at(edges.len() / 3);
            let terms = [pattern_of(size, left), pattern_of(size, right)];
            let transpose = pattern_of(size, &reversed(&edges));
            let mut found =
                reach(&Sum(&terms), &transpose, &sources, max_hops, &Unlimited).unwrap();
            found.sort_unstable();
            assert_eq!(found, Vec::from_iter(expected), "seed {seed}");
        }
    }

    #[test]
    fn searches_that_share_a_word_match_separate_ones() {
        for seed in 0..100 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (size, edges) = random_edges(&mut rng, 300);
            let (forward, transpose) =
                (pattern_of(size, &edges), pattern_of(size, &reversed(&edges)));
            let sources: Vec<Vec<u32>> =
                (0..rng.usize(..=64)).map(|_| vec![rng.u32(..=size), rng.u32(..=size)]).collect();
            let sources: Vec<&[u32]> = sources.iter().map(Vec::as_slice).collect();
            let max_hops = rng.usize(..7);
            let words = reach_each(&forward, size, &sources, max_hops, &Unlimited).unwrap();
            for (k, own) in sources.iter().enumerate() {
                let mut expected = reach(&forward, &transpose, own, max_hops, &Unlimited).unwrap();
                expected.sort_unstable();
                let found = (0..size).filter(|&id| words[id as usize] >> k & 1 == 1);
                assert_eq!(Vec::from_iter(found), expected, "seed {seed}");
            }
        }
    }

    #[test]
    fn a_long_search_can_be_stopped() {
        let edges: Vec<_> = (0..5000).map(|id| (id, id + 1)).collect();
        let (forward, transpose) = (pattern_of(5001, &edges), pattern_of(5001, &reversed(&edges)));
        let outcome = reach(&forward, &transpose, &[0], usize::MAX, &Allowance::work(3000));
        assert_eq!(outcome.err(), Some(Stopped));
    }
}
