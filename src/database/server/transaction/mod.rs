//! Transactions that stay open between a client's requests.
//!
//! The first statement fixes the snapshot, and the first write takes the graph's
//! [turn](super::backlog). A transaction commits only if its snapshot is still the current one, so
//! it is as if all of it had run at that moment. One that only reads ran at its first statement.
//!
//! | Its first statement | Then a write |
//! |---|---|
//! | writes | waits for the turn, and starts from the graph as it is then |
//! | reads | waits for the turn, and fails with [`Error::Conflict`] if the graph has moved on |
//!
//! A write that cannot wait commits without the turn, and the open transaction then fails too.

mod draft;
mod idle;
mod names;
mod step;
mod sweeper;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant, SystemTime};

use parking_lot::Mutex;

pub(super) use self::draft::Draft;
pub use self::idle::IdleTransaction;
pub use self::names::ShownNames;
pub use self::step::Step;
use super::activity;
use super::commit_thread::{CommitThread, Refusal};
use super::environment::environment;
use crate::budget::Interrupted;
use crate::database::Error;

/// A client's transaction. Dropping it rolls it back, and cancels the statement that is under way.
pub struct OpenTransaction(Arc<Shared>);

/// Why [`OpenTransaction::commit`] wrote nothing.
pub enum Uncommitted {
    /// The server is holding writes back, and the transaction is still open.
    Paused(OpenTransaction),
    Failed(Error),
}

/// What the client, its running statement and the sweeper all see.
struct Shared {
    id: u64,
    begun: SystemTime,
    deadline: Option<Instant>,
    /// Raised when the client has let go of the transaction, or another has terminated it.
    abandoned: Arc<AtomicBool>,
    shown_names: ShownNames,
    state: Mutex<State>,
}

enum State {
    /// There is no draft before the first statement.
    Idle { draft: Option<Box<Draft>>, since: Instant },
    /// A [`Step`] has the draft.
    Running,
    /// With the cause, until the client has been told of it.
    RolledBack(Option<Error>),
}

impl OpenTransaction {
    /// Takes no lock and no snapshot. `timeout` is for the whole transaction.
    pub fn begin(timeout: Option<Duration>) -> Self {
        let now = Instant::now();
        Self(Arc::new(Shared {
            id: activity::next_id(),
            begun: SystemTime::now(),
            deadline: timeout.and_then(|timeout| now.checked_add(timeout)),
            abandoned: Arc::default(),
            shown_names: ShownNames::default(),
            state: Mutex::new(State::Idle { draft: None, since: now }),
        }))
    }

    /// Starts the next statement, for [`Request::within`](super::Request::within).
    pub fn step(&self) -> Result<Step, Error> {
        Ok(Step::new(self.0.clone(), self.0.take_draft()?))
    }

    /// Rolls it back for a statement that has failed before it could become a step.
    pub fn fail(&self) {
        let mut state = self.0.state.lock();
        if !matches!(*state, State::RolledBack(_)) {
            state.roll_back(None);
        }
    }

    /// Notes that the client is at work, though it runs no statement.
    pub fn touch(&self) {
        if let State::Idle { since, .. } = &mut *self.0.state.lock() {
            *since = Instant::now();
        }
    }

    /// Whether a commit would write anything.
    pub fn has_changes(&self) -> bool {
        matches!(&*self.0.state.lock(), State::Idle { draft: Some(it), .. } if it.has_changes())
    }

    pub fn commit(self, thread: &dyn CommitThread) -> Result<(), Uncommitted> {
        let Some(draft) = self.0.take_draft().map_err(Uncommitted::Failed)? else { return Ok(()) };
        if !draft.has_changes() {
            draft.discard();
            return Ok(());
        }
        match thread.admit(&draft.address) {
            Ok(()) => draft.commit(thread).map_err(Uncommitted::Failed),
            Err(Refusal::Paused) => {
                self.0.put_back(Some(draft));
                Err(Uncommitted::Paused(self))
            }
            Err(Refusal::Failed(error)) => {
                draft.discard();
                Err(Uncommitted::Failed(error))
            }
        }
    }
}

impl Drop for OpenTransaction {
    fn drop(&mut self) {
        self.0.abandoned.store(true, Relaxed);
        self.0.state.lock().roll_back(None);
    }
}

impl Shared {
    /// Leaves the state `Running`, or fails and leaves it `RolledBack`.
    fn take_draft(&self) -> Result<Option<Box<Draft>>, Error> {
        let mut state = self.state.lock();
        if let Some(cause) = self.expiry(&state) {
            state.roll_back(Some(cause));
        }
        match std::mem::replace(&mut *state, State::RolledBack(None)) {
            State::Idle { draft, .. } => {
                *state = State::Running;
                Ok(draft)
            }
            State::RolledBack(Some(cause)) => Err(cause),
            // A client whose statement is still running has had an error for it from the host.
            State::Running | State::RolledBack(None) => Err(Error::RolledBack),
        }
    }

    fn put_back(&self, draft: Option<Box<Draft>>) {
        let mut state = self.state.lock();
        if matches!(*state, State::Running) {
            *state = State::Idle { draft, since: Instant::now() };
        } else if let Some(draft) = draft {
            draft.discard();
        }
    }

    /// Why an idle transaction must end, as far as it can tell by itself.
    fn expiry(&self, state: &State) -> Option<Error> {
        let State::Idle { draft, since } = state else { return None };
        let now = Instant::now();
        if self.deadline.is_some_and(|deadline| now >= deadline) {
            return Some(Error::TransactionTimedOut);
        }
        if environment().transaction_idle_limit().is_some_and(|limit| now - *since >= limit) {
            return Some(Error::TransactionIdle);
        }
        let was_cancelled = self.abandoned.load(Relaxed)
            || draft.as_ref().is_some_and(|draft| draft.was_cancelled());
        was_cancelled.then(|| Interrupted::Cancelled.into())
    }
}

impl State {
    fn roll_back(&mut self, cause: Option<Error>) {
        let before = std::mem::replace(self, Self::RolledBack(cause));
        if let Self::Idle { draft: Some(draft), .. } = before {
            draft.discard();
        }
    }
}
