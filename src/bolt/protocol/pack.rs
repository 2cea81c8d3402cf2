//! Writes PackStream, and cuts messages into chunks.

pub const MAX_CHUNK: usize = u16::MAX as usize;

#[derive(Default)]
pub struct Packer {
    pub bytes: Vec<u8>,
}

/// The marker of a length under 16, and the first of the three markers that a length follows.
#[derive(Clone, Copy)]
struct Markers(u8, u8);

const STRING: Markers = Markers(0x80, 0xD0);
const LIST: Markers = Markers(0x90, 0xD4);
const MAP: Markers = Markers(0xA0, 0xD8);
const BYTES: u8 = 0xCC;

impl Packer {
    #[inline]
    fn put(&mut self, marker: u8, rest: &[u8]) -> &mut Self {
        self.bytes.push(marker);
        self.bytes.extend_from_slice(rest);
        self
    }

    #[inline]
    pub fn null(&mut self) -> &mut Self {
        self.put(0xC0, &[])
    }

    #[inline]
    pub fn boolean(&mut self, value: bool) -> &mut Self {
        self.put(0xC2 + u8::from(value), &[])
    }

    #[inline]
    pub fn integer(&mut self, value: i64) -> &mut Self {
        if (-16..128).contains(&value) {
            self.put(value as u8, &[])
        } else if let Ok(value) = i8::try_from(value) {
            self.put(0xC8, &value.to_be_bytes())
        } else if let Ok(value) = i16::try_from(value) {
            self.put(0xC9, &value.to_be_bytes())
        } else if let Ok(value) = i32::try_from(value) {
            self.put(0xCA, &value.to_be_bytes())
        } else {
            self.put(0xCB, &value.to_be_bytes())
        }
    }

    #[inline]
    pub fn float(&mut self, value: f64) -> &mut Self {
        self.put(0xC1, &value.to_be_bytes())
    }

    #[inline]
    pub fn string(&mut self, text: &str) -> &mut Self {
        self.header(STRING, text.len()).bytes.extend_from_slice(text.as_bytes());
        self
    }

    /// One string of a text and a number, with no allocation.
    #[inline]
    pub fn numbered_string(&mut self, prefix: &str, number: i64) -> &mut Self {
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(number);
        self.header(STRING, prefix.len() + digits.len());
        self.bytes.extend_from_slice(prefix.as_bytes());
        self.bytes.extend_from_slice(digits.as_bytes());
        self
    }

    pub fn byte_array(&mut self, bytes: &[u8]) -> &mut Self {
        self.long_header(BYTES, bytes.len()).bytes.extend_from_slice(bytes);
        self
    }

    #[inline]
    pub fn list(&mut self, length: usize) -> &mut Self {
        self.header(LIST, length)
    }

    #[inline]
    pub fn map(&mut self, length: usize) -> &mut Self {
        self.header(MAP, length)
    }

    #[inline]
    pub fn structure(&mut self, tag: u8, fields: u8) -> &mut Self {
        self.put(0xB0 + fields, &[tag])
    }

    /// Starts a map whose length is not yet known, and gives what [`Self::close_map`] takes.
    #[inline]
    pub fn open_map(&mut self) -> usize {
        self.map(0).bytes.len() - 1
    }

    #[inline]
    pub fn close_map(&mut self, start: usize, length: usize) {
        if length < 16 {
            self.bytes[start] += length as u8;
        } else {
            let mut header = Self::default();
            header.map(length);
            self.bytes.splice(start..=start, header.bytes);
        }
    }

    /// Starts a message of one field, and gives what [`Self::close_message`] takes.
    #[inline]
    pub fn open_message(&mut self, tag: u8) -> usize {
        self.bytes.extend_from_slice(&[0, 0, 0xB1, tag]);
        self.bytes.len() - 4
    }

    #[inline]
    pub fn close_message(&mut self, start: usize) {
        match u16::try_from(self.bytes.len() - start - 2) {
            Ok(length) => self.bytes[start..start + 2].copy_from_slice(&length.to_be_bytes()),
            Err(_) => self.cut_into_chunks(start),
        }
        self.bytes.extend_from_slice(&[0, 0]);
    }

    /// Moves each chunk up to make room for the lengths before it, the last one first.
    #[cold]
    fn cut_into_chunks(&mut self, start: usize) {
        let (body, end) = (start + 2, self.bytes.len());
        let count = (end - body).div_ceil(MAX_CHUNK);
        self.bytes.resize(end + 2 * (count - 1), 0);
        for chunk in (0..count).rev() {
            let from = body + chunk * MAX_CHUNK;
            let (to, length) = (from + 2 * chunk, MAX_CHUNK.min(end - from));
            self.bytes.copy_within(from..from + length, to);
            self.bytes[to - 2..to].copy_from_slice(&(length as u16).to_be_bytes());
        }
    }

    #[inline]
    fn header(&mut self, Markers(tiny, long): Markers, length: usize) -> &mut Self {
        if length < 16 {
            self.put(tiny + length as u8, &[])
        } else {
            self.long_header(long, length)
        }
    }

    /// The limits on values keep every length within 32 bits.
    fn long_header(&mut self, marker: u8, length: usize) -> &mut Self {
        if let Ok(length) = u8::try_from(length) {
            self.put(marker, &[length])
        } else if let Ok(length) = u16::try_from(length) {
            self.put(marker + 1, &length.to_be_bytes())
        } else {
            self.put(marker + 2, &(length as u32).to_be_bytes())
        }
    }
}
