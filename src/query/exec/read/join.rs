//! Pairs each row with the rows of steps that run only once: all of them, or those whose keys are
//! equivalent to the row's. The equalities themselves are tested by the filter that follows.
//!
//! So where a key fails to evaluate, all the pairs are given. An earlier predicate may guard that
//! key, and if none does the filter raises the error.

use std::ops::Range;
use std::sync::Arc;

use super::output::{edges_column, nodes_column};
use crate::graph::EntityKind;
use crate::query::QueryError;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::column::{Column, gather};
use crate::query::exec::eval::ColumnView;
use crate::query::exec::groups::GroupTable;
use crate::query::exec::pipeline::Pipeline;
use crate::query::exec::{Batch, Emit, Flow, Reader, end_flow};
use crate::query::ir::{Expr, Slot};
use crate::query::plan::{Join, Step};

pub struct JoinTable {
    /// `None` if there are no keys to go by.
    groups: Option<GroupTable>,
    /// The rows of group `g` are `starts[g]..starts[g + 1]`.
    starts: Vec<usize>,
    len: usize,
    /// The ids in each slot that is read afterwards.
    columns: Vec<(Slot, EntityKind, Vec<u32>)>,
}

pub fn run(reader: &Reader, step: &Step, join: &Join, input: &Batch, emit: Emit) -> Flow {
    let table = shared_table(reader, step, || JoinTable::build(reader, step, join))?;
    if table.len == 0 {
        return Ok(());
    }
    let probes = key_views(reader, join.keys.iter().map(|key| &key.probe), input)?;
    let keyed = table.groups.as_ref().zip(probes);
    let may_be_large = (keyed.iter().flat_map(|(_, probes)| probes))
        .any(|probe| matches!(probe.as_column(), Some(Column::Values(_) | Column::Const(_))));
    let (mut parents, mut matches) = (Vec::new(), Vec::new());
    for row in 0..input.len {
        let mut rows = 0..table.len;
        if let Some((groups, probes)) = &keyed {
            if may_be_large {
                reader.spend(probes.iter().map(|probe| probe.value(row).size()).sum())?;
            }
            let has_null = probes.iter().any(|probe| probe.is_null(row));
            let Some(group) = groups.find(probes, row).filter(|_| !has_null) else { continue };
            rows = table.starts[group as usize]..table.starts[group as usize + 1];
        }
        for start in rows.clone().step_by(BATCH_ROWS) {
            matches.push(start..rows.end.min(start + BATCH_ROWS));
            parents.resize(parents.len() + BATCH_ROWS.min(rows.end - start), row as u32);
            if parents.len() >= BATCH_ROWS {
                emit(table.extend(input.gather(&parents, &step.live), &matches))?;
                parents.clear();
                matches.clear();
            }
        }
    }
    if parents.is_empty() {
        return Ok(());
    }
    emit(table.extend(input.gather(&parents, &step.live), &matches))
}

/// `None` if some key fails on some row.
fn key_views<'a>(
    reader: &'a Reader,
    keys: impl Iterator<Item = &'a Expr>,
    batch: &'a Batch,
) -> Result<Option<Vec<ColumnView<'a>>>, QueryError> {
    match keys.map(|key| reader.evaluate(key, batch.into())).collect() {
        Ok(views) => Ok(Some(views)),
        Err(error) if QueryError::interruption(&error).is_some() => Err(error),
        Err(_) => Ok(None),
    }
}

fn shared_table(
    reader: &Reader,
    step: &Step,
    build: impl FnOnce() -> Result<JoinTable, QueryError>,
) -> Result<Arc<JoinTable>, QueryError> {
    let find = || {
        reader.joins.lock().iter().find(|(id, _)| *id == step.id).map(|(_, table)| table.clone())
    };
    if let Some(table) = find() {
        return Ok(table);
    }
    // Two threads may both build it. Holding the lock instead could deadlock, since a build may
    // run joins of its own.
    let table = Arc::new(build()?);
    reader.joins.lock().push((step.id, table.clone()));
    Ok(table)
}

impl JoinTable {
    fn build(reader: &Reader, step: &Step, join: &Join) -> Result<Self, QueryError> {
        let live = join.slots.iter().filter(|(slot, _)| step.live.contains(*slot));
        let mut table = Self {
            groups: (!join.keys.is_empty()).then(|| GroupTable::new(join.keys.len())),
            starts: Vec::new(),
            len: 0,
            columns: live.map(|&(slot, kind)| (slot, kind, Vec::new())).collect(),
        };
        let mut assigned = Vec::new();
        end_flow(Pipeline::new(reader, &join.build).run([Batch::of_len(1)], &mut |batch| {
            if let Some(groups) = &mut table.groups {
                match key_views(reader, join.keys.iter().map(|key| &key.build), &batch)? {
                    Some(keys) => {
                        assigned.extend(groups.assign(&keys, batch.len, reader.run.budget)?)
                    }
                    None => table.groups = None,
                }
            }
            for (slot, kind, ids) in &mut table.columns {
                let found =
                    if *kind == EntityKind::Node { batch.nodes(*slot) } else { batch.edges(*slot) };
                ids.extend_from_slice(&found?.of_rows(batch.len));
            }
            table.len += batch.len;
            Ok(())
        }))?;
        table.sort_by_group(&assigned);
        Ok(table)
    }

    /// The rows of a group keep their order.
    fn sort_by_group(&mut self, assigned: &[u32]) {
        let Some(groups) = &self.groups else { return };
        let mut starts = vec![0; groups.len() + 1];
        assigned.iter().for_each(|&group| starts[group as usize] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut order = vec![0; assigned.len()];
        for (row, &group) in assigned.iter().enumerate().rev() {
            starts[group as usize] -= 1;
            order[starts[group as usize]] = row as u32;
        }
        self.columns.iter_mut().for_each(|(_, _, ids)| *ids = gather(ids, &order));
        self.starts = starts;
    }

    /// Adds the table's rows, one to each of the batch's.
    fn extend(&self, mut batch: Batch, matches: &[Range<usize>]) -> Batch {
        for (slot, kind, all) in &self.columns {
            let mut ids = Vec::with_capacity(batch.len);
            matches.iter().for_each(|rows| ids.extend(all[rows.clone()].iter().copied()));
            let column = if *kind == EntityKind::Node { nodes_column } else { edges_column };
            batch.set(*slot, column(ids));
        }
        batch
    }
}
