//! A sum in fixed point, which is the same in any order, and so on any number of threads.

const FRACTION_BITS: u32 = 62;
const ONE: f64 = (1u64 << FRACTION_BITS) as f64;

#[derive(Clone, Copy, Default)]
pub(super) struct ExactSum(u128);

impl ExactSum {
    /// `term` is from 0 to 2^63. What lies below 2^-62 is lost.
    #[inline]
    pub(super) fn of(term: f64) -> Self {
        // Two conversions to `i64` are single instructions, and one to `u128` is a call.
        let whole = term as i64;
        let fraction = ((term - whole as f64) * ONE) as i64;
        Self((whole as u128) << FRACTION_BITS | fraction as u128)
    }

    #[inline]
    pub(super) fn times(self, count: u32) -> Self {
        Self(self.0 * u128::from(count))
    }

    pub(super) fn value(self) -> f64 {
        self.0 as f64 / ONE
    }
}

impl std::ops::AddAssign for ExactSum {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}
