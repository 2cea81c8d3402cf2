//! The range index: the entities that hold a value, or a value within bounds.
//!
//! Each family of types has a tree of its own, so an integer costs 12 bytes and a comparison is
//! one instruction. A seek may give too many ids, never too few, and the caller tests each: only
//! long strings, points and hashed composites ever need that.

mod key;
mod ordered;
mod seek;
mod sort;
#[cfg(test)]
mod tests;
mod window;

use self::key::{Class, EXACT_STRING_BYTES, Key, element_keys};
pub use self::ordered::Ordered;
pub use self::seek::{Family, Seek};
use self::sort::{StringSorter, WordSorter, sort};
use super::tree::{ByteKeys, Tree};
use crate::budget::{Budget, Interrupted};
use crate::value::Value;

#[derive(Clone, Default)]
pub struct RangeIndex {
    /// By [`Class`].
    words: [Tree<Vec<u64>>; Class::COUNT],
    strings: Tree<ByteKeys>,
    scalars: Tree<Vec<Value>>,
    /// How many strings are too long for their keys to be in order.
    long_strings: usize,
    len: usize,
}

impl RangeIndex {
    pub(crate) fn build(
        entries: &mut dyn Iterator<Item = (u32, Value)>,
        budget: &Budget,
    ) -> Result<Self, Interrupted> {
        let mut index = Self::default();
        let mut words: [WordSorter; Class::COUNT] = Default::default();
        let mut strings = StringSorter::default();
        let mut scalars = Vec::new();
        for (id, value) in entries {
            budget.spend(4 * value.size())?;
            let Some(key) = Key::of(&value) else { continue };
            index.len += 1;
            match key {
                Key::Word(class, word) => words[class as usize].push(word, id, budget)?,
                Key::Scalar(scalar) => scalars.push((scalar.clone(), id)),
                Key::String(bytes) => {
                    index.long_strings += usize::from(bytes.len() > EXACT_STRING_BYTES);
                    strings.push(&bytes, id, budget)?;
                }
            }
            if value.as_list().is_some() {
                for word in element_keys(&value) {
                    words[Class::Element as usize].push(word, id, budget)?;
                }
            }
        }
        for (tree, words) in index.words.iter_mut().zip(words) {
            *tree = words.into_tree(budget)?;
        }
        sort(&mut scalars, budget, |a, b| crate::value::order(&a.0, &b.0).then(a.1.cmp(&b.1)))?;
        index.scalars = Tree::from_sorted(scalars);
        index.strings = strings.into_tree(budget)?;
        Ok(index)
    }

    /// The number of entities that have the property.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// About how many distinct values there are, and at least 1. It samples, in microseconds.
    pub fn distinct_estimate(&self) -> usize {
        let words = self.words[..Class::Element as usize].iter().map(Tree::distinct_estimate);
        let others = self.strings.distinct_estimate() + self.scalars.distinct_estimate();
        (words.sum::<usize>() + others).max(1)
    }

    pub(super) fn update(&mut self, id: u32, old: &Value, new: &Value) {
        let (old_key, new_key) = (Key::of(old), Key::of(new));
        if old_key != new_key {
            old_key.inspect(|key| self.remove(key, id));
            new_key.inspect(|key| self.insert(key, id));
        }
        if old.as_list().is_some() || new.as_list().is_some() {
            let (old, new) = (element_keys(old), element_keys(new));
            let elements = &mut self.words[Class::Element as usize];
            for gone in old.iter().filter(|word| new.binary_search(word).is_err()) {
                elements.remove(gone, id);
            }
            for come in new.iter().filter(|word| old.binary_search(word).is_err()) {
                elements.insert(come, id);
            }
        }
    }

    pub(super) fn memory_usage(&self) -> usize {
        let words: usize = self.words.iter().map(Tree::memory_usage).sum();
        words + self.strings.memory_usage() + self.scalars.memory_usage()
    }

    fn tree(&self, class: Class) -> &Tree<Vec<u64>> {
        &self.words[class as usize]
    }

    /// Among the scalars, the booleans come last.
    fn first_boolean(&self) -> usize {
        self.scalars.rank(|key| key.as_bool().is_none())
    }

    fn insert(&mut self, key: &Key, id: u32) {
        self.len += 1;
        match key {
            Key::Word(class, word) => self.words[*class as usize].insert(word, id),
            Key::Scalar(scalar) => self.scalars.insert(scalar, id),
            Key::String(bytes) => {
                self.long_strings += usize::from(bytes.len() > EXACT_STRING_BYTES);
                self.strings.insert(bytes, id);
            }
        }
    }

    fn remove(&mut self, key: &Key, id: u32) {
        let removed = match key {
            Key::Word(class, word) => self.words[*class as usize].remove(word, id),
            Key::Scalar(scalar) => self.scalars.remove(scalar, id),
            Key::String(bytes) => {
                let removed = self.strings.remove(bytes, id);
                self.long_strings -= usize::from(removed && bytes.len() > EXACT_STRING_BYTES);
                removed
            }
        };
        self.len -= usize::from(removed);
    }
}
