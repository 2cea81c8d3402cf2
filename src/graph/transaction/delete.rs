//! Deleting edges and nodes, and freeing what they leave behind.

use std::{iter, mem};

use kernels::BitVector;
use kernels::blocks::Tensor;

use super::Transaction;
use crate::budget::{Budget, Interrupted};
use crate::graph::directory::by_member;
use crate::graph::relations::BYTES_PER_WRITTEN_EDGE;
use crate::graph::{Direction, EntityKind, GraphError, LabelId, NO_ID, TypeId};
use crate::index::Scope;
use crate::value::NodeId;

/// Ids purged between two looks at the budget.
const PURGE_STEP: usize = 1 << 14;
/// Marking bits beats sorting once one id in this many is marked.
const MAX_IDS_PER_MARK: usize = 512;

impl Transaction {
    /// Repeated ids, and those of no edge, are ignored.
    pub fn delete_edges(&mut self, edges: &[u32], budget: &Budget) -> Result<(), GraphError> {
        budget.spend(edges.len())?;
        self.link_edges(budget);
        let edges = self.select(EntityKind::Edge, edges, |_| true);
        if !edges.is_empty() {
            self.remove_edges(&edges, budget)?;
            self.log.delete(EntityKind::Edge, &edges);
        }
        Ok(())
    }

    /// Deletes the nodes and all their edges. Repeated ids, and those of no node, are ignored.
    pub fn delete_nodes(&mut self, nodes: &[u32], budget: &Budget) -> Result<(), GraphError> {
        budget.spend(nodes.len())?;
        self.link_edges(budget);
        let nodes = self.select(EntityKind::Node, nodes, |_| true);
        if nodes.is_empty() {
            return Ok(());
        }
        let edges = self.incident_edges(&nodes, budget)?;
        self.remove_edges(&edges, budget)?;
        let labels_of = |node| self.graph.labels.of(node).map(|label| label.0);
        for (label, nodes) in by_member(&nodes, labels_of) {
            budget.spend(nodes.len())?;
            self.reindex(Scope::label(label), &nodes, false, budget)?;
            self.graph.labels.set(LabelId(label), &nodes, false);
        }
        self.retire(EntityKind::Node, &nodes);
        self.statistics.nodes_deleted += nodes.len() as u64;
        self.log.delete(EntityKind::Node, &nodes);
        Ok(())
    }

    /// Drops what was kept readable of the deleted entities, after which their ids can be reused.
    pub(super) fn purge_deleted(
        &mut self,
        kind: EntityKind,
        budget: &Budget,
    ) -> Result<(), Interrupted> {
        if self.pending[kind as usize].deleted.is_empty() {
            return Ok(());
        }
        let pending = &mut self.pending[kind as usize];
        pending.next_id = 0;
        let mut deleted = Vec::new();
        mem::take(&mut pending.deleted).append_range(0..NO_ID, &mut deleted);
        for ids in deleted.chunks(PURGE_STEP) {
            budget.spend(ids.len())?;
            self.graph.properties[kind as usize].clear(ids);
        }
        let space = &mut self.graph.ids[kind as usize];
        space.trim();
        if kind == EntityKind::Edge && !self.keeps_edge_records {
            self.graph.records.release(&deleted, space.live());
        }
        Ok(())
    }

    /// Ascending, each once.
    fn incident_edges(&self, nodes: &[u32], budget: &Budget) -> Result<Vec<u32>, Interrupted> {
        let mut edges = Vec::new();
        for direction in Direction::BOTH {
            for &node in nodes {
                for (_, row) in self.graph.rows_at(NodeId(node), direction) {
                    budget.spend(row.len())?;
                    row.segments().for_each(|segment| edges.extend(segment.edges()));
                }
            }
        }
        if edges.len() > self.graph.edge_bound() as usize / MAX_IDS_PER_MARK {
            return Ok(BitVector::from_ids(self.graph.edge_bound(), &edges).to_ids());
        }
        edges.sort_unstable();
        edges.dedup();
        Ok(edges)
    }

    /// The edges exist and ascend.
    fn remove_edges(&mut self, edges: &[u32], budget: &Budget) -> Result<(), Interrupted> {
        let type_of = |edge| iter::once(self.graph.records.get(edge).type_id.0);
        for (type_id, edges) in by_member(edges, type_of) {
            budget.spend(edges.len())?;
            self.reindex(Scope::edge_type(type_id), &edges, false, budget)?;
            let records = edges.iter().map(|&edge| self.graph.records.get(edge));
            let ends: Vec<_> = records.map(|record| (record.source, record.target)).collect();
            budget.reserve(edges.len() * BYTES_PER_WRITTEN_EDGE)?;
            self.graph.relations.edit(Tensor::remove, TypeId(type_id), &edges, &ends, budget);
        }
        self.retire(EntityKind::Edge, edges);
        self.statistics.relationships_deleted += edges.len() as u64;
        Ok(())
    }

    fn retire(&mut self, kind: EntityKind, ids: &[u32]) {
        self.graph.ids[kind as usize].remove(ids);
        self.pending[kind as usize].deleted.insert_all(ids);
    }
}
