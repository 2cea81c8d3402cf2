//! A hierarchical navigable small world graph over slots, and the search through it.
//!
//! Invariants: a slot is in the graph exactly when it has a code; a link on a layer leads to a
//! slot of that layer, though perhaps one that has left; `entry` is the first of the highest slots.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use kernels::simd::{prefetch, prefetch_all};

use super::layers::Layers;
use super::space::{Probe, Space};
use crate::budget::{Budget, Interrupted};
use crate::index::VectorOptions;

/// More than one candidate on the way down makes ending in the wrong cluster rare.
const DESCENT_BREADTH: usize = 4;
/// How many codes ahead of the one being measured to fetch.
const LOOKAHEAD: usize = 12;
/// That fetches only this much of each. The rest of a longer one is fetched just before its turn.
const LONG_CODE_BYTES: usize = 512;

#[derive(Clone)]
pub struct Hnsw {
    pub space: Space,
    pub layers: Layers,
    pub entry: Option<u32>,
    /// No slot from here on has a vector.
    pub bound: u32,
}

/// A slot and its distance from something, ordered by distance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Candidate(u64);

impl Candidate {
    #[inline]
    pub fn new(distance: f32, slot: u32) -> Self {
        Self(u64::from(distance.to_bits()) << 32 | u64::from(slot))
    }

    pub fn slot(self) -> u32 {
        self.0 as u32
    }

    pub fn distance(self) -> f32 {
        f32::from_bits((self.0 >> 32) as u32)
    }
}

/// How long a search of one layer goes on.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The number of candidates to keep.
    pub breadth: usize,
    /// The number of nearest candidates that matter most.
    leaders: usize,
    /// It ends when so many steps in a row have not changed the leaders.
    patience: usize,
    /// How many candidates each step follows. A step waits for memory several times in a row, and
    /// takes hardly longer for a few than for one.
    stride: usize,
}

impl Effort {
    /// Follows the links of every candidate that it keeps.
    pub fn full(breadth: usize) -> Self {
        Self { breadth, leaders: 0, patience: usize::MAX, stride: 1 }
    }

    /// About the recall of [`Self::full`], with the work put where it is needed: a search whose
    /// nearest candidates soon stop changing ends early, and a hard one goes half as far again.
    pub fn for_query(breadth: usize, wanted: usize) -> Self {
        const MIN_IDLE_CANDIDATES: usize = 16;
        // Candidates that are followed out of turn may prove needless, so they must be few.
        let stride = (breadth / 32).clamp(1, 8);
        Self {
            breadth: breadth + breadth / 2,
            leaders: wanted.max(breadth * 5 / 16),
            patience: (breadth * 3 / 16).max(MIN_IDLE_CANDIDATES).div_ceil(stride),
            stride,
        }
    }

    /// Only the nearest few candidates have to be right to make good links. The rest give them
    /// other directions, for which any that were met on the way will do.
    pub fn for_linking(breadth: usize, m: usize) -> Self {
        const BREADTH_PER_STEP: usize = 12;
        const MIN_PATIENCE: usize = 16;
        let patience = (breadth / BREADTH_PER_STEP).max(m).max(MIN_PATIENCE);
        Self { leaders: patience, patience, ..Self::full(breadth.max(m)) }
    }
}

impl Hnsw {
    pub fn new(options: &VectorOptions) -> Self {
        Self { space: Space::new(options), layers: Layers::new(options.m), entry: None, bound: 0 }
    }

    /// For each layer from 0 to `top`, slots near the probe, nearest first.
    pub fn search(
        &self,
        probe: Probe,
        effort: Effort,
        top: usize,
        budget: &Budget,
    ) -> Result<Vec<Vec<Candidate>>, Interrupted> {
        let mut by_layer = vec![Vec::new(); top + 1];
        let mut nearest = Vec::from_iter(self.entry.and_then(|slot| self.measure(probe, slot)));
        for layer in (0..=self.entry.map_or(0, |slot| self.layers.height(slot))).rev() {
            // The upper layers have few slots, and their links are what joins clusters.
            let effort = match layer {
                0 => effort,
                _ if layer > top => Effort::full(DESCENT_BREADTH),
                _ => Effort::full(effort.breadth),
            };
            nearest = self.search_layer(probe, nearest, layer, effort, budget)?;
            if layer <= top {
                by_layer[layer].clone_from(&nearest);
            }
        }
        Ok(by_layer)
    }

    /// A slot of layer 1 that is near the probe.
    pub fn landmark(&self, probe: Probe, budget: &Budget) -> Result<Option<u32>, Interrupted> {
        let mut nearest = Vec::from_iter(self.entry.and_then(|slot| self.measure(probe, slot)));
        for layer in (1..=self.entry.map_or(0, |slot| self.layers.height(slot))).rev() {
            let effort = Effort::full(DESCENT_BREADTH);
            nearest = self.search_layer(probe, nearest, layer, effort, budget)?;
        }
        Ok(nearest.first().map(|candidate| candidate.slot()))
    }

    /// `None` if the slot is not in the graph.
    #[inline]
    pub fn measure(&self, probe: Probe, slot: u32) -> Option<Candidate> {
        Some(Candidate::new(self.space.distance(probe, slot, self.space.code(slot)?), slot))
    }

    /// Replaces `measured` with those slots of `fresh` that are in the graph. Measuring apart from
    /// choosing lets distances overlap, with no branch to mispredict.
    #[inline]
    pub fn measure_each(
        &self,
        probe: Probe,
        fresh: &[(u32, &[u8])],
        measured: &mut Vec<Candidate>,
    ) {
        measured.clear();
        fresh.iter().take(LOOKAHEAD).for_each(|(_, code)| prefetch(code));
        for (position, &(slot, code)) in fresh.iter().enumerate() {
            fresh.get(position + LOOKAHEAD).inspect(|(_, code)| prefetch(code));
            if code.len() > LONG_CODE_BYTES {
                fresh.get(position + 2).inspect(|(_, code)| prefetch_all(code));
            }
            if Space::is_set(code) {
                measured.push(Candidate::new(self.space.distance(probe, slot, code), slot));
            }
        }
    }

    pub fn elect_entry(&mut self) {
        let slots = (0..self.bound).map(|slot| (self.layers.height(slot), slot));
        let mut best = None;
        for (height, slot) in slots {
            if best.is_none_or(|(highest, _)| height > highest) && self.space.code(slot).is_some() {
                best = Some((height, slot));
            }
        }
        self.entry = best.map(|(_, slot)| slot);
    }

    /// Lowers the bound past the slots at the end that have no vector, and frees their pages.
    pub fn trim(&mut self) {
        let last = (0..self.bound).rfind(|&slot| self.space.vector(slot).is_some());
        self.bound = last.map_or(0, |slot| slot + 1);
        self.space.truncate(self.bound);
        self.layers.truncate(self.bound);
    }

    fn search_layer(
        &self,
        probe: Probe,
        mut starts: Vec<Candidate>,
        layer: usize,
        effort: Effort,
        budget: &Budget,
    ) -> Result<Vec<Candidate>, Interrupted> {
        let Effort { breadth, stride, .. } = effort;
        let mut visited = Visited::new(self.bound as usize, breadth);
        starts.truncate(breadth);
        let mut unseen = Vec::with_capacity(self.layers.capacity(layer));
        starts.retain(|start| !visited.insert_all(&[start.slot()], &mut unseen).is_empty());
        let mut frontier: BinaryHeap<_> = starts.iter().copied().map(Reverse).collect();
        let mut leaders: BinaryHeap<_> = starts.iter().copied().take(effort.leaders).collect();
        let mut idle_steps = 0;
        let mut best = BinaryHeap::from(starts);
        let mut fresh = Vec::with_capacity(stride * self.layers.capacity(layer));
        let mut measured = Vec::with_capacity(fresh.capacity());
        let mut followed = Vec::with_capacity(stride);
        while idle_steps < effort.patience {
            followed.clear();
            while followed.len() < stride
                && let Some(&Reverse(next)) = frontier.peek()
                && best.peek().is_none_or(|&worst| next <= worst)
            {
                frontier.pop();
                prefetch(self.layers.row(layer, next.slot()).unwrap_or_default());
                followed.push(next.slot());
            }
            if followed.is_empty() {
                break;
            }
            idle_steps += 1;
            if let Some(Reverse(next)) = frontier.peek() {
                prefetch(self.layers.row(layer, next.slot()).unwrap_or_default());
            }
            for &current in &followed {
                let slots = visited.insert_all(self.layers.links(layer, current), &mut unseen);
                fresh.extend(
                    slots.iter().filter_map(|&slot| Some((slot, self.space.code_row(slot)?))),
                );
            }
            budget.spend(1 + self.space.work(fresh.len()))?;
            self.measure_each(probe, &fresh, &mut measured);
            fresh.clear();
            for &candidate in &measured {
                if !offer(&mut best, breadth, candidate) {
                    continue;
                }
                if offer(&mut leaders, effort.leaders, candidate) {
                    idle_steps = 0;
                }
                frontier.push(Reverse(candidate));
            }
        }
        let mut best = best.into_vec();
        best.sort_unstable();
        Ok(best)
    }
}

/// Keeps the candidate if it is among the `most` nearest, and says whether it is.
#[inline]
pub fn offer(nearest: &mut BinaryHeap<Candidate>, most: usize, candidate: Candidate) -> bool {
    if nearest.len() < most {
        nearest.push(candidate);
    } else if let Some(mut worst) = nearest.peek_mut().filter(|worst| candidate < **worst) {
        *worst = candidate;
    } else {
        return false;
    }
    true
}

/// The slots that a search has seen: bits, unless clearing them would cost more than the search.
enum Visited {
    Bits(Vec<u64>),
    Hashed(hashbrown::HashSet<u32>),
}

impl Visited {
    fn new(bound: usize, breadth: usize) -> Self {
        const BITS_PER_CANDIDATE: usize = if cfg!(test) { 16 } else { 1 << 15 };
        if bound <= breadth.saturating_mul(BITS_PER_CANDIDATE) {
            Self::Bits(vec![0; bound.div_ceil(64)])
        } else {
            Self::Hashed(hashbrown::HashSet::with_capacity(32 * breadth))
        }
    }

    /// Gives those of `slots` that are new, in `buffer`.
    #[inline]
    fn insert_all<'a>(&mut self, slots: &[u32], buffer: &'a mut Vec<u32>) -> &'a [u32] {
        buffer.clear();
        buffer.extend_from_slice(slots);
        match self {
            Self::Bits(words) => {
                // Whether a slot is new is a coin toss, so nothing here branches on it.
                let (buffer, mut kept) = (&mut buffer[..], 0);
                for &slot in slots {
                    let Some(word) = words.get_mut(slot as usize / 64) else { continue };
                    let bit = 1 << (slot % 64);
                    buffer[kept] = slot;
                    kept += usize::from(std::mem::replace(word, *word | bit) & bit == 0);
                }
                &buffer[..kept]
            }
            Self::Hashed(seen) => {
                buffer.retain(|&slot| seen.insert(slot));
                buffer
            }
        }
    }
}
