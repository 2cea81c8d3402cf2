//! A hierarchical navigable small world graph over slots, and the search through it.
//!
//! Invariants: a slot is in the graph exactly when it has a code; a link on a layer leads to a
//! slot of that layer, though perhaps one that has left; `entry` is the first of the highest slots.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use kernels::simd::prefetch;

use super::layers::Layers;
use super::space::{Probe, Space};
use crate::budget::{Budget, Interrupted};
use crate::index::VectorOptions;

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

impl Hnsw {
    pub fn new(options: &VectorOptions) -> Self {
        Self { space: Space::new(options), layers: Layers::new(options.m), entry: None, bound: 0 }
    }

    /// For each layer from 0 to `top`, up to `breadth` slots near the probe, nearest first.
    pub fn search(
        &self,
        probe: Probe,
        breadth: usize,
        top: usize,
        budget: &Budget,
    ) -> Result<Vec<Vec<Candidate>>, Interrupted> {
        /// More than one candidate on the way down makes ending in the wrong cluster rare.
        const DESCENT_BREADTH: usize = 4;
        let mut by_layer = vec![Vec::new(); top + 1];
        let mut nearest = Vec::from_iter(self.entry.and_then(|slot| self.measure(probe, slot)));
        for layer in (0..=self.entry.map_or(0, |slot| self.layers.height(slot))).rev() {
            let breadth = if layer > top { DESCENT_BREADTH } else { breadth };
            nearest = self.search_layer(probe, nearest, layer, breadth, budget)?;
            if layer <= top {
                by_layer[layer].clone_from(&nearest);
            }
        }
        Ok(by_layer)
    }

    /// `None` if the slot is not in the graph.
    #[inline]
    pub fn measure(&self, probe: Probe, slot: u32) -> Option<Candidate> {
        Some(Candidate::new(self.space.distance(probe, slot, self.space.code(slot)?), slot))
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
        breadth: usize,
        budget: &Budget,
    ) -> Result<Vec<Candidate>, Interrupted> {
        let mut visited = Visited::new(self.bound as usize, breadth);
        starts.truncate(breadth);
        starts.retain(|start| visited.insert(start.slot()));
        let mut frontier: BinaryHeap<_> = starts.iter().copied().map(Reverse).collect();
        let mut best = BinaryHeap::from(starts);
        let mut fresh = Vec::with_capacity(self.layers.capacity(layer));
        while let Some(Reverse(current)) = frontier.pop() {
            if best.peek().is_some_and(|&worst| current > worst) {
                break;
            }
            for &slot in self.layers.links(layer, current.slot()) {
                if visited.insert(slot)
                    && let Some(code) = self.space.code_row(slot)
                {
                    prefetch(code);
                    fresh.push((slot, code));
                }
            }
            budget.spend(1 + self.space.work(fresh.len()))?;
            for (slot, code) in fresh.drain(..).filter(|(_, code)| Space::is_set(code)) {
                let candidate = Candidate::new(self.space.distance(probe, slot, code), slot);
                if best.len() < breadth {
                    best.push(candidate);
                } else if let Some(mut worst) = best.peek_mut().filter(|worst| candidate < **worst)
                {
                    *worst = candidate;
                } else {
                    continue;
                }
                frontier.push(Reverse(candidate));
                prefetch(self.layers.row(layer, slot).unwrap_or_default());
            }
        }
        let mut best = best.into_vec();
        best.sort_unstable();
        Ok(best)
    }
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

    /// Whether the slot is new.
    #[inline]
    fn insert(&mut self, slot: u32) -> bool {
        match self {
            Self::Bits(words) => words.get_mut(slot as usize / 64).is_some_and(|word| {
                let bit = 1 << (slot % 64);
                std::mem::replace(word, *word | bit) & bit == 0
            }),
            Self::Hashed(slots) => slots.insert(slot),
        }
    }
}
