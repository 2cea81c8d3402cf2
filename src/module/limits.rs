//! How much time and memory a query gets.

use std::ffi::CStr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::config::Setting;
use super::error::CommandError;
use super::redis::{Call, MainThread, RedisString, Rejection};
use crate::budget::{Deferral, Limits};
use crate::database::Access;
use crate::database::server::Timeout;
use crate::graph::Projections;
use crate::query::plan_memory;

/// A write that does nothing. Redis's verdict on it stands for that on any other.
pub const PROBE: &CStr = c"graph.PROBE";

const PAYLOAD_TIME: Duration = Duration::from_millis(1500);
/// A runaway query reaches this within a few seconds.
const MAX_DEFAULT_MEMORY: usize = 2 << 30;
/// What a read may always use, so that reads work past `maxmemory`.
const MIN_READ_MEMORY: usize = 64 << 20;
/// What a write that Redis has let in may always use.
const MIN_WRITE_MEMORY: usize = 8 << 20;
const MIN_PLAN_MEMORY: usize = 256 << 10;

static MAXMEMORY: AtomicUsize = AtomicUsize::new(0);
static DEFAULT_MEMORY: AtomicUsize = AtomicUsize::new(MAX_DEFAULT_MEMORY);

/// Call at start and whenever the server's configuration changes.
pub fn read_server_memory(main: &MainThread) {
    MAXMEMORY.store(main.info_field(c"memory", c"maxmemory") as usize, Relaxed);
    let physical = main.info_field(c"memory", c"total_system_memory") as usize;
    let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
        .iter()
        .filter_map(|path| std::fs::read_to_string(path).ok()?.trim().parse().ok());
    let shares = container.chain([physical]).filter(|&bytes| bytes > 0).map(|bytes| bytes / 4);
    DEFAULT_MEMORY.store(shares.fold(MAX_DEFAULT_MEMORY, usize::min), Relaxed);
    plan_memory::set_limit(match (Setting::CacheMemory.get(), MAXMEMORY.load(Relaxed)) {
        (0, 0) => plan_memory::DEFAULT_LIMIT,
        (0, maxmemory) => (maxmemory / 16).clamp(MIN_PLAN_MEMORY, plan_memory::DEFAULT_LIMIT),
        (bytes, _) => bytes as usize,
    });
    let most = DEFAULT_MEMORY.load(Relaxed) / 2;
    Projections::set_limit(match (Setting::ProjectionMemory.get(), MAXMEMORY.load(Relaxed)) {
        (0, 0) => most,
        (0, maxmemory) => most.min(maxmemory / 8),
        (bytes, _) => bytes as usize,
    });
}

/// The most memory that any query gets.
pub fn memory_ceiling() -> usize {
    match Setting::QueryMemCapacity.get() {
        0 => DEFAULT_MEMORY.load(Relaxed),
        bytes => bytes as usize,
    }
}

/// The memory of a task that starts now.
pub fn memory(main: &MainThread, access: Access) -> Option<usize> {
    let (ceiling, maxmemory) = (memory_ceiling(), MAXMEMORY.load(Relaxed));
    let flags = main.flags();
    if access == Access::Loads || flags.is_replayed() {
        return None;
    }
    if access == Access::Shrinks || maxmemory == 0 || Setting::QueryMemCapacity.get() != 0 {
        return Some(ceiling);
    }
    let free = (maxmemory as f64 * (1.0 - main.used_memory_ratio())) as usize;
    let at_least = match access {
        Access::Grows if flags.evicts() => (maxmemory / 2).max(MIN_WRITE_MEMORY),
        Access::Grows => MIN_WRITE_MEMORY,
        _ => (maxmemory / 4).max(MIN_READ_MEMORY),
    };
    Some(free.max(at_least).min(ceiling))
}

/// Whether Redis would refuse one of its own commands that add data. It goes by the state in which
/// the client's command found the server, after eviction, so a transaction gets one verdict.
#[inline]
pub fn is_full(call: &Call, key: &RedisString) -> bool {
    call.flags.is_over_maxmemory()
        && call.main.rejection(PROBE, key.bytes(), true) == Some(Rejection::OutOfMemory)
}

pub fn require_memory(call: &Call) -> Result<(), CommandError> {
    if is_full(call, &call.arguments[0]) { Err(CommandError::OverMaxmemory) } else { Ok(()) }
}

/// What a saved graph or a stream of effects for `key` gets, beyond what is in proportion to its
/// size. What another server has accepted is never refused.
pub fn payload(main: &MainThread, key: &[u8]) -> Limits {
    let flags = main.flags();
    // A replica must stay in touch with its primary, during a load too. The payload of a RESTORE
    // comes without its client, so it is trusted wherever no client may write.
    if flags.is_replica() {
        return Limits { deferral: Deferral::All, ..Limits::default() };
    }
    if flags.is_loading() {
        return Limits::default();
    }
    if flags.is_replayed() || main.is_importing(key) {
        return Limits { deferral: Deferral::All, ..Limits::default() };
    }
    Limits {
        deadline: Some(Instant::now() + PAYLOAD_TIME),
        memory_bytes: memory(main, Access::Grows),
        deferral: Deferral::Searches,
        ..Limits::default()
    }
}

/// The time limit of a query that asks for `requested` milliseconds, or for none with 0. As in
/// FalkorDB, writes time out only once `TIMEOUT_DEFAULT` or `TIMEOUT_MAX` is set.
#[inline]
pub fn timeout(requested: u64) -> Result<Timeout, CommandError> {
    let (default, max) = (Setting::TimeoutDefault.get() as u64, Setting::TimeoutMax.get() as u64);
    if max != 0 && requested > max {
        return Err(CommandError::TimeoutAboveMax);
    }
    let choices = [requested, default, max, Setting::Timeout.get() as u64];
    let milliseconds = choices.into_iter().find(|&choice| choice != 0).unwrap_or(0);
    Ok(Timeout { milliseconds, covers_writes: default != 0 || max != 0 })
}
