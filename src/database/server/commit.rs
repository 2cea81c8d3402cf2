//! The two ways in which a served graph gets contents. Each may leave indexes to be built.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::index_builder;
use super::metrics::Counter;
use super::served::ServedGraph;
use crate::database::{Change, Config, Database, Effects, Error};
use crate::graph::Graph;

impl ServedGraph {
    pub fn open(contents: Arc<Graph>, config: Config) -> Arc<Self> {
        let graph = Arc::new(Self::new(Database::with_graph(contents, config)));
        index_builder::start_builds(&graph);
        graph
    }

    /// As [`Database::commit`]. The caller passes the effects on, in the same callback.
    #[inline]
    pub fn commit(self: &Arc<Self>, change: Change) -> Result<Effects, Error> {
        let effects = self.database.commit(change)?;
        self.forget_incoming();
        index_builder::start_builds(self);
        self.count_write();
        Ok(effects)
    }

    #[inline]
    pub(super) fn count_write(&self) {
        self.writes.fetch_add(1, Relaxed);
        Counter::Commits.increment();
    }
}
