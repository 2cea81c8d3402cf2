//! The counters and latencies of `INFO graph`.
//!
//! They are plain atomics, because Redis also asks for them while it writes a crash report.

use std::ffi::CStr;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::error::CommandError;
use super::redis::InfoSection;
use super::{limits, schedule};
use crate::budget::Interrupted;

#[derive(Clone, Copy)]
pub enum Counter {
    Background,
    Commits,
    Overtaken,
    PlanCacheMisses,
    Errors,
    TimedOut,
    OutOfMemory,
    Cancelled,
}

/// In the order of [`Counter`].
const NAMES: [&CStr; 8] = [
    c"background_queries",
    c"commits",
    c"overtaken_writes",
    c"plan_cache_misses",
    c"failed_queries",
    c"timed_out_queries",
    c"out_of_memory_queries",
    c"cancelled_queries",
];

static COUNTS: [AtomicU64; NAMES.len()] = [const { AtomicU64::new(0) }; NAMES.len()];
static READS: Histogram = Histogram::new();
static WRITES: Histogram = Histogram::new();

impl Counter {
    #[inline]
    pub fn increment(self) {
        COUNTS[self as usize].fetch_add(1, Relaxed);
    }
}

/// Records a query that succeeded, with the time from its arrival to its result.
#[inline]
pub fn record_success(writes: bool, latency: Duration) {
    if writes { &WRITES } else { &READS }.record(latency.as_micros() as u64);
}

pub fn record_failure(error: &CommandError) {
    Counter::Errors.increment();
    match error.interruption() {
        Some(Interrupted::TimedOut) => Counter::TimedOut.increment(),
        Some(Interrupted::OutOfMemory) => Counter::OutOfMemory.increment(),
        Some(Interrupted::Cancelled) => Counter::Cancelled.increment(),
        Some(Interrupted::OutOfWork) | None => {}
    }
}

pub fn report(section: &mut InfoSection) {
    section.number(c"reads", READS.count());
    section.number(c"writes", WRITES.count());
    for (name, count) in NAMES.iter().zip(&COUNTS) {
        section.number(name, count.load(Relaxed));
    }
    section.number(c"running_queries", schedule::activity::running());
    section.number(c"waiting_queries", schedule::activity::waiting());
    section.number(c"query_memory_limit", limits::memory_ceiling() as u64);
    section.number(c"read_p50_usec", READS.percentile(0.5));
    section.number(c"read_p99_usec", READS.percentile(0.99));
    section.number(c"read_max_usec", READS.percentile(1.0));
    section.number(c"write_p50_usec", WRITES.percentile(0.5));
    section.number(c"write_p99_usec", WRITES.percentile(0.99));
    section.number(c"write_max_usec", WRITES.percentile(1.0));
}

/// Counts values by their magnitude and first three bits, so a bucket is at most 25% wide.
struct Histogram([AtomicU64; 256]);

impl Histogram {
    const fn new() -> Self {
        Self([const { AtomicU64::new(0) }; 256])
    }

    #[inline]
    fn record(&self, value: u64) {
        let shift = (value | 4).ilog2() - 2;
        self.0[4 * shift as usize + (value >> shift) as usize].fetch_add(1, Relaxed);
    }

    fn count(&self) -> u64 {
        self.0.iter().map(|bucket| bucket.load(Relaxed)).sum()
    }

    /// The upper end of the bucket that holds this share of the values.
    fn percentile(&self, share: f64) -> u64 {
        let rank = (self.count() as f64 * share).ceil() as u64;
        let mut seen = 0;
        let reaches_rank = |bucket: &AtomicU64| {
            seen += bucket.load(Relaxed);
            seen >= rank
        };
        let bucket = self.0.iter().position(reaches_rank).unwrap_or(0) as u64;
        let shift = (bucket / 4).saturating_sub(1);
        ((bucket - 4 * shift + 1) << shift).wrapping_sub(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentile_is_at_most_a_quarter_too_high() {
        for value in (0..200).chain([1000, 123_456, 1 << 40]) {
            let histogram = Histogram::new();
            [0, value, value, 1 << 50].into_iter().for_each(|value| histogram.record(value));
            let median = histogram.percentile(0.5);
            assert!((value..=value + value / 4).contains(&median), "{value}: {median}");
        }
    }
}
