//! Finds the stretches of a batch whose rows later steps cannot tell apart.

use std::ops::Range;

use crate::query::exec::column::Column;
use crate::query::exec::{Batch, Emit, Flow};
use crate::query::ir::SlotSet;
use crate::query::plan::Semantics;
use crate::value::Value;

/// Cuts the batch wherever a live slot or the origin changes. It may cut more often.
pub fn runs(batch: &Batch, live: &SlotSet) -> Vec<Range<usize>> {
    cut(batch, live, batch.origins.as_deref())
}

/// Cuts the batch wherever one of the slots changes. It may cut more often.
pub fn of_values(batch: &Batch, slots: &SlotSet) -> Vec<Range<usize>> {
    cut(batch, slots, None)
}

/// Gives one row for each run, which under `Counts` has the weight of them all.
pub fn collapse(input: Batch, semantics: Semantics, live: &SlotSet, emit: Emit) -> Flow {
    let runs = runs(&input, live);
    if runs.len() == input.len {
        return emit(input);
    }
    let firsts: Vec<u32> = runs.iter().map(|run| run.start as u32).collect();
    let mut output = input.gather(&firsts, live);
    if semantics == Semantics::Counts {
        let total = |run: Range<usize>| match &input.weights {
            Some(weights) => weights[run].iter().copied().fold(0, u64::saturating_add),
            None => run.len() as u64,
        };
        output.weights = Some(runs.into_iter().map(total).collect());
    }
    emit(output)
}

fn cut(batch: &Batch, live: &SlotSet, origins: Option<&[u32]>) -> Vec<Range<usize>> {
    if origins.is_none() && live.iter().all(|slot| matches!(batch.column(slot), Column::Const(_))) {
        return std::iter::once(0..batch.len).collect();
    }
    let mut changes = vec![false; batch.len];
    let mut mark = |ids: &[u32]| {
        ids.windows(2)
            .zip(&mut changes[1..])
            .for_each(|(pair, change)| *change |= pair[0] != pair[1]);
    };
    origins.into_iter().for_each(&mut mark);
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
        (Value::Temporal(_) | Value::Duration(_), _) => {
            a == b && format!("{a:?}") == format!("{b:?}")
        }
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
