//! The expressions that loop: comprehensions, quantifiers and `grb.iterate`.

use super::row::Evaluated;
use super::{Row, Rows};
use crate::query::exec::Batch;
use crate::query::exec::batch::{BATCH_ROWS, positions_where};
use crate::query::exec::column::Column;
use crate::query::exec::{ExecError, Reader};
use crate::query::ir::{Expr, Quantifier, Slot};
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
        let mut kept = Vec::with_capacity(if filter.is_none() { list.len() } else { 0 });
        let parts = || filter.into_iter().chain(map);
        if list.len() >= MIN_COLUMNAR_ITEMS && !parts().any(Expr::is_volatile) {
            let mut outer = Batch::of_len(1);
            for reads in parts().map(Expr::reads) {
                reads
                    .iter()
                    .for_each(|slot| outer.set(slot, Column::Const(row.get(slot).into_owned())));
            }
            for items in list.chunks(BATCH_ROWS) {
                let mut batch = outer.clone();
                batch.len = items.len();
                batch.set(element, Column::from_values(items.to_vec()));
                self.spend(items.len())?;
                self.append_mapped(element, filter, map, &batch, &mut kept)?;
            }
            return Ok(List::new(kept)?.into());
        }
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

    /// A comprehension over the rows of a batch, a column at a time.
    fn append_mapped(
        &self,
        element: Slot,
        filter: Option<&Expr>,
        map: Option<&Expr>,
        batch: &Batch,
        kept: &mut Vec<Value>,
    ) -> Evaluated<()> {
        let truths = filter.map(|test| self.truths(test, batch.into())).transpose()?;
        let picked = truths.map(|truths| positions_where(&truths, |truth| *truth == Some(true)));
        let (rows, unchanged) =
            (Rows { batch, picked: picked.as_deref() }, Expr::Variable(element));
        let values = self.evaluate(map.unwrap_or(&unchanged), rows)?.into_column();
        kept.extend(values.into_values(rows.len()));
        Ok(())
    }

    pub(super) fn quantified(
        &self,
        quantifier: Quantifier,
        (element, list): (Slot, &Expr),
        test: &Expr,
        row: Row,
    ) -> Evaluated<Option<bool>> {
        let Some(list) = self.list(list, row)? else { return Ok(None) };
        let (mut matches, mut unknown) = (0, false);
        for item in &list {
            self.spend(1)?;
            match (row.with(element, item, |row| self.truth(test, row))?, quantifier) {
                (Some(false), Quantifier::All) | (Some(true), Quantifier::None) => {
                    return Ok(Some(false));
                }
                (Some(true), Quantifier::Any) => return Ok(Some(true)),
                (Some(true), Quantifier::Single) if matches == 1 => return Ok(Some(false)),
                (Some(truth), _) => matches += usize::from(truth),
                (None, _) => unknown = true,
            }
        }
        Ok((!unknown).then_some(match quantifier {
            Quantifier::All | Quantifier::None => true,
            Quantifier::Any => false,
            Quantifier::Single => matches == 1,
        }))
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
