//! Finds the stretches of a batch whose rows later steps cannot tell apart.

use std::ops::Range;

use crate::query::exec::Batch;
use crate::query::exec::column::Column;
use crate::query::ir::SlotSet;
use crate::value::Value;

/// Cuts the batch wherever a live slot or the origin changes. It may cut more often.
pub fn runs(batch: &Batch, live: &SlotSet) -> Vec<Range<usize>> {
    let mut changes = vec![false; batch.len];
    let mut mark = |ids: &[u32]| {
        ids.windows(2)
            .zip(&mut changes[1..])
            .for_each(|(pair, change)| *change |= pair[0] != pair[1]);
    };
    batch.origins.iter().for_each(|origins| mark(origins));
    let mut others = Vec::new();
    for column in live.iter().map(|slot| batch.column(slot)) {
        match column {
            Column::Const(_) => {}
            Column::Nodes(ids) | Column::Edges(ids) => mark(ids),
            other => others.push(other),
        }
    }
    let differs =
        |row: usize| others.iter().any(|column| !is_same(&column.get(row - 1), &column.get(row)));
    let ends = (1..batch.len).filter(|&row| changes[row] || differs(row)).chain([batch.len]);
    let mut start = 0;
    ends.map(|end| std::mem::replace(&mut start, end)..end).collect()
}

/// Whether the first row of `next` would be in one run with the only row of `last`.
pub fn continues(last: &Batch, next: &Batch, live: &SlotSet) -> bool {
    let origin = |batch: &Batch| batch.origins.as_ref().map(|origins| origins[0]);
    origin(last) == origin(next)
        && live.iter().all(|slot| is_same(&last.value(slot, 0), &next.value(slot, 0)))
}

/// Stricter than equivalence, which would let 1 stand in for 1.0. In doubt it says no.
fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
        (Value::List(a), Value::List(b)) => std::ptr::eq(&**a, &**b),
        (Value::Map(a), Value::Map(b)) => std::ptr::eq(a.entries(), b.entries()),
        (
            Value::Null
            | Value::Bool(_)
            | Value::Int(_)
            | Value::String(_)
            | Value::Node(_)
            | Value::Edge(_),
            _,
        ) => a.types() == b.types() && a == b,
        _ => false,
    }
}
