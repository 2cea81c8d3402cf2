//! Lists the relationships of a hop: a batch of sources times the tensor, keeping edge ids.

use smallvec::SmallVec;

use super::output::Output;
use super::{avoided, seek_in_row};
use crate::query::exec::adjacency::{Adjacency, Mask};
use crate::query::exec::column::NO_ID;
use crate::query::exec::eval::Row;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::{Semantics, Step, Traversal};

pub fn run(reader: &Reader, step: &Step, traversal: &Traversal, input: &Batch, emit: Emit) -> Flow {
    let Traversal { expansion, avoid, .. } = traversal;
    let adjacency = Adjacency::new(reader.graph, &expansion.hop.types, expansion.hop.orientation);
    let mask = Mask::new(reader.graph, &expansion.hop.labels);
    let from = input.nodes(expansion.hop.from)?;
    let clashes = avoided::within_hop(reader.graph, input, avoid, &from, &adjacency);
    let mut clashing_rows = clashes.iter().map(|clash| clash.0).peekable();
    let mut output =
        Output::new(input, &step.live, emit).with_node(expansion.to).with_edges(&[expansion.edge]);
    for row in 0..input.len {
        let clashing = std::iter::from_fn(|| clashing_rows.next_if_eq(&row)).count() > 0;
        let avoided = avoided::of_row(input, if clashing { avoid } else { &[] }, row);
        let node = from.get(row);
        if traversal.probe.is_some()
            && let Some(found) = seek_in_row::find(
                reader,
                traversal,
                (&adjacency, node),
                adjacency.degree(node),
                Row::new(input, row),
            )?
        {
            for (node, edge) in found {
                if mask.admits(node) && !avoided.contains(&edge) {
                    output.nodes.push(node);
                    output.edges[0].push(edge);
                    output.end_rows(row, 1)?;
                }
            }
            continue;
        }
        adjacency.try_segments(node, |segment| {
            if mask.is_open() && avoided.is_empty() {
                return output.add_segment(row, segment);
            }
            reader.spend(segment.len())?;
            let mut kept = 0;
            for (&node, edge) in segment.columns.iter().zip(segment.edges()) {
                if mask.admits(node) && !avoided.contains(&edge) {
                    output.nodes.push(node);
                    output.edges[0].push(edge);
                    kept += 1;
                }
            }
            output.end_rows(row, kept)
        })?;
    }
    output.flush()
}

/// Both ends are known: one entry of the tensor for each row.
pub fn run_into(
    reader: &Reader,
    step: &Step,
    traversal: &Traversal,
    input: &Batch,
    emit: Emit,
) -> Flow {
    let Traversal { expansion, avoid, semantics, .. } = traversal;
    let adjacency = Adjacency::new(reader.graph, &expansion.hop.types, expansion.hop.orientation);
    let transposed =
        Adjacency::new(reader.graph, &expansion.hop.types, expansion.hop.orientation.reversed());
    let (from, to) = (input.nodes(expansion.hop.from)?, input.nodes(expansion.to)?);
    // Searching one row again and again keeps it in the cache.
    let changes = |ids: &crate::query::exec::batch::Ids| {
        (1..input.len).filter(|&row| ids.get(row) != ids.get(row - 1)).count()
    };
    let (adjacency, from, to) =
        if changes(&to) < changes(&from) { (transposed, to, from) } else { (adjacency, from, to) };
    let mut output = Output::new(input, &step.live, emit).with_edges(&[expansion.edge]);
    reader.spend(2 * input.len)?;
    for row in (0..input.len).filter(|&row| to.get(row) != NO_ID) {
        let mut edges = SmallVec::<[u32; 4]>::new();
        let (node, other) = (from.get(row), to.get(row));
        let parallel = || {
            let mut count = 0;
            adjacency.between(node, other, |entry| count += entry.len());
            count
        };
        if traversal.probe.is_some()
            && let Some(found) = seek_in_row::find(
                reader,
                traversal,
                (&adjacency, node),
                parallel(),
                Row::new(input, row),
            )?
        {
            edges.extend(found.into_iter().filter(|(end, _)| *end == other).map(|(_, edge)| edge));
        } else {
            adjacency.between(node, other, |entry| {
                if !entry.is_empty() {
                    edges.extend(entry.edges());
                }
            });
        }
        if !edges.is_empty() && !avoid.is_empty() {
            let avoided = avoided::of_row(input, avoid, row);
            edges.retain(|edge| !avoided.contains(edge));
        }
        if edges.is_empty() {
            continue;
        }
        reader.spend(edges.len())?;
        match semantics {
            Semantics::Rows => output.edges[0].extend(edges.iter().copied()),
            Semantics::Counts => output.weights.push(edges.len() as u64),
            Semantics::Set => {}
        }
        output.end_rows(row, if *semantics == Semantics::Rows { edges.len() } else { 1 })?;
    }
    output.flush()
}
