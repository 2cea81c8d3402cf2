//! The work of a request, and the budgets that it runs under.

use std::time::{Duration, Instant};

use super::environment::environment;
use crate::budget::{Budget, Deferral, Limits, RunMode};
use crate::database::error::catch_panic;
use crate::database::{Access, Change, Error, Snapshot, Statement};

/// Some hundreds of microseconds at most: several times the cost of a hand-over to a worker.
const ATTEMPT_WORK: u64 = 20_000;
const ATTEMPT_MEMORY: usize = 8 << 20;

/// A function of a snapshot. It may be run more than once.
pub trait Task: Send + 'static {
    /// The answer, in the front end's own form.
    type Output: Send + 'static;

    fn access(&self) -> Access;

    /// Whether an attempt on the commit thread is worth making.
    fn looks_cheap(&self) -> bool {
        false
    }

    fn timeout(&self) -> Timeout {
        Timeout::default()
    }

    /// The statement that it runs, if any. One with `IN TRANSACTIONS` needs a way to commit.
    fn statement(&mut self) -> Option<&mut Statement> {
        None
    }

    /// `started` is when the work on this run began.
    fn run(
        &self,
        snapshot: &Snapshot,
        budget: &Budget,
        started: Instant,
    ) -> Result<Done<Self::Output>, Error>;
}

pub struct Done<T> {
    /// It is sent only once the change is committed.
    pub output: T,
    pub change: Option<Change>,
}

impl<T> Done<T> {
    /// Gives the output, once `commit` has taken the change if there is one.
    #[inline]
    pub(super) fn commit(
        self,
        commit: impl FnOnce(Change) -> Result<(), Error>,
    ) -> Result<T, Error> {
        if let Some(change) = self.change {
            commit(change)?;
        }
        Ok(self.output)
    }
}

/// A task's time limit.
#[derive(Clone, Copy, Default)]
pub struct Timeout {
    /// 0 is no limit.
    pub milliseconds: u64,
    pub covers_writes: bool,
}

impl Timeout {
    pub fn deadline(self, access: Access, started: Instant) -> Option<Instant> {
        if self.milliseconds == 0 || (access.writes() && !self.covers_writes) {
            return None;
        }
        started.checked_add(Duration::from_millis(self.milliseconds))
    }
}

/// The budget of a first attempt on the commit thread.
#[inline]
pub fn attempt_budget(deferral: Deferral) -> Budget {
    let memory_bytes = Some(ATTEMPT_MEMORY.min(environment().memory_ceiling()));
    let limits = Limits { work: Some(ATTEMPT_WORK), memory_bytes, deferral, ..Limits::default() };
    Budget::with_mode(limits, RunMode::Attempt)
}

/// Gives `None` if the task belongs on a worker.
#[inline]
pub(super) fn attempt<T: Task + ?Sized>(
    task: &T,
    snapshot: &Snapshot,
    started: Instant,
    deferral: Deferral,
) -> Option<Result<Done<T::Output>, Error>> {
    if !task.looks_cheap() {
        return None;
    }
    match catch_panic(|| task.run(snapshot, &attempt_budget(deferral), started)) {
        Err(error) if error.is_too_big() => None,
        result => Some(result),
    }
}
