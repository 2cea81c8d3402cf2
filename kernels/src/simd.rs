//! Vector instructions, chosen at run time, and the distances that use them.
//!
//! Loops are written over fixed-size arrays, which the compiler turns into vector code, and
//! [`dispatch`] compiles them a second time for AVX2. Both versions do the same arithmetic in the
//! same order, so a primary and a replica on different processors get the same bits.

#![allow(unsafe_code)]

use std::sync::Arc;

/// Runs `body`, which must be `#[inline(always)]`, with the processor's wider instructions.
#[inline(always)]
pub fn dispatch<R>(body: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,bmi1,popcnt")]
        fn with_avx2<R>(body: impl FnOnce() -> R) -> R {
            body()
        }

        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("popcnt")
        {
            // SAFETY: the processor has every feature that `with_avx2` enables.
            return unsafe { with_avx2(body) };
        }
    }
    body()
}

/// Starts loading `items` into the cache, so that the misses of many rows overlap.
#[inline]
pub fn prefetch<T>(items: &[T]) {
    /// The processor follows a longer run by itself.
    const MAX_BYTES: usize = 512;
    prefetch_bytes(items, size_of_val(items).min(MAX_BYTES));
}

/// Starts loading the line that holds the start of one item.
#[inline(always)]
pub(crate) fn prefetch_one<T>(item: &T) {
    prefetch_line(std::ptr::from_ref(item).cast());
}

/// Starts loading an item of up to two lines, with no loop.
#[inline(always)]
pub fn prefetch_small<T>(item: &T) {
    let start = std::ptr::from_ref(item).cast::<i8>();
    prefetch_line(start);
    prefetch_line(start.wrapping_add(size_of::<T>() / 2));
    prefetch_line(start.wrapping_add(size_of::<T>().saturating_sub(1)));
}

/// As [`prefetch`], for items that will not be read in order.
#[inline]
pub fn prefetch_all<T>(items: &[T]) {
    prefetch_bytes(items, size_of_val(items));
}

/// Starts loading the count of an `Arc` that is about to be cloned. An atomic operation waits for
/// its miss alone.
#[inline]
pub fn prefetch_count<T: ?Sized>(shared: &Arc<T>) {
    prefetch_line(Arc::as_ptr(shared).cast::<usize>().wrapping_sub(2).cast());
}

#[inline]
fn prefetch_bytes<T>(items: &[T], bytes: usize) {
    const LINE_BYTES: usize = 64;
    let start = items.as_ptr().cast::<i8>();
    let skew = if bytes == 0 { 0 } else { start.addr() % LINE_BYTES };
    for offset in (0..skew + bytes).step_by(LINE_BYTES) {
        prefetch_line(start.wrapping_add(offset).wrapping_sub(skew));
    }
}

#[inline]
fn prefetch_line(address: *const i8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// `a · b`, over the length of the shorter.
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    dispatch(
        #[inline(always)]
        || sum_of(a, b, |x, y| x * y),
    )
}

/// `|a - b|²`, over the length of the shorter.
pub fn squared_l2(a: &[f32], b: &[f32]) -> f32 {
    dispatch(
        #[inline(always)]
        || sum_of(a, b, |x, y| (x - y) * (x - y)),
    )
}

#[inline(always)]
fn sum_of(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    const WIDTH: usize = 8;
    // Four registers of sums hide the latency of an addition.
    const LANES: usize = 4 * WIDTH;
    let len = a.len().min(b.len());
    let (a_blocks, a) = a[..len].as_chunks::<LANES>();
    let (b_blocks, b) = b[..len].as_chunks::<LANES>();
    let mut wide = [0.0; LANES];
    for (x, y) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            wide[lane] += term(x[lane], y[lane]);
        }
    }
    let mut narrow = [0.0; WIDTH];
    for sums in wide.as_chunks::<WIDTH>().0 {
        for lane in 0..WIDTH {
            narrow[lane] += sums[lane];
        }
    }
    let ((a_blocks, a), (b_blocks, b)) = (a.as_chunks::<WIDTH>(), b.as_chunks::<WIDTH>());
    for (x, y) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..WIDTH {
            narrow[lane] += term(x[lane], y[lane]);
        }
    }
    a.iter().zip(b).fold(narrow.iter().sum(), |sum, (&x, &y)| sum + term(x, y))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_match_plain_loops() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in 0..100 {
            // Small integers add exactly in any order.
            let mut random = || (0..len).map(|_| f32::from(rng.i8(..))).collect::<Vec<_>>();
            let (a, b) = (random(), random());
            let plain = |term: fn(f32, f32) -> f32| -> f32 {
                a.iter().zip(&b).map(|(&x, &y)| term(x, y)).sum()
            };
            assert_eq!(squared_l2(&a, &b), plain(|x, y| (x - y).powi(2)));
            assert_eq!(dot(&a, &b), plain(|x, y| x * y));
        }
    }
}
