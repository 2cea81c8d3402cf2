//! `x IN list`. A long list that is searched again and again gets a set of its elements, and
//! keeps it, so the set is built once whichever rows, batches and threads share the list.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{NodeId, Value, equals};

/// A bitmap of nodes may take this many words for each element, which has three itself.
const MAX_WORDS_PER_NODE: usize = 8;

/// The elements of one list, which every method must be given again.
pub(super) struct Members {
    set: Set,
    has_null: bool,
    /// Some element is a list or a map with a null inside.
    has_nested_null: bool,
}

enum Set {
    /// Bit `i` stands for node `first + i`.
    Nodes { first: u32, words: Vec<u64> },
    /// The position of each distinct element.
    Positions(HashTable<u32>, RandomState),
}

impl Members {
    pub fn of(items: &[Value]) -> Self {
        let set = Set::for_nodes(items).unwrap_or_else(|| Set::for_positions(items.len()));
        let mut members = Self { set, has_null: false, has_nested_null: false };
        members.add_from(0, items);
        members
    }

    /// Takes in the elements from position `start` on.
    pub fn add_from(&mut self, start: usize, items: &[Value]) {
        for (position, item) in items.iter().enumerate().skip(start) {
            if item.is_null() {
                self.has_null = true;
                continue;
            }
            self.has_nested_null |= holds_null(item);
            if !self.set.insert(position, items) {
                self.set = Set::for_positions(items.len());
                return self.add_from(0, items);
            }
        }
    }

    fn found(&self, found: bool) -> Option<bool> {
        if found || !self.has_null { Some(found) } else { None }
    }
}

impl Set {
    /// An empty bitmap with room for the items, if they are nodes that lie close enough together.
    fn for_nodes(items: &[Value]) -> Option<Self> {
        let (mut first, mut last) = (u32::MAX, 0);
        for item in items.iter().filter(|item| !item.is_null()) {
            let Value::Node(NodeId(id)) = *item else { return None };
            first = first.min(id);
            last = last.max(id);
        }
        let words = last.checked_sub(first)? as usize / 64 + 1;
        let is_dense = words <= MAX_WORDS_PER_NODE * items.len();
        is_dense.then(|| Self::Nodes { first, words: vec![0; words] })
    }

    fn for_positions(capacity: usize) -> Self {
        Self::Positions(HashTable::with_capacity(capacity), RandomState::default())
    }

    /// False if the set has no place for such an element.
    fn insert(&mut self, position: usize, items: &[Value]) -> bool {
        let item = &items[position];
        match self {
            Self::Nodes { first, words } => {
                let Value::Node(NodeId(id)) = *item else { return false };
                let bit = id.wrapping_sub(*first) as usize;
                let Some(word) = words.get_mut(bit / 64) else { return false };
                *word |= 1 << (bit % 64);
            }
            Self::Positions(table, hasher) => {
                let is_same = |&other: &u32| items[other as usize] == *item;
                let rehash = |&other: &u32| hasher.hash_one(&items[other as usize]);
                table.entry(hasher.hash_one(item), is_same, rehash).or_insert(position as u32);
            }
        }
        true
    }
}

/// A list that is ready to be searched. Each answer is that of `IN`, with `None` for null.
#[derive(Clone, Copy)]
pub struct Membership<'a> {
    pub(super) items: &'a [Value],
    pub(super) members: Option<&'a Members>,
    pub(super) list_size: usize,
}

impl Membership<'_> {
    pub fn of_value(self, item: &Value) -> Option<bool> {
        if item.is_null() {
            return if self.items.is_empty() { Some(false) } else { None };
        }
        let Some(members) = self.members_for(item) else { return scan(item, self.items) };
        members.found(match (&members.set, item) {
            (Set::Nodes { first, words }, Value::Node(node)) => has_bit(words, *first, node.0),
            (Set::Nodes { .. }, _) => false,
            (Set::Positions(table, hasher), _) => {
                // NaN is equivalent to itself, and so is in the table, but it equals nothing.
                let is_equal = |&at: &u32| equals(item, &self.items[at as usize]) == Some(true);
                table.find(hasher.hash_one(item), is_equal).is_some()
            }
        })
    }

    #[inline]
    pub fn of_node(self, node: NodeId) -> Option<bool> {
        match self.members {
            Some(members @ Members { set: Set::Nodes { first, words }, .. }) => {
                members.found(has_bit(words, *first, node.0))
            }
            Some(_) => self.of_value(&Value::Node(node)),
            None => self.scan_for(|item| matches!(item, Value::Node(other) if *other == node)),
        }
    }

    #[inline]
    pub fn of_text(self, text: &str) -> Option<bool> {
        let is_text = |item: &Value| item.as_str() == Some(text);
        let Some(members) = self.members else { return self.scan_for(is_text) };
        members.found(match &members.set {
            Set::Nodes { .. } => false,
            Set::Positions(table, hasher) => {
                table.find(hasher.hash_one(text), |&at| is_text(&self.items[at as usize])).is_some()
            }
        })
    }

    /// About the work of looking for the item.
    #[inline]
    pub fn work_for(self, item: &Value) -> usize {
        if self.members_for(item).is_some() { item.size() } else { self.list_size }
    }

    #[inline]
    pub fn work_for_scalar(self) -> usize {
        if self.members.is_some() { 1 } else { self.items.len() }
    }

    /// Looks for a scalar, which `is_equal` knows, without the set.
    #[inline]
    fn scan_for(self, is_equal: impl Fn(&Value) -> bool) -> Option<bool> {
        let found = self.items.iter().any(is_equal);
        (found || !self.items.iter().any(Value::is_null)).then_some(found)
    }

    /// The set, unless it cannot tell: with a null inside, two lists are neither equal nor unequal.
    #[inline]
    fn members_for(&self, item: &Value) -> Option<&Members> {
        let members = self.members?;
        let may_be_unknown = item.depth() > 0 && (members.has_nested_null || holds_null(item));
        if may_be_unknown { None } else { Some(members) }
    }
}

#[inline]
fn has_bit(words: &[u64], first: u32, id: u32) -> bool {
    let bit = id.wrapping_sub(first) as usize;
    words.get(bit / 64).is_some_and(|word| word >> (bit % 64) & 1 == 1)
}

fn holds_null(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::List(list) => list.iter().any(holds_null),
        Value::Map(map) => map.values().any(holds_null),
        _ => false,
    }
}

fn scan(item: &Value, items: &[Value]) -> Option<bool> {
    let mut found = Some(false);
    for candidate in items {
        match equals(item, candidate) {
            Some(true) => return Some(true),
            Some(false) => {}
            None => found = None,
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::{List, samples};

    #[test]
    fn a_set_answers_as_a_scan_does_while_its_list_grows() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let draw = |rng: &mut fastrand::Rng| match (seed % 4, rng.u32(..40)) {
                (0, 0) => Value::Null,
                (0, _) => NodeId(rng.u32(100..400)).into(),
                (1, _) => NodeId(rng.u32(..9) << rng.u32(..28)).into(),
                (2, _) => samples::value(rng, 0),
                _ => samples::value(rng, 2),
            };
            let mut list = List::of((0..rng.usize(16..40)).map(|_| draw(&mut rng))).unwrap();
            for _ in 0..6 {
                let membership = list.membership(100);
                assert!(membership.members.is_some());
                for _ in 0..30 {
                    let item =
                        if rng.u8(..5) == 0 { samples::value(&mut rng, 1) } else { draw(&mut rng) };
                    let expected = scan(&item, &list);
                    for membership in [membership, Membership { members: None, ..membership }] {
                        let typed = match &item {
                            Value::Node(node) => membership.of_node(*node),
                            Value::String(text) => membership.of_text(text),
                            other => membership.of_value(other),
                        };
                        assert_eq!(typed, expected, "{item:?} IN {list:?}");
                        assert_eq!(membership.of_value(&item), expected, "{item:?} IN {list:?}");
                    }
                }
                list.push(draw(&mut rng)).unwrap();
            }
        }
    }
}
