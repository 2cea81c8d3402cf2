//! What a graph occupies, part by part.

use super::{EntityKind, Graph};

/// Bytes. Blocks that are shared with another version count in full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MemoryUsage {
    /// The names, and the graph's own header.
    pub schema: usize,
    /// The set of node ids.
    pub nodes: usize,
    /// The set of edge ids, and the ends and type of each.
    pub edges: usize,
    pub labels: usize,
    pub tensors: usize,
    pub node_properties: usize,
    pub edge_properties: usize,
    pub indexes: usize,
    /// The matrices that algorithms have kept for their next call.
    pub projections: usize,
}

impl MemoryUsage {
    pub fn total(&self) -> usize {
        let structure = self.nodes + self.edges + self.labels + self.tensors;
        let properties = self.node_properties + self.edge_properties;
        self.schema + structure + properties + self.indexes + self.projections
    }
}

impl Graph {
    /// Visits every block, and every property value that is not packed.
    pub fn memory_usage(&self) -> MemoryUsage {
        let (node, edge) = (EntityKind::Node as usize, EntityKind::Edge as usize);
        let parts = 2 * (self.ids[node].own_bytes() + self.properties[node].own_bytes())
            + self.labels.own_bytes()
            + self.relations.own_bytes();
        MemoryUsage {
            schema: size_of::<Self>() + parts + self.schema.heap_bytes(),
            nodes: self.ids[node].heap_bytes(),
            edges: self.ids[edge].heap_bytes() + self.records.heap_bytes(),
            labels: self.labels.heap_bytes(),
            tensors: self.relations.heap_bytes(),
            node_properties: self.properties[node].heap_bytes(),
            edge_properties: self.properties[edge].heap_bytes(),
            indexes: self.indexes.memory_usage(),
            projections: self.projections.heap_bytes(),
        }
    }
}
