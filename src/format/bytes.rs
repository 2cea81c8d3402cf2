//! The primitives of every binary format here: little-endian numbers, varints and byte strings.
//!
//! A [`Reader`] never panics and never hands out a count larger than the bytes that are left, so
//! a caller may allocate for any count that it gets.

use super::FormatError;

pub(super) struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    pub fn remaining(&self) -> usize {
        self.rest.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    #[inline]
    pub fn take(&mut self, length: usize) -> Result<&'a [u8], FormatError> {
        let Some((taken, rest)) = self.rest.split_at_checked(length) else {
            return Err(FormatError::Truncated);
        };
        self.rest = rest;
        Ok(taken)
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], FormatError> {
        let Some((taken, rest)) = self.rest.split_first_chunk() else {
            return Err(FormatError::Truncated);
        };
        self.rest = rest;
        Ok(*taken)
    }

    #[inline]
    pub fn u8(&mut self) -> Result<u8, FormatError> {
        self.array().map(u8::from_le_bytes)
    }

    #[inline]
    pub fn u32(&mut self) -> Result<u32, FormatError> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    pub fn u64(&mut self) -> Result<u64, FormatError> {
        self.array().map(u64::from_le_bytes)
    }

    #[inline]
    pub fn f64(&mut self) -> Result<f64, FormatError> {
        self.array().map(f64::from_le_bytes)
    }

    pub fn flag(&mut self) -> Result<bool, FormatError> {
        match self.u8()? {
            0 => Ok(false),
            1 => Ok(true),
            other => Err(FormatError::unknown("boolean", other)),
        }
    }

    /// One of `choices`, given by its position.
    pub fn code<T: Copy>(&mut self, choices: &[T], what: &'static str) -> Result<T, FormatError> {
        let code = self.u8()?;
        choices.get(usize::from(code)).copied().ok_or_else(|| FormatError::unknown(what, code))
    }

    /// Seven bits a byte, the lowest first; the top bit says that more follow.
    #[inline]
    pub fn varint(&mut self) -> Result<u64, FormatError> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.u8()?;
            if shift == 63 && byte > 1 {
                break;
            }
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(FormatError::Malformed("a number has more than 64 bits"))
    }

    /// A varint that must fit the type asked for.
    #[inline]
    pub fn narrow<T: TryFrom<u64>>(&mut self) -> Result<T, FormatError> {
        narrow(self.varint()?)
    }

    /// A zigzag varint: 0, -1, 1, -2 are 0, 1, 2, 3.
    #[inline]
    pub fn signed(&mut self) -> Result<i64, FormatError> {
        let zigzag = self.varint()?;
        Ok((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    /// The number of the items that follow, of which each takes a byte at least.
    #[inline]
    pub fn count(&mut self) -> Result<usize, FormatError> {
        let count = self.varint()?;
        self.bounded(count)
    }

    /// Checks a number of items, read in another way, as [`Self::count`] does.
    #[inline]
    pub fn bounded(&self, count: u64) -> Result<usize, FormatError> {
        if count <= self.remaining() as u64 {
            Ok(count as usize)
        } else {
            Err(FormatError::Truncated)
        }
    }

    /// A count, then that many items.
    pub fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, FormatError>,
    ) -> Result<Vec<T>, FormatError> {
        let count = self.count()?;
        read_items(count as u64, || item(self))
    }

    #[inline]
    pub fn bytes(&mut self) -> Result<&'a [u8], FormatError> {
        let length = self.count()?;
        self.take(length)
    }

    #[inline]
    pub fn text(&mut self) -> Result<&'a str, FormatError> {
        utf8(self.bytes()?)
    }

    /// Text that a NUL ends.
    #[inline]
    pub fn c_text(&mut self) -> Result<&'a str, FormatError> {
        let Some(length) = memchr::memchr(0, self.rest) else { return Err(FormatError::Truncated) };
        utf8(&self.take(length + 1)?[..length])
    }
}

/// Reads `count` items. The count is not trusted with memory: lists nest, and each level could
/// claim all the bytes that are left.
pub(super) fn read_items<T>(
    count: u64,
    mut item: impl FnMut() -> Result<T, FormatError>,
) -> Result<Vec<T>, FormatError> {
    let mut items = Vec::with_capacity(count.min(4096) as usize);
    for _ in 0..count {
        items.push(item()?);
    }
    Ok(items)
}

#[inline]
pub(super) fn narrow<T: TryFrom<u64>>(number: u64) -> Result<T, FormatError> {
    T::try_from(number).map_err(|_| FormatError::TooLarge(number))
}

#[inline]
fn utf8(bytes: &[u8]) -> Result<&str, FormatError> {
    str::from_utf8(bytes).map_err(|_| FormatError::Malformed("a string is not valid UTF-8"))
}

/// Raw little-endian floats. A partial one at the end is ignored.
pub(super) fn floats(bytes: &[u8]) -> impl Iterator<Item = f32> {
    bytes.as_chunks().0.iter().map(|&float| f32::from_le_bytes(float))
}

/// The writing side of [`Reader`].
pub(super) trait Writer {
    fn code<T: PartialEq>(&mut self, choices: &[T], choice: T);
    fn varint(&mut self, number: u64);
    fn signed(&mut self, number: i64);
    fn id(&mut self, id: u32);
    fn count(&mut self, count: usize);
    fn bytes(&mut self, bytes: &[u8]);
    fn text(&mut self, text: &str);
    fn f64(&mut self, number: f64);
}

impl Writer for Vec<u8> {
    fn code<T: PartialEq>(&mut self, choices: &[T], choice: T) {
        self.push(choices.iter().take_while(|other| **other != choice).count() as u8);
    }

    #[inline]
    fn varint(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.push(number as u8);
    }

    #[inline]
    fn signed(&mut self, number: i64) {
        self.varint(((number << 1) ^ (number >> 63)) as u64);
    }

    #[inline]
    fn id(&mut self, id: u32) {
        self.varint(id.into());
    }

    #[inline]
    fn count(&mut self, count: usize) {
        self.varint(count as u64);
    }

    #[inline]
    fn bytes(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.extend_from_slice(bytes);
    }

    #[inline]
    fn text(&mut self, text: &str) {
        self.bytes(text.as_bytes());
    }

    #[inline]
    fn f64(&mut self, number: f64) {
        self.extend_from_slice(&number.to_le_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_round_trip_at_every_width() {
        for bits in 0..64 {
            for number in [(1u64 << bits) - 1, 1 << bits, u64::MAX >> bits, u64::MAX << bits] {
                let mut bytes = Vec::new();
                bytes.varint(number);
                bytes.signed(number as i64);
                let mut reader = Reader::new(&bytes);
                assert_eq!(reader.varint().unwrap(), number);
                assert_eq!(reader.signed().unwrap(), number as i64);
                assert!(reader.is_empty());
            }
        }
    }

    #[test]
    fn a_varint_past_64_bits_is_refused() {
        let mut bytes = [0xff; 10];
        bytes[9] = 2;
        assert!(matches!(Reader::new(&bytes).varint(), Err(FormatError::Malformed(_))));
    }

    #[test]
    fn a_count_cannot_exceed_the_input() {
        assert!(matches!(Reader::new(&[3, 0, 0]).count(), Err(FormatError::Truncated)));
        assert_eq!(Reader::new(&[2, 0, 0]).count().unwrap(), 2);
    }
}
