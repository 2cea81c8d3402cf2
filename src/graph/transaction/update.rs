//! Changes to the labels and properties of existing entities, with the upkeep of their indexes.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::Transaction;
use crate::budget::{Budget, Interrupted};
use crate::graph::properties::{is_identical, is_storable, same_chunk};
use crate::graph::{Entity, EntityKind, GraphError, KeyId, LabelId, PropertyValues};
use crate::index::Scope;
use crate::value::Value;

/// The work of changing one entry of an index, in the budget's units.
const INDEX_UPDATE_WORK: usize = 8;

/// The new values of some ids in one chunk.
type Changes = SmallVec<[(u32, Value); 1]>;

impl Transaction {
    /// Null removes the property.
    pub fn set_property(
        &mut self,
        kind: EntityKind,
        id: u32,
        key: KeyId,
        value: Value,
        budget: &Budget,
    ) -> Result<(), GraphError> {
        self.write_chunk(kind, key, &mut Changes::from_buf([(id, value)]), budget)
    }

    /// Gives each id its value, as if one after the other.
    pub fn set_properties(
        &mut self,
        kind: EntityKind,
        key: KeyId,
        ids: &[u32],
        values: impl Into<PropertyValues>,
        budget: &Budget,
    ) -> Result<(), GraphError> {
        let mut values = values.into();
        if ids.len() != values.len() {
            return Err(GraphError::Mismatch("the ids and the values differ in number"));
        }
        budget.spend(ids.len())?;
        let mut ids = Cow::Borrowed(ids);
        if !ids.is_sorted() {
            values = sort_by_id(ids.to_mut(), values);
        }
        let is_watched =
            self.graph.indexes.scopes_of(kind, key.0).next().is_some() || self.is_constrained(key);
        let (mut changes, mut end) = (Changes::new(), 0);
        for ids in ids.chunk_by(|a, b| same_chunk(*a, *b)) {
            let positions = end..end + ids.len();
            end = positions.end;
            let space = &self.graph.ids[kind as usize];
            if !is_watched
                && ids.is_sorted_by(|a, b| a < b)
                && ids.iter().all(|&id| space.contains(id))
                && self.graph.properties[kind as usize].try_fill(key, ids, &values, positions.start)
            {
                budget.spend(ids.len())?;
                self.statistics.properties_set += ids.len() as u64;
                self.statistics.properties_written += ids.len() as u64;
                if let Some((logged_ids, logged)) = self.log.properties(kind, key) {
                    logged_ids.extend(ids.iter().copied());
                    logged.extend_from(&values, positions);
                }
            } else {
                changes.extend(ids.iter().zip(positions).map(|(&id, at)| (id, values.take(at))));
                self.write_chunk(kind, key, &mut changes, budget)?;
            }
        }
        Ok(())
    }

    pub fn add_label(
        &mut self,
        label: LabelId,
        nodes: &[u32],
        budget: &Budget,
    ) -> Result<(), GraphError> {
        let changed = self.set_label(label, nodes, true, budget)?;
        if !changed.is_empty() {
            self.note_use(label);
        }
        self.statistics.labels_added += changed.len() as u64;
        self.statistics.labels_attached += changed.len() as u64;
        self.check_later(EntityKind::Node, changed.into_iter());
        Ok(())
    }

    pub fn remove_label(
        &mut self,
        label: LabelId,
        nodes: &[u32],
        budget: &Budget,
    ) -> Result<(), GraphError> {
        self.statistics.labels_removed += self.set_label(label, nodes, false, budget)?.len() as u64;
        Ok(())
    }

    /// Adds entities to the indexes of a scope that they join, or takes them out as they leave.
    pub(super) fn reindex(
        &mut self,
        scope: Scope,
        ids: &[u32],
        joining: bool,
        budget: &Budget,
    ) -> Result<(), Interrupted> {
        let keys: SmallVec<[u32; 8]> = self.graph.indexes.keys_of(scope).collect();
        for key in keys {
            for &id in ids {
                let value = self.graph.property(Entity::new(scope.entity, id), KeyId(key));
                budget.spend(INDEX_UPDATE_WORK * value.size())?;
                let (old, new) = if joining { (Value::Null, value) } else { (value, Value::Null) };
                self.graph.indexes.update(scope, key, id, &old, &new);
            }
        }
        Ok(())
    }

    /// Returns the nodes that changed.
    fn set_label(
        &mut self,
        label: LabelId,
        nodes: &[u32],
        present: bool,
        budget: &Budget,
    ) -> Result<Vec<u32>, Interrupted> {
        budget.spend(nodes.len())?;
        let members = self.graph.label(label);
        let nodes = self.select(EntityKind::Node, nodes, |node| members.contains(node) != present);
        if !nodes.is_empty() {
            self.reindex(Scope::label(label.0), &nodes, present, budget)?;
            self.graph.labels.set(label, &nodes, present);
            self.log.set_label(label, &nodes, present);
        }
        Ok(nodes)
    }

    /// Writes and drains `changes`, whose ids ascend and may repeat.
    fn write_chunk(
        &mut self,
        kind: EntityKind,
        key: KeyId,
        changes: &mut Changes,
        budget: &Budget,
    ) -> Result<(), GraphError> {
        budget.spend(changes.iter().map(|(_, value)| value.size()).sum())?;
        if !changes.iter().all(|(_, value)| is_storable(value, self.null_elements)) {
            return Err(GraphError::NotStorable);
        }
        self.keep_real_changes(kind, key, changes);
        if changes.is_empty() {
            return Ok(());
        }
        let scopes: SmallVec<[Scope; 4]> = self.graph.indexes.scopes_of(kind, key.0).collect();
        for scope in scopes {
            for (id, new) in changes.iter() {
                if self.graph.is_member(scope, *id) {
                    let old = self.graph.property(Entity::new(kind, *id), key);
                    budget.spend(INDEX_UPDATE_WORK * (old.size() + new.size()))?;
                    self.graph.indexes.update(scope, key.0, *id, &old, new);
                }
            }
        }
        if self.is_constrained(key) {
            self.check_later(kind, changes.iter().map(|(id, _)| *id));
        }
        self.graph.properties[kind as usize].write(key, changes);
        self.log.set_properties(kind, key, changes.drain(..));
        Ok(())
    }

    /// Counts the writes that change something, and keeps the last of them for each id.
    fn keep_real_changes(&mut self, kind: EntityKind, key: KeyId, changes: &mut Changes) {
        let (space, column) = (&self.graph.ids[kind as usize], self.graph.column(kind, key));
        let slots = changes.as_mut_slice();
        let mut kept = 0;
        for position in 0..slots.len() {
            let (id, new) = &slots[position];
            if !space.contains(*id) {
                continue;
            }
            let repeats = kept > 0 && slots[kept - 1].0 == *id;
            let old = match repeats {
                true => slots[kept - 1].1.clone(),
                false => column.map_or(Value::Null, |column| column.get(*id)),
            };
            self.statistics.properties_written += u64::from(!old.is_null() || !new.is_null());
            if !is_identical(&old, new) {
                self.statistics.properties_set += u64::from(!new.is_null());
                self.statistics.properties_removed += u64::from(!old.is_null());
                kept += usize::from(!repeats);
                if kept - 1 != position {
                    slots.swap(kept - 1, position);
                }
            }
        }
        changes.truncate(kept);
    }
}

/// Sorts the ids and returns their values to match. Those of a repeated id keep their order.
fn sort_by_id(ids: &mut [u32], mut values: PropertyValues) -> PropertyValues {
    let mut order: Vec<u64> =
        ids.iter().zip(0..).map(|(&id, at)| u64::from(id) << 32 | at).collect();
    order.sort_unstable();
    let mut sorted = PropertyValues::default();
    for (id, entry) in ids.iter_mut().zip(order) {
        *id = (entry >> 32) as u32;
        sorted.push(values.take(entry as u32 as usize));
    }
    sorted
}
