//! Sixty-four consecutive rows of a tensor, in CSR form.
//!
//! The prefix of the run is two masks over the rows, then 16-bit offsets. The first mask tells
//! which rows have an offset: all of them in a well-filled block, which makes a lookup direct, and
//! otherwise only those with entries. The second tells which rows are paged; these are empty here.

use std::ops::Range;

use super::run::{Edit, Link, Places, Run, Segment};
use super::set_bits;

pub(super) const ROWS: u32 = 64;
/// A longer row is paged, which bounds what a write to a block must copy.
pub(super) const MAX_ROW_LEN: usize = 128;
const MASK_WORDS: usize = 4;
const MAX_PREFIX_WORDS: usize = MASK_WORDS + ROWS as usize / 2 + 1;
/// From this many rows with entries on, every row gets an offset.
const DIRECT_ROWS: u32 = 16;

#[derive(Clone, Debug)]
pub(super) struct Block(Run);

/// What a block records of its rows, apart from their entries.
pub(super) struct Shape {
    pub lengths: [u16; ROWS as usize],
    pub paged: u64,
}

impl Default for Shape {
    fn default() -> Self {
        Self { lengths: [0; ROWS as usize], paged: 0 }
    }
}

impl Shape {
    /// The prefix and its length, or `None` if there is no row.
    fn encode(&self) -> Option<([u32; MAX_PREFIX_WORDS], usize)> {
        let filled =
            self.lengths.iter().rev().fold(0u64, |mask, &len| mask << 1 | u64::from(len > 0));
        if filled | self.paged == 0 {
            return None;
        }
        let slotted = if filled.count_ones() >= DIRECT_ROWS { u64::MAX } else { filled };
        let mut words = [0; MAX_PREFIX_WORDS];
        let masks = [slotted, slotted >> 32, self.paged, self.paged >> 32];
        words[..MASK_WORDS].copy_from_slice(&masks.map(|half| half as u32));
        let (mut slot, mut end) = (0, 0);
        for row in set_bits(slotted) {
            slot += 1;
            end += u32::from(self.lengths[row as usize]);
            words[MASK_WORDS + slot / 2] |= end << (slot % 2 * 16);
        }
        Some((words, MASK_WORDS + slot / 2 + 1))
    }
}

impl Block {
    /// `links` holds the entries row after row. There is no block without rows.
    pub fn new(shape: &Shape, links: &[Link]) -> Option<Self> {
        let (prefix, len) = shape.encode()?;
        Some(Self(Run::new(&prefix[..len], links)))
    }

    /// A copy with the links of some rows inserted or removed, made without decoding the rest.
    /// `None` if that is not worth it, or if a row is or would become paged.
    pub fn spliced(&self, edit: Edit, rows: &[(u32, &[Link])]) -> Option<Self> {
        let entries = self.entries();
        if !entries.prefers_splicing(rows.iter().map(|(_, links)| links.len()).sum()) {
            return None;
        }
        let mut places = Places::new();
        for &(row, links) in rows {
            let extent = self.extent(row);
            entries.slice(extent.clone()).locate(edit, links, extent.start, &mut places)?;
            let len = match edit {
                Edit::Insert => extent.len() + links.len(),
                Edit::Remove => extent.len() - links.len(),
            };
            if len > MAX_ROW_LEN || self.is_paged(row) {
                return None;
            }
        }
        let (prefix, len) = self.edited_prefix(edit, rows)?;
        self.0.spliced(&prefix[..len], edit, &places).map(Self)
    }

    /// As [`Shape::encode`], once the links are inserted or removed.
    fn edited_prefix(
        &self,
        edit: Edit,
        rows: &[(u32, &[Link])],
    ) -> Option<([u32; MAX_PREFIX_WORDS], usize)> {
        // A block in which every row has an offset stays so, and only the later offsets move.
        if let (Edit::Insert, Some(_), [(row, links)]) = (edit, self.direct_offsets(), rows) {
            let mut words = *self.0.prefix().first_chunk::<MAX_PREFIX_WORDS>()?;
            let added = links.len() as u32;
            let (own, later) = words[MASK_WORDS + *row as usize / 2..].split_first_mut()?;
            if row % 2 == 0 {
                *own += added << 16;
            }
            later.iter_mut().for_each(|pair| *pair += added | added << 16);
            // The last word holds one offset.
            words[MAX_PREFIX_WORDS - 1] &= 0xFFFF;
            return Some((words, MAX_PREFIX_WORDS));
        }
        let mut shape = self.shape();
        for &(row, links) in rows {
            match edit {
                Edit::Insert => shape.lengths[row as usize] += links.len() as u16,
                Edit::Remove => shape.lengths[row as usize] -= links.len() as u16,
            }
        }
        shape.encode()
    }

    pub fn shape(&self) -> Shape {
        let mut shape = Shape { paged: self.paged_rows(), ..Shape::default() };
        let mut start = 0;
        for (slot, row) in set_bits(self.slotted_rows()).enumerate() {
            let end = self.offset(slot + 1);
            shape.lengths[row as usize] = (end - start) as u16;
            start = end;
        }
        shape
    }

    #[inline]
    pub fn row(&self, row: u32) -> Segment<'_> {
        self.entries().slice(self.extent(row))
    }

    /// The entries of all the rows that are not paged.
    #[inline]
    pub fn entries(&self) -> Segment<'_> {
        self.0.entries()
    }

    /// The columns of `entries`, followed by at least one other word.
    #[inline(always)]
    pub fn columns_and_rest(&self) -> &[u32] {
        self.0.columns_and_rest()
    }

    /// Where the row lies in `entries`.
    #[inline(always)]
    pub fn extent(&self, row: u32) -> Range<usize> {
        let slotted = self.slotted_rows();
        if slotted == u64::MAX {
            return self.offset(row as usize)..self.offset(row as usize + 1);
        }
        let slot = (slotted & !(u64::MAX << row)).count_ones() as usize;
        self.offset(slot)..self.offset(slot + (slotted >> row & 1) as usize)
    }

    /// The offsets of all the rows, two to a word, if every row has one.
    #[inline]
    pub fn direct_offsets(&self) -> Option<&[u32; ROWS as usize / 2 + 1]> {
        if self.slotted_rows() != u64::MAX {
            return None;
        }
        self.0.prefix()[MASK_WORDS..].first_chunk()
    }

    #[inline]
    pub fn is_paged(&self, row: u32) -> bool {
        self.paged_rows() >> row & 1 == 1
    }

    /// The rows that have entries here.
    #[inline]
    pub fn filled_rows(&self) -> u64 {
        let Some(offsets) = self.direct_offsets() else { return self.slotted_rows() };
        // Each word and the next hold the three offsets that bound two rows.
        offsets.windows(2).rev().fold(0, |mask, words| {
            let (start, middle, end) = (words[0] & 0xFFFF, words[0] >> 16, words[1] & 0xFFFF);
            mask << 2 | u64::from(middle != end) << 1 | u64::from(start != middle)
        })
    }

    /// A mask that includes every row with entries, here or in pages.
    #[inline]
    pub fn candidate_rows(&self) -> u64 {
        self.slotted_rows() | self.paged_rows()
    }

    #[inline]
    pub fn prefetch(&self) {
        self.0.prefetch();
    }

    /// Starts loading what `extent` reads, without waiting for any of it.
    #[inline]
    pub fn prefetch_offset(&self, row: u32) {
        self.0.prefetch_prefix(MASK_WORDS + row as usize / 2);
    }

    pub fn heap_bytes(&self) -> usize {
        self.0.heap_bytes()
    }

    #[inline]
    fn slotted_rows(&self) -> u64 {
        self.mask(0)
    }

    #[inline]
    pub fn paged_rows(&self) -> u64 {
        self.mask(2)
    }

    #[inline]
    fn mask(&self, word: usize) -> u64 {
        let masks = &self.0.prefix()[..MASK_WORDS];
        u64::from(masks[word]) | u64::from(masks[word + 1]) << 32
    }

    #[inline]
    fn offset(&self, slot: usize) -> usize {
        offset_in(&self.0.prefix()[MASK_WORDS..], slot)
    }
}

#[inline]
pub(super) fn offset_in(offsets: &[u32], slot: usize) -> usize {
    (offsets[slot / 2] >> (slot % 2 * 16) & 0xFFFF) as usize
}
