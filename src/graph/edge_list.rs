//! The relationships of some types as flat arrays, for what needs their ids or their properties.

use super::{Direction, EntityKind, Gathered, Graph, KeyId, TypeId};
use crate::budget::{Budget, Interrupted};
use crate::value::Value;

/// Ids are handled in batches of this many, between reports to the budget.
const BATCH: usize = 4096;

/// Type after type, and within one by source and then by target.
#[derive(Default)]
pub(crate) struct EdgeList {
    pub(crate) ends: Vec<(u32, u32)>,
    pub(crate) ids: Vec<u32>,
}

impl EdgeList {
    /// Keeps the relationships for whose ends `renumber` has an answer, under those numbers.
    pub(crate) fn new(
        graph: &Graph,
        types: &[TypeId],
        renumber: impl Fn(u32) -> Option<u32>,
        budget: &Budget,
    ) -> Result<Self, Interrupted> {
        let tensors = || types.iter().map(|&type_id| graph.tensor(type_id, Direction::Outgoing));
        let count: usize = tensors().map(|tensor| tensor.len()).sum();
        // Callers go on to make one more array of about this size.
        budget.reserve(2 * count * size_of::<[u32; 4]>())?;
        let mut list = Self { ends: Vec::with_capacity(count), ids: Vec::with_capacity(count) };
        for tensor in tensors() {
            for start in (0..tensor.row_bound()).step_by(BATCH) {
                let mut work = 1;
                tensor.for_each_row(start..start.saturating_add(BATCH as u32), |source, row| {
                    work += row.len();
                    let Some(source) = renumber(source) else { return };
                    row.entries().for_each(|(target, id)| {
                        if let Some(target) = renumber(target) {
                            list.ends.push((source, target));
                            list.ids.push(id);
                        }
                    });
                });
                budget.spend(work)?;
            }
        }
        Ok(list)
    }

    /// Visits the ends of each relationship with its value for `key`, which may be null.
    pub(crate) fn for_each_value<E: From<Interrupted>>(
        &self,
        graph: &Graph,
        key: Option<KeyId>,
        budget: &Budget,
        mut visit: impl FnMut((u32, u32), &Value) -> Result<(), E>,
    ) -> Result<(), E> {
        let column = key.and_then(|key| graph.column(EntityKind::Edge, key));
        for (ends, ids) in self.ends.chunks(BATCH).zip(self.ids.chunks(BATCH)) {
            budget.spend(ids.len())?;
            let gathered = column.map(|column| column.gather(ids));
            let is_present = |nulls: &Option<Vec<bool>>, at: usize| {
                nulls.as_ref().is_none_or(|nulls| !nulls[at])
            };
            for (at, &ends) in ends.iter().enumerate() {
                let value = match &gathered {
                    Some(Gathered::Ints(ints, nulls)) if is_present(nulls, at) => {
                        Value::Int(ints[at])
                    }
                    Some(Gathered::Floats(floats, nulls)) if is_present(nulls, at) => {
                        Value::Float(floats[at])
                    }
                    Some(Gathered::Strings(strings)) => strings[at].into(),
                    Some(Gathered::Values(values)) => values[at].clone(),
                    _ => Value::Null,
                };
                visit(ends, &value)?;
            }
        }
        Ok(())
    }
}

/// Those of `types`, or of all types, that have relationships, ascending and each once.
pub(crate) fn distinct_types(graph: &Graph, types: Option<Vec<TypeId>>) -> Vec<TypeId> {
    let mut types =
        types.unwrap_or_else(|| (0..graph.schema().types().len() as u32).map(TypeId).collect());
    types.sort_unstable_by_key(|id| id.0);
    types.dedup();
    types.retain(|&id| !graph.tensor(id, Direction::Outgoing).is_empty());
    types
}
