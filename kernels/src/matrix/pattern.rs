//! Where the entries of a matrix are: compressed sparse rows, each sorted and without repeats.
//!
//! Offsets are kept in *slots*. Normally every row has one. When rows far outnumber entries, only
//! the rows with entries do, so that memory follows content whatever the dimensions.

use std::ops::Range;

use crate::Rows;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    nrows: u32,
    ncols: u32,
    /// The row in each slot, ascending. `None` when slot and row are the same.
    row_ids: Option<Vec<u32>>,
    /// Where each slot starts in `columns`, and where the last one ends.
    offsets: Vec<usize>,
    columns: Vec<u32>,
}

/// Whether an array over a dimension is out of proportion to so many entries.
pub(crate) fn is_hypersparse(dimension: u32, entries: usize) -> bool {
    dimension as usize / 16 > entries
}

impl Pattern {
    /// `ends` has each row with entries, ascending, and where it ends in `columns`. The layout
    /// depends only on the content, so equal patterns compare equal.
    pub(super) fn new(nrows: u32, ncols: u32, ends: &[(u32, usize)], columns: Vec<u32>) -> Self {
        if is_hypersparse(nrows, columns.len()) {
            let row_ids = Some(ends.iter().map(|&(row, _)| row).collect());
            let offsets = std::iter::once(0).chain(ends.iter().map(|&(_, end)| end)).collect();
            return Self { nrows, ncols, row_ids, offsets, columns };
        }
        let mut offsets = Vec::with_capacity(nrows as usize + 1);
        let mut start = 0;
        for &(row, end) in ends {
            offsets.resize(row as usize + 1, start);
            start = end;
        }
        offsets.resize(nrows as usize + 1, start);
        Self { nrows, ncols, row_ids: None, offsets, columns }
    }

    /// `offsets` has where each row starts in `columns`, and where the last one ends.
    pub(crate) fn from_offsets(ncols: u32, offsets: Vec<usize>, columns: Vec<u32>) -> Self {
        let nrows = (offsets.len() - 1) as u32;
        let every_row = Self { nrows, ncols, row_ids: None, offsets, columns };
        if !is_hypersparse(nrows, every_row.len()) {
            return every_row;
        }
        let ends: Vec<_> = every_row.spans().map(|(row, span)| (row, span.end)).collect();
        Self::new(nrows, ncols, &ends, every_row.columns)
    }

    /// A vector with entries at `indices`, which ascend.
    pub fn vector(size: u32, indices: Vec<u32>) -> Self {
        Self::new(1, size, &[(0, indices.len())], indices)
    }

    pub fn nrows(&self) -> u32 {
        self.nrows
    }

    pub fn ncols(&self) -> u32 {
        self.ncols
    }

    pub fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// The columns of all entries, row after row.
    #[inline]
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    #[inline]
    pub fn row(&self, row: u32) -> &[u32] {
        &self.columns[self.span(row)]
    }

    /// The positions of a row's entries in [`Pattern::columns`].
    #[inline]
    pub fn span(&self, row: u32) -> Range<usize> {
        let slot = match &self.row_ids {
            None => row as usize,
            Some(row_ids) => row_ids.binary_search(&row).unwrap_or(row_ids.len()),
        };
        match self.offsets.get(slot..slot + 2) {
            Some(&[start, end]) => start..end,
            _ => 0..0,
        }
    }

    /// The rows that have entries, ascending, with their spans.
    pub fn spans(&self) -> impl Iterator<Item = (u32, Range<usize>)> {
        self.slots(0..self.slot_count()).filter(|(_, span)| !span.is_empty())
    }

    /// The row of the entry at a position in [`Pattern::columns`].
    pub(crate) fn row_at(&self, position: usize) -> (u32, Range<usize>) {
        self.slot(self.offsets.partition_point(|&start| start <= position) - 1)
    }

    pub(crate) fn slot_count(&self) -> usize {
        self.offsets.len() - 1
    }

    /// [`Pattern::slot`] for each of a range.
    #[inline]
    pub(crate) fn slots(&self, slots: Range<usize>) -> impl Iterator<Item = (u32, Range<usize>)> {
        let row_ids = self.row_ids.as_deref().unwrap_or_default();
        let spans = self.offsets[slots.start..=slots.end].windows(2).map(|ends| ends[0]..ends[1]);
        slots.map(move |slot| row_ids.get(slot).copied().unwrap_or(slot as u32)).zip(spans)
    }

    /// The row in a slot, and its span.
    #[inline]
    pub(crate) fn slot(&self, slot: usize) -> (u32, Range<usize>) {
        let row = self.row_ids.as_ref().map_or(slot as u32, |row_ids| row_ids[slot]);
        (row, self.offsets[slot]..self.offsets[slot + 1])
    }

    pub(super) fn byte_size(&self) -> usize {
        let row_ids = self.row_ids.as_deref().unwrap_or_default();
        size_of_val(row_ids) + size_of_val(&self.offsets[..]) + size_of_val(&self.columns[..])
    }
}

impl Rows for Pattern {
    fn bound(&self) -> u32 {
        self.nrows
    }

    fn entry_count(&self) -> usize {
        self.len()
    }

    #[inline]
    fn degree(&self, row: u32) -> usize {
        self.span(row).len()
    }

    #[inline]
    fn segments(&self, row: u32) -> impl Iterator<Item = &[u32]> {
        std::iter::once(self.row(row))
    }
}
