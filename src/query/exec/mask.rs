//! The labels that the far end of a hop must have.
//!
//! A few tests go to the labels themselves. Once a step has done about as much work as a pass over
//! the graph's blocks takes, it drops the labels that every far end of its types has anyway, and
//! merges the others into one plain vector of bits.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use kernels::BitVector;
use kernels::blocks::Bitmap;
use smallvec::SmallVec;

use super::Reader;
use super::adjacency::Adjacency;
use super::batch::Ids;
use crate::graph::Graph;
use crate::query::plan::{Hop, Step, label};
use crate::value::Text;

/// Merging labels costs about one test for this many nodes of the graph.
const NODES_PER_TEST: usize = 256;
/// Looking through the far ends costs one for this many of them, and at most one for 32 nodes.
const ENDS_PER_TEST: usize = 4;
/// A batch with fewer tests is not even counted.
const MIN_COUNTED_TESTS: usize = 32;

/// A product of label matrices. Labels that every node has are left out.
pub(super) struct Mask<'g> {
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
        let bitmaps = labels.iter().map(|name| label(graph, name));
        let mut labels: SmallVec<[_; 2]> =
            bitmaps.filter(|bitmap| bitmap.len() < graph.nodes().len()).collect();
        labels.sort_by_key(|bitmap| bitmap.len());
        Self { labels, bits: None }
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
        let plain = Self::new(graph, &hop.labels);
        if plain.is_open() {
            return plain;
        }
        let tests = adjacency.degree(from.get(0)) + (rows - 1) * adjacency.mean_degree();
        if tests < MIN_COUNTED_TESTS {
            return plain;
        }
        let compiled = reader.shared.of::<Compiled>(2 * step.id + side);
        let reversed = Adjacency::new(graph, &hop.types, hop.orientation.reversed());
        let nodes = graph.node_bound() as usize;
        let price =
            nodes / NODES_PER_TEST + (reversed.filled_rows() / ENDS_PER_TEST).min(nodes / 32);
        if compiled.tests.fetch_add(tests, Relaxed) + tests < price {
            return plain;
        }
        let bits = compiled.bits.get_or_init(|| {
            let needed = plain.labels.iter().filter(|label| !reversed.has_rows_only_in(label));
            let bits = needed.map(|label| BitVector::from_bitmap(graph.node_bound(), label));
            let all = bits.reduce(|mut all, more| {
                all.intersect_with(&more);
                all
            });
            all.map(Arc::new)
        });
        Self { labels: SmallVec::new(), bits: bits.clone() }
    }

    /// Whether it lets every node through.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.labels.is_empty() && self.bits.is_none()
    }

    #[inline]
    pub fn admits(&self, node: u32) -> bool {
        match &self.bits {
            Some(bits) => bits.contains(node),
            None => self.labels.iter().all(|bitmap| bitmap.contains(node)),
        }
    }

    /// How many of the nodes it lets through.
    #[inline]
    pub fn count_among(&self, nodes: &[u32]) -> usize {
        match &self.bits {
            Some(bits) => bits.count_among(nodes),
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
