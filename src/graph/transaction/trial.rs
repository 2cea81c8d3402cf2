//! A part of a transaction that can fail by itself.

use std::mem;

use super::log::Log;
use super::{Pending, Transaction};
use crate::budget::Budget;
use crate::graph::{EntityKind, GraphError};

impl Transaction {
    /// Makes some writes and checks the constraints on them. If either fails, they are undone and
    /// the transaction can go on.
    pub(crate) fn try_part<E: From<GraphError>>(
        &mut self,
        budget: &Budget,
        write: impl FnOnce(&mut Self) -> Result<(), E>,
    ) -> Result<(), E> {
        self.link_edges(budget);
        let mut trial = Self::with_log(&self.graph, Log::recording());
        trial.statistics = self.statistics;
        trial.keeps_edge_records = self.keeps_edge_records;
        trial.unused_labels.clone_from(&self.unused_labels);
        trial.pending = self.pending.each_ref().map(|pending| Pending {
            next_id: pending.next_id,
            deleted: pending.deleted.clone(),
            unchecked: Vec::new(),
        });
        write(&mut trial)?;
        for kind in [EntityKind::Node, EntityKind::Edge] {
            trial.check_constraints(kind, budget)?;
        }
        for (pending, earlier) in trial.pending.iter_mut().zip(&mut self.pending) {
            pending.unchecked = mem::take(&mut earlier.unchecked);
        }
        let effects = mem::replace(&mut trial.log, mem::take(&mut self.log)).take();
        effects.into_iter().for_each(|effect| trial.log.push(effect));
        *self = trial;
        Ok(())
    }
}
