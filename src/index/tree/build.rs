//! Builds a tree from sorted pairs, or from many sorted runs of them.
//!
//! A run is kept as leaves, and each is freed once it has been merged. So the tree grows into the
//! memory that the runs leave, and a single run is the tree's lowest level as it stands.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::vec;

use super::node::{Child, Node};
use super::{BRANCH_CAPACITY, Keys, LEAF_CAPACITY, Tree};

impl<K: Keys> Tree<K> {
    /// Packs distinct pairs that come in ascending order.
    pub fn from_sorted(pairs: impl IntoIterator<Item = (impl Borrow<K::Key>, u32)>) -> Self {
        let mut leaves = Leaves::default();
        pairs.into_iter().for_each(|(key, id)| leaves.push(key.borrow(), id));
        leaves.into_tree()
    }
}

#[derive(Default)]
struct Leaves<K> {
    earlier: Vec<Node<K>>,
    /// Empty only if there is no pair.
    last: Node<K>,
}

impl<K: Keys> Leaves<K> {
    #[inline]
    fn push(&mut self, key: &K::Key, id: u32) {
        if self.last.ids.len() == LEAF_CAPACITY {
            self.close_leaf();
        }
        if self.last.ids.is_empty() {
            self.last.keys.reserve(LEAF_CAPACITY);
            self.last.ids.reserve(LEAF_CAPACITY);
        }
        self.last.put(self.last.ids.len(), key, id);
    }

    fn close_leaf(&mut self) {
        self.last.shrink();
        self.earlier.push(std::mem::take(&mut self.last));
    }

    fn ends_before(&self, key: &K::Key, id: u32) -> bool {
        let Some(at) = self.last.ids.len().checked_sub(1) else { return true };
        K::compare(self.last.keys.get(at), key).then(self.last.ids[at].cmp(&id)).is_lt()
    }

    fn into_nodes(mut self) -> vec::IntoIter<Node<K>> {
        if !self.last.ids.is_empty() {
            self.close_leaf();
        }
        self.earlier.into_iter()
    }

    fn into_tree(self) -> Tree<K> {
        let mut level: Vec<_> = self.into_nodes().map(Child::new).collect();
        while level.len() > 1 {
            level = level.chunks(BRANCH_CAPACITY).map(Node::over).map(Child::new).collect();
        }
        Tree { root: level.pop().map(|child| child.node) }
    }
}

#[derive(Default)]
pub struct SortedRuns<K>(Vec<Leaves<K>>);

impl<K: Keys> SortedRuns<K> {
    /// Adds ascending pairs, none of which was added before.
    pub fn add<'a>(&mut self, pairs: impl Iterator<Item = (&'a K::Key, u32)>) {
        let mut pairs = pairs.peekable();
        let Some(&(key, id)) = pairs.peek() else { return };
        let mut run = self.0.pop_if(|run| run.ends_before(key, id)).unwrap_or_default();
        pairs.for_each(|(key, id)| run.push(key, id));
        self.0.push(run);
    }

    /// `head_of` must never fall as keys rise. It spares comparing the keys where it differs.
    pub fn merge(mut self, head_of: impl Fn(&K::Key) -> u64) -> Tree<K> {
        if self.0.len() <= 1 {
            return self.0.pop().unwrap_or_default().into_tree();
        }
        let mut fronts = BinaryHeap::new();
        for mut later in self.0.into_iter().map(Leaves::into_nodes) {
            let Some(leaf) = later.next() else { continue };
            let cursor = Box::new(Cursor { leaf, position: 0, later });
            fronts.push(Front { head: head_of(cursor.key()), cursor });
        }
        let mut merged = Leaves::default();
        while let Some(mut lowest) = fronts.peek_mut() {
            merged.push(lowest.cursor.key(), lowest.cursor.id());
            if lowest.cursor.advance() {
                lowest.head = head_of(lowest.cursor.key());
            } else {
                PeekMut::pop(lowest);
            }
        }
        merged.into_tree()
    }
}

struct Cursor<K> {
    leaf: Node<K>,
    position: usize,
    later: vec::IntoIter<Node<K>>,
}

impl<K: Keys> Cursor<K> {
    #[inline]
    fn key(&self) -> &K::Key {
        self.leaf.keys.get(self.position)
    }

    #[inline]
    fn id(&self) -> u32 {
        self.leaf.ids[self.position]
    }

    /// False, having not moved, at the last pair.
    #[inline]
    fn advance(&mut self) -> bool {
        if self.position + 1 < self.leaf.ids.len() {
            self.position += 1;
            return true;
        }
        let Some(leaf) = self.later.next() else { return false };
        leaf.prefetch();
        self.leaf = leaf;
        self.position = 0;
        true
    }
}

/// The next pair of a run. The lowest pair is the greatest front, which a heap gives first.
struct Front<K> {
    head: u64,
    cursor: Box<Cursor<K>>,
}

impl<K: Keys> Ord for Front<K> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if self.head != other.head {
            return other.head.cmp(&self.head);
        }
        let (own, other) = (&self.cursor, &other.cursor);
        K::compare(other.key(), own.key()).then(other.id().cmp(&own.id()))
    }
}

impl<K: Keys> PartialOrd for Front<K> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K: Keys> PartialEq for Front<K> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<K: Keys> Eq for Front<K> {}
