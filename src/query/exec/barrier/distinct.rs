//! The first of each set of equivalent rows.

use std::borrow::Cow;

use super::Collector;
use crate::query::QueryError;
use crate::query::exec::eval::ColumnView;
use crate::query::exec::groups::GroupTable;
use crate::query::exec::{Batch, Batches, Flow, Halt, Reader, end_flow};
use crate::query::ir::{Slot, SlotSet};
use crate::query::plan::Step;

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
        Self { step, slots, kept, wanted, seen: GroupTable::new(slots.len()), rows: Batches::new() }
    }

    pub fn finish(self) -> Batches {
        self.rows
    }

    fn add(&mut self, reader: &Reader, batch: Batch) -> Flow {
        let keys: Vec<ColumnView> = self
            .slots
            .iter()
            .map(|&slot| ColumnView::Column(Cow::Borrowed(batch.column(slot))))
            .collect();
        let mut next_group = self.seen.len() as u32;
        let groups = self.seen.assign(&keys, batch.len, reader.run.budget)?;
        let mut firsts = Vec::new();
        for (row, group) in groups.into_iter().enumerate() {
            if group == next_group {
                firsts.push(row as u32);
                next_group += 1;
            }
        }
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

    fn stops_early(&self) -> bool {
        self.wanted.is_some()
    }

    fn merges_slowly(&self) -> bool {
        true
    }
}
