//! The writes that could not finish inline.
//!
//! Those of one graph run one at a time, in order of arrival: a worker makes the next snapshot, and
//! the commit thread commits it. In between, anything may have happened to the server and the
//! graph, so the commit checks all of it again.
//!
//! A write that runs in place cannot wait its turn. It commits at once, and the write that it
//! overtook is run again. One that keeps being overtaken is finally run on the commit thread, where
//! nothing can get ahead of it.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::activity::Phase;
use super::backlog::{self, PAUSE_POLL, Turn, WaitingWrite};
use super::commit_thread::{self, Address, CommitThread, Refusal};
use super::job::{BoxedTask, Client, Job};
use super::metrics::Counter;
use super::pool::{self, Queue};
use super::task::{self, Done};
use super::{in_place, series, step_writes};
use crate::budget::{Deferral, Interrupted};
use crate::database::{Error, Snapshot};

/// An overtaken write that took less than this is run again on the commit thread straight away.
const BRIEF: Duration = Duration::from_millis(10);
const MAX_RUNS_ON_WORKERS: u32 = 3;

struct Write<C: Client> {
    job: Job<C>,
    task: BoxedTask<C>,
    runs: u32,
}

pub fn enqueue<C: Client>(thread: &dyn CommitThread, job: Job<C>, task: BoxedTask<C>) {
    if job.step.is_some() {
        return step_writes::enqueue(thread, job, task);
    }
    let graph = job.graph.id;
    let write = Write { job, task, runs: 0 };
    match Turn::try_take(graph) {
        Some(turn) => write.start(thread, turn),
        None => backlog::join(thread, graph, Box::new(write)),
    }
}

impl<C: Client> WaitingWrite for Write<C> {
    fn address(&self) -> &Address {
        &self.job.address
    }

    fn reason_to_give_up(&self) -> Option<Error> {
        self.job.reason_to_give_up()
    }

    fn fail(self: Box<Self>, error: Error) {
        self.job.fail(error);
    }

    fn take_turn(self: Box<Self>, thread: &dyn CommitThread, turn: Turn) -> ControlFlow<(), Turn> {
        if let Err(error) = self.is_still_wanted(thread) {
            self.job.finish(self.task.access(), Err(error));
            return ControlFlow::Continue(turn);
        }
        let attempt =
            task::attempt(&*self.task, &self.job.graph.snapshot(), Instant::now(), Deferral::None);
        let Some(result) = attempt else {
            self.start(thread, turn);
            return ControlFlow::Break(());
        };
        let output = result.and_then(|done| self.commit(thread, done));
        self.job.finish(self.task.access(), output);
        ControlFlow::Continue(turn)
    }
}

impl<C: Client> Write<C> {
    fn start(mut self, thread: &dyn CommitThread, turn: Turn) {
        if self.task.statement().is_some_and(|statement| statement.commits_in_batches()) {
            return series::start(thread, self.job, self.task, turn);
        }
        let base = self.job.graph.snapshot();
        let memory = thread.memory_limit(self.task.access());
        self.runs += 1;
        pool::submit(Queue::Writes(self.job.graph.id), move || {
            let deleted = self.job.graph.deleted_flag();
            let result = self.job.run(&self.task, &base, memory, deleted);
            commit_thread::post(move |thread| self.commit_or_retry(thread, turn, base, result));
        });
    }

    /// Commits what a worker made from `base`, if that is still right.
    fn commit_or_retry(
        mut self,
        thread: &dyn CommitThread,
        turn: Turn,
        base: Snapshot,
        result: Result<Done<C::Output>, Error>,
    ) {
        if self.job.activity.is_cancelled() {
            return self.conclude(thread, turn, Err(Interrupted::Cancelled.into()), (base, result));
        }
        let done = match result {
            Ok(done) if done.change.is_some() => done,
            Err(error) if error.interruption() == Some(Interrupted::Cancelled) => {
                return self.conclude(thread, turn, Err(Error::GraphGone), base);
            }
            // It changed nothing, so like a read it took place when its snapshot was current.
            unchanged => {
                return self.conclude(thread, turn, unchanged.map(|done| done.output), base);
            }
        };
        match thread.admit(&self.job.address) {
            Ok(()) => {}
            Err(Refusal::Paused) => {
                let retry = move |thread: &dyn CommitThread| {
                    self.commit_or_retry(thread, turn, base, Ok(done));
                };
                return thread.after(PAUSE_POLL, Box::new(retry));
            }
            Err(Refusal::Failed(error)) => {
                return self.conclude(thread, turn, Err(error), (base, done));
            }
        }
        if let Err(error) = self.is_still_wanted(thread) {
            return self.conclude(thread, turn, Err(error), (base, done));
        }
        let current = self.job.graph.snapshot();
        if base.version == current.version {
            let output = self.commit(thread, done);
            drop(current);
            return self.conclude(thread, turn, output, base);
        }

        Counter::Overtaken.increment();
        pool::submit(Queue::Freeing, move || drop((base, done)));
        if self.runs < MAX_RUNS_ON_WORKERS && self.job.took > BRIEF {
            self.job.activity.enter(Phase::Waiting);
            return self.start(thread, turn);
        }
        let Job { address, activity, .. } = &self.job;
        let result = in_place::run(thread, &mut *self.task, &current, address, activity);
        let output = result.and_then(|done| self.commit(thread, done));
        self.conclude(thread, turn, output, current);
    }

    fn is_still_wanted(&self, thread: &dyn CommitThread) -> Result<(), Error> {
        if let Some(error) = self.job.reason_to_give_up() {
            return Err(error);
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
        turn: Turn,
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
        turn.pass_on(thread);
    }
}
