//! What one query may spend (work, time and memory), and the mode in which it runs.
//!
//! Every loop whose length a user controls reports its work here, in units of roughly one row
//! or one matrix entry, and stops when it gets an [`Interrupted`] back.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Work between two looks at the clock, the cancel flag and the memory count.
const CHECK_INTERVAL: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Interrupted {
    /// The attempt was too long for the main thread. Users never see this: it is run again.
    #[error("Query exceeded its work budget")]
    OutOfWork,
    #[error("Query timed out")]
    TimedOut,
    #[error("Query was cancelled")]
    Cancelled,
    #[error("Query's mem consumption exceeded capacity")]
    OutOfMemory,
}

/// The bounds of one run. `None` means unbounded.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub work: Option<u64>,
    pub deadline: Option<Instant>,
    pub memory_bytes: Option<usize>,
    pub cancelled: Option<Arc<AtomicBool>>,
    pub deferral: Deferral,
}

/// How a run may use its thread and others, whatever its limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RunMode {
    /// A short try on a thread that others are waiting for. It uses no other thread, and where it
    /// would have to wait it stops with [`Interrupted::OutOfWork`], to be run again in another mode.
    Attempt,
    /// On the calling thread alone.
    Serial,
    /// Large steps are shared among the threads of the current rayon pool.
    Parallel,
}

/// Which kinds of index a run leaves to be built in the background, if they are large. A run
/// defers them when other clients are waiting for its thread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Deferral {
    #[default]
    None,
    /// Full-text and vector. Range indexes are built at once, or the next writes would scan.
    Searches,
    All,
}

/// The running account of one query, shared by the threads that work on it.
#[derive(Debug)]
pub struct Budget {
    limits: Limits,
    mode: RunMode,
    also_cancelled: Option<Arc<AtomicBool>>,
    work: AtomicU64,
    memory: AtomicI64,
}

thread_local! {
    /// Bytes that this thread has allocated, less those it has freed, since it last reported.
    static UNREPORTED_BYTES: Cell<i64> = const { Cell::new(0) };
    /// The same, before it last reported.
    static EARLIER_BYTES: Cell<i64> = const { Cell::new(0) };
    /// Work that this thread has done since it last reported.
    static UNREPORTED_WORK: Cell<u64> = const { Cell::new(0) };
}

/// The global allocator calls this with the size of each allocation, negated for a free.
#[inline]
pub fn note_allocation(bytes: i64) {
    UNREPORTED_BYTES.set(UNREPORTED_BYTES.get().wrapping_add(bytes));
}

/// The bytes that this thread has ever allocated, less those it has freed, under any budget or none.
#[cfg(feature = "redis")]
pub(crate) fn allocated_by_this_thread() -> i64 {
    EARLIER_BYTES.get().wrapping_add(UNREPORTED_BYTES.get())
}

#[inline]
fn take_unreported_bytes() -> i64 {
    let bytes = UNREPORTED_BYTES.replace(0);
    EARLIER_BYTES.set(EARLIER_BYTES.get().wrapping_add(bytes));
    bytes
}

impl Budget {
    /// As [`Self::with_mode`]: an attempt if the work is bounded, and otherwise a parallel run.
    pub fn new(limits: Limits) -> Self {
        let mode = if limits.work.is_some() { RunMode::Attempt } else { RunMode::Parallel };
        Self::with_mode(limits, mode)
    }

    /// Opens an account. Call it on the thread that will run the query. What that thread has not
    /// yet reported to an earlier budget is dropped, so use [`Self::nested`] inside a run.
    pub fn with_mode(limits: Limits, mode: RunMode) -> Self {
        take_unreported_bytes();
        UNREPORTED_WORK.set(0);
        Self {
            limits,
            mode,
            also_cancelled: None,
            work: AtomicU64::new(0),
            memory: AtomicI64::new(0),
        }
    }

    /// Brings this account up to date, and opens another for an attempt within the run.
    pub fn nested(&self, limits: Limits) -> Result<Self, Interrupted> {
        self.check()?;
        Ok(Self::with_mode(limits, RunMode::Attempt))
    }

    pub fn unlimited() -> Self {
        Self::new(Limits::default())
    }

    /// Adds a second flag that cancels the run, beside that of the limits.
    pub fn or_cancelled_by(self, flag: Arc<AtomicBool>) -> Self {
        Self { also_cancelled: Some(flag), ..self }
    }

    /// What the run has allocated and not freed, as far as this thread knows.
    pub(crate) fn bytes_in_use(&self) -> i64 {
        self.memory.load(Relaxed).saturating_add(UNREPORTED_BYTES.get())
    }

    /// Corrects the account, as when a commit has made part of it the graph's.
    pub(crate) fn set_bytes_in_use(&self, bytes: i64) {
        take_unreported_bytes();
        self.memory.store(bytes, Relaxed);
    }

    /// Raises those of the limits that are set.
    pub fn extend(&mut self, time: Duration, bytes: usize) {
        let limits = &mut self.limits;
        limits.deadline = limits.deadline.and_then(|deadline| deadline.checked_add(time));
        limits.memory_bytes = limits.memory_bytes.map(|limit| limit.saturating_add(bytes));
    }

    /// Reports work. Cheap enough to call for every row.
    #[inline]
    pub fn spend(&self, work: usize) -> Result<(), Interrupted> {
        let unreported = UNREPORTED_WORK.get().saturating_add(work as u64);
        UNREPORTED_WORK.set(unreported);
        if unreported < CHECK_INTERVAL { Ok(()) } else { self.check() }
    }

    /// The work so far, but for what other threads have yet to report.
    pub fn spent(&self) -> u64 {
        self.work.load(Relaxed).saturating_add(UNREPORTED_WORK.get())
    }

    /// Asks, before a large allocation, whether that many more bytes would fit.
    pub fn reserve(&self, bytes: usize) -> Result<(), Interrupted> {
        let unreported = take_unreported_bytes();
        let used = self.memory.fetch_add(unreported, Relaxed).saturating_add(unreported);
        match self.limits.memory_bytes {
            Some(limit) if (used.max(0) as usize).saturating_add(bytes) > limit => {
                Err(Interrupted::OutOfMemory)
            }
            _ => Ok(()),
        }
    }

    /// Asks whether that many bytes would fit at a later stage, in place of what is held now.
    pub fn expect(&self, bytes: usize) -> Result<(), Interrupted> {
        let fits = self.limits.memory_bytes.is_none_or(|limit| bytes <= limit);
        if fits { Ok(()) } else { Err(Interrupted::OutOfMemory) }
    }

    /// Tests every limit now.
    #[cold]
    pub fn check(&self) -> Result<(), Interrupted> {
        let unreported = UNREPORTED_WORK.replace(0).min(u64::from(u32::MAX));
        let work = self.work.fetch_add(unreported, Relaxed) + unreported;
        if self.limits.work.is_some_and(|limit| work > limit) {
            return Err(Interrupted::OutOfWork);
        }
        if self.limits.cancelled.iter().chain(&self.also_cancelled).any(|flag| flag.load(Relaxed)) {
            return Err(Interrupted::Cancelled);
        }
        if self.limits.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Interrupted::TimedOut);
        }
        self.reserve(0)
    }

    /// Why a kernel stopped. Only a refused reservation leaves no trace in the account.
    pub fn why_stopped(&self) -> Interrupted {
        self.check().err().unwrap_or(Interrupted::OutOfMemory)
    }

    /// Whether the query may hand work to other threads.
    pub fn allows_threads(&self) -> bool {
        self.mode == RunMode::Parallel
    }

    /// Whether the run is a [`RunMode::Attempt`].
    pub fn is_attempt(&self) -> bool {
        self.mode == RunMode::Attempt
    }

    /// Call before waiting for the network or for another thread. An attempt must not.
    pub fn permit_waiting(&self) -> Result<(), Interrupted> {
        if self.is_attempt() { Err(Interrupted::OutOfWork) } else { Ok(()) }
    }

    pub fn deferral(&self) -> Deferral {
        self.limits.deferral
    }

    /// Runs a share of the query on a borrowed thread, and charges what it allocates here and
    /// not to the query that the thread served before.
    pub fn on_this_thread<T>(&self, share: impl FnOnce() -> T) -> T {
        let outer = UNREPORTED_BYTES.replace(0);
        let result = share();
        self.memory.fetch_add(take_unreported_bytes(), Relaxed);
        UNREPORTED_BYTES.set(outer);
        result
    }
}

impl kernels::Interrupt for Budget {
    fn spend(&self, work: usize) -> Result<(), kernels::Stopped> {
        Budget::spend(self, work).map_err(|_| kernels::Stopped)
    }

    fn reserve(&self, bytes: usize) -> Result<(), kernels::Stopped> {
        Budget::reserve(self, bytes).map_err(|_| kernels::Stopped)
    }

    fn allows_threads(&self) -> bool {
        Budget::allows_threads(self)
    }

    fn run_share(&self, share: &dyn Fn()) {
        self.on_this_thread(share);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_runs_out_soon_after_the_limit() {
        let budget = Budget::new(Limits { work: Some(10_000), ..Limits::default() });
        let spent = (0..100_000).take_while(|_| budget.spend(1).is_ok()).count() as u64;
        assert!((10_000..10_000 + CHECK_INTERVAL).contains(&spent), "{spent}");
    }

    #[test]
    fn the_mode_is_apart_from_the_limits() {
        let serial = Budget::with_mode(Limits::default(), RunMode::Serial);
        assert!(!serial.allows_threads() && serial.permit_waiting().is_ok());
        let limits = Limits { work: Some(10), ..Limits::default() };
        let bounded = Budget::with_mode(limits.clone(), RunMode::Parallel);
        assert!(bounded.allows_threads() && bounded.permit_waiting().is_ok());
        assert_eq!(Budget::new(limits).permit_waiting(), Err(Interrupted::OutOfWork));
    }

    #[test]
    fn a_nested_budget_loses_nothing_of_the_outer_account() {
        let outer = Budget::new(Limits { memory_bytes: Some(1 << 20), ..Limits::default() });
        note_allocation(900_000);
        outer.nested(Limits::default()).unwrap();
        assert_eq!(outer.reserve(500_000), Err(Interrupted::OutOfMemory));
    }

    #[test]
    fn freed_memory_can_be_used_again() {
        let budget = Budget::new(Limits { memory_bytes: Some(1 << 20), ..Limits::default() });
        note_allocation(900_000);
        assert_eq!(budget.reserve(500_000), Err(Interrupted::OutOfMemory));
        note_allocation(-800_000);
        assert_eq!(budget.reserve(500_000), Ok(()));
    }
}
