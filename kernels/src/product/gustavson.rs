//! `C[i, :] = ⊕ A[i, k] ⊗ B[k, :]`: Gustavson's product, a row at a time, in `O(terms)`.

use super::row_sums::RowSums;
use super::two_pass;
use crate::Rows;
use crate::interrupt::filled;
use crate::intersect::for_each_common;
use crate::matrix::{Builder, Mask, Matrix, Pattern, Row, build_rows, is_hypersparse};
use crate::semiring::Semiring;
use crate::{Error, Interrupt, Word};

/// A row of `B` this many times longer than the mask's is searched, not read.
const SEARCH_RATIO: usize = 32;

/// `C<mask> = A B`.
pub fn mxm<S: Semiring>(
    a: &Matrix,
    b: &Matrix,
    mask: Option<&Mask>,
    semiring: &S,
    interrupt: &dyn Interrupt,
) -> Result<Matrix, Error> {
    let (a_pattern, b_pattern) = (&**a.pattern(), &**b.pattern());
    interrupt.spend(a.len())?;
    let terms = estimate_terms(a_pattern, b_pattern);
    let is_dense = !is_hypersparse(b.ncols(), terms.min(b.len()));
    let only = mask.filter(|mask| !mask.complement).map(|mask| &*mask.pattern);
    if S::COUNTS
        && is_dense
        && let Some(only) = only
    {
        return count_within(a_pattern, b_pattern, only, terms, interrupt);
    }
    // One row has no parts to join, and counting by row must not outweigh the product.
    if mask.is_none() && is_dense && a.nrows() > 1 && !is_hypersparse(a.nrows(), a.len()) {
        return two_pass::mxm(a, b, terms, semiring, interrupt);
    }

    let new_sums = || Ok(RowSums::new(is_dense.then_some(b.ncols()), interrupt)?);
    let slots = a_pattern.slot_count();
    let result = build_rows(slots, terms, interrupt, &new_sums, &|sums, slot, result| {
        let (i, span) = a_pattern.slot(slot);
        let allowed = only.map(|only| only.row(i));
        if span.is_empty() || allowed.is_some_and(<[u32]>::is_empty) {
            return 0;
        }
        let left = a.entries_at(span);
        let row_terms = b_pattern.degree_sum(left.columns);
        sums.begin(row_terms);
        for (k, x) in left.iter() {
            let right = b.row(k);
            let term = |j, y| semiring.multiply(x, y, [i, k, j]);
            match allowed.filter(|allowed| right.len() / SEARCH_RATIO > allowed.len()) {
                Some(allowed) => for_each_common(right.columns, allowed, |_, at, _| {
                    add_searched(sums, right.slice(at), &term, semiring);
                }),
                None => sums.add_row(right, term, semiring),
            }
        }
        match allowed {
            Some(allowed) => sums.drain_only(allowed, result),
            None => sums.drain_except(mask.map_or(&[], |mask| mask.pattern.row(i)), result),
        }
        result.end_row(i);
        row_terms + left.len()
    })?;
    Ok(result.into_matrix(a.nrows(), b.ncols()))
}

/// From a sample of the entries of `A`, or from all if they are few. It decides only how to work.
fn estimate_terms(a: &Pattern, b: &Pattern) -> usize {
    let stride = (a.len() / 4096) | 1;
    a.columns().iter().step_by(stride).map(|&k| b.span(k).len() * stride).sum()
}

/// Kept out of line, so that the main loop is compiled once.
#[inline(never)]
fn add_searched(
    sums: &mut RowSums,
    entry: Row,
    term: &impl Fn(u32, Word) -> Word,
    semiring: &impl Semiring,
) {
    sums.add_row(entry, term, semiring);
}

/// `C<M> = A plus.pair B`. Every column is counted, with no test, and only the mask's are read.
fn count_within(
    a: &Pattern,
    b: &Pattern,
    mask: &Pattern,
    terms: usize,
    interrupt: &dyn Interrupt,
) -> Result<Matrix, Error> {
    let new_counts = || Ok(filled(0u32, b.ncols() as usize, interrupt)?);
    let count_row = |counts: &mut Vec<u32>, slot: usize, result: &mut Builder| {
        let (i, span) = mask.slot(slot);
        let (allowed, counts) = (&mask.columns()[span], &mut counts[..]);
        if allowed.is_empty() {
            return 0;
        }
        allowed.iter().for_each(|&j| counts[j as usize] = 0);
        let mut work = allowed.len();
        for &k in a.row(i) {
            let right = b.row(k);
            let mut count = |j: u32| counts[j as usize] = counts[j as usize].wrapping_add(1);
            if right.len() / SEARCH_RATIO > allowed.len() {
                for_each_common(right, allowed, |j, _, _| count(j));
            } else {
                right.iter().for_each(|&j| count(j));
            }
            work += right.len() + 1;
        }
        for &j in allowed.iter().filter(|&&j| counts[j as usize] > 0) {
            result.push(j, Word::from_int(counts[j as usize].into()));
        }
        result.end_row(i);
        work
    };
    let result = build_rows(mask.slot_count(), terms, interrupt, &new_counts, &count_row)?;
    Ok(result.into_matrix(a.nrows(), b.ncols()))
}
