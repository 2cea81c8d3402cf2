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
use crate::query::exec::adjacency::{Adjacency, Mask};
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::{Demand, Intersect, Step};
use crate::value::EdgeId;

type Segments<'g> = SmallVec<[Segment<'g>; 4]>;

pub fn run(reader: &Reader, step: &Step, meet: &Intersect, input: Batch, emit: Emit) -> Flow {
    let graph = reader.graph;
    let [first, second] = &meet.arms;
    let adjacency =
        [first, second].map(|arm| Adjacency::new(graph, &arm.hop.types, arm.hop.orientation));
    let mask = Mask::new(graph, &first.hop.labels);
    let from = [input.nodes(first.hop.from)?, input.nodes(second.hop.from)?];
    let meeting = |row: usize| Meeting {
        reader,
        adjacency: &adjacency,
        near: from.each_ref().map(|ids| ids.get(row)),
        avoided: avoided::of_row(&input, &meet.avoid, row),
    };
    if meet.demand != Demand::Rows && !step.live.contains(first.to) && mask.is_open() {
        let counts = (0..input.len).map(|row| meeting(row).count()).collect::<Result<_, _>>()?;
        return emit_counted(input, counts, meet.demand, &step.live, emit);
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
                if meet.demand == Demand::Rows {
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
                    output.weights.extend((meet.demand == Demand::Counts).then_some(ways));
                    output.end_rows(row, 1)?;
                }
            }
            Ok(())
        })?;
    }
    output.flush()
}

/// The two hops of one row.
struct Meeting<'a, 'b> {
    reader: &'b Reader<'b>,
    adjacency: &'b [Adjacency<'a>; 2],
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

    /// The pairs of two different relationships, neither used before.
    fn pairs(
        &self,
        firsts: impl Iterator<Item = u32>,
        seconds: impl Iterator<Item = u32> + Clone,
    ) -> impl Iterator<Item = [u32; 2]> {
        let pairs =
            firsts.flat_map(move |first| seconds.clone().map(move |second| [first, second]));
        pairs.filter(|pair| {
            pair[0] != pair[1] && !pair.iter().any(|edge| self.avoided.contains(edge))
        })
    }

    fn count(&self) -> Result<u64, crate::query::exec::Halt> {
        let mut total = 0_u64;
        self.for_each_overlap(|a, b| {
            total += count(a.columns, b.columns);
            Ok(())
        })?;
        if total == 0 {
            return Ok(0);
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
        for node in suspects {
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
