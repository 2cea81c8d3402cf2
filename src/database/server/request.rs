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
use super::job::{BoxedTask, Client, Job};
use super::pool::{self, Queue};
use super::served::ServedGraph;
use super::slow_log::{CommandExcerpt, CommandText};
use super::task::{self, Done, Task, Timeout};
use super::transaction::{ShownNames, Step};
use super::{backlog, in_place, metrics, writers};
use crate::budget::{Budget, Deferral, Limits};
use crate::database::{Access, Change, Error, Snapshot};

/// The front end's side of a request, while the commit thread is taking it in.
pub trait Caller {
    type Client: Client;

    fn thread(&self) -> &dyn CommitThread;

    fn graph(&self) -> &Arc<ServedGraph>;

    /// Whether the answer may come later.
    fn may_wait(&self) -> bool;

    /// Whether [`Self::commit`] may be called now. If not, a write waits as if for its turn.
    fn may_commit_now(&self) -> bool {
        true
    }

    /// When a request outside an open transaction runs out of time, even if it is only waiting.
    fn deadline(&self) -> Option<Instant> {
        None
    }

    /// Which indexes a run on the commit thread leaves to be built in the background.
    #[inline]
    fn deferral(&self) -> Deferral {
        if self.may_wait() { Deferral::None } else { self.thread().deferral() }
    }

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
    step: Option<Step>,
}

impl<'a, C: Caller> Request<'a, C> {
    pub fn new(caller: C, text: CommandText<'a>) -> Self {
        Self { caller, text, received: Instant::now(), step: None }
    }

    /// Makes it a statement of an open transaction, which fails unless the request succeeds.
    pub fn within(self, step: Step) -> Self {
        step.watch(self.caller.thread());
        Self { step: Some(step), ..self }
    }

    /// Whether the client should wait while a worker applies the primary's writes.
    #[inline]
    pub fn waits_for_replay(&self) -> bool {
        let has_snapshot = self.step.as_ref().is_some_and(|step| step.graph().is_some());
        !has_snapshot && self.caller.graph().is_behind() && self.caller.may_wait()
    }

    /// The graph as the request sees it.
    #[inline]
    pub fn snapshot(&self) -> Snapshot {
        let of_transaction = self.step.as_ref().and_then(Step::snapshot);
        of_transaction.unwrap_or_else(|| self.caller.graph().snapshot())
    }

    /// Within a transaction, a task whose answer names things by their ids must say so here.
    #[inline]
    pub fn shown_names(&self) -> Option<ShownNames> {
        self.step.as_ref().map(Step::shown_names)
    }

    /// Ends a request that needs no task, and leaves its transaction as it was.
    pub fn withdraw(self) {
        if let Some(step) = self.step {
            step.succeed();
        }
    }

    /// Runs the task in the place that suits it. `snapshot` is from [`Self::snapshot`].
    #[inline]
    pub fn run(
        mut self,
        snapshot: Snapshot,
        mut task: impl Task<Output = Output<C>>,
    ) -> Result<Scheduled<Output<C>>, Error> {
        if self.step.is_some() {
            return self.run_step(snapshot, Box::new(task));
        }
        let access = task.access();
        let may_wait = self.caller.may_wait();
        let attempt = if may_wait && access.writes() && !self.may_write_now() {
            None
        } else {
            task::attempt(&task, &snapshot, self.received, self.caller.deferral())
        };
        let result = match attempt {
            Some(result) => result,
            None if may_wait => return self.hand_over(snapshot, Box::new(task)),
            None => self.run_in_place(&snapshot, &mut task),
        };
        // What only the next snapshot holds can be changed in place.
        drop(snapshot);

        let output = result.and_then(|done| done.commit(|change| self.caller.commit(change)));
        self.conclude(access, output)
    }

    /// For a task that is too much work even to make, or whose graph is behind its primary's. A
    /// worker makes it, and then it runs as any other that is not inline.
    pub fn prepare_and_run<T: Task<Output = Output<C>>>(
        mut self,
        timeout: Timeout,
        prepare: impl FnOnce(&ServedGraph, &Snapshot, &Budget) -> Result<(T, CommandExcerpt), Error>
        + Send
        + 'static,
    ) -> Result<Scheduled<Output<C>>, Error> {
        let of_transaction = self.step.as_ref().and_then(Step::snapshot);
        let mut job = self.suspend()?;
        let graph = job.graph.clone();
        let memory_bytes = self.caller.thread().memory_limit(Access::Reads);
        let plan_and_run = move |snapshot: Snapshot| {
            job.activity.enter(Phase::Running);
            // It may turn out to be a write, so it gets a write's time and outlives its client.
            let deadline = job.deadline_with(timeout.deadline(Access::Grows, Instant::now()));
            let cancelled = Some(job.activity.cancel_flag());
            let limits = Limits { deadline, memory_bytes, cancelled, ..Limits::default() };
            let budget = Budget::new(limits);
            let (task, text) = match prepare(&job.graph, &snapshot, &budget) {
                Ok(prepared) => prepared,
                Err(error) => return job.fail(error),
            };
            job.set_text(text);
            if let Some(step) = &mut job.step {
                step.open(&job.graph, || job.address.clone(), snapshot.clone());
            }
            job.activity.enter(Phase::Waiting);
            if task.access().writes() {
                commit_thread::post(move |thread| writers::enqueue(thread, job, Box::new(task)));
            } else {
                job.read(Box::new(task), snapshot, memory_bytes);
            }
        };
        let queue = Queue::Planning(graph.id);
        let submit = move |snapshot| pool::submit(queue, move || plan_and_run(snapshot));
        match of_transaction {
            Some(snapshot) => submit(snapshot),
            None => graph.when_applied(submit),
        }
        Ok(Scheduled::Waiting)
    }

    /// As [`Self::run`], but on the transaction's snapshot, and the change goes to its draft.
    fn run_step(
        mut self,
        snapshot: Snapshot,
        mut task: BoxedTask<C::Client>,
    ) -> Result<Scheduled<Output<C>>, Error> {
        let (caller, access) = (&self.caller, task.access());
        let step = self.step.as_mut().expect("the request is within a transaction");
        step.open(caller.graph(), || caller.address(), snapshot);
        let draft = step.draft();

        let may_start = match access.writes() {
            true => draft.try_to_write(caller.thread()),
            false => Ok(true),
        };
        let attempt = match may_start {
            Err(error) => Some(Err(error)),
            Ok(false) if caller.may_wait() => None,
            Ok(_) => task::attempt(&*task, draft.snapshot(), self.received, caller.deferral()),
        };
        let result = match attempt {
            Some(result) => result,
            None if caller.may_wait() => {
                let snapshot = draft.snapshot().clone();
                return self.hand_over(snapshot, task);
            }
            None => {
                draft.had_worker = true;
                let snapshot = draft.snapshot().clone();
                self.run_in_place(&snapshot, &mut *task)
            }
        };

        let mut step = self.step.take().expect("the request is within a transaction");
        let output = step.draft().keep(access, result);
        if output.is_ok() {
            step.succeed();
        }
        self.conclude(access, output)
    }

    #[inline]
    fn may_write_now(&self) -> bool {
        !backlog::is_busy(self.caller.graph().id) && self.caller.may_commit_now()
    }

    /// Records a request that did not have to wait.
    #[inline]
    fn conclude(
        self,
        access: Access,
        output: Result<Output<C>, Error>,
    ) -> Result<Scheduled<Output<C>>, Error> {
        let took = self.received.elapsed();
        self.caller.graph().slow_log.record(took, || self.text.excerpt());
        match &output {
            Ok(_) => metrics::record_success(access.writes(), took),
            Err(error) => metrics::record_failure(error),
        }
        output.map(Scheduled::Finished)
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
        mut self,
        snapshot: Snapshot,
        task: Box<dyn Task<Output = Output<C>>>,
    ) -> Result<Scheduled<Output<C>>, Error> {
        let job = self.suspend()?;
        let thread = self.caller.thread();
        if task.access().writes() {
            writers::enqueue(thread, job, task);
        } else {
            job.read(task, snapshot, thread.memory_limit(Access::Reads));
        }
        Ok(Scheduled::Waiting)
    }

    fn suspend(&mut self) -> Result<Job<C::Client>, Error> {
        if activity::count(Phase::Waiting) >= environment().max_waiting_tasks() {
            metrics::record_failure(&Error::QueueFull);
            return Err(Error::QueueFull);
        }
        let Self { caller, text, received, step } = self;
        let graph = step.as_ref().and_then(Step::graph).unwrap_or(caller.graph()).clone();
        let mut job =
            Job::new(caller.suspend(), graph, caller.address(), text.excerpt(), *received);
        job.deadline = step.as_ref().map_or_else(|| caller.deadline(), Step::deadline);
        job.step = step.take();
        Ok(job)
    }
}
