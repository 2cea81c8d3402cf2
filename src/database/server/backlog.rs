//! Whose turn it is to write to each graph, and who waits for it.
//!
//! A write has the turn until it commits. An open transaction keeps it, as a [`Turn`], from its
//! first write to its end.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::commit_thread::{self, Address, CommitThread, Refusal};
use super::pool::GraphId;
use crate::database::Error;

/// How often to look whether a pause has ended.
pub const PAUSE_POLL: Duration = Duration::from_millis(5);
/// How often to look for waiting writes that have been cancelled or have run out of time.
const GIVE_UP_POLL: Duration = Duration::from_millis(50);
/// How long queued cheap writes may keep the commit thread before other clients get a turn.
const TIME_SLICE: Duration = Duration::from_millis(1);

/// A graph is listed while someone has its turn. Only the commit thread adds to it.
static BACKLOGS: Mutex<BTreeMap<GraphId, Backlog>> = Mutex::new(BTreeMap::new());
static IS_POLLING: AtomicBool = AtomicBool::new(false);

/// What waits behind the one who has the turn.
#[derive(Default)]
struct Backlog {
    writes: VecDeque<Box<dyn WaitingWrite>>,
    before_next_write: Option<Box<dyn FnOnce() + Send>>,
}

impl Backlog {
    fn is_empty(&self) -> bool {
        self.writes.is_empty() && self.before_next_write.is_none()
    }
}

/// A write from any front end.
pub trait WaitingWrite: Send {
    fn address(&self) -> &Address;

    /// Why it should wait no longer, if so.
    fn reason_to_give_up(&self) -> Option<Error>;

    fn fail(self: Box<Self>, error: Error);

    /// Gives the turn back if the write is already done with it.
    fn take_turn(self: Box<Self>, thread: &dyn CommitThread, turn: Turn) -> ControlFlow<(), Turn>;
}

/// The right to write to a graph next. Dropping it, on any thread, passes it on.
pub struct Turn(GraphId);

impl Turn {
    /// `None` if someone has it. Call it on the commit thread.
    pub fn try_take(graph: GraphId) -> Option<Self> {
        let mut backlogs = BACKLOGS.lock();
        let Entry::Vacant(entry) = backlogs.entry(graph) else { return None };
        entry.insert(Backlog::default());
        Some(Self(graph))
    }

    pub fn is_awaited(&self) -> bool {
        BACKLOGS.lock().get(&self.0).is_some_and(|backlog| !backlog.is_empty())
    }

    /// Serves the graph's backlog now, until it is empty or a write keeps the turn.
    pub fn pass_on(mut self, thread: &dyn CommitThread) {
        let graph = self.0;
        let work = BACKLOGS.lock().get_mut(&graph).and_then(|it| it.before_next_write.take());
        if let Some(work) = work {
            work();
        }
        let began = Instant::now();
        while let Some(write) = next_write(graph) {
            let delay = match thread.admit(write.address()) {
                Ok(()) if began.elapsed() < TIME_SLICE => match write.take_turn(thread, self) {
                    ControlFlow::Continue(turn) => {
                        self = turn;
                        continue;
                    }
                    ControlFlow::Break(()) => return,
                },
                Err(Refusal::Failed(error)) => {
                    write.fail(error);
                    continue;
                }
                Ok(()) => TIME_SLICE,
                Err(Refusal::Paused) => PAUSE_POLL,
            };
            BACKLOGS.lock().entry(graph).or_default().writes.push_front(write);
            return thread.after(delay, Box::new(move |thread| self.pass_on(thread)));
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let graph = self.0;
        let mut backlogs = BACKLOGS.lock();
        if backlogs.get(&graph).is_none_or(Backlog::is_empty) {
            backlogs.remove(&graph);
        } else {
            commit_thread::post(move |thread| Turn(graph).pass_on(thread));
        }
    }
}

#[inline]
pub fn is_busy(graph: GraphId) -> bool {
    BACKLOGS.lock().contains_key(&graph)
}

/// Runs `work` as soon as nobody has the turn, so that it overtakes no write. One at a time.
pub fn between_writes(graph: GraphId, work: impl FnOnce() + Send + 'static) {
    if let Some(backlog) = BACKLOGS.lock().get_mut(&graph) {
        backlog.before_next_write = Some(Box::new(work));
        return;
    }
    work();
}

/// Puts the write last in line.
pub fn join(thread: &dyn CommitThread, graph: GraphId, write: Box<dyn WaitingWrite>) {
    let mut backlogs = BACKLOGS.lock();
    // Another thread may have dropped the turn since the caller found it taken.
    let is_free = !backlogs.contains_key(&graph);
    backlogs.entry(graph).or_default().writes.push_back(write);
    drop(backlogs);
    if !IS_POLLING.swap(true, Relaxed) {
        thread.after(GIVE_UP_POLL, Box::new(dismiss_those_who_gave_up));
    }
    if is_free {
        Turn(graph).pass_on(thread);
    }
}

fn next_write(graph: GraphId) -> Option<Box<dyn WaitingWrite>> {
    BACKLOGS.lock().get_mut(&graph)?.writes.pop_front()
}

/// An idle transaction may keep the turn for a long time, and these should not wait for it.
fn dismiss_those_who_gave_up(thread: &dyn CommitThread) {
    let mut dismissed = Vec::new();
    let mut any_waits = false;
    for backlog in BACKLOGS.lock().values_mut() {
        for write in std::mem::take(&mut backlog.writes) {
            match write.reason_to_give_up() {
                Some(error) => dismissed.push((write, error)),
                None => backlog.writes.push_back(write),
            }
        }
        any_waits |= !backlog.writes.is_empty();
    }
    IS_POLLING.store(any_waits, Relaxed);
    if any_waits {
        thread.after(GIVE_UP_POLL, Box::new(dismiss_those_who_gave_up));
    }
    for (write, error) in dismissed {
        write.fail(error);
    }
}
