//! The writes of one graph that could not finish inline.
//!
//! They run one at a time, in order of arrival: a worker makes the next snapshot, and a timer on
//! the main thread commits it. In between, anything may have happened to the server and the key,
//! so the commit checks all of it again.
//!
//! A write in MULTI or a script cannot wait its turn. It commits at once, and the write that it
//! overtook is run again. One that keeps being overtaken is finally run on the main thread, where
//! nothing can get ahead of it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::activity::Phase;
use super::job::Job;
use super::pool::Lane;
use super::{Done, Task, commit, pool, run_to_end, try_inline};
use crate::budget::Interrupted;
use crate::graph::Graph;
use crate::module::error::CommandError;
use crate::module::graph_key::GraphKey;
use crate::module::limits;
use crate::module::metrics::Counter;
use crate::module::redis::{CommitRefused, MainThread};
use crate::module::reply::Reply;

/// How often to look whether a pause has ended.
const PAUSE_POLL: Duration = Duration::from_millis(5);
/// How long queued cheap writes may keep the main thread before other clients get a turn.
const TIME_SLICE: Duration = Duration::from_millis(1);
/// An overtaken write that took less than this is run again on the main thread straight away.
const BRIEF: Duration = Duration::from_millis(10);
const MAX_RUNS_ON_WORKERS: u32 = 3;

/// Main thread only.
#[derive(Default)]
pub struct WriteQueue {
    /// `None` while no write is under way, else those that wait behind it.
    waiting: Mutex<Option<VecDeque<Write>>>,
    interlude: Mutex<Option<Box<dyn FnOnce() + Send>>>,
}

struct Write {
    job: Job,
    task: Box<dyn Task>,
    runs: u32,
}

impl WriteQueue {
    #[inline]
    pub fn is_busy(&self) -> bool {
        self.waiting.lock().is_some()
    }

    /// Runs `work` as soon as no write is under way, so that it overtakes none. One at a time.
    pub fn between_writes(&self, work: impl FnOnce() + Send + 'static) {
        if self.is_busy() { *self.interlude.lock() = Some(Box::new(work)) } else { work() }
    }

    /// Takes the next write, or marks the queue idle.
    fn next(&self) -> Option<Write> {
        let mut queue = self.waiting.lock();
        let next = queue.as_mut()?.pop_front();
        if next.is_none() {
            *queue = None;
        }
        next
    }

    fn put_back(&self, write: Write) {
        self.waiting.lock().get_or_insert_default().push_front(write);
    }
}

pub(super) fn enqueue(main: &MainThread, job: Job, task: Box<dyn Task>) {
    let key = job.key.clone();
    let write = Write { job, task, runs: 0 };
    let mut queue = key.writers.waiting.lock();
    if let Some(waiting) = queue.as_mut() {
        return waiting.push_back(write);
    }
    *queue = Some(VecDeque::new());
    write.start(main);
}

/// Serves the queue until it is empty or a write has gone to a worker.
fn advance(main: &MainThread, key: Arc<GraphKey>) {
    let interlude = key.writers.interlude.lock().take();
    interlude.into_iter().for_each(|work| work());
    let began = Instant::now();
    while let Some(write) = key.writers.next() {
        let window = match main.commit_window(write.job.on_replica) {
            Ok(window) if began.elapsed() < TIME_SLICE => window,
            Err(CommitRefused::Demoted) => {
                write.job.fail(CommandError::ReadOnlyReplica);
                continue;
            }
            postponed => {
                let delay = if postponed.is_ok() { TIME_SLICE } else { PAUSE_POLL };
                key.writers.put_back(write);
                return main.after(delay, move |main| advance(main, key));
            }
        };
        let name = write.job.name();
        let result = match write.job.locate(main, &name) {
            Ok(mut target) => match try_inline(&*write.task, &key.snapshot(), Instant::now()) {
                Some(result) => result.map(|done| commit(window, &mut target, done)),
                None => return write.start(main),
            },
            Err(error) => Err(error),
        };
        write.job.finish(&*write.task, result);
    }
}

impl Write {
    fn start(mut self, main: &MainThread) {
        let base = self.job.key.snapshot();
        let memory = limits::memory(main, self.task.access());
        self.runs += 1;
        pool::submit(self.job.lane(Lane::Writes), move || {
            let deleted = self.job.key.deleted_flag();
            let result = self.job.run(&*self.task, &base, memory, deleted);
            MainThread::post(move |main| self.settle(main, base, result));
        });
    }

    /// Commits what a worker made from `base`, if that is still right.
    fn settle(self, main: &MainThread, base: Arc<Graph>, result: Result<Done, CommandError>) {
        let done = match result {
            Ok(done) if done.change.is_some() => done,
            Err(error) if error.interruption() == Some(Interrupted::Cancelled) => {
                return self.conclude(main, Err(CommandError::GraphGone), base);
            }
            // It changed nothing, so like a read it took place when its snapshot was current.
            unchanged => return self.conclude(main, unchanged.map(|done| done.reply), base),
        };
        let window = match main.commit_window(self.job.on_replica) {
            Ok(window) => window,
            Err(CommitRefused::Paused) => {
                return main.after(PAUSE_POLL, move |main| self.settle(main, base, Ok(done)));
            }
            Err(CommitRefused::Demoted) => {
                return self.conclude(main, Err(CommandError::ReadOnlyReplica), (base, done));
            }
        };
        let name = self.job.name();
        let mut target = match self.job.locate(main, &name) {
            Ok(target) => target,
            Err(error) => return self.conclude(main, Err(error), (base, done)),
        };
        let current = target.key.snapshot();
        if Arc::ptr_eq(&base, &current) {
            let reply = commit(window, &mut target, done);
            drop(current);
            return self.conclude(main, Ok(reply), base);
        }

        Counter::Overtaken.increment();
        super::in_background(move || drop((base, done)));
        if self.runs < MAX_RUNS_ON_WORKERS && self.job.took > BRIEF {
            self.job.activity.enter(Phase::Waiting);
            return self.start(main);
        }
        let result = run_to_end(main, &*self.task, &current, Instant::now());
        self.conclude(main, result.map(|done| commit(window, &mut target, done)), current);
    }

    /// Moves on to the next write. A worker answers, and frees the task and the `leftovers`,
    /// since any of them can be large.
    fn conclude(
        self,
        main: &MainThread,
        result: Result<Reply, CommandError>,
        leftovers: impl Send + 'static,
    ) {
        let key = self.job.key.clone();
        pool::submit(self.job.lane(Lane::Writes), move || {
            self.job.finish(&*self.task, result);
            drop(leftovers);
        });
        advance(main, key);
    }
}
