//! A short array of integers, stored as offsets from a base in as few bits as their range needs.
//!
//! The codes of a power of two of slots often fill one of the allocator's sizes exactly, and one
//! more byte would cost up to a quarter more. So they have no padding and no reference count: a
//! clone copies them, and sharing is for the array's owner to do.
//!
//! The array has no length: it grows to hold any slot that is written, and a slot that was never
//! written reads as some arbitrary integer. Its owner knows which slots mean something.

#![allow(unsafe_code)]

use std::array;
use std::mem::MaybeUninit;

use super::bits::{self, mask_of};
use crate::simd::{dispatch, prefetch_one};

#[derive(Clone, Debug, Default)]
pub struct Packed {
    /// Whole words, of which there is one at least unless the width is 0.
    bytes: Box<[u8]>,
    base: i64,
    slots: u32,
    width: u8,
}

impl Packed {
    /// The values in the slots from 0 on.
    pub fn of(values: impl ExactSizeIterator<Item = i64> + Clone) -> Self {
        let Some(first) = values.clone().next() else { return Self::default() };
        let (mut low, mut high) = (first, first);
        for value in values.clone() {
            low = low.min(value);
            high = high.max(value);
        }
        let width = width_for(low, high);
        let mut packed = Self::zeroed(values.len(), low, width);
        if width > 0 {
            let mut codes = bits::Writer::new(&mut packed.bytes);
            values.for_each(|value| codes.push(value.wrapping_sub(low) as u64, width));
            codes.finish();
        }
        packed
    }

    #[inline]
    pub fn get(&self, slot: usize) -> i64 {
        self.base.wrapping_add_unsigned(self.loader()(slot) & self.mask())
    }

    /// Appends `decode` of the value for each id. The ids differ only in their low bits, which are
    /// their slots. Consecutive ones are read several to a load.
    #[inline]
    pub fn append<T>(&self, ids: &[u32], out: &mut Vec<T>, decode: impl Fn(i64) -> T) {
        let (load, base, mask, width) = (self.loader(), self.base, self.mask(), self.width);
        let value = move |bits: u64| decode(base.wrapping_add_unsigned(bits & mask));
        out.reserve(ids.len());
        dispatch(
            #[inline(always)]
            || {
                let done = match width {
                    _ if !are_consecutive(ids) => 0,
                    0..=14 => append_groups::<4, T>(ids, width, load, &value, out),
                    15..=28 => append_groups::<2, T>(ids, width, load, &value, out),
                    64 => {
                        let words = self.words_from(ids).iter().take(ids.len());
                        let done = words.len();
                        write_all(words.map(|&word| [value(u64::from_le_bytes(word))]), out);
                        done
                    }
                    _ => 0,
                };
                write_all(ids[done..].iter().map(|&id| [value(load(id as usize))]), out);
            },
        );
    }

    /// Starts loading a slot into the cache.
    #[inline]
    pub fn prefetch(&self, slot: usize) {
        let at = slot * usize::from(self.width) / 8;
        self.bytes.get(at).inspect(|byte| prefetch_one(*byte));
    }

    /// No slot is below this. It is negative only if a negative value was ever written.
    pub fn lower_bound(&self) -> i64 {
        self.base
    }

    /// The value of every slot, if the array has only ever held one.
    pub fn constant(&self) -> Option<i64> {
        (self.width == 0).then_some(self.base)
    }

    /// Writes each `(slot, value)`, widening the array at most once.
    pub fn write(&mut self, entries: impl Iterator<Item = (usize, i64)> + Clone) {
        let (slots, low, high) = entries.clone().fold((0, i64::MAX, i64::MIN), |seen, entry| {
            (seen.0.max(entry.0 + 1), seen.1.min(entry.1), seen.2.max(entry.1))
        });
        if slots == 0 {
            return;
        }
        if self.slots == 0 {
            *self = Self::zeroed(slots, low, width_for(low, high));
        } else if low < self.base || high.abs_diff(self.base) > self.mask() {
            self.widen(slots, low, high);
        } else if slots > self.slots as usize {
            let mut grown = Self::zeroed(slots, self.base, self.width);
            grown.bytes[..self.bytes.len()].copy_from_slice(&self.bytes);
            *self = grown;
        }
        self.store(entries);
    }

    pub fn heap_bytes(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    fn mask(&self) -> u64 {
        mask_of(self.width)
    }

    /// Gives the bits that start with a slot's code: 57 or all that are left, and 64 if that is the
    /// width. Slots wrap around, which spares a bounds check.
    #[inline]
    fn loader(&self) -> impl Fn(usize) -> u64 + Copy {
        let bytes: &[u8] = if self.bytes.is_empty() { &[0; 8] } else { &self.bytes };
        let (last_slot, width) = (self.slots.saturating_sub(1) as usize, usize::from(self.width));
        let last_word = bytes.len() - 8;
        move |slot| {
            let bit = (slot & last_slot) * width;
            let at = last_word.min(bit / 8);
            // SAFETY: the bytes are whole words, and `at` is no later than the start of the last.
            let word = unsafe { bytes.as_ptr().add(at).cast::<u64>().read_unaligned() };
            u64::from_le(word) >> (bit - 8 * at)
        }
    }

    /// With a width of 64, the codes from the slot of the first id on.
    #[inline]
    fn words_from(&self, ids: &[u32]) -> &[[u8; 8]] {
        let first = ids.first().map_or(0, |id| id & (self.slots - 1));
        &self.bytes.as_chunks().0[first as usize..]
    }

    fn zeroed(slots: usize, base: i64, width: u8) -> Self {
        let slots = slots.next_power_of_two();
        let words = (slots * usize::from(width)).div_ceil(64);
        Self { bytes: vec![0; 8 * words].into(), base, slots: slots as u32, width }
    }

    fn widen(&mut self, slots: usize, low: i64, high: i64) {
        let old = (0..self.slots as usize).map(|slot| (slot, self.get(slot)));
        let high = old.clone().fold(high, |high, (_, value)| high.max(value));
        let width = width_for(low.min(self.base), high);
        // The spare codes go to the side that overflowed, or falling values would repack the
        // array at every write. Values that have not been negative are not expected to be.
        let floor = if low < 0 { i64::MIN } else { 0 };
        let base = match low < self.base {
            true => high.saturating_sub_unsigned(mask_of(width)).max(floor),
            false => self.base,
        };
        let mut widened = Self::zeroed(slots.max(self.slots as usize), base, width);
        widened.store(old);
        *self = widened;
    }

    fn store(&mut self, entries: impl Iterator<Item = (usize, i64)>) {
        if self.width == 0 {
            return;
        }
        let (mask, width) = (self.mask(), usize::from(self.width));
        // Whole words: a load that only overlaps the store before it would stall.
        let (words, _) = self.bytes.as_chunks_mut::<8>();
        let mut blend = |at: usize, mask: u64, bits: u64| {
            words[at] = (u64::from_le_bytes(words[at]) & !mask | bits).to_le_bytes();
        };
        for (slot, value) in entries {
            let (at, shift, code) =
                (slot * width / 64, slot * width % 64, value.abs_diff(self.base));
            blend(at, mask << shift, code << shift);
            if shift + width > 64 {
                blend(at + 1, mask >> (64 - shift), code >> (64 - shift));
            }
        }
    }
}

#[inline(always)]
fn are_consecutive(ids: &[u32]) -> bool {
    let steps = ids.iter().zip(ids.iter().skip(1)).map(|(a, b)| b.wrapping_sub(*a));
    steps.fold(0, |other, step| other | (step ^ 1)) == 0
}

/// Reads consecutive slots `N` to a load, and returns how many it read.
#[inline(always)]
fn append_groups<const N: usize, T>(
    ids: &[u32],
    width: u8,
    load: impl Fn(usize) -> u64,
    value: impl Fn(u64) -> T,
    out: &mut Vec<T>,
) -> usize {
    let (groups, _) = ids.as_chunks::<N>();
    let values = groups.iter().map(|group| {
        let bits = load(group[0] as usize);
        array::from_fn::<T, N, _>(|lane| value(bits >> (lane * usize::from(width))))
    });
    write_all(values, out);
    groups.len() * N
}

/// Appends as many groups as `out` has room for. Unlike `extend`, it is sure to be inlined, and so
/// to be compiled for the instructions that `dispatch` chose.
#[inline(always)]
fn write_all<const N: usize, T>(groups: impl Iterator<Item = [T; N]>, out: &mut Vec<T>) {
    let mut len = out.len();
    for (room, group) in out.spare_capacity_mut().as_chunks_mut::<N>().0.iter_mut().zip(groups) {
        *room = group.map(MaybeUninit::new);
        len += N;
    }
    // SAFETY: the loop initialised the elements up to `len`, within the capacity.
    unsafe { out.set_len(len) };
}

fn width_for(low: i64, high: i64) -> u8 {
    bits::width_of(high.abs_diff(low))
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;
    use std::iter;

    use super::*;

    #[test]
    fn reads_back_what_was_written() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let centre = [0, 1000, -5, i64::MAX, i64::MIN][seed as usize % 5];
            let (mut packed, mut model) = (Packed::default(), HashMap::new());
            for step in 1..20 {
                let shift = rng.u32(seed as u32 % 64..64);
                let entries: Vec<_> = (0..rng.usize(..5))
                    .map(|_| (rng.usize(..step * 9), centre.saturating_add(rng.i64(..) >> shift)))
                    .collect();
                let (snapshot, snapshot_model) = (packed.clone(), model.clone());
                packed.write(entries.iter().copied());
                model.extend(entries);
                for (packed, model) in [(&packed, &model), (&snapshot, &snapshot_model)] {
                    assert!(
                        model.iter().all(|(slot, value)| packed.get(*slot) == *value),
                        "{seed}"
                    );
                }
            }
        }
    }

    #[test]
    fn batches_read_what_single_slots_do() {
        let mut rng = fastrand::Rng::with_seed(0);
        for width in 0..=64 {
            let values: Vec<i64> =
                (0..100).map(|_| (rng.u64(..) & mask_of(width)) as i64).collect();
            let mut packed = Packed::default();
            packed.write(values.iter().copied().enumerate());
            let whole = Packed::of(values[..64].iter().copied());
            assert!((0..64).all(|slot| whole.get(slot) == values[slot]), "{width}");
            for step in [1, 1, 3] {
                let ids: Vec<u32> =
                    (512 + rng.u32(..9)..512 + rng.u32(90..=100)).step_by(step).collect();
                let mut read = vec![7];
                packed.append(&ids, &mut read, |value| value);
                assert!(
                    read[1..].iter().eq(ids.iter().map(|&id| &values[id as usize - 512])),
                    "{width}"
                );
            }
        }
    }

    #[test]
    fn takes_only_the_bits_that_the_range_needs() {
        let mut packed = Packed::default();
        packed.write((0..1024).map(|slot| (slot, 7)));
        assert_eq!(packed.heap_bytes(), 0);
        for slot in 0..1024 {
            packed.write(iter::once((slot, 7 + slot as i64 % 8)));
        }
        assert_eq!(packed.width, 3);
    }
}
