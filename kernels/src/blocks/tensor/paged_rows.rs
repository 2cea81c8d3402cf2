//! The paged rows of a tensor, by row.
//!
//! They are grouped by block. Long rows are few and scattered, yet most edges lead to one; a tree
//! keyed by row would be deep and irregular.

use std::sync::Arc;

use crate::blocks::block::ROWS;
use crate::blocks::paged::PagedRow;
use crate::blocks::{ARC_HEADER_BYTES, Radix};

#[derive(Clone, Debug, Default)]
pub(super) struct PagedRows(Radix<Group>);

/// Never empty.
#[derive(Clone, Debug, Default)]
struct Group {
    mask: u64,
    /// One for each bit of the mask.
    rows: Arc<[PagedRow]>,
}

impl Group {
    /// Where the row is, or would be.
    #[inline]
    fn rank(&self, i: u32) -> usize {
        (self.mask & (bit(i) - 1)).count_ones() as usize
    }

    #[inline]
    fn position(&self, i: u32) -> Option<usize> {
        (self.mask & bit(i) != 0).then(|| self.rank(i))
    }
}

#[inline]
fn bit(i: u32) -> u64 {
    1 << (i % ROWS)
}

impl PagedRows {
    pub const fn new() -> Self {
        Self(Radix::new())
    }

    #[inline]
    pub fn get(&self, i: u32) -> Option<&PagedRow> {
        let group = self.0.get(i / ROWS)?;
        group.rows.get(group.position(i)?)
    }

    pub fn get_mut(&mut self, i: u32) -> Option<&mut PagedRow> {
        let position = self.0.get(i / ROWS)?.position(i)?;
        Arc::make_mut(&mut self.0.get_mut(i / ROWS)?.rows).get_mut(position)
    }

    /// The row must be absent.
    pub fn insert(&mut self, i: u32, row: PagedRow) {
        let group = self.0.get_or_insert_with(i / ROWS, Group::default);
        let mut rows = group.rows.to_vec();
        rows.insert(group.rank(i), row);
        *group = Group { mask: group.mask | bit(i), rows: rows.into() };
    }

    pub fn remove(&mut self, i: u32) -> Option<PagedRow> {
        let group = self.0.get(i / ROWS)?;
        let (mask, mut rows) = (group.mask & !bit(i), group.rows.to_vec());
        let row = rows.remove(group.position(i)?);
        self.0.set(i / ROWS, (mask != 0).then(|| Group { mask, rows: rows.into() }));
        Some(row)
    }

    pub fn heap_bytes(&self) -> usize {
        self.0.heap_bytes(|group| {
            let pages: usize = group.rows.iter().map(PagedRow::heap_bytes).sum();
            ARC_HEADER_BYTES + size_of_val(&*group.rows) + pages
        })
    }
}
