//! Gustavson's product without a mask, in two passes: one counts the entries of each row, and the
//! other writes them where they belong.
//!
//! Fresh memory costs more than the arithmetic. Knowing the size, the result is allocated once,
//! and no thread's part of it is grown or copied.

use std::hint::select_unpredictable;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::row_sums::{FEW, is_long_row, ranks};
use crate::bit_vector::ones;
use crate::interrupt::{Meter, filled};
use crate::matrix::{MAX_ENTRIES, Matrix, Pattern, reserve_entries};
use crate::parallel::Split;
use crate::semiring::Semiring;
use crate::sort::counts_to_starts;
use crate::{BitVector, Error, Interrupt, Stopped, Word};

/// The rows that a thread takes at a time.
const BATCH: usize = if cfg!(test) { 3 } else { 64 };
/// No row has this index.
const NO_ROW: u32 = u32::MAX;

/// `A B`, with arrays over the rows of `A` and the columns of `B`. `terms` is an estimate.
pub(super) fn mxm(
    a: &Matrix,
    b: &Matrix,
    terms: usize,
    semiring: &impl Semiring,
    interrupt: &dyn Interrupt,
) -> Result<Matrix, Error> {
    let offsets = row_offsets(a.pattern(), b.pattern(), terms, interrupt)?;
    let nrows = a.nrows() as usize;
    reserve_entries(offsets[nrows], interrupt)?;
    let mut columns = filled(0, offsets[nrows], interrupt)?;
    let mut values = Word::zeros(offsets[nrows], interrupt)?;

    let mut rest = (&mut columns[..], &mut values[..]);
    let mut batches: Vec<_> = (0..nrows)
        .step_by(BATCH)
        .filter_map(|first| {
            let offsets = &offsets[first..=nrows.min(first + BATCH)];
            let len = offsets[offsets.len() - 1] - offsets[0];
            Some((
                first as u32,
                offsets,
                rest.0.split_off_mut(..len)?,
                rest.1.split_off_mut(..len)?,
            ))
        })
        .collect();
    Split::new(batches.len(), terms, interrupt).fill_with(
        &mut batches,
        || Scratch::new(b.ncols(), interrupt),
        |scratch, _, batches| {
            let mut meter = Meter::new(interrupt);
            for (first, offsets, columns, values) in batches {
                for (i, ends) in (*first..).zip(offsets.windows(2)) {
                    let span = ends[0] - offsets[0]..ends[1] - offsets[0];
                    let row = (&mut columns[span.clone()], &mut values[span]);
                    meter.spend(scratch.write_row(a, b, i, semiring, row))?;
                }
            }
            meter.flush()
        },
    )?;
    let pattern = Pattern::from_offsets(b.ncols(), offsets, columns);
    Ok(Matrix::new(Arc::new(pattern), values))
}

/// Where each row of `A B` starts, and where the last one ends.
fn row_offsets(
    a: &Pattern,
    b: &Pattern,
    terms: usize,
    interrupt: &dyn Interrupt,
) -> Result<Vec<usize>, Error> {
    let nrows = a.nrows() as usize;
    let mut counts = filled(0, nrows + 1, interrupt)?;
    let total = AtomicUsize::new(0);
    Split::new(nrows, terms, interrupt).fill_with(
        &mut counts[..nrows],
        || Ok(filled(NO_ROW, b.ncols() as usize, interrupt)?),
        |last_rows, start, counts| {
            let (mut meter, last_rows) = (Meter::new(interrupt), &mut last_rows[..]);
            for (first, batch) in (start..).step_by(BATCH).zip(counts.chunks_mut(BATCH)) {
                for (i, count) in (first as u32..).zip(&mut *batch) {
                    let (mut found, mut work) = (0, 1);
                    for &k in a.row(i) {
                        let right = b.row(k);
                        work += right.len() + 1;
                        for &j in right {
                            found +=
                                usize::from(std::mem::replace(&mut last_rows[j as usize], i) != i);
                        }
                    }
                    *count = found;
                    meter.spend(work)?;
                }
                let added = batch.iter().sum();
                if total.fetch_add(added, Relaxed) + added > MAX_ENTRIES {
                    return Err(Error::TooManyEntries);
                }
            }
            Ok(meter.flush()?)
        },
    )?;
    counts_to_starts(&mut counts);
    Ok(counts)
}

/// One thread's arrays over the columns.
struct Scratch {
    /// The last row that had each column. Unlike bits, these need no clearing, and a write to one
    /// does not hold up the read of its neighbour.
    last_rows: Vec<u32>,
    sums: Vec<Word>,
    /// The columns of the row, as they were first met.
    met: Vec<u32>,
    /// For putting a long row in order. Clear between rows.
    present: BitVector,
}

impl Scratch {
    fn new(width: u32, interrupt: &dyn Interrupt) -> Result<Self, Stopped> {
        Ok(Self {
            last_rows: filled(NO_ROW, width as usize, interrupt)?,
            sums: Word::zeros(width as usize, interrupt)?,
            met: Vec::new(),
            present: BitVector::new(width),
        })
    }

    /// Fills in row `i`, given slices of just its length. Returns the work done.
    #[inline(always)]
    fn write_row(
        &mut self,
        a: &Matrix,
        b: &Matrix,
        i: u32,
        semiring: &impl Semiring,
        (columns, values): (&mut [u32], &mut [Word]),
    ) -> usize {
        if self.met.len() < columns.len() + FEW {
            self.met.resize(columns.len() + FEW, 0);
        }
        let (last_rows, met) = (&mut self.last_rows[..], &mut self.met[..]);
        let sums = &mut self.sums[..last_rows.len()];
        let (mut found, mut work) = (0, 1);
        for (k, x) in a.row(i).iter() {
            let right = b.row(k);
            work += right.len() + 1;
            // Whether a column is new is a coin toss, so nothing here branches on it.
            right.for_each(|j, y| {
                let is_new = std::mem::replace(&mut last_rows[j as usize], i) != i;
                let (sum, term) = (&mut sums[j as usize], semiring.multiply(x, y, [i, k, j]));
                *sum = select_unpredictable(is_new, term, semiring.add(*sum, term));
                met[found] = j;
                found += usize::from(is_new);
            });
        }
        self.drain(columns, values);
        work
    }

    /// Writes out the row's sums by ascending column.
    fn drain(&mut self, columns: &mut [u32], values: &mut [Word]) {
        let (len, sums) = (columns.len(), &self.sums[..]);
        if len <= FEW {
            for (&j, rank) in self.met[..len].iter().zip(ranks(&self.met, len)) {
                columns[rank as usize] = j;
                values[rank as usize] = sums[j as usize];
            }
            return;
        }
        if is_long_row(len, &self.present) {
            self.met[..len].iter().for_each(|&j| self.present.set(j));
            let mut written = 0;
            for (index, word) in self.present.words_mut().iter_mut().enumerate() {
                for j in ones(index, std::mem::take(word)) {
                    columns[written] = j;
                    written += 1;
                }
            }
        } else {
            columns.copy_from_slice(&self.met[..len]);
            columns.sort_unstable();
        }
        values.iter_mut().zip(columns).for_each(|(value, j)| *value = sums[*j as usize]);
    }
}
