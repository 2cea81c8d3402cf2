//! The writes that could not finish inline.
//!
//! Those of one graph run one at a time, in order of arrival: a worker makes the next snapshot, and
//! the commit thread commits it. In between, anything may have happened to the server and the
//! graph, so the commit checks all of it again.
//!
//! A write that runs in place cannot wait its turn. It commits at once, and the write that it
//! overtook is run again. One that keeps being overtaken is finally run on the commit thread, where
//! nothing can get ahead of it.

use std::collections::{BTreeMap, VecDeque};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::activity::Phase;
use super::commit_thread::{self, Address, CommitThread, Refusal};
use super::in_place;
use super::job::{BoxedTask, Client, Job};
use super::metrics::Counter;
use super::pool::{self, GraphId, Queue};
use super::task::{self, Done};
use crate::budget::{Deferral, Interrupted};
use crate::database::{Error, Snapshot};

/// How often to look whether a pause has ended.
const PAUSE_POLL: Duration = Duration::from_millis(5);
/// How long queued cheap writes may keep the commit thread before other clients get a turn.
const TIME_SLICE: Duration = Duration::from_millis(1);
/// An overtaken write that took less than this is run again on the commit thread straight away.
const BRIEF: Duration = Duration::from_millis(10);
const MAX_RUNS_ON_WORKERS: u32 = 3;

/// A graph is listed while a write to it is under way. Only the commit thread takes the lock.
static BACKLOGS: Mutex<BTreeMap<GraphId, Backlog>> = Mutex::new(BTreeMap::new());

/// What waits behind the write that is under way.
#[derive(Default)]
struct Backlog {
    writes: VecDeque<Box<dyn WaitingWrite>>,
    before_next_write: Option<Box<dyn FnOnce() + Send>>,
}

/// A [`Write`] from any front end.
trait WaitingWrite: Send {
    fn address(&self) -> &Address;

    fn fail(self: Box<Self>, error: Error);

    /// Breaks if the write has gone to a worker, and so is now the one under way.
    fn take_turn(self: Box<Self>, thread: &dyn CommitThread) -> ControlFlow<()>;
}

struct Write<C: Client> {
    job: Job<C>,
    task: BoxedTask<C>,
    runs: u32,
}

#[inline]
pub fn is_busy(graph: GraphId) -> bool {
    BACKLOGS.lock().contains_key(&graph)
}

/// Runs `work` as soon as no write is under way, so that it overtakes none. One at a time.
pub fn between_writes(graph: GraphId, work: impl FnOnce() + Send + 'static) {
    if let Some(backlog) = BACKLOGS.lock().get_mut(&graph) {
        backlog.before_next_write = Some(Box::new(work));
        return;
    }
    work();
}

pub fn enqueue<C: Client>(thread: &dyn CommitThread, job: Job<C>, task: BoxedTask<C>) {
    let graph = job.graph.id;
    let write = Write { job, task, runs: 0 };
    if let Some(backlog) = BACKLOGS.lock().get_mut(&graph) {
        return backlog.writes.push_back(Box::new(write));
    }
    BACKLOGS.lock().insert(graph, Backlog::default());
    write.start(thread);
}

/// Serves a graph's backlog until it is empty or a write has gone to a worker.
fn advance(thread: &dyn CommitThread, graph: GraphId) {
    let work = BACKLOGS.lock().get_mut(&graph).and_then(|it| it.before_next_write.take());
    if let Some(work) = work {
        work();
    }
    let began = Instant::now();
    while let Some(write) = next_or_idle(graph) {
        let delay = match thread.admit(write.address()) {
            Ok(()) if began.elapsed() < TIME_SLICE => match write.take_turn(thread) {
                ControlFlow::Continue(()) => continue,
                ControlFlow::Break(()) => return,
            },
            Err(Refusal::Failed(error)) => {
                write.fail(error);
                continue;
            }
            Ok(()) => TIME_SLICE,
            Err(Refusal::Paused) => PAUSE_POLL,
        };
        BACKLOGS.lock().entry(graph).or_default().writes.push_front(write);
        return thread.after(delay, Box::new(move |thread| advance(thread, graph)));
    }
}

/// Takes the next write, or marks the graph idle.
fn next_or_idle(graph: GraphId) -> Option<Box<dyn WaitingWrite>> {
    let mut backlogs = BACKLOGS.lock();
    let next = backlogs.get_mut(&graph)?.writes.pop_front();
    if next.is_none() {
        backlogs.remove(&graph);
    }
    next
}

impl<C: Client> WaitingWrite for Write<C> {
    fn address(&self) -> &Address {
        &self.job.address
    }

    fn fail(self: Box<Self>, error: Error) {
        self.job.fail(error);
    }

    fn take_turn(self: Box<Self>, thread: &dyn CommitThread) -> ControlFlow<()> {
        if let Err(error) = self.is_still_wanted(thread) {
            self.job.finish(self.task.access(), Err(error));
            return ControlFlow::Continue(());
        }
        let attempt =
            task::attempt(&*self.task, &self.job.graph.snapshot(), Instant::now(), Deferral::None);
        let Some(result) = attempt else {
            self.start(thread);
            return ControlFlow::Break(());
        };
        let output = result.and_then(|done| self.commit(thread, done));
        self.job.finish(self.task.access(), output);
        ControlFlow::Continue(())
    }
}

impl<C: Client> Write<C> {
    fn start(mut self, thread: &dyn CommitThread) {
        let base = self.job.graph.snapshot();
        let memory = thread.memory_limit(self.task.access());
        self.runs += 1;
        pool::submit(Queue::Writes(self.job.graph.id), move || {
            let deleted = self.job.graph.deleted_flag();
            let result = self.job.run(&self.task, &base, memory, deleted);
            commit_thread::post(move |thread| self.commit_or_retry(thread, base, result));
        });
    }

    /// Commits what a worker made from `base`, if that is still right.
    fn commit_or_retry(
        mut self,
        thread: &dyn CommitThread,
        base: Snapshot,
        result: Result<Done<C::Output>, Error>,
    ) {
        if self.job.activity.is_cancelled() {
            return self.conclude(thread, Err(Interrupted::Cancelled.into()), (base, result));
        }
        let done = match result {
            Ok(done) if done.change.is_some() => done,
            Err(error) if error.interruption() == Some(Interrupted::Cancelled) => {
                return self.conclude(thread, Err(Error::GraphGone), base);
            }
            // It changed nothing, so like a read it took place when its snapshot was current.
            unchanged => return self.conclude(thread, unchanged.map(|done| done.output), base),
        };
        match thread.admit(&self.job.address) {
            Ok(()) => {}
            Err(Refusal::Paused) => {
                let retry = move |thread: &dyn CommitThread| {
                    self.commit_or_retry(thread, base, Ok(done));
                };
                return thread.after(PAUSE_POLL, Box::new(retry));
            }
            Err(Refusal::Failed(error)) => return self.conclude(thread, Err(error), (base, done)),
        }
        if let Err(error) = self.is_still_wanted(thread) {
            return self.conclude(thread, Err(error), (base, done));
        }
        let current = self.job.graph.snapshot();
        if base.version == current.version {
            let output = self.commit(thread, done);
            drop(current);
            return self.conclude(thread, output, base);
        }

        Counter::Overtaken.increment();
        pool::submit(Queue::Freeing, move || drop((base, done)));
        if self.runs < MAX_RUNS_ON_WORKERS && self.job.took > BRIEF {
            self.job.activity.enter(Phase::Waiting);
            return self.start(thread);
        }
        let Job { address, activity, .. } = &self.job;
        let result = in_place::run(thread, &mut *self.task, &current, address, activity);
        let output = result.and_then(|done| self.commit(thread, done));
        self.conclude(thread, output, current);
    }

    fn is_still_wanted(&self, thread: &dyn CommitThread) -> Result<(), Error> {
        if self.job.activity.is_cancelled() {
            return Err(Interrupted::Cancelled.into());
        }
        thread.locate(&self.job.address, &self.job.graph)
    }

    fn commit(&self, thread: &dyn CommitThread, done: Done<C::Output>) -> Result<C::Output, Error> {
        done.commit(|change| thread.commit(&self.job.address, &self.job.graph, change))
    }

    /// Moves on to the next write. A worker frees the task and the `leftovers`, and may give the
    /// answer, since any of them can be large.
    fn conclude(
        self,
        thread: &dyn CommitThread,
        result: Result<C::Output, Error>,
        leftovers: impl Send + 'static,
    ) {
        let graph = self.job.graph.id;
        let Self { job, task, .. } = self;
        if result.as_ref().is_ok_and(|output| !job.wants_answer_at_commit(output)) {
            let access = task.access();
            pool::submit(Queue::Writes(graph), move || job.finish(access, result));
        } else {
            job.finish(task.access(), result);
        }
        pool::submit(Queue::Writes(graph), move || drop((task, leftovers)));
        advance(thread, graph);
    }
}
