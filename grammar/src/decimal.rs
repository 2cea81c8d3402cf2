//! Reads a float such as `-0.0123` in one pass, eight digits at a time. An embedding is thousands
//! of them, and the general path reads each digit three times.
//!
//! The digits are an integer `w` with `k` of them after the point, so the value is
//! `w × 5⁻ᵏ × 2⁻ᵏ`. One multiplication gives the leading bits of `w × 5⁻ᵏ`, to within 2.

/// The most digits after the point: all that three words can hold, with a byte that is none.
const MAX_DECIMALS: usize = 23;

const POWERS_OF_TEN: [u64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];
const EACH_BYTE: u64 = u64::from_le_bytes([1; 8]);

/// For each `k` from 1, `10⁻ᵏ` as `m × 2⁻ᵉ`, with `m` rounded down to 63 bits.
const RECIPROCALS: [(u64, u32); MAX_DECIMALS] = {
    let mut table = [(0, 0); MAX_DECIMALS];
    let mut k = 1;
    while k <= MAX_DECIMALS as u32 {
        let power = 5_u128.pow(k);
        let shift = 63 + power.ilog2();
        table[k as usize - 1] = (((1 << shift) / power) as u64, shift + k);
        k += 1;
    }
    table
};

/// Appends the plain floats that `text` starts with, as long as a comma follows each, and gives the
/// length of what it has read.
pub(crate) fn read_floats(text: &[u8], floats: &mut Vec<f64>) -> usize {
    let mut rest = text;
    while let Some((float, length)) = plain_float(rest)
        && let [b',', b' ', after @ ..] | [b',', after @ ..] = &rest[length..]
    {
        floats.push(float);
        rest = after;
    }
    text.len() - rest.len()
}

/// The nearest float to the digit, point and digits that `text` starts with, and their length.
/// `None` leaves it to the general path: another form, too many digits, the last bytes of the
/// text, or a value almost halfway between two floats.
#[inline(always)]
fn plain_float(text: &[u8]) -> Option<(f64, usize)> {
    let window: &[u8; 27] = text.first_chunk()?;
    // The signs of an embedding are a coin toss, so nothing branches on them.
    let sign = usize::from(window[0] == b'-');
    let [whole @ b'0'..=b'9', b'.', fraction @ ..] = &window[sign..sign + 26] else { return None };
    let mut digits = u64::from(whole - b'0');
    for (number, &word) in fraction.as_chunks().0.iter().enumerate() {
        let values = u64::from_le_bytes(word) ^ (u64::from(b'0') * EACH_BYTE);
        // Adding 118 takes a byte above 9 to its top bit. A carry can only spoil later bytes.
        let others = (values | values.wrapping_add(118 * EACH_BYTE)) & (128 * EACH_BYTE);
        if others == 0 {
            // Only the last word can overflow, and then the loop ends with nothing.
            digits = digits.wrapping_mul(100_000_000).wrapping_add(joined(values));
            continue;
        }
        let count = others.trailing_zeros() as usize / 8;
        let last_digits = joined(values << 8 << (56 - 8 * count));
        digits = digits.checked_mul(POWERS_OF_TEN[count])?.checked_add(last_digits)?;
        let decimals = 8 * number + count;
        let bits = divided(digits, decimals)?.to_bits() | (sign as u64) << 63;
        return Some((f64::from_bits(bits), sign + 2 + decimals));
    }
    None
}

/// The number that has these eight digits, the first in the lowest byte.
#[inline(always)]
fn joined(digits: u64) -> u64 {
    let pairs = (digits.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(1 + (10_000 << 32)) >> 32
}

/// `digits / 10^decimals`, if the leading bits settle how it rounds.
#[inline(always)]
fn divided(digits: u64, decimals: usize) -> Option<f64> {
    let &(reciprocal, exponent) = RECIPROCALS.get(decimals.checked_sub(1)?)?;
    let shift = (digits | 1).leading_zeros();
    let least = ((u128::from(digits << shift) * u128::from(reciprocal)) >> 64) as i64;
    if least as f64 != (least + 2) as f64 && digits != 0 {
        return None;
    }
    let power_of_two = f64::from_bits(u64::from(1023 + 64 - exponent - shift) << 52);
    Some(least as f64 * power_of_two)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether it was read, and if so it must be as the standard library reads it.
    #[track_caller]
    fn is_read(number: &str) -> bool {
        let Some((float, length)) = plain_float(format!("{number},{:30}", "").as_bytes()) else {
            return false;
        };
        assert_eq!(length, number.len(), "{number}");
        assert_eq!(float.to_bits(), number.parse::<f64>().unwrap().to_bits(), "{number}");
        true
    }

    #[test]
    fn nearly_all_components_are_read_and_to_the_bit() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut component = || format!("{:?}", f64::from(random.f32() - 0.5) / 7.0);
        let plain = std::iter::repeat_with(&mut component).filter(|text| !text.contains('e'));
        assert!(plain.take(10_000).filter(|text| is_read(text)).count() > 9_900);
    }

    #[test]
    fn any_digits_are_read_to_the_bit_or_left() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..100_000 {
            let zeros = "0".repeat(random.usize(..3) * random.usize(..8));
            let mut digits =
                |most| String::from_iter((0..random.usize(..most)).map(|_| random.digit(10)));
            let (whole, fraction) = (digits(3), digits(26));
            is_read(&format!("{whole}.{fraction}"));
            is_read(&format!("-{whole}.{zeros}{fraction}"));
        }
        assert!(["0.0", "-0.0", "9.50", "0.1"].into_iter().all(is_read));
        assert!(!["1", "1.", "-", "-.", "+1.0", "1,5"].into_iter().any(is_read));
        // Just under and just over halfway from 1 to the next float.
        assert!(!["1.000000000000000111", "1.0000000000000001111"].into_iter().any(is_read));
    }
}
