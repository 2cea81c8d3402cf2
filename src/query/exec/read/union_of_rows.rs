//! A UNION ALL for each of many rows. Each branch takes several rows at once, and what they find is
//! put back in the order of those rows.

use crate::query::exec::batch::{BATCH_ROWS, BatchBuilder};
use crate::query::exec::column::gather;
use crate::query::exec::pipeline::Pipeline;
use crate::query::exec::{Batch, Flow, Reader};
use crate::query::plan::Step;

/// All that the rows find is held, so they are few at first, and stay few while each finds much.
const MAX_ROWS: usize = 128;
const MAX_FOUND: usize = 8 * BATCH_ROWS;

/// Gives `found` the output, with the ascending input row that each row came from.
pub fn run(
    reader: &Reader,
    step: &Step,
    branches: &[Vec<Step>],
    input: &Batch,
    found: &mut dyn FnMut(&[u32], Batch) -> Flow,
) -> Flow {
    let (mut start, mut count) = (0, 1);
    while start < input.len {
        let rows: Vec<u32> = (start as u32..input.len.min(start + count) as u32).collect();
        start += rows.len();
        let mut piece = input.gather_all(&rows);
        piece.origins = Some(rows);
        let mut output = Output::default();
        for steps in branches {
            Pipeline::new(reader, steps).run([piece.clone()], &mut |batch| {
                output.add(batch);
                Ok(reader.run.budget.check()?)
            })?;
        }
        count = if output.origins.len() < MAX_FOUND { MAX_ROWS.min(2 * count) } else { 1 };
        output.send(reader, step, found)?;
    }
    Ok(())
}

#[derive(Default)]
struct Output {
    rows: BatchBuilder,
    origins: Vec<u32>,
    weights: Vec<u64>,
}

impl Output {
    fn add(&mut self, mut batch: Batch) {
        self.origins.extend(batch.origins.take().unwrap_or_default());
        self.weights.extend((0..batch.len).map(|row| batch.weight(row)));
        self.rows.extend(batch);
    }

    fn send(
        self,
        reader: &Reader,
        step: &Step,
        found: &mut dyn FnMut(&[u32], Batch) -> Flow,
    ) -> Flow {
        let mut all = self.rows.finish();
        if self.weights.iter().any(|&weight| weight != 1) {
            all.scale(self.weights);
        }
        reader.run.produced(step, std::slice::from_ref(&all));
        let mut order: Vec<u32> = (0..all.len as u32).collect();
        order.sort_by_key(|&row| self.origins[row as usize]);
        order.chunks(BATCH_ROWS).try_for_each(|rows| {
            reader.spend(rows.len())?;
            found(&gather(&self.origins, rows), all.gather(rows, &step.live))
        })
    }
}
