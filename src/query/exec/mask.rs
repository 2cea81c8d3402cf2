//! The labels that the far end of a hop must have.
//!
//! A few tests go to the labels themselves. Nodes that were loaded label by label give each label a
//! range of ids, which is tested by comparing, and cut out of a sorted row. Once a step has done about
//! as much work as a pass over the graph's blocks takes, it drops the other labels that every far end
//! of its types has anyway, and merges the rest into one plain vector of bits.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use kernels::BitVector;
use kernels::blocks::Bitmap;
use smallvec::SmallVec;

use super::Reader;
use super::adjacency::Adjacency;
use super::batch::{Ids, positions_where};
use super::column::NO_ID;
use crate::graph::Graph;
use crate::query::plan::{Hop, Step, narrowing_labels};
use crate::value::Text;

/// Merging labels costs about one test for this many nodes of the graph.
const NODES_PER_TEST: usize = 256;
/// Looking through the far ends costs one for this many of them, but no more than a pass over nodes.
const ENDS_PER_TEST: usize = 4;
const NODES_PER_END_TEST: usize = 32;
/// A batch with fewer tests is not even counted.
const MIN_COUNTED_TESTS: usize = if cfg!(debug_assertions) { 2 } else { 32 };

const ALL_IDS: Range<u32> = 0..NO_ID;

/// A product of label matrices. Labels that every node has are left out.
pub(super) struct Mask<'g> {
    /// No node outside this passes.
    ids: Range<u32>,
    labels: SmallVec<[&'g Bitmap; 2]>,
    /// In place of `labels`.
    bits: Option<Arc<BitVector>>,
}

#[derive(Default)]
struct Compiled {
    tests: AtomicUsize,
    /// `None` if no label is left.
    bits: OnceLock<Option<Arc<BitVector>>>,
}

impl<'g> Mask<'g> {
    pub fn new(graph: &'g Graph, labels: &[Text]) -> Self {
        Self { ids: ALL_IDS, labels: narrowing_labels(graph, labels), bits: None }
    }

    /// A mask that is right for the far ends of the hop, and for no other nodes. It is about to be
    /// taken from `rows` nodes. `side` tells the hops of one step apart.
    pub fn of_hop(
        reader: &Reader<'g>,
        (step, side): (&Step, usize),
        hop: &Hop,
        adjacency: &Adjacency,
        from: &Ids,
        rows: usize,
    ) -> Self {
        let graph = reader.graph;
        let mut mask = Self::new(graph, &hop.labels);
        if mask.is_open() {
            return mask;
        }
        let tests = adjacency.degree(from.get(0)) + (rows - 1) * adjacency.mean_degree();
        if tests < MIN_COUNTED_TESTS {
            return mask;
        }
        let reversed = Adjacency::new(graph, &hop.types, hop.orientation.reversed());
        mask.turn_into_ranges(&reversed.row_span());
        if mask.labels.is_empty() {
            return mask;
        }
        let compiled = reader.shared.of::<Compiled>(2 * step.id + side);
        let nodes = graph.node_bound() as usize;
        let looking = (reversed.filled_rows() / ENDS_PER_TEST).min(nodes / NODES_PER_END_TEST);
        if compiled.tests.fetch_add(tests, Relaxed) + tests < nodes / NODES_PER_TEST + looking {
            return mask;
        }
        let bits = compiled.bits.get_or_init(|| {
            let needed = mask.labels.iter().filter(|label| !reversed.has_rows_only_in(label));
            let bits = needed.map(|label| BitVector::from_bitmap(graph.node_bound(), label));
            let all = bits.reduce(|mut all, more| {
                all.intersect_with(&more);
                all
            });
            all.map(Arc::new)
        });
        Self { ids: mask.ids, labels: SmallVec::new(), bits: bits.clone() }
    }

    /// Takes out the labels that are ranges of ids. Only nodes within `tested` will be asked about.
    fn turn_into_ranges(&mut self, tested: &Range<u32>) {
        self.labels.retain(|label| {
            let Some(range) = label.as_range() else { return true };
            if range.start > tested.start || range.end < tested.end {
                self.ids = self.ids.start.max(range.start)..self.ids.end.min(range.end);
            }
            false
        });
    }

    /// Whether it lets every node through.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.is_range() && self.ids == ALL_IDS
    }

    /// Whether it lets through all that [`candidates`](Self::candidates) leaves.
    #[inline]
    pub fn is_range(&self) -> bool {
        self.labels.is_empty() && self.bits.is_none()
    }

    /// It never admits [`NO_ID`].
    #[inline]
    pub fn admits(&self, node: u32) -> bool {
        self.ids.contains(&node)
            && match &self.bits {
                Some(bits) => bits.contains(node),
                None => self.labels.iter().all(|bitmap| bitmap.contains(node)),
            }
    }

    /// The stretch of some ascending nodes outside which it lets none through.
    #[inline]
    pub fn candidates(&self, nodes: &[u32]) -> Range<usize> {
        if self.ids == ALL_IDS {
            return 0..nodes.len();
        }
        let start = nodes.partition_point(|&node| node < self.ids.start);
        start..start + nodes[start..].partition_point(|&node| node < self.ids.end)
    }

    /// The positions of the nodes that it lets through.
    pub fn admitted(&self, nodes: &[u32]) -> Vec<u32> {
        if self.is_range() {
            let (start, len) = (self.ids.start, self.ids.end.saturating_sub(self.ids.start));
            return positions_where(nodes, |node| node.wrapping_sub(start) < len);
        }
        positions_where(nodes, |&node| self.admits(node))
    }

    /// How many of some ascending nodes it lets through.
    #[inline]
    pub fn count_among(&self, nodes: &[u32]) -> usize {
        let nodes = &nodes[self.candidates(nodes)];
        match &self.bits {
            Some(bits) => bits.count_among(nodes),
            None if self.labels.is_empty() => nodes.len(),
            None => nodes.iter().filter(|&&node| self.admits(node)).count(),
        }
    }

    /// Which of 64 nodes it lets through, from a multiple of 64 on. Only for [`Self::new`].
    #[inline]
    pub fn word_at(&self, first: u32) -> u64 {
        self.labels.iter().fold(u64::MAX, |word, label| word & label.word_at(first))
    }

    /// Takes out the label with the fewest nodes.
    pub fn take_smallest(&mut self) -> Option<&'g Bitmap> {
        (!self.labels.is_empty()).then(|| self.labels.remove(0))
    }
}
