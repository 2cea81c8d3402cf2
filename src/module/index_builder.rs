//! Builds, on a worker, the indexes whose creation the main thread had no time for.
//!
//! Writes go on meanwhile. Each round builds up to one snapshot, and the main thread hands the
//! result to the current one, until so little is left that it can do the rest itself.

use std::sync::Arc;

use super::graph_key::GraphKey;
use super::redis::{MainThread, log_warning};
use super::{reaper, schedule};
use crate::budget::{Budget, Interrupted, Limits};
use crate::graph::Graph;
use crate::index::{IndexError, Indexes};

/// Call on the main thread when a key has got a new snapshot.
#[inline]
pub fn attend(key: &Arc<GraphKey>) {
    if key.begin_building() {
        build(key.clone());
    }
}

fn build(key: Arc<GraphKey>) {
    let base = key.snapshot();
    schedule::build_indexes(Arc::as_ptr(&key).addr(), move || {
        let limits = Limits { cancelled: Some(key.deleted_flag()), ..Limits::default() };
        let built = match base.indexes().built(&Budget::new(limits)) {
            Ok(built) => built.into_owned(),
            Err(IndexError::Interrupted(Interrupted::Cancelled)) => return,
            Err(error) => return log_warning(format_args!("cannot build an index: {error}")),
        };
        MainThread::post(move |_| {
            key.clone().writers.between_writes(move || hand_over(&key, base, &built));
        });
    });
}

fn hand_over(key: &Arc<GraphKey>, base: Arc<Graph>, built: &Indexes) {
    let current = key.snapshot();
    key.end_building(Arc::new(current.resuming_indexes(base.indexes(), built)));
    [base, current].into_iter().for_each(reaper::retire);
    attend(key);
}
