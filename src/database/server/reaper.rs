//! Frees large graphs off the commit thread.

use std::sync::Arc;

use super::environment::environment;
use super::pool::{self, Queue};
use crate::graph::Graph;

/// Below this many nodes and relationships, freeing is quicker than handing over.
const LARGE: u64 = 10_000;

/// Drops what may be the last reference to a large graph.
pub fn retire(graph: Arc<Graph>) {
    let is_large = u64::from(graph.node_bound()) + u64::from(graph.edge_bound()) >= LARGE;
    if is_large && environment().frees_in_background() {
        pool::submit(Queue::Freeing, move || drop(graph));
    }
}
