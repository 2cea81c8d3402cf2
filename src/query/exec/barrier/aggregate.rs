//! Groups rows by their keys, and feeds each aggregate a column at a time.

use super::Collector;
use super::accumulator::{Accumulator, Input};
use crate::query::QueryError;
use crate::query::exec::batch::in_batches;
use crate::query::exec::column::{Column, Numbers};
use crate::query::exec::eval::{ColumnView, Row};
use crate::query::exec::groups::GroupTable;
use crate::query::exec::{Batch, Batches, ExecError, Flow, Reader};
use crate::query::ir::{Aggregate, Expr, Slot};
use crate::query::plan::Step;
use crate::value::{Types, ValueError};

pub struct Aggregation<'a> {
    step: &'a Step,
    keys: &'a [(Slot, Expr)],
    groups: GroupTable,
    aggregates: Vec<Running<'a>>,
}

struct Running<'a> {
    slot: Slot,
    aggregate: &'a Aggregate,
    accumulator: Accumulator,
    /// For DISTINCT: the values, and with keys their groups. They are fed in at the end.
    distinct: Option<GroupTable>,
    /// Each group's percentile, from its first row.
    percentiles: Vec<f64>,
}

impl<'a> Aggregation<'a> {
    pub fn new(
        step: &'a Step,
        keys: &'a [(Slot, Expr)],
        aggregates: &'a [(Slot, Aggregate)],
    ) -> Self {
        let aggregates = aggregates.iter().map(|(slot, aggregate)| Running {
            slot: *slot,
            aggregate,
            accumulator: Accumulator::new(aggregate.function),
            distinct: aggregate
                .distinct
                .then(|| GroupTable::new(if keys.is_empty() { 1 } else { 2 })),
            percentiles: Vec::new(),
        });
        Self { step, keys, groups: GroupTable::new(keys.len()), aggregates: aggregates.collect() }
    }

    pub fn finish(self, reader: &Reader, outer: &Batch) -> Result<Batches, QueryError> {
        let count = self.group_count();
        let mut result = outer.repeated(count, &self.step.live);
        for ((slot, _), column) in self.keys.iter().zip(self.groups.into_keys()) {
            result.set(*slot, column);
        }
        for mut running in self.aggregates {
            running.accumulator.grow(count);
            if let Some(distinct) = running.distinct {
                let len = distinct.len();
                let (values, groups) = split_pairs(distinct);
                let values = ColumnView::from(values);
                let input =
                    Input { len, groups: groups.as_deref(), values: Some(&values), weights: None };
                running.accumulator.add(input, reader.run.budget)?;
            }
            result.set(
                running.slot,
                running.accumulator.finish(&running.percentiles, reader.run.budget)?,
            );
        }
        Ok(in_batches(result))
    }

    /// Without keys there is one group, even of no rows.
    fn group_count(&self) -> usize {
        if self.keys.is_empty() { 1 } else { self.groups.len() }
    }

    fn add(&mut self, reader: &Reader, batch: &Batch) -> Result<(), QueryError> {
        let budget = reader.run.budget;
        let keys = reader.evaluate_all(self.keys.iter().map(|key| &key.1), batch.into())?;
        let groups =
            (!keys.is_empty()).then(|| self.groups.assign(&keys, batch.len, budget)).transpose()?;
        let (groups, count) = (groups.as_deref(), self.group_count());
        for running in &mut self.aggregates {
            running.read_percentiles(reader, batch, groups)?;
            let argument = running.aggregate.argument.as_ref();
            let values =
                argument.map(|argument| reader.evaluate(argument, batch.into())).transpose()?;
            match (&mut running.distinct, values) {
                (Some(distinct), Some(values)) => {
                    let pair: Vec<ColumnView> =
                        [values].into_iter().chain(groups.map(group_view)).collect();
                    distinct.assign(&pair, batch.len, budget)?;
                }
                (_, values) => {
                    let weights = batch.weights.as_deref();
                    running.accumulator.grow(count);
                    running.accumulator.add(
                        Input { len: batch.len, groups, values: values.as_ref(), weights },
                        budget,
                    )?;
                }
            }
        }
        Ok(())
    }
}

impl Running<'_> {
    fn read_percentiles(
        &mut self,
        reader: &Reader,
        batch: &Batch,
        groups: Option<&[u32]>,
    ) -> Result<(), QueryError> {
        let Some(expr) = &self.aggregate.percentile else { return Ok(()) };
        for row in 0..batch.len {
            if groups.map_or(0, |groups| groups[row] as usize) == self.percentiles.len() {
                let value = reader.value(expr, Row::new(batch, row))?;
                let share = value
                    .as_number()
                    .ok_or_else(|| ValueError::type_mismatch(Types::NUMBER, &value))?;
                if !(0.0..=1.0).contains(&share) {
                    return Err(ExecError::PercentileOutOfRange(share).into());
                }
                self.percentiles.push(share);
            }
        }
        Ok(())
    }
}

impl Collector for Aggregation<'_> {
    fn push(&mut self, reader: &Reader, batch: Batch) -> Flow {
        Ok(reader.run.timed(self.step, || self.add(reader, &batch))?)
    }

    fn merge(&mut self, reader: &Reader, later: Self) -> Result<(), QueryError> {
        let budget = reader.run.budget;
        let renumbered = if self.keys.is_empty() {
            vec![0]
        } else {
            self.groups.absorb(later.groups, budget)?
        };
        let count = self.group_count();
        for (running, later) in self.aggregates.iter_mut().zip(later.aggregates) {
            for (&group, share) in renumbered.iter().zip(later.percentiles) {
                running
                    .percentiles
                    .extend((group as usize == running.percentiles.len()).then_some(share));
            }
            if let Some((distinct, more)) = running.distinct.as_mut().zip(later.distinct) {
                let len = more.len();
                let (values, groups) = split_pairs(more);
                let groups =
                    groups.map(|groups| crate::query::exec::column::gather(&renumbered, &groups));
                let pair: Vec<ColumnView> =
                    [values.into()].into_iter().chain(groups.as_deref().map(group_view)).collect();
                distinct.assign(&pair, len, budget)?;
            }
            running.accumulator.grow(count);
            running.accumulator.merge(later.accumulator, &renumbered)?;
        }
        Ok(())
    }

    fn merges_slowly(&self) -> bool {
        !self.keys.is_empty() || self.aggregates.iter().any(|running| running.distinct.is_some())
    }
}

fn group_view(groups: &[u32]) -> ColumnView<'static> {
    Column::Ints(Numbers {
        values: groups.iter().map(|&group| group.into()).collect(),
        nulls: None,
    })
    .into()
}

/// The values of a DISTINCT table, and their groups if it has any.
fn split_pairs(distinct: GroupTable) -> (Column, Option<Vec<u32>>) {
    let len = distinct.len();
    let mut columns = distinct.into_keys().into_iter();
    let values = columns.next().unwrap_or_default();
    let numbers = |groups: Column| {
        (0..len).filter_map(|row| Some(groups.get(row).as_int()? as u32)).collect()
    };
    (values, columns.next().map(numbers))
}
