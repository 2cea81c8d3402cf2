//! ORDER BY, stable. Under a LIMIT it keeps only the rows that could still rank.

use std::cmp::Ordering;

use kernels::float_key;

use super::Collector;
use crate::budget::{Budget, Interrupted};
use crate::query::QueryError;
use crate::query::exec::batch::{BATCH_ROWS, BatchBuilder, positions_where};
use crate::query::exec::column::{Column, ColumnBuilder, Numbers};
use crate::query::exec::eval::ColumnView;
use crate::query::exec::{Batch, Batches, Flow, Halt, Reader};
use crate::query::ir::SortKey;
use crate::query::plan::Step;
use crate::query::sorting::{merge_sort, sort_in_steps};
use crate::value::{self, Value};

/// Past this weight of a row's keys, a run would take too long, and each comparison is charged.
const MAX_LIGHT_WEIGHT: usize = 64;

pub struct Sorter<'a> {
    step: &'a Step,
    keys: &'a [SortKey],
    wanted: Option<usize>,
    presorted: bool,
    rows: BatchBuilder,
    key_columns: Vec<ColumnBuilder>,
    /// The first key of the last row that ranks, once enough rows do.
    threshold: Option<Value>,
}

impl<'a> Sorter<'a> {
    pub fn new(
        step: &'a Step,
        keys: &'a [SortKey],
        wanted: Option<usize>,
        presorted: bool,
    ) -> Self {
        let key_columns = vec![ColumnBuilder::default(); keys.len()];
        Self {
            step,
            keys,
            wanted,
            presorted,
            rows: BatchBuilder::default(),
            key_columns,
            threshold: None,
        }
    }

    pub fn finish(self, reader: &Reader) -> Result<Batches, QueryError> {
        let order = self.order(reader.run.budget)?;
        let rows = self.rows.finish();
        Ok(order.chunks(BATCH_ROWS).map(|chunk| rows.gather(chunk, &self.step.live)).collect())
    }

    fn add(&mut self, reader: &Reader, mut batch: Batch) -> Flow {
        let mut passed_last = false;
        let mut keys = Vec::with_capacity(self.keys.len());
        let first = reader.evaluate(&self.keys[0].value, (&batch).into())?;
        let is_light =
            |threshold: &&Value| self.presorted || threshold.weight() <= MAX_LIGHT_WEIGHT;
        if let Some(threshold) = self.threshold.as_ref().filter(is_light) {
            let kept = contenders(
                &first,
                batch.len,
                threshold,
                self.keys[0].descending,
                self.keys.len() > 1,
            );
            passed_last = self.presorted && kept.last() != Some(&(batch.len as u32 - 1));
            if kept.is_empty() {
                return if passed_last { Err(Halt::Enough) } else { Ok(()) };
            }
            keys.push(Column::from_values(
                kept.iter().map(|&row| first.value(row as usize).into_owned()).collect(),
            ));
            batch = batch.select(&kept, &batch_slots(self.step, self.keys));
        } else {
            keys.push(first.into_column());
        }
        for key in &self.keys[1..] {
            keys.push(reader.column(&key.value, &batch)?);
        }
        batch.keep_only(&self.step.live);
        self.append(batch, keys, reader.run.budget)?;
        if passed_last { Err(Halt::Enough) } else { Ok(()) }
    }

    fn append(
        &mut self,
        rows: Batch,
        keys: Vec<Column>,
        budget: &Budget,
    ) -> Result<(), Interrupted> {
        self.key_columns
            .iter_mut()
            .zip(keys)
            .for_each(|(stored, key)| stored.extend(key, rows.len));
        self.rows.extend(rows);
        let Some(wanted) = self.wanted else { return Ok(()) };
        let slack = if self.threshold.is_none() { 0 } else { wanted.max(32) };
        if self.rows.len <= wanted.saturating_add(slack) {
            return Ok(());
        }
        let best = self.order(budget)?;
        let rows = std::mem::take(&mut self.rows).finish();
        self.rows.extend(rows.gather(&best, &self.step.live));
        self.threshold =
            best.last().map(|&last| self.key_columns[0].column.get(last as usize).into_owned());
        for stored in &mut self.key_columns {
            *stored = ColumnBuilder { column: stored.column.gather(&best), len: best.len() };
        }
        Ok(())
    }

    /// The wanted rows, in order.
    fn order(&self, budget: &Budget) -> Result<Vec<u32>, Interrupted> {
        let (len, wanted) = (self.rows.len, self.wanted.unwrap_or(usize::MAX));
        if len == 0 || wanted == 0 {
            return Ok(Vec::new());
        }
        // Most comparisons are settled by a word that stands for the first key.
        let (first, descending) = (&self.key_columns[0].column, self.keys[0].descending);
        let (words, exact) = order_words(first, len);
        let flip = if descending { u64::MAX } else { 0 };
        let mut ranked: Vec<(u64, u32)> =
            words.into_iter().map(|word| word ^ flip).zip(0..).collect();
        let others: Vec<_> =
            self.keys.iter().zip(&self.key_columns).skip(usize::from(exact)).collect();
        let by_other_keys = |a: u32, b: u32| {
            let mut orderings = others.iter().map(|(key, stored)| {
                let ordering =
                    value::order(&stored.column.get(a as usize), &stored.column.get(b as usize));
                if key.descending { ordering.reverse() } else { ordering }
            });
            orderings.find(|ordering| ordering.is_ne()).unwrap_or(a.cmp(&b))
        };
        let order =
            |a: &(u64, u32), b: &(u64, u32)| a.0.cmp(&b.0).then_with(|| by_other_keys(a.1, b.1));
        let weight = others.iter().map(|(_, stored)| heaviest(&stored.column)).sum();
        if weight > MAX_LIGHT_WEIGHT {
            ranked = merge_sort(ranked, |a, b| {
                budget.spend(if a.0 == b.0 { weight } else { 1 })?;
                Ok(order(a, b))
            })?;
            return Ok(ranked.into_iter().take(wanted).map(|(_, row)| row).collect());
        }
        if wanted < len {
            budget.spend(len)?;
            ranked.select_nth_unstable_by(wanted, order);
            ranked.truncate(wanted);
        }
        if others.is_empty() {
            sort_in_steps(&mut ranked, budget, Ord::cmp)?;
        } else {
            sort_in_steps(&mut ranked, budget, order)?;
        }
        Ok(ranked.into_iter().map(|(_, row)| row).collect())
    }
}

impl Collector for Sorter<'_> {
    fn push(&mut self, reader: &Reader, batch: Batch) -> Flow {
        reader.run.timed(self.step, || self.add(reader, batch))
    }

    fn merge(&mut self, reader: &Reader, later: Self) -> Result<(), QueryError> {
        let keys = later.key_columns.into_iter().map(|stored| stored.column).collect();
        match later.rows.finish() {
            rows if rows.len == 0 => Ok(()),
            rows => Ok(self.append(rows, keys, reader.run.budget)?),
        }
    }

    fn stops_early(&self) -> bool {
        self.presorted
    }

    fn merges_slowly(&self) -> bool {
        self.wanted.is_some()
    }
}

/// The slots that are read by the keys or afterwards.
fn batch_slots(step: &Step, keys: &[SortKey]) -> crate::query::ir::SlotSet {
    let mut slots = step.live.clone();
    keys.iter().for_each(|key| key.value.add_reads(&mut slots));
    slots
}

/// The rows whose first key beats the threshold, or with `ties` equals it.
fn contenders(
    first: &ColumnView,
    len: usize,
    threshold: &Value,
    descending: bool,
    ties: bool,
) -> Vec<u32> {
    let better = if descending { Ordering::Greater } else { Ordering::Less };
    let ranks = |ordering: Ordering| ordering == better || (ties && ordering.is_eq());
    let rows = 0..len as u32;
    match (first, first.as_column(), threshold) {
        (_, Some(Column::Ints(Numbers { values, nulls: None })), Value::Int(limit)) => {
            positions_where(values, |int| ranks(int.cmp(limit)))
        }
        (_, Some(Column::Floats(Numbers { values, nulls: None })), Value::Float(limit)) => {
            match (descending, limit.is_nan()) {
                // NaN sorts last, and fails every comparison. A tie too many does no harm.
                (true, false) => positions_where(values, |float| (float >= limit) | float.is_nan()),
                (false, false) => positions_where(values, |float| float <= limit),
                (_, true) => {
                    positions_where(values, |&float| ranks(value::order_floats(float, *limit)))
                }
            }
        }
        (ColumnView::Strings(texts), _, Value::String(limit)) => rows
            .filter(|&row| {
                ranks(texts[row as usize].map_or(Ordering::Greater, |text| text.cmp(limit)))
            })
            .collect(),
        _ => {
            rows.filter(|&row| ranks(value::order(&first.value(row as usize), threshold))).collect()
        }
    }
}

/// A word for each row that never contradicts the order, and whether equal words mean a tie.
fn order_words(column: &Column, len: usize) -> (Vec<u64>, bool) {
    const SIGN: u64 = 1 << 63;
    // Adding zero makes the two zeros one.
    let of_float = |float: f64| if float.is_nan() { u64::MAX - 1 } else { float_key(float + 0.0) };
    let of_text = |value: &Value| {
        let bytes = value.as_str().map_or(&[u8::MAX; 8][..], str::as_bytes);
        u64::from_be_bytes(std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)))
    };
    match column {
        Column::Ints(ints) => {
            let words = (0..len).map(|row| ints.get(row).map_or(u64::MAX, |int| int as u64 ^ SIGN));
            (words.collect(), ints.nulls.is_none())
        }
        Column::Floats(floats) => {
            ((0..len).map(|row| floats.get(row).map_or(u64::MAX, of_float)).collect(), true)
        }
        Column::Nodes(ids) | Column::Edges(ids) => {
            (ids.iter().map(|&id| id.into()).collect(), true)
        }
        Column::Values(values)
            if values.iter().all(|value| value.is_null() || value.as_str().is_some()) =>
        {
            (values.iter().map(of_text).collect(), false)
        }
        _ => (vec![0; len], false),
    }
}

fn heaviest(column: &Column) -> usize {
    match column {
        Column::Const(value) => value.weight(),
        Column::Values(values) => values.iter().map(Value::weight).max().unwrap_or(1),
        _ => 1,
    }
}
