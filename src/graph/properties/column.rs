//! The values of one property key, by entity id.
//!
//! Where enough neighbouring ids hold booleans, numbers, temporals or short strings of one class,
//! these are packed in a [`Chunk`]. Every other value is *loose*, in a sparse map: rare keys, the
//! odd value of another type, long strings, lists, vectors. An id is never in both.
//!
//! A long list of floats is kept packed, and each reader gets a copy of its own to unpack.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashSet;
use kernels::blocks::{ARC_HEADER_BYTES, Radix};
use smallvec::SmallVec;

use super::chunk::{CHUNK, Chunk, Class, ids_of_chunk, slot};
use super::text::MAX_PACKED_STRING;
use crate::value::{List, Text, Value};

/// A chunk is made for this many values of a class, and given up below half as many.
pub(super) const MIN_PACKED: usize = 16;

#[derive(Clone, Debug, Default)]
pub struct PropertyColumn {
    pub(super) chunks: Radix<Arc<Chunk>>,
    pub(super) loose: Radix<Value>,
    len: usize,
}

/// A property where it lies. Packed integers and strings come bare.
pub enum Stored<'a> {
    Int(i64),
    Text(&'a str),
    Value(Cow<'a, Value>),
}

impl PropertyColumn {
    /// The number of ids that have a value.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Null if the id has no value.
    #[inline]
    pub fn get(&self, id: u32) -> Value {
        match self.chunks.get(id / CHUNK) {
            Some(chunk) if chunk.contains(id) => chunk.get(id),
            _ => self.loose.get(id).map_or(Value::Null, |value| for_reading(value).into_owned()),
        }
    }

    /// As [`Self::get`], without copying.
    #[inline]
    pub fn borrow(&self, id: u32) -> Option<Stored<'_>> {
        Some(match self.chunks.get(id / CHUNK).filter(|chunk| chunk.contains(id)) {
            Some(chunk) if chunk.class == Class::Int => Stored::Int(chunk.codes.get(slot(id))),
            Some(chunk) if chunk.class == Class::String => {
                Stored::Text(chunk.string_of(chunk.codes.get(slot(id))))
            }
            Some(chunk) => Stored::Value(Cow::Owned(chunk.get(id))),
            None => Stored::Value(for_reading(self.loose.get(id)?)),
        })
    }

    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        self.chunks.get(id / CHUNK).is_some_and(|chunk| chunk.contains(id))
            || self.loose.get(id).is_some()
    }

    /// False only if no value is a negative number. It does not read the packed values.
    pub fn may_hold_negative(&self) -> bool {
        // The code of a float has the float's sign.
        let is_suspect = |chunk: &Chunk| {
            matches!(chunk.class, Class::Int | Class::Float) && chunk.codes.lower_bound() < 0
        };
        self.chunks.iter().any(|(_, chunk)| is_suspect(chunk))
            || self.loose.iter().any(|(_, value)| value.as_number().is_some_and(|x| x < 0.0))
    }

    /// The ids that have a value, ascending.
    pub fn ids(&self) -> impl Iterator<Item = u32> {
        let mut packed = self.chunks.iter().flat_map(|(index, chunk)| chunk.ids(index)).peekable();
        let mut loose = self.loose.iter().map(|(id, _)| id).peekable();
        std::iter::from_fn(move || match loose.peek() {
            Some(next) => packed.next_if(|id| id < next).or_else(|| loose.next()),
            None => packed.next(),
        })
    }

    /// Each id with its value, ascending. [`Self::gather`] reads many values faster.
    pub fn iter(&self) -> impl Iterator<Item = (u32, Value)> {
        self.ids().map(|id| (id, self.get(id)))
    }

    /// Stores values for distinct ids of one chunk. Null removes.
    pub(super) fn write(&mut self, changes: &[(u32, Value)]) {
        let index = changes[0].0 / CHUNK;
        let mut chunk = self.chunks.get_mut(index).map(Arc::make_mut);
        for (id, value) in changes {
            let replaces = match &mut chunk {
                Some(chunk) if chunk.contains(*id) => {
                    chunk.remove(*id);
                    true
                }
                _ => self.loose.get(*id).is_some() && self.loose.remove(*id).is_some(),
            };
            self.len = self.len + usize::from(!value.is_null()) - usize::from(replaces);
        }
        match chunk {
            Some(chunk) if is_worth_keeping(chunk) => {
                chunk.insert(changes);
                let class = chunk.class;
                self.insert_loose(changes, Some(class));
            }
            _ => self.repack(index, changes),
        }
    }

    /// Removes the values of distinct ids of one chunk.
    pub(super) fn remove(&mut self, ids: &[u32]) {
        let index = ids[0] / CHUNK;
        if self.loose.range(ids_of_chunk(index)).next().is_some() {
            self.len -= ids.iter().filter_map(|&id| self.loose.remove(id)).count();
        }
        if let Some(chunk) = self.chunks.get_mut(index).map(Arc::make_mut) {
            self.len -= chunk.len();
            ids.iter().for_each(|&id| chunk.remove(id));
            self.len += chunk.len();
            if !is_worth_keeping(chunk) {
                self.repack(index, &[]);
            }
        }
    }

    /// Whether no id in the chunk of `id` has a value.
    pub(super) fn is_vacant_around(&self, id: u32) -> bool {
        self.chunks.get(id / CHUNK).is_none()
            && self.loose.range(ids_of_chunk(id / CHUNK)).next().is_none()
    }

    /// Puts a chunk where the column is vacant around `id`.
    pub(super) fn install(&mut self, id: u32, chunk: Chunk) {
        self.len += chunk.len();
        self.chunks.insert(id / CHUNK, Arc::new(chunk));
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.chunks.heap_bytes(|chunk| chunk.heap_bytes()) + self.loose.heap_bytes(heap_bytes_of)
    }

    /// Places what a chunk holds, if there is one, anew and together with more entries.
    fn repack(&mut self, index: u32, more: &[(u32, Value)]) {
        let Some(chunk) = self.chunks.remove(index) else { return self.place(index, more) };
        let kept = chunk.ids(index).map(|id| (id, chunk.get(id)));
        self.place(index, &kept.chain(more.iter().cloned()).collect::<Vec<_>>());
    }

    /// Stores entries where there is no chunk, and makes one if there is enough to pack.
    fn place(&mut self, index: u32, entries: &[(u32, Value)]) {
        let class = self.class_to_pack(index, entries);
        if let Some(class) = class {
            let neighbours = self.loose.range(ids_of_chunk(index));
            let mut adopted: Vec<_> = neighbours
                .filter(|(_, value)| Class::of(value) == Some(class))
                .map(|(id, value)| (id, value.clone()))
                .collect();
            let mut chunk = Chunk::new(class);
            if adopted.is_empty() {
                chunk.insert(entries);
            } else {
                adopted.iter().for_each(|(id, _)| drop(self.loose.remove(*id)));
                adopted.extend_from_slice(entries);
                chunk.insert(&adopted);
            }
            self.chunks.insert(index, Arc::new(chunk));
        }
        self.insert_loose(entries, class);
    }

    /// The commonest class among the entries and their loose neighbours, if it is common enough.
    fn class_to_pack(&self, index: u32, entries: &[(u32, Value)]) -> Option<Class> {
        let mut counts = SmallVec::<[(Class, usize); 4]>::new();
        let mut new = entries.iter().filter_map(|(_, value)| Class::of(value)).peekable();
        new.peek()?;
        let old = self.loose.range(ids_of_chunk(index)).filter_map(|(_, value)| Class::of(value));
        new.chain(old).for_each(|class| match counts.iter_mut().find(|count| count.0 == class) {
            Some(count) => count.1 += 1,
            None => counts.push((class, 1)),
        });
        let commonest = counts.into_iter().max_by_key(|(_, count)| *count);
        commonest.filter(|(_, count)| *count >= MIN_PACKED).map(|(class, _)| class)
    }

    /// Stores the values that are not of the packed class. Equal long strings become one.
    fn insert_loose(&mut self, entries: &[(u32, Value)], packed: Option<Class>) {
        let mut long_strings = HashSet::<&Text>::default();
        for (id, value) in entries {
            let value = match value {
                Value::Null => continue,
                _ if packed.is_some() && Class::of(value) == packed => continue,
                Value::String(text) if text.len() > MAX_PACKED_STRING && entries.len() > 1 => {
                    let shared = long_strings.get(text).copied().unwrap_or(text);
                    long_strings.insert(shared);
                    Value::String(shared.clone())
                }
                Value::List(list) => list.packed().map_or_else(|| value.clone(), Value::List),
                _ => value.clone(),
            };
            self.loose.insert(*id, value);
        }
    }
}

#[inline]
fn for_reading(value: &Value) -> Cow<'_, Value> {
    if let Value::List(list) = value
        && list.packed_bytes().is_some()
        && let Some(copy) = list.packed()
    {
        return Cow::Owned(copy.into());
    }
    Cow::Borrowed(value)
}

fn is_worth_keeping(chunk: &Chunk) -> bool {
    chunk.len() >= MIN_PACKED / 2 && !chunk.is_wasteful()
}

/// An estimate, which takes no account of sharing.
fn heap_bytes_of(value: &Value) -> usize {
    if let Some(bytes) = value.as_list().and_then(List::packed_bytes) {
        return 2 * ARC_HEADER_BYTES + bytes;
    }
    match value {
        Value::String(text) if text.len() > Text::INLINE_LIMIT => ARC_HEADER_BYTES + text.len(),
        _ if value.size() > 1 => ARC_HEADER_BYTES + value.size() * size_of::<Value>(),
        _ => 0,
    }
}
