//! The values of one slot over the rows of a batch.
//!
//! A column does not know its length, since a `Const` stands for any number of rows. A single row
//! is always held that way, so a one-row query allocates no vectors.

use std::borrow::Cow;
use std::sync::Arc;

use crate::format::csv::Table;
use crate::value::{EdgeId, NodeId, Value};

/// Null, among node or relationship ids, and "no row" among row numbers.
pub use crate::graph::NO_ID;

#[derive(Clone, Debug)]
pub enum Column {
    Const(Value),
    Nodes(Vec<u32>),
    Edges(Vec<u32>),
    Ints(Numbers<i64>),
    Floats(Numbers<f64>),
    Bools(Vec<Option<bool>>),
    Values(Vec<Value>),
    /// These rows of a part of a CSV file.
    Records(Arc<Table>, Vec<u32>),
}

#[derive(Clone, Debug, Default)]
pub struct Numbers<T> {
    /// Anything at all where the row is null.
    pub values: Vec<T>,
    /// `None` if no row is null.
    pub nulls: Option<Vec<bool>>,
}

impl Default for Column {
    fn default() -> Self {
        Self::NULL
    }
}

impl Column {
    pub const NULL: Self = Self::Const(Value::Null);

    /// Picks the narrowest form that holds the values.
    pub fn from_values(mut values: Vec<Value>) -> Self {
        let is_typed = |value: &Value| {
            matches!(value, Value::Node(_) | Value::Edge(_) | Value::Int(_) | Value::Float(_))
        };
        if values.len() == 1 {
            return Self::Const(values.swap_remove(0));
        }
        if values.iter().find(|value| !value.is_null()).is_some_and(|value| !is_typed(value)) {
            return Self::Values(values);
        }
        if !values.is_empty() && values.iter().all(|value| matches!(value, Value::Int(_))) {
            let values = values.iter().map(|value| value.as_int().unwrap_or_default()).collect();
            return Self::Ints(Numbers { values, nulls: None });
        }
        let mut builder = ColumnBuilder::default();
        values.into_iter().for_each(|value| builder.push(value));
        builder.column
    }

    #[inline]
    pub fn get(&self, row: usize) -> Cow<'_, Value> {
        let id = |ids: &[u32]| Some(ids[row]).filter(|&id| id != NO_ID);
        Cow::Owned(match self {
            Self::Const(value) => return Cow::Borrowed(value),
            Self::Values(values) => return Cow::Borrowed(&values[row]),
            Self::Records(table, rows) => return Cow::Borrowed(table.row(rows[row] as usize)),
            Self::Nodes(ids) => id(ids).map(NodeId).into(),
            Self::Edges(ids) => id(ids).map(EdgeId).into(),
            Self::Ints(numbers) => numbers.get(row).into(),
            Self::Floats(numbers) => numbers.get(row).into(),
            Self::Bools(truths) => truths[row].into(),
        })
    }

    pub fn gather(&self, rows: &[u32]) -> Self {
        match (self, rows) {
            (Self::Const(value), _) => Self::Const(value.clone()),
            (_, [only]) => Self::Const(self.get(*only as usize).into_owned()),
            (Self::Nodes(ids), _) => Self::Nodes(gather(ids, rows)),
            (Self::Edges(ids), _) => Self::Edges(gather(ids, rows)),
            (Self::Ints(numbers), _) => Self::Ints(numbers.gather(rows)),
            (Self::Floats(numbers), _) => Self::Floats(numbers.gather(rows)),
            (Self::Bools(truths), _) => Self::Bools(gather(truths, rows)),
            (Self::Values(values), _) => Self::Values(gather(values, rows)),
            (Self::Records(table, all), _) => Self::Records(table.clone(), gather(all, rows)),
        }
    }

    /// Like `gather`, with a null for each [`NO_ID`].
    pub fn gather_or_null(&self, rows: &[u32]) -> Self {
        let ids = |ids: &[u32]| {
            rows.iter().map(|&row| ids.get(row as usize).copied().unwrap_or(NO_ID)).collect()
        };
        match self {
            _ if !rows.contains(&NO_ID) => self.gather(rows),
            Self::Nodes(nodes) => Self::Nodes(ids(nodes)),
            Self::Edges(edges) => Self::Edges(ids(edges)),
            _ => {
                let present =
                    rows.iter().map(|&row| (row != NO_ID).then(|| self.get(row as usize)));
                Self::from_values(
                    present.map(|cell| cell.unwrap_or_default().into_owned()).collect(),
                )
            }
        }
    }

    pub fn into_values(self, len: usize) -> Vec<Value> {
        match self {
            Self::Values(values) => values,
            Self::Const(value) => vec![value; len],
            typed => (0..len).map(|row| typed.get(row).into_owned()).collect(),
        }
    }
}

pub fn gather<T: Clone>(items: &[T], rows: &[u32]) -> Vec<T> {
    rows.iter().map(|&row| items[row as usize].clone()).collect()
}

impl<T: Copy + Default> Numbers<T> {
    #[inline]
    pub fn get(&self, row: usize) -> Option<T> {
        (!self.nulls.as_ref().is_some_and(|nulls| nulls[row])).then(|| self.values[row])
    }

    fn gather(&self, rows: &[u32]) -> Self {
        let nulls = self.nulls.as_ref().map(|nulls| gather(nulls, rows));
        Self { values: gather(&self.values, rows), nulls }
    }

    #[inline]
    fn push(&mut self, number: Option<T>) {
        if number.is_none() || self.nulls.is_some() {
            let len = self.values.len();
            self.nulls.get_or_insert_with(|| vec![false; len]).push(number.is_none());
        }
        self.values.push(number.unwrap_or_default());
    }

    fn extend(&mut self, more: Self) {
        if more.nulls.is_some() || self.nulls.is_some() {
            let len = self.values.len();
            let nulls = self.nulls.get_or_insert_with(|| vec![false; len]);
            nulls.extend(more.nulls.unwrap_or_else(|| vec![false; more.values.len()]));
        }
        self.values.extend(more.values);
    }
}

/// A column that grows, and widens only when a value does not fit its type.
#[derive(Clone, Debug, Default)]
pub struct ColumnBuilder {
    pub column: Column,
    pub len: usize,
}

impl ColumnBuilder {
    #[inline]
    pub fn push(&mut self, value: Value) {
        match (&mut self.column, value) {
            (Column::Nodes(ids), Value::Node(id)) => ids.push(id.0),
            (Column::Edges(ids), Value::Edge(id)) => ids.push(id.0),
            (Column::Nodes(ids) | Column::Edges(ids), Value::Null) => ids.push(NO_ID),
            (Column::Ints(numbers), Value::Int(number)) => numbers.push(Some(number)),
            (Column::Ints(numbers), Value::Null) => numbers.push(None),
            (Column::Floats(numbers), Value::Float(number)) => numbers.push(Some(number)),
            (Column::Floats(numbers), Value::Null) => numbers.push(None),
            (Column::Values(values), value) => values.push(value),
            (Column::Const(Value::Null), Value::Null) => {}
            (Column::Const(only), value) if self.len == 0 => *only = value,
            (_, value) => return self.widen_and_push(value),
        }
        self.len += 1;
    }

    pub fn extend(&mut self, more: Column, len: usize) {
        match (&mut self.column, more) {
            (column, more) if self.len == 0 => *column = more,
            (Column::Nodes(ids), Column::Nodes(more))
            | (Column::Edges(ids), Column::Edges(more)) => {
                ids.extend(more);
            }
            (Column::Ints(numbers), Column::Ints(more)) => numbers.extend(more),
            (Column::Floats(numbers), Column::Floats(more)) => numbers.extend(more),
            (Column::Bools(truths), Column::Bools(more)) => truths.extend(more),
            (Column::Values(values), Column::Values(more)) => values.extend(more),
            // A table of which few rows are left is not worth keeping.
            (Column::Records(table, rows), Column::Records(more, more_rows))
                if 2 * len >= more.lines().len() && table.can_append(&more) =>
            {
                let first = table.lines().len() as u32;
                rows.extend(more_rows.iter().map(|row| first + row));
                Arc::make_mut(table).append(&more);
            }
            (Column::Const(Value::Null), Column::Const(Value::Null)) => {}
            (_, more) => return (0..len).for_each(|row| self.push(more.get(row).into_owned())),
        }
        self.len += len;
    }

    #[cold]
    fn widen_and_push(&mut self, value: Value) {
        let len = std::mem::take(&mut self.len);
        match std::mem::take(&mut self.column) {
            Column::Const(repeated) => {
                self.column = match if repeated.is_null() { &value } else { &repeated } {
                    Value::Node(_) => Column::Nodes(Vec::new()),
                    Value::Edge(_) => Column::Edges(Vec::new()),
                    Value::Int(_) => Column::Ints(Numbers::default()),
                    Value::Float(_) => Column::Floats(Numbers::default()),
                    _ => Column::Values(Vec::new()),
                };
                (0..len).for_each(|_| self.push(repeated.clone()));
            }
            typed => (self.column, self.len) = (Column::Values(typed.into_values(len)), len),
        }
        self.push(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn builder_keeps_every_value_whatever_the_mix() {
        let samples = [
            Value::Null,
            Value::Int(1),
            Value::Float(1.0),
            Value::Node(NodeId(1)),
            Value::Edge(EdgeId(1)),
            Value::Bool(true),
            Value::from("a"),
        ];
        for seed in 0..500 {
            let mut random = fastrand::Rng::with_seed(seed);
            let kinds = [0, random.usize(..samples.len()), random.usize(..samples.len())];
            let (mut builder, mut expected) = (ColumnBuilder::default(), Vec::new());
            for _ in 0..4 {
                let piece: Vec<Value> = (0..random.usize(1..4))
                    .map(|_| samples[kinds[random.usize(..3)]].clone())
                    .collect();
                builder.extend(Column::from_values(piece.clone()), piece.len());
                expected.extend(piece);
            }
            let built = builder.column.into_values(builder.len);
            assert_eq!(format!("{built:?}"), format!("{expected:?}"), "seed {seed}");
        }
    }
}
