//! A result's rows as `RECORD` messages, ready for the wire.
//!
//! They are kept in segments, so that a large result is never copied as a whole, the parts that
//! several threads made are joined for nothing, and what has been sent is freed.

use std::collections::VecDeque;

use super::outbox::Outbox;
use super::pack::Packer;

const RECORD: u8 = 0x71;
const SEGMENT_BYTES: usize = 64 << 10;

struct Segment {
    bytes: Vec<u8>,
    /// The bytes before this have been pulled.
    start: usize,
    rows: usize,
}

#[derive(Default)]
pub struct Records {
    segments: VecDeque<Segment>,
    /// The rows after the last segment, while the result is being made.
    pub packer: Packer,
    packed_rows: usize,
    bytes: usize,
}

impl Records {
    /// The row's values go to `packer`, and then [`Self::close_row`] takes what this gives.
    #[inline]
    pub fn open_row(&mut self, columns: usize) -> usize {
        if self.packed_rows == 0 {
            let is_large = !self.segments.is_empty();
            self.packer.bytes.reserve(if is_large { SEGMENT_BYTES + 1024 } else { 128 });
        }
        let start = self.packer.open_message(RECORD);
        self.packer.list(columns);
        start
    }

    #[inline]
    pub fn close_row(&mut self, start: usize) {
        self.packer.close_message(start);
        self.packed_rows += 1;
        if self.packer.bytes.len() >= SEGMENT_BYTES {
            self.seal();
        }
    }

    pub fn append(&mut self, mut later: Self) {
        self.seal();
        later.seal();
        self.segments.append(&mut later.segments);
        self.bytes += later.bytes;
    }

    pub fn is_empty(&self) -> bool {
        self.segments.is_empty() && self.packed_rows == 0
    }

    /// The bytes that have yet to be pulled.
    pub fn bytes(&self) -> usize {
        self.bytes + self.packer.bytes.len()
    }

    /// Takes out up to `count` rows, and sends them if there is an outbox.
    pub fn pull(&mut self, mut count: usize, mut outbox: Option<&mut Outbox>) {
        self.seal();
        while let Some(segment) = self.segments.pop_front() {
            if segment.rows > count {
                return self.pull_from(segment, count, outbox);
            }
            count -= segment.rows;
            self.bytes -= segment.bytes.len() - segment.start;
            if let Some(outbox) = &mut outbox {
                outbox.append(segment.bytes, segment.start);
            }
        }
    }

    fn pull_from(&mut self, mut segment: Segment, count: usize, outbox: Option<&mut Outbox>) {
        let end = (0..count).fold(segment.start, |start, _| end_of_message(&segment.bytes, start));
        if let Some(outbox) = outbox {
            outbox.packer.bytes.extend_from_slice(&segment.bytes[segment.start..end]);
        }
        self.bytes -= end - segment.start;
        segment.start = end;
        segment.rows -= count;
        self.segments.push_front(segment);
    }

    fn seal(&mut self) {
        if self.packed_rows > 0 {
            let (bytes, rows) = (std::mem::take(&mut self.packer.bytes), self.packed_rows);
            self.packed_rows = 0;
            self.bytes += bytes.len();
            self.segments.push_back(Segment { bytes, start: 0, rows });
        }
    }
}

#[inline]
fn end_of_message(bytes: &[u8], mut position: usize) -> usize {
    loop {
        let length = usize::from(u16::from_be_bytes([bytes[position], bytes[position + 1]]));
        position += 2 + length;
        if length == 0 {
            return position;
        }
    }
}
