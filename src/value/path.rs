//! A walk through the graph: `edges[i]` joins `nodes[i]` and `nodes[i + 1]`, in either direction.

use std::sync::Arc;

use super::{EdgeId, NodeId, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Path(Arc<(Vec<NodeId>, Vec<EdgeId>)>);

impl Path {
    /// There must be one more node than edges.
    pub fn new(nodes: Vec<NodeId>, edges: Vec<EdgeId>) -> Self {
        debug_assert_eq!(nodes.len(), edges.len() + 1);
        Self(Arc::new((nodes, edges)))
    }

    #[inline]
    pub fn nodes(&self) -> &[NodeId] {
        &self.0.0
    }

    #[inline]
    pub fn edges(&self) -> &[EdgeId] {
        &self.0.1
    }

    /// The nodes and relationships, alternating.
    pub fn elements(&self) -> impl Iterator<Item = Value> {
        let steps = self.nodes().iter().zip(self.edges());
        let steps = steps.flat_map(|(&node, &edge)| [Value::Node(node), Value::Edge(edge)]);
        steps.chain(self.nodes().last().map(|&node| Value::Node(node)))
    }
}
