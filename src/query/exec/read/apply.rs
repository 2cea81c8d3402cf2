//! Runs steps for each row of a batch: OPTIONAL MATCH, subqueries, and patterns in expressions.

use std::sync::Arc;

use parking_lot::Mutex;

use super::union_of_rows;
use crate::query::exec::batch::{BATCH_ROWS, BatchBuilder};
use crate::query::exec::column::NO_ID;
use crate::query::exec::eval::Row;
use crate::query::exec::identity::{Identity, Results};
use crate::query::exec::pipeline::Pipeline;
use crate::query::exec::{Batch, Batches, Emit, Flow, Halt, Reader, end_flow};
use crate::query::ir::{Slot, SlotSet};
use crate::query::plan::{Apply, Operator, Step};
use crate::query::with_stack;

/// A subquery that gives more rows than this is run again, not kept.
const MAX_REMEMBERED_ROWS: usize = 1 << 20;
/// What a batch takes besides its rows, counted in values.
const VALUES_PER_BATCH: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    All,
    /// For each input row, stop after the first batch of output.
    FirstOfEach,
}

/// Gives `found` the steps' output, with the ascending input row that each row came from.
///
/// Steps without a barrier take the whole batch at once. The others take a row at a time.
pub fn correlate(
    reader: &Reader,
    steps: &[Step],
    mut input: Batch,
    pace: Pace,
    found: &mut dyn FnMut(&[u32], Batch) -> Flow,
) -> Flow {
    let is_batched = input.len > 1 && pace == Pace::All;
    with_stack(|| {
        if is_batched
            && let [step @ Step { operator: Operator::Union(branches), .. }] = steps
            && !branches.iter().any(|steps| has_barrier(steps))
        {
            return union_of_rows::run(reader, step, branches, &input, found);
        }
        if is_batched && !has_barrier(steps) {
            input.origins = Some((0..input.len as u32).collect());
            return Pipeline::new(reader, steps).run([input], &mut |mut batch| {
                found(&batch.origins.take().unwrap_or_default(), batch)
            });
        }
        (0..input.len).try_for_each(|origin| {
            let row = input.row(origin);
            let flow = reader.stream(steps, row.clone(), &row, &mut |batch| {
                found(&vec![origin as u32; batch.len], batch)?;
                if pace == Pace::All { Ok(()) } else { Err(Halt::Enough) }
            });
            if pace == Pace::All { flow } else { Ok(end_flow(flow)?) }
        })
    })
}

fn has_barrier(steps: &[Step]) -> bool {
    steps.iter().any(|step| step.properties.is_barrier)
}

pub fn run(reader: &Reader, step: &Step, apply: &Apply, input: Batch, emit: Emit) -> Flow {
    let Some(outputs) = &apply.outputs else { return emit(input) };
    let mut imported = Batch::of_len(input.len);
    apply.imports.iter().for_each(|&slot| imported.set(slot, input.column(slot).clone()));
    let mut joiner = Joiner { input: &input, outputs, live: &step.live, next_row: 0 };
    let mut found = |origins: &[u32], found| emit(joiner.join(origins, found, apply.optional));
    if apply.remembers {
        replay(reader, step, apply, &imported, &mut found)?;
    } else {
        correlate(reader, &apply.steps, imported, Pace::All, &mut found)?;
    }
    if !apply.optional {
        return Ok(());
    }
    let unmatched: Vec<u32> = (joiner.next_row..input.len as u32).collect();
    unmatched.chunks(BATCH_ROWS).try_for_each(|rows| emit(input.gather(rows, &step.live)))
}

/// As [`correlate`], but the steps run once for all the rows that have the same imports.
fn replay(
    reader: &Reader,
    step: &Step,
    apply: &Apply,
    input: &Batch,
    found: &mut dyn FnMut(&[u32], Batch) -> Flow,
) -> Flow {
    let results = reader.shared.of::<Mutex<Results<Arc<Batches>>>>(step.id);
    // Most such subqueries give a row or two, which are worth sending on together.
    let (mut pending, mut origins) = (BatchBuilder::default(), Vec::new());
    for origin in 0..input.len {
        let mut add = |batch: Batch| {
            reader.spend(batch.len)?;
            if batch.weights.is_some() || pending.len + batch.len > BATCH_ROWS {
                send(&mut pending, &mut origins, found)?;
            }
            origins.resize(origins.len() + batch.len, origin as u32);
            if batch.weights.is_some() {
                return found(&std::mem::take(&mut origins), batch);
            }
            pending.extend(batch);
            Ok(())
        };
        let imports = Identity::of(&apply.imports, Row::new(input, origin));
        if let Some(known) =
            imports.as_ref().and_then(|imports| results.lock().get(imports).cloned())
        {
            // Without imports, one row of results serves all the rest of the batch.
            if let ([], [only @ Batch { len: 1, .. }]) = (&apply.imports[..], &known[..]) {
                send(&mut pending, &mut origins, found)?;
                let rest: Vec<u32> = (origin as u32..input.len as u32).collect();
                return found(&rest, only.repeated(rest.len(), &only.slots().collect()));
            }
            known.iter().cloned().try_for_each(add)?;
            continue;
        }
        let (mut kept, mut rows) = (Batches::new(), 0);
        let row = input.row(origin);
        with_stack(|| {
            reader.stream(&apply.steps, row.clone(), &row, &mut |batch| {
                rows += batch.len;
                kept.extend((rows <= MAX_REMEMBERED_ROWS).then(|| batch.clone()));
                add(batch)
            })
        })?;
        if let Some(imports) = imports
            && rows <= MAX_REMEMBERED_ROWS
        {
            results.lock().insert(imports, Arc::new(kept), rows + VALUES_PER_BATCH);
        }
    }
    send(&mut pending, &mut origins, found)
}

fn send(
    pending: &mut BatchBuilder,
    origins: &mut Vec<u32>,
    found: &mut dyn FnMut(&[u32], Batch) -> Flow,
) -> Flow {
    if pending.len == 0 {
        return Ok(());
    }
    found(&std::mem::take(origins), std::mem::take(pending).finish())
}

struct Joiner<'a> {
    input: &'a Batch,
    outputs: &'a [Slot],
    live: &'a SlotSet,
    /// The first input row that has had no output yet.
    next_row: u32,
}

impl Joiner<'_> {
    /// Extends what was found with its input rows, and if `optional` puts in those passed over.
    fn join(&mut self, origins: &[u32], mut found: Batch, optional: bool) -> Batch {
        let (mut outer, mut inner) = (Vec::new(), Vec::new());
        for (row, &origin) in origins.iter().enumerate() {
            if optional {
                outer.extend(self.next_row..origin);
                inner.resize(outer.len(), NO_ID);
            }
            self.next_row = origin + 1;
            outer.push(origin);
            inner.push(row as u32);
        }
        let mut joined = self.input.gather(&outer, self.live);
        for &slot in self.outputs.iter().filter(|&&slot| self.live.contains(slot)) {
            let column = found.take(slot);
            joined.set(
                slot,
                if inner.len() == found.len { column } else { column.gather_or_null(&inner) },
            );
        }
        if let Some(weights) = &found.weights {
            joined.scale(
                inner.iter().map(|&row| weights.get(row as usize).copied().unwrap_or(1)).collect(),
            );
        }
        joined
    }
}
