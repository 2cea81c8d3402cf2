//! Sparse matrices in compressed rows, and the operations on them that need no semiring.
//!
//! A sparse vector is a matrix of one row. Matrices are immutable, and clone in constant time.

mod builder;
mod elementwise;
mod flatten;
mod kronecker;
mod mask;
mod pattern;
mod submatrix;
mod transpose;

use std::ops::Range;
use std::sync::Arc;

pub use builder::{Builder, Triple};
pub(crate) use builder::{build_rows, reserve_entries};
pub use flatten::Flatten;
pub use mask::Mask;
pub use pattern::Pattern;
pub(crate) use pattern::is_hypersparse;
pub use submatrix::Indices;

use crate::Word;

/// The most entries that an operation may produce. It holds when no memory limit is set, too.
pub const MAX_ENTRIES: usize = 1 << 27;

#[derive(Clone, Debug)]
pub struct Matrix {
    pattern: Arc<Pattern>,
    /// One for each entry, or a single one that all entries have.
    values: Arc<Vec<Word>>,
}

/// Consecutive entries: one row, or all of a matrix.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub columns: &'a [u32],
    /// One for each column, or a single one for all.
    values: &'a [Word],
}

impl Matrix {
    /// `values` has one word for each entry of `pattern`.
    pub fn new(pattern: Arc<Pattern>, mut values: Vec<Word>) -> Self {
        debug_assert_eq!(pattern.len(), values.len());
        if values.iter().all(|&value| value == values[0]) {
            return Self::uniform(pattern, values.first().copied().unwrap_or_default());
        }
        values.shrink_to_fit();
        Self { pattern, values: Arc::new(values) }
    }

    /// Every entry has the same value, which is stored once.
    pub fn uniform(pattern: Arc<Pattern>, value: Word) -> Self {
        Self { pattern, values: Arc::new(vec![value]) }
    }

    pub fn empty(nrows: u32, ncols: u32) -> Self {
        Builder::default().into_matrix(nrows, ncols)
    }

    pub fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    pub fn nrows(&self) -> u32 {
        self.pattern.nrows()
    }

    pub fn ncols(&self) -> u32 {
        self.pattern.ncols()
    }

    pub fn len(&self) -> usize {
        self.pattern.len()
    }

    pub fn is_empty(&self) -> bool {
        self.pattern.is_empty()
    }

    /// The value of every entry, if they all have the same.
    #[inline]
    pub fn uniform_value(&self) -> Option<Word> {
        if let [value] = self.values[..] { Some(value) } else { None }
    }

    #[inline]
    pub fn row(&self, row: u32) -> Row<'_> {
        self.entries_at(self.pattern.span(row))
    }

    /// Every entry, row after row.
    #[inline]
    pub fn all(&self) -> Row<'_> {
        Row { columns: self.pattern.columns(), values: &self.values }
    }

    /// The rows that have entries, ascending.
    pub fn rows(&self) -> impl Iterator<Item = (u32, Row<'_>)> {
        self.pattern.spans().map(|(row, span)| (row, self.entries_at(span)))
    }

    /// `(row, column, value)`, in row-major order.
    pub fn entries(&self) -> impl Iterator<Item = (u32, u32, Word)> {
        self.rows().flat_map(|(i, row)| row.iter().map(move |(j, value)| (i, j, value)))
    }

    pub fn get(&self, row: u32, column: u32) -> Option<Word> {
        let row = self.row(row);
        row.columns.binary_search(&column).ok().map(|position| row.value(position))
    }

    /// Applies `change` to every value. The pattern is shared.
    pub fn map(&self, change: impl Fn(Word) -> Word) -> Self {
        match self.uniform_value() {
            Some(value) => Self::uniform(self.pattern.clone(), change(value)),
            None => {
                Self::new(self.pattern.clone(), self.values.iter().map(|&v| change(v)).collect())
            }
        }
    }

    /// As [`Matrix::map`], for a change that also takes the row and the column.
    pub fn map_entries(&self, change: impl Fn(u32, u32, Word) -> Word) -> Self {
        let mut values = Vec::with_capacity(self.len());
        self.entries().for_each(|(row, column, value)| values.push(change(row, column, value)));
        Self::new(self.pattern.clone(), values)
    }

    /// The sum of each row that has entries, as a vector.
    pub fn reduce_rows(&self, add: impl Fn(Word, Word) -> Word) -> Self {
        let mut sums = Builder::default();
        for (i, row) in self.rows() {
            sums.push(i, (1..row.len()).fold(row.value(0), |sum, at| add(sum, row.value(at))));
        }
        sums.into_vector(self.nrows())
    }

    pub fn byte_size(&self) -> usize {
        self.pattern.byte_size() + size_of_val(&self.values[..])
    }

    #[inline]
    pub(crate) fn entries_at(&self, span: Range<usize>) -> Row<'_> {
        self.all().slice(span)
    }
}

impl<'a> Row<'a> {
    #[inline]
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// One value for each column, or a single one for all.
    #[inline]
    pub(crate) fn stored_values(&self) -> &'a [Word] {
        self.values
    }

    #[inline]
    pub(crate) fn slice(self, span: Range<usize>) -> Self {
        let values = if self.values.len() == 1 { self.values } else { &self.values[span.clone()] };
        Self { columns: &self.columns[span], values }
    }

    /// Faster than [`Row::iter`]: it asks once, not for each entry, whether values are uniform.
    #[inline(always)]
    pub fn for_each(self, mut visit: impl FnMut(u32, Word)) {
        if let [value] = *self.values {
            self.columns.iter().for_each(|&column| visit(column, value));
        } else {
            self.columns.iter().zip(self.values).for_each(|(&column, &value)| visit(column, value));
        }
    }

    #[inline]
    pub fn value(&self, position: usize) -> Word {
        if let [value] = self.values { *value } else { self.values[position] }
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (u32, Word)> + 'a {
        self.columns.iter().enumerate().map(move |(position, &j)| (j, self.value(position)))
    }
}
