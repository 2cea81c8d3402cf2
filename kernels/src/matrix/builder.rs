//! Makes a matrix from its rows, in ascending order.

use std::sync::Arc;

use super::{Matrix, Pattern};
use crate::Word;

/// Add the entries of a row, by ascending column, and then call [`Builder::end_row`].
#[derive(Debug, Default)]
pub struct Builder {
    pub columns: Vec<u32>,
    /// One for each column. Left empty when only the pattern is wanted.
    pub values: Vec<Word>,
    ends: Vec<(u32, usize)>,
}

impl Builder {
    #[inline]
    pub fn push(&mut self, column: u32, value: Word) {
        self.columns.push(column);
        self.values.push(value);
    }

    #[inline]
    pub fn end_row(&mut self, row: u32) {
        let start = self.ends.last().map_or(0, |&(_, end)| end);
        if self.columns.len() > start {
            debug_assert!(self.columns[start..].is_sorted_by(|a, b| a < b));
            self.ends.push((row, self.columns.len()));
        }
    }

    pub fn into_pattern(mut self, nrows: u32, ncols: u32) -> Pattern {
        self.columns.shrink_to_fit();
        Pattern::new(nrows, ncols, &self.ends, self.columns)
    }

    pub fn into_matrix(mut self, nrows: u32, ncols: u32) -> Matrix {
        let values = std::mem::take(&mut self.values);
        Matrix::new(Arc::new(self.into_pattern(nrows, ncols)), values)
    }
}
