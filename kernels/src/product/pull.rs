//! `w[i] = ⊕ A[i, k] ⊗ u[k]`, by *pulling*: each row that the mask allows is read until it ends
//! or its sum is terminal. `O(entries of those rows + size of u)`.

use super::bitmap_vector::BitmapVector;
use super::dot::dot;
use crate::interrupt::Meter;
use crate::matrix::{Builder, Mask, Matrix, Row, is_hypersparse};
use crate::parallel::Split;
use crate::semiring::Semiring;
use crate::{Error, Interrupt, Word};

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
    let term = |i: u32, k: u32, x: Word| semiring.multiply(x, values[k as usize], [i, k, 0]);
    match present {
        None => {
            let sum = |i, row: Row| add_up(row.iter().map(|(k, x)| term(i, k, x)), semiring);
            sum_rows(a, mask, sum, interrupt)
        }
        Some(present) => {
            let sum = |i, row: Row| {
                let entries = row.iter().filter(|&(k, _)| present.contains(k));
                add_up(entries.map(|(k, x)| term(i, k, x)), semiring)
            };
            sum_rows(a, mask, sum, interrupt)
        }
    }
}

#[inline(always)]
fn add_up(mut terms: impl Iterator<Item = Word>, semiring: &impl Semiring) -> Option<Word> {
    let mut sum = terms.next()?;
    while !semiring.is_terminal(sum)
        && let Some(term) = terms.next()
    {
        sum = semiring.add(sum, term);
    }
    Some(sum)
}

fn sum_rows(
    a: &Matrix,
    mask: Option<&Mask>,
    sum: impl Fn(u32, Row) -> Option<Word> + Sync,
    interrupt: &dyn Interrupt,
) -> Result<Matrix, Error> {
    let pattern = a.pattern();
    let listed = mask.filter(|mask| !mask.complement).map(|mask| mask.pattern.columns());
    let excluded =
        mask.filter(|mask| mask.complement).map_or(&[][..], |mask| mask.pattern.columns());
    let count = listed.map_or(pattern.slot_count(), <[u32]>::len);
    let work = count * (1 + a.len() / pattern.slot_count().max(1));
    let entries = a.all();
    let parts = Split::new(count, work, interrupt).map(
        || Ok(()),
        |(), chunk| -> Result<Builder, Error> {
            let mut part = Builder::for_entries(chunk.len(), interrupt)?;
            let mut meter = Meter::new(interrupt);
            let mut excluded = excluded;
            for at in chunk {
                let (i, span) = match listed {
                    Some(rows) => (rows[at], pattern.span(rows[at])),
                    None => pattern.slot(at),
                };
                if !excluded.is_empty() {
                    excluded = &excluded[crate::intersect::gallop(excluded, i)..];
                    if excluded.first() == Some(&i) {
                        continue;
                    }
                }
                meter.spend(span.len())?;
                if let Some(value) = sum(i, entries.slice(span)) {
                    part.push(i, value);
                }
            }
            meter.flush()?;
            Ok(part)
        },
    )?;
    Ok(Builder::concatenate(parts).into_vector(a.nrows()))
}
