//! Groups rows by their keys, and feeds each aggregate a column at a time.

use super::Collector;
use super::accumulator::{Accumulator, Input};
use super::distinct_values::DistinctValues;
use super::grouping::Grouping;
use crate::query::QueryError;
use crate::query::exec::batch::in_batches;
use crate::query::exec::eval::{ColumnView, Row};
use crate::query::exec::{Batch, Batches, ExecError, Flow, Reader};
use crate::query::ir::{Aggregate, AggregateFunction, Expr, Slot, SubqueryKind};
use crate::query::plan::Step;
use crate::value::{Types, Value, ValueError};

pub struct Aggregation<'a> {
    step: &'a Step,
    keys: &'a [(Slot, Expr)],
    grouping: Grouping<'a>,
    aggregates: Vec<Running<'a>>,
}

struct Running<'a> {
    slot: Slot,
    aggregate: &'a Aggregate,
    accumulator: Accumulator,
    /// For DISTINCT. The accumulator gets these at the end.
    distinct: Option<DistinctValues>,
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
            accumulator: Accumulator::new(aggregate),
            distinct: aggregate.distinct.then(DistinctValues::default),
            percentiles: Vec::new(),
        });
        Self { step, keys, grouping: Grouping::new(keys), aggregates: aggregates.collect() }
    }

    pub fn finish(self, reader: &Reader, outer: &Batch) -> Result<Batches, QueryError> {
        let (budget, count) = (reader.run.budget, self.grouping.len());
        let mut result = outer.repeated(count, &self.step.live);
        for ((slot, _), column) in self.keys.iter().zip(self.grouping.table.into_keys()) {
            result.set(*slot, column);
        }
        for mut running in self.aggregates {
            running.accumulator.grow(count);
            if let Some(distinct) = running.distinct {
                let pairs = distinct.finish(!self.keys.is_empty(), budget)?;
                let (values, groups) = (ColumnView::from(pairs.values), pairs.groups.as_deref());
                let input = Input { len: pairs.len, groups, values: Some(&values), weights: None };
                running.accumulator.add(input, budget)?;
            }
            result.set(running.slot, running.accumulator.finish(&running.percentiles, budget)?);
        }
        Ok(in_batches(result))
    }

    fn add(&mut self, reader: &Reader, batch: &Batch) -> Result<(), QueryError> {
        let budget = reader.run.budget;
        let groups = self.grouping.assign(reader, batch)?;
        let (groups, count) = (groups.as_deref(), self.grouping.len());
        for running in &mut self.aggregates {
            running.read_percentiles(reader, batch, groups)?;
            let argument = running.aggregate.argument.as_ref();
            let values =
                argument.map(|argument| reader.evaluate(argument, batch.into())).transpose()?;
            if let (Some(distinct), Some(values)) = (&mut running.distinct, &values) {
                distinct.add(values, groups, batch.len, budget)?;
                continue;
            }
            let own = running.own_weights(reader, batch)?;
            let weights = own.as_deref().or(batch.weights.as_deref());
            let input = Input { len: batch.len, groups, values: values.as_ref(), weights };
            running.accumulator.grow(count);
            running.accumulator.add(input, budget)?;
        }
        Ok(())
    }

    /// Takes in the aggregates of later rows. `renumbered` gives each of their groups' number here.
    fn merge_aggregates(
        &mut self,
        reader: &Reader,
        later: Vec<Running>,
        renumbered: &[u32],
    ) -> Result<(), QueryError> {
        let budget = reader.run.budget;
        for (running, later) in self.aggregates.iter_mut().zip(later) {
            for (&group, share) in renumbered.iter().zip(later.percentiles) {
                if group as usize == running.percentiles.len() {
                    running.percentiles.push(share);
                }
            }
            if let (Some(distinct), Some(more)) = (&mut running.distinct, later.distinct) {
                let mut pairs = more.finish(!self.keys.is_empty(), budget)?;
                pairs.renumber(renumbered);
                distinct.add_pairs(pairs, budget)?;
            }
            running.accumulator.grow(self.grouping.len());
            running.accumulator.merge(later.accumulator, renumbered)?;
        }
        Ok(())
    }
}

impl Running<'_> {
    /// The batch's weights times the aggregate's, if it has any.
    fn own_weights(&self, reader: &Reader, batch: &Batch) -> Result<Option<Vec<u64>>, QueryError> {
        let Some(weight) = &self.aggregate.weight else { return Ok(None) };
        let factors = reader.evaluate(weight, batch.into())?;
        let of_row = |row| {
            let factor = factors.value(row).as_int().expect("the planner makes it of counts");
            batch.weight(row).saturating_mul(factor as u64)
        };
        Ok(Some((0..batch.len).map(of_row).collect()))
    }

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
        let renumbered = match self.keys {
            [] => vec![0],
            _ => self.grouping.table.absorb(later.grouping.table, reader.run.budget)?,
        };
        self.merge_aggregates(reader, later.aggregates, &renumbered)
    }

    fn merge_last(&mut self, reader: &Reader, later: Self) -> Result<(), QueryError> {
        if self.keys.is_empty() {
            return self.merge(reader, later);
        }
        let renumbered = self.grouping.table.absorb_last(later.grouping.table, reader)?;
        self.merge_aggregates(reader, later.aggregates, &renumbered)
    }

    fn end_share(&mut self, reader: &Reader) -> Result<(), QueryError> {
        for distinct in self.aggregates.iter_mut().filter_map(|running| running.distinct.as_mut()) {
            distinct.strike_repeats(reader.run.budget)?;
        }
        Ok(())
    }

    fn is_associative(&self, reader: &Reader) -> bool {
        self.aggregates.iter().all(|Running { aggregate, .. }| {
            let adds =
                matches!(aggregate.function, AggregateFunction::Sum | AggregateFunction::Avg);
            // Distinct values are added at the end, in their order.
            !adds || aggregate.distinct || aggregate.argument.iter().all(|it| is_whole(reader, it))
        })
    }

    fn is_costly(&self) -> bool {
        !self.keys.is_empty()
    }

    fn merges_slowly(&self) -> bool {
        !self.keys.is_empty() || self.aggregates.iter().any(|running| running.distinct.is_some())
    }
}

/// True only if the value is never a float.
fn is_whole(reader: &Reader, expr: &Expr) -> bool {
    let is_float = |value: &Value| matches!(value, Value::Float(_));
    match expr {
        Expr::Literal(value) => !is_float(value),
        Expr::Parameter(position) => !is_float(&reader.run.parameters[*position]),
        Expr::Case { arms, otherwise, .. } => {
            is_whole(reader, otherwise) && arms.iter().all(|(_, then)| is_whole(reader, then))
        }
        Expr::Call(function, _) => !function.result.contains(Types::FLOAT),
        Expr::Subplan { kind, .. } => *kind == SubqueryKind::Count,
        _ => false,
    }
}
