//! A hop whose two ends are known: one entry of the tensor for each row.

use kernels::RankedSet;
use smallvec::SmallVec;

use super::expand_short::only_ends;
use super::output::{Output, emit_counted};
use super::pair_table::LazyPairTable;
use super::{avoided, seek_in_row};
use crate::budget::Interrupted;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::batch::Ids;
use crate::query::exec::column::NO_ID;
use crate::query::exec::eval::Row;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::{Semantics, Step, Traversal};

/// A row is made a set once it is asked for this many of its entries, or for one in this many.
const MIN_ASKED: usize = 16;
const MAX_ENTRIES_PER_ASKED: usize = 4;
/// Shorter rows are searched as quickly as a table is.
const MIN_TABLED_DEGREE: usize = if cfg!(debug_assertions) { 2 } else { 12 };
/// A smaller batch is searched for row by row.
const MIN_LOOKED_UP: usize = if cfg!(debug_assertions) { 4 } else { 64 };

pub fn run(reader: &Reader, step: &Step, traversal: &Traversal, input: Batch, emit: Emit) -> Flow {
    let Traversal { expansion, avoid, semantics, .. } = traversal;
    let hop = &expansion.hop;
    let adjacency = Adjacency::new(reader.graph, &hop.types, hop.orientation);
    let transposed = Adjacency::new(reader.graph, &hop.types, hop.orientation.reversed());
    let (from, to) = (input.nodes(hop.from)?, input.nodes(expansion.to)?);
    reader.spend(2 * input.len)?;
    let only_counts = *semantics != Semantics::Rows && avoid.is_empty() && input.len > 1;
    if only_counts
        && let Some(counts) =
            look_up(reader, (step, *semantics), [&adjacency, &transposed], [&from, &to], input.len)?
    {
        return emit_counted(input, counts, *semantics, &step.live, emit);
    }
    let is_cheaper_backwards = input.len > 1
        && search_cost(&transposed, &to, input.len) < search_cost(&adjacency, &from, input.len);
    let (adjacency, from, to) =
        if is_cheaper_backwards { (transposed, to, from) } else { (adjacency, from, to) };
    adjacency.prefetch(&from);
    if only_counts {
        let (from, to) = (from.of_rows(input.len), to.of_rows(input.len));
        let counts = count(reader, &adjacency, &from, &to, *semantics)?;
        return emit_counted(input, counts, *semantics, &step.live, emit);
    }
    let mut output = Output::new(&input, &step.live, emit).with_edges(&[expansion.edge]);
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
                Row::new(&input, row),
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
            let avoided = avoided::of_row(&input, avoid, row);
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

/// The number of relationships between the two nodes of each row, if no row need be searched for it.
/// The second matrix is the transpose of the first.
fn look_up(
    reader: &Reader,
    (step, semantics): (&Step, Semantics),
    adjacencies: [&Adjacency; 2],
    ends: [&Ids; 2],
    len: usize,
) -> Result<Option<Vec<u64>>, Interrupted> {
    if len < MIN_LOOKED_UP {
        return Ok(None);
    }
    let ends = ends.map(|nodes| nodes.of_rows(len));
    for (side, adjacency) in adjacencies.into_iter().enumerate() {
        if let Some(tensor) = adjacency.as_tensor().filter(|tensor| tensor.is_functional()) {
            let pairs = only_ends(tensor, &ends[side]).into_iter().zip(ends[1 - side].iter());
            return Ok(Some(
                pairs.map(|(end, &other)| u64::from(end == other && end != NO_ID)).collect(),
            ));
        }
    }
    if adjacencies.iter().any(|adjacency| adjacency.mean_degree() < MIN_TABLED_DEGREE) {
        return Ok(None);
    }
    // A row that is asked about many times in turn becomes a set, which is as quick as the table.
    let is_searched = |run: &&[u32]| semantics != Semantics::Set || run.len() < MIN_ASKED;
    let searches = ends.each_ref().map(|nodes| {
        nodes.chunk_by(|a, b| a == b).filter(is_searched).map(<[u32]>::len).sum::<usize>()
    });
    let searches = searches[0].min(searches[1]);
    if 2 * searches < len {
        return Ok(None);
    }
    let table = reader.shared.of::<LazyPairTable>(step.id);
    Ok(table.get(reader, adjacencies[0], searches)?.map(|table| table.counts(&ends[0], &ends[1])))
}

/// About what it costs to search the rows of the nodes in turn. A short row is quick to search, and
/// one that is searched again stays in the cache.
fn search_cost(adjacency: &Adjacency, nodes: &Ids, len: usize) -> usize {
    let changes = (1..len).filter(|&row| nodes.get(row) != nodes.get(row - 1)).count();
    let steps = 1 + adjacency.mean_degree().max(1).ilog2() as usize;
    (len + 4 * changes) * steps
}

/// The number of relationships from each node to the other of its row. Over ANY_PAIR it only tells
/// whether there is any.
fn count(
    reader: &Reader,
    adjacency: &Adjacency,
    from: &[u32],
    to: &[u32],
    semantics: Semantics,
) -> Result<Vec<u64>, Interrupted> {
    let mut counts = Vec::with_capacity(from.len());
    let mut cursor = adjacency.cursor();
    for run in from.chunk_by(|a, b| a == b) {
        let (node, others) = (run[0], &to[counts.len()..counts.len() + run.len()]);
        if semantics == Semantics::Set
            && run.len() >= MIN_ASKED
            && cursor.degree(node) <= MAX_ENTRIES_PER_ASKED * run.len()
        {
            let mut ends = Vec::new();
            adjacency.for_each_segment(node, |segment| ends.extend_from_slice(segment.columns));
            reader.spend(ends.len())?;
            let ends = RankedSet::new(&ends);
            counts.extend(others.iter().map(|&other| u64::from(ends.rank(other).is_some())));
        } else if let Some(row) = cursor.short_row(node) {
            counts.extend(
                others
                    .iter()
                    .map(|&other| row.columns.iter().filter(|&&end| end == other).count() as u64),
            );
        } else {
            counts.extend(others.iter().map(|&other| {
                let mut count = 0;
                adjacency.between(node, other, |entry| count += entry.len() as u64);
                count
            }));
        }
    }
    Ok(counts)
}
