//! Feeds decoded effects to a transaction.
//!
//! Each insertion of edges rewrites the blocks that it touches, so edges that arrive in many
//! small effects are held back, by type, and inserted together.

use std::collections::BTreeMap;

use super::FormatError;
use crate::budget::Budget;
use crate::graph::{Effect, Graph, IdRuns, Transaction, TypeId};
use crate::value::NodeId;

/// Bounds the scratch memory of a load.
const MAX_HELD_EDGES: usize = 16 << 20;

pub(super) struct Applier {
    transaction: Transaction,
    held: BTreeMap<TypeId, (IdRuns, Vec<(NodeId, NodeId)>)>,
    held_count: usize,
    /// Unlimited: what a primary has committed, or a file holds, cannot be refused for its size.
    budget: Budget,
}

impl Applier {
    pub fn new(base: &Graph) -> Self {
        Self {
            transaction: Transaction::unrecorded(base),
            held: BTreeMap::new(),
            held_count: 0,
            budget: Budget::unlimited(),
        }
    }

    pub fn apply(&mut self, effect: Effect) -> Result<(), FormatError> {
        let Effect::CreateEdges { type_id, ids, ends } = effect else {
            self.insert_held_edges()?;
            return Ok(self.transaction.apply(effect, &self.budget)?);
        };
        self.held_count += ends.len();
        let (held_ids, held_ends) = self.held.entry(type_id).or_default();
        ids.runs().iter().for_each(|run| held_ids.push_run(run.clone()));
        held_ends.extend(ends);
        if self.held_count >= MAX_HELD_EDGES { self.insert_held_edges() } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<Graph, FormatError> {
        self.insert_held_edges()?;
        Ok(Graph::clone(&self.transaction.finish(&self.budget)?.graph))
    }

    fn insert_held_edges(&mut self) -> Result<(), FormatError> {
        self.held_count = 0;
        while let Some((type_id, (ids, ends))) = self.held.pop_first() {
            self.transaction.apply(Effect::CreateEdges { type_id, ids, ends }, &self.budget)?;
        }
        Ok(())
    }
}
