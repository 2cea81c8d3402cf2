//! The names that outlive a rollback.
//!
//! Some replies give labels, types and property keys by their ids, and clients remember what each id
//! stands for. If a rollback freed such an id for another name, they would show the wrong one.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::budget::Budget;
use crate::database::server::backlog::{PAUSE_POLL, Turn};
use crate::database::server::commit_thread::{self, Address, CommitThread, Refusal};
use crate::database::server::served::ServedGraph;
use crate::database::{Change, Snapshot};
use crate::graph::{NameSpace, Schema, Transaction};

/// The latest schema whose ids a transaction's client has been given.
#[derive(Clone, Default)]
pub struct ShownNames(Arc<Mutex<Option<Schema>>>);

impl ShownNames {
    pub fn note(&self, schema: &Schema) {
        *self.0.lock() = Some(schema.clone());
    }

    /// Commits those that the graph lacks, and only then passes the turn on.
    pub(super) fn keep(&self, graph: &Arc<ServedGraph>, address: &Address, turn: Turn) {
        let Some(schema) = self.0.lock().take() else { return };
        let keeper = Keeper { schema, graph: graph.clone(), address: address.clone(), turn };
        commit_thread::post(move |thread| keeper.commit(thread));
    }
}

struct Keeper {
    schema: Schema,
    graph: Arc<ServedGraph>,
    address: Address,
    turn: Turn,
}

impl Keeper {
    fn commit(self, thread: &dyn CommitThread) {
        match thread.admit(&self.address) {
            Err(Refusal::Paused) => {
                return thread.after(PAUSE_POLL, Box::new(move |thread| self.commit(thread)));
            }
            Err(Refusal::Failed(_)) => {}
            Ok(()) => {
                if thread.locate(&self.address, &self.graph).is_ok()
                    && let Some(change) = add_names(&self.schema, &self.graph.snapshot())
                {
                    // Nobody waits for this write, and no data depends on it.
                    let _ = thread.commit(&self.address, &self.graph, change);
                }
            }
        }
        self.turn.pass_on(thread);
    }
}

/// `None` if no name is missing, or if a write that could not wait has given their ids to others.
fn add_names(shown: &Schema, current: &Snapshot) -> Option<Change> {
    if shown.version() == current.schema().version() {
        return None;
    }
    let mut transaction = Transaction::new(current);
    for space in NameSpace::ALL {
        for name in shown.names(space).strip_prefix(current.schema().names(space))? {
            match space {
                NameSpace::Label => _ = transaction.intern_label(name),
                NameSpace::Type => _ = transaction.intern_type(name),
                NameSpace::Key => _ = transaction.intern_key(name),
            }
        }
    }
    let commit = transaction.finish(&Budget::unlimited()).ok()?;
    Some(Change::from_commit(current, commit))
}
