//! Hands a query's rows to the caller as they are made.

use std::borrow::Cow;

use super::barrier::Collector;
use super::{Batch, Flow, Reader, forecast};
use crate::query::QueryError;
use crate::query::ir::Slot;
use crate::value::Value;

/// Takes result rows. Several may each take a consecutive part, on threads of their own.
pub trait RowSink: Send {
    fn push(&mut self, rows: RowBatch) -> Result<(), QueryError>;

    /// Takes in the sink of the rows that come after its own.
    fn merge(&mut self, later: Self);
}

/// Consecutive rows of a result.
#[derive(Clone, Copy)]
pub struct RowBatch<'a> {
    pub(in crate::query) batch: &'a Batch,
    pub(in crate::query) outputs: &'a [Slot],
    /// The first so many of the batch.
    pub(in crate::query) len: usize,
}

impl<'a> RowBatch<'a> {
    #[inline(always)]
    pub fn rows(self) -> impl ExactSizeIterator<Item: ExactSizeIterator<Item = Cow<'a, Value>>> {
        (0..self.len)
            .map(move |row| self.outputs.iter().map(move |&slot| self.batch.value(slot, row)))
    }
}

pub(super) struct Feeder<S> {
    pub sink: S,
    rows: usize,
}

impl<S> Feeder<S> {
    pub fn new(sink: S) -> Self {
        Self { sink, rows: 0 }
    }
}

impl<S: RowSink> Collector for Feeder<S> {
    fn push(&mut self, reader: &Reader, batch: Batch) -> Flow {
        let outputs = reader.run.plan.outputs();
        self.rows += batch.len;
        // The rows will be copied once more, to be sent.
        reader.run.budget.reserve(self.rows * forecast::BYTES_PER_CELL * (1 + outputs.len()))?;
        Ok(self.sink.push(RowBatch { batch: &batch, outputs, len: batch.len })?)
    }

    fn merge(&mut self, _: &Reader, later: Self) -> Result<(), QueryError> {
        self.sink.merge(later.sink);
        Ok(())
    }

    fn is_costly(&self) -> bool {
        true
    }
}
