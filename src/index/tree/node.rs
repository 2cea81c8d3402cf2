//! One node of the tree: searching, splitting and merging it.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use kernels::simd::{prefetch, prefetch_all, prefetch_count};

use super::{BRANCH_CAPACITY, Keys, LANES, LEAF_CAPACITY, Run, keys};

#[derive(Default)]
pub(super) struct Node<K> {
    /// A leaf's pairs, or a branch's separators.
    pub keys: K,
    pub ids: Vec<u32>,
    /// Empty in a leaf.
    pub children: Vec<Child<K>>,
}

#[derive(Clone)]
pub(super) struct Child<K> {
    pub pairs: usize,
    pub node: Arc<Node<K>>,
}

pub(super) enum Inserted<K> {
    Nothing,
    Fitted,
    /// The node overflowed, and this is its new right sibling.
    Split(Child<K>),
}

impl<K: Keys> Child<K> {
    pub fn new(node: Node<K>) -> Self {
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
    pub fn over(children: &[Child<K>]) -> Self {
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

    pub fn pairs(&self) -> usize {
        if self.children.is_empty() {
            self.ids.len()
        } else {
            self.children.iter().map(|child| child.pairs).sum()
        }
    }

    /// The number of children, or of pairs in a leaf.
    pub fn width(&self) -> usize {
        self.ids.len().max(self.children.len())
    }

    fn capacity(&self) -> usize {
        if self.children.is_empty() { LEAF_CAPACITY } else { BRANCH_CAPACITY }
    }

    pub fn run(&self, positions: Range<usize>) -> Run<'_, K> {
        Run { keys: &self.keys, ids: &self.ids, positions }
    }

    /// Each step of a binary search would otherwise wait for memory in turn.
    #[inline]
    pub fn prefetch(&self) {
        self.keys.prefetch();
        prefetch_all(&self.children);
        if self.children.is_empty() {
            prefetch_all(&self.ids);
        }
    }

    /// The number of leading positions that are `before`.
    #[inline]
    pub fn partition(&self, before: impl Fn(usize) -> bool) -> usize {
        let (mut base, mut size) = (0, self.ids.len());
        while size > 1 {
            let half = size / 2;
            base = std::hint::select_unpredictable(before(base + half), base + half, base);
            size -= half;
        }
        base + usize::from(size == 1 && before(base))
    }

    /// In each node, the number of keys below the one sought there. The searches take turns.
    #[inline]
    pub fn partition_each(nodes: &[&Self; LANES], keys: &[&K::Key; LANES]) -> [usize; LANES] {
        let before = |lane: usize, at| K::compare(nodes[lane].keys.get(at), keys[lane]).is_lt();
        let (mut bases, mut sizes) = ([0; LANES], nodes.map(|node| node.ids.len()));
        while sizes.iter().any(|&size| size > 1) {
            for (lane, (base, size)) in bases.iter_mut().zip(&mut sizes).enumerate() {
                let half = *size / 2;
                if half > 0 {
                    let middle = *base + half;
                    *base = std::hint::select_unpredictable(before(lane, middle), middle, *base);
                    *size -= half;
                }
            }
        }
        std::array::from_fn(|lane| {
            bases[lane] + usize::from(sizes[lane] == 1 && before(lane, bases[lane]))
        })
    }

    /// The ids of a leaf's pairs from `start` on that have the key. `None` if they reach its end.
    #[inline]
    pub fn ids_from(&self, start: usize, key: &K::Key) -> Option<&[u32]> {
        let end = (start..self.ids.len()).find(|&at| K::compare(self.keys.get(at), key).is_ne())?;
        prefetch(&self.ids[start..end]);
        Some(&self.ids[start..end])
    }

    #[inline]
    fn compare(&self, position: usize, key: &K::Key, id: u32) -> Ordering {
        K::compare(self.keys.get(position), key).then_with(|| self.ids[position].cmp(&id))
    }

    pub fn put(&mut self, position: usize, key: &K::Key, id: u32) {
        self.keys.insert(position, key);
        keys::make_room(&mut self.ids, 1);
        self.ids.insert(position, id);
    }

    fn take(&mut self, position: usize) {
        self.keys.remove(position);
        self.ids.remove(position);
    }

    pub fn shrink(&mut self) {
        self.keys.shrink();
        self.ids.shrink_to_fit();
    }

    pub fn visit<'a>(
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

    pub fn insert(&mut self, key: &K::Key, id: u32, is_rightmost: bool) -> Inserted<K> {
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

    pub fn remove(&mut self, key: &K::Key, id: u32) -> bool {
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

    pub fn memory_usage(&self) -> usize {
        let below: usize = self.children.iter().map(|child| child.node.memory_usage()).sum();
        let children = self.children.capacity() * size_of::<Child<K>>();
        size_of::<Self>() + self.keys.memory_usage() + 4 * self.ids.capacity() + children + below
    }
}
