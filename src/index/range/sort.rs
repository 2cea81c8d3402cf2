//! Sorts the keys of a new index in batches that fit in the cache, and then merges those.

use std::cmp::Ordering;

use rayon::slice::ParallelSliceMut;

use crate::budget::{Budget, Interrupted};
use crate::index::tree::{ByteKeys, SortedRuns, Tree};

const BATCH: usize = if cfg!(test) { 20 } else { 1 << 16 };
const PARALLEL_FROM: usize = 1 << 15;

pub(super) fn sort<T: Send>(
    items: &mut [T],
    budget: &Budget,
    order: impl Fn(&T, &T) -> Ordering + Sync,
) -> Result<(), Interrupted> {
    budget.spend(items.len())?;
    budget.reserve(size_of_val(items))?;
    if items.len() >= PARALLEL_FROM && budget.allows_threads() {
        items.par_sort_unstable_by(order);
    } else {
        items.sort_unstable_by(order);
    }
    Ok(())
}

#[derive(Default)]
pub(super) struct WordSorter {
    batch: Vec<(u64, u32)>,
    runs: SortedRuns<Vec<u64>>,
}

impl WordSorter {
    #[inline]
    pub fn push(&mut self, word: u64, id: u32, budget: &Budget) -> Result<(), Interrupted> {
        self.batch.push((word, id));
        if self.batch.len() == BATCH { self.end_batch(budget) } else { Ok(()) }
    }

    pub fn into_tree(mut self, budget: &Budget) -> Result<Tree<Vec<u64>>, Interrupted> {
        self.end_batch(budget)?;
        Ok(self.runs.merge(|&word| word))
    }

    fn end_batch(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        sort(&mut self.batch, budget, Ord::cmp)?;
        self.runs.add(self.batch.iter().map(|(word, id)| (word, *id)));
        self.batch.clear();
        Ok(())
    }
}

/// Sorts strings by eight bytes held beside each, so that most comparisons follow no pointer.
#[derive(Default)]
pub(super) struct StringSorter {
    bytes: Vec<u8>,
    batch: Vec<SortedString>,
    runs: SortedRuns<ByteKeys>,
    /// What all keys start with, such as `user-`. It would tell nothing, so heads follow it.
    prefix: Option<Vec<u8>>,
}

struct SortedString {
    head: u64,
    start: u32,
    len: u32,
    id: u32,
}

impl StringSorter {
    pub fn push(&mut self, key: &[u8], id: u32, budget: &Budget) -> Result<(), Interrupted> {
        let prefix = self.prefix.get_or_insert_with(|| key.to_vec());
        prefix.truncate(prefix.iter().zip(key).take_while(|(a, b)| a == b).count());
        let (start, len) = (self.bytes.len() as u32, key.len() as u32);
        self.batch.push(SortedString { head: 0, start, len, id });
        self.bytes.extend_from_slice(key);
        if self.batch.len() == BATCH { self.end_batch(budget) } else { Ok(()) }
    }

    pub fn into_tree(mut self, budget: &Budget) -> Result<Tree<ByteKeys>, Interrupted> {
        self.end_batch(budget)?;
        let shared = self.prefix_len();
        Ok(self.runs.merge(|key| head_of(&key[shared..])))
    }

    fn prefix_len(&self) -> usize {
        self.prefix.as_ref().map_or(0, Vec::len)
    }

    fn end_batch(&mut self, budget: &Budget) -> Result<(), Interrupted> {
        let shared = self.prefix_len();
        let key = |entry: &SortedString| &self.bytes[entry.start as usize..][..entry.len as usize];
        for entry in &mut self.batch {
            entry.head = head_of(&key(entry)[shared..]);
        }
        sort(&mut self.batch, budget, |a, b| {
            a.head.cmp(&b.head).then_with(|| key(a).cmp(key(b))).then(a.id.cmp(&b.id))
        })?;
        self.runs.add(self.batch.iter().map(|entry| (key(entry), entry.id)));
        self.batch.clear();
        self.bytes.clear();
        Ok(())
    }
}

/// The first eight bytes, padded with zeros.
#[inline]
fn head_of(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(head) => u64::from_be_bytes(*head),
        None => bytes.iter().rev().fold(0, |head, &byte| head >> 8 | u64::from(byte) << 56),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_batches_are_in_the_order_of_one_sort() {
        let budget = &Budget::unlimited();
        for seed in 0..60 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut keys: Vec<Vec<u8>> = Vec::new();
            for _ in 0..rng.usize(..300) {
                let prefix = &b"user-user-"[..if rng.u64(..200) < seed % 3 { 2 } else { 10 }];
                let rest = (0..rng.usize(..12)).map(|_| u8::from(rng.u8(..4) == 0));
                keys.push(prefix.iter().copied().chain(rest).collect());
            }
            let in_order = rng.usize(..=keys.len());
            keys[..in_order].sort();
            let word_of = |key: &[u8]| head_of(key.get(10..).unwrap_or_default());

            let (mut strings, mut words) = (StringSorter::default(), WordSorter::default());
            for (id, key) in (0..).zip(&keys) {
                strings.push(key, id, budget).unwrap();
                words.push(word_of(key), id, budget).unwrap();
            }
            let mut expected: Vec<(&[u8], u32)> = keys.iter().map(Vec::as_slice).zip(0..).collect();
            expected.sort();
            assert!(strings.into_tree(budget).unwrap().iter().eq(expected), "seed {seed}");
            let mut expected: Vec<(u64, u32)> =
                keys.iter().map(|key| word_of(key)).zip(0..).collect();
            expected.sort();
            let words = words.into_tree(budget).unwrap();
            assert!(words.iter().map(|(word, id)| (*word, id)).eq(expected), "seed {seed}");
        }
    }
}
