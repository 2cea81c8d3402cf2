//! Builds a column from values and from other columns.

use std::mem::discriminant;
use std::sync::Arc;

use super::{Column, NO_ID, repeat_last};
use crate::value::Value;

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
            (Column::Temporals(tag, codes), Value::Temporal(temporal)) => {
                match temporal.code_with(*tag) {
                    Some(code) => codes.push(Some(code)),
                    None => return self.widen_and_push(temporal.into()),
                }
            }
            (Column::Temporals(_, codes), Value::Null) => codes.push(None),
            (Column::Bools(truths), Value::Bool(truth)) => truths.push(Some(truth)),
            (Column::Bools(truths), Value::Null) => truths.push(None),
            (Column::Values(values), value) => values.push(value),
            (Column::Const(Value::Null), Value::Null) => {}
            (Column::Const(only), value) if self.len == 0 => *only = value,
            (Column::Const(only), value) if only.is_same(&value) => {}
            (_, value) => return self.widen_and_push(value),
        }
        self.len += 1;
    }

    pub fn extend(&mut self, more: Column, len: usize) {
        match (&mut self.column, more) {
            _ if len == 0 => {}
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
            (Column::Temporals(tag, codes), Column::Temporals(other, more)) if *tag == other => {
                codes.extend(more);
            }
            (_, Column::Const(value)) => return self.push_repeated(value, len),
            (_, more) => {
                // The first row may give the column the form of the others.
                self.push(more.get(0).into_owned());
                if discriminant(&self.column) == discriminant(&more) && is_flat(&more) && len > 2 {
                    let others: Vec<u32> = (1..len as u32).collect();
                    return self.extend(more.gather(&others), len - 1);
                }
                return (1..len).for_each(|row| self.push(more.get(row).into_owned()));
            }
        }
        self.len += len;
    }

    /// `count` is at least 1.
    fn push_repeated(&mut self, value: Value, count: usize) {
        let len = self.len + count;
        self.push(value);
        match &mut self.column {
            Column::Const(_) => {}
            Column::Nodes(ids) | Column::Edges(ids) | Column::Records(_, ids) => {
                repeat_last(ids, len);
            }
            Column::Ints(numbers) | Column::Temporals(_, numbers) => numbers.repeat_last(len),
            Column::Floats(numbers) => numbers.repeat_last(len),
            Column::Bools(truths) => repeat_last(truths, len),
            Column::Values(values) => repeat_last(values, len),
        }
        self.len = len;
    }

    #[cold]
    fn widen_and_push(&mut self, value: Value) {
        let len = self.len;
        match std::mem::take(&mut self.column) {
            Column::Const(repeated) => {
                self.column =
                    Column::empty_for(if repeated.is_null() { &value } else { &repeated });
                self.len = 0;
                self.push_repeated(repeated, len);
            }
            typed => self.column = Column::Values(typed.into_values(len)),
        }
        self.push(value);
    }
}

/// Whether any two columns of this form can be joined as they are.
fn is_flat(column: &Column) -> bool {
    matches!(
        column,
        Column::Nodes(_)
            | Column::Edges(_)
            | Column::Ints(_)
            | Column::Floats(_)
            | Column::Bools(_)
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::temporal::Tag;
    use crate::value::{EdgeId, List, NodeId, TemporalKind};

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
            List::of([1_i64]).unwrap().into(),
            Tag::of_kind(TemporalKind::Date).decode(7).into(),
            Tag::of_kind(TemporalKind::DateTime).decode(7).into(),
        ];
        for seed in 0..3000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let kinds = [0, random.usize(..samples.len()), random.usize(..samples.len())];
            let (mut builder, mut expected) = (ColumnBuilder::default(), Vec::new());
            for _ in 0..4 {
                let piece: Vec<Value> = (0..random.usize(1..6))
                    .map(|_| samples[kinds[random.usize(..3)]].clone())
                    .collect();
                builder.extend(Column::from_values(piece.clone()), piece.len());
                let repeats = random.usize(..3);
                builder.extend(Column::Const(piece[0].clone()), repeats);
                expected.extend(piece.iter().chain(vec![&piece[0]; repeats]).cloned());
            }
            let built = builder.column.into_values(builder.len);
            assert_eq!(format!("{built:?}"), format!("{expected:?}"), "seed {seed}");
        }
    }
}
