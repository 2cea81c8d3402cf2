//! Lists a hop whose rows are short and whose relationships are not read, a column at a time.
//!
//! Most hops towards an owner, a parent or a category are like this, and a branch on each row's
//! length or each node's label would cost more than all the rest.

use kernels::blocks::{ShortRow, Tensor};

use super::output::nodes_column;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::column::{NO_ID, gather};
use crate::query::exec::mask::Mask;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::ir::{Slot, SlotSet};

/// The far ends, and what is read of the rows that go on.
pub struct Ends<'a, 'g> {
    pub slot: Slot,
    pub mask: &'a Mask<'g>,
    pub live: &'a SlotSet,
}

/// The only entry of each node's row, or [`NO_ID`]. No row of the tensor may have two.
pub fn only_ends(tensor: &Tensor, from: &[u32]) -> Vec<u32> {
    let rows = tensor.short_rows(from).into_iter();
    rows.map(|row| row.map_or(NO_ID, |row| row.first_or(NO_ID))).collect()
}

/// Gives each row its one end. If all have one, nothing is copied.
pub fn attach(ends: &Ends, nodes: Vec<u32>, mut input: Batch, emit: Emit) -> Flow {
    let rows = ends.mask.admitted(&nodes);
    if rows.is_empty() {
        return Ok(());
    }
    input.set(ends.slot, nodes_column(nodes));
    input.keep_only(ends.live);
    emit(input.select(&rows, ends.live))
}

/// `rows` are the [short rows](Tensor::short_rows) of the nodes.
pub fn list(
    reader: &Reader,
    ends: &Ends,
    (tensor, from): (&Tensor, &[u32]),
    rows: Vec<Option<ShortRow>>,
    input: &Batch,
    emit: Emit,
) -> Flow {
    let mut nodes = Vec::with_capacity(2 * BATCH_ROWS);
    let mut parents = Vec::with_capacity(2 * BATCH_ROWS);
    let mut send = |nodes: &mut Vec<u32>, parents: &mut Vec<u32>| {
        reader.spend(nodes.len() / 4)?;
        let kept = ends.mask.admitted(nodes);
        let mut batch = input.gather(&gather(parents, &kept), ends.live);
        if ends.live.contains(ends.slot) {
            batch.set(ends.slot, nodes_column(gather(nodes, &kept)));
        }
        nodes.clear();
        parents.clear();
        if kept.is_empty() { Ok(()) } else { emit(batch) }
    };
    for (parent, row) in (0..).zip(rows) {
        if let Some(row) = row {
            row.append_to(&mut nodes, parent, &mut parents);
        } else {
            for segment in tensor.row(from[parent as usize]).segments() {
                nodes.extend_from_slice(segment.columns);
                parents.resize(nodes.len(), parent);
                if nodes.len() >= BATCH_ROWS {
                    send(&mut nodes, &mut parents)?;
                }
            }
        }
        if nodes.len() >= BATCH_ROWS {
            send(&mut nodes, &mut parents)?;
        }
    }
    if nodes.is_empty() { Ok(()) } else { send(&mut nodes, &mut parents) }
}
