//! Where and when a task runs.
//!
//! - **In place**, to the end, if the client cannot be blocked: in MULTI, a script or a replay.
//! - **Inline** if it looks cheap, under a small budget. Handing over to a thread costs more than
//!   a point query, and an attempt that runs out is simply dropped: it changed no snapshot.
//! - Otherwise **on a worker**, with the client blocked. Reads run side by side on the snapshot
//!   that they arrived at; a graph's writes take turns in its [`WriteQueue`].

pub mod activity;
mod job;
mod pool;
mod writers;

use std::sync::Arc;
use std::time::Instant;

use activity::Phase;
use job::Job;
use pool::Lane;
pub use pool::start;
pub use writers::WriteQueue;

use super::error::CommandError;
use super::graph_key::{Change, GraphKey, Target};
use super::limits::{self, Access, Timeout};
use super::metrics;
use super::redis::{Answer, Call, CommitWindow, MainThread, guard};
use super::reply::Reply;
use super::slow_log::{Caption, OwnedCaption};
use crate::budget::{Budget, Deferral, Limits};
use crate::graph::Graph;

/// The work of a command, as a function of a snapshot. It may be run more than once.
pub trait Task: Send + 'static {
    fn access(&self) -> Access;

    /// Whether an inline attempt is worth making.
    fn looks_cheap(&self) -> bool {
        false
    }

    fn timeout(&self) -> Timeout {
        Timeout::default()
    }

    /// `started` is when the work on this attempt began.
    fn run(&self, graph: &Graph, budget: &Budget, started: Instant) -> Result<Done, CommandError>;
}

pub struct Done {
    pub reply: Reply,
    pub change: Option<Change>,
}

/// A command that has just arrived.
pub struct Request<'a> {
    pub call: &'a Call<'a>,
    pub target: Target<'a>,
    pub caption: Caption<'a>,
    pub received: Instant,
}

impl<'a> Request<'a> {
    pub fn new(call: &'a Call, target: Target<'a>, caption: Caption<'a>) -> Self {
        Self { call, target, caption, received: Instant::now() }
    }

    /// Runs the task in the place that suits it. `snapshot` is the target's current one.
    #[inline]
    pub fn run(mut self, snapshot: Arc<Graph>, task: impl Task) -> Result<Answer, CommandError> {
        let (call, writes) = (self.call, task.access().writes());
        let result = if !call.flags.may_block() {
            Some(run_to_end(call.main, &task, &snapshot, self.received))
        } else if writes && self.target.key.writers.is_busy() {
            None
        } else {
            try_inline(&task, &snapshot, self.received)
        };
        let Some(result) = result else { return self.hand_over(snapshot, Box::new(task)) };
        // What only the next snapshot holds can be changed in place.
        drop(snapshot);

        let reply = result.map(|done| commit(call.commit_window(), &mut self.target, done));
        let took = self.received.elapsed();
        self.target.key.slow_log.record(took, || self.caption.shortened());
        if reply.is_ok() {
            metrics::record_success(writes, took);
        }
        reply.map(Answer::Now).inspect_err(metrics::record_failure)
    }

    fn hand_over(self, snapshot: Arc<Graph>, task: Box<dyn Task>) -> Result<Answer, CommandError> {
        let job = Job::block(&self)?;
        if task.access().writes() {
            writers::enqueue(self.call.main, job, task);
        } else {
            let memory = limits::memory(self.call.main, Access::Reads);
            job.read(task, snapshot, memory);
        }
        Ok(Answer::Later)
    }

    /// For a task that is too much work even to make. A worker makes it, and then it runs as any
    /// other that is not inline.
    pub fn prepare_and_run<T: Task>(
        self,
        snapshot: Arc<Graph>,
        timeout: Timeout,
        prepare: impl FnOnce(&GraphKey, &Graph, &Budget) -> Result<(T, OwnedCaption), CommandError>
        + Send
        + 'static,
    ) -> Result<Answer, CommandError> {
        let mut job = Job::block(&self)?;
        let memory_bytes = limits::memory(self.call.main, Access::Reads);
        pool::submit(job.lane(Lane::Planning), move || {
            job.activity.enter(Phase::Running);
            // It may turn out to be a write, so it gets a write's time and outlives its client.
            let deadline = timeout.deadline(Access::Grows, Instant::now());
            let budget = Budget::new(Limits { deadline, memory_bytes, ..Limits::default() });
            let (task, caption) = match prepare(&job.key, &snapshot, &budget) {
                Ok(prepared) => prepared,
                Err(error) => return job.fail(error),
            };
            job.rename(caption);
            job.activity.enter(Phase::Waiting);
            if task.access().writes() {
                MainThread::post(move |main| writers::enqueue(main, job, Box::new(task)));
            } else {
                job.read(Box::new(task), snapshot, memory_bytes);
            }
        });
        Ok(Answer::Later)
    }
}

/// Runs housekeeping on a worker.
pub fn in_background(work: impl FnOnce() + Send + 'static) {
    pool::submit(Lane::Freeing, work);
}

/// `graph` is the address of its key.
pub fn build_indexes(graph: usize, work: impl FnOnce() + Send + 'static) {
    pool::submit(Lane::Indexing(graph), work);
}

/// Gives `None` if the task belongs on a worker.
#[inline]
fn try_inline(
    task: &(impl Task + ?Sized),
    graph: &Graph,
    started: Instant,
) -> Option<Result<Done, CommandError>> {
    let attempt = || run_within(task, graph, limits::inline(), started);
    task.looks_cheap()
        .then(attempt)
        .filter(|result| !result.as_ref().is_err_and(CommandError::is_too_big))
}

/// Runs a task on the main thread, however long that keeps other clients waiting.
fn run_to_end(
    main: &MainThread,
    task: &(impl Task + ?Sized),
    graph: &Graph,
    started: Instant,
) -> Result<Done, CommandError> {
    let deadline = task.timeout().deadline(task.access(), started);
    let memory_bytes = limits::memory(main, task.access());
    let deferral = if main.flags().is_loading() { Deferral::None } else { Deferral::Searches };
    let limits = Limits { deadline, memory_bytes, deferral, ..Limits::default() };
    run_within(task, graph, limits, started)
}

#[inline]
fn run_within(
    task: &(impl Task + ?Sized),
    graph: &Graph,
    limits: Limits,
    started: Instant,
) -> Result<Done, CommandError> {
    guard(|| task.run(graph, &Budget::new(limits), started)).unwrap_or(Err(CommandError::Internal))
}

#[inline]
fn commit(window: CommitWindow, target: &mut Target, done: Done) -> Reply {
    if let Some(change) = done.change {
        target.commit(window, change);
    }
    done.reply
}
