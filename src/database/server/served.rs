//! A database with what a server keeps beside it.
//!
//! It does not know its name, so the host may rename or move it freely.
//!
//! Only the commit thread takes snapshots of it or changes it. A host that forks there gives its
//! child a whole graph, with no lock held.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::metrics::Counter;
use super::pool::GraphId;
use super::reaper;
use super::slow_log::SlowLog;
use super::unapplied::Replay;
use crate::budget::{Budget, Limits};
use crate::database::{Change, Database, Effects, Error, Snapshot, Statement};
use crate::format::effects;
use crate::graph::Graph;
use crate::query::Dialect;
use crate::value::Value;

pub struct ServedGraph {
    pub(super) id: GraphId,
    pub(super) database: Database,
    /// Whether a worker is building its deferred indexes.
    pub(super) is_building: AtomicBool,
    incoming: Mutex<Option<Box<Incoming>>>,
    pub(super) replay: Mutex<Option<Box<Replay>>>,
    deleted: Arc<AtomicBool>,
    pub(super) writes: AtomicU64,
    pub slow_log: SlowLog,
}

/// A replicated write of which some pieces have arrived.
#[derive(Default)]
struct Incoming {
    receiver: effects::Receiver,
    effects: Effects,
}

impl ServedGraph {
    pub(super) fn new(database: Database) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            id: GraphId(NEXT_ID.fetch_add(1, Relaxed)),
            database,
            is_building: AtomicBool::new(false),
            incoming: Mutex::new(None),
            replay: Mutex::new(None),
            deleted: Arc::default(),
            writes: AtomicU64::new(0),
            slow_log: SlowLog::default(),
        }
    }

    /// The graph with every write so far. On a replica that [is behind](Self::is_behind), this
    /// takes as long as applying them.
    #[inline]
    pub fn snapshot(&self) -> Snapshot {
        if self.is_behind() {
            self.catch_up();
        }
        self.database.snapshot()
    }

    /// Bytes, of the graph, its plans and any unapplied writes. It visits every block.
    pub fn memory_usage(&self) -> usize {
        let graph = self.database.snapshot().memory_usage().total();
        size_of::<Self>() + graph + self.database.plans.bytes() + self.unapplied_bytes()
    }

    /// Differs from graph to graph, and changes with each write.
    pub fn revision(&self) -> (u64, u64) {
        (self.id.0, self.writes.load(Relaxed))
    }

    /// As [`Database::prepare_in`]. Any thread may call it.
    #[inline]
    pub fn prepare_in(
        &self,
        dialect: Dialect,
        text: &str,
        parameters: &[(&str, Value)],
        snapshot: &Snapshot,
        budget: &Budget,
    ) -> Result<Statement, Error> {
        let statement = self.database.prepare_in(dialect, text, parameters, snapshot, budget)?;
        if !statement.was_cached() {
            Counter::PlanCacheMisses.increment();
        }
        Ok(statement)
    }

    /// Swaps in another graph, with no effects to tell of it.
    pub fn replace(&self, graph: Arc<Graph>) {
        *self.database.current.lock() = Snapshot::new(graph);
    }

    /// Takes in one piece of a replicated write, and gives the change once it is whole. Pieces
    /// that are not `kept` are missing from its effects, and so will not be passed on.
    pub fn receive(
        &self,
        piece: &[u8],
        kept: bool,
        limits: Limits,
    ) -> Result<Option<Change>, Error> {
        let base = self.snapshot();
        let mut incoming = self.incoming.lock().take().unwrap_or_default();
        let graph = incoming.receiver.limit(limits).receive(&base, piece)?;
        if kept {
            incoming.effects.push(piece);
        }
        let Some(graph) = graph else {
            *self.incoming.lock() = Some(incoming);
            return Ok(None);
        };
        Ok(Some(Change::new(&base, Arc::new(graph), incoming.effects)))
    }

    /// As [`Self::receive`], but only checks and collects the pieces, for [`Self::replay`].
    pub fn collect(&self, piece: &[u8]) -> Result<Option<Effects>, Error> {
        let mut incoming = self.incoming.lock().take().unwrap_or_default();
        let place = effects::place_of(piece, incoming.effects.pieces().count())?;
        if place.is_first {
            incoming.effects = Effects::default();
        }
        incoming.effects.push(piece);
        if place.is_last {
            return Ok(Some(incoming.effects));
        }
        *self.incoming.lock() = Some(incoming);
        Ok(None)
    }

    /// The pieces that have arrived were made for a graph that is no longer current.
    #[inline]
    pub(super) fn forget_incoming(&self) {
        *self.incoming.lock() = None;
    }

    /// The host has let go of the graph, so a write that is running on it can stop.
    pub fn mark_deleted(&self) {
        self.deleted.store(true, Relaxed);
    }

    pub(super) fn deleted_flag(&self) -> Arc<AtomicBool> {
        self.deleted.clone()
    }
}

impl Drop for ServedGraph {
    fn drop(&mut self) {
        reaper::retire(std::mem::take(&mut self.database.current.get_mut().graph));
    }
}
