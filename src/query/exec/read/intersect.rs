//! Closes a cycle by intersecting two sorted rows: one entry of a masked product.
//!
//! A common neighbour gives (its multiplicity in one row) x (that in the other) matches. That is
//! exact unless one relationship could serve twice, which needs the neighbour to be one of the two
//! near ends or an end of a used relationship, or the near ends to be one node. Those few are
//! counted by their ids.

use kernels::blocks::Segment;
use kernels::intersect::{count, for_each_common, gallop};
use smallvec::SmallVec;

use super::avoided::{self, Avoided};
use super::output::{Output, emit_counted};
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::mask::Mask;
use crate::query::exec::{Batch, Emit, Flow, Halt, Reader};
use crate::query::plan::{Intersect, Semantics, Step};
use crate::value::EdgeId;

type Segments<'g> = SmallVec<[Segment<'g>; 4]>;

pub fn run(
    reader: &Reader,
    step: &Step,
    meet: &Intersect,
    marks: &mut Marks,
    input: Batch,
    emit: Emit,
) -> Flow {
    let graph = reader.graph;
    let [first, second] = &meet.expansions;
    let adjacency = [first, second]
        .map(|expansion| Adjacency::new(graph, &expansion.hop.types, expansion.hop.orientation));
    let from = [input.nodes(first.hop.from)?, input.nodes(second.hop.from)?];
    let mask = Mask::of_hop(reader, (step, 0), &first.hop, &adjacency[0], &from[0], input.len);
    adjacency.iter().zip(&from).for_each(|(adjacency, nodes)| adjacency.prefetch(nodes));
    let meeting = |row: usize| Meeting {
        reader,
        adjacency: &adjacency,
        differ: meet.differ,
        near: from.each_ref().map(|ids| ids.get(row)),
        avoided: avoided::of_row(&input, &meet.avoid, row),
    };
    if meet.semantics != Semantics::Rows && !step.live.contains(first.to) && mask.is_open() {
        let mut cursors = adjacency.each_ref().map(Adjacency::cursor);
        let may_repeat = meet.differ || !meet.avoid.is_empty();
        let is_square = !may_repeat
            && (first.hop.from, first.hop.orientation) == (second.hop.from, second.hop.orientation)
            && first.hop.types == second.hop.types;
        let counts = (0..input.len).map(|row| {
            if is_square && let Some(walks) = square(reader, &adjacency[0], from[0].get(row))? {
                return Ok(walks);
            }
            if let Some(a) = cursors[0].short_row(from[0].get(row))
                && let Some(b) = cursors[1].short_row(from[1].get(row))
                && a.len() * b.len() <= MAX_COMPARED_PAIRS
            {
                let pairs =
                    a.columns.iter().map(|x| b.columns.iter().filter(|&y| x == y).count() as u64);
                let walks: u64 = pairs.sum();
                if walks == 0 || !may_repeat {
                    return Ok(walks);
                }
            }
            let repeats =
                |side: usize| row + 1 < input.len && from[side].get(row + 1) == from[side].get(row);
            meeting(row).count(marks, [0, 1].map(repeats))
        });
        let counts = counts.collect::<Result<_, _>>()?;
        return emit_counted(input, counts, meet.semantics, &step.live, emit);
    }
    let mut output = Output::new(&input, &step.live, emit)
        .with_node(first.to)
        .with_edges(&[first.edge, second.edge]);
    let mut common = Vec::new();
    for row in 0..input.len {
        let meeting = meeting(row);
        meeting.for_each_overlap(|a, b| {
            for_each_common(a.columns, b.columns, |node, in_a, in_b| {
                common.push((node, in_a, in_b))
            });
            for (node, in_a, in_b) in common.drain(..).filter(|common| mask.admits(common.0)) {
                reader.spend(in_a.len() * in_b.len())?;
                let mut pairs = meeting.pairs(a.slice(in_a).edges(), b.slice(in_b).edges());
                if meet.semantics == Semantics::Rows {
                    pairs.try_for_each(|pair| {
                        output.nodes.push(node);
                        output
                            .edges
                            .iter_mut()
                            .zip(pair)
                            .for_each(|(edges, edge)| edges.push(edge));
                        output.end_rows(row, 1)
                    })?;
                } else if let ways @ 1.. = pairs.count() as u64 {
                    output.nodes.push(node);
                    output.weights.extend((meet.semantics == Semantics::Counts).then_some(ways));
                    output.end_rows(row, 1)?;
                }
            }
            Ok(())
        })?;
    }
    output.flush()
}

/// A row times itself: the sum of its squared multiplicities. `None` if it has many pieces.
fn square(reader: &Reader, adjacency: &Adjacency, node: u32) -> Result<Option<u64>, Halt> {
    let mut pieces = Segments::new();
    adjacency.for_each_segment(node, |segment| pieces.push(segment));
    if pieces.spilled() {
        return Ok(None);
    }
    let mut total = 0;
    for (at, piece) in pieces.iter().enumerate() {
        let own = piece.columns;
        reader.spend(own.len())?;
        // Counting has no early exit, and so becomes vector instructions.
        let repeats = own.iter().zip(&own[1..]).filter(|(a, b)| a == b).count();
        total += if repeats == 0 { own.len() as u64 } else { count(own, own) };
        for other in &pieces[..at] {
            let other = within(*other, *piece);
            if !other.is_empty() {
                total += 2 * count(within(*piece, other).columns, other.columns);
            }
        }
    }
    Ok(Some(total))
}

/// Two rows this small are compared entry by entry, with no branch to mispredict.
const MAX_COMPARED_PAIRS: usize = 64;
/// Marking needs an array over all nodes, which is worth it after a unit of work for this many.
const NODES_PER_WORK: usize = 256;
/// A row this many times longer than the marked one is better searched than read.
const MAX_LOOKUP_RATIO: usize = 16;

/// One row scattered over an array, for the many rows that are intersected with it.
#[derive(Default)]
pub struct Marks {
    /// The side and its near end.
    row: Option<(usize, u32)>,
    multiplicities: Vec<u8>,
    marked: Vec<u32>,
    unmarked_work: usize,
}

impl Marks {
    fn mark(&mut self, adjacency: &Adjacency, row: (usize, u32), node_bound: u32) {
        self.marked.drain(..).for_each(|node| self.multiplicities[node as usize] = 0);
        self.multiplicities.resize(node_bound as usize, 0);
        adjacency.for_each_segment(row.1, |segment| self.marked.extend(segment.columns));
        let mut fits = true;
        for &node in &self.marked {
            let multiplicity = &mut self.multiplicities[node as usize];
            fits &= *multiplicity < u8::MAX;
            *multiplicity = multiplicity.saturating_add(1);
        }
        self.row = fits.then_some(row);
    }

    fn count(&self, nodes: &[u32]) -> u64 {
        nodes.iter().map(|&node| u64::from(self.multiplicities[node as usize])).sum()
    }
}

/// The two hops of one row.
struct Meeting<'a, 'b> {
    reader: &'b Reader<'b>,
    adjacency: &'b [Adjacency<'a>; 2],
    differ: bool,
    near: [u32; 2],
    avoided: Avoided,
}

impl<'a> Meeting<'a, '_> {
    /// Visits the pairs of pieces of the two rows whose ranges of columns overlap.
    fn for_each_overlap(&self, mut visit: impl FnMut(Segment<'a>, Segment<'a>) -> Flow) -> Flow {
        let mut seconds = Segments::new();
        self.adjacency[1].for_each_segment(self.near[1], |segment| seconds.push(segment));
        self.adjacency[0].try_segments(self.near[0], |first| {
            self.reader.spend(seconds.len())?;
            for &second in &seconds {
                let whole = seconds.len() == 1;
                let first = if whole { first } else { within(first, second) };
                if !first.is_empty() {
                    let second = if whole && second.len() < 4 * first.len() {
                        second
                    } else {
                        within(second, first)
                    };
                    self.reader.spend(first.len().min(second.len()))?;
                    visit(first, second)?;
                }
            }
            Ok(())
        })
    }

    /// The pairs of relationships of which neither was used before, and that differ if they must.
    fn pairs(
        &self,
        firsts: impl Iterator<Item = u32>,
        seconds: impl Iterator<Item = u32> + Clone,
    ) -> impl Iterator<Item = [u32; 2]> {
        let pairs =
            firsts.flat_map(move |first| seconds.clone().map(move |second| [first, second]));
        pairs.filter(|pair| {
            (pair[0] != pair[1] || !self.differ)
                && !pair.iter().any(|edge| self.avoided.contains(edge))
        })
    }

    /// The sum, over common neighbours, of the product of their multiplicities. `repeats` says for
    /// each side whether the next row has the same near end.
    fn walks(&self, marks: &mut Marks, repeats: [bool; 2]) -> Result<u64, Halt> {
        let is_marked = |marks: &Marks, side: usize| marks.row == Some((side, self.near[side]));
        let graph = self.reader.graph;
        if !(0..2).any(|side| is_marked(marks, side))
            && let Some(side) = (0..2).find(|&side| repeats[side])
            && marks.unmarked_work >= graph.node_bound() as usize / NODES_PER_WORK
        {
            self.reader.spend(self.adjacency[side].degree(self.near[side]))?;
            marks.mark(&self.adjacency[side], (side, self.near[side]), graph.node_bound());
        }
        let mut total = 0;
        if let Some(other) = (0..2).find(|&side| is_marked(marks, 1 - side))
            && let degree = self.adjacency[other].degree(self.near[other])
            && degree <= MAX_LOOKUP_RATIO * marks.marked.len()
        {
            self.reader.spend(degree)?;
            self.adjacency[other].for_each_segment(self.near[other], |segment| {
                total += marks.count(segment.columns)
            });
            return Ok(total);
        }
        self.for_each_overlap(|a, b| {
            marks.unmarked_work += a.len().min(b.len());
            total += count(a.columns, b.columns);
            Ok(())
        })?;
        Ok(total)
    }

    fn count(&self, marks: &mut Marks, repeats: [bool; 2]) -> Result<u64, Halt> {
        let mut total = self.walks(marks, repeats)?;
        if total == 0 || (!self.differ && self.avoided.is_empty()) {
            return Ok(total);
        }
        let mut suspects = Avoided::from_slice(&self.near);
        for record in self.avoided.iter().map(|&edge| self.reader.graph.edge(EdgeId(edge))) {
            suspects.extend([record.source.0, record.target.0]);
        }
        if self.near[0] == self.near[1] {
            self.adjacency[0]
                .for_each_segment(self.near[0], |row| suspects.extend_from_slice(row.columns));
        }
        suspects.sort_unstable();
        suspects.dedup();
        let has_loops = self.adjacency.iter().any(Adjacency::may_have_loops);
        for node in suspects.into_iter().filter(|node| has_loops || !self.near.contains(node)) {
            let edges = |side: usize| {
                let mut edges = Avoided::new();
                self.adjacency[side]
                    .between(self.near[side], node, |entry| edges.extend(entry.edges()));
                edges
            };
            let firsts = edges(0);
            if !firsts.is_empty() {
                let seconds = edges(1);
                let walks = firsts.len() * seconds.len();
                self.reader.spend(walks)?;
                total -= (walks - self.pairs(firsts.into_iter(), seconds.iter().copied()).count())
                    as u64;
            }
        }
        Ok(total)
    }
}

/// The part of a segment that lies between the first and last columns of another.
fn within<'a>(segment: Segment<'a>, other: Segment) -> Segment<'a> {
    let (columns, last) = (segment.columns, other.columns[other.len() - 1]);
    if columns[0] > last || columns[columns.len() - 1] < other.columns[0] {
        return segment.slice(0..0);
    }
    let start = gallop(columns, other.columns[0]);
    segment.slice(start..start + columns[start..].partition_point(|&column| column <= last))
}
