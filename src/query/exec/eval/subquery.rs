//! `EXISTS {}`, `COUNT {}` and `COLLECT {}`, and the patterns that are written as expressions.

use super::row::Evaluated;
use super::{Row, Rows};
use crate::graph::NO_ID;
use crate::query::exec::column::{Column, Numbers};
use crate::query::exec::read::{Pace, correlate};
use crate::query::exec::{Batch, Reader, end_flow};
use crate::query::ir::{Slot, SubqueryKind};
use crate::value::{List, NodeId, Value, ValueError};

impl Reader<'_> {
    pub(super) fn subquery_of_row(
        &self,
        kind: SubqueryKind,
        plan: usize,
        reads: &[Slot],
        row: Row,
    ) -> Evaluated<Value> {
        let mut input = Batch::of_len(1);
        reads.iter().for_each(|&slot| input.set(slot, Column::Const(row.get(slot).into_owned())));
        Ok(self.subquery(kind, plan, input)?.get(0).into_owned())
    }

    pub(super) fn subquery_of_rows(
        &self,
        kind: SubqueryKind,
        plan: usize,
        reads: &[Slot],
        rows: Rows,
    ) -> Evaluated<Column> {
        let mut input = Batch::of_len(rows.len());
        for &slot in reads {
            let column = rows.batch.column(slot);
            input.set(
                slot,
                rows.picked.map_or_else(|| column.clone(), |picked| column.gather(picked)),
            );
        }
        self.subquery(kind, plan, input)
    }

    fn subquery(&self, kind: SubqueryKind, plan: usize, input: Batch) -> Evaluated<Column> {
        let subplan = &self.run.plan.subplans[plan];
        let mut counts = vec![0_u64; input.len];
        let mut lists = vec![Vec::new(); if subplan.output.is_some() { input.len } else { 0 }];
        let pace = if subplan.stops_early { Pace::FirstOfEach } else { Pace::All };
        end_flow(correlate(self, &subplan.steps, input, pace, &mut |origins, found| {
            // The mask of a `SEARCH` is such a list, and may hold most of a label.
            if let (Some(output), [list]) = (subplan.output, &mut lists[..])
                && let Column::Nodes(ids) = found.column(output)
                && !ids.contains(&NO_ID)
            {
                list.extend(ids.iter().map(|&id| Value::Node(NodeId(id))));
                return Ok(());
            }
            for (row, &origin) in origins.iter().enumerate() {
                let count = &mut counts[origin as usize];
                *count = count.saturating_add(found.weight(row));
                if let Some(output) = subplan.output {
                    lists[origin as usize].push(found.value(output, row).into_owned());
                }
            }
            Ok(())
        }))?;
        Ok(match kind {
            SubqueryKind::Exists => {
                Column::Bools(counts.iter().map(|&count| Some(count > 0)).collect())
            }
            SubqueryKind::Count => {
                let values = counts.into_iter().map(i64::try_from).collect::<Result<_, _>>();
                let values = values.map_err(|_| ValueError::IntegerOverflow)?;
                Column::Ints(Numbers { values, nulls: None })
            }
            SubqueryKind::Collect => {
                let lists = lists.into_iter().map(|items| List::new(items).map(Value::List));
                Column::Values(lists.collect::<Result<_, _>>()?)
            }
        })
    }
}
