//! Floats that are short decimals, such as prices, as integers: 12.34 is 1234 at two places.
//!
//! Division is correctly rounded on every processor, so the integer stands for exactly one float.
//! Only floats that come back with every bit are given an integer.

const POWERS_OF_TEN: [f64; 13] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12];
/// Longer integers would save little over the float.
const MAX_DIGITS: f64 = (1u64 << 48) as f64;
/// Adding this to a small float rounds it, and leaves the integer in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// The number of decimal places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scale(u8);

impl Scale {
    pub fn new(places: u8) -> Option<Self> {
        (usize::from(places) < POWERS_OF_TEN.len()).then_some(Self(places))
    }

    /// The fewest places at which all the floats have integers, with those.
    pub fn fit(floats: impl Iterator<Item = f64> + Clone) -> Option<(Self, Vec<i64>)> {
        let mut scale = Self(0);
        for float in floats.clone() {
            while scale.encode(float).is_none() {
                scale = Self::new(scale.0 + 1)?;
            }
        }
        Some((scale, scale.encode_all(floats)?))
    }

    pub fn places(self) -> u8 {
        self.0
    }

    #[inline]
    pub fn divisor(self) -> f64 {
        POWERS_OF_TEN[usize::from(self.0)]
    }

    pub fn encode_all(self, floats: impl Iterator<Item = f64>) -> Option<Vec<i64>> {
        let mut all = Vec::with_capacity(floats.size_hint().0);
        for float in floats {
            all.push(self.encode(float)?);
        }
        Some(all)
    }

    #[inline]
    pub fn decode(self, digits: i64) -> f64 {
        digits as f64 / self.divisor()
    }

    #[inline]
    fn encode(self, float: f64) -> Option<i64> {
        let scaled = float * self.divisor();
        let digits = ((scaled + ROUNDER) - ROUNDER) as i64;
        let is_exact = self.decode(digits).to_bits() == float.to_bits();
        (is_exact && scaled.abs() < MAX_DIGITS).then_some(digits)
    }
}

/// `digits as f64` for an integer that a [`Scale`] gave, in a form that has vector instructions.
#[inline]
pub(super) fn digits_as_float(digits: i64) -> f64 {
    f64::from_bits(ROUNDER.to_bits().wrapping_add_signed(digits)) - ROUNDER
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(floats: &[f64]) -> Option<(u8, Vec<i64>)> {
        Scale::fit(floats.iter().copied()).map(|(scale, digits)| (scale.places(), digits))
    }

    #[test]
    fn decimals_take_the_fewest_places() {
        assert_eq!(fit(&[3.0, 0.0]), Some((0, vec![3, 0])));
        assert_eq!(fit(&[3.0, -19.99, 0.1]), Some((2, vec![300, -1999, 10])));
        assert_eq!([-1999, 1 << 47].map(digits_as_float), [-1999.0, (1u64 << 47) as f64]);
    }

    #[test]
    fn a_float_that_would_lose_a_bit_is_refused() {
        for odd in [-0.0, f64::NAN, f64::INFINITY, 0.1 + 0.2, 1e300, 5e-324, 1e14] {
            assert_eq!(fit(&[odd, 0.5]), None, "{odd}");
        }
    }
}
