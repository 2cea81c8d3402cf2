//! What the host does on its commit thread for a write that has had to wait.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::served::ServedGraph;
use crate::budget::Deferral;
use crate::database::{Access, Change, Error};

static POST: OnceLock<fn(Callback)> = OnceLock::new();

pub type Callback = Box<dyn FnOnce(&dyn CommitThread) + Send>;

/// Where a graph was when a request for it arrived.
#[derive(Clone)]
pub struct Address {
    /// Which of the host's sets of names holds `name`.
    pub namespace: i32,
    pub name: Vec<u8>,
    /// False for a new graph, which gets its name with its first commit.
    pub was_stored: bool,
    pub on_replica: bool,
}

/// Why the server cannot commit now.
pub enum Refusal {
    /// The write waits, and is offered again.
    Paused,
    Failed(Error),
}

/// Lent for one callback, during which nothing else happens to the server or its graphs.
pub trait CommitThread {
    fn after(&self, delay: Duration, callback: Callback);

    /// Whether a long statement has filled the server, and must add no more.
    fn is_full(&self) -> bool;

    /// The bytes that a task which starts now may use.
    fn memory_limit(&self, access: Access) -> Option<usize>;

    /// Which indexes a task on this thread leaves to be built in the background.
    fn deferral(&self) -> Deferral;

    /// Gives what is called often while a task runs in place, with the time so far. It may let
    /// other clients list and cancel requests, and it breaks to cancel the task.
    fn watchdog(&self) -> Box<dyn FnMut(Duration) -> ControlFlow<()> + '_>;

    /// Whether the server may commit now what it accepted earlier.
    fn admit(&self, address: &Address) -> Result<(), Refusal>;

    /// Checks that the address still stands for that graph.
    fn locate(&self, address: &Address, graph: &Arc<ServedGraph>) -> Result<(), Error>;

    /// Gives a new, empty graph its name. It follows the same checks as [`Self::commit`].
    fn store(&self, address: &Address, graph: &Arc<ServedGraph>) -> Result<(), Error>;

    /// Calls [`ServedGraph::commit`] and passes the effects on. It follows [`Self::admit`] and
    /// [`Self::locate`] in the same callback.
    fn commit(
        &self,
        address: &Address,
        graph: &Arc<ServedGraph>,
        change: Change,
    ) -> Result<(), Error>;
}

pub(super) fn install(post: fn(Callback)) {
    POST.get_or_init(|| post);
}

/// Has the commit thread run `callback` soon.
pub(super) fn post(callback: impl FnOnce(&dyn CommitThread) + Send + 'static) {
    POST.get().expect("the server has been started")(Box::new(callback));
}
