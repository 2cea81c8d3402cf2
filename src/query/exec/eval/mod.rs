//! Expressions.
//!
//! `row` evaluates any expression on one row, and defines what it means. `columnar` evaluates the
//! common ones a column at a time, and leaves the rest to `row`. Both evaluate only what AND, OR,
//! CASE and `coalesce` select.

mod choice;
mod columnar;
mod comprehension;
mod csv;
mod distances;
mod element_ids;
mod kernels;
mod logic;
mod lookups;
mod membership;
mod memo;
mod quantifier;
mod recase;
mod reduce;
mod row;
mod subquery;
mod temporal;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use super::Batch;
use super::column::Column;
use crate::query::ir::Slot;
use crate::value::Value;

/// One row, and the variables of the comprehensions being evaluated on it.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    batch: &'a Batch,
    index: usize,
    innermost: Option<&'a Local<'a>>,
}

struct Local<'a> {
    slot: Slot,
    value: &'a Value,
    outer: Option<&'a Local<'a>>,
}

impl<'a> Row<'a> {
    pub fn new(batch: &'a Batch, index: usize) -> Self {
        Self { batch, index, innermost: None }
    }

    /// Runs `body` on this row with one more variable.
    #[inline]
    pub fn with<T>(self, slot: Slot, value: &Value, body: impl FnOnce(Row<'_>) -> T) -> T {
        let local = Local { slot, value, outer: self.innermost };
        body(Row { innermost: Some(&local), ..self })
    }

    #[inline]
    pub fn get(self, slot: Slot) -> Cow<'a, Value> {
        let mut locals = std::iter::successors(self.innermost, |local| local.outer);
        match locals.find(|local| local.slot == slot) {
            Some(local) => Cow::Borrowed(local.value),
            None => self.batch.value(slot, self.index),
        }
    }
}

/// The rows of a batch that are being evaluated. Results have an entry for each of these only.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    batch: &'a Batch,
    /// `None` for all.
    picked: Option<&'a [u32]>,
}

impl<'a> From<&'a Batch> for Rows<'a> {
    fn from(batch: &'a Batch) -> Self {
        Self { batch, picked: None }
    }
}

impl<'a> Rows<'a> {
    /// The rows must ascend.
    pub fn picked(batch: &'a Batch, rows: &'a [u32]) -> Self {
        Self { batch, picked: (rows.len() < batch.len).then_some(rows) }
    }

    fn len(self) -> usize {
        self.picked.map_or(self.batch.len, <[u32]>::len)
    }

    fn row(self, position: usize) -> Row<'a> {
        Row::new(self.batch, self.picked.map_or(position, |picked| picked[position] as usize))
    }

    /// Runs `body` on those at the given ascending positions.
    fn narrowed<T>(self, positions: &[u32], body: impl FnOnce(Rows<'_>) -> T) -> T {
        match self.picked {
            _ if positions.len() == self.len() => body(self),
            None => body(Rows { picked: Some(positions), ..self }),
            Some(picked) => {
                body(Rows { picked: Some(&super::column::gather(picked, positions)), ..self })
            }
        }
    }
}

/// An expression's values, which may still point into the batch or the graph.
pub(super) enum ColumnView<'a> {
    Column(Cow<'a, Column>),
    Strings(Vec<Option<&'a str>>),
}

impl From<Column> for ColumnView<'_> {
    fn from(column: Column) -> Self {
        Self::Column(Cow::Owned(column))
    }
}

impl ColumnView<'_> {
    #[inline]
    pub fn as_column(&self) -> Option<&Column> {
        if let Self::Column(column) = self { Some(column) } else { None }
    }

    pub fn as_constant(&self) -> Option<&Value> {
        if let Some(Column::Const(value)) = self.as_column() { Some(value) } else { None }
    }

    #[inline]
    pub fn value(&self, row: usize) -> Cow<'_, Value> {
        match self {
            Self::Column(column) => column.get(row),
            Self::Strings(texts) => Cow::Owned(texts[row].into()),
        }
    }

    #[inline]
    pub fn is_null(&self, row: usize) -> bool {
        match self {
            Self::Column(column) => column.get(row).is_null(),
            Self::Strings(texts) => texts[row].is_none(),
        }
    }

    /// `test` of whether each row is null.
    pub fn map_nulls<T: Clone>(&self, len: usize, test: impl Fn(bool) -> T) -> Vec<T> {
        match self {
            Self::Column(column) => column.map_nulls(len, test),
            Self::Strings(texts) => texts.iter().map(|text| test(text.is_none())).collect(),
        }
    }

    pub fn borrowed(&self) -> ColumnView<'_> {
        match self {
            Self::Column(column) => ColumnView::Column(Cow::Borrowed(column)),
            Self::Strings(texts) => ColumnView::Strings(texts.clone()),
        }
    }

    pub fn gather(&self, rows: &[u32]) -> Column {
        match self {
            Self::Column(column) => column.gather(rows),
            Self::Strings(texts) => {
                Column::Values(rows.iter().map(|&row| texts[row as usize].into()).collect())
            }
        }
    }

    pub fn into_column(self) -> Column {
        match self {
            Self::Column(column) => column.into_owned(),
            Self::Strings(texts) => Column::Values(texts.into_iter().map(Value::from).collect()),
        }
    }
}
