//! The expressions that loop: comprehensions and `grb.iterate`.

use super::row::Evaluated;
use super::{Row, Rows};
use crate::query::exec::Batch;
use crate::query::exec::batch::{BATCH_ROWS, positions_where};
use crate::query::exec::column::Column;
use crate::query::exec::{ExecError, Reader};
use crate::query::ir::{Expr, Slot, SlotSet};
use crate::value::{List, Types, Value, ValueError};

/// Below this, making a batch costs more than it saves.
const MIN_COLUMNAR_ITEMS: usize = 64;

impl Reader<'_> {
    pub(super) fn comprehension(
        &self,
        element: Slot,
        list: &Expr,
        filter: Option<&Expr>,
        map: Option<&Expr>,
        row: Row,
    ) -> Evaluated<Value> {
        let Some(list) = self.list(list, row)? else { return Ok(Value::Null) };
        let is_volatile = || filter.into_iter().chain(map).any(Expr::is_volatile);
        if list.len() >= MIN_COLUMNAR_ITEMS && !is_volatile() {
            let mut outer = Batch::of_len(1);
            for slot in reads_of(filter, map).iter() {
                outer.set(slot, Column::Const(row.get(slot).into_owned()));
            }
            let lists = [Some(list)];
            return Ok(self.map_lists(element, &lists, filter, map, (&outer).into())?.remove(0));
        }
        let mut kept = Vec::with_capacity(if filter.is_none() { list.len() } else { 0 });
        for item in &list {
            self.spend(1)?;
            row.with(element, item, |row| {
                if filter.map_or(Ok(Some(true)), |test| self.truth(test, row))? == Some(true) {
                    kept.push(map.map_or_else(|| Ok(item.clone()), |map| self.value(map, row))?);
                }
                Evaluated::Ok(())
            })?;
        }
        Ok(List::new(kept)?.into())
    }

    /// A comprehension that is not volatile, on many rows.
    pub(super) fn comprehensions(
        &self,
        element: Slot,
        list: &Expr,
        filter: Option<&Expr>,
        map: Option<&Expr>,
        rows: Rows,
    ) -> Evaluated<Column> {
        let mut values = Vec::with_capacity(rows.len());
        let (mut lists, mut size) = (Vec::new(), 0);
        for position in 0..rows.len() {
            let list = self.list(list, rows.row(position))?;
            size += list.as_ref().map_or(0, |list| list.len());
            lists.push(list);
            // The lists may be made on the way, and all of them together might not fit in memory.
            if size >= BATCH_ROWS || position + 1 == rows.len() {
                let held: Vec<u32> = (values.len() as u32..=position as u32).collect();
                let mapped = |rows: Rows| self.map_lists(element, &lists, filter, map, rows);
                values.extend(rows.narrowed(&held, mapped)?);
                lists.clear();
                size = 0;
            }
        }
        Ok(Column::from_values(values))
    }

    /// Takes the elements of all the rows' lists as rows of their own, a batch at a time.
    fn map_lists(
        &self,
        element: Slot,
        lists: &[Option<List>],
        filter: Option<&Expr>,
        map: Option<&Expr>,
        rows: Rows,
    ) -> Evaluated<Vec<Value>> {
        let (reads, unchanged) = (reads_of(filter, map), Expr::Variable(element));
        let mut kept = vec![Vec::new(); lists.len()];
        let (mut owner, mut taken) = (0, 0);
        loop {
            let (mut owners, mut items) = (Vec::new(), Vec::new());
            while owner < lists.len() && items.len() < BATCH_ROWS {
                let left = lists[owner].as_ref().map_or(&[][..], |list| &list[taken..]);
                let count = left.len().min(BATCH_ROWS - items.len());
                items.extend_from_slice(&left[..count]);
                owners.resize(items.len(), owner);
                taken += count;
                if count == left.len() {
                    owner += 1;
                    taken = 0;
                }
            }
            if items.is_empty() {
                break;
            }
            self.spend(items.len())?;
            let is_of_one = owners.first() == owners.last();
            let differing = if is_of_one { &owners[..1] } else { &owners[..] };
            let parents: Vec<u32> = differing.iter().map(|&it| rows.row(it).index as u32).collect();
            let mut batch = Batch::of_len(items.len());
            for slot in reads.iter() {
                batch.set(slot, rows.batch.column(slot).gather(&parents));
            }
            batch.set(element, Column::from_values(items));
            let passing = match filter {
                Some(test) => {
                    positions_where(&self.truths(test, (&batch).into())?, |it| *it == Some(true))
                }
                None => (0..batch.len as u32).collect(),
            };
            let values =
                self.evaluate(map.unwrap_or(&unchanged), Rows::picked(&batch, &passing))?;
            let values = values.into_column().into_values(passing.len());
            if is_of_one {
                kept[owners[0]].extend(values);
                continue;
            }
            for (&at, value) in passing.iter().zip(values) {
                kept[owners[at as usize]].push(value);
            }
        }
        let result = |(list, items): (&Option<List>, Vec<Value>)| match list {
            Some(_) => Ok(List::new(items)?.into()),
            None => Ok(Value::Null),
        };
        lists.iter().zip(kept).map(result).collect()
    }

    /// Repeats the step until it changes nothing, or `bound` times.
    pub(super) fn iterate(
        &self,
        (state, initial): (Slot, &Expr),
        bound: &Expr,
        step: &Expr,
        row: Row,
    ) -> Evaluated<Value> {
        let mut current = self.value(initial, row)?;
        let Value::Int(bound @ 0..) = self.value(bound, row)? else {
            return Err(ExecError::InvalidIterationBound.into());
        };
        for _ in 0..bound {
            let next = row.with(state, &current, |row| self.value(step, row))?;
            self.spend(next.size())?;
            if std::mem::replace(&mut current, next) == current {
                break;
            }
        }
        Ok(current)
    }

    pub(super) fn list(&self, expr: &Expr, row: Row) -> Evaluated<Option<List>> {
        match self.value(expr, row)? {
            Value::List(list) => Ok(Some(list)),
            Value::Null => Ok(None),
            other => Err(ValueError::type_mismatch(Types::LIST | Types::NULL, &other).into()),
        }
    }
}

fn reads_of(filter: Option<&Expr>, map: Option<&Expr>) -> SlotSet {
    let mut slots = SlotSet::default();
    filter.into_iter().chain(map).for_each(|part| part.add_reads(&mut slots));
    slots
}
