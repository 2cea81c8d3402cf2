//! `C<M> = A Bᵀ`, where `C[i, j]` is the dot product of row `i` of `A` and row `j` of `B`.
//!
//! Only the entries of the mask are computed, and nothing is transposed.

use crate::intersect::{self, for_each_common};
use crate::matrix::{Matrix, Pattern, Row, build_rows, is_hypersparse};
use crate::semiring::Semiring;
use crate::{BitVector, Error, Interrupt, Word};

/// A row this many times longer than the other is searched, not read.
const SEARCH_RATIO: usize = 32;

pub fn mxm_transposed<S: Semiring>(
    a: &Matrix,
    b: &Matrix,
    mask: &Pattern,
    semiring: &S,
    interrupt: &dyn Interrupt,
) -> Result<Matrix, Error> {
    let work = mask.len().saturating_mul(1 + b.len() / b.pattern().slot_count().max(1));
    // To count, the row of `A` is laid out as bits once, for all the rows that it meets.
    let use_bits = S::COUNTS && !is_hypersparse(a.ncols() / 64, work);
    let new_bits = || Ok(BitVector::new(if use_bits { a.ncols() } else { 0 }));
    let result =
        build_rows(mask.slot_count(), work, interrupt, &new_bits, &|bits, slot, result| {
            let (i, span) = mask.slot(slot);
            let left = a.row(i);
            if span.is_empty() || left.is_empty() {
                return 0;
            }
            if use_bits {
                bits.set_all(left.columns);
            }
            let mut work = left.len();
            for &j in &mask.columns()[span] {
                let right = b.row(j);
                work += right.len() + 1;
                let sum = if use_bits {
                    let count = if right.len() / SEARCH_RATIO > left.len() {
                        intersect::count(left.columns, right.columns) as i64
                    } else {
                        bits.count_among(right.columns) as i64
                    };
                    (count > 0).then_some(Word::from_int(count))
                } else {
                    dot(left, right, (i, j), semiring)
                };
                if let Some(sum) = sum {
                    result.push(j, sum);
                }
            }
            if use_bits {
                bits.clear_around(left.columns);
            }
            result.end_row(i);
            work
        })?;
    Ok(result.into_matrix(a.nrows(), b.nrows()))
}

/// `⊕ left[k] ⊗ right[k]`, for the entry `(i, j)` of a product.
#[inline]
pub(super) fn dot(
    left: Row,
    right: Row,
    (i, j): (u32, u32),
    semiring: &impl Semiring,
) -> Option<Word> {
    let mut sum = None;
    for_each_common(left.columns, right.columns, |k, p, q| {
        let term = semiring.multiply(left.value(p.start), right.value(q.start), [i, k, j]);
        sum = Some(sum.map_or(term, |sum| semiring.add(sum, term)));
    });
    sum
}
