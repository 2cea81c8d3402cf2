//! Copies anything that has [`Rows`] into a [`Pattern`], where parallel edges are one entry.
//!
//! An algorithm that reads the graph many times gains more from one flat array than the copy costs.

use std::ops::Range;

use super::{Builder, Pattern};
use crate::parallel::Split;
use crate::sort::counts_to_starts;
use crate::{Interrupt, Rows, Stopped};

/// Rows are gathered in batches of this many, which stay in the cache.
const BATCH: u32 = if cfg!(test) { 7 } else { 1024 };

/// What to keep of a square matrix.
#[derive(Clone, Copy, Debug)]
pub struct Flatten<'a> {
    /// The dimension of the result.
    pub size: u32,
    /// The new index of every row and column, in the same order, or [`Flatten::DROPPED`].
    pub renumbered: Option<&'a [u32]>,
    pub keep_diagonal: bool,
}

impl Flatten<'_> {
    pub const DROPPED: u32 = u32::MAX;

    pub fn whole(size: u32) -> Self {
        Self { size, renumbered: None, keep_diagonal: true }
    }

    pub fn run(&self, matrix: &impl Rows, interrupt: &dyn Interrupt) -> Result<Pattern, Stopped> {
        let (bound, entries) = (matrix.bound(), matrix.entry_count());
        interrupt.reserve(2 * entries * size_of::<u32>() + bound as usize * size_of::<usize>())?;
        let split = Split::new(bound.div_ceil(BATCH) as usize, entries, interrupt);
        let parts = split.map(
            || Ok(Vec::new()),
            |gathered, batches| {
                let mut part = Builder::default();
                for start in batches.map(|batch| batch as u32 * BATCH) {
                    let rows = start..bound.min(start.saturating_add(BATCH));
                    self.copy_batch(matrix, rows, gathered, &mut part);
                    interrupt.spend(gathered.len() + BATCH as usize / 8)?;
                }
                Ok(part)
            },
        )?;
        Ok(Builder::concatenate(parts, interrupt)?.into_pattern(self.size, self.size))
    }

    /// Copies only `rows`, which ascend.
    pub(crate) fn run_on_rows(&self, matrix: &impl Rows, rows: &[u32]) -> Pattern {
        let (mut result, mut gathered) = (Builder::default(), Vec::new());
        for &row in rows {
            gathered.clear();
            matrix.segments(row).for_each(|segment| gathered.extend_from_slice(segment));
            self.copy_row(row, &mut gathered, &mut result);
        }
        result.into_pattern(self.size, self.size)
    }

    fn copy_batch(
        &self,
        matrix: &impl Rows,
        rows: Range<u32>,
        gathered: &mut Vec<u32>,
        result: &mut Builder,
    ) {
        // Segments come in any order, so they are counted first and then put in their places.
        let mut next = [0; BATCH as usize];
        let slot = |row: u32| (row - rows.start) as usize;
        matrix.for_each_segment(rows.clone(), |row, segment| next[slot(row)] += segment.len());
        gathered.resize(counts_to_starts(&mut next), 0);
        matrix.for_each_segment(rows.clone(), |row, segment| {
            gathered[next[slot(row)]..][..segment.len()].copy_from_slice(segment);
            next[slot(row)] += segment.len();
        });
        let mut start = 0;
        for (row, end) in rows.clone().zip(next) {
            self.copy_row(row, &mut gathered[std::mem::replace(&mut start, end)..end], result);
        }
    }

    fn copy_row(&self, row: u32, columns: &mut [u32], result: &mut Builder) {
        let renumber = |id: u32| self.renumbered.map_or(id, |indices| indices[id as usize]);
        if columns.is_empty() || renumber(row) == Self::DROPPED {
            return;
        }
        if !columns.is_sorted() {
            // The stable sort finds the sorted segments and merges them.
            columns.sort();
        }
        let unwanted = if self.keep_diagonal { Self::DROPPED } else { renumber(row) };
        let (mut kept, mut previous) = (0, Self::DROPPED);
        for at in 0..columns.len() {
            let column = renumber(columns[at]);
            columns[kept] = column;
            kept += usize::from(
                (column != previous) & (column != unwanted) & (column != Self::DROPPED),
            );
            previous = column;
        }
        result.columns.extend_from_slice(&columns[..kept]);
        result.end_row(renumber(row));
    }
}
