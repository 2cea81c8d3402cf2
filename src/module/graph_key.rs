//! The value that Redis holds for a graph, and the one way in which it changes.
//!
//! A key keeps one [`GraphKey`] for life and the snapshot inside it is swapped, so its TTL
//! survives writes. The `GraphKey` does not know its name: RENAME, MOVE and SWAPDB move it freely.
//!
//! Only the main thread takes the `state` lock. Forks happen there too, so a child that saves
//! never finds the lock held or a commit half made.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;
use smallvec::SmallVec;

use super::config::Setting;
use super::error::CommandError;
use super::metrics::Counter;
use super::redis::{Call, CommitWindow, MainThread, RedisString, Stored, guard};
use super::schedule::WriteQueue;
use super::slow_log::SlowLog;
use super::{index_builder, limits, reaper};
use crate::budget::{Budget, Limits};
use crate::format::{FormatError, effects};
use crate::graph::{Commit, Graph, Unlinked};
use crate::query::PlanCache;

pub struct GraphKey {
    state: Mutex<State>,
    deleted: Arc<AtomicBool>,
    pub plans: PlanCache,
    pub writers: WriteQueue,
    pub slow_log: SlowLog,
}

struct State {
    snapshot: Arc<Graph>,
    incoming: Option<Box<Incoming>>,
    /// Whether the [`index_builder`] is at work on this key.
    is_building: bool,
}

/// A write of which `GRAPH.EFFECT` has brought some pieces.
#[derive(Default)]
struct Incoming {
    receiver: effects::Receiver,
    pieces: Pieces,
}

type Pieces = SmallVec<[Vec<u8>; 1]>;

/// A write that is ready to commit: the next snapshot, and the effects that lead to it.
pub struct Change {
    /// Behind a pointer already, since every result has room for a change and is moved often.
    pub graph: Arc<Graph>,
    /// Not in the tensors of `graph` until it is committed.
    pub unlinked: Unlinked,
    pub pieces: Pieces,
}

impl Change {
    pub fn new(graph: Arc<Graph>, pieces: Pieces) -> Self {
        Self { graph, unlinked: Unlinked::default(), pieces }
    }
}

impl From<Commit> for Change {
    fn from(commit: Commit) -> Self {
        let mut pieces = Pieces::new();
        effects::encode(&commit.effects, &mut |piece| pieces.push(piece.to_vec()));
        Self::new(commit.graph, pieces)
    }
}

impl GraphKey {
    pub fn new(snapshot: Arc<Graph>) -> Arc<Self> {
        let key = Arc::new(Self {
            state: Mutex::new(State { snapshot, incoming: None, is_building: false }),
            deleted: Arc::default(),
            plans: PlanCache::new(Setting::CacheSize.get() as usize),
            writers: WriteQueue::default(),
            slow_log: SlowLog::default(),
        });
        index_builder::attend(&key);
        key
    }

    /// A new key with the same contents, in constant time.
    pub fn duplicate(&self) -> Arc<Self> {
        Self::new(self.snapshot())
    }

    #[inline]
    pub fn snapshot(&self) -> Arc<Graph> {
        self.state.lock().snapshot.clone()
    }

    /// Swaps the snapshot without replicating anything. Pieces of another write were built on the
    /// old one, and are forgotten.
    pub fn install(&self, snapshot: Arc<Graph>) {
        let mut state = self.state.lock();
        (state.snapshot, state.incoming) = (snapshot, None);
    }

    /// Completes the snapshot that was just installed, which nobody has seen. With the old one
    /// gone, its blocks are seldom shared, and so are changed in place.
    #[inline]
    fn complete(&self, unlinked: Unlinked) {
        let snapshot = &mut self.state.lock().snapshot;
        if unlinked.is_empty() && !snapshot.indexes().is_untidy() {
            return;
        }
        let completed = guard(|| {
            let graph = Arc::make_mut(snapshot);
            unlinked.link(graph, &Budget::new(limits::inline()));
            graph.tidy_indexes();
        });
        // Half a graph must not be served or saved.
        if completed.is_none() {
            std::process::abort();
        }
    }

    /// Whether there are deferred indexes that nobody builds. If so, the caller now does.
    #[inline]
    pub fn begin_building(&self) -> bool {
        let mut state = self.state.lock();
        state.snapshot.indexes().has_deferred() && !std::mem::replace(&mut state.is_building, true)
    }

    /// `snapshot` differs from the current one only in how much of its indexes is built.
    pub fn end_building(&self, snapshot: Arc<Graph>) {
        let mut state = self.state.lock();
        (state.snapshot, state.is_building) = (snapshot, false);
    }

    /// Takes in one piece of a replicated write, and gives the change once it is whole. Pieces
    /// that are not `kept` are missing from it, and so will not be passed on.
    pub fn receive(
        &self,
        piece: &[u8],
        kept: bool,
        limits: Limits,
    ) -> Result<Option<Change>, FormatError> {
        let mut state = self.state.lock();
        let mut incoming = state.incoming.take().unwrap_or_default();
        let graph = incoming.receiver.limit(limits).receive(&state.snapshot, piece)?;
        incoming.pieces.extend(kept.then(|| piece.to_vec()));
        let Some(graph) = graph else {
            state.incoming = Some(incoming);
            return Ok(None);
        };
        Ok(Some(Change::new(Arc::new(graph), incoming.pieces)))
    }

    /// Redis has let go of the value. A write that is running on it can stop.
    pub fn mark_deleted(&self) {
        self.deleted.store(true, Relaxed);
    }

    pub fn deleted_flag(&self) -> Arc<AtomicBool> {
        self.deleted.clone()
    }
}

impl Drop for GraphKey {
    fn drop(&mut self) {
        reaper::retire(std::mem::take(&mut self.state.get_mut().snapshot));
    }
}

/// The graph that a command names, in the selected database.
pub struct Target<'a> {
    pub name: &'a RedisString,
    pub key: Arc<GraphKey>,
    /// False for a new graph, which enters the keyspace with its first commit.
    pub is_stored: bool,
}

impl<'a> Target<'a> {
    #[inline]
    pub fn existing_or_new(main: &MainThread, name: &'a RedisString) -> Result<Self, CommandError> {
        match main.lookup(name) {
            Stored::Graph(key) => Ok(Self { name, key, is_stored: true }),
            Stored::Nothing => {
                Ok(Self { name, key: GraphKey::new(Arc::default()), is_stored: false })
            }
            Stored::OtherType => Err(CommandError::WrongType),
        }
    }

    #[inline]
    pub fn existing(main: &MainThread, name: &'a RedisString) -> Result<Self, CommandError> {
        let target = Self::existing_or_new(main, name)?;
        if target.is_stored { Ok(target) } else { Err(CommandError::EmptyKey) }
    }

    /// Creates a missing graph at once, unless the server is out of memory.
    #[inline]
    pub fn existing_or_created(call: &Call, name: &'a RedisString) -> Result<Self, CommandError> {
        let mut target = Self::existing_or_new(call.main, name)?;
        if !target.is_stored && !call.flags.is_over_maxmemory() {
            target.store(call.commit_window());
        }
        Ok(target)
    }

    /// Puts a new, empty graph in the keyspace, here and on the replicas.
    pub fn store(&mut self, window: CommitWindow) {
        if std::mem::replace(&mut self.is_stored, true) {
            return;
        }
        window.store(self.name, self.key.clone());
        effects::encode_graph(&Graph::default(), &mut |it| window.replicate_effect(self.name, it));
        window.announce(self.name, c"graph.create");
    }

    /// The change must have been made from the key's current snapshot.
    pub fn commit(&mut self, window: CommitWindow, change: Change) {
        self.store(window);
        self.key.install(change.graph);
        self.key.complete(change.unlinked);
        index_builder::attend(&self.key);
        change.pieces.iter().for_each(|piece| window.replicate_effect(self.name, piece));
        window.announce(self.name, c"graph.write");
        Counter::Commits.increment();
    }
}
