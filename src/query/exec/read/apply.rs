//! Runs steps for each row of a batch: OPTIONAL MATCH, subqueries, and patterns in expressions.

use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::column::NO_ID;
use crate::query::exec::pipeline::Pipeline;
use crate::query::exec::{Batch, Emit, Flow, Halt, Reader, end_flow};
use crate::query::ir::{Slot, SlotSet};
use crate::query::plan::{Apply, Step};
use crate::query::with_stack;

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
    let has_barrier = steps.iter().any(|step| step.properties.is_barrier);
    with_stack(|| {
        if input.len > 1 && pace == Pace::All && !has_barrier {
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

pub fn run(reader: &Reader, step: &Step, apply: &Apply, input: Batch, emit: Emit) -> Flow {
    let Some(outputs) = &apply.outputs else { return emit(input) };
    let mut imported = Batch::of_len(input.len);
    apply.imports.iter().for_each(|&slot| imported.set(slot, input.column(slot).clone()));
    let mut joiner = Joiner { input: &input, outputs, live: &step.live, next_row: 0 };
    correlate(reader, &apply.steps, imported, Pace::All, &mut |origins, found| {
        emit(joiner.join(origins, found, apply.optional))
    })?;
    let unmatched: Vec<u32> =
        (joiner.next_row..input.len as u32).filter(|_| apply.optional).collect();
    unmatched.chunks(BATCH_ROWS).try_for_each(|rows| emit(input.gather(rows, &step.live)))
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
