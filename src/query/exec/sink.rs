//! Hands a query's rows to the caller as they are made.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::barrier::Collector;
use super::column::Column;
use super::eval::ColumnView;
use super::{Batch, Flow, Reader, forecast};
use crate::query::QueryError;
use crate::query::ir::{Expr, Slot, SlotSet};
use crate::query::plan::{Operator, Step};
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
    columns: &'a [ColumnView<'a>],
    len: usize,
}

impl<'a> RowBatch<'a> {
    /// Lends the first `len` rows of a batch.
    #[inline]
    pub(in crate::query) fn lend<T>(
        batch: &Batch,
        outputs: &[Slot],
        len: usize,
        borrower: impl FnOnce(RowBatch) -> T,
    ) -> T {
        let column = |&slot| ColumnView::Column(Cow::Borrowed(batch.column(slot)));
        let columns: SmallVec<[ColumnView; 4]> = outputs.iter().map(column).collect();
        borrower(RowBatch { columns: &columns, len })
    }

    pub fn row_count(self) -> usize {
        self.len
    }

    #[inline]
    pub fn columns(self) -> impl ExactSizeIterator<Item = ResultColumn<'a>> {
        self.columns.iter().map(ResultColumn)
    }
}

/// One column of a [`RowBatch`].
#[derive(Clone, Copy)]
pub struct ResultColumn<'a>(&'a ColumnView<'a>);

impl<'a> ResultColumn<'a> {
    #[inline]
    pub fn value(self, row: usize) -> Cow<'a, Value> {
        self.0.value(row)
    }

    /// The value, if it is held as a bare integer. That is much quicker to read.
    #[inline]
    pub fn bare_int(self, row: usize) -> Option<i64> {
        if let Some(Column::Ints(ints)) = self.0.as_column() { ints.get(row) } else { None }
    }

    /// The value, if it is held as bare text.
    #[inline]
    pub fn bare_text(self, row: usize) -> Option<&'a str> {
        if let ColumnView::Strings(texts) = self.0 { texts[row] } else { None }
    }
}

pub(super) struct OutputSink<'a, S> {
    pub sink: S,
    /// Makes those of the outputs that the batches do not hold.
    projection: &'a [(Slot, Expr)],
    rows: usize,
}

impl<'a, S> OutputSink<'a, S> {
    pub fn new(sink: S, projection: &'a [(Slot, Expr)]) -> Self {
        Self { sink, projection, rows: 0 }
    }
}

/// Takes off the last step if an output sink can do its work, and so pass stored strings on uncopied.
pub(super) fn split_projection<'a>(
    steps: &'a [Step],
    outputs: &[Slot],
) -> (&'a [Step], &'a [(Slot, Expr)]) {
    if let [earlier @ .., Step { operator: Operator::Project(items), .. }] = steps {
        let (mut made, mut reads) = (SlotSet::default(), SlotSet::default());
        for (slot, value) in items {
            made.insert(*slot);
            value.add_reads(&mut reads);
        }
        let made_outputs = outputs.iter().filter(|&&slot| made.contains(slot));
        if made_outputs.eq(items.iter().map(|(slot, _)| slot))
            && !made.iter().any(|slot| reads.contains(slot))
        {
            return (earlier, items);
        }
    }
    (steps, &[])
}

impl<S: RowSink> Collector for OutputSink<'_, S> {
    fn push(&mut self, reader: &Reader, batch: Batch) -> Flow {
        let outputs = reader.run.plan.outputs();
        self.rows += batch.len;
        // The rows will be copied once more, to be sent.
        reader.run.budget.reserve(self.rows * forecast::BYTES_PER_CELL * (1 + outputs.len()))?;
        let mut items = self.projection.iter().peekable();
        let columns = outputs.iter().map(|&slot| match items.next_if(|item| item.0 == slot) {
            Some((_, value)) => reader.evaluate(value, (&batch).into()),
            None => Ok(ColumnView::Column(Cow::Borrowed(batch.column(slot)))),
        });
        let columns: SmallVec<[ColumnView; 4]> = columns.collect::<Result<_, _>>()?;
        Ok(self.sink.push(RowBatch { columns: &columns, len: batch.len })?)
    }

    fn merge(&mut self, _: &Reader, later: Self) -> Result<(), QueryError> {
        self.sink.merge(later.sink);
        Ok(())
    }

    fn is_costly(&self) -> bool {
        true
    }
}
