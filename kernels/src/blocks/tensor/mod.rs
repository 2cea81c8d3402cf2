//! The edges of one relationship type in one direction: a sparse matrix whose entries are edge ids.
//!
//! Rows are stored in CSR blocks of 64, and a long row in pages of its own. Parallel edges simply
//! repeat their column, so an entry is a scalar or a vector of ids with no allocation of its own.

mod cursor;
mod paged_rows;
mod short_rows;
#[cfg(test)]
mod tests;

use std::ops::Range;

use smallvec::SmallVec;

pub use self::cursor::Cursor;
use self::paged_rows::PagedRows;
pub use self::short_rows::ShortRow;
use super::block::{Block, MAX_ROW_LEN, ROWS, Shape, offset_in};
use super::paged::PagedRow;
use super::run::{Edit, Link, Segment};
use super::{Batch, Bitmap, Radix, Row, set_bits};
use crate::Rows;

/// A paged row returns to its block only well below the length at which it left.
const MIN_PAGED_LEN: usize = MAX_ROW_LEN / 2;
/// How many rows a search fetches at a time, and the fewest for which that pays.
const READ_TOGETHER: usize = 256;
const MIN_READ_TOGETHER: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Tensor {
    blocks: Radix<Block>,
    /// The block of each exists and marks it.
    paged: PagedRows,
    len: usize,
    self_loops: usize,
    filled_rows: usize,
}

/// The edges between one pair of nodes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Entry {
    Scalar(u32),
    /// Parallel edges, ascending.
    Vector(Vec<u32>),
}

impl Tensor {
    pub const fn new() -> Self {
        Self {
            blocks: Radix::new(),
            paged: PagedRows::new(),
            len: 0,
            self_loops: 0,
            filled_rows: 0,
        }
    }

    /// The number of edges.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of edges on the diagonal.
    pub fn self_loops(&self) -> usize {
        self.self_loops
    }

    /// The number of rows that have entries.
    pub fn filled_rows(&self) -> usize {
        self.filled_rows
    }

    /// Whether no row has two entries.
    pub fn is_functional(&self) -> bool {
        self.len == self.filled_rows
    }

    /// From the first row that has entries to the last.
    pub fn row_span(&self) -> Range<u32> {
        let first = self.blocks.first_from(0).map_or(0, |(index, block)| {
            index * ROWS + (block.filled_rows() | block.paged_rows()).trailing_zeros()
        });
        first..self.row_bound()
    }

    /// Whether every row that has entries is in the set.
    pub fn has_rows_only_in(&self, set: &Bitmap) -> bool {
        self.filled_rows <= set.len()
            && self.blocks.iter().all(|(index, block)| {
                let outside = !set.word_at(index * ROWS);
                outside == 0 || outside & (block.filled_rows() | block.paged_rows()) == 0
            })
    }

    /// Visits the rows of each set that have entries, a block at a time, with the set's position,
    /// the block's first row, a bit for each such row, and the number of their entries.
    /// A block is read once for all the sets.
    pub fn rows_in_each(&self, sets: &[&Bitmap], mut visit: impl FnMut(usize, u32, u64, usize)) {
        let bound = sets.iter().map(|set| set.bound()).max().unwrap_or(0);
        for (index, block) in self.blocks.range(0..bound.div_ceil(ROWS)) {
            let (first, filled) = (index * ROWS, block.filled_rows());
            for (position, set) in sets.iter().enumerate() {
                let members = set.word_at(first);
                let (plain, paged) = (filled & members, block.paged_rows() & members);
                let mut entries = match filled & !members {
                    0 => block.entries().len(),
                    _ => set_bits(plain).map(|row| block.extent(row).len()).sum(),
                };
                entries +=
                    set_bits(paged).map(|row| self.paged_row(first + row).len()).sum::<usize>();
                if entries > 0 {
                    visit(position, first, plain | paged, entries);
                }
            }
        }
    }

    /// Up to `count` rows that have entries, spread over the range of them, ascending.
    pub fn sample_rows(&self, count: usize) -> Vec<u32> {
        let rows_of = |block: &Block| block.filled_rows() | block.paged_rows();
        if self.filled_rows <= count {
            let blocks = self.blocks.iter();
            return blocks
                .flat_map(|(index, block)| {
                    set_bits(rows_of(block)).map(move |row| index * ROWS + row)
                })
                .collect();
        }
        let first = self.blocks.first_from(0).map_or(0, |(index, _)| index);
        let span = u64::from(self.blocks.last_key().unwrap_or(0) - first) + 1;
        let mut rows: Vec<u32> = (0..count as u64)
            .filter_map(|k| {
                let (index, block) =
                    self.blocks.first_from(first + (k * span / count as u64) as u32)?;
                let filled = rows_of(block);
                // A prime stride, so that the rows do not all have one place in their blocks.
                let row =
                    set_bits(filled).nth((k * 37 % u64::from(filled.count_ones())) as usize)?;
                Some(index * ROWS + row)
            })
            .collect();
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// One more than the last row that has entries, or 0.
    pub fn row_bound(&self) -> u32 {
        self.blocks.last().map_or(0, |(index, block)| {
            let last = (0..=block.candidate_rows().ilog2())
                .rfind(|&row| block.is_paged(row) || !block.extent(row).is_empty());
            index * ROWS + last.map_or(0, |row| row + 1)
        })
    }

    #[inline]
    pub fn row(&self, i: u32) -> Row<'_> {
        match self.blocks.get(i / ROWS) {
            Some(block) if block.is_paged(i % ROWS) => self.paged_row(i),
            Some(block) => Row::whole(block.row(i % ROWS)),
            None => Row::default(),
        }
    }

    #[inline]
    pub fn degree(&self, i: u32) -> usize {
        match self.blocks.get(i / ROWS) {
            Some(block) if block.is_paged(i % ROWS) => self.paged_row(i).len(),
            Some(block) => block.extent(i % ROWS).len(),
            None => 0,
        }
    }

    /// Adds the degree of each row to its total. Fastest when the rows ascend.
    pub fn add_degrees(&self, rows: &[u32], totals: &mut [u64]) {
        let (mut index, mut block, mut direct) = (None, None, None);
        let (mut candidates, mut paged) = (0, 0);
        for (&i, total) in rows.iter().zip(totals) {
            if index.replace(i / ROWS) != Some(i / ROWS) {
                block = self.blocks.get(i / ROWS);
                direct = block.and_then(Block::direct_offsets);
                candidates = block.map_or(0, Block::candidate_rows);
                paged = block.map_or(0, Block::paged_rows);
            }
            let row = (i % ROWS) as usize;
            *total += match direct {
                _ if candidates >> row & 1 == 0 => 0,
                _ if paged >> row & 1 == 1 => self.paged_row(i).len(),
                Some(offsets) => offset_in(offsets, row + 1) - offset_in(offsets, row),
                None => block.map_or(0, |block| block.extent(i % ROWS).len()),
            } as u64;
        }
    }

    pub fn entry(&self, i: u32, j: u32) -> Option<Entry> {
        let parallel = self.row(i).find(j);
        match parallel.len() {
            0 | 1 => parallel.edges().next().map(Entry::Scalar),
            _ => Some(Entry::Vector(parallel.edges().collect())),
        }
    }

    /// Visits the rows in the range that have entries, in order, without a lookup for each.
    #[inline]
    pub fn for_each_row<'a>(&'a self, rows: Range<u32>, mut visit: impl FnMut(u32, Row<'a>)) {
        for (index, block) in self.blocks.range(rows.start / ROWS..rows.end.div_ceil(ROWS)) {
            let entries = block.entries();
            for offset in set_bits(block.candidate_rows()) {
                let i = index * ROWS + offset;
                let row = match block.is_paged(offset) {
                    true => self.paged_row(i),
                    false => Row::whole(entries.slice(block.extent(offset))),
                };
                if !row.is_empty() && rows.contains(&i) {
                    visit(i, row);
                }
            }
        }
    }

    /// Starts loading the block of a row, ahead of a write to it.
    pub fn prefetch_block(&self, i: u32) {
        self.blocks.get(i / ROWS).inspect(|block| block.prefetch());
    }

    /// Adds entries, none of which may be present.
    pub fn insert(&mut self, batch: &Batch) {
        self.edit(Edit::Insert, batch);
    }

    /// Takes out entries, all of which must be present.
    pub fn remove(&mut self, batch: &Batch) {
        self.edit(Edit::Remove, batch);
    }

    pub fn heap_bytes(&self) -> usize {
        self.blocks.heap_bytes(Block::heap_bytes) + self.paged.heap_bytes()
    }

    #[inline]
    fn paged_row(&self, i: u32) -> Row<'_> {
        self.paged.get(i).map_or_else(Row::default, Row::paged)
    }

    fn edit(&mut self, edit: Edit, batch: &Batch) {
        let mut block_rows: SmallVec<[(u32, &[Link]); 2]> = SmallVec::new();
        let mut scratch = Vec::new();
        let mut rows = batch.iter().peekable();
        while let Some((i, links)) = rows.next() {
            if block_rows.is_empty() {
                self.prefetch_block(i);
            }
            self.count(edit, i, links);
            let block = self.blocks.get(i / ROWS);
            let is_paged = block.is_some_and(|block| block.is_paged(i % ROWS));
            match is_paged.then(|| self.paged.get_mut(i)).flatten() {
                Some(pages) => {
                    pages.edit(edit, links);
                    if pages.len() < MIN_PAGED_LEN {
                        block_rows.push((i % ROWS, &[]));
                    }
                }
                None => block_rows.push((i % ROWS, links)),
            }
            if rows.peek().is_none_or(|next| next.0 / ROWS != i / ROWS) && !block_rows.is_empty() {
                let block = self.edited_block(i / ROWS, edit, &block_rows, &mut scratch);
                self.blocks.set(i / ROWS, block);
                block_rows.clear();
            }
        }
    }

    fn count(&mut self, edit: Edit, i: u32, links: &[Link]) {
        let loops = links.iter().filter(|link| link.column() == i).count();
        let before = self.degree(i);
        match edit {
            Edit::Insert => {
                self.len += links.len();
                self.self_loops += loops;
                self.filled_rows += usize::from(before == 0);
            }
            Edit::Remove => {
                self.len -= links.len();
                self.self_loops -= loops;
                self.filled_rows -= usize::from(before == links.len());
            }
        }
    }

    /// The next version of a block. Rows that grow long move out to pages, and the paged ones
    /// among `rows` move back in.
    fn edited_block(
        &mut self,
        index: u32,
        edit: Edit,
        rows: &[(u32, &[Link])],
        links: &mut Vec<Link>,
    ) -> Option<Block> {
        let block = self.blocks.get(index);
        if let Some(spliced) = block.and_then(|block| block.spliced(edit, rows)) {
            return Some(spliced);
        }
        let mut shape = block.map_or_else(Shape::default, Block::shape);
        let mut old = block.map_or_else(Segment::default, Block::entries);
        let mut rows = rows.iter().peekable();
        links.clear();
        for (row, len) in (0..ROWS).zip(&mut shape.lengths) {
            let change = rows.next_if(|change| change.0 == row);
            if change.is_none() && *len == 0 {
                continue;
            }
            let start = links.len();
            let kept = old.slice(0..usize::from(*len));
            old = old.slice(kept.len()..old.len());
            kept.append_edited(edit, change.map_or(&[], |change| change.1), links);

            let (i, bit) = (index * ROWS + row, 1 << row);
            if shape.paged & bit != 0 {
                self.paged.remove(i).expect("the block marks the row").append_links(links);
                shape.paged &= !bit;
            } else if links.len() - start > MAX_ROW_LEN {
                self.paged.insert(i, PagedRow::new(&links[start..]));
                links.truncate(start);
                shape.paged |= bit;
            }
            *len = (links.len() - start) as u16;
        }
        Block::new(&shape, links)
    }
}

impl Rows for Tensor {
    fn bound(&self) -> u32 {
        self.row_bound()
    }

    fn entry_count(&self) -> usize {
        self.len
    }

    #[inline]
    fn degree(&self, row: u32) -> usize {
        Tensor::degree(self, row)
    }

    #[inline]
    fn segments(&self, row: u32) -> impl Iterator<Item = &[u32]> {
        self.row(row).segments().map(|segment| segment.columns)
    }

    fn degree_sum(&self, rows: &[u32]) -> usize {
        if rows.len() < MIN_READ_TOGETHER {
            return rows.iter().map(|&row| self.degree(row)).sum();
        }
        let mut totals = [0; READ_TOGETHER];
        for chunk in rows.chunks(READ_TOGETHER) {
            self.prefetch_rows(chunk, false);
            self.add_degrees(chunk, &mut totals);
        }
        totals.iter().sum::<u64>() as usize
    }

    #[inline]
    fn try_segments_of<E>(
        &self,
        rows: &[u32],
        mut visit: impl FnMut(&[u32]) -> Result<(), E>,
    ) -> Result<(), E> {
        if rows.len() < MIN_READ_TOGETHER {
            return rows.iter().try_for_each(|&row| self.segments(row).try_for_each(&mut visit));
        }
        for chunk in rows.chunks(READ_TOGETHER) {
            for (&i, row) in chunk.iter().zip(self.short_rows(chunk)) {
                match row {
                    Some(row) => visit(row.columns())?,
                    None => {
                        self.paged_row(i).segments().try_for_each(|part| visit(part.columns))?
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn retain_rows(&self, first_row: u32, rows: u64, mut test: impl FnMut(&[u32]) -> bool) -> u64 {
        let Some(block) = self.blocks.get(first_row / ROWS) else { return 0 };
        let (columns, paged) = (block.entries().columns, block.paged_rows());
        let mut kept = 0;
        for row in set_bits(rows & block.filled_rows()) {
            kept |= u64::from(test(&columns[block.extent(row)])) << row;
        }
        for row in set_bits(rows & paged) {
            let passes = self.paged_row(first_row + row).segments().any(|part| test(part.columns));
            kept |= u64::from(passes) << row;
        }
        kept
    }

    #[inline]
    fn for_each_segment(&self, rows: Range<u32>, mut visit: impl FnMut(u32, &[u32])) {
        self.for_each_row(rows, |i, row| row.segments().for_each(|part| visit(i, part.columns)));
    }
}
