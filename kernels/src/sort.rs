//! A stable sort by integer key that can be stopped: least significant digit first, `O(n)`.

use crate::{Interrupt, Stopped};

const DIGIT_BITS: u32 = 11;
const BUCKETS: usize = 1 << DIGIT_BITS;
const MIN_RADIX_LEN: usize = if cfg!(test) { 16 } else { 2048 };

pub(crate) fn sort_by_key<T: Copy>(
    items: &mut Vec<T>,
    key: impl Fn(&T) -> u64,
    interrupt: &dyn Interrupt,
) -> Result<(), Stopped> {
    interrupt.spend(items.len())?;
    if items.len() < MIN_RADIX_LEN || items.is_sorted_by_key(&key) {
        items.sort_by_key(key);
        return Ok(());
    }
    interrupt.reserve(size_of_val(&items[..]))?;
    let mut spare = items.clone();
    let first = key(&items[0]);
    let mut varying_bits = items.iter().fold(0, |bits, item| bits | (key(item) ^ first));
    while varying_bits != 0 {
        interrupt.spend(items.len())?;
        let shift = varying_bits.trailing_zeros();
        varying_bits &= !((BUCKETS as u64 - 1) << shift);
        let digit = |item: &T| (key(item) >> shift) as usize % BUCKETS;
        let mut starts = [0; BUCKETS];
        items.iter().for_each(|item| starts[digit(item)] += 1);
        counts_to_starts(&mut starts);
        for item in items.iter() {
            let start = &mut starts[digit(item)];
            spare[*start] = *item;
            *start += 1;
        }
        std::mem::swap(items, &mut spare);
    }
    Ok(())
}

/// Replaces each count with the sum of those before it, and returns the sum of all.
pub(crate) fn counts_to_starts(counts: &mut [usize]) -> usize {
    counts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start))
}

/// A key that orders as `f64::total_cmp` does.
#[inline]
pub fn float_key(value: f64) -> u64 {
    let bits = value.to_bits();
    if value.is_sign_negative() { !bits } else { bits | 1 << 63 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Unlimited;

    #[test]
    fn matches_the_standard_stable_sort() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in 0..100 {
            let mut items: Vec<_> = (0..len).map(|at| (f64::from(rng.i8(..)) / 3.0, at)).collect();
            let mut expected = items.clone();
            expected.sort_by(|a, b| a.0.total_cmp(&b.0));
            sort_by_key(&mut items, |item| float_key(item.0), &Unlimited).unwrap();
            assert_eq!(items, expected);
        }
    }
}
