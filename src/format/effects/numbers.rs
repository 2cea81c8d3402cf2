//! Many integers, packed in groups that each take the bits that their range needs.
//!
//! ```text
//! group = u8 width (plus 128 if the codes are steps), zigzag varint base, codes
//! ```
//!
//! A number is its code plus the base, and in a group of steps plus the number before it. Redis
//! spends several nanoseconds on each byte that it saves, mostly trying to compress it, so what
//! counts is to hand it few.

use kernels::blocks::bits;
use kernels::simd::dispatch;

use crate::format::FormatError;
use crate::format::bytes::{Reader, Writer};

/// Fewer numbers are shorter as varints.
pub(super) const MIN_PACKED: usize = 16;
const GROUP: usize = 256;
const STEPS: u8 = 128;
/// A payload may spend in proportion to its size, so a number may not be free.
const MIN_WIDTH: u8 = 4;

pub(super) fn write<T>(out: &mut Vec<u8>, items: &[T], number_of: impl Fn(&T) -> i64) {
    // The group, after the number before it.
    let mut numbers = [0; GROUP + 1];
    for items in items.chunks(GROUP) {
        numbers[0] = numbers[GROUP];
        for (number, item) in numbers[1..].iter_mut().zip(items) {
            *number = number_of(item);
        }
        write_group(out, &numbers[..=items.len()]);
    }
}

fn write_group(out: &mut Vec<u8>, numbers: &[i64]) {
    let plain = numbers[1..].iter().copied();
    let steps = plain.clone().zip(numbers).map(|(number, before)| number.wrapping_sub(*before));
    let (of_plain, of_steps) = dispatch(
        #[inline(always)]
        || (Frame::around(plain.clone()), Frame::around(steps.clone())),
    );
    if of_steps.width < of_plain.width {
        of_steps.write(out, STEPS, steps);
    } else {
        of_plain.write(out, 0, plain);
    }
}

struct Frame {
    base: i64,
    width: u8,
}

impl Frame {
    #[inline(always)]
    fn around(numbers: impl Iterator<Item = i64>) -> Self {
        let (mut low, mut high) = (i64::MAX, i64::MIN);
        for number in numbers {
            low = low.min(number);
            high = high.max(number);
        }
        Self { base: low, width: bits::width_of(high.abs_diff(low)) }
    }

    fn write(&self, out: &mut Vec<u8>, flags: u8, numbers: impl ExactSizeIterator<Item = i64>) {
        let width = self.width.max(MIN_WIDTH);
        out.push(width | flags);
        out.signed(self.base);
        let (start, length) = (out.len(), (numbers.len() * usize::from(width)).div_ceil(8));
        out.resize(start + length.next_multiple_of(8), 0);
        let mut codes = bits::Writer::new(&mut out[start..]);
        for number in numbers {
            codes.push(number.wrapping_sub(self.base) as u64, width);
        }
        codes.finish();
        out.truncate(start + length);
    }
}

pub(super) fn read(reader: &mut Reader, count: usize) -> Result<Vec<i64>, FormatError> {
    reader.bounded((count * usize::from(MIN_WIDTH) / 8) as u64)?;
    let mut numbers: Vec<i64> = Vec::with_capacity(count);
    // With room to load the last code as a word.
    let mut codes = [0; (GROUP + 1) * 8];
    while numbers.len() < count {
        let (start, head, base) = (numbers.len(), reader.u8()?, reader.signed()?);
        let width = head & !STEPS;
        if !(MIN_WIDTH..=64).contains(&width) || bits::width_of(bits::mask_of(width)) != width {
            return Err(FormatError::unknown("width of packed numbers", width));
        }
        let (group, mask) = (GROUP.min(count - start), bits::mask_of(width));
        let packed = reader.take((group * usize::from(width)).div_ceil(8))?;
        codes[..packed.len()].copy_from_slice(packed);
        let mut before = numbers.last().copied().unwrap_or(0);
        let code_at = |at: usize| bits::read(&codes, at * usize::from(width)) & mask;
        numbers.extend((0..group).map(|at| base.wrapping_add_unsigned(code_at(at))));
        if head & STEPS != 0 {
            for number in &mut numbers[start..] {
                *number = number.wrapping_add(before);
                before = *number;
            }
        }
    }
    Ok(numbers)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trip(numbers: &[i64]) -> usize {
        let mut bytes = Vec::new();
        write(&mut bytes, numbers, |&number| number);
        let mut reader = Reader::new(&bytes);
        assert_eq!(read(&mut reader, numbers.len()).unwrap(), numbers);
        assert!(reader.is_empty());
        assert!(read(&mut Reader::new(&bytes[..bytes.len() - 1]), numbers.len()).is_err());
        bytes.len()
    }

    #[test]
    fn numbers_and_steps_of_every_width_round_trip() {
        let mut rng = fastrand::Rng::with_seed(0);
        for shift in 0..64 {
            let mut sum = rng.i64(..);
            let steps: Vec<_> = (0..rng.usize(1..700)).map(|_| rng.i64(..) >> shift).collect();
            let sums = steps.iter().map(|&step| {
                sum = sum.wrapping_add(step);
                sum
            });
            round_trip(&sums.collect::<Vec<_>>());
            round_trip(&steps);
        }
        round_trip(&[i64::MIN, i64::MAX, 0, i64::MIN]);
    }

    #[test]
    fn a_group_takes_the_bits_of_its_range_or_of_its_steps() {
        assert!(round_trip(&Vec::from_iter((0..1024).map(|n| 5000 + n * 37 % 100))) < 1024);
        assert!(round_trip(&Vec::from_iter((0..1024).map(|n| n * 1000))) < 1024);
    }

    #[test]
    fn a_width_that_is_never_written_is_refused() {
        for width in [0, 3, 58, 63, 65, 127] {
            let bytes = [&[width][..], &[0; 300]].concat();
            assert!(matches!(read(&mut Reader::new(&bytes), 16), Err(FormatError::Unknown { .. })));
        }
    }
}
