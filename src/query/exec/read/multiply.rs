//! A hop as a vector-matrix product, for rows whose near end nothing reads afterwards.
//!
//! The rows of a run, which agree on all that is read later, form a vector `x` of weights by near
//! end. `x * A` over PLUS_TIMES counts walks; subtracting each row's own used relationships leaves
//! trails. Each near end's row is read once per run. Over ANY_PAIR, the rows with nothing to
//! subtract take one step of a push/pull search instead.

use kernels::Counts;

use super::output::Output;
use super::{avoided, runs};
use crate::graph::Graph;
use crate::query::exec::adjacency::{Adjacency, Mask};
use crate::query::exec::column::NO_ID;
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::{Semantics, Step, Traversal};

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
    fn new(graph: &'g Graph, traversal: &Traversal) -> Self {
        let hop = &traversal.expansion.hop;
        Self {
            adjacency: Adjacency::new(graph, &hop.types, hop.orientation),
            reversed: Adjacency::new(graph, &hop.types, hop.orientation.reversed()),
            mask: Mask::new(graph, &hop.labels),
            semantics: traversal.semantics,
        }
    }
}

impl Product {
    pub fn new(graph: &Graph) -> Self {
        let new = || Counts::new(graph.node_bound());
        Self { open_run: None, sources: new(), frontier: new(), reused: new(), targets: new() }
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
        let operands = Operands::new(reader.graph, traversal);
        let from = input.nodes(traversal.expansion.hop.from)?;
        let clashes =
            avoided::within_hop(reader.graph, &input, &traversal.avoid, &from, &operands.adjacency);
        let mut clashes = clashes.into_iter().peekable();
        let mut output = Output::new(&input, &step.live, emit).with_node(traversal.expansion.to);
        for run in runs::runs(&input, &step.live) {
            for row in run.clone().filter(|&row| from.get(row) != NO_ID) {
                let mut searches = traversal.semantics == Semantics::Set;
                while let Some((_, end)) = clashes.next_if(|clash| clash.0 == row) {
                    self.reused.add(end, weight(row));
                    searches = false;
                }
                let vector = if searches { &mut self.frontier } else { &mut self.sources };
                vector.add(from.get(row), weight(row));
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
        let operands = Operands::new(reader.graph, traversal);
        let mut output = Output::new(&row, &step.live, emit).with_node(traversal.expansion.to);
        self.multiply(reader, &operands, 0, &mut output)?;
        output.flush()
    }

    fn multiply(
        &mut self,
        reader: &Reader,
        Operands { adjacency, reversed, mask, semantics }: &Operands,
        parent: usize,
        output: &mut Output,
    ) -> Flow {
        let Self { sources, frontier, reused, targets, .. } = self;
        if !frontier.is_empty() {
            let mut near_ends = Vec::with_capacity(frontier.len());
            frontier.drain(|node, _| near_ends.push(node));
            let mut far_ends = adjacency.reach(reversed, &near_ends, 1, reader.run.budget)?;
            if !mask.is_open() {
                far_ends.retain(|&node| mask.admits(node));
            }
            output.add_nodes(parent, &far_ends)?;
        }
        let mut flow = Ok(());
        sources.drain(|node, weight| {
            if flow.is_ok() {
                flow = adjacency.try_segments(node, |segment| {
                    targets.add_all(segment.columns, weight);
                    Ok(reader.spend(segment.len())?)
                });
            }
        });
        targets.drain(|node, walks| {
            // A count that has saturated stays so, and is an error if anything reads it.
            let is_exact = walks < u64::MAX && !reused.is_empty();
            let trails = walks - if is_exact { reused.get(node) } else { 0 };
            if flow.is_ok() && trails > 0 && mask.admits(node) {
                output.nodes.push(node);
                output.weights.extend((*semantics == Semantics::Counts).then_some(trails));
                flow = output.end_rows(parent, 1);
            }
        });
        reused.clear();
        flow
    }
}
