//! The properties of one kind of entity: a column for each key.

mod batches;
mod chunk;
mod column;
mod gather;
mod storable;
#[cfg(test)]
mod tests;
mod text;

use std::sync::Arc;

pub(super) use chunk::same_chunk;
pub use column::{PropertyColumn, Stored};
pub use gather::Gathered;
use kernels::blocks::{ARC_HEADER_BYTES, Radix};
pub(super) use storable::{is_identical, is_storable};
pub(crate) use text::MAX_PACKED_STRING;

use self::chunk::{Chunk, Class};
use self::column::MIN_PACKED;
use super::directory::Directory;
use super::{KeyId, PropertyValues};
use crate::value::Value;

const DIRECTORY_GROUP: u32 = 16;

#[derive(Clone, Debug, Default)]
pub(super) struct Properties {
    /// By key id. A key without values is absent.
    columns: Radix<Arc<PropertyColumn>>,
    directory: Directory<DIRECTORY_GROUP>,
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

    #[inline]
    pub fn try_for_each<E>(
        &self,
        id: u32,
        mut visit: impl FnMut(KeyId, Stored) -> Result<(), E>,
    ) -> Result<(), E> {
        for key in self.candidate_keys(id) {
            if let Some(value) = self.columns.get(key).and_then(|column| column.borrow(id)) {
                visit(KeyId(key), value)?;
            }
        }
        Ok(())
    }

    /// Stores values for ids that ascend within one chunk. Null removes.
    pub fn write(&mut self, key: KeyId, changes: &[(u32, Value)]) {
        if changes.is_empty() {
            return;
        }
        self.edit(key, changes.iter().map(|(id, _)| *id), |column| column.write(changes));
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
        let part = start..start + ids.len();
        let chunk = match values {
            PropertyValues::Ints(values) => Chunk::of_codes(Class::Int, ids, &values[part]),
            PropertyValues::Floats(values) => Chunk::of_floats(ids, &values[part]),
            PropertyValues::Strings(values) => {
                Chunk::of_strings(ids, part.map(|at| values.get(at)))
            }
            PropertyValues::Mixed(values) => match Chunk::of_like_values(ids, &values[part]) {
                Some(chunk) => chunk,
                None => return false,
            },
        };
        let column = Arc::make_mut(self.columns.get_or_insert_with(key.0, Arc::default));
        column.install(ids[0], chunk);
        self.directory.update(key.0, ids.iter().copied(), |id| column.contains(id));
        true
    }

    /// Removes every property of the ids, which ascend.
    pub fn clear(&mut self, ids: &[u32]) {
        let mut keys = Vec::new();
        for ids in ids.chunk_by(|a, b| same_chunk(*a, *b)) {
            let groups = ids.chunk_by(|a, b| a / DIRECTORY_GROUP == b / DIRECTORY_GROUP);
            keys.extend(groups.flat_map(|group| self.candidate_keys(group[0])));
            keys.sort_unstable();
            keys.dedup();
            for key in keys.drain(..) {
                let holds_any = |column: &PropertyColumn| ids.iter().any(|&id| column.contains(id));
                if self.column(KeyId(key)).is_some_and(holds_any) {
                    self.edit(KeyId(key), ids.iter().copied(), |column| column.remove(ids));
                }
            }
        }
    }

    pub fn heap_bytes(&self) -> usize {
        let own = ARC_HEADER_BYTES + size_of::<PropertyColumn>();
        self.columns.heap_bytes(|column| own + column.heap_bytes()) + self.directory.heap_bytes()
    }

    /// Runs a change to the values of ascending ids, and keeps the directory in step.
    fn edit(
        &mut self,
        key: KeyId,
        ids: impl Iterator<Item = u32>,
        change: impl FnOnce(&mut PropertyColumn),
    ) {
        let column = Arc::make_mut(self.columns.get_or_insert_with(key.0, Arc::default));
        change(column);
        self.directory.update(key.0, ids, |id| column.contains(id));
        if column.is_empty() {
            self.columns.remove(key.0);
        }
    }

    fn candidate_keys(&self, id: u32) -> impl Iterator<Item = u32> {
        self.directory.candidates(id, self.columns.last_key())
    }
}
