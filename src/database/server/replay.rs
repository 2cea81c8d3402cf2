//! How a replica takes a primary's writes without keeping its commit thread from other clients.
//!
//! A small write is applied at once. A large one, and any behind it, waits here for a worker. Such
//! writes have been acknowledged, so they are part of the graph to everyone who asks:
//!
//! | Who | Gets |
//! |---|---|
//! | A request that may wait | its snapshot later, from [`ServedGraph::when_applied`] |
//! | A save, perhaps in a fork child | the last snapshot and then the writes, as one stream |
//! | Anything else | [`ServedGraph::snapshot`], which finishes the work on the commit thread |

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::environment::environment;
use super::pool::{self, Queue};
use super::served::ServedGraph;
use super::unapplied::{Batch, Replay, UNAPPLIED_WRITES, Waiter, apply, bytes_of};
use super::{commit_thread, index_builder};
use crate::database::{Change, Effects, Error, Snapshot};
use crate::format::{FormatError, effects};

/// A write is applied at once only within both of these, which come to some milliseconds.
const INLINE_BYTES: usize = 64 << 10;
const INLINE_WORK: u64 = 100_000;
/// A replica that is this far behind catches up before it takes more, and so slows its link.
const MAX_UNAPPLIED_BYTES: usize = 256 << 20;

impl ServedGraph {
    /// Takes a whole write from the primary. If it later proves not to fit, the server is stopped.
    pub fn replay(self: &Arc<Self>, name: &[u8], write: Effects) -> Result<(), Error> {
        if self.unapplied_bytes() > MAX_UNAPPLIED_BYTES {
            self.catch_up();
        }
        let bytes = bytes_of(&write);
        if bytes <= INLINE_BYTES && !self.is_behind() {
            let base = self.database.snapshot();
            match apply(&base, &write, Some(INLINE_WORK)) {
                Ok(graph) => {
                    let change = Change::new(&base, Arc::new(graph), write);
                    drop(base);
                    return self.commit(change).map(drop);
                }
                // Its only limit was that on work.
                Err(Error::Effect(FormatError::OutOfProportion)) => {}
                Err(error) => return Err(error),
            }
        }
        self.count_write();
        UNAPPLIED_WRITES.fetch_add(1, Relaxed);
        let mut replay = self.replay.lock();
        if let Some(replay) = replay.as_mut() {
            replay.next.push(write);
            replay.bytes += bytes;
        } else {
            *replay = Some(self.start_batch(name.to_vec(), vec![write], Vec::new()));
        }
        Ok(())
    }

    #[inline]
    pub fn is_behind(&self) -> bool {
        self.replay.lock().is_some()
    }

    pub(super) fn unapplied_bytes(&self) -> usize {
        self.replay.lock().as_ref().map_or(0, |replay| replay.bytes)
    }

    /// Gives `waiter` a snapshot with every write so far, on the commit thread. No batch is running
    /// then, so it may replace that snapshot.
    pub(super) fn when_applied(&self, waiter: impl FnOnce(Snapshot) + Send + 'static) {
        if let Some(replay) = self.replay.lock().as_mut() {
            if replay.next.is_empty() {
                return replay.waiting_for_running.push(Box::new(waiter));
            }
            return replay.waiting_for_next.push(Box::new(waiter));
        }
        waiter(self.database.snapshot());
    }

    /// Emits the pieces that replace any graph with this one. It waits for no other thread.
    pub fn encode(&self, emit: &mut dyn FnMut(&[u8])) {
        let (graph, replay) = (self.database.snapshot(), self.replay.lock());
        let writes = replay.iter().flat_map(|it| it.running.writes.iter().chain(&it.next));
        let later: Vec<_> = writes.flat_map(Effects::pieces).collect();
        effects::encode_graph_after(&graph, &later, emit).expect("the pieces were checked");
    }

    /// Applies what is left, here and now.
    #[cold]
    pub(super) fn catch_up(&self) {
        let Some(replay) = self.replay.lock().take() else { return };
        self.install(&replay.name, replay.running, replay.waiting_for_running);
        let rest = Batch::new(self.database.snapshot(), replay.next);
        self.install(&replay.name, rest, replay.waiting_for_next);
    }

    fn start_batch(
        self: &Arc<Self>,
        name: Vec<u8>,
        writes: Vec<Effects>,
        waiters: Vec<Waiter>,
    ) -> Box<Replay> {
        let bytes = writes.iter().map(bytes_of).sum();
        let running = Batch::new(self.database.snapshot(), writes);
        let (graph, batch) = (self.clone(), running.clone());
        pool::submit(Queue::Writes(self.id), move || {
            batch.outcome();
            commit_thread::post(move |_| graph.end_batch(batch));
        });
        Box::new(Replay {
            name,
            running,
            next: Vec::new(),
            bytes,
            waiting_for_running: waiters,
            waiting_for_next: Vec::new(),
        })
    }

    fn end_batch(self: Arc<Self>, batch: Arc<Batch>) {
        // There is none, or another's, if the commit thread has caught up meanwhile.
        let replay = self.replay.lock().take_if(|replay| Arc::ptr_eq(&replay.running, &batch));
        if let Some(replay) = replay {
            drop(batch);
            self.install(&replay.name, replay.running, replay.waiting_for_running);
            if !replay.next.is_empty() {
                let next = self.start_batch(replay.name, replay.next, replay.waiting_for_next);
                *self.replay.lock() = Some(next);
            }
        } else {
            pool::submit(Queue::Freeing, move || drop(batch));
        }
        index_builder::start_builds(&self);
    }

    fn install(&self, name: &[u8], batch: Arc<Batch>, waiters: Vec<Waiter>) {
        match batch.outcome() {
            Ok(graph) => self.replace(graph.clone()),
            Err(error) => {
                let name = String::from_utf8_lossy(name);
                environment().stop(format_args!("a write to '{name}' from the primary: {error}"));
            }
        }
        UNAPPLIED_WRITES.fetch_sub(batch.writes.len() as u64, Relaxed);
        pool::submit(Queue::Freeing, move || drop(batch));
        for waiter in waiters {
            waiter(self.database.snapshot());
        }
    }
}
