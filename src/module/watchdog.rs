//! What the main thread does while it waits for a query that runs in place.

use std::ffi::CStr;
use std::ops::ControlFlow;
use std::time::Duration;

use super::redis::{MainThread, Signals, log_warning};

const BUSY: &CStr =
    c"Redis is busy running a graph query. GRAPH.INFO shows it, and GRAPH.KILL ends it.";
/// Redis's default for `busy-reply-threshold`.
const DEFAULT_THRESHOLD: Duration = Duration::from_secs(5);

pub struct Watchdog<'a> {
    main: &'a MainThread,
    signals_at_start: Signals,
    /// `busy-reply-threshold`, which only a query that is not over at once has time to read.
    threshold: Option<Duration>,
    has_warned: bool,
}

impl<'a> Watchdog<'a> {
    pub fn new(main: &'a MainThread) -> Self {
        Self { main, signals_at_start: Signals::so_far(), threshold: None, has_warned: false }
    }

    /// Breaks if the query must be cancelled.
    pub fn check(&mut self, elapsed: Duration) -> ControlFlow<()> {
        // What the AOF or the primary sends has been acknowledged, and must be applied.
        if self.main.flags().is_replayed() {
            return ControlFlow::Continue(());
        }
        self.main.report_busy(BUSY);
        let is_overdue = elapsed > self.threshold();
        if is_overdue && !self.has_warned {
            self.has_warned = true;
            log_warning(format_args!(
                "a query has kept all clients waiting for {} ms; `kill -USR1 {}` ends it",
                elapsed.as_millis(),
                std::process::id()
            ));
        }
        // A shutdown waits for a short transaction, rather than save half of it.
        let signals = Signals::so_far();
        let is_shutting_down = signals.shutdowns != self.signals_at_start.shutdowns;
        if signals.kills != self.signals_at_start.kills || (is_shutting_down && is_overdue) {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn threshold(&mut self) -> Duration {
        *self.threshold.get_or_insert_with(|| {
            let setting = self.main.server_setting("busy-reply-threshold");
            setting.and_then(|it| it.parse().ok()).map_or(DEFAULT_THRESHOLD, Duration::from_millis)
        })
    }
}
