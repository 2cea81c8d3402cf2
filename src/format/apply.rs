//! Feeds decoded effects to a transaction, under a budget that grows with their size.

use std::sync::Arc;
use std::time::Duration;

use super::FormatError;
use crate::budget::{Budget, Limits};
use crate::graph::{Effect, Graph, Transaction};

/// What each byte of effects earns. Real data needs a small part of it. Only runs of ids need
/// more, since ten bytes can name 65,536 nodes.
const MICROSECONDS_PER_BYTE: u64 = 2;
const MEMORY_PER_BYTE: usize = 256;

pub(super) struct Applier {
    transaction: Transaction,
    budget: Budget,
}

impl Applier {
    /// The `limits` are what it may spend beyond what it earns.
    pub fn new(base: &Graph, limits: Limits) -> Self {
        let mut applier =
            Self { transaction: Transaction::unrecorded(base), budget: Budget::new(limits) };
        // A few bytes may honestly delete them all, so each entity counts as a byte.
        applier.earn(base.nodes().len() + base.edges().len());
        applier
    }

    /// Reports that effects of this many bytes have arrived.
    pub fn earn(&mut self, bytes: usize) {
        let time = Duration::from_micros(MICROSECONDS_PER_BYTE * bytes as u64);
        self.budget.extend(time, MEMORY_PER_BYTE * bytes);
    }

    pub fn apply(&mut self, effect: Effect) -> Result<(), FormatError> {
        Ok(self.transaction.apply(effect, &self.budget)?)
    }

    pub fn finish(self) -> Result<Graph, FormatError> {
        Ok(Arc::unwrap_or_clone(self.transaction.finish(&self.budget)?.graph))
    }
}
