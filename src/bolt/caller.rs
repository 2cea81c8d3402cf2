//! A Bolt client as the database layer sees it: on arrival, and while it waits.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use super::alarm::{Alarm, Delivery};
use super::host::Found;
use super::protocol::answer::Answer;
use super::protocol::failure::Failure;
use crate::database::server::{Address, Caller, Client, CommitThread, ServedGraph};
use crate::database::{Change, Error};

/// The session's claim on an answer that is to come. Dropping it cancels the query.
pub struct Ticket {
    pub answer: Arc<Delivery<Result<Answer, Failure>>>,
    cancelled: Arc<AtomicBool>,
}

impl Ticket {
    pub fn new(alarm: &Alarm) -> Self {
        Self { answer: Delivery::new(alarm), cancelled: Arc::default() }
    }

    /// A transaction's statement shares its flag with the transaction, which goes on.
    pub fn redeem(&mut self) -> Option<Result<Answer, Failure>> {
        self.answer.take().inspect(|_| self.cancelled = Arc::default())
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.cancelled.store(true, Relaxed);
    }
}

pub struct BoltCaller<'a> {
    pub thread: &'a dyn CommitThread,
    pub database: &'a str,
    pub found: Found,
    pub deadline: Option<Instant>,
    pub alarm: &'a Alarm,
    /// Filled if the query has to wait.
    pub ticket: &'a RefCell<Option<Ticket>>,
}

impl Caller for BoltCaller<'_> {
    type Client = WaitingClient;

    fn thread(&self) -> &dyn CommitThread {
        self.thread
    }

    fn graph(&self) -> &Arc<ServedGraph> {
        &self.found.graph
    }

    fn may_wait(&self) -> bool {
        true
    }

    /// The graph was found in this very callback, so it need not be located again.
    fn may_commit_now(&self) -> bool {
        self.thread.admit(&self.address()).is_ok()
    }

    fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    fn commit(&mut self, change: Change) -> Result<(), Error> {
        self.thread.commit(&self.address(), &self.found.graph, change)
    }

    fn address(&self) -> Address {
        let name = self.database.as_bytes().to_vec();
        Address { namespace: 0, name, was_stored: self.found.is_stored, on_replica: false }
    }

    fn suspend(&self) -> WaitingClient {
        let mut ticket = self.ticket.borrow_mut();
        let ticket = ticket.get_or_insert_with(|| Ticket::new(self.alarm));
        WaitingClient { answer: Some(ticket.answer.clone()), cancelled: ticket.cancelled.clone() }
    }
}

pub struct WaitingClient {
    /// `None` once it has been given.
    answer: Option<Arc<Delivery<Result<Answer, Failure>>>>,
    cancelled: Arc<AtomicBool>,
}

impl Client for WaitingClient {
    type Output = Answer;

    fn gone_flag(&self) -> Arc<AtomicBool> {
        self.cancelled.clone()
    }

    fn cancel_flag(&self) -> Arc<AtomicBool> {
        self.cancelled.clone()
    }

    /// Then a `RESET` finds a write either answered or still to be stopped.
    fn wants_answer_at_commit(&self, _: &Answer) -> bool {
        true
    }

    fn answer(mut self, result: Result<Answer, Error>) {
        if let Some(answer) = self.answer.take() {
            answer.put(result.map_err(Failure::from));
        }
    }
}

impl Drop for WaitingClient {
    fn drop(&mut self) {
        if let Some(answer) = self.answer.take() {
            answer.put(Err(Error::Internal.into()));
        }
    }
}
