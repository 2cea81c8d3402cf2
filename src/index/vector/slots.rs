//! The slot of each entity, so that a mask costs in proportion to itself and not to the index.

use std::sync::Arc;

use kernels::blocks::{ARC_HEADER_BYTES, Radix};

/// A write copies one block, and an entity without neighbours has one to itself.
const BLOCK_IDS: u32 = 128;
const ABSENT: u32 = u32::MAX;

type Block = [u32; BLOCK_IDS as usize];

#[derive(Clone, Default)]
pub struct SlotsById {
    blocks: Radix<Arc<Block>>,
}

impl SlotsById {
    pub fn insert(&mut self, id: u32, slot: u32) {
        let vacant = || Arc::new([ABSENT; BLOCK_IDS as usize]);
        let block = self.blocks.get_or_insert_with(id / BLOCK_IDS, vacant);
        Arc::make_mut(block)[position(id)] = slot;
    }

    /// Gives the slot that the entity had.
    pub fn remove(&mut self, id: u32) -> Option<u32> {
        let slot = self.blocks.get(id / BLOCK_IDS)?[position(id)];
        if slot == ABSENT {
            return None;
        }
        let block = Arc::make_mut(self.blocks.get_mut(id / BLOCK_IDS)?);
        block[position(id)] = ABSENT;
        if block.iter().all(|&other| other == ABSENT) {
            self.blocks.remove(id / BLOCK_IDS);
        }
        Some(slot)
    }

    /// Visits the slot of each of the ids that has one. It is fastest if they ascend.
    pub fn for_each_of(&self, ids: &[u32], mut visit: impl FnMut(u32)) {
        for neighbours in ids.chunk_by(|a, b| a / BLOCK_IDS == b / BLOCK_IDS) {
            let Some(block) = self.blocks.get(neighbours[0] / BLOCK_IDS) else { continue };
            let slots = neighbours.iter().map(|&id| block[position(id)]);
            slots.filter(|&slot| slot != ABSENT).for_each(&mut visit);
        }
    }

    pub fn memory_usage(&self) -> usize {
        self.blocks.heap_bytes(|_| ARC_HEADER_BYTES + size_of::<Block>())
    }
}

fn position(id: u32) -> usize {
    (id % BLOCK_IDS) as usize
}
