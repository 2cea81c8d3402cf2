//! Which labels each relationship type leaves and enters.
//!
//! The counts come from the blocks of the tensors. Two labels are joined for certain if their counts
//! add up to more than the type has. Other pairs are looked for in samples.

use std::collections::{BTreeMap, BTreeSet};

use kernels::blocks::set_bits;

use super::{Sampling, labels_in_use, spread, types_in_use};
use crate::graph::{Direction, LabelId, TypeId};
use crate::query::QueryError;
use crate::query::context::CallContext;

/// Every relationship of a type is followed if it has no more than this many for each sampled node.
const SMALL_TYPE: usize = 16;
/// A pass over a tensor cannot be interrupted.
const LABELS_PER_PASS: usize = 32;

#[derive(Default)]
pub struct Links {
    /// By `Direction`: the relationships of each type that leave or enter each label.
    pub sides: [BTreeMap<(LabelId, TypeId), Side>; 2],
    /// The source's label, the type and the target's label.
    pub triples: BTreeSet<(LabelId, TypeId, LabelId)>,
}

#[derive(Clone, Default)]
pub struct Side {
    pub nodes: usize,
    pub relationships: usize,
    /// Some of those nodes.
    pub sample: Vec<u32>,
}

impl Links {
    pub fn of(sampling: Sampling, context: &CallContext) -> Result<Self, QueryError> {
        let (graph, mut links) = (context.graph, Self::default());
        let labels: Vec<LabelId> = labels_in_use(graph).collect();
        for type_id in types_in_use(graph) {
            let size = graph.tensor(type_id, Direction::Outgoing).len();
            let is_small = size <= sampling.entities.saturating_mul(SMALL_TYPE);
            let sampling = if is_small { Sampling::ALL } else { sampling };
            let mut ends = [Vec::new(), Vec::new()];
            for direction in Direction::BOTH {
                for labels in labels.chunks(LABELS_PER_PASS) {
                    let sides = Side::of_each(labels, type_id, direction, sampling, context)?;
                    let labelled = labels.iter().copied().zip(sides);
                    ends[direction as usize].extend(labelled.filter(|(_, side)| side.nodes > 0));
                }
            }
            links.join(type_id, &ends, sampling, context)?;
            for (sides, ends) in links.sides.iter_mut().zip(ends) {
                sides.extend(ends.into_iter().map(|(label, side)| ((label, type_id), side)));
            }
        }
        Ok(links)
    }

    pub fn count(&self, label: LabelId, type_id: TypeId, direction: Direction) -> usize {
        self.sides[direction as usize].get(&(label, type_id)).map_or(0, |side| side.relationships)
    }

    /// The labels at the far end of such relationships.
    pub fn far_labels(
        &self,
        label: LabelId,
        type_id: TypeId,
        direction: Direction,
    ) -> Vec<LabelId> {
        if direction == Direction::Outgoing {
            let range = (label, type_id, LabelId(0))..=(label, type_id, LabelId(u32::MAX));
            return self.triples.range(range).map(|triple| triple.2).collect();
        }
        let entering = self.triples.iter().filter(|it| it.1 == type_id && it.2 == label);
        entering.map(|triple| triple.0).collect()
    }

    /// Finds the triples of a type. `ends` has the labels at its sources, then at its targets.
    fn join(
        &mut self,
        type_id: TypeId,
        ends: &[Vec<(LabelId, Side)>; 2],
        sampling: Sampling,
        context: &CallContext,
    ) -> Result<(), QueryError> {
        let graph = context.graph;
        for direction in Direction::BOTH {
            let tensor = graph.tensor(type_id, direction);
            let triple = |near, far| match direction {
                Direction::Outgoing => (near, type_id, far),
                Direction::Incoming => (far, type_id, near),
            };
            for &(near, ref side) in &ends[direction as usize] {
                let mut unknown = Vec::new();
                for &(far, ref far_side) in &ends[direction.reversed() as usize] {
                    context.budget.spend(1)?;
                    if side.relationships + far_side.relationships > tensor.len() {
                        self.triples.insert(triple(near, far));
                    } else if !self.triples.contains(&triple(near, far)) {
                        unknown.push(far);
                    }
                }
                for &node in &side.sample {
                    if unknown.is_empty() {
                        break;
                    }
                    let row = tensor.row(node);
                    for at in spread(row.len(), sampling.ends) {
                        context.budget.spend(1 + unknown.len())?;
                        let Some(far_end) = row.skip(at).columns().next() else { continue };
                        let found =
                            unknown.extract_if(.., |far| graph.label(*far).contains(far_end));
                        self.triples.extend(found.map(|far| triple(near, far)));
                    }
                }
            }
        }
        Ok(())
    }
}

/// How many of a side's nodes come before a block, its first row, and a bit for each of them in it.
type Block = (usize, u32, u64);

impl Side {
    fn of_each(
        labels: &[LabelId],
        type_id: TypeId,
        direction: Direction,
        sampling: Sampling,
        context: &CallContext,
    ) -> Result<Vec<Self>, QueryError> {
        let tensor = context.graph.tensor(type_id, direction);
        context.budget.spend(labels.len() * (1 + tensor.filled_rows() / 16))?;
        let sets: Vec<_> = labels.iter().map(|&label| context.graph.label(label)).collect();
        let mut sides = vec![Self::default(); labels.len()];
        let mut blocks = vec![Vec::new(); labels.len()];
        tensor.rows_in_each(&sets, |position, first, rows, entries| {
            let side = &mut sides[position];
            blocks[position].push((side.nodes, first, rows));
            side.nodes += rows.count_ones() as usize;
            side.relationships += entries;
        });
        for (side, blocks) in sides.iter_mut().zip(blocks) {
            context.budget.spend(side.nodes.min(sampling.entities))?;
            side.draw_sample(&blocks, sampling.entities);
        }
        Ok(sides)
    }

    fn draw_sample(&mut self, blocks: &[Block], count: usize) {
        let mut ranks = spread(self.nodes, count).peekable();
        for &(rows_before, first, rows) in blocks {
            let end = rows_before + rows.count_ones() as usize;
            while let Some(rank) = ranks.next_if(|&rank| rank < end) {
                self.sample.extend(set_bits(rows).nth(rank - rows_before).map(|row| first + row));
            }
        }
    }
}
