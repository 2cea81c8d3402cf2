//! One statement of an open transaction, from its arrival to its answer.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::draft::Draft;
use super::{Shared, ShownNames, sweeper};
use crate::database::server::commit_thread::{Address, CommitThread};
use crate::database::server::served::ServedGraph;
use crate::database::{Access, Snapshot};

/// Dropping it rolls the transaction back, unless the statement has [succeeded](Self::succeed).
pub struct Step {
    transaction: Arc<Shared>,
    draft: Option<Box<Draft>>,
    has_succeeded: bool,
}

impl Step {
    pub(super) fn new(transaction: Arc<Shared>, draft: Option<Box<Draft>>) -> Self {
        Self { transaction, draft, has_succeeded: false }
    }

    /// The graph of the transaction's first statement, whatever its name stands for now.
    pub fn graph(&self) -> Option<&Arc<ServedGraph>> {
        self.draft.as_ref().map(|draft| &draft.graph)
    }

    /// What the statement sees, unless it is the first.
    pub fn snapshot(&self) -> Option<Snapshot> {
        self.draft.as_ref().map(|draft| draft.snapshot().clone())
    }

    /// Ends the statement, and leaves the transaction open.
    pub fn succeed(mut self) {
        self.has_succeeded = true;
    }

    /// Gives the first statement its graph and its snapshot. Later ones have those already.
    pub fn open(
        &mut self,
        graph: &Arc<ServedGraph>,
        address: impl FnOnce() -> Address,
        snapshot: Snapshot,
    ) {
        if self.draft.is_none() {
            self.draft = Some(Draft::new(graph.clone(), address(), snapshot, self.shown_names()));
        }
    }

    pub fn shown_names(&self) -> ShownNames {
        self.transaction.shown_names.clone()
    }

    /// Has the sweeper watch a transaction that is about to hold something.
    pub fn watch(&self, thread: &dyn CommitThread) {
        if self.draft.is_none() {
            sweeper::watch(thread, &self.transaction);
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.transaction.deadline
    }

    /// Raised when the client has rolled back, or left.
    pub fn abandoned_flag(&self) -> &Arc<AtomicBool> {
        &self.transaction.abandoned
    }

    /// As [`Self::succeed`], for a statement that the flag could have cancelled.
    pub fn succeed_unless(mut self, cancelled: Arc<AtomicBool>) {
        self.draft().cancelled = Some(cancelled);
        self.succeed();
    }

    /// The bytes that the statement may use, where one by itself would get `alone`.
    pub fn memory_left(&self, access: Access, alone: Option<usize>) -> Option<usize> {
        self.draft.as_ref().map_or(alone, |draft| draft.memory_left(access, alone))
    }

    pub fn draft(&mut self) -> &mut Draft {
        self.draft.as_mut().expect("the step has been opened")
    }
}

impl Drop for Step {
    fn drop(&mut self) {
        let mut draft = self.draft.take();
        if self.has_succeeded {
            if let Some(draft) = &mut draft {
                draft.is_fixed = true;
            }
            return self.transaction.put_back(draft);
        }
        self.transaction.state.lock().roll_back(None);
        if let Some(draft) = draft {
            draft.discard();
        }
    }
}
