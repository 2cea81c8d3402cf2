//! The rows and time of each step, for PROFILE.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use crate::query::plan::Step;

pub struct Profile {
    steps: Box<[Measure]>,
}

#[derive(Default)]
struct Measure {
    rows: AtomicU64,
    nanoseconds: AtomicI64,
}

impl Profile {
    pub(super) fn new(step_count: usize) -> Self {
        Self { steps: (0..step_count).map(|_| Measure::default()).collect() }
    }

    pub fn describe(&self, step: &Step) -> String {
        let measure = &self.steps[step.id];
        let milliseconds = measure.nanoseconds.load(Relaxed).max(0) as f64 / 1e6;
        let rows = measure.rows.load(Relaxed);
        let estimate = step.estimated_rows.min(1e18).ceil();
        // Clients look for the first two fields in the last part of the line.
        format!(
            " | Records produced: {rows}, Execution time: {milliseconds:.6} ms, Estimated rows: {estimate}"
        )
    }

    pub(super) fn count(&self, step: &Step, rows: usize) {
        self.steps[step.id].rows.fetch_add(rows as u64, Relaxed);
    }

    /// Adds the time of `work` to the step's own.
    pub(super) fn charge<T>(&self, step: &Step, work: impl FnOnce() -> T) -> T {
        self.time(step, 1, work)
    }

    /// Takes back the time of `work`, which later steps do while this one waits.
    pub(super) fn refund<T>(&self, step: &Step, work: impl FnOnce() -> T) -> T {
        self.time(step, -1, work)
    }

    fn time<T>(&self, step: &Step, sign: i64, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.steps[step.id]
            .nanoseconds
            .fetch_add(sign * start.elapsed().as_nanos() as i64, Relaxed);
        result
    }
}

impl super::Run<'_> {
    /// Runs part of a step, and times it if a profile is being taken.
    pub(super) fn timed<T>(&self, step: &Step, work: impl FnOnce() -> T) -> T {
        match &self.profile {
            Some(profile) => profile.charge(step, work),
            None => work(),
        }
    }

    pub(super) fn produced(&self, step: &Step, batches: &[super::Batch]) {
        if let Some(profile) = &self.profile {
            profile.count(step, batches.iter().map(|batch| batch.len).sum());
        }
    }
}
