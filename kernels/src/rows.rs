//! The pattern of a matrix, read by rows. Traversal kernels need nothing else of their operands.

use std::ops::Range;

use crate::blocks::set_bits;

/// A column repeats in a row once for each parallel edge.
pub trait Rows: Sync {
    /// Every row from here on is empty. Such rows may still be asked for.
    fn bound(&self) -> u32;

    /// The number of entries, with repeats.
    fn entry_count(&self) -> usize;

    /// The length of a row, with repeats.
    fn degree(&self, row: u32) -> usize;

    /// The columns of a row, in pieces that are each sorted.
    fn segments(&self, row: u32) -> impl Iterator<Item = &[u32]>;

    /// The total length of some rows, with repeats.
    fn degree_sum(&self, rows: &[u32]) -> usize {
        rows.iter().map(|&row| self.degree(row)).sum()
    }

    /// Visits every segment of some rows, in any order, until `visit` fails.
    #[inline]
    fn try_segments_of<E>(
        &self,
        rows: &[u32],
        mut visit: impl FnMut(&[u32]) -> Result<(), E>,
    ) -> Result<(), E> {
        rows.iter().try_for_each(|&row| self.segments(row).try_for_each(&mut visit))
    }

    /// Visits every segment of a range of rows, in any order. Empty rows may be left out.
    fn for_each_segment(&self, rows: Range<u32>, mut visit: impl FnMut(u32, &[u32])) {
        for row in rows.start..rows.end.min(self.bound()) {
            self.segments(row).for_each(|segment| visit(row, segment));
        }
    }

    /// Keeps those of 64 rows that have a segment which passes the test. Bit `k` of `rows` stands
    /// for row `first_row + k`, and `first_row` is a multiple of 64.
    #[inline]
    fn retain_rows(&self, first_row: u32, rows: u64, mut test: impl FnMut(&[u32]) -> bool) -> u64 {
        set_bits(rows)
            .fold(0, |kept, k| kept | u64::from(self.segments(first_row + k).any(&mut test)) << k)
    }
}

impl<R: Rows> Rows for &R {
    fn bound(&self) -> u32 {
        R::bound(self)
    }

    fn entry_count(&self) -> usize {
        R::entry_count(self)
    }

    #[inline]
    fn degree(&self, row: u32) -> usize {
        R::degree(self, row)
    }

    #[inline]
    fn segments(&self, row: u32) -> impl Iterator<Item = &[u32]> {
        R::segments(self, row)
    }

    fn degree_sum(&self, rows: &[u32]) -> usize {
        R::degree_sum(self, rows)
    }

    #[inline]
    fn try_segments_of<E>(
        &self,
        rows: &[u32],
        visit: impl FnMut(&[u32]) -> Result<(), E>,
    ) -> Result<(), E> {
        R::try_segments_of(self, rows, visit)
    }

    fn for_each_segment(&self, rows: Range<u32>, visit: impl FnMut(u32, &[u32])) {
        R::for_each_segment(self, rows, visit);
    }

    #[inline]
    fn retain_rows(&self, first_row: u32, rows: u64, test: impl FnMut(&[u32]) -> bool) -> u64 {
        R::retain_rows(self, first_row, rows, test)
    }
}

/// `A + B + ...`, never formed: a row is the terms' rows, one after another.
#[derive(Debug)]
pub struct Sum<'a, R>(pub &'a [R]);

impl<R: Rows> Rows for Sum<'_, R> {
    fn bound(&self) -> u32 {
        self.0.iter().map(R::bound).max().unwrap_or(0)
    }

    fn entry_count(&self) -> usize {
        self.0.iter().map(R::entry_count).sum()
    }

    #[inline]
    fn degree(&self, row: u32) -> usize {
        self.0.iter().map(|term| term.degree(row)).sum()
    }

    #[inline]
    fn segments(&self, row: u32) -> impl Iterator<Item = &[u32]> {
        self.0.iter().flat_map(move |term| term.segments(row))
    }

    fn degree_sum(&self, rows: &[u32]) -> usize {
        self.0.iter().map(|term| term.degree_sum(rows)).sum()
    }

    #[inline]
    fn try_segments_of<E>(
        &self,
        rows: &[u32],
        mut visit: impl FnMut(&[u32]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.0.iter().try_for_each(|term| term.try_segments_of(rows, &mut visit))
    }

    fn for_each_segment(&self, rows: Range<u32>, mut visit: impl FnMut(u32, &[u32])) {
        for term in self.0 {
            term.for_each_segment(rows.clone(), &mut visit);
        }
    }

    #[inline]
    fn retain_rows(&self, first_row: u32, rows: u64, mut test: impl FnMut(&[u32]) -> bool) -> u64 {
        self.0
            .iter()
            .fold(0, |kept, term| kept | term.retain_rows(first_row, rows & !kept, &mut test))
    }
}
