//! The column of keys in a tree node: fixed-size keys in a vector, byte strings end to end.

use std::cmp::Ordering;

use kernels::simd::prefetch_all;

use crate::value::{self, Value};

pub trait Keys: Clone + Default + Send + Sync + 'static {
    type Key: ?Sized;

    fn compare(left: &Self::Key, right: &Self::Key) -> Ordering;
    fn get(&self, position: usize) -> &Self::Key;
    fn insert(&mut self, position: usize, key: &Self::Key);
    fn remove(&mut self, position: usize);
    fn split_off(&mut self, position: usize) -> Self;
    fn reserve(&mut self, keys: usize);
    /// A copy with room for one more key, if they have a fixed size.
    fn copy_to_grow(&self) -> Self {
        self.clone()
    }
    fn shrink(&mut self);
    fn prefetch(&self);
    fn memory_usage(&self) -> usize;
}

/// Grows by an eighth where `Vec` would double: nodes live long, and so would their slack.
pub fn make_room<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        items.reserve_exact(more + items.len() / 8);
    }
}

pub fn copy_to_grow<T: Clone>(items: &[T]) -> Vec<T> {
    let mut copy = Vec::with_capacity(items.len() + 1);
    copy.extend_from_slice(items);
    copy
}

pub trait FixedKey: Clone + Send + Sync + 'static {
    fn compare(&self, other: &Self) -> Ordering;
}

impl FixedKey for u64 {
    #[inline]
    fn compare(&self, other: &Self) -> Ordering {
        self.cmp(other)
    }
}

impl FixedKey for Value {
    fn compare(&self, other: &Self) -> Ordering {
        value::order(self, other)
    }
}

impl<T: FixedKey> Keys for Vec<T> {
    type Key = T;

    #[inline]
    fn compare(left: &T, right: &T) -> Ordering {
        left.compare(right)
    }

    #[inline]
    fn get(&self, position: usize) -> &T {
        &self[position]
    }

    fn insert(&mut self, position: usize, key: &T) {
        make_room(self, 1);
        Vec::insert(self, position, key.clone());
    }

    fn remove(&mut self, position: usize) {
        Vec::remove(self, position);
    }

    fn split_off(&mut self, position: usize) -> Self {
        Vec::split_off(self, position)
    }

    fn reserve(&mut self, keys: usize) {
        self.reserve_exact(keys);
    }

    fn copy_to_grow(&self) -> Self {
        copy_to_grow(self)
    }

    fn shrink(&mut self) {
        self.shrink_to_fit();
    }

    #[inline]
    fn prefetch(&self) {
        prefetch_all(self);
    }

    fn memory_usage(&self) -> usize {
        self.capacity() * size_of::<T>()
    }
}

#[derive(Clone, Default)]
pub struct ByteKeys {
    bytes: Vec<u8>,
    /// Where each key ends.
    ends: Vec<u16>,
}

impl ByteKeys {
    /// Short enough for the keys of an overflowing leaf to have 16-bit offsets.
    pub const MAX_KEY_BYTES: usize = 256;

    #[inline]
    fn start(&self, position: usize) -> usize {
        position.checked_sub(1).map_or(0, |previous| self.ends[previous].into())
    }
}

const _: () = assert!((super::LEAF_CAPACITY + 1) * ByteKeys::MAX_KEY_BYTES <= u16::MAX as usize);

impl Keys for ByteKeys {
    type Key = [u8];

    #[inline]
    fn compare(left: &[u8], right: &[u8]) -> Ordering {
        left.cmp(right)
    }

    #[inline]
    fn get(&self, position: usize) -> &[u8] {
        &self.bytes[self.start(position)..self.ends[position].into()]
    }

    fn insert(&mut self, position: usize, key: &[u8]) {
        debug_assert!(key.len() <= Self::MAX_KEY_BYTES);
        let (start, old_end) = (self.start(position), self.bytes.len());
        make_room(&mut self.bytes, key.len());
        self.bytes.extend_from_slice(key);
        if start < old_end {
            self.bytes.copy_within(start..old_end, start + key.len());
            self.bytes[start..start + key.len()].copy_from_slice(key);
        }
        make_room(&mut self.ends, 1);
        self.ends.insert(position, start as u16);
        self.ends[position..].iter_mut().for_each(|end| *end += key.len() as u16);
    }

    fn remove(&mut self, position: usize) {
        let removed = self.start(position)..usize::from(self.ends.remove(position));
        self.ends[position..].iter_mut().for_each(|end| *end -= removed.len() as u16);
        self.bytes.drain(removed);
    }

    fn split_off(&mut self, position: usize) -> Self {
        let start = self.start(position);
        let ends = self.ends.drain(position..).map(|end| end - start as u16).collect();
        Self { bytes: self.bytes.split_off(start), ends }
    }

    fn reserve(&mut self, keys: usize) {
        self.bytes.reserve(16 * keys);
        self.ends.reserve_exact(keys);
    }

    fn shrink(&mut self) {
        self.bytes.shrink_to_fit();
        self.ends.shrink_to_fit();
    }

    #[inline]
    fn prefetch(&self) {
        // Long keys are too many lines to fetch for the few that a search reads.
        const MAX_BYTES: usize = 2048;
        prefetch_all(&self.ends);
        prefetch_all(&self.bytes[..self.bytes.len().min(MAX_BYTES)]);
    }

    fn memory_usage(&self) -> usize {
        self.bytes.capacity() + 2 * self.ends.capacity()
    }
}
