//! A request whose client is waiting, from its arrival to its answer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::activity::{Activity, Phase};
use super::commit_thread::Address;
use super::metrics::{self, Counter};
use super::pool::{self, Queue};
use super::served::ServedGraph;
use super::slow_log::CommandExcerpt;
use super::task::{Done, Task};
use super::transaction::Step;
use crate::budget::{Budget, Interrupted, Limits};
use crate::database::error::catch_panic;
use crate::database::{Access, Error, Snapshot};

/// Someone who waits for an answer. If it is dropped without one, it must tell them of a failure.
pub trait Client: Send + 'static {
    type Output: Send + 'static;

    /// Raised when nobody waits any more.
    fn gone_flag(&self) -> Arc<AtomicBool>;

    /// Raised when the request must write nothing, as when the host itself has answered it with an
    /// error. Cancelling the request raises it too.
    fn cancel_flag(&self) -> Arc<AtomicBool>;

    /// Whether a write's answer is given in the callback that commits it, and not by a worker.
    fn wants_answer_at_commit(&self, output: &Self::Output) -> bool;

    /// Any thread may call it.
    fn answer(self, result: Result<Self::Output, Error>);
}

pub type BoxedTask<C> = Box<dyn Task<Output = <C as Client>::Output>>;

pub struct Job<C> {
    client: C,
    pub graph: Arc<ServedGraph>,
    pub address: Address,
    pub activity: Activity,
    text: CommandExcerpt,
    received: Instant,
    /// How long the latest run took.
    pub took: Duration,
    /// Its place in an open transaction.
    pub step: Option<Step>,
    /// When its transaction runs out of time, whether that is open or is this request alone.
    pub deadline: Option<Instant>,
}

impl<C: Client> Job<C> {
    pub fn new(
        client: C,
        graph: Arc<ServedGraph>,
        address: Address,
        text: CommandExcerpt,
        received: Instant,
    ) -> Self {
        Counter::Background.increment();
        let activity = Activity::new(&address.name, &text.query, client.cancel_flag());
        Self {
            client,
            graph,
            address,
            activity,
            text,
            received,
            took: Duration::ZERO,
            step: None,
            deadline: None,
        }
    }

    pub fn set_text(&mut self, text: CommandExcerpt) {
        self.activity.set_query(&text.query);
        self.text = text;
    }

    /// Raised when nobody wants the answer any more.
    pub fn gone_flag(&self) -> Arc<AtomicBool> {
        match &self.step {
            Some(step) => step.abandoned_flag().clone(),
            None => self.client.gone_flag(),
        }
    }

    /// Why it must write nothing, if so.
    pub fn reason_to_give_up(&self) -> Option<Error> {
        let is_abandoned = self.step.as_ref().is_some_and(|it| it.abandoned_flag().load(Relaxed));
        if is_abandoned || self.activity.is_cancelled() {
            return Some(Interrupted::Cancelled.into());
        }
        self.is_past_deadline().then(|| Interrupted::TimedOut.into())
    }

    /// The earlier of its transaction's deadline and a task's.
    pub fn deadline_with(&self, task_deadline: Option<Instant>) -> Option<Instant> {
        self.deadline.into_iter().chain(task_deadline).min()
    }

    /// Runs the task on this worker. Its time limit starts now.
    pub fn run(
        &mut self,
        task: &BoxedTask<C>,
        snapshot: &Snapshot,
        memory_bytes: Option<usize>,
        cancelled: Arc<AtomicBool>,
    ) -> Result<Done<C::Output>, Error> {
        self.activity.enter(Phase::Running);
        let started = Instant::now();
        let deadline = self.deadline_with(task.timeout().deadline(task.access(), started));
        let memory_bytes = match &self.step {
            Some(step) => step.memory_left(task.access(), memory_bytes),
            None => memory_bytes,
        };
        let limits =
            Limits { deadline, memory_bytes, cancelled: Some(cancelled), ..Limits::default() };
        let budget = Budget::new(limits).or_cancelled_by(self.activity.cancel_flag());
        let result = catch_panic(|| {
            budget.check()?;
            task.run(snapshot, &budget, started)
        });
        self.took = started.elapsed();
        result
    }

    /// Has a worker run a read and answer. It stops if the client leaves.
    pub fn read(mut self, task: BoxedTask<C>, snapshot: Snapshot, memory_bytes: Option<usize>) {
        pool::submit(Queue::Reads(self.graph.id), move || {
            let result = self.run(&task, &snapshot, memory_bytes, self.gone_flag());
            self.finish(task.access(), result.map(|done| done.output));
        });
    }

    pub fn wants_answer_at_commit(&self, output: &C::Output) -> bool {
        self.client.wants_answer_at_commit(output)
    }

    pub fn finish(mut self, access: Access, result: Result<C::Output, Error>) {
        self.graph.slow_log.record(self.took, || self.text.clone());
        match result {
            Ok(output) => {
                metrics::record_success(access.writes(), self.received.elapsed());
                if let Some(step) = self.step.take() {
                    step.succeed_unless(self.activity.cancel_flag());
                }
                self.answer(Ok(output));
            }
            Err(error) => self.fail(error),
        }
    }

    pub fn fail(self, error: Error) {
        metrics::record_failure(&error);
        if error.interruption() == Some(Interrupted::TimedOut) && self.is_past_deadline() {
            return self.answer(Err(Error::TransactionTimedOut));
        }
        self.answer(Err(error));
    }

    fn is_past_deadline(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    fn answer(self, result: Result<C::Output, Error>) {
        // A client that has its answer must not find the query still listed, nor a failed
        // transaction still open.
        drop(self.activity);
        drop(self.step);
        self.client.answer(result);
    }
}
