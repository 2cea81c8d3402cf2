//! Frees large graphs off the main thread.

use std::sync::Arc;

use super::config::Setting;
use super::redis::{MainThread, is_short_of_memory};
use super::schedule;
use crate::graph::Graph;

/// Below this many nodes and relationships, freeing is quicker than handing over.
const LARGE: u64 = 10_000;

/// Drops a snapshot that may be the last reference to a large graph.
pub fn retire(snapshot: Arc<Graph>) {
    let is_large = u64::from(snapshot.node_bound()) + u64::from(snapshot.edge_bound()) >= LARGE;
    // Eviction measures what each key gave back. If that came later, it would go on to evict
    // every other key.
    if is_large && MainThread::is_current() && Setting::AsyncDelete.is_on() && !is_short_of_memory()
    {
        schedule::in_background(move || drop(snapshot));
    }
}
