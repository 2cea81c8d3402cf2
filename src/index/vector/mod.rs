//! The vector index: approximate nearest neighbours by HNSW.
//!
//! Each distinct vector has a slot, shared by the entities that hold it: copies would otherwise
//! link only to one another and trap a search. An update only notes what has changed, and
//! `FixedIndex::link_vectors` does the linking later, in batches and under a budget.
//!
//! A slot below the graph's bound is in one of four states: free, waiting (it has members and is
//! not linked yet, so searches scan it), linked, or retired (linked, with no members left).

mod arrange;
mod dimensions;
mod distance;
mod exact;
mod hnsw;
mod layers;
mod link;
mod masked;
mod pages;
mod saved;
mod simd;
mod slots;
mod space;
#[cfg(test)]
mod tests;

use std::hash::{BuildHasher, Hasher};
use std::sync::{Arc, LazyLock};

use kernels::blocks::Bitmap;

pub use self::dimensions::VectorIndex;
use self::hnsw::{Effort, Hnsw};
use self::slots::SlotsById;
use self::space::Probe;
use super::tree::Tree;
use super::{Similarity, VectorOptions};
use crate::budget::{Budget, Interrupted};
use crate::value::Value;

/// Two estimates from codes may each be off by 2%.
const NEAR_TIE: f32 = 1.04;

/// The vectors of one dimension.
#[derive(Clone)]
struct FixedIndex {
    options: VectorOptions,
    graph: Hnsw,
    /// Each slot with the ids of its entities.
    members: Tree<Vec<u64>>,
    /// The same pairs, by id.
    slots: SlotsById,
    /// The hash of each vector with its slot.
    by_content: Tree<Vec<u64>>,
    free: Bitmap,
    waiting: Bitmap,
    retired: Bitmap,
}

impl FixedIndex {
    /// The `count` nearest entities with their distances, nearest first.
    fn nearest(
        &self,
        query: &[f32],
        count: usize,
        budget: &Budget,
    ) -> Result<Vec<(u32, f64)>, Interrupted> {
        /// With this few vectors for each candidate, a scan is as fast, and exact.
        const SCAN_RATIO: usize = if cfg!(test) { 2 } else { 12 };
        let count = count.min(self.entity_count());
        // Codes can misplace near ties, so more are measured exactly than are asked for.
        let measured = count + count / 2 + 8;
        let breadth = count.max(self.options.ef_runtime as usize) + self.retired.len();
        if breadth * SCAN_RATIO < self.by_content.len() && self.has_distances(query) {
            let code = self.graph.space.encode(query);
            let effort = Effort::for_query(breadth, count + self.retired.len());
            let found = self.graph.search(Probe::new(query, &code), effort, 0, budget)?;
            let found = found[0].iter().filter(|it| !self.retired.contains(it.slot()));
            let last = found.clone().nth(count.saturating_sub(1));
            let tie = last.map_or(f32::INFINITY, |last| last.distance() * NEAR_TIE);
            let slots =
                found.take(measured).take_while(|it| it.distance() <= tie).map(|it| it.slot());
            let nearest =
                self.measure_all(slots.chain(self.waiting.iter()), query, count, budget)?;
            let hits = self.members_of(nearest, |_| true, count, budget)?;
            if hits.len() == count {
                return Ok(hits);
            }
        }
        let is_held = |&slot: &u32| !self.retired.contains(slot) && !self.free.contains(slot);
        let slots = Vec::from_iter((0..self.graph.bound).filter(is_held));
        self.members_of(self.scan(&slots, query, count, budget)?, |_| true, count, budget)
    }

    /// How many vectors [`Self::link_vectors`] has to link or unlink.
    fn backlog(&self) -> usize {
        self.waiting.len() + self.retired.len()
    }

    fn entity_count(&self) -> usize {
        self.members.len()
    }

    fn memory_usage(&self) -> usize {
        let graph = self.graph.space.memory_usage() + self.graph.layers.memory_usage();
        let members = self.members.memory_usage() + self.slots.memory_usage();
        graph + members + self.by_content.memory_usage()
    }

    /// Gives the entity this value in place of any that it has.
    fn set(&mut self, id: u32, new: &Value) {
        if let Some(slot) = self.slots.remove(id)
            && self.members.remove(&slot.into(), id)
            && self.members.ranks(|other| other.cmp(&slot.into())).is_empty()
        {
            if self.waiting.remove(slot) {
                self.vacate(slot);
            } else {
                self.retired.insert(slot);
            }
        }
        if let Value::Vector(new) = new
            && new.len() == self.options.dimension as usize
            && self.has_distances(new)
        {
            self.insert(id, new);
        }
    }

    /// Brings the graph up to date. What it has done when it is interrupted is kept.
    fn link_vectors(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        let staying = self.by_content.len() - self.backlog();
        if self.retired.len() > 2 * staying {
            budget.spend(self.graph.space.work(self.entity_count()))?;
            *self = self.unlinked();
        }
        for slot in self.retired.clone().iter() {
            self.graph.unlink(slot, budget)?;
            self.retired.remove(slot);
            self.vacate(slot);
        }
        self.compact(budget)?;
        let effort =
            Effort::for_linking(self.options.ef_construction as usize, self.options.m as usize);
        while !self.waiting.is_empty() {
            for batch in self.next_round(budget)?.chunks(link::BATCH) {
                self.graph.link(batch, effort, budget)?;
                for &slot in batch {
                    self.waiting.remove(slot);
                }
            }
        }
        Ok(())
    }

    fn new(options: VectorOptions) -> Self {
        Self {
            options,
            graph: Hnsw::new(&options),
            members: Tree::default(),
            slots: SlotsById::default(),
            by_content: Tree::default(),
            free: Bitmap::default(),
            waiting: Bitmap::default(),
            retired: Bitmap::default(),
        }
    }

    /// The same entries, all waiting.
    fn unlinked(&self) -> Self {
        let mut index = Self::new(self.options);
        for (slot, id) in self.members.iter() {
            self.graph.space.vector(*slot as u32).inspect(|vector| index.insert(id, vector));
        }
        index
    }

    /// Moves the last vectors into free slots until the index is dense enough. Each removal causes
    /// at most three moves, so memory comes back without any one write rebuilding the graph.
    fn compact(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        loop {
            let bound = self.graph.bound;
            self.graph.trim();
            for slot in self.graph.bound..bound {
                self.free.remove(slot);
            }
            if self.graph.bound <= self.most_slots() {
                return Ok(());
            }
            let last = self.graph.bound - 1;
            if !self.waiting.remove(last) {
                self.graph.unlink(last, budget)?;
            }
            let ids = self.take_members(last);
            let Some(vector) = self.vacate(last) else { return Ok(()) };
            for id in ids {
                self.insert(id, &vector);
            }
        }
    }

    /// The highest bound that a fully linked index may have.
    fn most_slots(&self) -> u32 {
        let vectors = self.by_content.len() - self.retired.len();
        (vectors as u32).saturating_mul(3).saturating_add(64)
    }

    /// Whether distances to the vector are defined.
    fn has_distances(&self, vector: &[f32]) -> bool {
        let is_finite = vector.iter().fold(true, |finite, x| finite & x.is_finite());
        is_finite
            && (self.options.similarity != Similarity::Cosine || vector.iter().any(|&x| x != 0.0))
    }

    fn insert(&mut self, id: u32, vector: &Arc<[f32]>) {
        let slot = self.slot_of(vector).unwrap_or_else(|| {
            let slot = self.free.iter().next().unwrap_or(self.graph.bound);
            self.free.remove(slot);
            self.graph.bound = self.graph.bound.max(slot + 1);
            self.occupy(slot, vector);
            self.waiting.insert(slot);
            slot
        });
        self.retired.remove(slot);
        self.add_member(slot, id);
    }

    fn add_member(&mut self, slot: u32, id: u32) {
        self.members.insert(&slot.into(), id);
        self.slots.insert(id, slot);
    }

    fn occupy(&mut self, slot: u32, vector: &Arc<[f32]>) {
        self.by_content.insert(&content_hash(vector), slot);
        self.graph.space.replace_vector(slot, Some(vector.clone()));
    }

    fn vacate(&mut self, slot: u32) -> Option<Arc<[f32]>> {
        let vector = self.graph.space.replace_vector(slot, None)?;
        self.by_content.remove(&content_hash(&vector), slot);
        self.free.insert(slot);
        Some(vector)
    }

    /// The caller must give each of them another slot.
    fn take_members(&mut self, slot: u32) -> Vec<u32> {
        let mut ids = Vec::new();
        self.members.append_ids_of(&slot.into(), &mut ids);
        for &id in &ids {
            self.members.remove(&slot.into(), id);
        }
        ids
    }

    fn slot_of(&self, vector: &[f32]) -> Option<u32> {
        let mut slots = Vec::new();
        self.by_content.append_ids_of(&content_hash(vector), &mut slots);
        slots
            .into_iter()
            .find(|&slot| self.graph.space.vector(slot).is_some_and(|it| **it == *vector))
    }
}

/// Equal vectors have equal hashes: adding zero makes the two zeros one.
fn content_hash(vector: &[f32]) -> u64 {
    static SEED: LazyLock<foldhash::quality::RandomState> = LazyLock::new(Default::default);
    let mut hasher = SEED.build_hasher();
    let mut bytes = [[0; 4]; 128];
    for block in vector.chunks(bytes.len()) {
        bytes.iter_mut().zip(block).for_each(|(bytes, x)| *bytes = (x + 0.0).to_ne_bytes());
        hasher.write(bytes[..block.len()].as_flattened());
    }
    hasher.finish()
}
