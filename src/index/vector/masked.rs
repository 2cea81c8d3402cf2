//! The nearest vectors among those of some entities.
//!
//! A small mask is scanned. Under a large one the graph is searched: through every slot, since the
//! links between those of the mask alone would not connect them, while only the mask's are kept.
//! That search sees all that is nearer than its results, which is much if the mask lies far from
//! the query. So it gives up once it has cost as much as the scan.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bitvec::vec::BitVec;
use kernels::simd::prefetch;

use super::FixedIndex;
use super::hnsw::{Candidate, offer};
use super::space::Probe;
use crate::budget::{Budget, Interrupted};

/// A search measures about this many slots for each one that it follows.
const MEASURED_PER_FOLLOWED: usize = if cfg!(test) { 1 } else { 10 };
/// How many codes ahead a scan fetches.
const LOOKAHEAD: usize = 4;

impl FixedIndex {
    pub(super) fn nearest_among(
        &self,
        ids: &[u32],
        query: &[f32],
        count: usize,
        budget: &Budget,
    ) -> Result<Vec<(u32, f64)>, Interrupted> {
        budget.spend((ids.len() + self.members.len()) / 8)?;
        let entities = bits(ids, ids.last().map_or(0, |&last| last as usize + 1));
        let is_wanted = |id: u32| entities.get(id as usize).is_some_and(|bit| *bit);
        let wanted = self.members.iter().filter(|&(_, id)| is_wanted(id));
        let mut slots: Vec<u32> = wanted.map(|(&slot, _)| slot as u32).collect();
        slots.dedup();
        // Codes can misplace near ties, so more are measured exactly than are asked for.
        let measured = count.saturating_mul(2).saturating_add(8);
        if slots.len() <= measured || !self.has_distances(query) {
            return self.best_of(slots.into_iter(), is_wanted, query, count, budget);
        }
        let (waiting, linked): (Vec<u32>, Vec<u32>) =
            slots.into_iter().partition(|&slot| self.waiting.contains(slot));
        let code = self.graph.space.encode(query);
        let probe = Probe::new(query, &code);
        let share = linked.len() as f64 / self.by_content.len() as f64;
        let breadth = measured.max((1.5 * f64::from(self.options.ef_runtime) * share) as usize);
        let mut found = None;
        if (breadth * MEASURED_PER_FOLLOWED) as f64 / share < linked.len() as f64 {
            found = self.search_among(&linked, probe, breadth, budget)?;
        }
        let found = match found {
            Some(found) => found,
            None => self.scan(&linked, probe, measured, budget)?,
        };
        let nearest = found.into_sorted_vec().into_iter().take(measured).map(Candidate::slot);
        self.best_of(nearest.chain(waiting), is_wanted, query, count, budget)
    }

    fn scan(
        &self,
        slots: &[u32],
        probe: Probe,
        most: usize,
        budget: &Budget,
    ) -> Result<BinaryHeap<Candidate>, Interrupted> {
        let (space, mut best) = (&self.graph.space, BinaryHeap::new());
        for (position, &slot) in slots.iter().enumerate() {
            budget.spend(space.work(1))?;
            if let Some(code) = slots.get(position + LOOKAHEAD).and_then(|&it| space.code_row(it)) {
                prefetch(code);
            }
            if let Some(candidate) = self.graph.measure(probe, slot) {
                offer(&mut best, most, candidate);
            }
        }
        Ok(best)
    }

    /// `None` if it gave up.
    fn search_among(
        &self,
        slots: &[u32],
        probe: Probe,
        breadth: usize,
        budget: &Budget,
    ) -> Result<Option<BinaryHeap<Candidate>>, Interrupted> {
        let graph = &self.graph;
        let mask = bits(slots, graph.bound as usize);
        let mut fresh = Vec::from_iter(graph.landmark(probe, budget)?);
        let mut seen = bits(&fresh, graph.bound as usize);
        let (mut frontier, mut best) = (BinaryHeap::new(), BinaryHeap::new());
        let is_promising = |candidate: Candidate, best: &BinaryHeap<Candidate>| {
            best.len() < breadth || best.peek().is_some_and(|&worst| candidate <= worst)
        };
        let mut cost = 0;
        while cost < slots.len() {
            cost += fresh.len();
            budget.spend(1 + graph.space.work(fresh.len()))?;
            fresh.iter().filter_map(|&slot| graph.space.code_row(slot)).for_each(prefetch);
            for candidate in fresh.drain(..).filter_map(|slot| graph.measure(probe, slot)) {
                if is_promising(candidate, &best) {
                    frontier.push(Reverse(candidate));
                    if mask[candidate.slot() as usize] {
                        offer(&mut best, breadth, candidate);
                    }
                }
            }
            let next = frontier.pop().filter(|&Reverse(next)| is_promising(next, &best));
            let Some(Reverse(next)) = next else {
                return Ok((best.len() == breadth).then_some(best));
            };
            for &slot in graph.layers.links(0, next.slot()) {
                if slot < graph.bound && !seen.replace(slot as usize, true) {
                    fresh.push(slot);
                }
            }
        }
        Ok(None)
    }
}

fn bits(members: &[u32], bound: usize) -> BitVec {
    let mut bits = BitVec::repeat(false, bound);
    members.iter().for_each(|&member| bits.set(member as usize, true));
    bits
}
