//! What the program that holds a database supplies to it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::change::Effects;
use super::statement::RunOptions;
use crate::budget::{Budget, Limits};
use crate::query::Tuning;
use crate::query::functions::Catalog;

/// Start from `Config::default()` and set the fields that you need.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// How many plans are kept.
    pub plan_cache_size: usize,
    /// The functions that queries may call beside the built-in ones.
    pub functions: Catalog,
    pub effect_sink: Option<Arc<dyn EffectSink>>,
    /// The options of a statement that is run by `query`.
    pub options: RunOptions,
    /// The time that such a statement may take.
    pub timeout: Option<Duration>,
    /// The bytes that such a statement may allocate. All of them are counted only if the global
    /// allocator calls [`note_allocation`](crate::note_allocation).
    pub memory_limit: Option<usize>,
    /// For tests of the planner.
    #[doc(hidden)]
    pub tuning: Tuning,
}

/// Where the effects of commits go: a log, or replicas.
pub trait EffectSink: Send + Sync {
    /// Called in the order of commits, before each can be seen. An error refuses the commit.
    fn record(&self, effects: &Effects) -> std::io::Result<()>;
}

impl Default for Config {
    fn default() -> Self {
        Self {
            plan_cache_size: 256,
            functions: Catalog::default(),
            effect_sink: None,
            options: RunOptions::default(),
            timeout: None,
            memory_limit: None,
            tuning: Tuning::default(),
        }
    }
}

impl Config {
    /// The budget of a statement that starts now.
    pub(super) fn budget(&self) -> Budget {
        let deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Budget::new(Limits { deadline, memory_bytes: self.memory_limit, ..Limits::default() })
    }
}
