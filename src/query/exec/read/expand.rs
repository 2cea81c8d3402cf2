//! Lists the relationships of a hop: a batch of sources times the tensor, keeping edge ids.

use std::ops::Range;

use super::avoided::{self, Avoided};
use super::expand_short::{self, Ends};
use super::output::Output;
use super::seek_in_row;
use crate::budget::Interrupted;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::batch::Ids;
use crate::query::exec::column::NO_ID;
use crate::query::exec::eval::Row;
use crate::query::exec::mask::Mask;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::{Step, Traversal};

/// A row this short is copied an entry at a time.
const MAX_TINY_ROW: usize = 4;
/// A batch of fewer rows, or a tensor of longer ones, is listed a row at a time.
const MIN_COLUMNAR_ROWS: usize = if cfg!(debug_assertions) { 3 } else { 16 };
const MAX_COLUMNAR_DEGREE: usize = 16;

pub fn run(reader: &Reader, step: &Step, traversal: &Traversal, input: Batch, emit: Emit) -> Flow {
    let Traversal { expansion, avoid, .. } = traversal;
    let adjacency = Adjacency::new(reader.graph, &expansion.hop.types, expansion.hop.orientation);
    let from = input.nodes(expansion.hop.from)?;
    // A scan of all nodes brings whole batches of which none has the type.
    if let Ids::Each(nodes) = &from
        && input.len >= MIN_COLUMNAR_ROWS
        && lie_outside(nodes, adjacency.row_span())
    {
        return Ok(());
    }
    let mask = Mask::of_hop(reader, (step, 0), &expansion.hop, &adjacency, &from, input.len);
    let clashes = avoided::within_hop(reader.graph, &input, avoid, &from, &adjacency);
    let lists_edges = step.live.contains(expansion.edge);
    let may_seek = traversal.probe.is_some() || traversal.far_probe.is_some();
    let is_plain = clashes.is_empty() && !traversal.once_per_end;
    if let (Some(tensor), Ids::Each(nodes)) = (adjacency.as_tensor(), &from)
        && is_plain
        && !lists_edges
        && input.len >= MIN_COLUMNAR_ROWS
    {
        let ends = Ends { slot: expansion.to, mask: &mask, live: &step.live };
        if tensor.is_functional() {
            let nodes = expand_short::only_ends(tensor, nodes);
            return expand_short::attach(&ends, nodes, input, emit);
        }
        if adjacency.mean_degree() <= MAX_COLUMNAR_DEGREE {
            let rows = tensor.short_rows(nodes);
            // Only a long row is worth a seek.
            if !may_seek || rows.iter().all(Option::is_some) {
                return expand_short::list(reader, &ends, (tensor, nodes), rows, &input, emit);
            }
        }
    }
    let input = &input;
    let mut output =
        Output::new(input, &step.live, emit).with_node(expansion.to).with_edges(&[expansion.edge]);
    adjacency.prefetch(&from);
    let mut cursor = adjacency.cursor();
    let mut clashing_rows = clashes.iter().map(|clash| clash.0).peekable();
    let mut avoided = Avoided::new();
    for row in 0..input.len {
        if is_plain
            && let Some(entries) = cursor.short_row(from.get(row))
            && entries.len() <= MAX_TINY_ROW
        {
            for (k, &node) in entries.columns.iter().enumerate() {
                if mask.is_open() || mask.admits(node) {
                    let edge = if lists_edges { entries.edge(k) } else { NO_ID };
                    output.add_entry(row, node, edge)?;
                }
            }
            continue;
        }
        avoided.clear();
        while clashing_rows.next_if_eq(&row).is_some() {
            avoided = avoided::of_row(input, avoid, row);
        }
        let node = from.get(row);
        let mut entries = None;
        if may_seek {
            let listed = cursor.degree(node);
            entries = seek_in_row::find(
                reader,
                traversal,
                (&adjacency, node),
                listed,
                Row::new(input, row),
            )?;
        }
        if traversal.once_per_end {
            entries = Some(one_for_each_end(reader, &adjacency, node, entries)?);
        }
        if let Some(entries) = entries {
            add_admitted(&mut output, row, entries.into_iter(), &mask, &avoided)?;
            continue;
        }
        cursor.try_segments(node, |segment| {
            let candidates = mask.candidates(segment.columns);
            if candidates.is_empty() {
                return Ok(reader.spend(1)?);
            }
            let segment = segment.slice(candidates);
            if mask.is_range() && avoided.is_empty() {
                return output.add_segment(row, segment);
            }
            reader.spend(segment.len())?;
            let entries = segment.columns.iter().copied().zip(segment.edges());
            add_admitted(&mut output, row, entries, &mask, &avoided)
        })?;
    }
    output.flush()
}

fn lie_outside(nodes: &[u32], span: Range<u32>) -> bool {
    !span.contains(&nodes[0]) && nodes.iter().fold(true, |all, node| all & !span.contains(node))
}

/// `entries` are far ends with their relationships.
#[inline]
fn add_admitted(
    output: &mut Output,
    row: usize,
    entries: impl Iterator<Item = (u32, u32)>,
    mask: &Mask,
    avoided: &[u32],
) -> Flow {
    for (node, edge) in entries {
        if mask.admits(node) && !avoided.contains(&edge) {
            output.add_entry(row, node, edge)?;
        }
    }
    Ok(())
}

/// One entry for each far end among those `found`, or else in the node's whole row.
fn one_for_each_end(
    reader: &Reader,
    adjacency: &Adjacency,
    node: u32,
    found: Option<Vec<(u32, u32)>>,
) -> Result<Vec<(u32, u32)>, Interrupted> {
    let mut entries = found.unwrap_or_else(|| {
        let mut all = Vec::new();
        adjacency.for_each_segment(node, |segment| {
            all.extend(segment.columns.iter().copied().zip(segment.edges()));
        });
        all
    });
    reader.spend(entries.len())?;
    // The row is a few sorted runs, which this sort merges.
    entries.sort_by_key(|entry| entry.0);
    entries.dedup_by_key(|entry| entry.0);
    Ok(entries)
}
