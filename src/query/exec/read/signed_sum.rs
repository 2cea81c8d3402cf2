//! Counts matches by inclusion and exclusion: all that there would be without some conditions, less
//! those that break one, plus those that break two, and so on.

use std::borrow::Cow;

use crate::query::QueryError;
use crate::query::exec::barrier::Collector;
use crate::query::exec::batch::{BATCH_ROWS, positions_where};
use crate::query::exec::column::Column;
use crate::query::exec::eval::ColumnView;
use crate::query::exec::groups::GroupTable;
use crate::query::exec::parallel::drain;
use crate::query::exec::{Batch, Batches, Flow, Reader};
use crate::query::ir::Slot;
use crate::query::plan::{SignedSum, Step};
use crate::value::ValueError;

/// The number of rows with each combination of keys.
struct Totals<'a> {
    keys: &'a [Slot],
    groups: GroupTable,
    counts: Vec<i128>,
}

pub fn run(
    reader: &Reader,
    step: &Step,
    sum: &SignedSum,
    input: Batches,
) -> Result<Batches, QueryError> {
    let Some(row) = input.first() else { return Ok(Batches::new()) };
    let new = || Totals {
        keys: &sum.keys,
        groups: GroupTable::new(sum.keys.len()),
        counts: vec![0; usize::from(sum.keys.is_empty())],
    };
    let mut all = new();
    for (terms, sign) in [(&sum.added, 1), (&sum.subtracted, -1)] {
        for steps in terms {
            super::build_joins_ahead(reader, steps, &input)?;
            let mut term = drain(reader, steps, input.clone(), &new)?;
            term.counts.iter_mut().for_each(|count| *count *= sign);
            all.merge(reader, term)?;
        }
    }
    let keys: Vec<Column> = all.groups.into_keys();
    let batches = positions_where(&all.counts, |&count| count > 0);
    let batches = batches.chunks(BATCH_ROWS).map(|groups| {
        let mut batch = row.repeated(groups.len(), &step.live);
        sum.keys.iter().zip(&keys).for_each(|(&slot, ids)| batch.set(slot, ids.gather(groups)));
        let weight = |&group: &u32| u64::try_from(all.counts[group as usize]).unwrap_or(u64::MAX);
        batch.scale(groups.iter().map(weight).collect());
        batch
    });
    Ok(batches.collect())
}

impl Collector for Totals<'_> {
    fn push(&mut self, reader: &Reader, batch: Batch) -> Flow {
        // A weight that has saturated cannot be subtracted from.
        if batch.weights.as_ref().is_some_and(|weights| weights.contains(&u64::MAX)) {
            return Err(ValueError::IntegerOverflow.into());
        }
        if self.keys.is_empty() {
            self.counts[0] += (0..batch.len).map(|row| i128::from(batch.weight(row))).sum::<i128>();
            return Ok(());
        }
        let view = |&slot| ColumnView::Column(Cow::Borrowed(batch.column(slot)));
        let keys: Vec<ColumnView> = self.keys.iter().map(view).collect();
        let groups = self.groups.assign(&keys, batch.len, reader.run.budget)?;
        self.counts.resize(self.groups.len(), 0);
        for (row, group) in groups.into_iter().enumerate() {
            self.counts[group as usize] += i128::from(batch.weight(row));
        }
        Ok(())
    }

    fn merge(&mut self, reader: &Reader, later: Self) -> Result<(), QueryError> {
        if self.keys.is_empty() {
            self.counts[0] += later.counts[0];
            return Ok(());
        }
        let renumbered = self.groups.absorb(later.groups, reader.run.budget)?;
        self.counts.resize(self.groups.len(), 0);
        for (group, count) in renumbered.into_iter().zip(later.counts) {
            self.counts[group as usize] += count;
        }
        Ok(())
    }

    fn merges_slowly(&self) -> bool {
        !self.keys.is_empty()
    }
}
