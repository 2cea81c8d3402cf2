//! A statement that commits a series of transactions, as `CALL { .. } IN TRANSACTIONS` does.
//!
//! It runs on one worker from start to end, and hands each batch's change to the commit thread.
//! Between batches it gives the turn to the writes that are waiting, where the statement allows.
//! A batch that a write in place has overtaken is run again, in the end while the commit thread
//! waits for it.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Instant;

use parking_lot::Mutex;

use super::backlog::{self, PAUSE_POLL, Turn, WaitingWrite};
use super::commit_thread::{self, Address, CommitThread, Refusal};
use super::in_place::POLL;
use super::job::{BoxedTask, Client, Job};
use super::metrics::Counter;
use super::pool::{self, Queue, SPARE_THREADS};
use super::served::ServedGraph;
use crate::budget::Interrupted;
use crate::database::committer::{Batch, Committer};
use crate::database::{Access, Change, Error, Snapshot};

const MAX_RUNS_BESIDE_OTHERS: u32 = 2;

/// How many series have given up their turn. Each keeps its worker while it waits, so some workers
/// must be left for the writes that they wait for.
static GIVING_WAY: AtomicUsize = AtomicUsize::new(0);
const MAX_GIVING_WAY: usize = SPARE_THREADS / 2;

/// Runs a task whose statement commits in batches.
pub fn start<C: Client>(
    thread: &dyn CommitThread,
    mut job: Job<C>,
    mut task: BoxedTask<C>,
    turn: Turn,
) {
    static NEXT_ID: AtomicU64 = AtomicU64::new(0);
    let (access, base) = (task.access(), job.graph.snapshot());
    let target = Target {
        graph: job.graph.clone(),
        address: job.address.clone(),
        access,
        cancelled: job.activity.cancel_flag(),
        deadline: job.deadline_with(task.timeout().deadline(access, Instant::now())),
    };
    let series = Series {
        target,
        turn: Some(turn),
        snapshot: base.clone(),
        is_sequel: false,
        has_committed: false,
    };
    let series = Arc::new(Mutex::new(series));
    if let Some(statement) = task.statement() {
        statement.commit_through(series.clone());
    }
    let memory = thread.memory_limit(access);
    pool::submit(Queue::Series(NEXT_ID.fetch_add(1, Relaxed)), move || {
        let result = match job.run(&task, &base, memory, job.graph.deleted_flag()) {
            Ok(done) => Ok(done.output),
            Err(_) if job.graph.deleted_flag().load(Relaxed) => Err(Error::GraphGone),
            Err(error) => Err(error),
        };
        let mut series = series.lock();
        series.turn = None;
        job.finish(
            access,
            if series.has_committed { result.map_err(not_to_retry) } else { result },
        );
    });
}

/// Clients send a query again after these errors, and that would repeat its committed batches.
fn not_to_retry(error: Error) -> Error {
    Error::BatchesCutShort(match error {
        Error::GraphGone => "the graph was deleted, moved or replaced",
        Error::ClusterDown => "the cluster is down",
        Error::ReadOnlyReplica => "the server became a replica",
        other => return other,
    })
}

struct Series {
    target: Target,
    turn: Option<Turn>,
    /// The graph as the commit thread last showed it.
    snapshot: Snapshot,
    /// Whether nobody else has written since the last batch.
    is_sequel: bool,
    has_committed: bool,
}

/// What the commit thread needs in order to commit a batch.
#[derive(Clone)]
struct Target {
    graph: Arc<ServedGraph>,
    address: Address,
    access: Access,
    cancelled: Arc<AtomicBool>,
    deadline: Option<Instant>,
}

/// What became of a change.
enum Verdict {
    Committed(Snapshot),
    Overtaken(Snapshot),
    Paused(Change),
}

impl Committer for Mutex<Series> {
    fn transact(&self, lets_others_in: bool, batch: Batch) -> Result<(), Error> {
        let mut series = self.lock();
        if lets_others_in {
            series.give_way()?;
        }
        let mut runs = 0;
        loop {
            let verdict = match runs < MAX_RUNS_BESIDE_OTHERS {
                true => series.run(batch).map(|change| series.offer(change)).transpose()?,
                false => series.run_alone(batch)?,
            };
            let Some(verdict) = verdict else { return Ok(()) };
            if series.settle(verdict)? {
                return Ok(());
            }
            runs += 1;
        }
    }
}

impl Series {
    fn run(&mut self, batch: Batch) -> Option<Change> {
        batch(&self.snapshot, std::mem::replace(&mut self.is_sequel, true))
    }

    fn offer(&self, change: Change) -> Result<Verdict, Error> {
        let target = self.target.clone();
        let (sender, verdict) = channel();
        commit_thread::post(move |thread| drop(sender.send(target.commit(thread, change))));
        receive(&verdict)?
    }

    /// Runs the batch while the commit thread waits, so that nothing can overtake it.
    fn run_alone(&mut self, batch: Batch) -> Result<Option<Verdict>, Error> {
        let target = self.target.clone();
        let (snapshot_sender, snapshot) = channel();
        let (change_sender, change) = channel();
        let (verdict_sender, verdict) = channel();
        commit_thread::post(move |thread| {
            let _ = snapshot_sender.send(target.graph.snapshot());
            if let Some(change) = target.wait_for(thread, &change) {
                let _ = verdict_sender.send(target.commit(thread, change));
            }
        });
        self.move_to(receive(&snapshot)?);
        let Some(change) = self.run(batch) else { return Ok(None) };
        let _ = change_sender.send(change);
        receive(&verdict)?.map(Some)
    }

    /// Waits out any pause, and tells whether the change has been committed.
    fn settle(&mut self, mut verdict: Verdict) -> Result<bool, Error> {
        loop {
            match verdict {
                Verdict::Committed(snapshot) => {
                    self.snapshot = snapshot;
                    self.target.address.was_stored = true;
                    self.has_committed = true;
                    return Ok(true);
                }
                Verdict::Overtaken(snapshot) => {
                    Counter::Overtaken.increment();
                    self.move_to(snapshot);
                    return Ok(false);
                }
                Verdict::Paused(change) => {
                    std::thread::sleep(PAUSE_POLL);
                    verdict = self.offer(change)?;
                }
            }
        }
    }

    /// Goes to the end of the line, if there is one.
    fn give_way(&mut self) -> Result<(), Error> {
        let has_room = |count| (count < MAX_GIVING_WAY).then_some(count + 1);
        if !self.turn.as_ref().is_some_and(Turn::is_awaited)
            || GIVING_WAY.fetch_update(Relaxed, Relaxed, has_room).is_err()
        {
            return Ok(());
        }
        let (sender, resumption) = channel();
        let (waiting, turn) = (Waiting { target: self.target.clone(), sender }, self.turn.take());
        commit_thread::post(move |thread| {
            backlog::join(thread, waiting.target.graph.id, Box::new(waiting));
            drop(turn);
        });
        let resumption = receive(&resumption);
        GIVING_WAY.fetch_sub(1, Relaxed);
        let (turn, snapshot) = resumption??;
        self.turn = Some(turn);
        self.move_to(snapshot);
        Ok(())
    }

    fn move_to(&mut self, snapshot: Snapshot) {
        self.is_sequel &= snapshot.version == self.snapshot.version;
        self.snapshot = snapshot;
    }
}

impl Target {
    fn commit(&self, thread: &dyn CommitThread, change: Change) -> Result<Verdict, Error> {
        if let Some(error) = self.reason_to_give_up() {
            return Err(error);
        }
        match thread.admit(&self.address) {
            Ok(()) => thread.locate(&self.address, &self.graph)?,
            Err(Refusal::Paused) => return Ok(Verdict::Paused(change)),
            Err(Refusal::Failed(error)) => return Err(error),
        }
        if self.access == Access::Grows && thread.is_full() {
            return Err(Error::ServerFull);
        }
        let current = self.graph.snapshot();
        if !change.is_based_on(&current) {
            pool::submit(Queue::Freeing, move || drop(change));
            return Ok(Verdict::Overtaken(current));
        }
        thread.commit(&self.address, &self.graph, change)?;
        Ok(Verdict::Committed(self.graph.snapshot()))
    }

    /// `None` if the batch has nothing to commit.
    fn wait_for(&self, thread: &dyn CommitThread, change: &Receiver<Change>) -> Option<Change> {
        let (mut watchdog, started) = (thread.watchdog(), Instant::now());
        loop {
            match change.recv_timeout(POLL) {
                Ok(change) => return Some(change),
                Err(RecvTimeoutError::Disconnected) => return None,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if watchdog(started.elapsed()).is_break() {
                self.cancelled.store(true, Relaxed);
            }
        }
    }

    fn reason_to_give_up(&self) -> Option<Error> {
        if self.cancelled.load(Relaxed) {
            return Some(Interrupted::Cancelled.into());
        }
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        is_late.then(|| Interrupted::TimedOut.into())
    }
}

/// A series that has given way, in the graph's backlog.
struct Waiting {
    target: Target,
    sender: Sender<Result<(Turn, Snapshot), Error>>,
}

impl WaitingWrite for Waiting {
    fn address(&self) -> &Address {
        &self.target.address
    }

    fn reason_to_give_up(&self) -> Option<Error> {
        self.target.reason_to_give_up()
    }

    fn fail(self: Box<Self>, error: Error) {
        let _ = self.sender.send(Err(error));
    }

    fn take_turn(self: Box<Self>, _: &dyn CommitThread, turn: Turn) -> ControlFlow<(), Turn> {
        let _ = self.sender.send(Ok((turn, self.target.graph.snapshot())));
        ControlFlow::Break(())
    }
}

/// Only a panic on the commit thread leaves a message unsent.
fn receive<T>(receiver: &Receiver<T>) -> Result<T, Error> {
    receiver.recv().map_err(|_| Error::Internal)
}
