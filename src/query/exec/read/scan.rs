//! Lists the nodes of some labels, or the relationships of some types, by ascending id.

use std::ops::Range;

use kernels::blocks::{Bitmap, set_bits};
use smallvec::SmallVec;

use super::output::{Output, edges_column, emit_counted, nodes_column};
use crate::graph::{Direction, EntityKind, Graph, TypeId};
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::column::Column;
use crate::query::exec::mask::Mask;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::{Semantics, Source, Step};
use crate::value::EdgeId;

/// A [`Source`], looked up in one snapshot.
pub enum Members<'g> {
    Nodes {
        smallest: &'g Bitmap,
        others: Mask<'g>,
    },
    /// `None` for every type.
    Edges {
        graph: &'g Graph,
        types: Option<SmallVec<[TypeId; 2]>>,
    },
}

impl<'g> Members<'g> {
    pub fn new(graph: &'g Graph, source: &Source) -> Self {
        if source.kind == EntityKind::Node {
            let mut others = Mask::new(graph, &source.names);
            return Self::Nodes {
                smallest: others.take_smallest().unwrap_or(graph.nodes()),
                others,
            };
        }
        let types = source.names.iter().filter_map(|name| graph.schema().type_id(name));
        let listed = Self::Edges { graph, types: Some(types.collect()) };
        let is_all = source.names.is_empty() || listed.at_most() == graph.edges().len();
        if is_all { Self::Edges { graph, types: None } } else { listed }
    }

    /// Their number, unless several labels narrow it further.
    pub fn at_most(&self) -> usize {
        match self {
            Self::Nodes { smallest, .. } => smallest.len(),
            Self::Edges { graph, types: None } => graph.edges().len(),
            Self::Edges { graph, types: Some(types) } => {
                types.iter().map(|&id| graph.tensor(id, Direction::Outgoing).len()).sum()
            }
        }
    }

    /// A range that holds all their ids.
    pub fn extent(&self) -> Range<u32> {
        match self {
            _ if self.at_most() == 0 => 0..0,
            Self::Nodes { smallest, .. } => smallest.iter().next().unwrap_or(0)..smallest.bound(),
            Self::Edges { graph, .. } => 0..graph.edge_bound(),
        }
    }

    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        match self {
            Self::Nodes { smallest, others } => smallest.contains(id) && others.admits(id),
            Self::Edges { graph, types } => {
                let has_type =
                    |types: &SmallVec<_>| types.contains(&graph.edge(EdgeId(id)).type_id);
                graph.edges().contains(id) && types.as_ref().is_none_or(has_type)
            }
        }
    }

    /// Visits the members within a range, about a batch at a time.
    pub fn for_each_batch(
        &self,
        reader: &Reader,
        within: Range<u32>,
        visit: &mut dyn FnMut(Vec<u32>) -> Flow,
    ) -> Flow {
        let mut ids = Vec::new();
        let mut start = within.start;
        while start < within.end {
            // Aligned ranges fall inside one block of the bitmaps and the property columns.
            let end = (start | (BATCH_ROWS as u32 - 1)).saturating_add(1).min(within.end);
            let before = ids.len();
            ids.reserve(self.at_most().min(BATCH_ROWS));
            self.append(start..end, &mut ids);
            reader.spend(16 + (ids.len() - before) / 4)?;
            if ids.len() >= BATCH_ROWS / 2 {
                visit(std::mem::take(&mut ids))?;
            }
            start = end;
        }
        if ids.is_empty() { Ok(()) } else { visit(ids) }
    }

    fn append(&self, range: Range<u32>, ids: &mut Vec<u32>) {
        match self {
            Self::Nodes { smallest, others } if others.is_open() => {
                smallest.append_range(range, ids)
            }
            Self::Nodes { smallest, others } => {
                for (first, word) in smallest.words(range) {
                    ids.extend(set_bits(word & others.word_at(first)).map(|bit| first + bit));
                }
            }
            Self::Edges { graph, types: None } => graph.edges().append_range(range, ids),
            Self::Edges { graph, types: Some(types) } => {
                graph.append_edges_of_types(range, types, ids)
            }
        }
    }
}

pub fn run(
    reader: &Reader,
    step: &Step,
    source: &Source,
    semantics: Semantics,
    input: Batch,
    emit: Emit,
) -> Flow {
    let members = Members::new(reader.graph, source);
    if semantics != Semantics::Rows {
        let mut count = members.at_most();
        if matches!(&members, Members::Nodes { others, .. } if !others.is_open()) {
            count = 0;
            members.for_each_batch(reader, members.extent(), &mut |ids| {
                count += ids.len();
                Ok(())
            })?;
        }
        let counts = vec![count as u64; input.len];
        return emit_counted(input, counts, semantics, &step.live, emit);
    }
    if input.len == 1 {
        return scan_range(reader, step, source, &input, members.extent(), emit);
    }
    let mut output = output_for(source, &input, step, emit);
    for row in 0..input.len {
        members.for_each_batch(reader, members.extent(), &mut |ids| add(&mut output, row, &ids))?;
    }
    output.flush()
}

/// About how many members there are, and the range of their ids.
pub fn scan_extent(graph: &Graph, source: &Source) -> (usize, Range<u32>) {
    let members = Members::new(graph, source);
    (members.at_most(), members.extent())
}

/// Extends a single row with each member in the range.
pub fn scan_range(
    reader: &Reader,
    step: &Step,
    source: &Source,
    input: &Batch,
    within: Range<u32>,
    emit: Emit,
) -> Flow {
    let members = Members::new(reader.graph, source);
    members.for_each_batch(reader, within, &mut |ids| emit(extended(input, step, source, ids)))
}

/// A single row, once with each of the entities.
pub fn extended(input: &Batch, step: &Step, source: &Source, ids: Vec<u32>) -> Batch {
    let mut batch = input.repeated(ids.len(), &step.live);
    batch.set(source.slot, column_of(source, ids));
    batch
}

pub fn column_of(source: &Source, ids: Vec<u32>) -> Column {
    if source.kind == EntityKind::Node { nodes_column(ids) } else { edges_column(ids) }
}

pub fn output_for<'a>(
    source: &Source,
    input: &'a Batch,
    step: &'a Step,
    emit: Emit<'a>,
) -> Output<'a> {
    let output = Output::new(input, &step.live, emit);
    match source.kind {
        EntityKind::Node => output.with_node(source.slot),
        EntityKind::Edge => output.with_edges(&[source.slot]),
    }
}

/// Adds rows to the output that [`output_for`] made.
pub fn add(output: &mut Output, parent: usize, ids: &[u32]) -> Flow {
    ids.chunks(BATCH_ROWS).try_for_each(|ids| {
        output.nodes.extend(ids.iter().copied());
        output.edges[0].extend(ids.iter().copied());
        output.end_rows(parent, ids.len())
    })
}
