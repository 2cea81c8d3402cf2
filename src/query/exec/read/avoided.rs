//! The relationships that a row has used already, and that its pattern may not use again.

use smallvec::SmallVec;

use super::elements;
use crate::graph::Graph;
use crate::query::exec::Batch;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::batch::Ids;
use crate::query::exec::column::Column;
use crate::query::ir::{Orientation, Slot};
use crate::value::Value;

pub type Avoided = SmallVec<[u32; 8]>;

#[inline]
pub fn of_row(input: &Batch, slots: &[Slot], row: usize) -> Avoided {
    let mut avoided = Avoided::new();
    slots.iter().for_each(|&slot| add_cell(input.column(slot), row, &mut avoided));
    avoided
}

/// The used relationships that are also in the row of the hop, as `(row, far end)` by ascending
/// row. They are few, so a count can ignore ids and subtract these.
pub fn within_hop(
    graph: &Graph,
    input: &Batch,
    slots: &[Slot],
    from: &Ids,
    adjacency: &Adjacency,
) -> Vec<(usize, u32)> {
    let mut found = Vec::new();
    if slots.is_empty() {
        return found;
    }
    let mut test = |row: usize, edge: u32| {
        found.extend(adjacency.far_end(from.get(row), edge).map(|end| (row, end)));
    };
    for column in slots.iter().map(|&slot| input.column(slot)) {
        let mut near_ends = Vec::new();
        match (column, adjacency.orientation()) {
            (Column::Edges(ids), Orientation::Outgoing) => {
                graph.append_sources(ids, &mut near_ends)
            }
            (Column::Edges(ids), Orientation::Incoming) => {
                graph.append_targets(ids, &mut near_ends)
            }
            _ => {}
        }
        for row in
            (0..input.len).filter(|&row| near_ends.get(row).is_none_or(|&end| end == from.get(row)))
        {
            let mut edges = Avoided::new();
            add_cell(column, row, &mut edges);
            edges.into_iter().for_each(|edge| test(row, edge));
        }
    }
    found.sort_unstable();
    found
}

#[inline]
fn add_cell(column: &Column, row: usize, avoided: &mut Avoided) {
    if let Column::Edges(ids) = column {
        return avoided.push(ids[row]);
    }
    let cell = column.get(row);
    let edges = elements(&cell);
    avoided.extend(
        edges.iter().filter_map(|edge| if let Value::Edge(id) = edge { Some(id.0) } else { None }),
    );
}
