//! What an open transaction has seen and written so far.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::ShownNames;
use crate::budget::{self, Interrupted};
use crate::database::change::Chain;
use crate::database::server::backlog::Turn;
use crate::database::server::commit_thread::{Address, CommitThread, Refusal};
use crate::database::server::environment::environment;
use crate::database::server::pool::{self, Queue};
use crate::database::server::served::ServedGraph;
use crate::database::server::task::Done;
use crate::database::{Access, Change, Error, Snapshot};

/// A transaction that has allocated this much has replaced too much to free on the commit thread.
const LARGE_BYTES: usize = 1 << 20;

pub struct Draft {
    pub graph: Arc<ServedGraph>,
    pub address: Address,
    chain: Chain,
    /// Whether a statement has run on the chain's snapshot. Until then any other will do.
    pub is_fixed: bool,
    pub turn: Option<Turn>,
    /// What the writes have allocated and not freed.
    bytes: i64,
    /// The bytes that one write would have got when the first began.
    allowance: Option<usize>,
    /// Whether a statement has needed a worker.
    pub had_worker: bool,
    /// The flag that cancels the latest statement. It may rise just after that has finished.
    pub cancelled: Option<Arc<AtomicBool>>,
    shown_names: ShownNames,
}

impl Draft {
    pub fn new(
        graph: Arc<ServedGraph>,
        address: Address,
        snapshot: Snapshot,
        shown_names: ShownNames,
    ) -> Box<Self> {
        Box::new(Self {
            graph,
            address,
            chain: Chain::new(snapshot),
            is_fixed: false,
            turn: None,
            bytes: 0,
            allowance: None,
            had_worker: false,
            cancelled: None,
            shown_names,
        })
    }

    /// The graph with the transaction's writes.
    pub fn snapshot(&self) -> &Snapshot {
        self.chain.latest()
    }

    pub fn has_changes(&self) -> bool {
        self.chain.has_changes()
    }

    pub fn was_cancelled(&self) -> bool {
        self.cancelled.as_ref().is_some_and(|flag| flag.load(Relaxed))
    }

    /// Whether the transaction has the turn, which it takes if that is free.
    pub fn try_to_write(&mut self, thread: &dyn CommitThread) -> Result<bool, Error> {
        self.prepare_to_write(thread)?;
        if self.turn.is_none() {
            self.turn = Turn::try_take(self.graph.id);
        }
        Ok(self.turn.is_some())
    }

    /// Fails if a write could not be committed in the end. A new graph gets its name here, so that
    /// other writers find it and wait.
    pub fn prepare_to_write(&mut self, thread: &dyn CommitThread) -> Result<(), Error> {
        if !self.is_fixed {
            self.chain = Chain::new(self.graph.snapshot());
        }
        match thread.admit(&self.address) {
            Ok(()) => {
                self.locate(thread)?;
                if !self.address.was_stored {
                    thread.store(&self.address, &self.graph)?;
                    self.address.was_stored = true;
                }
            }
            Err(Refusal::Paused) => {}
            Err(Refusal::Failed(error)) => return Err(error),
        }
        self.allowance = self.allowance.or_else(|| thread.memory_limit(Access::Grows));
        self.check_is_current()
    }

    /// Fails if the transaction keeps other writers waiting for nothing.
    pub fn check_can_commit(&self, thread: &dyn CommitThread) -> Result<(), Error> {
        match thread.admit(&self.address) {
            Ok(()) => self.locate(thread)?,
            Err(Refusal::Paused) => {}
            Err(Refusal::Failed(error)) => return Err(error),
        }
        if self.has_changes() { self.check_is_current() } else { Ok(()) }
    }

    /// The bytes that the next statement may use, where one by itself would get `alone`.
    pub fn memory_left(&self, access: Access, alone: Option<usize>) -> Option<usize> {
        let left = self.memory_limit(access).saturating_sub(self.bytes_in_use());
        alone.map(|alone| alone.min(left))
    }

    /// Takes a statement's change. The snapshot that it ran on should have been dropped.
    pub fn keep<T>(&mut self, access: Access, result: Result<Done<T>, Error>) -> Result<T, Error> {
        result?.commit(|change| self.push(change, access))
    }

    fn push(&mut self, change: Change, access: Access) -> Result<(), Error> {
        let before = budget::allocated_by_this_thread();
        self.bytes += change.bytes;
        self.chain.push(change);
        self.bytes += budget::allocated_by_this_thread().wrapping_sub(before);
        if self.bytes_in_use() > self.memory_limit(access) {
            return Err(Interrupted::OutOfMemory.into());
        }
        Ok(())
    }

    /// Call it once the server has admitted the write.
    pub fn commit(self: Box<Self>, thread: &dyn CommitThread) -> Result<(), Error> {
        if let Err(error) = self.locate(thread).and_then(|()| self.check_is_current()) {
            self.discard();
            return Err(error);
        }
        let is_large = self.had_worker || self.bytes_in_use() > LARGE_BYTES;
        let replaced = is_large.then(|| self.graph.snapshot());
        let committed = match self.chain.into_change() {
            Some(change) => thread.commit(&self.address, &self.graph, change),
            None => Ok(()),
        };
        if let Some(replaced) = replaced {
            pool::submit(Queue::Freeing, move || drop(replaced));
        }
        committed
    }

    /// Frees the writer, and on a worker a snapshot that nobody else holds.
    pub fn discard(mut self: Box<Self>) {
        if let Some(turn) = self.turn.take()
            && self.has_changes()
        {
            self.shown_names.keep(&self.graph, &self.address, turn);
        }
        if Arc::strong_count(&self.snapshot().graph) == 1 {
            pool::submit(Queue::Freeing, move || drop(self));
        }
    }

    fn locate(&self, thread: &dyn CommitThread) -> Result<(), Error> {
        match thread.locate(&self.address, &self.graph) {
            // The transaction saw an empty graph, and another has made it since.
            Err(Error::NameTaken(_)) => Err(Error::Conflict),
            other => other,
        }
    }

    fn check_is_current(&self) -> Result<(), Error> {
        if self.chain.starts_at(&self.graph.snapshot()) { Ok(()) } else { Err(Error::Conflict) }
    }

    fn bytes_in_use(&self) -> usize {
        self.bytes.max(0) as usize
    }

    fn memory_limit(&self, access: Access) -> usize {
        match (access, self.allowance) {
            (Access::Loads, _) => usize::MAX,
            (Access::Grows, Some(allowance)) => allowance,
            _ => environment().memory_ceiling(),
        }
    }
}
