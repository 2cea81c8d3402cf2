//! The machine-level step of a search: multiplying two codes.

#![allow(unsafe_code)]

/// Codes are padded with zeros to a multiple of this.
pub const BLOCK: usize = 16;

/// The dot product of signed bytes from -127 to 127. Both have one length, a multiple of [`BLOCK`]
/// up to 65,536.
#[inline]
pub fn dot(a: &[u8], b: &[u8]) -> i32 {
    #[cfg(target_arch = "x86_64")]
    if has_vnni() {
        // SAFETY: the processor has every feature that `dot_vnni` enables.
        return unsafe { dot_vnni(a, b) };
    } else if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        return unsafe { dot_avx2(a, b) };
    }
    dot_portable(a, b)
}

fn dot_portable(a: &[u8], b: &[u8]) -> i32 {
    a.iter().zip(b).map(|(&x, &y)| i32::from(x as i8) * i32::from(y as i8)).sum()
}

/// The instruction takes one side unsigned, so this computes `|a| · (b × the sign of a)`.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn dot_avx2(a: &[u8], b: &[u8]) -> i32 {
    use std::arch::x86_64::*;

    let mut sums = _mm256_setzero_si256();
    let mut add = |x, y| {
        let pairs = _mm256_maddubs_epi16(_mm256_abs_epi8(x), _mm256_sign_epi8(y, x));
        sums = _mm256_add_epi32(sums, _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
    };
    // SAFETY: the block has the 32 bytes that are read, and no alignment is needed.
    let load = |block: &[u8; 32]| unsafe { _mm256_loadu_si256(block.as_ptr().cast()) };
    let load_half = |block: &[u8; BLOCK]| {
        // SAFETY: likewise, for 16 bytes.
        _mm256_zextsi128_si256(unsafe { _mm_loadu_si128(block.as_ptr().cast()) })
    };
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks(), b.as_chunks());
    for (x, y) in a_blocks.iter().zip(b_blocks) {
        add(load(x), load(y));
    }
    if let (Some(x), Some(y)) = (a_rest.first_chunk(), b_rest.first_chunk()) {
        add(load_half(x), load_half(y));
    }
    let four = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256::<1>(sums));
    let two = _mm_add_epi32(four, _mm_unpackhi_epi64(four, four));
    _mm_cvtsi128_si32(two) + _mm_extract_epi32::<1>(two)
}

#[cfg(target_arch = "x86_64")]
#[inline]
fn has_vnni() -> bool {
    is_x86_feature_detected!("avx512vnni") && is_x86_feature_detected!("avx512bw")
}

/// The instruction takes one side unsigned, so this computes `(a + 128) · b - 128 · b`. The sums
/// may wrap, but their difference fits.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw,avx512vnni")]
fn dot_vnni(a: &[u8], b: &[u8]) -> i32 {
    use std::arch::x86_64::*;

    let offset = _mm512_set1_epi8(i8::MIN);
    let (mut sums, mut excess) = (_mm512_setzero_si512(), _mm512_setzero_si512());
    let mut add = |x, y| {
        sums = _mm512_dpbusd_epi32(sums, _mm512_xor_si512(x, offset), y);
        excess = _mm512_dpbusd_epi32(excess, offset, y);
    };
    // SAFETY: the block has the 64 bytes that are read, and no alignment is needed.
    let load = |block: &[u8; 64]| unsafe { _mm512_loadu_si512(block.as_ptr().cast()) };
    // SAFETY: only the bytes in the mask are read, and `rest`, which is under 64 long, has them.
    let load_rest = |rest: &[u8]| unsafe {
        _mm512_maskz_loadu_epi8((1 << rest.len()) - 1, rest.as_ptr().cast())
    };
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks(), b.as_chunks());
    for (x, y) in a_blocks.iter().zip(b_blocks) {
        add(load(x), load(y));
    }
    if !a_rest.is_empty() {
        add(load_rest(a_rest), load_rest(b_rest));
    }
    _mm512_reduce_add_epi32(_mm512_sub_epi32(sums, excess))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dot_matches_the_plain_loop() {
        let mut random = fastrand::Rng::with_seed(1);
        for blocks in 0..30 {
            let mut code = || Vec::from_iter((0..blocks * BLOCK).map(|_| random.i8(-127..) as u8));
            let (a, b) = (code(), code());
            assert_eq!(dot(&a, &b), dot_portable(&a, &b));
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx2") {
                // SAFETY: the processor has AVX2.
                assert_eq!(unsafe { dot_avx2(&a, &b) }, dot_portable(&a, &b));
            }
        }
        assert_eq!(dot(&[127; 65_536], &[127; 65_536]), 127 * 127 * 65_536);
    }
}
