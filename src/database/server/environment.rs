//! What the host supplies for the whole process.

use std::fmt::Arguments;
use std::sync::OnceLock;
use std::time::Duration;

static ENVIRONMENT: OnceLock<&'static dyn Environment> = OnceLock::new();

/// Any thread may call these. Settings are asked for at each use, so they may change.
pub trait Environment: Sync {
    /// How many tasks run at once.
    fn workers(&self) -> usize;

    /// How many threads one task may use.
    fn threads_per_task(&self) -> usize;

    fn max_waiting_tasks(&self) -> u64;

    /// The most memory that any query gets.
    fn memory_ceiling(&self) -> usize;

    /// How long an open transaction may wait for its client's next request.
    fn transaction_idle_limit(&self) -> Option<Duration>;

    /// Whether the calling thread should leave the freeing of a graph to a worker.
    fn frees_in_background(&self, is_surely_large: bool) -> bool;

    /// Runs on each worker and each of its helpers, before any task does.
    fn on_thread_start(&self);

    fn warn(&self, message: Arguments);

    /// Ends the server, which would otherwise serve, save or pass on a graph that lacks a write.
    fn stop(&self, cause: Arguments) -> !;
}

pub(super) fn install(environment: &'static dyn Environment) {
    ENVIRONMENT.get_or_init(|| environment);
}

#[inline]
pub(super) fn environment() -> &'static dyn Environment {
    *ENVIRONMENT.get().expect("the server has been started")
}
