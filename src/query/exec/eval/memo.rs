//! Costly expressions whose inputs repeat from row to row, computed once for each.

use hashbrown::HashMap;
use parking_lot::Mutex;

use super::row::Evaluated;
use super::{Row, Rows};
use crate::query::exec::Reader;
use crate::query::exec::column::Column;
use crate::query::exec::identity::{Identity, Results};
use crate::query::ir::Memo;
use crate::value::Value;

/// The lock is never held while evaluating, since that may come to other memos.
type Remembered = Mutex<Results<Value>>;

impl Reader<'_> {
    pub(super) fn remembered(&self, memo: &Memo, row: Row) -> Evaluated<Value> {
        let Some(inputs) = Identity::of(&memo.reads, row) else {
            return self.value(&memo.value, row);
        };
        let results = self.shared.of::<Remembered>(memo.id);
        if let Some(known) = results.lock().get(&inputs) {
            return Ok(known.clone());
        }
        let value = self.value(&memo.value, row)?;
        results.lock().insert(inputs, value.clone(), value.size());
        Ok(value)
    }

    pub(super) fn remembered_for_rows(&self, memo: &Memo, rows: Rows) -> Evaluated<Column> {
        if memo.reads.iter().all(|&slot| matches!(rows.batch.column(slot), Column::Const(_))) {
            return self.remembered(memo, rows.row(0)).map(Column::Const);
        }
        let inputs = (0..rows.len()).map(|row| Identity::of(&memo.reads, rows.row(row)));
        let Some(inputs) = inputs.collect::<Option<Vec<_>>>() else {
            return Ok(self.evaluate(&memo.value, rows)?.into_column());
        };
        if inputs.iter().all(|other| *other == inputs[0]) {
            return self.remembered(memo, rows.row(0)).map(Column::Const);
        }
        let results = self.shared.of::<Remembered>(memo.id);
        let known: Vec<Option<Value>> = {
            let results = results.lock();
            inputs.iter().map(|inputs| results.get(inputs).cloned()).collect()
        };
        // The first row with each new input, and that input's place among them.
        let (mut firsts, mut places) = (Vec::new(), HashMap::new());
        for row in (0..rows.len()).filter(|&row| known[row].is_none()) {
            places.entry(&inputs[row]).or_insert_with(|| {
                firsts.push(row as u32);
                firsts.len() - 1
            });
        }
        let computed = rows.narrowed(&firsts, |rows| {
            Evaluated::Ok(self.evaluate(&memo.value, rows)?.into_column().into_values(rows.len()))
        })?;
        let mut results = results.lock();
        for (&row, value) in firsts.iter().zip(&computed) {
            results.insert(inputs[row as usize].clone(), value.clone(), value.size());
        }
        let values = known.into_iter().zip(&inputs);
        let values =
            values.map(|(known, inputs)| known.unwrap_or_else(|| computed[places[inputs]].clone()));
        Ok(Column::from_values(values.collect()))
    }
}
