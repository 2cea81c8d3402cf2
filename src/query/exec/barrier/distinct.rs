//! The first of each set of equivalent rows.

use std::borrow::Cow;

use super::Collector;
use crate::query::QueryError;
use crate::query::exec::batch::{BATCH_ROWS, positions_where};
use crate::query::exec::column::NO_ID;
use crate::query::exec::eval::ColumnView;
use crate::query::exec::groups::GroupTable;
use crate::query::exec::parallel::map_on_threads;
use crate::query::exec::{Batch, Batches, Flow, Halt, Reader, end_flow};
use crate::query::ir::{Slot, SlotSet};
use crate::query::plan::Step;

/// A merge of fewer rows stays on one thread.
const MIN_SHARED_ROWS: usize = 16 * BATCH_ROWS;

pub struct Distinct<'a> {
    step: &'a Step,
    slots: &'a [Slot],
    /// The live slots, and the keys, which a merge reads again.
    kept: SlotSet,
    wanted: Option<usize>,
    seen: GroupTable,
    rows: Batches,
}

impl<'a> Distinct<'a> {
    pub fn new(step: &'a Step, slots: &'a [Slot], wanted: Option<usize>) -> Self {
        let mut kept = step.live.clone();
        kept.extend(slots.iter().copied());
        Self {
            step,
            slots,
            kept,
            wanted,
            seen: GroupTable::without_keys(slots.len()).closing_groups(),
            rows: Batches::new(),
        }
    }

    pub fn finish(self) -> Batches {
        self.rows
    }

    fn keys<'b>(&self, batch: &'b Batch) -> Vec<ColumnView<'b>> {
        let column = |&slot| ColumnView::Column(Cow::Borrowed(batch.column(slot)));
        self.slots.iter().map(column).collect()
    }

    fn add(&mut self, reader: &Reader, batch: Batch) -> Flow {
        let keys = self.keys(&batch);
        let firsts = self.seen.assign_with_firsts(&keys, batch.len, reader.run.budget)?.firsts;
        if !firsts.is_empty() {
            self.rows.push(batch.select(&firsts, &self.kept));
        }
        if self.wanted.is_some_and(|wanted| self.seen.len() >= wanted) {
            Err(Halt::Enough)
        } else {
            Ok(())
        }
    }
}

impl Collector for Distinct<'_> {
    fn push(&mut self, reader: &Reader, batch: Batch) -> Flow {
        reader.run.timed(self.step, || self.add(reader, batch))
    }

    fn merge(&mut self, reader: &Reader, later: Self) -> Result<(), QueryError> {
        end_flow(later.rows.into_iter().try_for_each(|batch| self.add(reader, batch)))
    }

    fn merge_last(&mut self, reader: &Reader, later: Self) -> Result<(), QueryError> {
        self.seen.open_to(&later.seen, reader.run.budget)?;
        let unseen = |batch: Batch| {
            let groups = self.seen.find_all(&self.keys(&batch), batch.len, reader.run.budget)?;
            Ok(batch.select(&positions_where(&groups, |&group| group == NO_ID), &self.kept))
        };
        let batches = later.rows.into_vec();
        let kept = match later.seen.len() >= MIN_SHARED_ROWS {
            true => map_on_threads(reader, batches, unseen)?,
            false => batches.into_iter().map(unseen).collect::<Result<_, _>>()?,
        };
        self.rows.extend(kept.into_iter().filter(|batch| batch.len > 0));
        Ok(())
    }

    fn stops_early(&self) -> bool {
        self.wanted.is_some()
    }

    fn merges_slowly(&self) -> bool {
        true
    }
}
