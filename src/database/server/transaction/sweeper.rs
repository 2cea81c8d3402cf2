//! Rolls back the idle transactions that have run out of time or can no longer commit, so that
//! they hold neither a graph's turn nor an old snapshot.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;

use super::{Shared, State};
use crate::database::server::commit_thread::CommitThread;

const INTERVAL: Duration = Duration::from_millis(50);

/// By id. While there are any, a sweep is due. Only the commit thread takes the lock.
static WATCHED: Mutex<BTreeMap<u64, Weak<Shared>>> = Mutex::new(BTreeMap::new());

pub(super) fn watch(thread: &dyn CommitThread, transaction: &Arc<Shared>) {
    let mut watched = WATCHED.lock();
    if watched.is_empty() {
        thread.after(INTERVAL, Box::new(sweep));
    }
    watched.insert(transaction.id, Arc::downgrade(transaction));
}

pub(super) fn watched() -> Vec<Arc<Shared>> {
    WATCHED.lock().values().filter_map(Weak::upgrade).collect()
}

fn sweep(thread: &dyn CommitThread) {
    let mut watched = WATCHED.lock();
    watched
        .retain(|_, it| it.upgrade().is_some_and(|transaction| stays_open(thread, &transaction)));
    if !watched.is_empty() {
        thread.after(INTERVAL, Box::new(sweep));
    }
}

fn stays_open(thread: &dyn CommitThread, transaction: &Shared) -> bool {
    let mut state = transaction.state.lock();
    let cause = transaction.expiry(&state).or_else(|| match &*state {
        State::Idle { draft: Some(draft), .. } if draft.turn.is_some() => {
            draft.check_can_commit(thread).err()
        }
        _ => None,
    });
    if cause.is_some() {
        state.roll_back(cause);
    }
    !matches!(*state, State::RolledBack(_))
}
