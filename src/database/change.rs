//! A write that is ready to commit.

use std::sync::Arc;

use smallvec::SmallVec;

use super::error::catch_panic;
use super::snapshot::{Snapshot, Version};
use crate::budget::{Budget, Limits, RunMode};
use crate::format::effects;
use crate::graph::{Commit, Graph, Unlinked};

/// The next version of a graph, with the effects that lead to it. Only a commit reveals the graph.
#[derive(Debug)]
pub struct Change {
    base: Version,
    graph: Arc<Graph>,
    /// New edges that are not in the tensors of `graph` yet.
    unlinked: Unlinked,
    effects: Effects,
    /// What its statement allocated for it.
    pub(super) bytes: i64,
}

/// What a commit did, as bytes for a log or a replica. `docs/formats.md` has the layout.
#[derive(Clone, Debug, Default)]
pub struct Effects(SmallVec<[Vec<u8>; 1]>);

impl Effects {
    /// The pieces in order. Each is of bounded size.
    pub fn pieces(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().map(Vec::as_slice)
    }

    pub(crate) fn push(&mut self, piece: &[u8]) {
        self.0.push(piece.to_vec());
    }
}

impl Change {
    pub(crate) fn new(base: &Snapshot, graph: Arc<Graph>, effects: Effects) -> Self {
        Self { base: base.version, graph, unlinked: Unlinked::default(), effects, bytes: 0 }
    }

    pub(crate) fn from_commit(base: &Snapshot, commit: Commit) -> Self {
        let mut encoded = Effects::default();
        effects::encode(&commit.effects, &mut |piece| encoded.push(piece));
        Self::new(base, commit.graph, encoded)
    }

    pub(super) fn with_unlinked(self, unlinked: Unlinked) -> Self {
        Self { unlinked, ..self }
    }

    pub fn effects(&self) -> &Effects {
        &self.effects
    }

    /// Whether it was made from that snapshot.
    pub fn is_based_on(&self, snapshot: &Snapshot) -> bool {
        self.base == snapshot.version
    }

    /// Puts the finished graph in the place of `snapshot`.
    ///
    /// The old graph is let go first. The new one then seldom shares its blocks, so linking edges
    /// and tidying indexes change them in place.
    #[inline]
    pub(super) fn replace(self, snapshot: &mut Snapshot) -> Effects {
        *snapshot = Snapshot::new(self.graph);
        if self.unlinked.is_empty() && !snapshot.indexes().is_untidy() {
            return self.effects;
        }
        let finished = catch_panic(|| {
            let graph = Arc::make_mut(&mut snapshot.graph);
            // The caller may hold a lock, and so must not wait for other threads.
            self.unlinked.link(graph, &Budget::with_mode(Limits::default(), RunMode::Serial));
            graph.tidy_indexes();
            Ok(())
        });
        // Half a graph must not be served or saved.
        if finished.is_err() {
            std::process::abort();
        }
        self.effects
    }
}

/// The changes of consecutive statements, which are to commit as one.
pub(super) struct Chain {
    base: Version,
    latest: Snapshot,
    effects: Effects,
}

impl Chain {
    pub fn new(base: Snapshot) -> Self {
        Self { base: base.version, latest: base, effects: Effects::default() }
    }

    /// The graph with the changes so far.
    pub fn latest(&self) -> &Snapshot {
        &self.latest
    }

    pub fn has_changes(&self) -> bool {
        self.latest.version != self.base
    }

    /// Whether the first change was made, or would be made, from that snapshot.
    #[cfg(feature = "redis")]
    pub fn starts_at(&self, snapshot: &Snapshot) -> bool {
        self.base == snapshot.version
    }

    pub fn push(&mut self, change: Change) {
        debug_assert!(change.is_based_on(&self.latest));
        self.effects.0.extend(change.replace(&mut self.latest).0);
    }

    /// `None` if nothing was written.
    pub fn into_change(self) -> Option<Change> {
        if !self.has_changes() {
            return None;
        }
        let Self { base, latest, effects } = self;
        Some(Change { base, graph: latest.graph, unlinked: Unlinked::default(), effects, bytes: 0 })
    }
}
