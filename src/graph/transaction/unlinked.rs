//! New edges that are not in their tensors yet.

use smallvec::SmallVec;

use crate::budget::Budget;
use crate::graph::{Graph, IdRuns, TypeId};

/// By type, ascending.
#[derive(Debug, Default)]
pub struct Unlinked(SmallVec<[(TypeId, IdRuns); 1]>);

impl Unlinked {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `graph` must be the one that holds the rest of these edges. It cannot fail.
    pub fn link(self, graph: &mut Graph, budget: &Budget) {
        for (type_id, ids) in self.0 {
            graph.relations.insert_recorded(type_id, &ids, &graph.records, budget);
        }
    }

    pub(super) fn of_type(&mut self, type_id: TypeId) -> &mut IdRuns {
        let position = self.0.binary_search_by_key(&type_id.0, |(other, _)| other.0);
        let position = position.unwrap_or_else(|position| {
            self.0.insert(position, (type_id, IdRuns::default()));
            position
        });
        &mut self.0[position].1
    }
}
