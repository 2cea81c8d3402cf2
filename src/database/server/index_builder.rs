//! Builds, on a worker, the indexes whose creation the commit thread had no time for.
//!
//! Writes go on meanwhile. Each round builds up to one snapshot, and the commit thread hands the
//! result to the current one, until so little is left that it can do the rest itself.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::environment::environment;
use super::pool::{self, Queue};
use super::served::ServedGraph;
use super::{backlog, commit_thread, reaper};
use crate::budget::{Budget, Interrupted, Limits};
use crate::database::Snapshot;
use crate::index::{IndexError, Indexes};

/// Call on the commit thread when a graph has got a new snapshot.
#[inline]
pub fn start_builds(graph: &Arc<ServedGraph>) {
    let has_deferred = graph.database.current.lock().indexes().has_deferred();
    if has_deferred && !graph.is_building.swap(true, Relaxed) {
        build(graph.clone());
    }
}

fn build(graph: Arc<ServedGraph>) {
    let base = graph.database.snapshot();
    pool::submit(Queue::Indexing(graph.id), move || {
        let limits = Limits { cancelled: Some(graph.deleted_flag()), ..Limits::default() };
        let built = match base.indexes().built(&Budget::new(limits)) {
            Ok(built) => built.into_owned(),
            Err(IndexError::Interrupted(Interrupted::Cancelled)) => return,
            Err(error) => {
                return environment().warn(format_args!("cannot build an index: {error}"));
            }
        };
        // A new snapshot would make the write that is under way stale, and so run it again.
        commit_thread::post(move |_| {
            backlog::between_writes(graph.id, move || {
                let served = graph.clone();
                graph.when_applied(move |current| hand_over(&served, base, current, &built));
            });
        });
    });
}

fn hand_over(graph: &Arc<ServedGraph>, base: Snapshot, current: Snapshot, built: &Indexes) {
    graph.replace(Arc::new(current.resuming_indexes(base.indexes(), built)));
    graph.is_building.store(false, Relaxed);
    reaper::retire(base.graph);
    reaper::retire(current.graph);
    start_builds(graph);
}
