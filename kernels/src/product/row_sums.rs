//! The sums of one row of a product, while its terms arrive in any order of columns.

use std::hint::select_unpredictable;

use crate::bit_vector::ones;
use crate::id_map::IdMap;
use crate::intersect::gallop;
use crate::matrix::{Builder, Row};
use crate::semiring::Semiring;
use crate::simd::dispatch;
use crate::{BitVector, Interrupt, Stopped, Word};

/// Sorting a column costs about as much as scanning this many words of the bitmap.
const SORT_COST: usize = 16;
/// So many columns are sorted by counting, for each, the smaller ones.
pub(super) const FEW: usize = 16;

pub(super) struct RowSums {
    method: Method,
    hashed: IdMap<Word>,
    present: BitVector,
    /// By column. Means nothing where `present` is clear.
    values: Vec<Word>,
    /// The first `touched_len` are the columns of a listed row. There is room for all its terms.
    touched: Vec<u32>,
    touched_len: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    /// For a product with far fewer terms than columns.
    Hash,
    /// For a short row: its columns are listed, and sorted at the end.
    List,
    /// For a long row: its columns are read from the bitmap, which has them in order.
    Scan,
}

impl RowSums {
    /// Uses arrays of `width` columns, or without a width a hash table.
    pub(super) fn new(width: Option<u32>, interrupt: &dyn Interrupt) -> Result<Self, Stopped> {
        Ok(Self {
            method: if width.is_some() { Method::List } else { Method::Hash },
            hashed: IdMap::default(),
            values: Word::zeros(width.unwrap_or(0) as usize, interrupt)?,
            present: BitVector::new(width.unwrap_or(0)),
            touched: Vec::new(),
            touched_len: 0,
        })
    }

    /// Starts a row of at most so many terms.
    #[inline]
    pub(super) fn begin(&mut self, terms: usize) {
        if self.method != Method::Hash {
            let is_long = is_long_row(terms, &self.present);
            self.method = if is_long { Method::Scan } else { Method::List };
            if !is_long && self.touched.len() < terms + FEW {
                self.touched.resize(terms + FEW, 0);
            }
        }
    }

    /// Adds `term(column, value)` for each entry of `row`.
    #[inline(always)]
    pub(super) fn add_row(
        &mut self,
        row: Row,
        term: impl Fn(u32, Word) -> Word,
        semiring: &impl Semiring,
    ) {
        let (values, words) = (&mut self.values[..], self.present.words_mut());
        // Whether a column is new is a coin toss, so nothing here branches on it.
        let mut add = |column: u32, value: Word| {
            let (word, bit) = (&mut words[column as usize / 64], 1 << (column % 64));
            let is_new = *word & bit == 0;
            *word |= bit;
            let (sum, term) = (&mut values[column as usize], term(column, value));
            *sum = select_unpredictable(is_new, term, semiring.add(*sum, term));
            is_new
        };
        match self.method {
            Method::Scan => row.for_each(|column, value| _ = add(column, value)),
            Method::List => {
                let (touched, mut kept) = (&mut self.touched[..], self.touched_len);
                row.for_each(|column, value| {
                    touched[kept] = column;
                    kept += usize::from(add(column, value));
                });
                self.touched_len = kept;
            }
            Method::Hash => {
                for (column, value) in row.iter() {
                    let ((sum, is_new), term) = (self.hashed.entry(column), term(column, value));
                    *sum = if is_new { term } else { semiring.add(*sum, term) };
                }
            }
        }
    }

    /// Ends the row, and keeps the sums whose columns are not among `excluded`.
    pub(super) fn drain_except(&mut self, mut excluded: &[u32], result: &mut Builder) {
        let keeps_all = excluded.is_empty();
        let mut is_kept = |column: u32| {
            excluded = &excluded[gallop(excluded, column)..];
            excluded.first() != Some(&column)
        };
        let start = result.columns.len();
        match self.method {
            Method::Hash => {
                return self.hashed.drain_sorted(|column, sum| {
                    if is_kept(column) {
                        result.push(column, sum);
                    }
                });
            }
            Method::List => {
                let len = std::mem::take(&mut self.touched_len);
                let columns = sorted(&mut self.touched, len);
                self.present.clear_around(columns);
                if keeps_all {
                    result.columns.extend_from_slice(columns);
                } else {
                    result.columns.extend(columns.iter().filter(|&&column| is_kept(column)));
                }
            }
            Method::Scan => {
                excluded.iter().for_each(|&column| self.present.remove(column));
                for (index, word) in self.present.words_mut().iter_mut().enumerate() {
                    if *word != 0 {
                        ones(index, std::mem::take(word)).for_each(|j| result.columns.push(j));
                    }
                }
            }
        }
        let sums = result.columns[start..].iter().map(|&column| self.values[column as usize]);
        result.values.extend(sums);
    }

    /// Ends the row, and keeps the sums whose columns are among `allowed`.
    pub(super) fn drain_only(&mut self, allowed: &[u32], result: &mut Builder) {
        for &column in allowed {
            if self.present.contains(column) {
                result.push(column, self.values[column as usize]);
            } else if let Some(sum) = self.hashed.get(column) {
                result.push(column, sum);
            }
        }
        match self.method {
            Method::Hash => self.hashed.drain(|_, _| {}),
            Method::List => {
                let columns = &self.touched[..std::mem::take(&mut self.touched_len)];
                self.present.clear_around(columns);
            }
            Method::Scan => self.present.clear(),
        }
    }
}

/// Whether so many columns are put in order faster by reading a bitmap than by sorting.
#[inline]
pub(super) fn is_long_row(columns: usize, bitmap: &BitVector) -> bool {
    columns * SORT_COST > bitmap.words().len() + 64
}

/// The first `len` of `columns`, which differ, in order. `columns` has room for [`FEW`] more.
#[inline]
fn sorted(columns: &mut [u32], len: usize) -> &[u32] {
    if len <= FEW {
        let unsorted: [u32; FEW] = std::array::from_fn(|at| columns[at]);
        for (&column, rank) in unsorted[..len].iter().zip(ranks(&unsorted, len)) {
            columns[rank as usize] = column;
        }
    } else {
        columns[..len].sort_unstable();
    }
    &columns[..len]
}

/// For each of the first [`FEW`] columns, how many of the first `len` are smaller. These are a few
/// vector comparisons, where an insertion sort would mispredict at every step.
#[inline]
pub(super) fn ranks(columns: &[u32], len: usize) -> [u32; FEW] {
    let columns: [u32; FEW] = std::array::from_fn(|at| columns[..FEW][at]);
    dispatch(
        #[inline(always)]
        || {
            let mut ranks = [0; FEW];
            for &other in &columns[..len] {
                for lane in 0..FEW {
                    ranks[lane] += u32::from(other < columns[lane]);
                }
            }
            ranks
        },
    )
}
