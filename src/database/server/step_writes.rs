//! The writes of open transactions that could not finish inline.
//!
//! One waits for the graph's turn unless its transaction has that already. Its change then goes to
//! the transaction's draft, so a worker can finish it without the commit thread.

use std::ops::ControlFlow;
use std::time::Instant;

use super::backlog::{self, Turn, WaitingWrite};
use super::commit_thread::{Address, CommitThread};
use super::job::{BoxedTask, Client, Job};
use super::pool::{self, Queue};
use super::task::{self, Done};
use super::transaction::Draft;
use crate::budget::Deferral;
use crate::database::Error;

/// Has a worker run a transaction's write, once the transaction has the turn.
pub fn enqueue<C: Client>(thread: &dyn CommitThread, job: Job<C>, task: BoxedTask<C>) {
    let mut write = StepWrite { job, task };
    match write.draft().try_to_write(thread) {
        Ok(true) => write.start(thread),
        Ok(false) => backlog::join(thread, write.job.graph.id, Box::new(write)),
        Err(error) => write.job.fail(error),
    }
}

struct StepWrite<C: Client> {
    job: Job<C>,
    task: BoxedTask<C>,
}

impl<C: Client> StepWrite<C> {
    fn draft(&mut self) -> &mut Draft {
        self.job.step.as_mut().expect("the job is within a transaction").draft()
    }

    fn start(mut self, thread: &dyn CommitThread) {
        let access = self.task.access();
        let memory = thread.memory_limit(access);
        self.draft().had_worker = true;
        pool::submit(Queue::Writes(self.job.graph.id), move || {
            let snapshot = self.draft().snapshot().clone();
            let result = self.job.run(&self.task, &snapshot, memory, self.job.gone_flag());
            drop(snapshot);
            self.finish(result);
        });
    }

    fn finish(mut self, result: Result<Done<C::Output>, Error>) {
        let access = self.task.access();
        let output = self.draft().keep(access, result);
        self.job.finish(access, output);
    }
}

impl<C: Client> WaitingWrite for StepWrite<C> {
    fn address(&self) -> &Address {
        &self.job.address
    }

    fn reason_to_give_up(&self) -> Option<Error> {
        self.job.reason_to_give_up()
    }

    fn fail(self: Box<Self>, error: Error) {
        self.job.fail(error);
    }

    fn take_turn(
        mut self: Box<Self>,
        thread: &dyn CommitThread,
        turn: Turn,
    ) -> ControlFlow<(), Turn> {
        let refusal = self.reason_to_give_up();
        if let Some(error) = refusal.or_else(|| self.draft().prepare_to_write(thread).err()) {
            self.job.fail(error);
            return ControlFlow::Continue(turn);
        }
        self.draft().turn = Some(turn);
        let snapshot = self.draft().snapshot().clone();
        let attempt = task::attempt(&*self.task, &snapshot, Instant::now(), Deferral::None);
        drop(snapshot);
        match attempt {
            Some(result) => self.finish(result),
            None => self.start(thread),
        }
        ControlFlow::Break(())
    }
}
