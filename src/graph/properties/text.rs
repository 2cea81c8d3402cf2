//! The strings of one chunk, end to end. Equal strings share their bytes.
//!
//! The text is in two parts. Most is shared between versions, so a write copies only the rest. The
//! cut is put where the shared part fills one of the allocator's sizes.

use std::sync::Arc;

use foldhash::{HashMap, HashMapExt};
use kernels::blocks::ARC_HEADER_BYTES;
use memchr::memmem;

const LENGTH_BITS: u32 = 7;
/// Longer strings are not packed, which bounds what a write must copy.
pub const MAX_PACKED_STRING: usize = (1 << LENGTH_BITS) - 1;
/// Up to this many new strings are looked for in the text; more are only compared to each other.
const MAX_SEARCHES: usize = 8;
/// A shorter text is not worth a second allocation.
const MIN_SHARED_BYTES: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(super) struct ChunkText {
    shared: Arc<str>,
    rest: Box<str>,
}

impl ChunkText {
    pub fn len(&self) -> usize {
        self.shared.len() + self.rest.len()
    }

    #[inline]
    pub fn get(&self, code: i64) -> &str {
        let (start, len) = (start_of(code), code as usize & MAX_PACKED_STRING);
        match start.checked_sub(self.shared.len()) {
            None => &self.shared[start..start + len],
            Some(start) => &self.rest[start..start + len],
        }
    }

    /// Returns the code of each string, which is its start and its length.
    pub fn add<'a>(&mut self, strings: impl Iterator<Item = &'a str> + Clone) -> Vec<i64> {
        let count = strings.clone().count();
        let searches = count <= MAX_SEARCHES;
        let mut rest = std::mem::take(&mut self.rest).into_string();
        rest.reserve_exact(strings.clone().map(str::len).sum());
        let mut starts = HashMap::with_capacity(if searches { 0 } else { count });
        let mut codes = Vec::with_capacity(count);
        let is_new = self.shared.is_empty() && rest.is_empty();
        for string in strings {
            let end = self.shared.len() + rest.len();
            let start = if searches {
                // A match of valid UTF-8 within valid UTF-8 lies on character boundaries.
                let find = |text: &str| memmem::find(text.as_bytes(), string.as_bytes());
                let in_rest = || find(&rest).map(|start| self.shared.len() + start);
                find(&self.shared).or_else(in_rest).unwrap_or(end)
            } else {
                *starts.entry(string).or_insert(end)
            };
            if start == end {
                rest.push_str(string);
            }
            codes.push((start << LENGTH_BITS | string.len()) as i64);
        }
        // No two of these strings overlap, so the text may be cut at the start of any.
        if is_new && !searches && rest.len() >= MIN_SHARED_BYTES {
            let room = allocator_size_within(ARC_HEADER_BYTES + rest.len()) - ARC_HEADER_BYTES;
            let cuts = codes.iter().map(|&code| start_of(code)).filter(|&start| start <= room);
            let (shared, rest) = rest.split_at(cuts.max().unwrap_or(0));
            *self = Self { shared: shared.into(), rest: rest.into() };
        } else {
            self.rest = rest.into_boxed_str();
        }
        codes
    }

    pub fn heap_bytes(&self) -> usize {
        self.len() + if self.shared.is_empty() { 0 } else { ARC_HEADER_BYTES }
    }
}

#[inline]
fn start_of(code: i64) -> usize {
    code as usize >> LENGTH_BITS
}

/// jemalloc, which Redis is built with, has four sizes for each doubling.
fn allocator_size_within(bytes: usize) -> usize {
    let step = 1 << (bytes.ilog2() - 2);
    bytes / step * step
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_are_read_back_from_both_parts() {
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (mut text, mut added) = (ChunkText::default(), Vec::new());
            for count in [rng.usize(..500), 1, 8, 30] {
                let mut string = || "é".repeat(rng.usize(..20)) + &"x".repeat(rng.usize(..20));
                let strings: Vec<_> = (0..count).map(|_| string()).collect();
                let codes = text.add(strings.iter().map(String::as_str));
                added.extend(codes.into_iter().zip(strings));
            }
            assert!(added.iter().all(|(code, string)| text.get(*code) == string), "seed {seed}");
            assert!(added.len() < 200 || text.shared.len() > text.rest.len(), "seed {seed}");
        }
    }
}
