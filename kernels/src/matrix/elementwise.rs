//! Operations that treat each position alone: union, intersection and selection.
//!
//! Operands have the same dimensions. Each is a merge of sorted rows, in `O(entries)`.

use super::{Builder, Matrix, Row, build_rows};
use crate::intersect::{for_each_common, gallop};
use crate::{Error, Interrupt, Word};

type Combine<'a> = dyn Fn(Word, Word) -> Word + Sync + 'a;

impl Matrix {
    /// An entry wherever either has one. Where both do, `combine` makes it.
    pub fn union(
        &self,
        other: &Self,
        combine: &Combine,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Error> {
        if self.is_empty() || other.is_empty() {
            return Ok(if self.is_empty() { other } else { self }.clone());
        }
        if self.pattern == other.pattern {
            return self.intersection(other, combine, interrupt);
        }
        let spans = self.pattern.spans().chain(other.pattern.spans());
        let mut rows: Vec<u32> = spans.map(|(row, _)| row).collect();
        rows.sort();
        rows.dedup();
        let work = self.len() + other.len();
        let result = build_rows(rows.len(), work, interrupt, &|| Ok(()), &|(), index, result| {
            let (a, b) = (self.row(rows[index]), other.row(rows[index]));
            merge(a, b, combine, result);
            result.end_row(rows[index]);
            a.len() + b.len()
        })?;
        Ok(result.into_matrix(self.nrows(), self.ncols()))
    }

    /// An entry wherever both have one.
    pub fn intersection(
        &self,
        other: &Self,
        combine: &Combine,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Error> {
        if self.pattern == other.pattern {
            super::reserve_entries(self.len(), interrupt)?;
            let (a, b) = (self.all(), other.all());
            let values = (0..a.len()).map(|at| combine(a.value(at), b.value(at))).collect();
            return Ok(Self::new(self.pattern.clone(), values));
        }
        self.rewrite_rows(interrupt, &|i, a, result| {
            let b = other.row(i);
            for_each_common(a.columns, b.columns, |column, in_a, in_b| {
                result.push(column, combine(a.value(in_a.start), b.value(in_b.start)));
            });
        })
    }

    /// The entries for which `keep(row, column, value)` holds.
    pub fn select(
        &self,
        keep: impl Fn(u32, u32, Word) -> bool + Sync,
        interrupt: &dyn Interrupt,
    ) -> Result<Self, Error> {
        self.rewrite_rows(interrupt, &|i, row, result| {
            row.iter().filter(|&(j, value)| keep(i, j, value)).for_each(|(j, v)| result.push(j, v));
        })
    }

    /// A matrix of the same dimensions, each row of which `rewrite` makes from this one's.
    pub(super) fn rewrite_rows(
        &self,
        interrupt: &dyn Interrupt,
        rewrite: &(dyn Fn(u32, Row, &mut Builder) + Sync),
    ) -> Result<Self, Error> {
        let slots = self.pattern.slot_count();
        let result = build_rows(slots, self.len(), interrupt, &|| Ok(()), &|(), slot, result| {
            let (row, span) = self.pattern.slot(slot);
            if !span.is_empty() {
                rewrite(row, self.entries_at(span.clone()), result);
                result.end_row(row);
            }
            span.len()
        })?;
        Ok(result.into_matrix(self.nrows(), self.ncols()))
    }
}

fn merge(a: Row, b: Row, combine: &Combine, result: &mut Builder) {
    result.columns.reserve(a.len() + b.len());
    result.values.reserve(a.len() + b.len());
    let skewed = a.len().max(b.len()) / 8 > a.len().min(b.len());
    let (mut p, mut q) = (0, 0);
    while let (Some(&x), Some(&y)) = (a.columns.get(p), b.columns.get(q)) {
        if x == y {
            result.push(x, combine(a.value(p), b.value(q)));
            p += 1;
            q += 1;
        } else if skewed {
            let (row, at) = if x < y { (a, &mut p) } else { (b, &mut q) };
            let end = *at + gallop(&row.columns[*at..], x.max(y));
            result.extend(row.slice(std::mem::replace(at, end)..end));
        } else {
            result.push(x.min(y), std::hint::select_unpredictable(x < y, a.value(p), b.value(q)));
            p += usize::from(x < y);
            q += usize::from(y < x);
        }
    }
    result.extend(a.slice(p..a.len()));
    result.extend(b.slice(q..b.len()));
}
