//! A copy-on-write set of ids: the diagonal of a boolean matrix.
//!
//! Ids are cut into blocks of 4,096. A block with few members lists them; any other is bits.

use std::iter;
use std::ops::Range;
use std::sync::Arc;

use super::{ARC_HEADER_BYTES, Radix};

const WORDS: usize = 64;
const BLOCK: u32 = WORDS as u32 * 64;
const MAX_LIST: usize = 32;
/// Fewer tests do not repay asking whether the members are consecutive.
const MIN_TESTS_BY_RANGE: usize = 32;

type Words = [u64; WORDS];

/// `u32::MAX` is not a valid member.
#[derive(Clone, Debug, Default)]
pub struct Bitmap {
    blocks: Radix<Block>,
    len: usize,
}

/// Never empty.
#[derive(Clone, Debug)]
enum Block {
    List(Arc<[u16]>),
    Bits { words: Arc<Words>, len: u16 },
}

impl Bitmap {
    /// The number of consecutive ids that share a block.
    pub const BLOCK_IDS: u32 = BLOCK;

    pub const fn new() -> Self {
        Self { blocks: Radix::new(), len: 0 }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        self.blocks.get(id / BLOCK).is_some_and(|block| block.contains(id % BLOCK))
    }

    /// Whether each id is a member. Neighbours share the search for their block.
    pub fn contains_each(&self, ids: &[u32]) -> Vec<bool> {
        if ids.len() >= MIN_TESTS_BY_RANGE
            && let Some(range) = self.as_range()
        {
            return ids.iter().map(|id| id.wrapping_sub(range.start) < self.len as u32).collect();
        }
        let (mut index, mut block) = (0, self.blocks.get(0));
        let tests = ids.iter().map(|&id| {
            if id / BLOCK != index {
                index = id / BLOCK;
                block = self.blocks.get(index);
            }
            block.is_some_and(|block| block.contains(id % BLOCK))
        });
        tests.collect()
    }

    /// One more than the highest member, or 0.
    pub fn bound(&self) -> u32 {
        self.blocks.last().map_or(0, |(index, block)| index * BLOCK + block.last() + 1)
    }

    /// The members, if there are some and they are consecutive.
    pub fn as_range(&self) -> Option<Range<u32>> {
        let end = self.bound();
        let start = end - self.len as u32;
        (self.contains(start) && self.iter().next() == Some(start)).then_some(start..end)
    }

    /// Whether every id that shares a block with `id` is a member.
    pub fn is_block_full(&self, id: u32) -> bool {
        self.blocks.get(id / BLOCK).is_some_and(|block| block.len() == BLOCK as usize)
    }

    /// The lowest id, from `from` on, that is not a member.
    pub fn first_absent(&self, mut from: u32) -> u32 {
        loop {
            match self.first_absent_in_block(from) {
                Some(id) => return id,
                None => from = (from / BLOCK + 1) * BLOCK,
            }
        }
    }

    /// As [`Self::first_absent`], but looking no further than the block of `from`.
    pub fn first_absent_in_block(&self, from: u32) -> Option<u32> {
        let Some(block) = self.blocks.get(from / BLOCK) else { return Some(from) };
        let offset = block.first_absent(from % BLOCK);
        (offset < BLOCK).then(|| from - from % BLOCK + offset)
    }

    /// The members among 64 ids, from a multiple of 64 on.
    #[inline]
    pub fn word_at(&self, first: u32) -> u64 {
        self.blocks.get(first / BLOCK).map_or(0, |block| block.word((first % BLOCK / 64) as usize))
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        let (few, many) = if self.len <= other.len { (self, other) } else { (other, self) };
        few.blocks.iter().all(|(index, own)| match (own, many.blocks.get(index)) {
            (_, None) => true,
            (Block::List(list), Some(theirs)) => !list.iter().any(|&at| theirs.contains(at.into())),
            (_, Some(theirs)) => (0..WORDS).all(|at| own.word(at) & theirs.word(at) == 0),
        })
    }

    /// The members at some ascending ranks, where the lowest member has rank 0.
    pub fn select(&self, ranks: impl IntoIterator<Item = usize>) -> Vec<u32> {
        let mut ranks = ranks.into_iter().peekable();
        let mut found = Vec::new();
        let mut passed = 0;
        for (index, block) in self.blocks.iter() {
            let end = passed + block.len();
            let mut position = 0;
            while let Some(rank) = ranks.next_if(|&rank| rank < end) {
                if block.len() == BLOCK as usize {
                    found.push(index * BLOCK + (rank - passed) as u32);
                    continue;
                }
                while passed + block.word(position).count_ones() as usize <= rank {
                    passed += block.word(position).count_ones() as usize;
                    position += 1;
                }
                let bit = set_bits(block.word(position)).nth(rank - passed);
                found.extend(bit.map(|bit| index * BLOCK + position as u32 * 64 + bit));
            }
            passed = end;
        }
        found
    }

    /// The members in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = u32> {
        self.range(0..u32::MAX)
    }

    pub fn range(&self, ids: Range<u32>) -> impl Iterator<Item = u32> {
        self.words(ids).flat_map(|(start, word)| set_bits(word).map(move |bit| start + bit))
    }

    /// Appends the members within `ids`, in ascending order.
    pub fn append_range(&self, ids: Range<u32>, out: &mut Vec<u32>) {
        self.words(ids).for_each(|(start, word)| match word {
            u64::MAX => out.extend(start..start + 64),
            _ => out.extend(set_bits(word).map(|bit| start + bit)),
        });
    }

    /// The members within `ids` as ascending, non-zero words, each with the id of its lowest
    /// bit, which is a multiple of 64.
    pub fn words(&self, ids: Range<u32>) -> impl Iterator<Item = (u32, u64)> {
        let Range { start: low, end: high } = ids;
        self.blocks.range(low / BLOCK..high.div_ceil(BLOCK)).flat_map(move |(index, block)| {
            let base = index * BLOCK;
            let span = block.span();
            let first = low.saturating_sub(base).max(span.start);
            let positions = first / 64..(high - base).min(span.end).div_ceil(64);
            positions.filter_map(move |position| {
                let start = base + position * 64;
                let from_low = u64::MAX << low.saturating_sub(start);
                let below_high = u64::MAX >> 64u32.saturating_sub(high - start);
                let word = block.word(position as usize) & from_low & below_high;
                (word != 0).then_some((start, word))
            })
        })
    }

    /// Returns whether the id is new.
    pub fn insert(&mut self, id: u32) -> bool {
        !self.contains(id) && self.insert_all(&[id]) == 1
    }

    /// Returns whether the id was a member.
    pub fn remove(&mut self, id: u32) -> bool {
        self.contains(id) && self.remove_all(&[id]) == 1
    }

    /// Returns how many ids are new. Any order is correct, and ascending is fastest.
    pub fn insert_all(&mut self, ids: &[u32]) -> usize {
        let before = self.len;
        self.write(ids, true);
        self.len - before
    }

    /// Returns how many ids were members.
    pub fn remove_all(&mut self, ids: &[u32]) -> usize {
        let before = self.len;
        self.write(ids, false);
        before - self.len
    }

    pub fn heap_bytes(&self) -> usize {
        self.blocks.heap_bytes(|block| match block {
            Block::List(list) => ARC_HEADER_BYTES + size_of_val(&**list),
            Block::Bits { .. } => ARC_HEADER_BYTES + size_of::<Words>(),
        })
    }

    fn write(&mut self, ids: &[u32], member: bool) {
        for ids in ids.chunk_by(|a, b| a / BLOCK == b / BLOCK) {
            let index = ids[0] / BLOCK;
            let mut words = [0; WORDS];
            let mut len = 0;
            match self.blocks.get_mut(index) {
                Some(Block::Bits { words: bits, len: block_len }) => {
                    let change = write_bits(Arc::make_mut(bits), ids, member);
                    len = usize::from(*block_len).wrapping_add_signed(change);
                    *block_len = len as u16;
                    self.len = self.len.wrapping_add_signed(change);
                    if len > MAX_LIST / 2 {
                        continue;
                    }
                    words = **bits;
                }
                block => {
                    if let Some(Block::List(list)) = block {
                        len = list.len();
                        list.iter()
                            .for_each(|&bit| words[usize::from(bit / 64)] |= 1 << (bit % 64));
                    }
                    let change = write_bits(&mut words, ids, member);
                    len = len.wrapping_add_signed(change);
                    self.len = self.len.wrapping_add_signed(change);
                }
            }
            self.blocks.set(index, Block::from_words(&words, len));
        }
    }
}

impl FromIterator<u32> for Bitmap {
    fn from_iter<I: IntoIterator<Item = u32>>(ids: I) -> Self {
        let mut bitmap = Self::new();
        bitmap.insert_all(&ids.into_iter().collect::<Vec<_>>());
        bitmap
    }
}

impl Block {
    fn from_words(words: &Words, len: usize) -> Option<Self> {
        if len > MAX_LIST {
            return Some(Self::Bits { words: Arc::new(*words), len: len as u16 });
        }
        let mut offsets = (0..).zip(words).flat_map(|(position, &word): (u32, _)| {
            set_bits(word).map(move |bit| (position * 64 + bit) as u16)
        });
        (len > 0).then(|| Self::List((0..len).map(|_| offsets.next().unwrap_or(0)).collect()))
    }

    fn len(&self) -> usize {
        match self {
            Self::List(list) => list.len(),
            Self::Bits { len, .. } => usize::from(*len),
        }
    }

    #[inline]
    fn contains(&self, offset: u32) -> bool {
        match self {
            Self::List(list) => list.contains(&(offset as u16)),
            Self::Bits { words, .. } => words[offset as usize / 64] >> (offset % 64) & 1 == 1,
        }
    }

    #[inline]
    fn word(&self, position: usize) -> u64 {
        match self {
            Self::List(list) => {
                let first = list.partition_point(|&offset| usize::from(offset / 64) < position);
                let inside = list[first..].iter().take_while(|&&o| usize::from(o / 64) == position);
                inside.fold(0, |word, offset| word | 1 << (offset % 64))
            }
            Self::Bits { words, .. } => words[position],
        }
    }

    /// Offsets that include all the members.
    fn span(&self) -> Range<u32> {
        match self {
            Self::List(list) => u32::from(list[0])..self.last() + 1,
            Self::Bits { .. } => 0..BLOCK,
        }
    }

    fn last(&self) -> u32 {
        match self {
            Self::List(list) => u32::from(list[list.len() - 1]),
            Self::Bits { words, .. } => {
                let position = words.iter().rposition(|&word| word != 0).unwrap_or(0);
                position as u32 * 64 + words[position].ilog2()
            }
        }
    }

    /// `BLOCK` if every offset from `from` on is a member.
    fn first_absent(&self, mut from: u32) -> u32 {
        while from < BLOCK {
            let members = (self.word(from as usize / 64) >> (from % 64)).trailing_ones();
            from += members;
            if members == 0 || !from.is_multiple_of(64) {
                break;
            }
        }
        from
    }
}

/// Returns the change in the number of members.
fn write_bits(words: &mut Words, ids: &[u32], member: bool) -> isize {
    let mut flipped = 0;
    for id in ids {
        let (word, bit) = (&mut words[(id % BLOCK / 64) as usize], 1 << (id % 64));
        if (*word & bit != 0) != member {
            *word ^= bit;
            flipped += 1;
        }
    }
    if member { flipped } else { -flipped }
}

/// The positions of the ones in a word, lowest first.
#[inline]
pub fn set_bits(mut word: u64) -> impl Iterator<Item = u32> {
    iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(bit)
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn behaves_as_an_ordered_set() {
        for seed in 0..6 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let base = if seed == 0 { u32::MAX - 14_000 } else { 0 };
            let (mut bitmap, mut model) = (Bitmap::new(), BTreeSet::new());
            for _ in 0..60 {
                let start = base + rng.u32(..9000);
                let longest = if seed % 2 == 0 { 5000 } else { 30 };
                let span = start..start + rng.u32(1..=longest);
                let ids: Vec<u32> = span.clone().step_by(rng.usize(1..3)).collect();
                let (snapshot, snapshot_len) = (bitmap.clone(), model.len());
                if rng.bool() {
                    let added = ids.iter().filter(|id| model.insert(**id)).count();
                    assert_eq!(bitmap.insert_all(&ids), added);
                } else {
                    let removed = ids.iter().filter(|id| model.remove(*id)).count();
                    assert_eq!(bitmap.remove_all(&ids), removed);
                }
                assert_eq!(snapshot.iter().count(), snapshot_len);
                assert_eq!(bitmap.len(), model.len());
                assert_eq!(bitmap.bound(), model.last().map_or(0, |id| id + 1));
                assert!(bitmap.iter().eq(model.iter().copied()));

                let probe = base + rng.u32(..9000);
                let mut listed = Vec::new();
                bitmap.append_range(probe..span.end, &mut listed);
                assert!(listed.iter().eq(model.range(probe..span.end.max(probe))));
                assert_eq!(bitmap.contains(probe), model.contains(&probe));
                let absent = (probe..=u32::MAX).find(|id| !model.contains(id));
                assert_eq!(Some(bitmap.first_absent(probe)), absent);
            }
        }
    }

    #[test]
    fn ranks_words_and_overlaps_match_a_list() {
        for seed in 0..60 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut random = || -> Bitmap {
                let (count, bound) = (rng.usize(..300), [400, 20_000, 1 << 22][rng.usize(..3)]);
                (0..count).map(|_| rng.u32(..bound)).collect()
            };
            let (bitmap, other) = (random(), random());
            let ids: Vec<u32> = bitmap.iter().collect();
            let every_third: Vec<u32> = ids.iter().copied().step_by(3).collect();
            assert_eq!(bitmap.select((0..ids.len() + 5).step_by(3)), every_third);
            assert_eq!(bitmap.is_disjoint(&other), !ids.iter().any(|&id| other.contains(id)));
            for (first, word) in bitmap.words(0..u32::MAX) {
                assert_eq!(bitmap.word_at(first), word);
            }
        }
    }
}
