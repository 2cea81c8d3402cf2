//! Consecutive transactions of one statement whose rows hold entities.
//!
//! A row may still name an entity that an earlier transaction deleted. So, as within one
//! transaction, its id stays below the graph's bound and is not given out again, and an edge's ends
//! and type stay readable. Its properties are gone.

use super::Transaction;
use crate::graph::{EntityKind, Graph};

/// What the committed transactions so far have deleted. Each array is by `EntityKind`.
#[derive(Clone, Copy)]
pub struct Series {
    /// Above every id so far, once any entity of the kind has been deleted. Zero until then.
    fences: [u32; 2],
    /// The graph's counts of deletions after the last transaction.
    removals: [u64; 2],
}

impl Series {
    pub fn new(graph: &Graph) -> Self {
        Self { fences: [0; 2], removals: removals(graph) }
    }

    pub fn has_deleted(&self) -> bool {
        self.fences != [0; 2]
    }

    /// `None` if another writer has deleted something, after which the rows' ids cannot be trusted.
    pub fn begin(&self, graph: &Graph) -> Option<Transaction> {
        if removals(graph) != self.removals {
            return None;
        }
        let mut transaction = Transaction::new(graph);
        transaction.keeps_edge_records = true;
        for (kind, &fence) in self.fences.iter().enumerate() {
            transaction.graph.ids[kind].raise_bound(fence);
            transaction.pending[kind].next_id = fence;
        }
        Some(transaction)
    }

    /// The series as it will be once the transaction has been committed.
    pub fn after(mut self, transaction: &Transaction) -> Self {
        let now = removals(&transaction.graph);
        for (kind, fence) in self.fences.iter_mut().enumerate() {
            if *fence != 0 || now[kind] != self.removals[kind] {
                *fence = transaction.graph.ids[kind].bound();
            }
        }
        Self { removals: now, ..self }
    }

    /// The graph without what was kept for the rows. No query can tell the two apart.
    pub fn tidied(graph: &Graph) -> Graph {
        let mut graph = graph.clone();
        graph.ids.iter_mut().for_each(|space| space.trim());
        graph.records.release_unused(graph.ids[EntityKind::Edge as usize].live());
        graph
    }
}

fn removals(graph: &Graph) -> [u64; 2] {
    graph.ids.each_ref().map(|space| space.removals())
}
