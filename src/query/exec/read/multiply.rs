//! A hop as a vector-matrix product, for rows whose near end nothing reads afterwards.
//!
//! The rows of a run, which agree on all that is read later, form a vector `x` of weights by near
//! end. `x * A` over PLUS_TIMES counts walks; subtracting each row's own used relationships leaves
//! trails. Each near end's row is read once per run. Over ANY_PAIR, the rows with nothing to
//! subtract take one step of a push/pull search instead.

use kernels::{Counts, Rows};

use super::output::Output;
use super::{avoided, runs};
use crate::budget::Interrupted;
use crate::graph::Graph;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::batch::Ids;
use crate::query::exec::column::NO_ID;
use crate::query::exec::mask::Mask;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::{Hop, Semantics, Step, Traversal};

/// In a tensor whose rows are this short, reading one again costs less than merging its readers.
const SHORT_ROW: usize = 4;
/// A search has costs of its own, which a run of fewer rows does not repay.
const MIN_SEARCHED_ROWS: usize = 32;
/// More far ends than this are worth a search for their order alone, which the next steps read in.
const MAX_UNSORTED: usize = 1 << 18;

pub struct Product {
    /// A row of the run that the last batch ended in, which the next may continue.
    open_run: Option<Batch>,
    sources: Counts,
    /// The near ends that are left to the search.
    frontier: Counts,
    /// By far end, the weight of the walks that are no trails.
    reused: Counts,
    targets: Counts,
}

struct Operands<'g> {
    adjacency: Adjacency<'g>,
    reversed: Adjacency<'g>,
    mask: Mask<'g>,
    semantics: Semantics,
}

impl<'g> Operands<'g> {
    /// The product is about to be taken from `rows` nodes.
    fn new(
        reader: &Reader<'g>,
        step: &Step,
        traversal: &Traversal,
        from: &Ids,
        rows: usize,
    ) -> Self {
        let hop = &traversal.expansion.hop;
        let adjacency = Adjacency::new(reader.graph, &hop.types, hop.orientation);
        Self {
            mask: Mask::of_hop(reader, (step, 0), hop, &adjacency, from, rows),
            adjacency,
            reversed: Adjacency::new(reader.graph, &hop.types, hop.orientation.reversed()),
            semantics: traversal.semantics,
        }
    }

    /// The different nodes to which some different nodes lead, and that the mask admits.
    fn far_ends(&self, reader: &Reader, near_ends: &[u32]) -> Result<Vec<u32>, Interrupted> {
        let Self { adjacency, reversed, mask, .. } = self;
        let mut far_ends = Vec::new();
        // Where each far end has one owner, there are no repeats to find.
        if reversed.is_functional()
            && let entries @ ..=MAX_UNSORTED = adjacency.degree_sum(near_ends)
        {
            reader.spend(near_ends.len() + entries / 4)?;
            for &node in near_ends {
                adjacency.for_each_segment(node, |segment| {
                    far_ends.extend_from_slice(&segment.columns[mask.candidates(segment.columns)]);
                });
            }
            if mask.is_range() {
                return Ok(far_ends);
            }
        } else {
            far_ends = adjacency.reach(reversed, near_ends, 1, reader.run.budget)?;
        }
        if !mask.is_open() {
            far_ends.retain(|&node| mask.admits(node));
        }
        Ok(far_ends)
    }
}

impl Product {
    pub fn new(graph: &Graph, hop: &Hop) -> Self {
        let far_ends = Adjacency::new(graph, &hop.types, hop.orientation.reversed()).row_span();
        let [sources, frontier, reused] = [(); 3].map(|()| Counts::new(graph.node_bound()));
        Self { open_run: None, sources, frontier, reused, targets: Counts::within(far_ends) }
    }

    pub fn push(
        &mut self,
        reader: &Reader,
        step: &Step,
        traversal: &Traversal,
        mut input: Batch,
        emit: Emit,
    ) -> Flow {
        let weights = input.weights.take();
        let weight = |row: usize| weights.as_ref().map_or(1, |weights| weights[row]);
        if self.open_run.as_ref().is_some_and(|last| !runs::continues(last, &input, &step.live)) {
            self.flush(reader, step, traversal, emit)?;
        }
        let from = input.nodes(traversal.expansion.hop.from)?;
        let operands = Operands::new(reader, step, traversal, &from, input.len);
        let has_short_rows = operands.adjacency.mean_degree() <= SHORT_ROW;
        let mut short_rows = Vec::new();
        if has_short_rows {
            short_rows = operands.adjacency.short_rows(&from.of_rows(input.len));
        }
        let clashes =
            avoided::within_hop(reader.graph, &input, &traversal.avoid, &from, &operands.adjacency);
        let mut clashes = clashes.into_iter().peekable();
        let mut output = Output::new(&input, &step.live, emit).with_node(traversal.expansion.to);
        for run in runs::runs(&input, &step.live) {
            let is_long = run.len() >= MIN_SEARCHED_ROWS || run.end == input.len;
            let may_search = traversal.semantics == Semantics::Set && is_long && !has_short_rows;
            for row in run.clone().filter(|&row| from.get(row) != NO_ID) {
                let (node, weight) = (from.get(row), weight(row));
                let mut searches = may_search;
                while let Some((_, end)) = clashes.next_if(|clash| clash.0 == row) {
                    self.reused.add(end, weight);
                    searches = false;
                }
                if searches {
                    self.frontier.add(node, weight);
                } else if let Some(Some(row)) = short_rows.get(row)
                    && row.columns().len() <= 2 * SHORT_ROW
                {
                    self.targets.add_all(row.columns(), weight);
                } else {
                    self.sources.add(node, weight);
                }
            }
            if run.end < input.len {
                self.multiply(reader, &operands, run.start, &mut output)?;
            }
        }
        self.open_run = Some(input.gather(&[input.len as u32 - 1], &step.live));
        output.flush()
    }

    pub fn flush(
        &mut self,
        reader: &Reader,
        step: &Step,
        traversal: &Traversal,
        emit: Emit,
    ) -> Flow {
        let Some(row) = self.open_run.take() else { return Ok(()) };
        let waiting = self.sources.len() + self.frontier.len();
        let operands = Operands::new(reader, step, traversal, &Ids::Same(NO_ID), waiting + 1);
        let mut output = Output::new(&row, &step.live, emit).with_node(traversal.expansion.to);
        self.multiply(reader, &operands, 0, &mut output)?;
        output.flush()
    }

    fn multiply(
        &mut self,
        reader: &Reader,
        operands: &Operands,
        parent: usize,
        output: &mut Output,
    ) -> Flow {
        let Operands { adjacency, mask, semantics, .. } = operands;
        let Self { sources, frontier, reused, targets, .. } = self;
        if !frontier.is_empty() {
            let mut near_ends = Vec::with_capacity(frontier.len());
            frontier.drain(|node, _| near_ends.push(node));
            output.add_nodes(parent, &operands.far_ends(reader, &near_ends)?)?;
        }
        let mut flow = Ok(());
        let mut cursor = adjacency.cursor();
        sources.drain(|node, weight| {
            if flow.is_ok() {
                flow = cursor.try_segments(node, |segment| {
                    targets.add_all(segment.columns, weight);
                    Ok(reader.spend(segment.len())?)
                });
            }
        });
        targets.drain(|node, walks| {
            if flow.is_err() {
                return;
            }
            // A count that has saturated stays so, and is an error if anything reads it.
            let is_exact = walks < u64::MAX && !reused.is_empty();
            let trails = walks - if is_exact { reused.get(node) } else { 0 };
            if trails > 0 && mask.admits(node) {
                output.weights.extend((*semantics == Semantics::Counts).then_some(trails));
                flow = output.add_entry(parent, node, NO_ID);
            }
        });
        reused.clear();
        flow
    }
}
