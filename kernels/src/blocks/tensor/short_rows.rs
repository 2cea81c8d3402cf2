//! Finds the columns of many rows at once.
//!
//! Reading a row waits for its block's offsets and then for its entries. Here each of those is asked
//! for in a pass of its own, so that many rows wait together, and no block is looked up twice.

use super::{Block, ROWS, Tensor};
use crate::simd::{dispatch, prefetch_one};

/// How many blocks are on their way at a time.
const CHUNK: usize = 64;
/// A row of at most this many entries is copied as one piece of this length, with no branch on its own.
const PIECE: usize = 4;

/// The columns of a row that lies in its block.
#[derive(Clone, Copy, Default)]
pub struct ShortRow<'a> {
    /// From the row's first column to the end of the block.
    words: &'a [u32],
    len: usize,
}

impl<'a> ShortRow<'a> {
    #[inline]
    pub fn columns(self) -> &'a [u32] {
        &self.words[..self.len]
    }

    /// The first column, or `otherwise` if there is none.
    #[inline]
    pub fn first_or(self, otherwise: u32) -> u32 {
        let word = self.words.first().copied().unwrap_or(otherwise);
        std::hint::select_unpredictable(self.len > 0, word, otherwise)
    }

    /// Appends the columns, and `origin` once for each.
    #[inline]
    pub fn append_to(self, columns: &mut Vec<u32>, origin: u32, origins: &mut Vec<u32>) {
        let len = columns.len() + self.len;
        match self.words.first_chunk::<PIECE>() {
            Some(piece) if self.len <= PIECE => {
                columns.extend_from_slice(piece);
                origins.extend_from_slice(&[origin; PIECE]);
                columns.truncate(len);
                origins.truncate(len);
            }
            _ => {
                columns.extend_from_slice(self.columns());
                origins.resize(len, origin);
            }
        }
    }
}

impl Tensor {
    /// Each of the rows, or `None` where it is paged.
    pub fn short_rows(&self, rows: &[u32]) -> Vec<Option<ShortRow<'_>>> {
        let mut found = Vec::with_capacity(rows.len());
        let mut blocks = [None; CHUNK];
        let (mut index, mut last) = (u32::MAX, None);
        dispatch(
            #[inline(always)]
            || {
                for chunk in rows.chunks(CHUNK) {
                    for (block, &i) in blocks.iter_mut().zip(chunk) {
                        if i / ROWS != index {
                            index = i / ROWS;
                            last = self.blocks.get(index);
                            last.inspect(|block| block.prefetch_offset(i % ROWS));
                        }
                        *block = last;
                    }
                    for (block, &i) in blocks.iter().zip(chunk) {
                        found.push(row_of(*block, i % ROWS));
                    }
                }
            },
        );
        found
    }
}

#[inline(always)]
fn row_of(block: Option<&Block>, row: u32) -> Option<ShortRow<'_>> {
    let Some(block) = block else { return Some(ShortRow::default()) };
    if block.is_paged(row) {
        return None;
    }
    let extent = block.extent(row);
    let words = &block.columns_and_rest()[extent.start..];
    prefetch_one(&words[0]);
    Some(ShortRow { words, len: extent.len() })
}
