//! Serves databases to many clients, whatever their protocol.
//!
//! The host has one *commit thread*, which takes in requests and makes every commit. A front end
//! turns a request into a [`Task`], and [`Request`] decides whether it runs there or on a worker.
//! Requests that are [within](Request::within) an [`OpenTransaction`] commit together.
//!
//! | The host implements | For |
//! |---|---|
//! | [`Environment`] | Settings, the log, and the start of threads |
//! | [`CommitThread`] | Finding a graph again, and storing and replicating a worker's write |
//! | [`Caller`], [`Client`] | One request as it arrives, and while it waits for its answer |
//!
//! The commit thread never waits for work that needs the commit thread. That is what keeps index
//! builds, queued writes and commits from deadlocking.

pub mod activity;
mod backlog;
mod commit;
mod commit_thread;
mod environment;
mod in_place;
mod index_builder;
mod job;
pub mod metrics;
mod pool;
mod reaper;
mod replay;
mod request;
mod series;
mod served;
mod slow_log;
mod spawner;
mod step_writes;
mod task;
mod transaction;
mod unapplied;
mod writers;

pub use commit_thread::{Address, Callback, CommitThread, Refusal};
pub use environment::Environment;
pub use job::Client;
pub use pool::StartError;
pub use request::{Caller, Request, Scheduled};
pub use served::ServedGraph;
pub use slow_log::CommandText;
pub use task::{Done, Task, Timeout, attempt_budget};
pub use transaction::{IdleTransaction, OpenTransaction, ShownNames, Step, Uncommitted};
pub use unapplied::unapplied_writes;

/// Call once, before any graph is served. `post` has the commit thread run a callback soon, and is
/// called from any thread.
pub fn start(environment: &'static dyn Environment, post: fn(Callback)) -> Result<(), StartError> {
    environment::install(environment);
    commit_thread::install(post);
    pool::start()
}
