//! ORDER BY, stable. Under a LIMIT it keeps only the rows that could still rank.

use std::cmp::Ordering;

use super::order::{MAX_LIGHT_SIZE, ranked_rows, ranking_words};
use super::{Collector, group_limit};
use crate::query::QueryError;
use crate::query::exec::batch::{BATCH_ROWS, BatchBuilder, positions_where};
use crate::query::exec::column::{Column, ColumnBuilder, Numbers};
use crate::query::exec::eval::ColumnView;
use crate::query::exec::parallel::map_on_threads;
use crate::query::exec::{Batch, Batches, Flow, Halt, Reader};
use crate::query::ir::{SlotSet, SortKey};
use crate::query::plan::{GroupLimit, Step};
use crate::value::{self, Value};

/// One thread puts this many sorted rows in batches at a time.
const GATHERED_AT_ONCE: usize = 16 * BATCH_ROWS;
/// Fewer rows are as quickly sorted as grouped. A debug build lowers this, so that tests cross it.
const MIN_PRUNED_ROWS: usize = if cfg!(debug_assertions) { 2 } else { BATCH_ROWS };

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

    pub fn finish(
        mut self,
        reader: &Reader,
        per_group: Option<&GroupLimit>,
    ) -> Result<Batches, QueryError> {
        if let Some(limit) = per_group.filter(|_| self.rows.len >= MIN_PRUNED_ROWS) {
            let rows = std::mem::take(&mut self.rows).finish();
            let ranks =
                ranking_words(&self.key_columns[0].column, self.keys[0].descending, rows.len);
            self.keep(&rows, &group_limit::contenders(reader, limit, &rows, &ranks)?);
        }
        let order = self.order(reader)?;
        let rows = self.rows.finish();
        let gather = |chunk| rows.gather(chunk, &self.step.live);
        if order.len() <= GATHERED_AT_ONCE {
            return Ok(order.chunks(BATCH_ROWS).map(gather).collect());
        }
        let parts = map_on_threads(reader, order.chunks(GATHERED_AT_ONCE).collect(), |part| {
            reader.spend(part.len())?;
            Ok(part.chunks(BATCH_ROWS).map(gather).collect::<Vec<_>>())
        })?;
        Ok(parts.into_iter().flatten().collect())
    }

    fn add(&mut self, reader: &Reader, mut batch: Batch) -> Flow {
        let mut passed_last = false;
        let mut keys = Vec::with_capacity(self.keys.len());
        let first = reader.evaluate(&self.keys[0].value, (&batch).into())?;
        let is_light = |threshold: &&Value| self.presorted || threshold.size() <= MAX_LIGHT_SIZE;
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
            keys.push(first.gather(&kept));
            batch = batch.select(&kept, &batch_slots(self.step, self.keys));
        } else {
            keys.push(first.into_column());
        }
        for key in &self.keys[1..] {
            keys.push(reader.column(&key.value, &batch)?);
        }
        batch.keep_only(&self.step.live);
        self.append(reader, batch, keys)?;
        if passed_last { Err(Halt::Enough) } else { Ok(()) }
    }

    fn append(
        &mut self,
        reader: &Reader,
        rows: Batch,
        keys: Vec<Column>,
    ) -> Result<(), QueryError> {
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
        let best = self.order(reader)?;
        let rows = std::mem::take(&mut self.rows).finish();
        self.threshold =
            best.last().map(|&last| self.key_columns[0].column.get(last as usize).into_owned());
        self.keep(&rows, &best);
        Ok(())
    }

    /// Puts back some of the rows that were taken out, and drops the keys of the others.
    fn keep(&mut self, rows: &Batch, kept: &[u32]) {
        self.rows.extend(rows.gather(kept, &self.step.live));
        for stored in &mut self.key_columns {
            *stored = ColumnBuilder { column: stored.column.gather(kept), len: kept.len() };
        }
    }

    /// The wanted rows, in order.
    fn order(&self, reader: &Reader) -> Result<Vec<u32>, QueryError> {
        let (len, wanted) = (self.rows.len, self.wanted.unwrap_or(usize::MAX));
        if len == 0 || wanted == 0 {
            return Ok(Vec::new());
        }
        let keys = self.key_columns.iter().zip(self.keys);
        ranked_rows(reader, keys.map(|(stored, key)| (&stored.column, key.descending)), len, wanted)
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
            rows => self.append(reader, rows, keys),
        }
    }

    fn stops_early(&self) -> bool {
        self.presorted
    }

    fn is_costly(&self) -> bool {
        true
    }

    fn merges_slowly(&self) -> bool {
        self.wanted.is_some()
    }
}

/// The slots that are read by the keys or afterwards.
fn batch_slots(step: &Step, keys: &[SortKey]) -> SlotSet {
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
    let of_codes = |codes: &Numbers<i64>, limit: i64| match (&codes.nulls, descending, ties) {
        (None, true, true) => positions_where(&codes.values, |&code| code >= limit),
        (None, true, false) => positions_where(&codes.values, |&code| code > limit),
        (None, false, true) => positions_where(&codes.values, |&code| code <= limit),
        (None, false, false) => positions_where(&codes.values, |&code| code < limit),
        (Some(_), ..) => {
            let ordering = |row| codes.get(row).map_or(Ordering::Greater, |code| code.cmp(&limit));
            (0..len as u32).filter(|&row| ranks(ordering(row as usize))).collect()
        }
    };
    if let (Some(Column::Temporals(tag, codes)), Value::Temporal(limit)) =
        (first.as_column(), threshold)
        && let Some(limit) = limit.code_with(*tag)
    {
        return of_codes(codes, limit);
    }
    match (first, first.as_column(), threshold) {
        (_, Some(Column::Ints(ints)), Value::Int(limit)) => of_codes(ints, *limit),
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
