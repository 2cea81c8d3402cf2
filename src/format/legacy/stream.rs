//! The primitives of a legacy value, whichever way its version packs them.
//!
//! Up to version 16 each is one item of the [`Source`]. From 17 on they are packed into chunks,
//! and from 19 on each has a tag. A byte string too long for a chunk is a *bare* chunk of its
//! own, which 17 and 18 do not mark.

use crate::format::bytes::{Reader, narrow, read_items};
use crate::format::{FormatError, Source};
use crate::value::{Text, text};

const CHUNK_BYTES: usize = 256_000;
/// With its length in front, a byte string of this size no longer fits a chunk.
const SHORTEST_BARE: usize = CHUNK_BYTES - 7;

mod tag {
    pub const BYTES: u8 = 0;
    pub const DOUBLE: u8 = 2;
    pub const SIGNED: u8 = 3;
    pub const UNSIGNED: u8 = 4;
    pub const BARE_BYTES_FOLLOW: u8 = 6;
}

pub(super) struct Stream<'a> {
    source: &'a mut dyn Source,
    pub version: u32,
    chunk: Vec<u8>,
    position: usize,
    /// How many strings were not valid UTF-8.
    pub repaired_strings: u64,
    /// What was read and left out, for the log.
    pub notes: Vec<String>,
}

impl<'a> Stream<'a> {
    pub fn new(source: &'a mut dyn Source, version: u32) -> Self {
        Self {
            source,
            version,
            chunk: Vec::new(),
            position: 0,
            repaired_strings: 0,
            notes: Vec::new(),
        }
    }

    pub fn is_chunked(&self) -> bool {
        self.version >= 17
    }

    pub fn is_drained(&self) -> bool {
        self.position == self.chunk.len()
    }

    pub fn unsigned(&mut self) -> Result<u64, FormatError> {
        if !self.is_chunked() {
            return Ok(self.source.unsigned()?);
        }
        self.word(tag::UNSIGNED)
    }

    /// An id, which here has 32 bits.
    pub fn id(&mut self) -> Result<u32, FormatError> {
        narrow(self.unsigned()?)
    }

    pub fn signed(&mut self) -> Result<i64, FormatError> {
        if !self.is_chunked() {
            return Ok(self.source.signed()?);
        }
        self.word(tag::SIGNED).map(|word| word as i64)
    }

    pub fn double(&mut self) -> Result<f64, FormatError> {
        if !self.is_chunked() {
            return Ok(self.source.double()?);
        }
        self.word(tag::DOUBLE).map(f64::from_bits)
    }

    /// Only versions without chunks have single floats.
    pub fn float(&mut self) -> Result<f32, FormatError> {
        Ok(self.source.float()?)
    }

    /// A count, then that many items.
    pub fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, FormatError>,
    ) -> Result<Vec<T>, FormatError> {
        read_items(self.unsigned()?, || item(self))
    }

    /// A string as it was written, without its final NUL.
    pub fn raw_text(&mut self) -> Result<&[u8], FormatError> {
        let bytes = self.bytes(|_| false)?;
        bytes.strip_suffix(&[0]).ok_or(FormatError::Malformed("a string lacks its final NUL"))
    }

    /// The writers let any bytes into a string. Those that are not UTF-8 are read as Latin-1,
    /// which loses none of them.
    pub fn text(&mut self) -> Result<Text, FormatError> {
        let bytes = self.raw_text()?;
        if let Ok(text) = str::from_utf8(bytes) {
            return Ok(text::copy(text));
        }
        let mut text = Text::new();
        for run in bytes.utf8_chunks() {
            text.push_str(run.valid());
            text.extend(run.invalid().iter().map(|&byte| char::from(byte)));
        }
        self.repaired_strings += 1;
        Ok(text)
    }

    /// A byte string. `looks_bare` is asked about a chunk that could be read either way.
    pub fn bytes(&mut self, looks_bare: impl Fn(&[u8]) -> bool) -> Result<&[u8], FormatError> {
        if !self.is_chunked() {
            return self.bare_chunk();
        }
        if self.version >= 19 {
            self.refill()?;
            if self.chunk[self.position..] == [tag::BARE_BYTES_FOLLOW] {
                return self.bare_chunk();
            }
        } else if self.refill()? && self.chunk.len() >= SHORTEST_BARE {
            let inline_length = Reader::new(&self.chunk).u64()?;
            if self.chunk.len() > CHUNK_BYTES
                || inline_length > self.chunk.len() as u64 - 8
                || looks_bare(&self.chunk)
            {
                return self.take(self.chunk.len());
            }
        }
        let length = narrow(self.word(tag::BYTES)?)?;
        self.take(length)
    }

    fn bare_chunk(&mut self) -> Result<&[u8], FormatError> {
        self.chunk = self.source.bytes()?;
        self.position = self.chunk.len();
        Ok(&self.chunk)
    }

    /// Fetches a chunk if the last is used up, and says whether it did.
    fn refill(&mut self) -> Result<bool, FormatError> {
        let drained = self.is_drained();
        if drained {
            self.chunk = self.source.bytes()?;
            self.position = 0;
        }
        Ok(drained)
    }

    fn word(&mut self, tag: u8) -> Result<u64, FormatError> {
        self.refill()?;
        if self.version >= 19 && self.take(1)? != [tag] {
            return Err(FormatError::Malformed("an item has the tag of another type"));
        }
        Reader::new(self.take(8)?).u64()
    }

    fn take(&mut self, length: usize) -> Result<&[u8], FormatError> {
        let taken = Reader::new(&self.chunk[self.position..]).take(length)?;
        self.position += length;
        Ok(taken)
    }
}
