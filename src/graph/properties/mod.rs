//! The properties of one kind of entity: a column for each key.

mod chunk;
mod column;
mod gather;
mod storable;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(super) use chunk::{MAX_PACKED_STRING, same_chunk};
pub use column::PropertyColumn;
pub use gather::Gathered;
use kernels::blocks::{ARC_HEADER_BYTES, Radix};
pub(super) use storable::{is_identical, is_storable};

use self::chunk::{Chunk, Class, code_of_float};
use self::column::MIN_PACKED;
use super::directory::{Directory, by_member};
use super::{KeyId, PropertyValues};
use crate::value::Value;

#[derive(Clone, Debug, Default)]
pub(super) struct Properties {
    /// By key id. A key without values is absent.
    columns: Radix<Arc<PropertyColumn>>,
    directory: Directory<16>,
}

impl Properties {
    #[inline]
    pub fn column(&self, key: KeyId) -> Option<&PropertyColumn> {
        self.columns.get(key.0).map(|column| &**column)
    }

    pub fn columns(&self) -> impl Iterator<Item = (KeyId, &PropertyColumn)> {
        self.columns.iter().map(|(key, column)| (KeyId(key), &**column))
    }

    pub fn of(&self, id: u32) -> impl Iterator<Item = (KeyId, Value)> {
        self.candidate_keys(id).filter_map(move |key| {
            let value = self.columns.get(key)?.get(id);
            (!value.is_null()).then_some((KeyId(key), value))
        })
    }

    /// Stores values for ids that ascend within one chunk. Null removes.
    pub fn write(&mut self, key: KeyId, changes: &[(u32, Value)]) {
        if changes.is_empty() {
            return;
        }
        let column = Arc::make_mut(self.columns.get_or_insert_with(key.0, Arc::default));
        column.write(changes);
        self.directory.update(key.0, changes.iter().map(|(id, _)| *id), |id| column.contains(id));
        if column.is_empty() {
            self.columns.remove(key.0);
        }
    }

    /// A short cut for loading: packs the values from position `start` on for distinct ascending
    /// ids of one chunk. Returns false, having done nothing, unless the chunk is vacant.
    pub fn try_fill(
        &mut self,
        key: KeyId,
        ids: &[u32],
        values: &PropertyValues,
        start: usize,
    ) -> bool {
        let is_occupied = |column: &PropertyColumn| !column.is_vacant_around(ids[0]);
        if ids.len() < MIN_PACKED || self.column(key).is_some_and(is_occupied) {
            return false;
        }
        let chunk = match values {
            PropertyValues::Ints(values) => {
                Chunk::of_numbers(Class::Int, ids, values[start..].iter().copied())
            }
            PropertyValues::Floats(values) => Chunk::of_numbers(
                Class::Float,
                ids,
                values[start..].iter().map(|&x| code_of_float(x)),
            ),
            PropertyValues::Strings(values) => {
                Chunk::of_strings(ids, (start..start + ids.len()).map(|at| values.get(at)))
            }
            PropertyValues::Mixed(_) => return false,
        };
        let column = Arc::make_mut(self.columns.get_or_insert_with(key.0, Arc::default));
        column.install(ids[0], chunk);
        self.directory.update(key.0, ids.iter().copied(), |id| column.contains(id));
        true
    }

    /// Removes every property of the ids, which ascend.
    pub fn clear(&mut self, ids: &[u32]) {
        let mut changes = Vec::new();
        for ids in ids.chunk_by(|a, b| same_chunk(*a, *b)) {
            let keys_of = |id| {
                let has = move |column: &Arc<PropertyColumn>| column.contains(id);
                let columns = &self.columns;
                self.candidate_keys(id).filter(move |&key| columns.get(key).is_some_and(has))
            };
            for (key, ids) in by_member(ids, keys_of) {
                changes.clear();
                changes.extend(ids.into_iter().map(|id| (id, Value::Null)));
                self.write(KeyId(key), &changes);
            }
        }
    }

    pub fn heap_bytes(&self) -> usize {
        let own = ARC_HEADER_BYTES + size_of::<PropertyColumn>();
        self.columns.heap_bytes(|column| own + column.heap_bytes()) + self.directory.heap_bytes()
    }

    fn candidate_keys(&self, id: u32) -> impl Iterator<Item = u32> {
        self.directory.candidates(id, self.columns.last_key())
    }
}
