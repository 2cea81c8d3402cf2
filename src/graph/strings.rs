//! Many short strings in one buffer, so that a load makes no allocation for each.

use std::ops::Range;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Strings {
    text: String,
    ends: Vec<usize>,
}

impl Strings {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    #[inline]
    pub fn get(&self, position: usize) -> &str {
        &self.text[self.start(position)..self.ends[position]]
    }

    /// The string must be short enough for a chunk to pack.
    #[inline]
    pub(super) fn push(&mut self, string: &str) {
        self.text.push_str(string);
        self.ends.push(self.text.len());
    }

    pub(super) fn extend_from(&mut self, other: &Self, positions: Range<usize>) {
        let (from, to) = (other.start(positions.start), self.text.len());
        self.text.push_str(&other.text[from..other.start(positions.end)]);
        self.ends.extend(other.ends[positions].iter().map(|end| end - from + to));
    }

    #[inline]
    fn start(&self, position: usize) -> usize {
        position.checked_sub(1).map_or(0, |previous| self.ends[previous])
    }
}
