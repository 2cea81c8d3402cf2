//! The ids in use for one kind of entity.
//!
//! A new entity takes the lowest free id. That depends on nothing but the set of live ids, so a
//! replica or a reloaded graph goes on exactly as the original would, with no free list to save.

use kernels::blocks::Bitmap;

const BLOCK: u32 = Bitmap::BLOCK_IDS;

#[derive(Clone, Debug, Default)]
pub(super) struct IdSpace {
    live: Bitmap,
    /// The blocks of `live` that have no free id, which a search for one skips.
    full_blocks: Bitmap,
    /// Above every live id. Only `trim` lowers it.
    bound: u32,
    /// How many times ids have been removed since the graph was loaded.
    removals: u64,
}

impl IdSpace {
    #[inline]
    pub fn live(&self) -> &Bitmap {
        &self.live
    }

    #[inline]
    pub fn bound(&self) -> u32 {
        self.bound
    }

    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        id < self.bound && (self.is_gapless() || self.live.contains(id))
    }

    /// The lowest id from `from` on that is not live.
    #[inline]
    pub fn first_free(&self, mut from: u32) -> u32 {
        if from >= self.bound || self.is_gapless() {
            return from.max(self.bound);
        }
        loop {
            from = from.max(self.full_blocks.first_absent(from / BLOCK) * BLOCK);
            match self.live.first_absent_in_block(from) {
                Some(id) => return id,
                None => from = (from / BLOCK + 1) * BLOCK,
            }
        }
    }

    /// Returns how many of the ids were free.
    pub fn insert(&mut self, ids: &[u32]) -> usize {
        self.bound = ids.iter().fold(self.bound, |bound, id| bound.max(id + 1));
        let added = self.live.insert_all(ids);
        for block in ids.chunk_by(|a, b| a / BLOCK == b / BLOCK) {
            if self.live.is_block_full(block[0]) {
                self.full_blocks.insert(block[0] / BLOCK);
            }
        }
        added
    }

    pub fn remove(&mut self, ids: &[u32]) {
        self.removals += u64::from(!ids.is_empty());
        self.live.remove_all(ids);
        for block in ids.chunk_by(|a, b| a / BLOCK == b / BLOCK) {
            self.full_blocks.remove(block[0] / BLOCK);
        }
    }

    pub fn removals(&self) -> u64 {
        self.removals
    }

    pub fn raise_bound(&mut self, bound: u32) {
        self.bound = self.bound.max(bound);
    }

    pub fn trim(&mut self) {
        self.bound = self.live.bound();
    }

    pub fn heap_bytes(&self) -> usize {
        self.live.heap_bytes() + self.full_blocks.heap_bytes()
    }

    #[inline]
    fn is_gapless(&self) -> bool {
        self.live.len() == self.bound as usize
    }
}
