//! `C[j, i] = A[i, j]`: a counting sort by column, in `O(entries + columns)`.

use std::sync::Arc;

use super::{Matrix, Pattern, is_hypersparse};
use crate::interrupt::{Meter, filled};
use crate::sort::counts_to_starts;
use crate::{Error, Interrupt, Stopped, Word};

impl Matrix {
    pub fn transpose(&self, interrupt: &dyn Interrupt) -> Result<Self, Error> {
        if is_hypersparse(self.ncols(), self.len()) {
            super::reserve_entries(self.len(), interrupt)?;
            let triples = self.entries().map(|(i, j, value)| (j, i, value)).collect();
            return Self::from_triples((self.ncols(), self.nrows()), triples, &|x, _| x, interrupt);
        }
        if let Some(value) = self.uniform_value() {
            return Ok(Self::uniform(Arc::new(self.pattern.transpose(interrupt)?), value));
        }
        let mut values = Word::zeros(self.len(), interrupt)?;
        let pattern =
            self.pattern.transpose_with(|from, to| values[to] = self.values[from], interrupt)?;
        Ok(Self::new(Arc::new(pattern), values))
    }
}

impl Pattern {
    /// Takes memory for every column, with entries or not.
    pub fn transpose(&self, interrupt: &dyn Interrupt) -> Result<Self, Stopped> {
        self.transpose_with(|_, _| {}, interrupt)
    }

    /// Tells `moved` the old and the new position of each entry.
    pub(crate) fn transpose_with(
        &self,
        mut moved: impl FnMut(usize, usize),
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Stopped> {
        let mut next = filled(0, self.ncols() as usize, interrupt)?;
        self.columns().iter().for_each(|&column| next[column as usize] += 1);
        counts_to_starts(&mut next);
        let mut rows = filled(0, self.len(), interrupt)?;
        let mut meter = Meter::new(interrupt);
        for (row, span) in self.spans() {
            meter.spend(span.len())?;
            for (from, &column) in span.clone().zip(&self.columns()[span]) {
                let to = &mut next[column as usize];
                rows[*to] = row;
                moved(from, *to);
                *to += 1;
            }
        }
        meter.flush()?;
        let mut start = 0;
        let ends = (0..).zip(next).filter(|&(_, end)| std::mem::replace(&mut start, end) < end);
        Ok(Self::new(self.ncols(), self.nrows(), &ends.collect::<Vec<_>>(), rows))
    }
}
