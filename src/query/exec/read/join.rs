//! Pairs each row with the nodes of a scan that runs only once: all of them, or those whose key is
//! equivalent to the row's. The equality itself is tested by the filter that follows.

use std::sync::Arc;

use super::output::Output;
use crate::query::QueryError;
use crate::query::exec::column::Column;
use crate::query::exec::groups::Groups;
use crate::query::exec::pipeline::Pipeline;
use crate::query::exec::{Batch, Emit, Flow, Reader, settle};
use crate::query::ir::Slot;
use crate::query::plan::{JoinKeys, Step};

pub struct JoinTable {
    keys: Groups,
    /// The nodes of group `g` are `nodes[starts[g]..starts[g + 1]]`.
    starts: Vec<u32>,
    nodes: Vec<u32>,
}

pub fn run(
    reader: &Reader,
    step: &Step,
    (build, slot): (&[Step], Slot),
    keys: Option<&JoinKeys>,
    input: &Batch,
    emit: Emit,
) -> Flow {
    let table = shared_table(reader, step, || JoinTable::build(reader, build, slot, keys))?;
    if table.nodes.is_empty() {
        return Ok(());
    }
    let probes = reader.lanes(keys.iter().map(|keys| &keys.probe), input.into())?;
    let may_be_large = probes
        .iter()
        .any(|probe| matches!(probe.as_column(), Some(Column::Values(_) | Column::Const(_))));
    let mut output = Output::new(input, &step.live, emit).with_node(slot);
    for row in (0..input.len).filter(|&row| !probes.iter().any(|probe| probe.is_null(row))) {
        if may_be_large {
            reader.run.budget.spend(probes[0].value(row).weight())?;
        }
        if let Some(group) = table.keys.find(&probes, row) {
            let [start, end] = [group, group + 1].map(|at| table.starts[at as usize] as usize);
            output.add_nodes(row, &table.nodes[start..end])?;
        }
    }
    output.flush()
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
    fn build(
        reader: &Reader,
        steps: &[Step],
        slot: Slot,
        keys: Option<&JoinKeys>,
    ) -> Result<Self, QueryError> {
        let mut groups = Groups::new(usize::from(keys.is_some()));
        let mut members: Vec<(u32, u32)> = Vec::new();
        settle(Pipeline::new(reader, steps).run([Batch::of_len(1)], &mut |batch| {
            let lanes = reader.lanes(keys.iter().map(|keys| &keys.build), (&batch).into())?;
            let assigned = groups.assign(&lanes, batch.len, reader.run.budget)?;
            let nodes = batch.nodes(slot)?;
            members.extend(
                assigned.into_iter().enumerate().map(|(row, group)| (group, nodes.get(row))),
            );
            Ok(())
        }))?;
        let mut starts = vec![0; groups.len() + 1];
        members.iter().for_each(|&(group, _)| starts[group as usize] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut nodes = vec![0; members.len()];
        for &(group, node) in members.iter().rev() {
            starts[group as usize] -= 1;
            nodes[starts[group as usize] as usize] = node;
        }
        Ok(Self { keys: groups, starts, nodes })
    }
}
