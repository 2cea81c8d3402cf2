//! A copy-on-write B+ tree of `(key, id)` pairs, counted so that a pair's rank is known.
//!
//! Every lookup is a range of ranks, which makes an estimate exact and as cheap as a seek. A node
//! keeps its keys in one column and its ids in another, so a 64-bit key costs 12 bytes, copying a
//! leaf is two `memcpy`s, and the ids of a range are slices.
//!
//! Invariants: pairs are distinct and ascending; no node is empty; separator `i` of a branch is
//! above everything in child `i` and not above anything in child `i + 1`.

mod build;
mod keys;
mod node;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

pub use build::SortedRuns;
pub use keys::{ByteKeys, Keys};
use node::{Child, Inserted, Node};

const LEAF_CAPACITY: usize = if cfg!(test) { 8 } else { 128 };
/// Small, because copying a branch touches the reference count of every child.
const BRANCH_CAPACITY: usize = if cfg!(test) { 4 } else { 24 };

/// How many keys are sought side by side.
pub const LANES: usize = 16;

#[derive(Clone, Default)]
pub struct Tree<K> {
    root: Option<Arc<Node<K>>>,
}

/// Consecutive pairs of one leaf.
pub struct Run<'a, K> {
    pub keys: &'a K,
    pub ids: &'a [u32],
    /// The part of `keys` and `ids` that belongs to the run.
    pub positions: Range<usize>,
}

impl<K: Keys> Tree<K> {
    pub fn len(&self) -> usize {
        self.root.as_ref().map_or(0, |root| root.pairs())
    }

    /// Adds a pair, unless it is there.
    pub fn insert(&mut self, key: &K::Key, id: u32) {
        let root = self.root.get_or_insert_default();
        if let Inserted::Split(right) = Arc::make_mut(root).insert(key, id, true) {
            let left = Child { pairs: root.pairs(), node: root.clone() };
            *root = Arc::new(Node::over(&[left, right]));
        }
    }

    /// Takes a pair out, and tells whether it was there.
    pub fn remove(&mut self, key: &K::Key, id: u32) -> bool {
        let Some(root) = &mut self.root else { return false };
        let removed = Arc::make_mut(root).remove(key, id);
        while let [only] = &root.children[..] {
            *root = only.node.clone();
        }
        if root.width() == 0 {
            self.root = None;
        }
        removed
    }

    /// The number of leading pairs whose key is `before`, which must hold for a prefix.
    pub fn rank(&self, before: impl Fn(&K::Key) -> bool) -> usize {
        let Some(mut node) = self.root.as_deref() else { return 0 };
        let mut rank = 0;
        loop {
            node.keys.prefetch();
            let position = node.partition(|at| before(node.keys.get(at)));
            let Some(child) = node.children.get(position) else { return rank + position };
            rank += node.children[..position].iter().map(|child| child.pairs).sum::<usize>();
            node = &child.node;
        }
    }

    /// The ranks of the pairs whose key is `Equal`, where `place` ascends with the keys.
    pub fn ranks(&self, place: impl Fn(&K::Key) -> Ordering) -> Range<usize> {
        self.rank(|key| place(key).is_lt())..self.rank(|key| place(key).is_le())
    }

    /// Visits the pairs that [`Self::ranks`] would give, in a single descent.
    pub fn visit<'a>(
        &'a self,
        place: impl Fn(&K::Key) -> Ordering,
        mut visitor: impl FnMut(Run<'a, K>),
    ) {
        if let Some(root) = &self.root {
            root.visit(&place, &mut visitor);
        }
    }

    /// Appends the ids that go with a key, in ascending order.
    pub fn append_ids_of(&self, key: &K::Key, ids: &mut Vec<u32>) {
        self.visit(|other| K::compare(other, key), |run| ids.extend_from_slice(run.ids()));
    }

    /// The ids of each key, found side by side so that the cache misses of the descents overlap.
    /// `None` where they may go on in the next leaf.
    pub fn ids_of_each(&self, keys: [&K::Key; LANES]) -> [Option<&[u32]>; LANES] {
        let Some(root) = self.root.as_deref() else { return [Some(&[]); LANES] };
        let mut nodes = [root; LANES];
        loop {
            let positions = Node::partition_each(&nodes, &keys);
            // All leaves are at one depth.
            if nodes[0].children.is_empty() {
                return std::array::from_fn(|lane| {
                    nodes[lane].ids_from(positions[lane], keys[lane])
                });
            }
            nodes = std::array::from_fn(|lane| &*nodes[lane].children[positions[lane]].node);
        }
    }

    /// The lowest id that goes with a key that has few.
    pub fn first_id_of(&self, key: &K::Key) -> Option<u32> {
        let mut first = None;
        self.visit(|other| K::compare(other, key), |run| first = first.or(Some(run.ids()[0])));
        first
    }

    pub fn get(&self, rank: usize) -> Option<(&K::Key, u32)> {
        let (leaf, position) = self.leaf_at(rank)?;
        Some((leaf.keys.get(position), leaf.ids[position]))
    }

    pub fn runs(&self, ranks: Range<usize>) -> Runs<'_, K> {
        Runs { tree: self, ranks }
    }

    pub fn pairs(&self, ranks: Range<usize>) -> impl Iterator<Item = (&K::Key, u32)> {
        self.runs(ranks).flat_map(Run::pairs)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K::Key, u32)> {
        self.pairs(0..self.len())
    }

    /// About how many distinct keys there are, from how often sampled keys repeat.
    pub fn distinct_estimate(&self) -> usize {
        const SAMPLES: usize = 32;
        let len = self.len();
        let samples = len.min(SAMPLES);
        // A key with n pairs is met n times as often as a key with one, so it counts as 1/n.
        let share = |sample: usize| {
            let (key, _) = self.get((2 * sample + 1) * len / (2 * samples))?;
            Some(1.0 / self.ranks(|other| K::compare(other, key)).len() as f64)
        };
        let shares: f64 = (0..samples).filter_map(share).sum();
        (shares * len as f64 / samples.max(1) as f64).round() as usize
    }

    pub fn memory_usage(&self) -> usize {
        self.root.as_ref().map_or(0, |root| root.memory_usage())
    }

    fn leaf_at(&self, mut rank: usize) -> Option<(&Node<K>, usize)> {
        let mut node = self.root.as_deref()?;
        while !node.children.is_empty() {
            let mut children = node.children.iter();
            node = loop {
                let child = children.next()?;
                if rank < child.pairs {
                    break &child.node;
                }
                rank -= child.pairs;
            };
        }
        (rank < node.ids.len()).then_some((node, rank))
    }
}

/// The pairs of a range of ranks, a leaf at a time.
pub struct Runs<'a, K> {
    tree: &'a Tree<K>,
    ranks: Range<usize>,
}

impl<'a, K: Keys> Iterator for Runs<'a, K> {
    type Item = Run<'a, K>;

    fn next(&mut self) -> Option<Self::Item> {
        let (leaf, start) = self.tree.leaf_at(self.ranks.clone().next()?)?;
        let count = self.ranks.len().min(leaf.ids.len() - start);
        self.ranks.start += count;
        Some(leaf.run(start..start + count))
    }
}

impl<K: Keys> DoubleEndedIterator for Runs<'_, K> {
    fn next_back(&mut self) -> Option<Self::Item> {
        let (leaf, last) = self.tree.leaf_at(self.ranks.clone().next_back()?)?;
        let count = self.ranks.len().min(last + 1);
        self.ranks.end -= count;
        Some(leaf.run(last + 1 - count..last + 1))
    }
}

impl<'a, K: Keys> Run<'a, K> {
    pub fn ids(&self) -> &'a [u32] {
        &self.ids[self.positions.clone()]
    }

    pub fn pairs(self) -> impl DoubleEndedIterator<Item = (&'a K::Key, u32)> {
        self.positions.map(move |at| (self.keys.get(at), self.ids[at]))
    }
}
