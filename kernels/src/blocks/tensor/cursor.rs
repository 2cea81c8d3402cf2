//! Reads many rows of a tensor, finding and decoding a block only when it changes.

use super::{Block, ROWS, Row, Segment, Tensor};

pub struct Cursor<'a> {
    tensor: &'a Tensor,
    /// Of the current block. No block has the first value.
    index: u32,
    block: Option<&'a Block>,
    entries: Segment<'a>,
    paged: u64,
}

/// A smaller tensor stays in the cache.
const MIN_PREFETCHED_ENTRIES: usize = 1 << 16;
/// How many rows are looked at to tell whether they are scattered, and fetched in one go.
const PREFETCH_CHUNK: usize = 64;

impl Tensor {
    /// Starts loading rows that are about to be read, if they are scattered. Reading a row waits for
    /// its block's offsets and then for its entries; here many rows wait together.
    pub fn prefetch_rows(&self, rows: &[u32], with_entries: bool) {
        let first = &rows[..rows.len().min(PREFETCH_CHUNK)];
        let jumps =
            first.windows(2).filter(|pair| (pair[0] / ROWS).abs_diff(pair[1] / ROWS) > 1).count();
        if self.len < MIN_PREFETCHED_ENTRIES || jumps <= PREFETCH_CHUNK / 8 {
            return;
        }
        let mut blocks = [None; PREFETCH_CHUNK];
        for chunk in rows.chunks(PREFETCH_CHUNK) {
            for (block, &i) in blocks.iter_mut().zip(chunk) {
                *block = self.blocks.get(i / ROWS);
                block.inspect(|block| block.prefetch_offset(i % ROWS));
            }
            if !with_entries {
                continue;
            }
            for (block, &i) in blocks.iter().zip(chunk) {
                block.inspect(|block| block.row(i % ROWS).prefetch_first());
            }
        }
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { tensor: self, index: u32::MAX, block: None, entries: Segment::default(), paged: 0 }
    }
}

impl<'a> Cursor<'a> {
    /// Gives the row in pieces, none empty, until `visit` fails.
    #[inline(always)]
    pub fn try_segments<E>(
        &mut self,
        i: u32,
        mut visit: impl FnMut(Segment<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        if i / ROWS != self.index {
            self.move_to(i / ROWS);
        }
        let Some(block) = self.block else { return Ok(()) };
        let mut paged = Row::default().segments();
        let mut next = if self.paged >> (i % ROWS) & 1 == 1 {
            paged = self.tensor.paged_row(i).segments();
            paged.next()
        } else {
            let extent = block.extent(i % ROWS);
            (!extent.is_empty()).then(|| self.entries.slice(extent))
        };
        // One call of `visit`, so that it is inlined once.
        while let Some(segment) = next {
            visit(segment)?;
            next = paged.next();
        }
        Ok(())
    }

    #[inline]
    pub fn degree(&mut self, i: u32) -> usize {
        if i / ROWS != self.index {
            self.move_to(i / ROWS);
        }
        match self.block {
            Some(_) if self.paged >> (i % ROWS) & 1 == 1 => self.tensor.paged_row(i).len(),
            Some(block) => block.extent(i % ROWS).len(),
            None => 0,
        }
    }

    /// The whole row, unless it is paged.
    #[inline]
    pub fn short_row(&mut self, i: u32) -> Option<Segment<'a>> {
        if i / ROWS != self.index {
            self.move_to(i / ROWS);
        }
        match self.block {
            Some(_) if self.paged >> (i % ROWS) & 1 == 1 => None,
            Some(block) => Some(self.entries.slice(block.extent(i % ROWS))),
            None => Some(Segment::default()),
        }
    }

    #[inline]
    fn move_to(&mut self, index: u32) {
        self.index = index;
        self.block = self.tensor.blocks.get(index);
        if let Some(block) = self.block {
            self.entries = block.entries();
            self.paged = block.paged_rows();
        }
    }
}
