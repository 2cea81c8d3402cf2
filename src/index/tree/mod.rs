//! A copy-on-write B+ tree of `(key, id)` pairs, counted so that a pair's rank is known.
//!
//! Every lookup is a range of ranks, which makes an estimate exact and as cheap as a seek. A node
//! keeps its keys in one column and its ids in another, so a 64-bit key costs 12 bytes, copying a
//! leaf is two `memcpy`s, and the ids of a range are slices.
//!
//! Invariants: pairs are distinct and ascending; no node is empty; separator `i` of a branch is
//! above everything in child `i` and not above anything in child `i + 1`.

mod keys;

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use kernels::simd::{prefetch_all, prefetch_count};
pub use keys::{ByteKeys, Keys};

const LEAF_CAPACITY: usize = if cfg!(test) { 8 } else { 128 };
/// Small, because copying a branch touches the reference count of every child.
const BRANCH_CAPACITY: usize = if cfg!(test) { 4 } else { 24 };

#[derive(Clone, Default)]
pub struct Tree<K> {
    root: Option<Arc<Node<K>>>,
}

#[derive(Default)]
struct Node<K> {
    /// A leaf's pairs, or a branch's separators.
    keys: K,
    ids: Vec<u32>,
    /// Empty in a leaf.
    children: Vec<Child<K>>,
}

#[derive(Clone)]
struct Child<K> {
    pairs: usize,
    node: Arc<Node<K>>,
}

/// Consecutive pairs of one leaf.
pub struct Run<'a, K> {
    pub keys: &'a K,
    pub ids: &'a [u32],
    /// The part of `keys` and `ids` that belongs to the run.
    pub positions: Range<usize>,
}

impl<K: Keys> Tree<K> {
    /// Packs distinct pairs that come in ascending order.
    pub fn from_sorted(pairs: impl IntoIterator<Item = (impl Borrow<K::Key>, u32)>) -> Self {
        let mut level: Vec<Child<K>> = Vec::new();
        let mut pairs = pairs.into_iter().peekable();
        while pairs.peek().is_some() {
            let mut leaf = Node::<K>::default();
            leaf.keys.reserve(LEAF_CAPACITY);
            leaf.ids.reserve(LEAF_CAPACITY);
            for (key, id) in pairs.by_ref().take(LEAF_CAPACITY) {
                leaf.put(leaf.ids.len(), key.borrow(), id);
            }
            leaf.shrink();
            level.push(Child::new(leaf));
        }
        while level.len() > 1 {
            level = level.chunks(BRANCH_CAPACITY).map(Node::over).map(Child::new).collect();
        }
        Self { root: level.pop().map(|child| child.node) }
    }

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

enum Inserted<K> {
    Nothing,
    Fitted,
    /// The node overflowed, and this is its new right sibling.
    Split(Child<K>),
}

impl<K: Keys> Child<K> {
    fn new(node: Node<K>) -> Self {
        Self { pairs: node.pairs(), node: Arc::new(node) }
    }
}

/// A node is copied to be written, so the copy has room for one more pair.
impl<K: Keys> Clone for Node<K> {
    fn clone(&self) -> Self {
        self.children.iter().for_each(|child| prefetch_count(&child.node));
        let (keys, ids) = (self.keys.copy_to_grow(), keys::copy_to_grow(&self.ids));
        Self { keys, ids, children: self.children.clone() }
    }
}

impl<K: Keys> Node<K> {
    fn over(children: &[Child<K>]) -> Self {
        let mut branch = Self { children: children.to_vec(), ..Self::default() };
        for (position, child) in children[1..].iter().enumerate() {
            let (key, id) = child.node.first();
            branch.put(position, key, id);
        }
        branch
    }

    fn first(&self) -> (&K::Key, u32) {
        match self.children.first() {
            Some(child) => child.node.first(),
            None => (self.keys.get(0), self.ids[0]),
        }
    }

    fn pairs(&self) -> usize {
        if self.children.is_empty() {
            self.ids.len()
        } else {
            self.children.iter().map(|child| child.pairs).sum()
        }
    }

    /// The number of children, or of pairs in a leaf.
    fn width(&self) -> usize {
        self.ids.len().max(self.children.len())
    }

    fn capacity(&self) -> usize {
        if self.children.is_empty() { LEAF_CAPACITY } else { BRANCH_CAPACITY }
    }

    fn run(&self, positions: Range<usize>) -> Run<'_, K> {
        Run { keys: &self.keys, ids: &self.ids, positions }
    }

    /// Each step of a binary search would otherwise wait for memory in turn.
    #[inline]
    fn prefetch(&self) {
        self.keys.prefetch();
        prefetch_all(&self.children);
        if self.children.is_empty() {
            prefetch_all(&self.ids);
        }
    }

    /// The number of leading positions that are `before`.
    #[inline]
    fn partition(&self, before: impl Fn(usize) -> bool) -> usize {
        let (mut base, mut size) = (0, self.ids.len());
        while size > 1 {
            let half = size / 2;
            base = std::hint::select_unpredictable(before(base + half), base + half, base);
            size -= half;
        }
        base + usize::from(size == 1 && before(base))
    }

    #[inline]
    fn compare(&self, position: usize, key: &K::Key, id: u32) -> Ordering {
        K::compare(self.keys.get(position), key).then_with(|| self.ids[position].cmp(&id))
    }

    fn put(&mut self, position: usize, key: &K::Key, id: u32) {
        self.keys.insert(position, key);
        keys::make_room(&mut self.ids, 1);
        self.ids.insert(position, id);
    }

    fn take(&mut self, position: usize) {
        self.keys.remove(position);
        self.ids.remove(position);
    }

    fn shrink(&mut self) {
        self.keys.shrink();
        self.ids.shrink_to_fit();
    }

    fn visit<'a>(
        &'a self,
        place: &impl Fn(&K::Key) -> Ordering,
        visitor: &mut impl FnMut(Run<'a, K>),
    ) {
        self.prefetch();
        let place_at = |at| place(self.keys.get(at));
        let start = self.partition(|at| place_at(at).is_lt());
        // Most lookups find one pair, so look at the next two before searching for the end.
        let near = (start..self.ids.len()).take(2).find(|&at| place_at(at).is_gt());
        let end = near.unwrap_or_else(|| self.partition(|at| place_at(at).is_le()));
        if !self.children.is_empty() {
            self.children[start..=end].iter().for_each(|child| child.node.visit(place, visitor));
        } else if start < end {
            visitor(self.run(start..end));
        }
    }

    fn insert(&mut self, key: &K::Key, id: u32, is_rightmost: bool) -> Inserted<K> {
        let position = self.partition(|at| self.compare(at, key, id).is_le());
        let appends = is_rightmost && position == self.ids.len();
        if let Some(child) = self.children.get_mut(position) {
            child.node.prefetch();
            match Arc::make_mut(&mut child.node).insert(key, id, appends) {
                Inserted::Nothing => return Inserted::Nothing,
                Inserted::Fitted => child.pairs += 1,
                Inserted::Split(right) => {
                    child.pairs = child.pairs + 1 - right.pairs;
                    let (key, id) = right.node.first();
                    self.put(position, key, id);
                    self.children.insert(position + 1, right);
                }
            }
        } else if position > 0 && self.compare(position - 1, key, id).is_eq() {
            return Inserted::Nothing;
        } else {
            self.put(position, key, id);
        }
        if self.width() <= self.capacity() {
            return Inserted::Fitted;
        }
        // Ascending keys, the usual kind, leave full nodes behind them.
        Inserted::Split(self.split(if appends { self.capacity() } else { self.width() / 2 }))
    }

    fn split(&mut self, at: usize) -> Child<K> {
        let (keys, ids) = (self.keys.split_off(at), self.ids.split_off(at));
        let mut right = Self { keys, ids, children: Vec::new() };
        if !self.children.is_empty() {
            right.children = self.children.split_off(at);
            self.take(at - 1);
        }
        self.shrink();
        Child::new(right)
    }

    fn remove(&mut self, key: &K::Key, id: u32) -> bool {
        let position = self.partition(|at| self.compare(at, key, id).is_le());
        let Some(child) = self.children.get_mut(position) else {
            let found = position > 0 && self.compare(position - 1, key, id).is_eq();
            if found {
                self.take(position - 1);
                if self.ids.len() < self.ids.capacity() / 2 {
                    self.shrink();
                }
            }
            return found;
        };
        if !Arc::make_mut(&mut child.node).remove(key, id) {
            return false;
        }
        child.pairs -= 1;
        if child.pairs == 0 {
            self.children.remove(position);
            if !self.ids.is_empty() {
                self.take(position.saturating_sub(1));
            }
        } else if child.node.width() <= child.node.capacity() / 4 {
            self.merge_if_small(position);
            if position > 0 {
                self.merge_if_small(position - 1);
            }
        }
        true
    }

    /// Joins a child and its right sibling if the result leaves room to grow.
    fn merge_if_small(&mut self, position: usize) {
        let Some([left, right]) = self.children.get_mut(position..position + 2) else { return };
        if left.node.width() + right.node.width() > left.node.capacity() * 3 / 4 {
            return;
        }
        left.pairs += right.pairs;
        let (left, right) = (Arc::make_mut(&mut left.node), &right.node);
        if !left.children.is_empty() {
            left.put(left.ids.len(), self.keys.get(position), self.ids[position]);
            left.children.extend_from_slice(&right.children);
        }
        for (key, id) in right.run(0..right.ids.len()).pairs() {
            left.put(left.ids.len(), key, id);
        }
        self.children.remove(position + 1);
        self.take(position);
    }

    fn memory_usage(&self) -> usize {
        let below: usize = self.children.iter().map(|child| child.node.memory_usage()).sum();
        let children = self.children.capacity() * size_of::<Child<K>>();
        size_of::<Self>() + self.keys.memory_usage() + 4 * self.ids.capacity() + children + below
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn contents(tree: &Tree<ByteKeys>) -> Vec<(Vec<u8>, u32)> {
        tree.iter().map(|(key, id)| (key.to_vec(), id)).collect()
    }

    #[test]
    fn behaves_like_a_sorted_set_and_leaves_snapshots_alone() {
        for seed in 0..20 {
            let mut random = fastrand::Rng::with_seed(seed);
            let pair = |random: &mut fastrand::Rng| {
                ((0..random.usize(..4)).map(|_| random.u8(..4)).collect(), random.u32(..8))
            };
            let mut model: BTreeSet<(Vec<u8>, u32)> =
                (0..seed * 20).map(|_| pair(&mut random)).collect();
            let mut tree = Tree::from_sorted(model.iter().map(|(key, id)| (&key[..], *id)));
            for round in 0..8 {
                let (snapshot, before) = (tree.clone(), contents(&tree));
                for _ in 0..300 {
                    let (key, id) = pair(&mut random);
                    if round % 4 < 2 {
                        tree.insert(&key, id);
                        model.insert((key, id));
                    } else {
                        let near = model.range((key.clone(), id)..).next().cloned();
                        let (key, id) = near.filter(|_| id > 0).unwrap_or((key, id));
                        assert_eq!(tree.remove(&key, id), model.remove(&(key, id)));
                    }
                }
                assert_eq!(contents(&snapshot), before, "seed {seed}");
                assert_eq!(contents(&tree), Vec::from_iter(model.clone()), "seed {seed}");

                let (key, _) = pair(&mut random);
                let ranks = tree.ranks(|other| other.cmp(&key));
                assert_eq!(ranks.start, model.iter().filter(|pair| pair.0 < key).count());
                let expected: Vec<u32> =
                    model.iter().filter(|pair| pair.0 == key).map(|pair| pair.1).collect();
                let mut ids = Vec::new();
                tree.append_ids_of(&key, &mut ids);
                assert_eq!(ids, expected, "seed {seed}");
                let backwards = tree.runs(ranks).rev().flat_map(|run| run.pairs().rev());
                assert!(backwards.map(|pair| pair.1).eq(expected.into_iter().rev()));
            }
        }
    }

    #[test]
    fn gives_its_memory_back() {
        let mut tree = Tree::<Vec<u64>>::default();
        (0..4000).for_each(|key| tree.insert(&key, 0));
        let full = tree.memory_usage();
        (0..4000).filter(|key| key % 40 != 0).for_each(|key| assert!(tree.remove(&key, 0)));
        assert!(tree.memory_usage() < full / 10);
        (0..4000).step_by(40).for_each(|key| assert!(tree.remove(&key, 0)));
        assert_eq!(tree.memory_usage(), 0);
    }
}
