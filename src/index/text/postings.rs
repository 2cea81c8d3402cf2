//! Which documents hold each word.
//!
//! The words of one document lie all over the tree, and copying a path for each would be most of
//! the cost of a write. So new postings wait in a short sorted list. When it is full, a stretch of
//! it moves to the tree: neighbours, which share their paths. That is best left to
//! [`Postings::tidy`], after the commit: once the old snapshot has gone, nothing is copied at all.

use std::ops::Range;
use std::sync::Arc;

use crate::index::tree::Tree;

/// Every write copies the list.
const MAX_RECENT: usize = if cfg!(test) { 12 } else { 1024 };
/// Tidying leaves room for a document of some length.
const TIDY_RECENT: usize = MAX_RECENT / 2;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Posting {
    /// The word's number.
    pub word: u32,
    pub document: u32,
    /// A packed [`Occurrence`](super::Occurrence).
    pub occurrence: u32,
}

impl Posting {
    fn key(self) -> u64 {
        u64::from(self.word) << 32 | u64::from(self.document)
    }
}

/// Each posting is in just one of the two parts.
#[derive(Clone)]
pub struct Postings {
    /// In place of an id is the occurrence.
    tree: Tree<Vec<u64>>,
    recent: Arc<Vec<Posting>>,
    /// Where in `recent` the next stretch starts. It goes round, so it finds the densest part.
    cursor: usize,
}

/// The postings of one word. Each part is in the order of its documents.
pub struct WordPostings<'a> {
    word: u32,
    tree: &'a Tree<Vec<u64>>,
    ranks: Range<usize>,
    pub recent: &'a [Posting],
}

impl Postings {
    pub fn from_sorted(postings: impl Iterator<Item = Posting>) -> Self {
        let tree = Tree::from_sorted(postings.map(|it| (it.key(), it.occurrence)));
        Self { tree, recent: Arc::default(), cursor: 0 }
    }

    pub fn of(&self, word: u32) -> WordPostings<'_> {
        let later = &self.recent[self.recent.partition_point(|it| it.word < word)..];
        WordPostings {
            word,
            tree: &self.tree,
            ranks: self.tree.ranks(|key| ((key >> 32) as u32).cmp(&word)),
            recent: &later[..later.partition_point(|it| it.word == word)],
        }
    }

    /// None of them may be present.
    pub fn insert(&mut self, mut new: Vec<Posting>) {
        new.sort_unstable();
        let mut recent = Vec::with_capacity(self.recent.len() + new.len());
        let mut rest = &self.recent[..];
        for posting in new {
            let (earlier, later) = rest.split_at(rest.partition_point(|it| *it < posting));
            recent.extend_from_slice(earlier);
            recent.push(posting);
            rest = later;
        }
        recent.extend_from_slice(rest);
        self.recent = Arc::new(recent);
        self.flush_all_but(MAX_RECENT);
    }

    #[inline]
    pub fn is_untidy(&self) -> bool {
        self.recent.len() > TIDY_RECENT
    }

    pub fn tidy(&mut self) {
        self.flush_all_but(TIDY_RECENT);
    }

    fn flush_all_but(&mut self, kept: usize) {
        let excess = self.recent.len().saturating_sub(kept);
        if excess == 0 {
            return;
        }
        let (start, recent) = (self.cursor.min(kept), Arc::make_mut(&mut self.recent));
        for posting in recent.drain(start..start + excess) {
            self.tree.insert(&posting.key(), posting.occurrence);
        }
        self.cursor = start % kept;
        recent.shrink_to(2 * MAX_RECENT);
    }

    pub fn remove(&mut self, posting: Posting) {
        match self.recent.binary_search(&posting) {
            Ok(position) => {
                Arc::make_mut(&mut self.recent).remove(position);
            }
            Err(_) => {
                self.tree.remove(&posting.key(), posting.occurrence);
            }
        }
    }

    pub fn memory_usage(&self) -> usize {
        self.tree.memory_usage() + self.recent.capacity() * size_of::<Posting>()
    }
}

impl WordPostings<'_> {
    pub fn len(&self) -> usize {
        self.ranks.len() + self.recent.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The documents and occurrences that are not recent, a leaf at a time.
    pub fn flushed(&self) -> impl Iterator<Item = impl Iterator<Item = (u32, u32)>> {
        let runs = self.tree.runs(self.ranks.clone());
        runs.map(|run| run.pairs().map(|(key, occurrence)| (*key as u32, occurrence)))
    }

    /// The occurrence in a document, unless it is recent.
    pub fn flushed_in(&self, document: u32) -> Option<u32> {
        self.tree.first_id_of(&Posting { word: self.word, document, occurrence: 0 }.key())
    }
}
