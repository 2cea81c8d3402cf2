//! A task that the commit thread must see to its end, however long other clients wait.
//!
//! It runs on a thread of its own, so that the commit thread can take an operator's order to end it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::activity::{Activity, Phase};
use super::commit_thread::{Address, CommitThread, Refusal};
use super::pool::STACK_BYTES;
use super::task::{Done, Task};
use crate::budget::{Budget, Interrupted, Limits};
use crate::database::error::catch_panic;
use crate::database::{Error, Snapshot};

/// How often the commit thread looks up from waiting.
pub(super) const POLL: Duration = Duration::from_millis(10);

pub(super) fn run<T: Task + ?Sized>(
    thread: &dyn CommitThread,
    task: &mut T,
    snapshot: &Snapshot,
    address: &Address,
    activity: &Activity,
) -> Result<Done<T::Output>, Error> {
    activity.enter(Phase::Running);
    let started = Instant::now();
    let limits = Limits {
        deadline: task.timeout().deadline(task.access(), started),
        memory_bytes: thread.memory_limit(task.access()),
        cancelled: Some(activity.cancel_flag()),
        deferral: thread.deferral(),
        ..Limits::default()
    };
    let was_admitted = thread.admit(address).is_ok();
    let mut watchdog = thread.watchdog();

    let (sender, result) = channel();
    let work = move || {
        let _ = sender.send(catch_panic(|| task.run(snapshot, &Budget::new(limits), started)));
    };
    let done = std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().name("graph-in-place".into());
        builder.stack_size(STACK_BYTES).spawn_scoped(scope, work).map_err(|_| Error::QueueFull)?;
        loop {
            match result.recv_timeout(POLL) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Disconnected) => return Err(Error::Internal),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if watchdog(started.elapsed()).is_break() {
                activity.cancel_flag().store(true, Relaxed);
            }
        }
    })?;

    if activity.is_cancelled() {
        return Err(Interrupted::Cancelled.into());
    }
    // The watchdog may have let the host hear of a failover.
    match thread.admit(address) {
        Err(Refusal::Failed(error)) if done.change.is_some() && was_admitted => Err(error),
        Err(Refusal::Paused) if done.change.is_some() && was_admitted => {
            Err(Interrupted::Cancelled.into())
        }
        _ => Ok(done),
    }
}
