//! A dense boolean vector: one bit for each id below a fixed bound.

use crate::blocks::{Bitmap, set_bits};
use crate::simd::dispatch;

/// Bits from the bound on are always clear.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BitVector {
    words: Vec<u64>,
    bound: u32,
}

impl BitVector {
    pub fn new(bound: u32) -> Self {
        Self { words: vec![0; bound.div_ceil(64) as usize], bound }
    }

    /// Leaves out the ids that are not below `bound`.
    pub fn from_ids(bound: u32, ids: &[u32]) -> Self {
        let mut bits = Self::new(bound);
        ids.iter().filter(|&&id| id < bound).for_each(|&id| bits.set(id));
        bits
    }

    /// Leaves out the members that are not below `bound`.
    pub fn from_bitmap(bound: u32, members: &Bitmap) -> Self {
        let mut bits = Self::new(bound);
        members.words(0..bound).for_each(|(first, word)| bits.words[first as usize / 64] = word);
        bits
    }

    pub fn bound(&self) -> u32 {
        self.bound
    }

    /// Takes any id, also one past the bound.
    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        self.words.get(id as usize / 64).is_some_and(|word| word >> (id % 64) & 1 == 1)
    }

    #[inline]
    pub fn set(&mut self, id: u32) {
        debug_assert!(id < self.bound);
        self.words[id as usize / 64] |= 1 << (id % 64);
    }

    #[inline]
    pub fn set_all(&mut self, ids: &[u32]) {
        ids.iter().for_each(|&id| self.set(id));
    }

    /// Sets a bit, and tells whether it was clear.
    #[inline]
    pub fn insert(&mut self, id: u32) -> bool {
        let is_new = !self.contains(id);
        self.set(id);
        is_new
    }

    #[inline]
    pub fn remove(&mut self, id: u32) {
        self.words[id as usize / 64] &= !(1 << (id % 64));
    }

    pub fn clear(&mut self) {
        self.words.fill(0);
    }

    /// Empties a set that holds nothing but `ids`.
    #[inline]
    pub(crate) fn clear_around(&mut self, ids: &[u32]) {
        let words = &mut self.words[..];
        ids.iter().for_each(|&id| words[id as usize / 64] = 0);
    }

    pub fn count(&self) -> usize {
        dispatch(
            #[inline(always)]
            || self.words.iter().map(|word| word.count_ones() as usize).sum(),
        )
    }

    /// How many of `ids` are in the set, with repeats.
    #[inline]
    pub fn count_among(&self, ids: &[u32]) -> usize {
        ids.iter().map(|&id| usize::from(self.contains(id))).sum()
    }

    /// `other` has the same bound.
    pub fn union_with(&mut self, other: &Self) {
        self.combine(other, |a, b| a | b);
    }

    /// `other` has the same bound.
    pub fn subtract(&mut self, other: &Self) {
        self.combine(other, |a, b| a & !b);
    }

    /// `other` has the same bound.
    pub fn intersect_with(&mut self, other: &Self) {
        self.combine(other, |a, b| a & b);
    }

    pub fn invert(&mut self) {
        self.words.iter_mut().for_each(|word| *word = !*word);
        if let (Some(last), used @ 1..) = (self.words.last_mut(), self.bound % 64) {
            *last &= (1 << used) - 1;
        }
    }

    /// The ids in the set, ascending.
    pub fn iter(&self) -> impl Iterator<Item = u32> {
        self.words.iter().enumerate().flat_map(|(index, &word)| ones(index, word))
    }

    pub fn to_ids(&self) -> Vec<u32> {
        let mut ids = Vec::with_capacity(self.count());
        self.iter().for_each(|id| ids.push(id));
        ids
    }

    pub(crate) fn words(&self) -> &[u64] {
        &self.words
    }

    pub(crate) fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    fn combine(&mut self, other: &Self, op: impl Fn(u64, u64) -> u64) {
        debug_assert_eq!(self.bound, other.bound);
        dispatch(
            #[inline(always)]
            || self.words.iter_mut().zip(&other.words).for_each(|(a, &b)| *a = op(*a, b)),
        );
    }
}

/// The ids that the word at `index` holds.
#[inline]
pub(crate) fn ones(index: usize, word: u64) -> impl Iterator<Item = u32> {
    set_bits(word).map(move |bit| index as u32 * 64 + bit)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn behaves_as_a_set() {
        let mut rng = fastrand::Rng::with_seed(1);
        for bound in 1..200 {
            let mut random = || (0..40).map(|_| rng.u32(..bound)).collect::<Vec<_>>();
            let (a, b) = (random(), random());
            let (mut bits, mut model) = (BitVector::new(bound), BTreeSet::new());
            for &id in &a {
                assert_eq!(bits.insert(id), model.insert(id));
            }
            assert_eq!(bits.count_among(&b), b.iter().filter(|id| model.contains(id)).count());
            bits.subtract(&BitVector::from_ids(bound, &b));
            bits.invert();
            let expected: Vec<_> =
                (0..bound).filter(|id| !model.contains(id) || b.contains(id)).collect();
            assert_eq!((bits.count(), bits.to_ids()), (expected.len(), expected));
            assert!(!bits.contains(bound) && !bits.contains(u32::MAX));
        }
    }
}
