//! Which labels each relationship type leaves and enters, from one pass over its rows.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashSet;
use kernels::blocks::Row;

use super::{Sampling, labels_in_use, spread, types_in_use};
use crate::graph::{Direction, Graph, LabelId, TypeId};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::NodeId;

/// Rows between two reports to the budget.
const BAND: u32 = 4096;
/// Every relationship of a type is followed if it has no more than this many for each sampled node.
const SMALL_TYPE: usize = 16;

#[derive(Default)]
pub struct Links {
    /// By `Direction`: the relationships of each type that leave or enter each label.
    pub sides: [BTreeMap<(LabelId, TypeId), Side>; 2],
    /// The source's label, the type and the target's label, from the sample.
    pub triples: BTreeSet<(LabelId, TypeId, LabelId)>,
}

#[derive(Clone, Copy, Default)]
pub struct Side {
    pub nodes: usize,
    pub relationships: usize,
    sampled_nodes: usize,
    /// Those of the type that the sampled nodes have in the other direction.
    opposite_relationships: usize,
}

impl Side {
    pub fn mean_degree(&self) -> usize {
        self.relationships / self.nodes.max(1)
    }

    pub fn mean_opposite_degree(&self) -> usize {
        self.opposite_relationships / self.sampled_nodes.max(1)
    }
}

impl Links {
    /// With no entities to sample there are no triples.
    pub fn of(sampling: Sampling, context: &CallContext) -> Result<Self, QueryError> {
        let (graph, mut links) = (context.graph, Self::default());
        let labels: Vec<LabelId> = labels_in_use(graph).collect();
        for type_id in types_in_use(graph) {
            let size = graph.tensor(type_id, Direction::Outgoing).len();
            let is_small = size <= sampling.entities.saturating_mul(SMALL_TYPE);
            let sampling = if is_small { Sampling::ALL } else { sampling };
            for direction in Direction::BOTH {
                let mut pass = Pass::new(graph, type_id, direction, sampling, &labels);
                let tensor = graph.tensor(type_id, direction);
                for start in (0..tensor.row_bound()).step_by(BAND as usize) {
                    tensor.for_each_row(start..start.saturating_add(BAND), |node, row| {
                        pass.visit(node, row)
                    });
                    context.budget.spend(1 + std::mem::take(&mut pass.work))?;
                }
                links.add(pass);
            }
        }
        Ok(links)
    }

    pub fn side(&self, label: LabelId, type_id: TypeId, direction: Direction) -> Side {
        self.sides[direction as usize].get(&(label, type_id)).copied().unwrap_or_default()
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

    fn add(&mut self, pass: Pass) {
        let Pass { type_id, direction, .. } = pass;
        for (&label, side) in pass.labels.iter().zip(pass.sides) {
            if side.nodes > 0 {
                self.sides[direction as usize].insert((label, type_id), side);
            }
        }
        self.triples.extend(pass.pairs.into_iter().map(|(near, far)| match direction {
            Direction::Outgoing => (near, type_id, far),
            Direction::Incoming => (far, type_id, near),
        }));
    }
}

/// The state of a pass over the rows of one tensor.
struct Pass<'a> {
    graph: &'a Graph,
    type_id: TypeId,
    direction: Direction,
    sampling: Sampling,
    labels: &'a [LabelId],
    /// These two are by position in `labels`.
    sides: Vec<Side>,
    /// How many more of the label's rows to pass over before one is sampled.
    gaps: Vec<usize>,
    /// The first of the 64 nodes that `words` is about.
    first_node: Option<u32>,
    /// The position of each label that some of those nodes have, and a bit for each that does.
    words: Vec<(usize, u64)>,
    pairs: HashSet<(LabelId, LabelId)>,
    work: usize,
}

impl<'a> Pass<'a> {
    fn new(
        graph: &'a Graph,
        type_id: TypeId,
        direction: Direction,
        sampling: Sampling,
        labels: &'a [LabelId],
    ) -> Self {
        Self {
            graph,
            type_id,
            direction,
            sampling,
            labels,
            sides: vec![Side::default(); labels.len()],
            gaps: vec![0; labels.len()],
            first_node: None,
            words: Vec::new(),
            pairs: HashSet::new(),
            work: labels.len(),
        }
    }

    #[inline]
    fn visit(&mut self, node: u32, row: Row) {
        let first_node = node & !63;
        if self.first_node != Some(first_node) {
            self.load_words(first_node);
        }
        for at in 0..self.words.len() {
            let (position, word) = self.words[at];
            if word >> (node & 63) & 1 == 1 {
                self.sides[position].nodes += 1;
                self.sides[position].relationships += row.len();
                match self.gaps[position] {
                    0 => self.sample(position, node, row),
                    _ => self.gaps[position] -= 1,
                }
            }
        }
    }

    fn load_words(&mut self, first_node: u32) {
        let words = self.labels.iter().map(|&label| self.graph.label(label).word_at(first_node));
        self.words.clear();
        self.words.extend(words.enumerate().filter(|&(_, word)| word != 0));
        self.first_node = Some(first_node);
        self.work += self.labels.len() + 16 * self.words.len();
    }

    #[inline(never)]
    fn sample(&mut self, position: usize, node: u32, row: Row) {
        let (graph, label) = (self.graph, self.labels[position]);
        let side = &mut self.sides[position];
        let filled_rows = graph.tensor(self.type_id, self.direction).filled_rows();
        let Some(stride) =
            graph.label(label).len().min(filled_rows).checked_div(self.sampling.entities)
        else {
            self.gaps[position] = usize::MAX;
            return;
        };
        // Few of the label's nodes may have the type at all, so the gaps start small. They vary, so
        // as not to fall into a period of the data.
        let usual_gap = stride.min(side.sampled_nodes * side.sampled_nodes / 256);
        self.gaps[position] =
            usual_gap.saturating_sub(side.sampled_nodes.count_ones() as usize % 2);
        side.sampled_nodes += 1;
        side.opposite_relationships +=
            graph.tensor(self.type_id, self.direction.reversed()).degree(node);
        let mut follow = |far_end: u32| {
            self.work += 4;
            self.pairs.extend(graph.labels_of(NodeId(far_end)).map(|far| (label, far)));
        };
        if row.len() <= self.sampling.ends {
            row.columns().for_each(follow);
        } else {
            for at in spread(row.len(), self.sampling.ends) {
                row.skip(at).columns().take(1).for_each(&mut follow);
            }
        }
    }
}
