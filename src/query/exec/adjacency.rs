//! The matrix of a hop, looked up in one snapshot: a sum of tensors.

use std::convert::Infallible;
use std::ops::Range;

use kernels::bfs;
use kernels::blocks::{Bitmap, Cursor, Row, Segment, ShortRow, Tensor, set_bits};
use smallvec::SmallVec;

use super::batch::Ids;
use super::column::NO_ID;
use crate::budget::{Budget, Interrupted};
use crate::graph::{Direction, Graph, TypeId};
use crate::query::ir::Orientation;
use crate::value::{EdgeId, NodeId, Text};

/// With more types than this, asking which of them a node has beats trying each.
const MAX_TRIED_TYPES: usize = 4;
/// Ascending nodes are tried in each of this many all the same, if they are enough.
const MAX_SWEPT_TYPES: usize = 64;
const NODES_PER_SWEPT_TYPE: usize = if cfg!(debug_assertions) { 1 } else { 4 };

/// The relationships of some types in some direction. Undirected, a self-loop counts once.
pub(super) struct Adjacency<'g> {
    graph: &'g Graph,
    orientation: Orientation,
    /// `None` for all.
    types: Option<SmallVec<[TypeId; 2]>>,
    /// `None` if there are too many to try each.
    terms: Option<SmallVec<[Term<'g>; 2]>>,
}

struct Term<'g> {
    tensor: &'g Tensor,
    /// Its diagonal is also that of an earlier term.
    repeats_loops: bool,
}

impl<'g> Adjacency<'g> {
    pub fn new(graph: &'g Graph, names: &[Text], orientation: Orientation) -> Self {
        let schema = graph.schema();
        let types: Option<SmallVec<[TypeId; 2]>> = match names {
            [] if schema.types().len() > MAX_TRIED_TYPES => None,
            [] => Some((0..schema.types().len() as u32).map(TypeId).collect()),
            _ => Some(names.iter().filter_map(|name| schema.type_id(name)).collect()),
        };
        let terms = types.as_ref().map(|types| {
            let mut terms = SmallVec::new();
            for (side, &direction) in directions(orientation).iter().enumerate() {
                terms.extend(types.iter().map(|&id| {
                    let tensor = graph.tensor(id, direction);
                    Term { tensor, repeats_loops: side > 0 && tensor.self_loops() > 0 }
                }));
            }
            terms
        });
        Self { graph, orientation, types, terms }
    }

    pub fn orientation(&self) -> Orientation {
        self.orientation
    }

    /// The one tensor that this is, if it is no sum.
    pub fn as_tensor(&self) -> Option<&'g Tensor> {
        match self.terms.as_deref()? {
            [only] => Some(only.tensor),
            _ => None,
        }
    }

    /// Visits the node's relationships in pieces, each sorted by far end and none empty.
    #[inline]
    pub fn try_segments<E>(
        &self,
        node: u32,
        mut visit: impl FnMut(Segment<'g>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.try_rows(node, |row, repeats_loops| {
            for segment in row.segments() {
                if !repeats_loops {
                    visit(segment)?;
                    continue;
                }
                let start = segment.columns.partition_point(|&other| other < node);
                let end = start + segment.columns[start..].partition_point(|&other| other == node);
                let pieces = if start == end {
                    [0..segment.len(), 0..0]
                } else {
                    [0..start, end..segment.len()]
                };
                for piece in pieces.into_iter().filter(|piece| !piece.is_empty()) {
                    visit(segment.slice(piece))?;
                }
            }
            Ok(())
        })
    }

    #[inline]
    pub fn for_each_segment(&self, node: u32, mut visit: impl FnMut(Segment<'g>)) {
        let Ok(()) = self.try_segments(node, |segment| {
            visit(segment);
            Ok::<_, Infallible>(())
        });
    }

    /// For reading the rows of many nodes.
    pub fn cursor(&self) -> RowCursor<'_, 'g> {
        RowCursor { adjacency: self, single: self.as_tensor().map(Tensor::cursor) }
    }

    /// Starts loading the rows of some nodes, which are about to be read in turn.
    pub fn prefetch(&self, nodes: &Ids) {
        if let (Ids::Each(nodes), Some(terms)) = (nodes, &self.terms) {
            terms.iter().for_each(|term| term.tensor.prefetch_rows(nodes, true));
        }
    }

    /// About how long a row is that has any entries.
    pub fn mean_degree(&self) -> usize {
        let Some(terms) = &self.terms else {
            return self.graph.edges().len().div_ceil(self.graph.nodes().len().max(1));
        };
        terms.iter().map(|term| term.tensor.len().div_ceil(term.tensor.filled_rows().max(1))).sum()
    }

    /// Whether it is known that no node has two of its relationships.
    pub fn is_functional(&self) -> bool {
        self.as_tensor().is_some_and(Tensor::is_functional)
    }

    /// At least as many as there are nodes with a row.
    pub fn filled_rows(&self) -> usize {
        let Some(terms) = &self.terms else { return self.graph.nodes().len() };
        terms.iter().map(|term| term.tensor.filled_rows()).sum()
    }

    /// No node outside this has a row.
    pub fn row_span(&self) -> Range<u32> {
        let Some(terms) = &self.terms else { return 0..self.graph.node_bound() };
        let spans = terms.iter().map(|term| term.tensor.row_span()).filter(|it| !it.is_empty());
        spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
    }

    /// The row of each node, where that is one piece of one tensor.
    pub fn short_rows(&self, nodes: &[u32]) -> Vec<Option<ShortRow<'g>>> {
        match self.as_tensor() {
            Some(tensor) => tensor.short_rows(nodes),
            None => vec![None; nodes.len()],
        }
    }

    /// Visits the two ends of every relationship. False if there are too many types to try each.
    pub fn for_each_entry(&self, mut visit: impl FnMut(u32, u32)) -> bool {
        let Some(terms) = &self.terms else { return false };
        for Term { tensor, repeats_loops } in terms {
            tensor.for_each_row(tensor.row_span(), |from, row| {
                for segment in row.segments() {
                    let ends = segment.columns.iter().filter(|&&to| !repeats_loops || to != from);
                    ends.for_each(|&to| visit(from, to));
                }
            });
        }
        true
    }

    /// Whether it is known that only members of the set have a row.
    pub fn has_rows_only_in(&self, set: &Bitmap) -> bool {
        let terms = self.terms.as_ref();
        terms.is_some_and(|terms| terms.iter().all(|term| term.tensor.has_rows_only_in(set)))
    }

    /// Visits the stretches of the node's rows that lead to `other`. Some may be empty.
    #[inline]
    pub fn between(&self, node: u32, other: u32, mut visit: impl FnMut(Row<'g>)) {
        let Ok(()) = self.try_rows(node, |row, repeats_loops| {
            if !(repeats_loops && node == other) {
                visit(row.find(other));
            }
            Ok::<_, Infallible>(())
        });
    }

    #[inline]
    pub fn degree(&self, node: u32) -> usize {
        let mut degree = 0;
        let Ok(()) = self.try_rows(node, |row, repeats_loops| {
            degree += row.len() - if repeats_loops { row.find(node).len() } else { 0 };
            Ok::<_, Infallible>(())
        });
        degree
    }

    /// The degree of each node.
    pub fn degrees(&self, nodes: &[u32]) -> Vec<u64> {
        match &self.terms {
            Some(terms) if !terms.iter().any(|term| term.repeats_loops) => {
                let mut degrees = vec![0; nodes.len()];
                for Term { tensor, .. } in terms {
                    tensor.prefetch_rows(nodes, false);
                    tensor.add_degrees(nodes, &mut degrees);
                }
                degrees
            }
            None if self.suits_all_tensors(nodes) => self.degrees_in_all_tensors(nodes),
            _ => nodes.iter().map(|&node| self.degree(node) as u64).collect(),
        }
    }

    /// Whether a sweep of each type beats asking each node for its types.
    fn suits_all_tensors(&self, nodes: &[u32]) -> bool {
        let types = self.graph.schema().types().len();
        types <= MAX_SWEPT_TYPES && nodes.len() >= NODES_PER_SWEPT_TYPE * types && nodes.is_sorted()
    }

    fn degrees_in_all_tensors(&self, nodes: &[u32]) -> Vec<u64> {
        let mut degrees = vec![0; nodes.len()];
        for id in (0..self.graph.schema().types().len() as u32).map(TypeId) {
            for (side, &direction) in directions(self.orientation).iter().enumerate() {
                let tensor = self.graph.tensor(id, direction);
                let span = tensor.row_span();
                let [start, end] =
                    [span.start, span.end].map(|bound| nodes.partition_point(|&node| node < bound));
                let (nodes, degrees) = (&nodes[start..end], &mut degrees[start..end]);
                tensor.add_degrees(nodes, degrees);
                if side > 0 && tensor.self_loops() > 0 {
                    for (&node, degree) in nodes.iter().zip(degrees) {
                        *degree -= tensor.row(node).find(node).len() as u64;
                    }
                }
            }
        }
        degrees
    }

    pub fn may_have_loops(&self) -> bool {
        self.terms
            .as_ref()
            .is_none_or(|terms| terms.iter().any(|term| term.tensor.self_loops() > 0))
    }

    /// The nodes at the end of a walk of 1 to `max_hops` steps from any source.
    pub fn reach(
        &self,
        reversed: &Self,
        sources: &[u32],
        max_hops: u32,
        budget: &Budget,
    ) -> Result<Vec<u32>, Interrupted> {
        match self.as_tensor().zip(reversed.as_tensor()) {
            Some((tensor, transpose)) => {
                bfs::reach(tensor, transpose, sources, max_hops as usize, budget)
            }
            None => bfs::reach(self, reversed, sources, max_hops as usize, budget),
        }
        .map_err(|_| budget.why_stopped())
    }

    /// Where the relationship leads from the node, if it is among the node's own here.
    pub fn far_end(&self, node: u32, edge: u32) -> Option<u32> {
        let record = self.graph.edge(EdgeId(edge));
        if self.types.as_ref().is_some_and(|types| !types.contains(&record.type_id)) {
            None
        } else if record.source.0 == node && self.orientation != Orientation::Incoming {
            Some(record.target.0)
        } else if record.target.0 == node && self.orientation != Orientation::Outgoing {
            Some(record.source.0)
        } else {
            None
        }
    }

    #[inline]
    fn try_rows<E>(
        &self,
        node: u32,
        mut visit: impl FnMut(Row<'g>, bool) -> Result<(), E>,
    ) -> Result<(), E> {
        if node == NO_ID {
            return Ok(());
        }
        if let Some(terms) = &self.terms {
            return terms
                .iter()
                .try_for_each(|term| visit(term.tensor.row(node), term.repeats_loops));
        }
        for (side, &direction) in directions(self.orientation).iter().enumerate() {
            for (_, row) in self.graph.rows_at(NodeId(node), direction) {
                visit(row, side > 0)?;
            }
        }
        Ok(())
    }
}

pub(super) struct RowCursor<'a, 'g> {
    adjacency: &'a Adjacency<'g>,
    single: Option<Cursor<'g>>,
}

impl<'g> RowCursor<'_, 'g> {
    #[inline]
    pub fn degree(&mut self, node: u32) -> usize {
        match &mut self.single {
            Some(cursor) => cursor.degree(node),
            None => self.adjacency.degree(node),
        }
    }

    /// The node's whole row, if that is one piece of one tensor.
    #[inline]
    pub fn short_row(&mut self, node: u32) -> Option<Segment<'g>> {
        self.single.as_mut()?.short_row(node)
    }

    /// As [`Adjacency::try_segments`].
    #[inline(always)]
    pub fn try_segments<E>(
        &mut self,
        node: u32,
        visit: impl FnMut(Segment<'g>) -> Result<(), E>,
    ) -> Result<(), E> {
        match &mut self.single {
            Some(cursor) => cursor.try_segments(node, visit),
            None => self.adjacency.try_segments(node, visit),
        }
    }
}

fn directions(orientation: Orientation) -> &'static [Direction] {
    match orientation {
        Orientation::Outgoing => &[Direction::Outgoing],
        Orientation::Incoming => &[Direction::Incoming],
        Orientation::Either => &[Direction::Outgoing, Direction::Incoming],
    }
}

impl kernels::Rows for Adjacency<'_> {
    fn bound(&self) -> u32 {
        self.graph.node_bound()
    }

    fn entry_count(&self) -> usize {
        match &self.terms {
            Some(terms) => terms.iter().map(|term| term.tensor.len()).sum(),
            None => self.graph.edges().len() * directions(self.orientation).len(),
        }
    }

    fn degree(&self, row: u32) -> usize {
        Adjacency::degree(self, row)
    }

    fn segments(&self, row: u32) -> impl Iterator<Item = &[u32]> {
        let mut pieces = SmallVec::<[&[u32]; 4]>::new();
        Adjacency::for_each_segment(self, row, |segment| pieces.push(segment.columns));
        pieces.into_iter()
    }

    fn degree_sum(&self, rows: &[u32]) -> usize {
        self.degrees(rows).into_iter().sum::<u64>() as usize
    }

    /// A self-loop may come twice, which changes nothing that a search reaches.
    fn try_segments_of<E>(
        &self,
        rows: &[u32],
        mut visit: impl FnMut(&[u32]) -> Result<(), E>,
    ) -> Result<(), E> {
        match &self.terms {
            Some(terms) => {
                terms.iter().try_for_each(|it| it.tensor.try_segments_of(rows, &mut visit))
            }
            None => rows.iter().try_for_each(|&row| self.try_segments(row, |it| visit(it.columns))),
        }
    }

    fn retain_rows(&self, first_row: u32, rows: u64, mut test: impl FnMut(&[u32]) -> bool) -> u64 {
        match &self.terms {
            Some(terms) => terms.iter().fold(0, |kept, term| {
                kept | term.tensor.retain_rows(first_row, rows & !kept, &mut test)
            }),
            None => set_bits(rows).fold(0, |kept, k| {
                kept | u64::from(self.segments(first_row + k).any(&mut test)) << k
            }),
        }
    }
}
