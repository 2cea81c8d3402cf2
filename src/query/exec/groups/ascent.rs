//! Notices that a key never falls, as one does that comes from a scan.
//!
//! A group with a lower value of that key can then get no more rows, and leaves the index, which thus
//! stays in the cache however many groups there are. If the key does fall, they re-enter it.

use smallvec::SmallVec;

use super::codes::is_own;

/// Fewer open groups than this fit in the cache.
const MIN_OPEN: usize = if cfg!(debug_assertions) { 4 } else { 2048 };

pub struct Ascent {
    /// For each key that has never fallen, its first code and its last.
    spans: SmallVec<[Option<(u64, u64)>; 2]>,
    /// The key by which groups have been closed.
    closing_key: Option<usize>,
    /// The codes of the closed groups, which are the first ones, by key.
    closed: Vec<Vec<u64>>,
    /// How many open groups it takes to look for some to close.
    threshold: usize,
}

impl Ascent {
    pub fn new(first_rows: &[Vec<u64>]) -> Self {
        let spans = first_rows.iter().map(|codes| Some((codes[0], codes[0]))).collect();
        let closed = vec![Vec::new(); first_rows.len()];
        Self { spans, closing_key: None, closed, threshold: MIN_OPEN }
    }

    pub fn closed_count(&self) -> usize {
        self.closed[0].len()
    }

    pub fn into_closed(self) -> Vec<Vec<u64>> {
        self.closed
    }

    /// Takes note of the codes of more rows. False if the groups must be opened for good.
    pub fn observe(&mut self, columns: &[Vec<u64>]) -> bool {
        for (span, codes) in self.spans.iter_mut().zip(columns) {
            let last = codes[codes.len() - 1];
            let goes_on = |&(_, before): &(u64, u64)| before <= codes[0] && codes.is_sorted();
            *span = span.filter(goes_on).map(|(first, _)| (first, last));
        }
        match self.closing_key {
            Some(key) => self.spans[key].is_some(),
            None => self.spans.iter().any(Option::is_some),
        }
    }

    pub fn is_time_to_close(&self, open_count: usize) -> bool {
        open_count >= self.threshold
    }

    /// Takes out of `open` the groups that none of the `next` rows, nor any after them, can be in.
    pub fn close(&mut self, open: &mut [Vec<u64>], next: &[Vec<u64>]) {
        let may_close_by =
            |&key: &usize| self.spans[key].is_some() && self.closing_key.is_none_or(|it| it == key);
        let passed = |key: usize| open[key].partition_point(|&code| code < next[key][0]);
        let keys = (0..open.len()).filter(may_close_by);
        if let Some((count @ 1.., key)) = keys.map(|key| (passed(key), key)).max() {
            self.closing_key = Some(key);
            for (closed, codes) in self.closed.iter_mut().zip(open.iter_mut()) {
                closed.extend(codes.drain(..count));
            }
        }
        self.threshold = MIN_OPEN.max(2 * open[0].len());
    }

    /// Whether no group of a `later` table can be among the closed ones.
    pub fn is_continued_by(&self, later: &Self) -> bool {
        let Some(key) = self.closing_key else { return true };
        match (self.spans[key], later.spans[key]) {
            // Codes from a dictionary mean nothing to another table.
            (Some((_, last)), Some((first, end))) => last <= first && is_own(end),
            _ => false,
        }
    }
}
