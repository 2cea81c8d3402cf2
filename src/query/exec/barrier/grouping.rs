//! Finds the group of each row of an aggregation.
//!
//! Keys such as `p.id, p.name` are the same wherever `p` is. So rows are first numbered by the
//! entities that the keys read, and the keys are evaluated only for those that are new.

use std::borrow::Cow;

use crate::query::QueryError;
use crate::query::exec::column::{Column, gather};
use crate::query::exec::eval::{ColumnView, Rows};
use crate::query::exec::groups::GroupTable;
use crate::query::exec::{Batch, Reader};
use crate::query::ir::{Expr, Slot, SlotSet};
use crate::value::Value;

/// A smaller batch is not worth a second table.
const MIN_ROWS: usize = 32;
const MAX_INPUTS: usize = 4;
/// After this many rows, inputs that have hardly repeated are no longer remembered.
const TRIAL_ROWS: usize = 1 << 15;

pub struct Grouping<'a> {
    keys: &'a [(Slot, Expr)],
    pub table: GroupTable,
    inputs: Inputs,
}

enum Inputs {
    Unexamined,
    Remembered(Box<Remembered>),
    Ignored,
}

struct Remembered {
    slots: Vec<Slot>,
    /// The slots that are read by keys that are more than a variable.
    computed_from: SlotSet,
    seen: GroupTable,
    /// The group of each combination that was seen.
    groups: Vec<u32>,
    rows: usize,
}

impl<'a> Grouping<'a> {
    pub fn new(keys: &'a [(Slot, Expr)]) -> Self {
        let table = GroupTable::new(keys.len()).closing_groups();
        Self { keys, table, inputs: Inputs::Unexamined }
    }

    /// Without keys there is one group, even of no rows.
    pub fn len(&self) -> usize {
        if self.keys.is_empty() { 1 } else { self.table.len() }
    }

    /// `None` if there are no keys.
    pub fn assign(
        &mut self,
        reader: &Reader,
        batch: &Batch,
    ) -> Result<Option<Vec<u32>>, QueryError> {
        if self.keys.is_empty() {
            return Ok(None);
        }
        if matches!(self.inputs, Inputs::Unexamined) && batch.len >= MIN_ROWS {
            self.inputs = examine(self.keys);
        }
        let budget = reader.run.budget;
        let keys = || self.keys.iter().map(|key| &key.1);
        let known = match &mut self.inputs {
            Inputs::Remembered(known) if known.suits(batch) => known,
            _ => {
                let values = reader.evaluate_all(keys(), batch.into())?;
                return Ok(Some(self.table.assign(&values, batch.len, budget)?));
            }
        };
        let column = |&slot| ColumnView::Column(Cow::Borrowed(batch.column(slot)));
        let inputs: Vec<ColumnView> = known.slots.iter().map(column).collect();
        let seen = known.seen.assign_with_firsts(&inputs, batch.len, budget)?;
        if !seen.firsts.is_empty() {
            let values = reader.evaluate_all(keys(), Rows::picked(batch, &seen.firsts))?;
            known.groups.extend(self.table.assign(&values, seen.firsts.len(), budget)?);
        }
        let groups = gather(&known.groups, &seen.groups);
        known.rows += batch.len;
        if known.rows >= TRIAL_ROWS && 4 * known.seen.len() > 3 * known.rows {
            self.inputs = Inputs::Ignored;
        }
        Ok(Some(groups))
    }
}

fn examine(keys: &[(Slot, Expr)]) -> Inputs {
    let (mut all, mut computed_from) = (SlotSet::default(), SlotSet::default());
    for (_, key) in keys {
        key.add_reads(&mut all);
        if key.as_variable().is_none() {
            key.add_reads(&mut computed_from);
        }
    }
    let slots: Vec<Slot> = all.iter().collect();
    let is_volatile = keys.iter().any(|(_, key)| key.is_volatile());
    if computed_from.is_empty() || slots.len() > MAX_INPUTS || is_volatile {
        return Inputs::Ignored;
    }
    let seen = GroupTable::without_keys(slots.len()).closing_groups();
    Inputs::Remembered(Box::new(Remembered {
        slots,
        computed_from,
        seen,
        groups: Vec::new(),
        rows: 0,
    }))
}

impl Remembered {
    /// Only entities qualify: other values may be equivalent and yet differ, as 1 and 1.0 do.
    /// Ids that ascend come from a scan, and will not repeat.
    fn suits(&self, batch: &Batch) -> bool {
        self.computed_from.iter().all(|slot| match batch.column(slot) {
            Column::Nodes(ids) | Column::Edges(ids) => !ids.is_sorted_by(|a, b| a < b),
            Column::Const(value) => matches!(value, Value::Node(_) | Value::Edge(_) | Value::Null),
            _ => false,
        })
    }
}
