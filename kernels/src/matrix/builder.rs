//! Makes a matrix: from its rows in ascending order, on one thread or several, or from triples.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{MAX_ENTRIES, Matrix, Pattern, Row};
use crate::interrupt::{Meter, filled};
use crate::parallel::Split;
use crate::sort::sort_by_key;
use crate::{Error, Interrupt, Stopped, Word};

/// `(row, column, value)`.
pub type Triple = (u32, u32, Word);

/// A growing result is held against the limits each time it gains this many entries.
const CHECK_INTERVAL: usize = 1 << 16;

/// Add the entries of a row, by ascending column, and then call [`Builder::end_row`].
#[derive(Debug, Default)]
pub struct Builder {
    pub columns: Vec<u32>,
    /// One for each column. Left empty when only the pattern is wanted.
    pub values: Vec<Word>,
    ends: Vec<(u32, usize)>,
}

impl Builder {
    /// Has room for so many entries, if the limits allow them.
    pub fn for_entries(count: usize, interrupt: &dyn Interrupt) -> Result<Self, Error> {
        reserve_entries(count, interrupt)?;
        let (columns, values) = (Vec::with_capacity(count), Vec::with_capacity(count));
        Ok(Self { columns, values, ends: Vec::new() })
    }

    #[inline]
    pub fn push(&mut self, column: u32, value: Word) {
        self.columns.push(column);
        self.values.push(value);
    }

    #[inline]
    pub(crate) fn extend(&mut self, entries: Row) {
        self.columns.extend_from_slice(entries.columns);
        match *entries.stored_values() {
            [value] => self.values.resize(self.columns.len(), value),
            ref values => self.values.extend_from_slice(values),
        }
    }

    #[inline]
    pub fn end_row(&mut self, row: u32) {
        let start = self.ends.last().map_or(0, |&(_, end)| end);
        if self.columns.len() > start {
            debug_assert!(self.columns[start..].is_sorted_by(|a, b| a < b));
            self.ends.push((row, self.columns.len()));
        }
    }

    /// Joins runs of rows that were built apart. Fresh pages are slow, so threads share the copy.
    pub(crate) fn concatenate(
        mut parts: Vec<Self>,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Stopped> {
        if parts.len() <= 1 {
            return Ok(parts.pop().unwrap_or_default());
        }
        let total = |len: fn(&Self) -> usize| parts.iter().map(len).sum();
        let mut columns = filled(0, total(|part| part.columns.len()), interrupt)?;
        let mut values = Word::zeros(total(|part| part.values.len()), interrupt)?;
        let mut ends = filled((0, 0), total(|part| part.ends.len()), interrupt)?;
        let split = Split::new(parts.len(), columns.len(), interrupt);

        let (mut rest, mut start) = ((&mut columns[..], &mut values[..], &mut ends[..]), 0);
        let mut copies = Vec::new();
        for part in parts {
            let len = part.columns.len();
            let (columns, values, ends);
            (columns, rest.0) = rest.0.split_at_mut(len);
            (values, rest.1) = rest.1.split_at_mut(part.values.len());
            (ends, rest.2) = rest.2.split_at_mut(part.ends.len());
            copies.push((part, start, columns, values, ends));
            start += len;
        }
        split.fill(&mut copies, |_, copies| {
            for (part, start, columns, values, ends) in copies {
                let part = std::mem::take(part);
                columns.copy_from_slice(&part.columns);
                values.copy_from_slice(&part.values);
                ends.iter_mut()
                    .zip(part.ends)
                    .for_each(|(to, (row, end))| *to = (row, *start + end));
            }
            Ok(())
        })?;
        Ok(Self { columns, values, ends })
    }

    pub fn into_pattern(mut self, nrows: u32, ncols: u32) -> Pattern {
        self.columns.shrink_to_fit();
        Pattern::new(nrows, ncols, &self.ends, self.columns)
    }

    pub fn into_matrix(mut self, nrows: u32, ncols: u32) -> Matrix {
        let values = std::mem::take(&mut self.values);
        Matrix::new(Arc::new(self.into_pattern(nrows, ncols)), values)
    }

    /// For entries that were pushed without ending a row.
    pub fn into_vector(mut self, size: u32) -> Matrix {
        self.end_row(0);
        self.into_matrix(1, size)
    }
}

/// Asks whether a result of so many entries may be made, and counts that as work.
pub(crate) fn reserve_entries(count: usize, interrupt: &dyn Interrupt) -> Result<(), Error> {
    if count > MAX_ENTRIES {
        return Err(Error::TooManyEntries);
    }
    interrupt.reserve(count * (size_of::<u32>() + size_of::<Word>()))?;
    Ok(interrupt.spend(count)?)
}

/// Builds one row of a result, ends it, and returns the work that this took.
type RowBuilder<'a, S> = dyn Fn(&mut S, usize, &mut Builder) -> usize + Sync + 'a;

/// Calls `build_row` for `0..count`, which must yield ascending rows, within the limits.
pub(crate) fn build_rows<S: Send>(
    count: usize,
    work: usize,
    interrupt: &dyn Interrupt,
    new_scratch: &(dyn Fn() -> Result<S, Error> + Sync),
    build_row: &RowBuilder<S>,
) -> Result<Builder, Error> {
    let total = AtomicUsize::new(0);
    let admit = |added: usize| {
        if total.fetch_add(added, Relaxed) + added > MAX_ENTRIES {
            return Err(Error::TooManyEntries);
        }
        Ok(interrupt.reserve(0)?)
    };
    let parts = Split::new(count, work, interrupt).map(new_scratch, |scratch, chunk| {
        let (mut part, mut admitted) = (Builder::default(), 0);
        let mut meter = Meter::new(interrupt);
        for index in chunk {
            meter.spend(build_row(scratch, index, &mut part) + 1)?;
            if part.columns.len() - admitted > CHECK_INTERVAL {
                admit(part.columns.len() - std::mem::replace(&mut admitted, part.columns.len()))?;
            }
        }
        meter.flush()?;
        admit(part.columns.len() - admitted)?;
        Ok(part)
    })?;
    Ok(Builder::concatenate(parts, interrupt)?)
}

impl Matrix {
    /// Values at the same position are combined in the order given.
    pub fn from_triples(
        (nrows, ncols): (u32, u32),
        mut triples: Vec<Triple>,
        combine: &dyn Fn(Word, Word) -> Word,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Error> {
        for &(row, column, _) in &triples {
            Error::check_index(row, nrows)?;
            Error::check_index(column, ncols)?;
        }
        sort_by_key(&mut triples, |&(i, j, _)| u64::from(i) << 32 | u64::from(j), interrupt)?;
        let mut result = Builder::for_entries(triples.len(), interrupt)?;
        for row in triples.chunk_by(|a, b| a.0 == b.0) {
            for run in row.chunk_by(|a, b| a.1 == b.1) {
                let (_, column, first) = run[0];
                result.push(column, run[1..].iter().fold(first, |sum, next| combine(sum, next.2)));
            }
            result.end_row(row[0].0);
        }
        Ok(result.into_matrix(nrows, ncols))
    }
}
