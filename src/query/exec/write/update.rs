//! SET and REMOVE.
//!
//! By definition they go row by row and item by item, each seeing the ones before. Where no row can
//! see another's writes, each item is done for all rows at once instead.

use super::Writer;
use crate::graph::{Entity, EntityKind, GraphError, KeyId, PropertyValues};
use crate::query::exec::Batch;
use crate::query::exec::column::{Column, NO_ID, Numbers};
use crate::query::exec::eval::Row;
use crate::query::exec::read::elements;
use crate::query::ir::{Expr, Slot, Update};
use crate::query::{QueryError, functions};
use crate::value::{Text, Types, Value, ValueError};

impl Writer<'_> {
    pub(super) fn update(&mut self, updates: &[Update], rows: &Batch) -> Result<(), QueryError> {
        self.run.budget.spend(16 * rows.len * updates.len())?;
        if !self.has_deleted
            && let Some((kind, ids)) = independent_targets(updates, rows)
        {
            return updates.iter().try_for_each(|update| self.update_all(update, kind, ids, rows));
        }
        for row in 0..rows.len {
            self.run.budget.spend(updates.len())?;
            updates.iter().try_for_each(|update| self.update_one(update, Row::new(rows, row)))?;
        }
        Ok(())
    }

    pub(super) fn set_column(
        &mut self,
        kind: EntityKind,
        ids: &[u32],
        key: &str,
        values: Column,
    ) -> Result<(), QueryError> {
        let values = match (values, ids) {
            (Column::Const(value), [only]) => return self.set(kind, *only, key, value),
            (Column::Ints(Numbers { values, nulls: None }), _) => PropertyValues::Ints(values),
            (Column::Floats(Numbers { values, nulls: None }), _) => PropertyValues::Floats(values),
            (Column::Const(Value::Int(int)), _) => PropertyValues::Ints(vec![int; ids.len()]),
            (other, _) => {
                let values = other.into_values(ids.len());
                values.iter().try_for_each(|value| self.check_strict(value))?;
                if values.iter().all(Value::is_null) && self.key_id(key).is_none() {
                    return Ok(());
                }
                values.into()
            }
        };
        self.note_change(kind, ids, Some(key));
        let key = self.transaction.intern_key(key);
        Ok(self.transaction.set_properties(kind, key, ids, values, self.run.budget)?)
    }

    /// Copies the entries of a map or an entity, and with `replace` removes the other properties.
    pub(super) fn set_all(
        &mut self,
        kind: EntityKind,
        id: u32,
        source: &Value,
        replace: bool,
    ) -> Result<(), QueryError> {
        let map = functions::properties(source, &self.reader().context())?;
        let map =
            map.ok_or_else(|| ValueError::type_mismatch(Types::MAP | Types::ENTITY, source))?;
        self.run.budget.spend(16 * map.len())?;
        if replace {
            let graph = self.transaction.graph();
            let entity = Entity::new(kind, id);
            let keys = graph.properties(entity).map(|(key, _)| key);
            let stale: Vec<KeyId> =
                keys.filter(|&key| map.get(graph.schema().key_name(key)).is_none()).collect();
            for key in stale {
                self.transaction.set_property(kind, id, key, Value::Null, self.run.budget)?;
            }
        }
        map.iter().try_for_each(|(key, value)| self.set(kind, id, key, value.clone()))
    }

    fn update_all(
        &mut self,
        update: &Update,
        kind: EntityKind,
        ids: &[u32],
        rows: &Batch,
    ) -> Result<(), QueryError> {
        match update {
            Update::Property { key: Expr::Literal(Value::String(key)), value, .. } => {
                let values = self.reader().column(value, rows)?;
                self.set_column(kind, ids, key, values)
            }
            Update::AddLabels { labels, .. } | Update::RemoveLabels { labels, .. } => {
                let present = matches!(update, Update::AddLabels { .. });
                let computed = self.rows_by_name(&labels.computed, rows)?;
                self.set_labels(ids, &labels.written, present)?;
                self.set_labels_by_row(ids, &computed, present)
            }
            other => unreachable!("never independent: {other:?}"),
        }
    }

    fn update_one(&mut self, update: &Update, row: Row) -> Result<(), QueryError> {
        let target = self.reader().value(target_of(update), row)?;
        let on_node = matches!(update, Update::AddLabels { .. } | Update::RemoveLabels { .. });
        let (kind, id) = match target {
            Value::Null => return Ok(()),
            Value::Node(id) => (EntityKind::Node, id.0),
            Value::Edge(id) if !on_node => (EntityKind::Edge, id.0),
            other => {
                let expected = if on_node { Types::NODE } else { Types::ENTITY };
                return Err(ValueError::type_mismatch(expected, &other).into());
            }
        };
        match update {
            Update::Property { key, value, .. } => {
                let (key, value) =
                    (self.reader().value(key, row)?, self.reader().value(value, row)?);
                let name =
                    key.as_str().ok_or_else(|| ValueError::type_mismatch(Types::STRING, &key))?;
                self.set(kind, id, name, value)
            }
            Update::Properties { map, replace, .. } => {
                let map = self.reader().value(map, row)?;
                self.set_all(kind, id, &map, *replace)
            }
            Update::AddLabels { labels, .. } | Update::RemoveLabels { labels, .. } => {
                let present = matches!(update, Update::AddLabels { .. });
                let lists = self.reader().values(&labels.computed, row)?;
                self.set_labels(&[id], &labels.written, present)?;
                for name in lists.iter().flat_map(elements).filter_map(Value::as_str) {
                    self.set_labels(&[id], &[name.into()], present)?;
                }
                Ok(())
            }
        }
    }

    fn set(
        &mut self,
        kind: EntityKind,
        id: u32,
        key: &str,
        value: Value,
    ) -> Result<(), QueryError> {
        self.check_strict(&value)?;
        self.note_change(kind, &[id], Some(key));
        // Removing what nothing ever had must not add a name to the schema.
        let key =
            if value.is_null() { self.key_id(key) } else { Some(self.transaction.intern_key(key)) };
        key.map_or(Ok(()), |key| {
            Ok(self.transaction.set_property(kind, id, key, value, self.run.budget)?)
        })
    }

    pub(super) fn set_labels(
        &mut self,
        nodes: &[u32],
        labels: &[Text],
        present: bool,
    ) -> Result<(), QueryError> {
        for name in labels {
            if present {
                self.note_change(EntityKind::Node, nodes, None);
                let label = self.transaction.intern_label(name);
                self.transaction.add_label(label, nodes, self.run.budget)?;
            } else if let Some(label) = self.transaction.graph().schema().label_id(name) {
                self.transaction.remove_label(label, nodes, self.run.budget)?;
            }
        }
        Ok(())
    }

    fn key_id(&self, name: &str) -> Option<KeyId> {
        self.transaction.graph().schema().key_id(name)
    }

    /// The standard cannot store a list of maps.
    fn check_strict(&self, value: &Value) -> Result<(), GraphError> {
        let holds_map = |list: &crate::value::List| list.iter().any(|item| item.as_map().is_some());
        let refused = self.run.options.strict && value.as_list().is_some_and(holds_map);
        if refused { Err(GraphError::NotStorable) } else { Ok(()) }
    }
}

fn target_of(update: &Update) -> &Expr {
    match update {
        Update::Property { entity, .. } | Update::Properties { entity, .. } => entity,
        Update::AddLabels { node, .. } | Update::RemoveLabels { node, .. } => node,
    }
}

/// The entities to update, if each row has its own and reads nothing that another row writes.
fn independent_targets<'a>(updates: &[Update], rows: &'a Batch) -> Option<(EntityKind, &'a [u32])> {
    let Expr::Variable(slot) = *target_of(updates.first()?) else { return None };
    let (kind, ids) = match rows.column(slot) {
        Column::Nodes(ids) => (EntityKind::Node, ids),
        Column::Edges(ids) => (EntityKind::Edge, ids),
        _ => return None,
    };
    let is_independent = |update: &Update| {
        matches!(target_of(update), Expr::Variable(other) if *other == slot)
            && match update {
                Update::Property { key: Expr::Literal(Value::String(_)), value, .. } => {
                    !value.contains(&|expr| may_read_others(expr, slot, rows))
                }
                Update::AddLabels { labels, .. } | Update::RemoveLabels { labels, .. } => {
                    let reads_others = |expr: &Expr| may_read_others(expr, slot, rows);
                    kind == EntityKind::Node
                        && !labels.computed.iter().any(|names| names.contains(&reads_others))
                }
                _ => false,
            }
    };
    let are_distinct = || {
        let mut sorted = ids.clone();
        sorted.sort_unstable();
        sorted.last() != Some(&NO_ID) && sorted.is_sorted_by(|a, b| a < b)
    };
    (updates.iter().all(is_independent) && are_distinct()).then_some((kind, ids))
}

/// Whether this one operation may read an entity other than the row's own.
fn may_read_others(expr: &Expr, own: Slot, rows: &Batch) -> bool {
    let is_entity = |value: &Value| matches!(value, Value::Node(_) | Value::Edge(_));
    match expr {
        Expr::Property(base, _) | Expr::Subscript(base, _) => match **base {
            Expr::Variable(slot) if slot == own => false,
            // A comprehension's variable has no column, and could be anything.
            Expr::Variable(slot) => match rows.column(slot) {
                Column::Values(values) => values.iter().any(is_entity),
                Column::Temporals(..) => false,
                _ => true,
            },
            _ => true,
        },
        Expr::Call(function, _) => function.reads_graph,
        Expr::HasLabels(..) | Expr::MapProjection { .. } | Expr::Subplan { .. } => true,
        _ => false,
    }
}
