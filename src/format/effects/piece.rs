//! A stream of records, cut into checksummed pieces of bounded size.
//!
//! ```text
//! piece  = "SG", u8 version, u8 flags, u32 number from 0, body, u32 CRC-32 of all before it
//! bodies = { varint length, record }       cut anywhere, also inside a record
//! ```

use crate::format::bytes::{Reader, Writer};
use crate::format::{ENCODING_VERSION, FIRST_VERSION, FormatError};

const MAGIC: [u8; 2] = *b"SG";
/// Version `n` of the pieces is encoding version `FIRST_VERSION + n` of the saved graph.
const VERSION: u8 = (ENCODING_VERSION - FIRST_VERSION) as u8;
const HEADER_BYTES: usize = 8;
/// A full piece is exactly one of the allocator's sizes, which go up by a quarter at a time.
pub(super) const MAX_BODY_BYTES: usize = (1 << 20) - HEADER_BYTES - size_of::<u32>();

const LAST: u8 = 1;
const WHOLE_GRAPH: u8 = 2;

/// What a stream holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Contents {
    Changes,
    WholeGraph,
}

pub(super) struct Piece<'a> {
    pub contents: Contents,
    pub number: u32,
    pub is_last: bool,
    pub body: &'a [u8],
}

impl<'a> Piece<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self, FormatError> {
        if !bytes.starts_with(&MAGIC) {
            return Err(FormatError::ForeignEffect);
        }
        let (checked, checksum) = bytes.split_last_chunk().ok_or(FormatError::Truncated)?;
        if crc32fast::hash(checked) != u32::from_le_bytes(*checksum) {
            return Err(FormatError::Checksum);
        }
        let mut reader = Reader::new(checked);
        let [_, _, version, flags] = reader.array()?;
        if version > VERSION {
            return Err(FormatError::NewerVersion(FIRST_VERSION + u32::from(version)));
        }
        if flags & !(LAST | WHOLE_GRAPH) != 0 {
            return Err(FormatError::unknown("piece flags", flags));
        }
        Ok(Self {
            contents: if flags & WHOLE_GRAPH == 0 {
                Contents::Changes
            } else {
                Contents::WholeGraph
            },
            number: reader.u32()?,
            is_last: flags & LAST != 0,
            body: reader.take(reader.remaining())?,
        })
    }
}

pub(super) struct PieceWriter<'a> {
    emit: &'a mut dyn FnMut(&[u8]),
    flags: u8,
    number: u32,
    /// Room for a header, then the bytes not yet emitted. A small write is framed in place.
    buffer: Vec<u8>,
}

impl<'a> PieceWriter<'a> {
    pub fn new(contents: Contents, emit: &'a mut dyn FnMut(&[u8])) -> Self {
        let mut buffer = Vec::with_capacity(256);
        buffer.resize(HEADER_BYTES, 0);
        let flags = if contents == Contents::WholeGraph { WHOLE_GRAPH } else { 0 };
        Self { emit, flags, number: 0, buffer }
    }

    /// Adds a record: the tag, and what `write` appends.
    pub fn record(&mut self, tag: u8, write: impl FnOnce(&mut Vec<u8>)) {
        let start = self.buffer.len();
        self.buffer.extend([0, tag]);
        write(&mut self.buffer);
        let length = self.buffer.len() - start - 1;
        if length < 0x80 {
            self.buffer[start] = length as u8;
        } else {
            let mut prefix = Vec::new();
            prefix.count(length);
            self.buffer.splice(start..=start, prefix);
        }
        if self.buffer.len() > HEADER_BYTES + MAX_BODY_BYTES {
            self.emit_full_pieces();
        }
    }

    /// Adds part of another stream's records.
    #[cfg(any(test, feature = "redis"))]
    pub fn append(&mut self, body: &[u8]) {
        self.buffer.extend_from_slice(body);
        if self.buffer.len() > HEADER_BYTES + MAX_BODY_BYTES {
            self.emit_full_pieces();
        }
    }

    pub fn finish(mut self) {
        seal(&mut self.buffer, self.flags | LAST, self.number);
        (self.emit)(&self.buffer);
    }

    fn emit_full_pieces(&mut self) {
        let (bodies, rest) = self.buffer[HEADER_BYTES..].as_chunks::<MAX_BODY_BYTES>();
        let emitted = HEADER_BYTES..self.buffer.len() - rest.len();
        let mut piece = Vec::with_capacity(HEADER_BYTES + MAX_BODY_BYTES + size_of::<u32>());
        for body in bodies {
            piece.resize(HEADER_BYTES, 0);
            piece.extend_from_slice(body);
            seal(&mut piece, self.flags, self.number);
            (self.emit)(&piece);
            self.number += 1;
        }
        self.buffer.drain(emitted);
    }
}

fn seal(piece: &mut Vec<u8>, flags: u8, number: u32) {
    piece[..4].copy_from_slice(&[MAGIC[0], MAGIC[1], VERSION, flags]);
    piece[4..HEADER_BYTES].copy_from_slice(&number.to_le_bytes());
    piece.extend(crc32fast::hash(piece).to_le_bytes());
}

/// Takes the first record off `bytes`, if all of it is there.
pub(super) fn take_record<'a>(bytes: &mut &'a [u8]) -> Result<Option<&'a [u8]>, FormatError> {
    let mut reader = Reader::new(bytes);
    match reader.bytes() {
        Ok(record) => {
            *bytes = reader.take(reader.remaining())?;
            Ok(Some(record))
        }
        Err(FormatError::Truncated) => Ok(None),
        Err(error) => Err(error),
    }
}
