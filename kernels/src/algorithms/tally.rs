//! Sums of weights by node or by community, for one row of a product at a time.

use crate::blocks::set_bits;
use crate::interrupt::filled;
use crate::{Interrupt, Stopped};

/// Entries are taken in blocks of as many as a word has bits.
const BLOCK: usize = 64;

pub(super) struct Tally {
    /// Zero but at `keys`.
    sums: Vec<f64>,
    keys: Vec<u32>,
    block: [u32; BLOCK],
}

impl Tally {
    /// For keys below `size`.
    pub(super) fn new(size: usize, interrupt: &dyn Interrupt) -> Result<Self, Stopped> {
        Ok(Self { sums: filled(0.0, size, interrupt)?, keys: Vec::new(), block: [0; BLOCK] })
    }

    /// Adds each of `weights` under the key of its column. None is negative, and one of zero leaves
    /// no trace.
    ///
    /// Keys are looked up, summed and listed in separate loops. In one loop the address of each store
    /// would depend on a load that may miss the cache, and the misses would not overlap.
    #[inline]
    pub(super) fn add(
        &mut self,
        columns: &[u32],
        key_of: impl Fn(u32) -> u32,
        mut weights: impl Iterator<Item = f64>,
    ) {
        let sums = &mut self.sums[..];
        for columns in columns.chunks(BLOCK) {
            let block = &mut self.block[..columns.len()];
            block.iter_mut().zip(columns).for_each(|(key, &column)| *key = key_of(column));
            let mut new = 0;
            for (at, (&key, weight)) in block.iter().zip(&mut weights).enumerate() {
                let sum = &mut sums[key as usize];
                new |= u64::from((sum.to_bits() == 0) & (weight > 0.0)) << at;
                *sum += weight;
            }
            set_bits(new).for_each(|at| self.keys.push(block[at as usize]));
        }
    }

    #[inline]
    pub(super) fn get(&self, key: u32) -> f64 {
        self.sums[key as usize]
    }

    /// Visits the keys and their sums in the order in which they first came, and forgets them.
    #[inline]
    pub(super) fn drain(&mut self, mut visit: impl FnMut(u32, f64)) {
        let sums = &mut self.sums[..];
        for &key in &self.keys {
            visit(key, std::mem::take(&mut sums[key as usize]));
        }
        self.keys.clear();
    }
}
