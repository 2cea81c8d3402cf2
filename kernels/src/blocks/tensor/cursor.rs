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

impl Tensor {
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
    fn move_to(&mut self, index: u32) {
        self.index = index;
        self.block = self.tensor.blocks.get(index);
        if let Some(block) = self.block {
            self.entries = block.entries();
            self.paged = block.paged_rows();
        }
    }
}
