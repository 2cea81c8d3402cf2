//! The transactions that wait for their clients, as an operator sees them.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, SystemTime};

use super::{State, sweeper};
use crate::budget::Interrupted;

/// One that has run a statement, and so holds a snapshot.
pub struct IdleTransaction {
    /// No request has the same.
    pub id: u64,
    pub graph: Vec<u8>,
    pub begun: SystemTime,
    pub idle_for: Duration,
    /// Whether the graph's other writers have to wait for it.
    pub has_turn: bool,
    /// Any thread may raise it, and the next sweep then rolls the transaction back.
    pub cancelled: Arc<AtomicBool>,
}

impl IdleTransaction {
    /// Oldest first. Call it on the commit thread.
    pub fn list() -> Vec<Self> {
        let mut listed = Vec::new();
        for transaction in sweeper::watched() {
            if let State::Idle { draft: Some(draft), since } = &*transaction.state.lock() {
                listed.push(Self {
                    id: transaction.id,
                    graph: draft.address.name.clone(),
                    idle_for: since.elapsed(),
                    has_turn: draft.turn.is_some(),
                    begun: transaction.begun,
                    cancelled: transaction.abandoned.clone(),
                });
            }
        }
        listed
    }

    /// Gives false if none has that id. Call it on the commit thread.
    pub fn roll_back(id: u64) -> bool {
        let Some(transaction) = sweeper::watched().into_iter().find(|it| it.id == id) else {
            return false;
        };
        let mut state = transaction.state.lock();
        let is_idle = matches!(*state, State::Idle { .. });
        if is_idle {
            state.roll_back(Some(Interrupted::Cancelled.into()));
        }
        is_idle
    }
}
