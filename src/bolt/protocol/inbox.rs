//! Joins chunks into messages, and keeps those that arrive while an earlier one is being served.

use std::collections::VecDeque;

use super::failure::Failure;
use super::outbox::KEPT_CAPACITY;
use super::request::RESET_MESSAGE;

/// With this much waiting, the socket is left unread.
const MAX_WAITING_BYTES: usize = 1 << 20;
/// What a waiting message counts for, beyond its length.
const MESSAGE_OVERHEAD: usize = 64;

#[derive(Default)]
pub struct Inbox {
    /// As they came. Those before `position` have been taken.
    pub raw: Vec<u8>,
    position: usize,
    partial: Vec<u8>,
    waiting: VecDeque<Vec<u8>>,
    waiting_bytes: usize,
    waiting_resets: usize,
}

impl Inbox {
    pub fn has_room(&self) -> bool {
        self.raw.len() - self.position + self.waiting_bytes < MAX_WAITING_BYTES
    }

    /// Takes bytes that are not in chunks, once they have all come.
    pub fn take_raw<const N: usize>(&mut self) -> Option<[u8; N]> {
        let bytes = *self.raw[self.position..].first_chunk()?;
        self.position += N;
        Some(bytes)
    }

    pub fn next_message(&mut self, max_bytes: usize) -> Result<Option<Vec<u8>>, Failure> {
        let Some(message) = self.waiting.pop_front() else { return self.assemble(max_bytes) };
        self.waiting_bytes -= message.len() + MESSAGE_OVERHEAD;
        self.waiting_resets -= usize::from(message == RESET_MESSAGE);
        Ok(Some(message))
    }

    /// Reads ahead, since a `RESET` jumps the queue.
    pub fn look_ahead(&mut self, max_bytes: usize) -> Result<(), Failure> {
        while self.waiting_bytes < MAX_WAITING_BYTES
            && let Some(message) = self.assemble(max_bytes)?
        {
            self.waiting_bytes += message.len() + MESSAGE_OVERHEAD;
            self.waiting_resets += usize::from(message == RESET_MESSAGE);
            self.waiting.push_back(message);
        }
        Ok(())
    }

    pub fn holds_reset(&self) -> bool {
        self.waiting_resets > 0
    }

    fn assemble(&mut self, max_bytes: usize) -> Result<Option<Vec<u8>>, Failure> {
        while let Some((length, rest)) = self.raw[self.position..].split_first_chunk() {
            let length = usize::from(u16::from_be_bytes(*length));
            if self.partial.len() + length > max_bytes {
                let message = format!("The message is longer than the limit of {max_bytes} bytes");
                return Err(Failure::invalid(message));
            }
            let Some(chunk) = rest.get(..length) else { break };
            self.partial.extend_from_slice(chunk);
            self.position += 2 + length;
            // An empty chunk with nothing before it only keeps the connection alive.
            if length == 0 && !self.partial.is_empty() {
                return Ok(Some(std::mem::take(&mut self.partial)));
            }
        }
        self.drop_taken();
        if self.raw.is_empty() {
            self.raw.shrink_to(KEPT_CAPACITY);
        }
        Ok(None)
    }

    pub fn drop_taken(&mut self) {
        self.raw.drain(..self.position);
        self.position = 0;
    }
}
