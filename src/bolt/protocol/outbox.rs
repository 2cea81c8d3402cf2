//! The bytes that a client has yet to be sent.

use std::collections::VecDeque;

use super::pack::Packer;

/// A shorter piece is copied, so that it leaves in one write with its neighbours.
const MIN_MOVED_BYTES: usize = 32 << 10;
/// What an idle connection may keep of a buffer.
pub(super) const KEPT_CAPACITY: usize = 4 << 10;

#[derive(Default)]
pub struct Outbox {
    /// Each with the position of its first byte to send.
    pieces: VecDeque<(Vec<u8>, usize)>,
    bytes_in_pieces: usize,
    /// What follows the pieces. New messages are written here.
    pub packer: Packer,
}

impl Outbox {
    pub fn len(&self) -> usize {
        self.bytes_in_pieces + self.packer.bytes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds the bytes from `start` on.
    pub fn append(&mut self, bytes: Vec<u8>, start: usize) {
        if bytes.len() - start < MIN_MOVED_BYTES {
            self.packer.bytes.extend_from_slice(&bytes[start..]);
        } else {
            self.seal(0);
            self.push_piece(bytes, start);
        }
    }

    /// The next bytes to send.
    pub fn front(&self) -> &[u8] {
        self.pieces.front().map_or(&self.packer.bytes, |(bytes, start)| &bytes[*start..])
    }

    /// That many bytes of [`Self::front`] have been sent.
    pub fn consume(&mut self, count: usize) {
        let Some((bytes, start)) = self.pieces.front_mut() else { return self.seal(count) };
        *start += count;
        self.bytes_in_pieces -= count;
        if *start == bytes.len() {
            self.pieces.pop_front();
        }
    }

    /// Empties the packer, and makes a piece of its bytes from `start` on.
    fn seal(&mut self, start: usize) {
        let bytes = &mut self.packer.bytes;
        if start < bytes.len() {
            let bytes = std::mem::take(bytes);
            self.push_piece(bytes, start);
        } else {
            bytes.clear();
            bytes.shrink_to(KEPT_CAPACITY);
        }
    }

    fn push_piece(&mut self, bytes: Vec<u8>, start: usize) {
        self.bytes_in_pieces += bytes.len() - start;
        self.pieces.push_back((bytes, start));
    }
}
