//! Intersection of sorted rows in which ids may repeat: one entry of a masked product.
//!
//! Rows of like length are compared a block against a block, in `O(a + b)`. When one is much
//! shorter, its ids are looked up in the other by galloping, in `O(a log(b / a))`.

use std::ops::Range;

use crate::simd::dispatch;

const BLOCK: usize = 8;
/// Galloping wins once one row is this many times longer than the other.
const GALLOP_RATIO: usize = 32;

/// The number of pairs `(p, q)` with `a[p] == b[q]`: the dot product of the multiplicities.
pub fn count(a: &[u32], b: &[u32]) -> u64 {
    let (mut a, mut b) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let mut total = 0;
    if a.len() >= BLOCK && b.len() / GALLOP_RATIO < a.len() {
        total = dispatch(
            #[inline(always)]
            || count_blocks(&mut a, &mut b),
        );
    }
    for_each_common(a, b, |_, in_a, in_b| total += in_a.len() as u64 * in_b.len() as u64);
    total
}

/// Visits each id that both rows hold, ascending, with its positions in `a` and in `b`.
#[inline]
pub fn for_each_common(
    a: &[u32],
    b: &[u32],
    mut visit: impl FnMut(u32, Range<usize>, Range<usize>),
) {
    let skewed = a.len().max(b.len()) / 8 > a.len().min(b.len());
    let (mut p, mut q) = (0, 0);
    while let (Some(&x), Some(&y)) = (a.get(p), b.get(q)) {
        if x == y {
            let (in_a, in_b) = (p..run_end(a, p), q..run_end(b, q));
            p = in_a.end;
            q = in_b.end;
            visit(x, in_a, in_b);
        } else if !skewed {
            p += usize::from(x < y);
            q += usize::from(y < x);
        } else if x < y {
            p += gallop(&a[p..], y);
        } else {
            q += gallop(&b[q..], x);
        }
    }
}

/// The number of ids below `target`, in time logarithmic in the answer.
#[inline]
pub fn gallop(sorted: &[u32], target: u32) -> usize {
    let mut end = 1;
    while end <= sorted.len() && sorted[end - 1] < target {
        end *= 2;
    }
    let start = end / 2;
    start + sorted[start..sorted.len().min(end - 1)].partition_point(|&id| id < target)
}

#[inline]
fn run_end(sorted: &[u32], start: usize) -> usize {
    start + sorted[start..].iter().take_while(|&&id| id == sorted[start]).count()
}

/// Consumes blocks until a row has less than one left, and counts every pair they are part of.
#[inline(always)]
fn count_blocks(a: &mut &[u32], b: &mut &[u32]) -> u64 {
    let mut total = 0;
    while let (Some(x), Some(y)) = (a.first_chunk::<BLOCK>(), b.first_chunk::<BLOCK>()) {
        let mut matches = [0u32; BLOCK];
        for &id in x {
            for lane in 0..BLOCK {
                matches[lane] += u32::from(y[lane] == id);
            }
        }
        total += u64::from(matches.iter().sum::<u32>());
        let (x_last, y_last) = (x[BLOCK - 1], y[BLOCK - 1]);
        if b.get(BLOCK) == Some(&x_last) && x_last == y_last {
            // The block of `a` is about to go, and its last id runs on in `b`.
            let here = x.iter().filter(|&&id| id == x_last).count();
            total += here as u64 * b[BLOCK..].partition_point(|&id| id == x_last) as u64;
        }
        *a = &a[BLOCK * usize::from(x_last <= y_last)..];
        *b = &b[BLOCK * usize::from(x_last > y_last)..];
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_and_lists_what_nested_loops_find() {
        for seed in 0..600 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let ids = [3, 40, 1000][rng.usize(..3)];
            let mut row = || {
                let longest = [4, 40, 400][rng.usize(..3)];
                let mut row: Vec<_> = (0..rng.usize(..longest)).map(|_| rng.u32(..ids)).collect();
                row.sort_unstable();
                row
            };
            let (a, b) = (row(), row());
            let pairs = a.iter().map(|x| b.iter().filter(|&y| x == y).count()).sum::<usize>();
            assert_eq!(count(&a, &b), pairs as u64, "seed {seed}");
            let mut listed = 0;
            for_each_common(&a, &b, |id, in_a, in_b| {
                listed += in_a.len() * in_b.len();
                assert!(a[in_a].iter().chain(&b[in_b]).all(|&other| other == id));
            });
            assert_eq!(listed, pairs, "seed {seed}");
        }
    }
}
