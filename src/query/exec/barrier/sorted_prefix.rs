//! ORDER BY with a LIMIT some steps later, as in `ORDER BY .. WITH DISTINCT .. LIMIT 100`.
//!
//! The steps between may drop rows, so nobody knows how many must be sorted. The first few are tried,
//! and then more, until the LIMIT is met.

use super::{Window, all_rows};
use crate::query::QueryError;
use crate::query::exec::{Batch, Batches, Reader};
use crate::query::plan::{Operator, Step};

/// How many rows are sorted for each that is wanted, and by what that grows.
const GROWTH: usize = if cfg!(debug_assertions) { 2 } else { 16 };

/// The position of the LIMIT that only needs a prefix of the sort at `at`, unless it follows at once.
pub fn later_limit(reader: &Reader, steps: &[Step], at: usize) -> Option<usize> {
    let Operator::Sort { presorted: false, .. } = steps[at].operator else { return None };
    if reader.run.plan.sequential || reader.run.plan.imports {
        return None;
    }
    let keeps_prefixes = |step: &&Step| {
        step.properties.keeps_order || matches!(step.operator, Operator::Distinct(_))
    };
    let between = steps[at + 1..].iter().take_while(keeps_prefixes).count();
    let slice = at + 1 + between;
    let is_limit = matches!(steps.get(slice)?.operator, Operator::Slice { limit: Some(_), .. });
    (between > 0 && is_limit).then_some(slice)
}

/// Runs the steps, which end with the LIMIT.
pub fn run(
    reader: &Reader,
    (steps, at): (&[Step], usize),
    input: Batches,
    outer: &Batch,
) -> Result<Batches, QueryError> {
    let row_count = |batches: &Batches| batches.iter().map(|batch| batch.len).sum::<usize>();
    let (sort, after) = (&steps[at], &steps[at + 1..]);
    let window = Window::of(reader, steps.last(), outer)?;
    let unsorted = all_rows(reader, &steps[..at], input)?;
    let finish = |rows: Batches, part: Window| {
        let sorted = super::run(reader, &[], sort, part, rows, outer)?;
        reader.run.produced(sort, &sorted);
        reader.collect(after, sorted, outer)
    };
    let mut count = window.end().unwrap_or(usize::MAX).max(1).saturating_mul(GROWTH);
    while count.saturating_mul(4) < row_count(&unsorted) {
        let rows = finish(unsorted.clone(), Window::first(count))?;
        if window.is_filled_by(row_count(&rows)) {
            return Ok(rows);
        }
        count *= GROWTH;
    }
    finish(unsorted, Window::default())
}
