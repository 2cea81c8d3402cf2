//! A reply, built whole before any of it is sent.
//!
//! Redis cannot take back part of a reply, and does not count its size against anything. So
//! replies are first written here, as a tape of tokens in our own memory: a query can still fail,
//! time out or move to a worker while its rows are being encoded, and a write is not committed
//! unless its reply fits.

use std::fmt::Display;

const NULL: u8 = 0;
const INTEGER: u8 = 1;
const DOUBLE: u8 = 2;
const BULK: u8 = 3;
const STATUS: u8 = 4;
const ERROR: u8 = 5;
const ARRAY: u8 = 6;
const MAP: u8 = 7;
/// Most tokens of a result are short arrays and type codes, which take one byte: the tag, plus
/// the length or the value.
const SMALL_ARRAY: u8 = 64;
const SMALL_INTEGER: u8 = 128;

const STRETCH_BYTES: usize = 8 << 10;
/// Errors quote the user's text, which can be any size.
const MAX_ERROR_BYTES: usize = 4096;

#[derive(Debug, PartialEq)]
pub enum Token<'a> {
    Null,
    Integer(i64),
    Double(f64),
    Bulk(&'a [u8]),
    Status(&'a [u8]),
    Error(&'a [u8]),
    /// Followed by that many elements.
    Array(usize),
    /// Followed by that many keys, each with its value. RESP2 clients get a flat array.
    Map(usize),
}

pub struct Reply {
    /// A long reply is in stretches of whole tokens, so that it grows without being copied and is
    /// freed as it is sent.
    earlier: Vec<Vec<u8>>,
    tape: Vec<u8>,
}

/// An array whose length is not known yet.
pub struct OpenArray(usize);

impl Reply {
    pub fn new() -> Self {
        // Enough for a point query.
        Self { earlier: Vec::new(), tape: Vec::with_capacity(256) }
    }

    pub fn with(write: impl FnOnce(&mut Self) -> &mut Self) -> Self {
        let mut reply = Self::new();
        write(&mut reply);
        reply
    }

    /// Whether sending it takes no time to speak of.
    pub fn is_short(&self) -> bool {
        self.earlier.is_empty() && self.tape.len() <= 2 * STRETCH_BYTES
    }

    pub fn ok() -> Self {
        Self::with(|reply| reply.status("OK"))
    }

    pub fn of_error(error: impl Display) -> Self {
        Self::with(|reply| reply.error(error))
    }

    /// An array of bulk strings.
    pub fn strings(strings: &[impl AsRef<[u8]>]) -> Self {
        Self::with(|reply| strings.iter().fold(reply.array(strings.len()), Self::bulk))
    }

    #[inline]
    pub fn null(&mut self) -> &mut Self {
        self.byte(NULL)
    }

    #[inline]
    pub fn integer(&mut self, value: i64) -> &mut Self {
        match value {
            0..128 => self.byte(SMALL_INTEGER + value as u8),
            _ => self.word(INTEGER, value as u64),
        }
    }

    pub fn double(&mut self, value: f64) -> &mut Self {
        self.word(DOUBLE, value.to_bits())
    }

    #[inline]
    pub fn bulk(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.string(BULK, &[bytes.as_ref()])
    }

    /// One bulk string made of several parts.
    #[inline]
    pub fn joined(&mut self, parts: &[&[u8]]) -> &mut Self {
        self.string(BULK, parts)
    }

    pub fn status(&mut self, text: &str) -> &mut Self {
        self.string(STATUS, &[text.as_bytes()])
    }

    pub fn error(&mut self, error: impl Display) -> &mut Self {
        let text = error.to_string();
        let end = (0..=MAX_ERROR_BYTES).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
        self.string(ERROR, &[&text.as_bytes()[..end]])
    }

    #[inline]
    pub fn array(&mut self, length: usize) -> &mut Self {
        match length {
            0..64 => self.byte(SMALL_ARRAY + length as u8),
            _ => self.word(ARRAY, length as u64),
        }
    }

    /// The stretch must not end before [`Self::close_array`].
    #[inline]
    pub fn open_array(&mut self) -> OpenArray {
        self.byte(SMALL_ARRAY);
        OpenArray(self.tape.len() - 1)
    }

    #[inline]
    pub fn close_array(&mut self, OpenArray(at): OpenArray, length: usize) {
        match length {
            0..64 => self.tape[at] += length as u8,
            _ => {
                let header = Self::with(|header| header.array(length));
                self.tape.splice(at..=at, header.tape);
            }
        }
    }

    /// Starts another stretch if this one is long enough.
    #[inline]
    pub fn end_row(&mut self) {
        if self.tape.len() >= STRETCH_BYTES {
            let next = Vec::with_capacity(STRETCH_BYTES + STRETCH_BYTES / 4);
            self.earlier.push(std::mem::replace(&mut self.tape, next));
        }
    }

    pub fn append(&mut self, later: Self) {
        self.earlier.push(std::mem::replace(&mut self.tape, later.tape));
        self.earlier.extend(later.earlier);
    }

    pub fn map(&mut self, length: usize) -> &mut Self {
        self.word(MAP, length as u64)
    }

    #[inline]
    fn byte(&mut self, tag: u8) -> &mut Self {
        self.tape.push(tag);
        self
    }

    #[inline]
    fn word(&mut self, tag: u8, word: u64) -> &mut Self {
        self.tape.push(tag);
        self.tape.extend_from_slice(&word.to_ne_bytes());
        self
    }

    #[inline]
    fn string(&mut self, tag: u8, parts: &[&[u8]]) -> &mut Self {
        self.word(tag, parts.iter().map(|part| part.len() as u64).sum());
        parts.iter().for_each(|part| self.tape.extend_from_slice(part));
        self
    }

    #[inline]
    pub fn into_stretches(self) -> impl Iterator<Item = Stretch> {
        self.earlier.into_iter().chain([self.tape]).map(Stretch)
    }
}

pub struct Stretch(Vec<u8>);

impl Stretch {
    #[inline]
    pub fn tokens(&self) -> impl Iterator<Item = Token<'_>> {
        let mut tape = self.0.as_slice();
        std::iter::from_fn(move || {
            let tag = *tape.split_off_first()?;
            match tag {
                SMALL_INTEGER.. => return Some(Token::Integer((tag - SMALL_INTEGER).into())),
                SMALL_ARRAY.. => return Some(Token::Array((tag - SMALL_ARRAY).into())),
                NULL => return Some(Token::Null),
                _ => {}
            }
            let word = u64::from_ne_bytes(tape.split_off(..8)?.try_into().ok()?);
            Some(match tag {
                INTEGER => Token::Integer(word as i64),
                DOUBLE => Token::Double(f64::from_bits(word)),
                ARRAY => Token::Array(word as usize),
                MAP => Token::Map(word as usize),
                BULK => Token::Bulk(tape.split_off(..word as usize)?),
                STATUS => Token::Status(tape.split_off(..word as usize)?),
                _ => Token::Error(tape.split_off(..word as usize)?),
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_tokens(reply: Reply, expected: &[Token]) {
        let stretches: Vec<_> = reply.into_stretches().collect();
        assert_eq!(stretches.iter().flat_map(Stretch::tokens).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn tokens_come_back_on_both_sides_of_the_short_forms() {
        let mut reply = Reply::new();
        let mut expected = Vec::new();
        for value in [i64::MIN, -1, 0, 127, 128, i64::MAX] {
            reply.integer(value);
            expected.push(Token::Integer(value));
        }
        for length in [0, 63, 64, 1 << 20] {
            reply.array(length).map(length);
            expected.extend([Token::Array(length), Token::Map(length)]);
        }
        reply.null().double(0.5).bulk("").joined(&[b"a", b"\0b"]).status("OK").error("no");
        expected.extend([Token::Null, Token::Double(0.5), Token::Bulk(b""), Token::Bulk(b"a\0b")]);
        expected.extend([Token::Status(b"OK"), Token::Error(b"no")]);
        assert_tokens(reply, &expected);
    }

    #[test]
    fn parts_keep_their_order_and_open_arrays_their_length() {
        let (mut whole, mut expected) = (Reply::new(), Vec::new());
        for _ in 0..3 {
            let mut part = Reply::new();
            for length in 0..130 {
                let array = part.open_array();
                (0..length).for_each(|item| _ = part.integer(1000 * item));
                part.close_array(array, length as usize);
                part.end_row();
                expected.push(Token::Array(length as usize));
                expected.extend((0..length).map(|item| Token::Integer(1000 * item)));
            }
            whole.append(part);
        }
        assert_tokens(whole, &expected);
    }

    #[test]
    fn a_long_error_is_cut_between_characters() {
        let reply = Reply::with(|reply| reply.error("一".repeat(5000)));
        let expected = "一".repeat(MAX_ERROR_BYTES / 3);
        assert_tokens(reply, &[Token::Error(expected.as_bytes())]);
    }
}
