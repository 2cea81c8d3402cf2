//! The operators that see all their input, or count it, before anything goes on.

mod accumulator;
mod aggregate;
mod distinct;
mod distinct_values;
mod group_limit;
mod grouping;
mod order;
mod sort;
pub(super) mod sorted_prefix;
mod sum;
#[cfg(test)]
mod tests;
mod window;

pub(super) use window::Window;

use super::forecast::Keeper;
use super::parallel::drain;
use super::{Batch, Batches, Flow, Halt, Reader, forecast};
use crate::query::QueryError;
use crate::query::plan::{Operator, Step};

/// The end of a pipeline. Several may each take a part of the input, and then be merged.
pub(super) trait Collector: Send + Sized {
    fn push(&mut self, reader: &Reader, batch: Batch) -> Flow;

    /// Takes in the collector of the rows that come after its own.
    fn merge(&mut self, reader: &Reader, later: Self) -> Result<(), QueryError>;

    /// As `merge`, when nothing more will be pushed or merged.
    fn merge_last(&mut self, reader: &Reader, later: Self) -> Result<(), QueryError> {
        self.merge(reader, later)
    }

    /// Does on its own thread what would otherwise be left for the merge. More rows may come.
    fn end_share(&mut self, _: &Reader) -> Result<(), QueryError> {
        Ok(())
    }

    /// The result is the same to the bit wherever the input is cut, as a sum of floats is not.
    fn is_associative(&self, _: &Reader) -> bool {
        true
    }

    /// It may say that it has enough, so working ahead on other threads would be wasted.
    fn stops_early(&self) -> bool {
        false
    }

    fn merges_slowly(&self) -> bool {
        false
    }

    /// Its own work on each row is worth splitting.
    fn is_costly(&self) -> bool {
        false
    }
}

/// Runs the steps before a barrier, and then the barrier. It may leave out rows past the window.
pub(super) fn run(
    reader: &Reader,
    before: &[Step],
    step: &Step,
    window: Window,
    input: Batches,
    outer: &Batch,
) -> Result<Batches, QueryError> {
    let wanted = window.end();
    if wanted.is_none() {
        forecast::check(reader, before, &input, Keeper::Barrier(&step.operator))?;
    }
    match &step.operator {
        Operator::Aggregate { keys, aggregates } => {
            let new = || aggregate::Aggregation::new(step, keys, aggregates);
            let aggregation = drain(reader, before, input, &new)?;
            reader.run.timed(step, || aggregation.finish(reader, outer))
        }
        Operator::Distinct(slots) => {
            let new = || distinct::Distinct::new(step, slots, wanted);
            Ok(drain(reader, before, input, &new)?.finish())
        }
        Operator::Sort { keys, presorted, per_group } => {
            let new = || sort::Sorter::new(step, keys, wanted, *presorted);
            let sorter = drain(reader, before, input, &new)?;
            reader.run.timed(step, || sorter.finish(reader, per_group.as_deref()))
        }
        Operator::Slice { .. } if wanted == Some(0) => Ok(Batches::new()),
        Operator::Slice { .. } => {
            let new = || AllRows { wanted, ..AllRows::default() };
            Ok(drain(reader, before, input, &new)?.into_batches())
        }
        Operator::Union(branches) => {
            let mut rows = Batches::new();
            for steps in branches {
                rows.extend(reader.collect_first(steps, input.clone(), outer, wanted)?);
            }
            Ok(rows)
        }
        other => unreachable!("not a barrier: {other:?}"),
    }
}

pub(super) fn all_rows(
    reader: &Reader,
    steps: &[Step],
    input: Batches,
) -> Result<Batches, QueryError> {
    if steps.is_empty() {
        return Ok(input);
    }
    forecast::check(reader, steps, &input, Keeper::Rows { width: 0 })?;
    Ok(drain(reader, steps, input, &AllRows::default)?.into_batches())
}

/// At least the first `wanted` rows, if there are that many.
pub(super) fn first_rows(
    reader: &Reader,
    steps: &[Step],
    input: Batches,
    wanted: usize,
) -> Result<Batches, QueryError> {
    if steps.is_empty() {
        return Ok(input);
    }
    let new = || AllRows { wanted: Some(wanted), ..AllRows::default() };
    Ok(drain(reader, steps, input, &new)?.into_batches())
}

/// Keeps the rows as they come, until it has as many as are wanted.
#[derive(Default)]
pub(super) struct AllRows {
    batches: Batches,
    len: usize,
    wanted: Option<usize>,
}

impl AllRows {
    pub fn into_batches(self) -> Batches {
        self.batches
    }
}

impl Collector for AllRows {
    fn push(&mut self, reader: &Reader, batch: Batch) -> Flow {
        self.len += batch.len;
        // Rows of constants take no room here, but they will.
        reader.run.budget.expect(self.len * forecast::BYTES_PER_CELL)?;
        self.batches.push(batch);
        if self.wanted.is_some_and(|wanted| self.len >= wanted) {
            Err(Halt::Enough)
        } else {
            Ok(())
        }
    }

    fn merge(&mut self, _: &Reader, later: Self) -> Result<(), QueryError> {
        self.batches.extend(later.batches);
        Ok(())
    }

    fn stops_early(&self) -> bool {
        self.wanted.is_some()
    }
}
