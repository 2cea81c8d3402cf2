//! Frees graphs off the commit thread. Even one of few entities can hold millions of values, and
//! measuring it would take much of the time that freeing does.

use std::sync::Arc;

use parking_lot::Mutex;

use super::environment::environment;
use super::pool::{self, Queue};
use crate::graph::Graph;

/// With this many nodes and relationships, freeing is surely slower than handing over.
const LARGE: u64 = 10_000;

/// While there are any, a job that frees them all is on its way.
static RETIRED: Mutex<Vec<Arc<Graph>>> = Mutex::new(Vec::new());

/// Drops what may be the last reference to a graph.
pub fn retire(graph: Arc<Graph>) {
    let entities = u64::from(graph.node_bound()) + u64::from(graph.edge_bound());
    if entities == 0 || !environment().frees_in_background(entities >= LARGE) {
        return;
    }
    let mut retired = RETIRED.lock();
    retired.push(graph);
    if retired.len() == 1 {
        pool::submit(Queue::Freeing, || {
            let graphs = std::mem::take(&mut *RETIRED.lock());
            drop(graphs);
        });
    }
}
