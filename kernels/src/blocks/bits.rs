//! Unsigned codes of any width, end to end in bytes, lowest bit first.

use std::ops::Range;

/// A code is read with one unaligned 8-byte load, which may start 7 bits early.
const MAX_UNALIGNED_WIDTH: u8 = 57;

/// The narrowest width that holds the code and that [`read`] can read.
#[inline]
pub fn width_of(code: u64) -> u8 {
    let width = (u64::BITS - code.leading_zeros()) as u8;
    if width > MAX_UNALIGNED_WIDTH { 64 } else { width }
}

/// The largest code of a width.
#[inline]
pub fn mask_of(width: u8) -> u64 {
    u64::MAX.checked_shr(64 - u32::from(width)).unwrap_or(0)
}

/// At least 57 bits from `bit` on, or 64 if it starts a byte. Eight bytes must be left there.
#[inline]
pub fn read(bytes: &[u8], bit: usize) -> u64 {
    let word = bytes[bit / 8..bit / 8 + 8].try_into().expect("the slice has eight bytes");
    u64::from_le_bytes(word) >> (bit % 8)
}

/// Writes whole words of eight bytes, so the room must be rounded up to those.
pub struct Writer<'a> {
    words: &'a mut [[u8; 8]],
    written: usize,
    pending: u64,
    pending_bits: u32,
}

impl<'a> Writer<'a> {
    #[inline]
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self { words: bytes.as_chunks_mut().0, written: 0, pending: 0, pending_bits: 0 }
    }

    /// The code must fit the width.
    #[inline]
    pub fn push(&mut self, code: u64, width: u8) {
        debug_assert!(code <= mask_of(width));
        let room = 64 - self.pending_bits;
        self.pending |= code << self.pending_bits;
        self.pending_bits += u32::from(width);
        if self.pending_bits >= 64 {
            self.words[self.written] = self.pending.to_le_bytes();
            self.written += 1;
            self.pending_bits -= 64;
            self.pending = code.checked_shr(room).unwrap_or(0);
        }
    }

    /// Appends bits of other bytes, which must be long enough to [`read`] the last of them.
    #[inline]
    pub(super) fn copy(&mut self, bytes: &[u8], bits: Range<usize>) {
        let to_next_word = (64 - self.pending_bits as usize) % 64;
        let start = bits.end.min(bits.start + to_next_word);
        self.copy_few(bytes, bits.start..start);

        // Each whole word is read from nine bytes, as two words that overlap.
        let count = (bits.end - start).saturating_sub(1) / 64;
        if count > 0 {
            let shift = start % 8;
            let lows = bytes[start / 8..][..8 * count].as_chunks().0;
            let highs = bytes[start / 8 + 1..][..8 * count].as_chunks().0;
            let words = &mut self.words[self.written..][..count];
            for ((word, low), high) in words.iter_mut().zip(lows).zip(highs) {
                let [low, high] = [low, high].map(|bytes| u64::from_le_bytes(*bytes));
                *word = (low >> shift | high << (8 - shift)).to_le_bytes();
            }
            self.written += count;
        }
        self.copy_few(bytes, start + 64 * count..bits.end);
    }

    #[inline]
    fn copy_few(&mut self, bytes: &[u8], bits: Range<usize>) {
        const STEP: usize = 56;
        for bit in bits.clone().step_by(STEP) {
            let width = STEP.min(bits.end - bit) as u8;
            self.push(read(bytes, bit) & mask_of(width), width);
        }
    }

    #[inline]
    pub fn finish(self) {
        if self.pending_bits > 0 {
            self.words[self.written] = self.pending.to_le_bytes();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_of_every_width_are_read_back_and_copied() {
        let mut rng = fastrand::Rng::with_seed(0);
        for width in (0..=MAX_UNALIGNED_WIDTH).chain([64]) {
            let codes: Vec<u64> = (0..70).map(|_| rng.u64(..) & mask_of(width)).collect();
            let decode = |bytes: &[u8], count: usize| -> Vec<u64> {
                (0..count).map(|at| read(bytes, at * usize::from(width)) & mask_of(width)).collect()
            };
            let (mut bytes, mut copied) = ([0xff; 600], [0xff; 600]);
            let mut writer = Writer::new(&mut bytes);
            codes.iter().for_each(|&code| writer.push(code, width));
            writer.finish();
            assert_eq!(decode(&bytes, 70), codes, "{width}");

            let mut writer = Writer::new(&mut copied);
            writer.copy(&bytes, 3 * usize::from(width)..68 * usize::from(width));
            writer.finish();
            assert_eq!(decode(&copied, 65), codes[3..68], "{width}");

            for cut in 0..=68 {
                let mut writer = Writer::new(&mut copied);
                writer.copy(&bytes, 0..cut * usize::from(width));
                writer.copy(&bytes, (cut + 1) * usize::from(width)..70 * usize::from(width));
                writer.finish();
                let kept = [&codes[..cut], &codes[cut + 1..]].concat();
                assert_eq!(decode(&copied, 69), kept, "{width} {cut}");
            }
        }
    }
}
