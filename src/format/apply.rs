//! Feeds decoded effects to a transaction, under a budget that grows with their size.

use std::sync::Arc;

use super::FormatError;
use crate::budget::{Budget, Limits};
use crate::graph::{Effect, Graph, Transaction};

/// The work and the memory that each byte of effects earns. Real data needs a fraction of it.
/// Only runs of ids need more, since ten bytes can name 65,536 nodes.
const ALLOWANCE_PER_BYTE: usize = 256;
/// Likewise for each entity of the graph that is changed: a few bytes may delete them all.
const ALLOWANCE_PER_ENTITY: usize = 64;

pub(super) struct Applier {
    transaction: Transaction,
    budget: Budget,
}

impl Applier {
    /// The `limits` are what it may spend beyond the allowances.
    pub fn new(base: &Graph, limits: Limits) -> Self {
        let mut budget = Budget::new(limits);
        let allowance = ALLOWANCE_PER_ENTITY * (base.nodes().len() + base.edges().len());
        budget.extend(allowance, allowance);
        Self { transaction: Transaction::unrecorded(base), budget }
    }

    /// Reports that effects of this many bytes have arrived.
    pub fn earn(&mut self, bytes: usize) {
        self.budget.extend(ALLOWANCE_PER_BYTE * bytes, ALLOWANCE_PER_BYTE * bytes);
    }

    pub fn apply(&mut self, effect: Effect) -> Result<(), FormatError> {
        Ok(self.transaction.apply(effect, &self.budget)?)
    }

    pub fn finish(self) -> Result<Graph, FormatError> {
        Ok(Arc::unwrap_or_clone(self.transaction.finish(&self.budget)?.graph))
    }
}
