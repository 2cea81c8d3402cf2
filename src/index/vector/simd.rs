//! The machine-level step of a search: multiplying two codes.

/// Codes are padded with zeros to a multiple of this.
pub const BLOCK: usize = 16;

/// The dot product of signed bytes. Both have one length, a multiple of [`BLOCK`] up to 65,536.
#[inline]
pub fn dot(a: &[u8], b: &[u8]) -> i32 {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        return unsafe { dot_avx2(a, b) };
    }
    dot_portable(a, b)
}

fn dot_portable(a: &[u8], b: &[u8]) -> i32 {
    a.iter().zip(b).map(|(&x, &y)| i32::from(x as i8) * i32::from(y as i8)).sum()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn dot_avx2(a: &[u8], b: &[u8]) -> i32 {
    use std::arch::x86_64::*;

    let widen = |block: &[u8; BLOCK]| {
        // SAFETY: the block has the 16 bytes that are read, and no alignment is needed.
        _mm256_cvtepi8_epi16(unsafe { _mm_loadu_si128(block.as_ptr().cast()) })
    };
    let mut sums = _mm256_setzero_si256();
    for (x, y) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        sums = _mm256_add_epi32(sums, _mm256_madd_epi16(widen(x), widen(y)));
    }
    let four = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256::<1>(sums));
    let two = _mm_add_epi32(four, _mm_unpackhi_epi64(four, four));
    _mm_cvtsi128_si32(two) + _mm_extract_epi32::<1>(two)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dot_matches_the_plain_loop() {
        let mut random = fastrand::Rng::with_seed(1);
        for blocks in 0..30 {
            let mut code = || (0..blocks * BLOCK).map(|_| random.u8(..)).collect::<Vec<_>>();
            let (a, b) = (code(), code());
            assert_eq!(dot(&a, &b), dot_portable(&a, &b));
        }
        assert_eq!(dot(&[127; 65_536], &[127; 65_536]), 127 * 127 * 65_536);
    }
}
