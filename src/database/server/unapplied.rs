//! The writes of a primary that a replica has taken and not yet applied.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::budget::{Deferral, Limits};
use crate::database::error::catch_panic;
use crate::database::{Effects, Error, Snapshot};
use crate::format::FormatError;
use crate::format::effects::Receiver;
use crate::graph::Graph;

pub(super) static UNAPPLIED_WRITES: AtomicU64 = AtomicU64::new(0);

/// Over all graphs.
pub fn unapplied_writes() -> u64 {
    UNAPPLIED_WRITES.load(Relaxed)
}

/// A graph has one while any of its writes is unapplied.
pub(super) struct Replay {
    /// For the log.
    pub name: Vec<u8>,
    pub running: Arc<Batch>,
    /// What came after the running batch began.
    pub next: Vec<Effects>,
    pub bytes: usize,
    pub waiting_for_running: Vec<Waiter>,
    pub waiting_for_next: Vec<Waiter>,
}

pub(super) type Waiter = Box<dyn FnOnce(Snapshot) + Send>;

pub(super) struct Batch {
    base: Arc<Graph>,
    pub writes: Vec<Effects>,
    outcome: OnceLock<Result<Arc<Graph>, Error>>,
}

impl Batch {
    pub fn new(base: Snapshot, writes: Vec<Effects>) -> Arc<Self> {
        Arc::new(Self { base: base.graph, writes, outcome: OnceLock::new() })
    }

    /// The first thread to ask does the work, and any other waits for it.
    pub fn outcome(&self) -> &Result<Arc<Graph>, Error> {
        self.outcome.get_or_init(|| {
            let mut graph = self.base.clone();
            for write in &self.writes {
                graph = Arc::new(catch_panic(|| apply(&graph, write, None))?);
                if graph.indexes().is_untidy() {
                    Arc::make_mut(&mut graph).tidy_indexes();
                }
            }
            Ok(graph)
        })
    }
}

pub(super) fn apply(base: &Graph, write: &Effects, work: Option<u64>) -> Result<Graph, Error> {
    let mut receiver = Receiver::default();
    receiver.limit(Limits { work, deferral: Deferral::All, ..Limits::default() });
    let mut graph = None;
    for piece in write.pieces() {
        graph = receiver.receive(base, piece)?;
    }
    Ok(graph.ok_or(FormatError::Truncated)?)
}

pub(super) fn bytes_of(write: &Effects) -> usize {
    write.pieces().map(<[u8]>::len).sum()
}
