//! Where and when a task runs.
//!
//! - **Inline** if it looks cheap, under a small budget. Handing over to a thread costs more than
//!   a point query, and an attempt that runs out is simply dropped: it changed no snapshot.
//! - **In place**, to the end, if the caller cannot wait: in Redis's MULTI, a script or a replay.
//! - Otherwise **on a worker**, with the client waiting. Reads run side by side on the snapshot
//!   that they arrived at; a graph's writes take turns in [`writers`].

use std::sync::Arc;
use std::time::Instant;

use super::activity::{self, Activity, Phase};
use super::commit_thread::{self, Address, CommitThread};
use super::environment::environment;
use super::job::{Client, Job};
use super::pool::{self, Queue};
use super::served::ServedGraph;
use super::slow_log::{CommandExcerpt, CommandText};
use super::task::{self, Done, Task, Timeout};
use super::{in_place, metrics, writers};
use crate::budget::{Budget, Deferral, Limits};
use crate::database::{Access, Change, Error, Snapshot};

/// The front end's side of a request, while the commit thread is taking it in.
pub trait Caller {
    type Client: Client;

    fn thread(&self) -> &dyn CommitThread;

    fn graph(&self) -> &Arc<ServedGraph>;

    /// Whether the answer may come later.
    fn may_wait(&self) -> bool;

    /// As [`CommitThread::commit`], for a write that has not waited and so needs no checks.
    fn commit(&mut self, change: Change) -> Result<(), Error>;

    fn address(&self) -> Address;

    /// Makes the caller wait for its answer.
    fn suspend(&self) -> Self::Client;
}

type Output<C> = <<C as Caller>::Client as Client>::Output;

pub enum Scheduled<T> {
    Finished(T),
    /// The [`Client`] will get the answer.
    Waiting,
}

/// A request that has just arrived.
pub struct Request<'a, C> {
    pub caller: C,
    pub text: CommandText<'a>,
    received: Instant,
}

impl<'a, C: Caller> Request<'a, C> {
    pub fn new(caller: C, text: CommandText<'a>) -> Self {
        Self { caller, text, received: Instant::now() }
    }

    /// Runs the task in the place that suits it. `snapshot` is the graph's current one.
    #[inline]
    pub fn run(
        mut self,
        snapshot: Snapshot,
        mut task: impl Task<Output = Output<C>>,
    ) -> Result<Scheduled<Output<C>>, Error> {
        let writes = task.access().writes();
        let may_wait = self.caller.may_wait();
        let attempt = if may_wait && writes && writers::is_busy(self.caller.graph().id) {
            None
        } else {
            let deferral = if may_wait { Deferral::None } else { self.caller.thread().deferral() };
            task::attempt(&task, &snapshot, self.received, deferral)
        };
        let result = match attempt {
            Some(result) => result,
            None if may_wait => return self.hand_over(snapshot, Box::new(task)),
            None => self.run_in_place(&snapshot, &mut task),
        };
        // What only the next snapshot holds can be changed in place.
        drop(snapshot);

        let output = result.and_then(|done| done.commit(|change| self.caller.commit(change)));
        let took = self.received.elapsed();
        self.caller.graph().slow_log.record(took, || self.text.excerpt());
        match &output {
            Ok(_) => metrics::record_success(writes, took),
            Err(error) => metrics::record_failure(error),
        }
        output.map(Scheduled::Finished)
    }

    /// For a task that is too much work even to make, or whose graph is behind its primary's. A
    /// worker makes it, and then it runs as any other that is not inline.
    pub fn prepare_and_run<T: Task<Output = Output<C>>>(
        self,
        timeout: Timeout,
        prepare: impl FnOnce(&ServedGraph, &Snapshot, &Budget) -> Result<(T, CommandExcerpt), Error>
        + Send
        + 'static,
    ) -> Result<Scheduled<Output<C>>, Error> {
        let mut job = self.suspend()?;
        let memory_bytes = self.caller.thread().memory_limit(Access::Reads);
        let plan_and_run = move |snapshot: Snapshot| {
            job.activity.enter(Phase::Running);
            // It may turn out to be a write, so it gets a write's time and outlives its client.
            let deadline = timeout.deadline(Access::Grows, Instant::now());
            let cancelled = Some(job.activity.cancel_flag());
            let limits = Limits { deadline, memory_bytes, cancelled, ..Limits::default() };
            let budget = Budget::new(limits);
            let (task, text) = match prepare(&job.graph, &snapshot, &budget) {
                Ok(prepared) => prepared,
                Err(error) => return job.fail(error),
            };
            job.set_text(text);
            job.activity.enter(Phase::Waiting);
            if task.access().writes() {
                commit_thread::post(move |thread| writers::enqueue(thread, job, Box::new(task)));
            } else {
                job.read(Box::new(task), snapshot, memory_bytes);
            }
        };
        let queue = Queue::Planning(self.caller.graph().id);
        let submit = move |snapshot| pool::submit(queue, move || plan_and_run(snapshot));
        self.caller.graph().when_applied(submit);
        Ok(Scheduled::Waiting)
    }

    #[cold]
    fn run_in_place(
        &self,
        snapshot: &Snapshot,
        task: &mut dyn Task<Output = Output<C>>,
    ) -> Result<Done<Output<C>>, Error> {
        let address = self.caller.address();
        let activity = Activity::new(&address.name, &self.text.excerpt().query, Arc::default());
        in_place::run(self.caller.thread(), task, snapshot, &address, &activity)
    }

    fn hand_over(
        self,
        snapshot: Snapshot,
        task: Box<dyn Task<Output = Output<C>>>,
    ) -> Result<Scheduled<Output<C>>, Error> {
        let (job, thread) = (self.suspend()?, self.caller.thread());
        if task.access().writes() {
            writers::enqueue(thread, job, task);
        } else {
            job.read(task, snapshot, thread.memory_limit(Access::Reads));
        }
        Ok(Scheduled::Waiting)
    }

    fn suspend(&self) -> Result<Job<C::Client>, Error> {
        if activity::count(Phase::Waiting) >= environment().max_waiting_tasks() {
            metrics::record_failure(&Error::QueueFull);
            return Err(Error::QueueFull);
        }
        let Self { caller, text, received } = self;
        let graph = caller.graph().clone();
        Ok(Job::new(caller.suspend(), graph, caller.address(), text.excerpt(), *received))
    }
}
