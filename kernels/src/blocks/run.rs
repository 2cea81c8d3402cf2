//! The entries of a block or a page, in one allocation.
//!
//! ```text
//! | len, width, prefix length | base | prefix .. | columns .. | edge ids .. |
//! ```
//!
//! Columns are plain `u32`, so that kernels can read them as a slice. Edge ids are offsets from
//! `base` in `width` bits each. The prefix is the owner's: a block keeps its row offsets there.

use std::iter;
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::ARC_HEADER_BYTES;
use super::bits::{self, mask_of};
use crate::simd::{prefetch_all, prefetch_one};

const HEADER_WORDS: usize = 2;
const MIN_ENTRIES_PER_SPLICE: usize = 6;

/// Links, each with a position in a run.
pub(super) type Places = SmallVec<[(usize, Link); 8]>;

/// A column and an edge id, ordered as the entries of a row are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Link(u64);

impl Link {
    #[inline]
    pub fn new(column: u32, edge: u32) -> Self {
        Self(u64::from(column) << 32 | u64::from(edge))
    }

    #[inline]
    pub fn column(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    pub fn edge(self) -> u32 {
        self.0 as u32
    }
}

/// Whether a write adds its entries or takes them away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Edit {
    Insert,
    Remove,
}

/// Consecutive entries of one row, sorted by column and then by edge id.
#[derive(Clone, Copy, Debug, Default)]
pub struct Segment<'a> {
    /// Parallel edges repeat their column.
    pub columns: &'a [u32],
    /// The codes of the whole run, with room to read the last as a word.
    edges: &'a [u8],
    base: u32,
    /// The position of `columns[0]` in the run.
    first: u16,
    width: u8,
}

impl<'a> Segment<'a> {
    #[inline]
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// The id of the edge at `columns[k]`.
    #[inline]
    pub fn edge(&self, k: usize) -> u32 {
        debug_assert!(k < self.len());
        let bits = bits::read(self.edges, (usize::from(self.first) + k) * usize::from(self.width));
        self.base + (bits & ((1 << self.width) - 1)) as u32
    }

    #[inline]
    pub fn edges(self) -> impl ExactSizeIterator<Item = u32> + Clone + use<'a> {
        (0..self.len()).map(move |k| self.edge(k))
    }

    #[inline]
    pub fn slice(self, range: Range<usize>) -> Self {
        let first = self.first + range.start as u16;
        Self { columns: &self.columns[range], first, ..self }
    }

    #[inline]
    pub(super) fn prefetch_first(self) {
        self.columns.first().inspect(|first| prefetch_one(*first));
    }

    pub(super) fn links(self) -> impl Iterator<Item = Link> {
        self.columns.iter().zip(self.edges()).map(|(&column, edge)| Link::new(column, edge))
    }

    /// The position of the link, or where it would go.
    fn search(&self, link: Link) -> Result<usize, usize> {
        let mut low = self.columns.partition_point(|&column| column < link.column());
        let mut high = low + self.columns[low..].partition_point(|&c| c == link.column());
        while low < high {
            let middle = low.midpoint(high);
            match self.edge(middle) {
                edge if edge == link.edge() => return Ok(middle),
                edge if edge < link.edge() => low = middle + 1,
                _ => high = middle,
            }
        }
        Err(low)
    }

    /// Appends where each of the sorted links is to be inserted or removed, given that this
    /// segment starts at position `start`. `None` if one is already as the edit would leave it.
    pub(super) fn locate(
        &self,
        edit: Edit,
        links: &[Link],
        start: usize,
        places: &mut Places,
    ) -> Option<()> {
        for &link in links {
            let ((Edit::Insert, Err(at)) | (Edit::Remove, Ok(at))) = (edit, self.search(link))
            else {
                return None;
            };
            places.push((start + at, link));
        }
        Some(())
    }

    /// Whether so few edits are made faster by searching and splicing than by a merge.
    pub(super) fn prefers_splicing(&self, edits: usize) -> bool {
        edits * MIN_ENTRIES_PER_SPLICE <= self.len()
    }

    /// Appends these entries with the sorted `links` inserted or removed.
    pub(super) fn append_edited(self, edit: Edit, mut links: &[Link], out: &mut Vec<Link>) {
        if links.is_empty() {
            return out.extend(self.links());
        }
        for own in self.links() {
            let (earlier, later) = links.split_at(links.iter().take_while(|l| **l < own).count());
            links = later;
            match edit {
                Edit::Insert => out.extend(earlier.iter().chain([&own])),
                Edit::Remove if links.first() != Some(&own) => out.push(own),
                Edit::Remove => {}
            }
        }
        if edit == Edit::Insert {
            out.extend_from_slice(links);
        }
    }
}

/// Holds fewer than 65,536 entries and a prefix of fewer than 256 words.
#[derive(Clone, Debug)]
pub(super) struct Run(Arc<[u32]>);

impl Run {
    pub fn new(prefix: &[u32], links: &[Link]) -> Self {
        let (mut base, mut highest) = (u32::MAX, 0);
        for link in links {
            base = base.min(link.edge());
            highest = highest.max(link.edge());
        }
        let width = bits::width_of(highest.saturating_sub(base).into());
        Self::filled(prefix, links.len(), base, width, |columns, edges| {
            for (column, link) in columns.iter_mut().zip(links) {
                *column = link.column();
                edges.push((link.edge() - base).into(), width);
            }
        })
    }

    /// A copy with another prefix, in which each link is inserted at its position or removed from
    /// it. Positions ascend and refer to this run. `None` if a new edge id cannot be coded.
    pub fn spliced(&self, prefix: &[u32], edit: Edit, places: &[(usize, Link)]) -> Option<Self> {
        let old = self.entries();
        let width = usize::from(old.width);
        let fits = |link: Link| {
            link.edge()
                .checked_sub(old.base)
                .is_some_and(|code| u64::from(code) <= mask_of(old.width))
        };
        let len = match edit {
            Edit::Insert if !places.iter().all(|place| fits(place.1)) => return None,
            Edit::Insert => old.len() + places.len(),
            Edit::Remove => old.len() - places.len(),
        };
        Some(Self::filled(prefix, len, old.base, old.width, |columns, edges| {
            let (mut read, mut written) = (0, 0);
            for place in places.iter().map(Some).chain([None]) {
                let end = place.map_or(old.len(), |place| place.0);
                columns[written..][..end - read].copy_from_slice(&old.columns[read..end]);
                edges.copy(old.edges, read * width..end * width);
                written += end - read;
                read = end;
                match (edit, place) {
                    (Edit::Insert, Some(&(_, link))) => {
                        columns[written] = link.column();
                        edges.push((link.edge() - old.base).into(), old.width);
                        written += 1;
                    }
                    _ => read += 1,
                }
            }
        }))
    }

    /// The prefix, followed by words that are not the owner's business.
    #[inline]
    pub fn prefix(&self) -> &[u32] {
        &self.0[HEADER_WORDS..]
    }

    #[inline]
    pub fn entries(&self) -> Segment<'_> {
        let (sizes, base) = (self.0[0], self.0[1]);
        let (len, width, prefix_len) = (sizes & 0xFFFF, (sizes >> 16) as u8, sizes >> 24);
        let (columns, edges) = self.0[HEADER_WORDS + prefix_len as usize..].split_at(len as usize);
        Segment { columns, edges: bytemuck::cast_slice(edges), base, first: 0, width }
    }

    /// The columns, followed by the words that hold the edge ids.
    #[inline(always)]
    pub fn columns_and_rest(&self) -> &[u32] {
        &self.0[HEADER_WORDS + (self.0[0] >> 24) as usize..]
    }

    /// Ahead of a search and a copy. Each step of a binary search would wait for memory in turn.
    #[inline]
    pub fn prefetch(&self) {
        prefetch_all(&self.0);
    }

    /// Starts loading the header, and a word of the prefix if there is that word.
    #[inline]
    pub fn prefetch_prefix(&self, word: usize) {
        let word = (HEADER_WORDS + word).min(self.0.len() - 1);
        prefetch_one(&self.0[0]);
        prefetch_one(&self.0[word]);
    }

    pub fn heap_bytes(&self) -> usize {
        ARC_HEADER_BYTES + size_of_val(&*self.0)
    }

    fn filled(
        prefix: &[u32],
        len: usize,
        base: u32,
        width: u8,
        fill: impl FnOnce(&mut [u32], &mut bits::Writer),
    ) -> Self {
        assert!(len < 1 << 16 && prefix.len() < 1 << 8);
        let edge_words = (len * usize::from(width) / 8 + 8).div_ceil(4);
        let total = HEADER_WORDS + prefix.len() + len + edge_words;
        let mut words: Arc<[u32]> = iter::repeat_n(0, total).collect();
        let (front, rest) = Arc::make_mut(&mut words).split_at_mut(HEADER_WORDS + prefix.len());
        front[0] = len as u32 | u32::from(width) << 16 | (prefix.len() as u32) << 24;
        front[1] = base;
        front[HEADER_WORDS..].copy_from_slice(prefix);
        let (columns, edges) = rest.split_at_mut(len);
        let mut edges = bits::Writer::new(bytemuck::cast_slice_mut(edges));
        fill(columns, &mut edges);
        edges.finish();
        Self(words)
    }
}
