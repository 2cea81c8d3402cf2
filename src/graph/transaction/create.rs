//! New nodes and edges.

use kernels::blocks::Tensor;

use super::Transaction;
use crate::budget::Budget;
use crate::graph::relations::BYTES_PER_WRITTEN_EDGE;
use crate::graph::{EntityKind, GraphError, LabelId, NO_ID, TypeId};
use crate::value::NodeId;

/// Sorting more new edges than this in one piece would leave the cache.
const MIN_BANDED_CREATION: usize = if cfg!(test) { 16 } else { 1 << 20 };

impl Transaction {
    /// Returns the ids, which ascend.
    pub fn create_nodes(
        &mut self,
        count: usize,
        labels: &[LabelId],
        budget: &Budget,
    ) -> Result<Vec<u32>, GraphError> {
        let ids = self.free_ids(EntityKind::Node, count, budget)?;
        if !ids.is_empty() {
            self.insert_nodes(&ids, labels, budget)?;
            self.log.create_nodes(&ids, labels);
            self.check_later(EntityKind::Node, ids.iter().copied());
            self.statistics.nodes_created += count as u64;
            let first_uses = labels.iter().filter(|&&label| self.note_use(label)).count();
            self.statistics.labels_added += first_uses as u64;
            let distinct = (0..labels.len()).filter(|&at| !labels[..at].contains(&labels[at]));
            self.statistics.labels_attached += (count * distinct.count()) as u64;
        }
        Ok(ids)
    }

    /// Creates an edge for each `(source, target)`. Returns the ids, which ascend.
    pub fn create_edges(
        &mut self,
        type_id: TypeId,
        ends: &[(NodeId, NodeId)],
        budget: &Budget,
    ) -> Result<Vec<u32>, GraphError> {
        let ids = self.record_new_edges(type_id, ends, budget)?;
        if !ids.is_empty() {
            budget.reserve(ids.len() * BYTES_PER_WRITTEN_EDGE)?;
            let graph = &mut *self.graph;
            if ids.len() < MIN_BANDED_CREATION {
                graph.relations.edit(Tensor::insert, type_id, &ids, ends, budget);
            } else {
                let runs = ids.iter().copied().collect();
                graph.relations.insert_recorded(type_id, &runs, &graph.records, budget);
            }
        }
        Ok(ids)
    }

    /// As [`Self::create_edges`], for a writer that will read no tensors. Each insertion rewrites
    /// the blocks that it touches, so these edges enter theirs together: at the end of the
    /// transaction, or before it deletes anything or creates an index.
    pub fn create_unlinked_edges(
        &mut self,
        type_id: TypeId,
        ends: &[(NodeId, NodeId)],
        budget: &Budget,
    ) -> Result<Vec<u32>, GraphError> {
        if let [ends] = ends {
            self.graph.relations.prefetch(type_id, *ends);
        }
        let ids = self.record_new_edges(type_id, ends, budget)?;
        self.unlinked.of_type(type_id).extend(ids.iter().copied());
        Ok(ids)
    }

    #[inline]
    pub(super) fn link_edges(&mut self, budget: &Budget) {
        if !self.unlinked.is_empty() {
            std::mem::take(&mut self.unlinked).link(&mut self.graph, budget);
        }
    }

    fn record_new_edges(
        &mut self,
        type_id: TypeId,
        ends: &[(NodeId, NodeId)],
        budget: &Budget,
    ) -> Result<Vec<u32>, GraphError> {
        let ids = self.free_ids(EntityKind::Edge, ends.len(), budget)?;
        if !ids.is_empty() {
            self.record_edges(type_id, &ids, ends)?;
            self.log.create_edges(type_id, &ids, ends);
            self.check_later(EntityKind::Edge, ids.iter().copied());
            self.statistics.relationships_created += ids.len() as u64;
        }
        Ok(ids)
    }

    /// The ids must ascend.
    pub(super) fn insert_nodes(
        &mut self,
        ids: &[u32],
        labels: &[LabelId],
        budget: &Budget,
    ) -> Result<(), GraphError> {
        self.claim(EntityKind::Node, ids)?;
        for &label in labels {
            budget.spend(ids.len())?;
            self.graph.labels.set(label, ids, true);
        }
        Ok(())
    }

    /// Does all but put the edges in their tensors.
    pub(super) fn record_edges(
        &mut self,
        type_id: TypeId,
        ids: &[u32],
        ends: &[(NodeId, NodeId)],
    ) -> Result<(), GraphError> {
        let nodes = &self.graph.ids[EntityKind::Node as usize];
        if !ends.iter().all(|(source, target)| nodes.contains(source.0) && nodes.contains(target.0))
        {
            return Err(GraphError::MissingEndpoint);
        }
        self.claim(EntityKind::Edge, ids)?;
        self.graph.records.insert(type_id, ids, ends);
        Ok(())
    }

    /// Whether this is the first use of a label that is new to the graph.
    pub(super) fn note_use(&mut self, label: LabelId) -> bool {
        self.unused_labels.binary_search(&label).map(|at| self.unused_labels.remove(at)).is_ok()
    }

    fn claim(&mut self, kind: EntityKind, ids: &[u32]) -> Result<(), GraphError> {
        match self.graph.ids[kind as usize].insert(ids) == ids.len() {
            true => Ok(()),
            false => Err(GraphError::Mismatch("a new id is already in use")),
        }
    }

    /// The lowest ids that were free when the transaction began and have not been given out.
    fn free_ids(
        &mut self,
        kind: EntityKind,
        count: usize,
        budget: &Budget,
    ) -> Result<Vec<u32>, GraphError> {
        let (space, pending) = (&self.graph.ids[kind as usize], &mut self.pending[kind as usize]);
        if count > NO_ID as usize - space.live().len() - pending.deleted.len() {
            return Err(GraphError::OutOfIds);
        }
        budget.spend(count)?;
        budget.reserve(count * size_of::<u32>())?;
        let mut ids = Vec::with_capacity(count);
        while ids.len() < count {
            let id = space.first_free(pending.next_id);
            if id >= space.bound() {
                pending.next_id = id + (count - ids.len()) as u32;
                ids.extend(id..pending.next_id);
            } else if pending.deleted.contains(id) {
                pending.next_id = pending.deleted.first_absent(id);
            } else {
                pending.next_id = id + 1;
                ids.push(id);
            }
        }
        Ok(ids)
    }
}
