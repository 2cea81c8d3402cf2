//! The server's counters and latencies.
//!
//! They are plain atomics, so that they can be read even for a crash report.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::budget::Interrupted;
use crate::database::Error;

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

const COUNTERS: usize = Counter::Cancelled as usize + 1;

static COUNTS: [AtomicU64; COUNTERS] = [const { AtomicU64::new(0) }; COUNTERS];
/// The microseconds that each successful read took, from its arrival to its result.
pub static READS: Histogram = Histogram::new();
pub static WRITES: Histogram = Histogram::new();

impl Counter {
    #[inline]
    pub fn increment(self) {
        COUNTS[self as usize].fetch_add(1, Relaxed);
    }

    pub fn get(self) -> u64 {
        COUNTS[self as usize].load(Relaxed)
    }
}

#[inline]
pub fn record_success(writes: bool, latency: Duration) {
    let histogram = if writes { &WRITES } else { &READS };
    histogram.record(latency.as_micros() as u64);
}

pub fn record_failure(error: &Error) {
    Counter::Errors.increment();
    match error.interruption() {
        Some(Interrupted::TimedOut) => Counter::TimedOut.increment(),
        Some(Interrupted::OutOfMemory) => Counter::OutOfMemory.increment(),
        Some(Interrupted::Cancelled) => Counter::Cancelled.increment(),
        Some(Interrupted::OutOfWork) | None => {}
    }
}

/// Counts values by their magnitude and first three bits, so a bucket is at most 25% wide.
pub struct Histogram([AtomicU64; 256]);

impl Histogram {
    const fn new() -> Self {
        Self([const { AtomicU64::new(0) }; 256])
    }

    #[inline]
    fn record(&self, value: u64) {
        let shift = (value | 4).ilog2() - 2;
        self.0[4 * shift as usize + (value >> shift) as usize].fetch_add(1, Relaxed);
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|bucket| bucket.load(Relaxed)).sum()
    }

    /// The upper end of the bucket that holds this share of the values.
    pub fn percentile(&self, share: f64) -> u64 {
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
