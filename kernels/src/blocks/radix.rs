//! A copy-on-write map from `u32` keys, made for keys that are mostly dense.
//!
//! Copying a node costs an atomic operation for each child, so nodes are narrow. A subtree with
//! few entries is one short list, whatever its height, so scattered keys stay cheap. The entry
//! with the highest key is held outside the tree: writes at the growing end copy no path.

use std::ops::Range;
use std::sync::Arc;
use std::{array, iter, mem};

use super::ARC_HEADER_BYTES;

const DIGIT_BITS: u32 = 4;
const FANOUT: usize = 1 << DIGIT_BITS;
const MAX_LIST: usize = 8;

#[derive(Clone, Debug)]
pub struct Radix<T> {
    /// Holds only keys below that of `last`.
    root: Node<T>,
    /// The position in a key of the digit that the root branches on.
    shift: u32,
    last: Option<(u32, T)>,
}

/// Only `Empty` is empty.
#[derive(Clone, Debug, Default)]
enum Node<T> {
    #[default]
    Empty,
    /// Sorted by key.
    List(Arc<Vec<(u32, T)>>),
    Leaves(Arc<[Option<T>; FANOUT]>),
    Branch(Arc<[Node<T>; FANOUT]>),
}

#[inline]
fn digit(key: u32, shift: u32) -> usize {
    (key >> shift) as usize % FANOUT
}

impl<T> Default for Radix<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Radix<T> {
    pub const fn new() -> Self {
        Self { root: Node::Empty, shift: 0, last: None }
    }

    pub fn is_empty(&self) -> bool {
        self.last.is_none()
    }

    #[inline]
    pub fn get(&self, key: u32) -> Option<&T> {
        let (last_key, last) = self.last.as_ref()?;
        if key == *last_key {
            return Some(last);
        }
        if !self.root_covers(key) {
            return None;
        }
        let (mut node, mut shift) = (&self.root, self.shift);
        while let Node::Branch(children) = node {
            node = &children[digit(key, shift)];
            shift -= DIGIT_BITS;
        }
        match node {
            Node::Leaves(leaves) => leaves[digit(key, 0)].as_ref(),
            Node::List(list) => list.iter().find(|entry| entry.0 == key).map(|entry| &entry.1),
            _ => None,
        }
    }

    /// The entry with the highest key.
    #[inline]
    pub fn last(&self) -> Option<(u32, &T)> {
        self.last.as_ref().map(|(key, value)| (*key, value))
    }

    #[inline]
    pub fn last_key(&self) -> Option<u32> {
        self.last().map(|(key, _)| key)
    }

    /// The entry with the lowest key that is at least `from`.
    pub fn first_from(&self, from: u32) -> Option<(u32, &T)> {
        let last = self.last().filter(|(key, _)| *key >= from)?;
        let earlier = self.root_covers(from).then(|| self.root.first_from(from, self.shift));
        earlier.flatten().or(Some(last))
    }

    /// The entries in the order of their keys.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        self.iter_from(0)
    }

    pub fn range(&self, keys: Range<u32>) -> impl Iterator<Item = (u32, &T)> {
        self.iter_from(keys.start).take_while(move |(key, _)| *key < keys.end)
    }

    /// The bytes on the heap, given those that each value has there.
    pub fn heap_bytes(&self, of_value: impl Fn(&T) -> usize) -> usize {
        self.root.heap_bytes() + self.iter().map(|(_, value)| of_value(value)).sum::<usize>()
    }

    fn iter_from(&self, from: u32) -> impl Iterator<Item = (u32, &T)> {
        let mut from = Some(from);
        iter::from_fn(move || {
            let (key, value) = self.first_from(from?)?;
            from = key.checked_add(1);
            Some((key, value))
        })
    }

    #[inline]
    fn root_covers(&self, key: u32) -> bool {
        key >> self.shift < FANOUT as u32
    }
}

impl<T: Clone> Radix<T> {
    pub fn get_mut(&mut self, key: u32) -> Option<&mut T> {
        // Looking first spares the copy of a path that leads nowhere.
        self.get(key)?;
        match &mut self.last {
            Some((last_key, last)) if *last_key == key => Some(last),
            _ => self.root.get_mut(key, self.shift),
        }
    }

    pub fn get_or_insert_with(&mut self, key: u32, make: impl FnOnce() -> T) -> &mut T {
        if self.get(key).is_none() {
            self.insert(key, make());
        }
        self.get_mut(key).expect("the key is present")
    }

    /// Returns the value that the key had.
    pub fn insert(&mut self, key: u32, value: T) -> Option<T> {
        let (key, value) = match &mut self.last {
            Some((last_key, last)) if key == *last_key => return Some(mem::replace(last, value)),
            Some((last_key, _)) if key < *last_key => (key, value),
            last => last.replace((key, value))?,
        };
        while !self.root_covers(key) {
            if matches!(self.root, Node::Leaves(_) | Node::Branch(_)) {
                let mut children: [Node<T>; FANOUT] = Default::default();
                children[0] = mem::take(&mut self.root);
                self.root = Node::Branch(Arc::new(children));
            }
            self.shift += DIGIT_BITS;
        }
        self.root.insert(key, value, self.shift)
    }

    pub fn remove(&mut self, key: u32) -> Option<T> {
        self.get(key)?;
        let removed = match self.last.take_if(|last| last.0 == key) {
            Some((_, value)) => {
                let next = self.root.last_key(0, self.shift);
                self.last = next.and_then(|key| Some((key, self.root.remove(key, self.shift)?)));
                Some(value)
            }
            None => self.root.remove(key, self.shift),
        };
        if self.root.is_empty() {
            self.shift = 0;
        }
        removed
    }

    /// Inserts the value, or removes the key if there is none.
    pub fn set(&mut self, key: u32, value: Option<T>) -> Option<T> {
        match value {
            Some(value) => self.insert(key, value),
            None => self.remove(key),
        }
    }
}

impl<T> Node<T> {
    fn is_empty(&self) -> bool {
        matches!(self, Self::Empty)
    }

    /// `from` must be a key that this node covers.
    fn first_from(&self, from: u32, shift: u32) -> Option<(u32, &T)> {
        let first = digit(from, shift);
        let start_of = |slot: usize| ((from >> shift) + (slot - first) as u32) << shift;
        match self {
            Self::Empty => None,
            Self::List(list) => list.iter().find(|e| e.0 >= from).map(|e| (e.0, &e.1)),
            Self::Leaves(leaves) => {
                (first..FANOUT).find_map(|slot| Some((start_of(slot), leaves[slot].as_ref()?)))
            }
            Self::Branch(children) => (first..FANOUT).find_map(|slot| {
                children[slot].first_from(start_of(slot).max(from), shift - DIGIT_BITS)
            }),
        }
    }

    fn last_key(&self, start: u32, shift: u32) -> Option<u32> {
        match self {
            Self::Empty => None,
            Self::List(list) => list.last().map(|entry| entry.0),
            Self::Leaves(leaves) => Some(start + leaves.iter().rposition(Option::is_some)? as u32),
            Self::Branch(children) => {
                let slot = children.iter().rposition(|child| !child.is_empty())?;
                children[slot].last_key(start + ((slot as u32) << shift), shift - DIGIT_BITS)
            }
        }
    }

    fn heap_bytes(&self) -> usize {
        ARC_HEADER_BYTES
            + match self {
                Self::Empty => return 0,
                Self::List(list) => size_of_val(&**list) + list.capacity() * size_of::<(u32, T)>(),
                Self::Leaves(leaves) => size_of_val(&**leaves),
                Self::Branch(children) => {
                    size_of_val(&**children) + children.iter().map(Self::heap_bytes).sum::<usize>()
                }
            }
    }
}

impl<T: Clone> Node<T> {
    fn get_mut(&mut self, key: u32, shift: u32) -> Option<&mut T> {
        match self {
            Self::Empty => None,
            Self::List(list) => {
                Arc::make_mut(list).iter_mut().find(|entry| entry.0 == key).map(|e| &mut e.1)
            }
            Self::Leaves(leaves) => Arc::make_mut(leaves)[digit(key, 0)].as_mut(),
            Self::Branch(children) => {
                Arc::make_mut(children)[digit(key, shift)].get_mut(key, shift - DIGIT_BITS)
            }
        }
    }

    fn insert(&mut self, key: u32, value: T, shift: u32) -> Option<T> {
        match self {
            Self::Empty => *self = Self::List(Arc::new(vec![(key, value)])),
            Self::List(list) => {
                let list = Arc::make_mut(list);
                match list.binary_search_by_key(&key, |entry| entry.0) {
                    Ok(at) => return Some(mem::replace(&mut list[at].1, value)),
                    Err(at) if list.len() < MAX_LIST => {
                        list.reserve_exact(1);
                        list.insert(at, (key, value));
                    }
                    Err(_) => {
                        let entries = mem::take(list);
                        *self = match shift {
                            0 => Self::Leaves(Arc::new(array::from_fn(|_| None))),
                            _ => Self::Branch(Arc::default()),
                        };
                        for (key, value) in entries.into_iter().chain([(key, value)]) {
                            self.insert(key, value, shift);
                        }
                    }
                }
            }
            Self::Leaves(leaves) => return Arc::make_mut(leaves)[digit(key, 0)].replace(value),
            Self::Branch(children) => {
                let child = &mut Arc::make_mut(children)[digit(key, shift)];
                return child.insert(key, value, shift - DIGIT_BITS);
            }
        }
        None
    }

    fn remove(&mut self, key: u32, shift: u32) -> Option<T> {
        let (removed, emptied) = match self {
            Self::Empty => return None,
            Self::List(list) => {
                let at = list.iter().position(|entry| entry.0 == key)?;
                (Some(Arc::make_mut(list).remove(at).1), list.is_empty())
            }
            Self::Leaves(leaves) => {
                (Arc::make_mut(leaves)[digit(key, 0)].take(), leaves.iter().all(Option::is_none))
            }
            Self::Branch(children) => {
                let child = &mut Arc::make_mut(children)[digit(key, shift)];
                (child.remove(key, shift - DIGIT_BITS), children.iter().all(Self::is_empty))
            }
        };
        if emptied {
            *self = Self::Empty;
        }
        removed
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn behaves_as_an_ordered_map_and_leaves_clones_alone() {
        for (seed, highest) in [20, 300, 70_000, u32::MAX].into_iter().enumerate() {
            let mut rng = fastrand::Rng::with_seed(seed as u64);
            let (mut radix, mut model) = (Radix::new(), BTreeMap::new());
            let mut snapshots = Vec::new();
            for step in 0..3000 {
                let key = if step == 900 { highest } else { rng.u32(..=highest) };
                let near = model.range(key..).next().map(|(key, value)| (*key, value));
                assert_eq!(radix.first_from(key), near);
                let near = near.map_or(key, |entry| entry.0);
                match rng.u32(..if step < 2000 { 4 } else { 12 }) {
                    0 | 1 => assert_eq!(radix.insert(key, step), model.insert(key, step)),
                    2 => {
                        *radix.get_or_insert_with(near, || 0) += 1;
                        *model.entry(near).or_insert(0) += 1;
                    }
                    _ => assert_eq!(radix.remove(near), model.remove(&near)),
                }
                assert_eq!(radix.get(key), model.get(&key));
                if step % 200 == 0 {
                    snapshots.push((radix.clone(), model.clone()));
                }
            }
            for (mut radix, model) in snapshots {
                assert!(radix.iter().eq(model.iter().map(|(key, value)| (*key, value))));
                for (key, value) in model.into_iter().rev() {
                    assert_eq!(radix.last(), Some((key, &value)));
                    radix.remove(key);
                }
                assert!(radix.is_empty() && radix.heap_bytes(|_| 0) == 0);
            }
        }
    }
}
