//! `w[i] = ⊕ A[i, k] ⊗ u[k]`, by *pulling*: each row that the mask allows is read until it ends
//! or its sum is terminal. `O(entries of those rows + size of u)`.

use std::borrow::Cow;
use std::ops::Range;

use super::bitmap_vector::BitmapVector;
use super::dot::dot;
use crate::interrupt::filled;
use crate::intersect::gallop;
use crate::matrix::{Builder, Mask, Matrix, Pattern, Row, is_hypersparse};
use crate::parallel::Split;
use crate::semiring::Semiring;
use crate::{Error, Interrupt, Stopped, Word};

/// Rows between two reports of work.
const BATCH: usize = if cfg!(test) { 8 } else { 256 };

/// `w<mask> = A u`. Both vectors are matrices of one row.
pub fn mxv(
    a: &Matrix,
    u: &Matrix,
    mask: Option<&Mask>,
    semiring: &impl Semiring,
    interrupt: &dyn Interrupt,
) -> Result<Matrix, Error> {
    if is_hypersparse(u.ncols(), a.len() + u.len()) {
        let sum = |i, row: Row| dot(row, u.all(), (i, 0), semiring);
        return sum_rows(a, mask, sum, interrupt);
    }
    let BitmapVector { present, values } = BitmapVector::new(u, interrupt)?;
    let values = &values[..];
    let term = move |i: u32, k: u32, x: Word| semiring.multiply(x, values[k as usize], [i, k, 0]);
    match present {
        None => sum_rows(
            a,
            mask,
            #[inline(always)]
            move |i, row| add_up(row, |k, x| Some(term(i, k, x)), semiring),
            interrupt,
        ),
        Some(present) => {
            let term = |i, k, x| present.contains(k).then(|| term(i, k, x));
            sum_rows(
                a,
                mask,
                #[inline(always)]
                |i, row| add_up(row, |k, x| term(i, k, x), semiring),
                interrupt,
            )
        }
    }
}

#[inline(always)]
fn add_up(
    row: Row,
    term: impl Fn(u32, Word) -> Option<Word>,
    semiring: &impl Semiring,
) -> Option<Word> {
    #[inline(always)]
    fn sum(mut terms: impl Iterator<Item = Word>, semiring: &impl Semiring) -> Option<Word> {
        let mut sum = terms.next()?;
        while !semiring.is_terminal(sum)
            && let Some(term) = terms.next()
        {
            sum = semiring.add(sum, term);
        }
        Some(sum)
    }

    let columns = row.columns.iter();
    match row.stored_values() {
        &[x] => sum(columns.filter_map(|&k| term(k, x)), semiring),
        values => sum(columns.zip(values).filter_map(|(&k, &x)| term(k, x)), semiring),
    }
}

fn sum_rows(
    a: &Matrix,
    mask: Option<&Mask>,
    sum: impl Fn(u32, Row) -> Option<Word> + Sync + Copy,
    interrupt: &dyn Interrupt,
) -> Result<Matrix, Error> {
    let (pattern, entries) = (&**a.pattern(), a.all());
    let listed: Option<Cow<[u32]>> = mask.map(|mask| match mask.pattern.columns() {
        excluded if mask.complement => rows_outside(pattern, excluded).into(),
        allowed => allowed.into(),
    });
    let count = listed.as_ref().map_or(pattern.slot_count(), |rows| rows.len());
    let work = count * (1 + a.len() / pattern.slot_count().max(1));

    // Each batch packs its sums at the start of its own part, and the gaps are closed afterwards.
    let (mut indices, mut sums) = (filled(0, count, interrupt)?, Word::zeros(count, interrupt)?);
    let mut parts: Vec<_> = indices.chunks_mut(BATCH).zip(sums.chunks_mut(BATCH)).collect();
    let counts = Split::new(parts.len(), work, interrupt).fill(&mut parts, |start, parts| {
        let sum_part = |(number, (indices, sums)): (usize, &mut (&mut [u32], &mut [Word]))| {
            let batch = number * BATCH..number * BATCH + sums.len();
            let (found, work) = match &listed {
                Some(rows) => {
                    let rows = rows[batch].iter().map(|&i| (i, pattern.span(i)));
                    sum_batch(rows, entries, sum, (indices, sums))
                }
                None => sum_batch(pattern.slots(batch), entries, sum, (indices, sums)),
            };
            interrupt.spend(work).map(|()| found)
        };
        (start..).zip(parts).map(sum_part).collect::<Result<Vec<_>, Stopped>>()
    })?;
    let mut len = 0;
    for (start, found) in (0..).step_by(BATCH).zip(counts.into_iter().flatten()) {
        if start > len {
            indices.copy_within(start..start + found, len);
            sums.copy_within(start..start + found, len);
        }
        len += found;
    }
    indices.truncate(len);
    sums.truncate(len);
    let mut result = Builder::default();
    result.columns = indices;
    result.values = sums;
    Ok(result.into_vector(a.nrows()))
}

/// Packs the sums of `rows` into `indices` and `sums`. Returns their number, and the work done.
#[inline(never)]
fn sum_batch(
    rows: impl Iterator<Item = (u32, Range<usize>)>,
    entries: Row,
    sum: impl Fn(u32, Row) -> Option<Word>,
    (indices, sums): (&mut [u32], &mut [Word]),
) -> (usize, usize) {
    let (mut found, mut work) = (0, BATCH / 8);
    for (i, span) in rows {
        work += span.len();
        if let Some(value) = sum(i, entries.slice(span)) {
            indices[found] = i;
            sums[found] = value;
            found += 1;
        }
    }
    (found, work)
}

/// The rows that have entries and are not among `excluded`.
fn rows_outside(pattern: &Pattern, mut excluded: &[u32]) -> Vec<u32> {
    let is_allowed = |row: &u32| {
        excluded = &excluded[gallop(excluded, *row)..];
        excluded.first() != Some(row)
    };
    pattern.spans().map(|(row, _)| row).filter(is_allowed).collect()
}
