//! Reads PackStream that anyone may have written.

use super::failure::{Code, Failure};
use crate::budget::Interrupted;
use crate::value::{TemporalError, ValueError};

#[derive(Debug, thiserror::Error)]
pub enum UnpackError {
    #[error("The message ends in the middle of a value")]
    Truncated,
    #[error("The message goes on after its last field")]
    TrailingBytes,
    #[error("{0:#04X} is not a PackStream marker")]
    UnknownMarker(u8),
    #[error("A string is not valid UTF-8")]
    NotUtf8,
    #[error("The message has another value where {0} belongs")]
    Expected(&'static str),
    #[error("A structure with the tag {tag:#04X} and {fields} fields cannot be sent here")]
    UnknownStructure { tag: u8, fields: u8 },
    /// The bytes are well formed, but the database has no such value.
    #[error(transparent)]
    Value(#[from] ValueError),
}

impl From<TemporalError> for UnpackError {
    fn from(error: TemporalError) -> Self {
        Self::Value(error.into())
    }
}

impl From<Interrupted> for UnpackError {
    fn from(reason: Interrupted) -> Self {
        Self::Value(reason.into())
    }
}

impl From<UnpackError> for Failure {
    fn from(error: UnpackError) -> Self {
        match error {
            UnpackError::Value(error) => Self::new(Code::ARGUMENT, error),
            malformed => Self::invalid(malformed),
        }
    }
}

pub type Result<T> = std::result::Result<T, UnpackError>;

/// A scalar, or the start of a collection.
pub enum Token<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Bytes(&'a [u8]),
    /// Not yet checked to be UTF-8.
    String(&'a [u8]),
    List(usize),
    Map(usize),
    Structure {
        tag: u8,
        fields: u8,
    },
}

#[derive(Clone, Copy)]
pub struct Unpacker<'a> {
    rest: &'a [u8],
}

impl<'a> Unpacker<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    pub fn bytes_left(&self) -> usize {
        self.rest.len()
    }

    #[inline]
    pub fn token(&mut self) -> Result<Token<'a>> {
        let [marker] = self.array()?;
        let tiny = marker & 0x0F;
        Ok(match marker {
            0x00..=0x7F | 0xF0..=0xFF => Token::Int((marker as i8).into()),
            0x80..=0x8F => Token::String(self.take(tiny.into())?),
            0x90..=0x9F => Token::List(tiny.into()),
            0xA0..=0xAF => Token::Map(tiny.into()),
            0xB0..=0xBF => Token::Structure { tag: self.array::<1>()?[0], fields: tiny },
            0xC0 => Token::Null,
            0xC1 => Token::Float(f64::from_be_bytes(self.array()?)),
            0xC2 | 0xC3 => Token::Bool(marker == 0xC3),
            0xC8 => Token::Int(i8::from_be_bytes(self.array()?).into()),
            0xC9 => Token::Int(i16::from_be_bytes(self.array()?).into()),
            0xCA => Token::Int(i32::from_be_bytes(self.array()?).into()),
            0xCB => Token::Int(i64::from_be_bytes(self.array()?)),
            0xCC..=0xCE => Token::Bytes(self.counted_bytes(marker)?),
            0xD0..=0xD2 => Token::String(self.counted_bytes(marker)?),
            0xD4..=0xD6 => Token::List(self.length(marker)?),
            0xD8..=0xDA => Token::Map(self.length(marker)?),
            _ => return Err(UnpackError::UnknownMarker(marker)),
        })
    }

    /// Passes over one value, of any depth, without recursion or allocation.
    pub fn skip(&mut self) -> Result<()> {
        let mut wanted: usize = 1;
        while wanted > 0 {
            let members = match self.token()? {
                Token::List(length) => length,
                Token::Map(length) => 2 * length,
                Token::Structure { fields, .. } => fields.into(),
                Token::Float(_) => {
                    wanted -= self.floats(wanted - 1).len();
                    0
                }
                _ => 0,
            };
            wanted = (wanted - 1).saturating_add(members);
        }
        Ok(())
    }

    /// The floats that come next, up to `most`. An embedding is thousands of them.
    #[inline]
    pub fn floats(&mut self, most: usize) -> impl ExactSizeIterator<Item = f64> + use<'a> {
        let (packed, _) = self.rest.as_chunks::<9>();
        let count = packed.iter().take(most).take_while(|[marker, ..]| *marker == 0xC1).count();
        self.rest = &self.rest[9 * count..];
        packed[..count].iter().map(|&[_, bytes @ ..]| f64::from_be_bytes(bytes))
    }

    /// Passes over a null, if that comes next.
    pub fn skip_null(&mut self) -> bool {
        self.rest.strip_prefix(&[0xC0]).inspect(|rest| self.rest = rest).is_some()
    }

    pub fn integer(&mut self) -> Result<i64> {
        let Token::Int(value) = self.token()? else {
            return Err(UnpackError::Expected("an integer"));
        };
        Ok(value)
    }

    pub fn float(&mut self) -> Result<f64> {
        match self.token()? {
            Token::Float(value) => Ok(value),
            Token::Int(value) => Ok(value as f64),
            _ => Err(UnpackError::Expected("a float")),
        }
    }

    #[inline]
    pub fn string(&mut self) -> Result<&'a str> {
        let Token::String(bytes) = self.token()? else {
            return Err(UnpackError::Expected("a string"));
        };
        utf8(bytes)
    }

    pub fn list(&mut self) -> Result<usize> {
        let Token::List(length) = self.token()? else {
            return Err(UnpackError::Expected("a list"));
        };
        Ok(length)
    }

    #[inline]
    pub fn map(&mut self) -> Result<usize> {
        let Token::Map(length) = self.token()? else { return Err(UnpackError::Expected("a map")) };
        Ok(length)
    }

    /// Reads a map of options. `read` takes or skips the value of each key that is not null.
    #[inline]
    pub fn options(&mut self, mut read: impl FnMut(&str, &mut Self) -> Result<()>) -> Result<()> {
        for _ in 0..self.map()? {
            let key = self.string()?;
            if !self.skip_null() {
                read(key, self)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..count).ok_or(UnpackError::Truncated)
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (first, rest) = self.rest.split_first_chunk().ok_or(UnpackError::Truncated)?;
        self.rest = rest;
        Ok(*first)
    }

    /// The marker's last two bits give the width. Whatever is counted takes a byte at least.
    fn length(&mut self, marker: u8) -> Result<usize> {
        let digits = self.take(1 << (marker & 3))?;
        let length = digits.iter().fold(0, |length, &digit| length << 8 | usize::from(digit));
        if length <= self.rest.len() { Ok(length) } else { Err(UnpackError::Truncated) }
    }

    fn counted_bytes(&mut self, marker: u8) -> Result<&'a [u8]> {
        let length = self.length(marker)?;
        self.take(length)
    }
}

#[inline]
pub fn utf8(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|_| UnpackError::NotUtf8)
}
