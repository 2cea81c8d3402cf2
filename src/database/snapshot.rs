//! One version of a graph.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::graph::Graph;

/// A graph as it was at one moment. Later commits do not alter it, and cloning it costs nothing.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub(super) graph: Arc<Graph>,
    pub(super) version: Version,
}

/// Tells snapshots apart, across all databases, without keeping their graphs alive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Version(u64);

impl Snapshot {
    #[inline]
    pub(super) fn new(graph: Arc<Graph>) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self { graph, version: Version(NEXT.fetch_add(1, Relaxed)) }
    }

    pub fn to_graph(&self) -> Arc<Graph> {
        self.graph.clone()
    }
}

impl Deref for Snapshot {
    type Target = Graph;

    #[inline]
    fn deref(&self) -> &Graph {
        &self.graph
    }
}
