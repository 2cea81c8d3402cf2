//! Elements and sizes of lists, and the labels and types of entities, on many rows.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::row::Evaluated;
use super::{ColumnView, Rows};
use crate::graph::LabelId;
use crate::query::exec::Reader;
use crate::query::exec::column::{Column, NO_ID, Numbers};
use crate::query::functions::{self, Callee, Intrinsic};
use crate::query::ir::Expr;
use crate::value::Value;

/// A set of labels is a word with a bit for each. The highest is left for null.
const MAX_LABELS: usize = 63;
const OF_NULL: u64 = 1 << MAX_LABELS;

impl Reader<'_> {
    pub(super) fn subscripts(&self, base: &Expr, index: &Expr, rows: Rows) -> Evaluated<Column> {
        let (bases, indexes) = (self.evaluate(base, rows)?, self.evaluate(index, rows)?);
        let context = self.context();
        if let Some((base, index)) = bases.as_constant().zip(indexes.as_constant()) {
            return Ok(Column::Const(functions::subscript(base, index, &context)?));
        }
        let mut values = Vec::with_capacity(rows.len());
        for row in 0..rows.len() {
            values.push(functions::subscript(&bases.value(row), &indexes.value(row), &context)?);
        }
        Ok(Column::from_values(values))
    }

    /// `size(list)`, `labels(n)` and `type(r)`. `None` for any other call.
    pub(super) fn look_up(
        &self,
        function: &Callee,
        argument: &ColumnView,
    ) -> Evaluated<Option<Column>> {
        let (Some(intrinsic), Some(column)) = (function.intrinsic, argument.as_column()) else {
            return Ok(None);
        };
        let kinds = match (intrinsic, column) {
            (Intrinsic::Size, Column::Values(values)) => {
                let sizes = values.iter().map(|value| Some(value.as_list()?.len() as i64));
                let sizes: Option<Vec<i64>> = sizes.collect();
                return Ok(sizes.map(|values| Column::Ints(Numbers { values, nulls: None })));
            }
            (Intrinsic::Type, Column::Edges(ids)) => {
                let mut types = Vec::new();
                self.graph.append_types(ids, &mut types);
                types.into_iter().map(u64::from).collect()
            }
            (Intrinsic::Labels, Column::Nodes(ids))
                if !self.after_deletes && self.graph.schema().labels().len() <= MAX_LABELS =>
            {
                self.label_sets(ids)?
            }
            _ => return Ok(None),
        };
        self.call_for_each_kind(function, column, &kinds).map(Some)
    }

    fn label_sets(&self, ids: &[u32]) -> Evaluated<Vec<u64>> {
        let mut sets: Vec<u64> =
            ids.iter().map(|&id| if id == NO_ID { OF_NULL } else { 0 }).collect();
        for label in 0..self.graph.schema().labels().len() as u32 {
            self.spend(ids.len() / 16)?;
            for (set, has) in
                sets.iter_mut().zip(self.graph.label(LabelId(label)).contains_each(ids))
            {
                *set |= u64::from(has) << label;
            }
        }
        Ok(sets)
    }

    /// Rows of one kind have one result, which they share.
    fn call_for_each_kind(
        &self,
        function: &Callee,
        column: &Column,
        kinds: &[u64],
    ) -> Evaluated<Column> {
        let context = self.context();
        let call = |row: usize| function.invoke(&[column.get(row).into_owned()], &context);
        if kinds.iter().all(|&kind| kind == kinds[0]) {
            return call(0).map(Column::Const);
        }
        let (mut results, mut values) = (HashMap::new(), Vec::<Value>::with_capacity(kinds.len()));
        for (row, &kind) in kinds.iter().enumerate() {
            values.push(match results.entry(kind) {
                Entry::Occupied(known) => Value::clone(known.get()),
                Entry::Vacant(new) => new.insert(call(row)?).clone(),
            });
        }
        Ok(Column::from_values(values))
    }
}
