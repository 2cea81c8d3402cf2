//! A hash table keyed by id, for when an array over all ids would cost more than the work.

/// No row or column has this index.
const VACANT: u32 = u32::MAX;
const MIN_SLOTS: usize = 32;

/// Open addressing, at most half full.
#[derive(Clone, Debug, Default)]
pub(crate) struct IdMap<V> {
    slots: Vec<(u32, V)>,
    /// The occupied slots, so that emptying the table costs what it holds.
    used: Vec<u32>,
}

impl<V: Copy + Default> IdMap<V> {
    pub(crate) fn len(&self) -> usize {
        self.used.len()
    }

    #[inline]
    pub(crate) fn get(&self, id: u32) -> Option<V> {
        if self.used.is_empty() || id == VACANT {
            return None;
        }
        let (found, value) = self.slots[self.slot_of(id)];
        (found == id).then_some(value)
    }

    /// The value for `id`, and whether it has just been made, as the default.
    #[inline]
    pub(crate) fn entry(&mut self, id: u32) -> (&mut V, bool) {
        debug_assert_ne!(id, VACANT);
        if self.used.len() * 2 >= self.slots.len() {
            self.grow();
        }
        let slot = self.slot_of(id);
        let is_new = self.slots[slot].0 == VACANT;
        if is_new {
            self.slots[slot] = (id, V::default());
            self.used.push(slot as u32);
        }
        (&mut self.slots[slot].1, is_new)
    }

    /// Empties the table, in order of insertion.
    pub(crate) fn drain(&mut self, mut visit: impl FnMut(u32, V)) {
        for slot in self.used.drain(..) {
            let (id, value) = &mut self.slots[slot as usize];
            visit(std::mem::replace(id, VACANT), *value);
        }
    }

    /// Empties the table, by ascending id.
    pub(crate) fn drain_sorted(&mut self, visit: impl FnMut(u32, V)) {
        self.used.sort_unstable_by_key(|&slot| self.slots[slot as usize].0);
        self.drain(visit);
    }

    #[inline]
    fn slot_of(&self, id: u32) -> usize {
        let hash = u64::from(id).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut slot = (hash >> (64 - self.slots.len().trailing_zeros())) as usize;
        while self.slots[slot].0 != id && self.slots[slot].0 != VACANT {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }

    #[cold]
    fn grow(&mut self) {
        let slots = vec![(VACANT, V::default()); (self.slots.len() * 4).max(MIN_SLOTS)];
        let old = std::mem::replace(&mut self.slots, slots);
        for position in 0..self.used.len() {
            let entry = old[self.used[position] as usize];
            let slot = self.slot_of(entry.0);
            self.slots[slot] = entry;
            self.used[position] = slot as u32;
        }
    }
}
