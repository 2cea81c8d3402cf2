//! A fixed set of ids that numbers its members: the index of a sparse vector.
//!
//! A lookup reads one word of bits and one running count, which take a bit and a half for each id
//! in the range, and so stay in the cache where an array or a hash table would not.

/// With more empty words than this for each id, a sorted list is built instead.
const MAX_WORDS_PER_ID: usize = 256;

#[derive(Clone, Debug)]
pub struct RankedSet(Form);

#[derive(Clone, Debug)]
enum Form {
    Sorted(Vec<u32>),
    Bits {
        first: u32,
        words: Vec<u64>,
        /// The number of members before each word, and then of all.
        ranks: Vec<u32>,
    },
}

impl RankedSet {
    /// The ids may repeat, and come in any order.
    pub fn new(ids: &[u32]) -> Self {
        let first = ids.iter().copied().min().unwrap_or(0);
        let word_count = (ids.iter().copied().max().unwrap_or(0) - first) as usize / 64 + 1;
        if word_count > MAX_WORDS_PER_ID * ids.len() {
            let mut sorted = ids.to_vec();
            sorted.sort_unstable();
            sorted.dedup();
            return Self(Form::Sorted(sorted));
        }
        let mut words = vec![0_u64; word_count];
        for offset in ids.iter().map(|id| id - first) {
            words[offset as usize / 64] |= 1 << (offset % 64);
        }
        let mut ranks = Vec::with_capacity(word_count + 1);
        let mut members = 0;
        for word in &words {
            ranks.push(members);
            members += word.count_ones();
        }
        ranks.push(members);
        Self(Form::Bits { first, words, ranks })
    }

    pub fn len(&self) -> usize {
        match &self.0 {
            Form::Sorted(ids) => ids.len(),
            Form::Bits { ranks, .. } => ranks[ranks.len() - 1] as usize,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The [`rank`](Self::rank) of each id, or `absent`.
    pub fn ranks(&self, ids: &[u32], absent: u32) -> Vec<u32> {
        let Form::Bits { first, words, ranks } = &self.0 else {
            return ids.iter().map(|&id| self.rank(id).unwrap_or(absent)).collect();
        };
        let mut found = vec![absent; ids.len()];
        crate::simd::dispatch(
            #[inline(always)]
            || {
                for (found, id) in found.iter_mut().zip(ids) {
                    let offset = id.wrapping_sub(*first);
                    if let Some(word) = words.get(offset as usize / 64)
                        && id >= first
                    {
                        let bit = 1 << (offset % 64);
                        let rank = ranks[offset as usize / 64] + (word & (bit - 1)).count_ones();
                        *found = std::hint::select_unpredictable(word & bit != 0, rank, absent);
                    }
                }
            },
        );
        found
    }

    /// The number of members below a member. `None` for any other id.
    #[inline]
    pub fn rank(&self, id: u32) -> Option<u32> {
        match &self.0 {
            Form::Sorted(ids) => ids.binary_search(&id).ok().map(|rank| rank as u32),
            Form::Bits { first, words, ranks } => {
                let offset = id.checked_sub(*first)?;
                let word = *words.get(offset as usize / 64)?;
                let bit = 1 << (offset % 64);
                (word & bit != 0)
                    .then(|| ranks[offset as usize / 64] + (word & (bit - 1)).count_ones())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_are_positions_in_the_sorted_ids() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (low, width) = (rng.u32(..5000), [3, 500, 1 << 31][rng.usize(..3)]);
            let mut ids: Vec<u32> = (0..rng.usize(..40)).map(|_| low + rng.u32(..width)).collect();
            let set = RankedSet::new(&ids);
            ids.sort_unstable();
            ids.dedup();
            assert_eq!(set.len(), ids.len());
            for id in ids.iter().flat_map(|&id| [id, id + 1]).chain([0, u32::MAX]) {
                let position = ids.binary_search(&id).ok();
                assert_eq!(set.rank(id).map(|rank| rank as usize), position, "seed {seed}");
            }
        }
    }
}
