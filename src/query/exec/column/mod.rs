//! The values of one slot over the rows of a batch.
//!
//! A column does not know its length, since a `Const` stands for any number of rows. A single row
//! is always held that way, so a one-row query allocates no vectors.

mod builder;

use std::borrow::Cow;
use std::sync::Arc;

pub use builder::ColumnBuilder;

use crate::format::csv::Table;
use crate::value::temporal::Tag;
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
    /// The codes of temporals of one kind, zone and offset. A null row holds a valid code too.
    Temporals(Tag, Numbers<i64>),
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
        if values.len() == 1 {
            return Self::Const(values.swap_remove(0));
        }
        let first = values.iter().find(|value| !value.is_null());
        if first.is_some_and(|value| matches!(Self::empty_for(value), Self::Values(_))) {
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

    /// An empty column of the narrowest form that holds the value.
    fn empty_for(value: &Value) -> Self {
        match value {
            Value::Node(_) => Self::Nodes(Vec::new()),
            Value::Edge(_) => Self::Edges(Vec::new()),
            Value::Int(_) => Self::Ints(Numbers::default()),
            Value::Float(_) => Self::Floats(Numbers::default()),
            Value::Bool(_) => Self::Bools(Vec::new()),
            Value::Temporal(temporal) => match temporal.tag() {
                Some(tag) => Self::Temporals(tag, Numbers::default()),
                None => Self::Values(Vec::new()),
            },
            _ => Self::Values(Vec::new()),
        }
    }

    /// `test` of whether each row is null.
    pub fn map_nulls<T: Clone>(&self, len: usize, test: impl Fn(bool) -> T) -> Vec<T> {
        match self {
            Self::Nodes(ids) | Self::Edges(ids) => {
                ids.iter().map(|&id| test(id == NO_ID)).collect()
            }
            Self::Ints(Numbers { nulls, .. })
            | Self::Floats(Numbers { nulls, .. })
            | Self::Temporals(_, Numbers { nulls, .. }) => match nulls {
                Some(nulls) => nulls.iter().map(|&is_null| test(is_null)).collect(),
                None => vec![test(false); len],
            },
            Self::Const(value) => vec![test(value.is_null()); len],
            Self::Bools(truths) => truths.iter().map(|truth| test(truth.is_none())).collect(),
            Self::Values(_) | Self::Records(..) => {
                (0..len).map(|row| test(self.get(row).is_null())).collect()
            }
        }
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
            Self::Temporals(tag, codes) => codes.get(row).map(|code| tag.decode(code)).into(),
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
            (Self::Temporals(tag, codes), _) => Self::Temporals(*tag, codes.gather(rows)),
            // Copies of a shared value would each cost two atomic operations.
            (Self::Values(values), [first, .., last])
                if values[*first as usize].is_same(&values[*last as usize])
                    && rows
                        .iter()
                        .all(|&row| values[row as usize].is_same(&values[*first as usize])) =>
            {
                Self::Const(values[*first as usize].clone())
            }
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
            Self::Ints(numbers) => Self::Ints(numbers.gather_or_null(rows)),
            Self::Floats(numbers) => Self::Floats(numbers.gather_or_null(rows)),
            Self::Temporals(tag, codes) => Self::Temporals(*tag, codes.gather_or_null(rows)),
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

fn repeat_last<T: Clone>(items: &mut Vec<T>, len: usize) {
    if let Some(last) = items.last().cloned() {
        items.resize(len, last);
    }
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

    fn gather_or_null(&self, rows: &[u32]) -> Self {
        let number = |row: u32| if row == NO_ID { None } else { self.get(row as usize) };
        Self {
            values: rows.iter().map(|&row| number(row).unwrap_or_default()).collect(),
            nulls: Some(rows.iter().map(|&row| number(row).is_none()).collect()),
        }
    }

    /// The same rows are null, and the others have these values.
    pub fn with_values<U>(&self, values: Vec<U>) -> Numbers<U> {
        Numbers { values, nulls: self.nulls.clone() }
    }

    /// Repeats the last row until there are `len`.
    fn repeat_last(&mut self, len: usize) {
        repeat_last(&mut self.values, len);
        if let Some(nulls) = &mut self.nulls {
            repeat_last(nulls, len);
        }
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
