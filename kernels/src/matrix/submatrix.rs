//! Reading and writing `A[I, J]`, for lists of indices in any order and with repeats.

use std::sync::Arc;

use super::{Builder, Matrix, build_rows, reserve_entries};
use crate::intersect::for_each_common;
use crate::{Error, Interrupt, Word};

/// The rows or the columns of a submatrix.
#[derive(Clone, Debug)]
pub enum Indices {
    All,
    List(Vec<u32>),
}

impl Indices {
    /// How many they are, in a dimension of `bound`, if they all lie within it.
    pub(crate) fn count_within(&self, bound: u32) -> Result<u32, Error> {
        let Self::List(list) = self else { return Ok(bound) };
        list.iter().try_for_each(|&index| Error::check_index(index, bound))?;
        u32::try_from(list.len()).map_err(|_| Error::DimensionTooLarge)
    }

    fn at(&self, position: u32) -> u32 {
        if let Self::List(list) = self { list[position as usize] } else { position }
    }

    /// Ascending, without repeats.
    pub(crate) fn to_set(&self) -> Self {
        let mut set = self.clone();
        if let Self::List(list) = &mut set {
            list.sort_unstable();
            list.dedup();
        }
        set
    }

    /// Only for the result of [`Indices::to_set`].
    pub(crate) fn contains(&self, index: u32) -> bool {
        if let Self::List(list) = self { list.binary_search(&index).is_ok() } else { true }
    }
}

impl Matrix {
    /// `C[p, q] = A[I[p], J[q]]`.
    pub fn extract(
        &self,
        rows: &Indices,
        columns: &Indices,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Error> {
        let (nrows, ncols) =
            (rows.count_within(self.nrows())?, columns.count_within(self.ncols())?);
        interrupt.spend(if let Indices::List(list) = columns { list.len() } else { 0 })?;
        // The wanted columns in ascending order, beside the place of each in the result.
        let wanted: Option<(Vec<u32>, Vec<u32>)> = match columns {
            Indices::All => None,
            Indices::List(list) => {
                let mut pairs: Vec<_> = list.iter().copied().zip(0..).collect();
                pairs.sort_unstable();
                Some(pairs.into_iter().unzip())
            }
        };
        let count =
            if let Indices::All = rows { self.pattern.slot_count() } else { nrows as usize };
        let result =
            build_rows(count, count, interrupt, &|| Ok(Vec::new()), &|found, at, result| {
                let p = if let Indices::All = rows { self.pattern.slot(at).0 } else { at as u32 };
                let row = self.row(rows.at(p));
                let before = result.columns.len();
                if let Some((wanted, places)) = &wanted {
                    for_each_common(row.columns, wanted, |_, here, there| {
                        found.extend(places[there].iter().map(|&q| (q, row.value(here.start))));
                    });
                    found.sort_unstable_by_key(|&(q, _)| q);
                    found.drain(..).for_each(|(q, value)| result.push(q, value));
                } else {
                    result.extend(row);
                }
                result.end_row(p);
                row.len() + result.columns.len() - before
            })?;
        Ok(result.into_matrix(nrows, ncols))
    }

    /// `C[I[p], J[q]] = A[p, q]`, in an otherwise empty `C`. Of repeats, the last wins.
    pub(crate) fn scatter(
        &self,
        dimensions: (u32, u32),
        rows: &Indices,
        columns: &Indices,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Error> {
        if let (Indices::All, Indices::All) = (rows, columns) {
            return Ok(self.clone());
        }
        reserve_entries(self.len(), interrupt)?;
        let triples = self.entries().map(|(p, q, value)| (rows.at(p), columns.at(q), value));
        Self::from_triples(dimensions, triples.collect(), &|_, last| last, interrupt)
    }

    /// `C[I, J] = value`, in an otherwise empty `C`, for results of [`Indices::to_set`].
    pub(crate) fn block(
        (nrows, ncols): (u32, u32),
        rows: &Indices,
        columns: &Indices,
        value: Word,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Error> {
        let (height, width) = (rows.count_within(nrows)?, columns.count_within(ncols)?);
        reserve_entries(height as usize * width as usize, interrupt)?;
        let mut result = Builder::default();
        for p in 0..if width == 0 { 0 } else { height } {
            result.columns.extend((0..width).map(|q| columns.at(q)));
            result.end_row(rows.at(p));
        }
        Ok(Self::uniform(Arc::new(result.into_pattern(nrows, ncols)), value))
    }
}
