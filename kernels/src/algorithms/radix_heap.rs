//! A priority queue of nodes for keys that never fall below the least one taken so far.
//!
//! An entry lies in the bucket of the highest bit in which its key differs from that floor. It only
//! ever moves to lower buckets, so there is no sifting.

/// A bucket of up to so many entries is taken whole.
const FEW: usize = if cfg!(test) { 3 } else { 16 };

pub(super) struct RadixHeap {
    floor: u64,
    buckets: [Vec<(u64, u32)>; u64::BITS as usize + 1],
    /// A bit for each bucket that has entries.
    filled: u128,
}

impl RadixHeap {
    pub(super) fn new() -> Self {
        Self { floor: 0, buckets: std::array::from_fn(|_| Vec::new()), filled: 0 }
    }

    #[inline]
    pub(super) fn push(&mut self, key: u64, node: u32) {
        let bucket = u64::BITS - (key ^ self.floor).leading_zeros();
        self.buckets[bucket as usize].push((key, node));
        self.filled |= 1 << bucket;
    }

    /// Replaces `least` with the entries of the lowest keys, ascending: a few, or any number that
    /// tie. It is left empty only if the heap is.
    pub(super) fn take_least(&mut self, least: &mut Vec<(u64, u32)>) {
        least.clear();
        while self.filled != 0 {
            let bucket = self.filled.trailing_zeros();
            self.filled &= !(1 << bucket);
            std::mem::swap(least, &mut self.buckets[bucket as usize]);
            self.floor = least.iter().map(|&(key, _)| key).min().unwrap_or(self.floor);
            if bucket == 0 {
                return;
            }
            if least.len() <= FEW {
                return least.sort_unstable();
            }
            least.drain(..).for_each(|(key, node)| self.push(key, node));
        }
    }
}
