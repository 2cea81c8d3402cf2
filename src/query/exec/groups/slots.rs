//! A hash table of positions, with linear probing. Unlike a general one, it lets its slots be
//! fetched ahead, which halves the time once it has outgrown the cache.

use kernels::simd::prefetch;

use crate::query::exec::column::NO_ID;

/// The slots of this many keys are fetched together.
pub const STRETCH: usize = 64;
/// So small a table stays in the cache.
const CACHED_SLOTS: usize = 1 << 14;

/// A hash and a position.
type Slot = (u32, u32);
const VACANT: Slot = (0, NO_ID);

/// At most half full.
#[derive(Default)]
pub struct Slots {
    slots: Vec<Slot>,
    len: usize,
}

impl Slots {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn clear(&mut self) {
        self.slots.fill(VACANT);
        self.len = 0;
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn is_cached(&self) -> bool {
        self.slots.len() <= CACHED_SLOTS
    }

    #[inline]
    pub fn prefetch(&self, hash: u32) {
        if !self.is_cached() {
            prefetch(std::slice::from_ref(&self.slots[self.home(hash)]));
        }
    }

    /// The position that has this hash and passes the test, or [`NO_ID`].
    #[inline]
    pub fn find(&self, hash: u32, is_it: impl Fn(u32) -> bool) -> u32 {
        if self.slots.is_empty() { NO_ID } else { self.slots[self.probe(hash, is_it)].1 }
    }

    /// As `find`, but enters and gives `new` if there is none. There must be room.
    #[inline]
    pub fn find_or_insert(&mut self, hash: u32, is_it: impl Fn(u32) -> bool, new: u32) -> u32 {
        let at = self.probe(hash, is_it);
        if self.slots[at].1 == NO_ID {
            self.slots[at] = (hash, new);
            self.len += 1;
        }
        self.slots[at].1
    }

    #[inline]
    pub fn make_room(&mut self, more: usize) {
        if 2 * (self.len + more) > self.slots.len() {
            self.rebuild(2 * (self.len + more), |_| true);
        }
    }

    pub fn retain(&mut self, keep: impl FnMut(u32) -> bool) {
        self.rebuild(2 * self.len, keep);
    }

    fn rebuild(&mut self, capacity: usize, mut keep: impl FnMut(u32) -> bool) {
        let old = std::mem::replace(&mut self.slots, vec![VACANT; capacity.next_power_of_two()]);
        self.len = 0;
        for (hash, position) in old {
            if position != NO_ID && keep(position) {
                self.find_or_insert(hash, |_| false, position);
            }
        }
    }

    /// The slot that holds the key, or else the vacant one where it belongs.
    #[inline]
    fn probe(&self, hash: u32, is_it: impl Fn(u32) -> bool) -> usize {
        let mut at = self.home(hash);
        loop {
            let (other, position) = self.slots[at];
            if position == NO_ID || (other == hash && is_it(position)) {
                return at;
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    /// Slots are in the order of their hashes, so that rebuilding writes them in sequence.
    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u128::from(hash) * self.slots.len() as u128) >> 32) as usize
    }
}
