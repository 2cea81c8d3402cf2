//! Makes the next version of a graph.
//!
//! Writes take slices: one entity is cheap, and a million are sorted and merged once. Each write
//! is visible at once through [`Transaction::graph`]. After an error the transaction may be half
//! written and must be dropped, unless the method says otherwise.
//!
//! A deleted entity leaves the bitmaps, tensors and indexes at once, and writes to it are ignored.
//! Its properties and ends stay readable, and its id is not reused, until the transaction ends.

mod apply;
mod constraints;
mod create;
mod ddl;
mod delete;
mod log;
mod series;
mod trial;
mod unlinked;
mod update;

use std::sync::Arc;

use kernels::blocks::Bitmap;

use self::log::Log;
pub use self::series::Series;
pub use self::unlinked::Unlinked;
use super::{
    Effect, EntityKind, Graph, GraphError, KeyId, LabelId, NameSpace, Projections, TypeId,
};
use crate::budget::Budget;
use crate::value::Text;

pub struct Transaction {
    /// Boxed, since a graph is large and a transaction is moved several times.
    graph: Box<Graph>,
    log: Log,
    statistics: Statistics,
    /// By `EntityKind`.
    pending: [Pending; 2],
    unlinked: Unlinked,
    /// Whether the ends and types of deleted edges outlast it, as a [`Series`] needs.
    keeps_edge_records: bool,
    /// The labels that this transaction named and that no node has been given yet.
    unused_labels: Vec<LabelId>,
    /// Whether a stored list may hold null.
    null_elements: bool,
}

/// What is kept about one kind of entity until the transaction ends.
#[derive(Default)]
struct Pending {
    /// No id below this may be given out.
    next_id: u32,
    deleted: Bitmap,
    /// The ids that may break a constraint, in any order and with repeats.
    unchecked: Vec<u32>,
}

#[derive(Debug)]
pub struct Commit {
    pub graph: Arc<Graph>,
    /// Empty if nothing changed, or if the transaction was unrecorded.
    pub effects: Vec<Effect>,
}

/// The counts that a query's reply reports.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    /// Labels put on existing nodes, and labels of new nodes that were new to the graph.
    pub labels_added: u64,
    pub labels_removed: u64,
    pub nodes_created: u64,
    /// Values written, apart from those that were there already.
    pub properties_set: u64,
    /// Values removed or overwritten.
    pub properties_removed: u64,
    pub relationships_created: u64,
    pub nodes_deleted: u64,
    pub relationships_deleted: u64,
    pub indices_created: u64,
    pub indices_deleted: u64,
    pub constraints_created: u64,
    pub constraints_deleted: u64,
    /// Labels put on nodes, whether or not either is new.
    pub labels_attached: u64,
    /// Values written, even if they were there already, and values removed. Outside Neo4j's dialect,
    /// rows that write one constant to one entity may count as one.
    pub properties_written: u64,
}

impl Statistics {
    /// With the meanings that Neo4j gives to the counts of labels and properties.
    pub(crate) fn as_in_neo4j(self) -> Self {
        Self {
            labels_added: self.labels_attached,
            properties_set: self.properties_written,
            properties_removed: 0,
            ..self
        }
    }
}

impl std::ops::AddAssign for Statistics {
    fn add_assign(&mut self, more: Self) {
        *self = Self {
            labels_added: self.labels_added + more.labels_added,
            labels_removed: self.labels_removed + more.labels_removed,
            nodes_created: self.nodes_created + more.nodes_created,
            properties_set: self.properties_set + more.properties_set,
            properties_removed: self.properties_removed + more.properties_removed,
            relationships_created: self.relationships_created + more.relationships_created,
            nodes_deleted: self.nodes_deleted + more.nodes_deleted,
            relationships_deleted: self.relationships_deleted + more.relationships_deleted,
            indices_created: self.indices_created + more.indices_created,
            indices_deleted: self.indices_deleted + more.indices_deleted,
            constraints_created: self.constraints_created + more.constraints_created,
            constraints_deleted: self.constraints_deleted + more.constraints_deleted,
            labels_attached: self.labels_attached + more.labels_attached,
            properties_written: self.properties_written + more.properties_written,
        };
    }
}

impl Transaction {
    pub fn new(graph: &Graph) -> Self {
        Self::with_log(graph, Log::recording())
    }

    /// A transaction that keeps no effects, for changes that are not to be replicated as such.
    pub fn unrecorded(graph: &Graph) -> Self {
        Self::with_log(graph, Log::default())
    }

    /// The graph with the writes so far.
    #[inline]
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    /// The effects so far, which [`Self::finish`] will not give again. A long load encodes them as
    /// it goes.
    pub fn take_effects(&mut self) -> Vec<Effect> {
        self.log.take()
    }

    /// Lets stored lists hold null, as imported ones may. Queries may not store such lists.
    pub fn allow_null_elements(&mut self) {
        self.null_elements = true;
    }

    pub fn intern_label(&mut self, name: &str) -> LabelId {
        self.graph.schema.label_id(name).unwrap_or_else(|| {
            let label = LabelId(self.add_name(NameSpace::Label, name.into()));
            self.unused_labels.push(label);
            label
        })
    }

    pub fn intern_type(&mut self, name: &str) -> TypeId {
        let known = self.graph.schema.type_id(name);
        known.unwrap_or_else(|| TypeId(self.add_name(NameSpace::Type, name.into())))
    }

    pub fn intern_key(&mut self, name: &str) -> KeyId {
        let known = self.graph.schema.key_id(name);
        known.unwrap_or_else(|| KeyId(self.add_name(NameSpace::Key, name.into())))
    }

    /// Checks the constraints and gives the new version.
    pub fn finish(mut self, budget: &Budget) -> Result<Commit, GraphError> {
        self.link_edges(budget);
        Ok(self.finish_unlinked(budget)?.0)
    }

    /// As [`Self::finish`], but the caller must link the edges before anything reads the tensors.
    /// If it lets go of the old version first, their blocks are unshared and no path is copied.
    pub fn finish_unlinked(mut self, budget: &Budget) -> Result<(Commit, Unlinked), GraphError> {
        for kind in [EntityKind::Node, EntityKind::Edge] {
            self.check_constraints(kind, budget)?;
            self.purge_deleted(kind, budget)?;
        }
        for (scope, key) in self.graph.indexes.link_vectors(budget)? {
            if self.log.is_recording
                && let Some(index) = self.graph.indexes.vector(scope, key)
            {
                self.log.push(Effect::VectorLinks { scope, key, links: index.to_bytes() });
            }
        }
        self.graph.projections = Projections::default();
        Ok((Commit { graph: self.graph.into(), effects: self.log.take() }, self.unlinked))
    }

    fn with_log(graph: &Graph, log: Log) -> Self {
        Self {
            graph: Box::new(Graph { projections: Projections::disabled(), ..graph.clone() }),
            log,
            statistics: Statistics::default(),
            pending: Default::default(),
            unlinked: Unlinked::default(),
            keeps_edge_records: false,
            unused_labels: Vec::new(),
            null_elements: false,
        }
    }

    fn add_name(&mut self, space: NameSpace, name: Text) -> u32 {
        let id = self.graph.schema.add(space, name.clone());
        self.log.push(Effect::AddName { space, id, name });
        id
    }

    /// Those of the ids that exist and pass the test, ascending and each once.
    fn select(&self, kind: EntityKind, ids: &[u32], test: impl Fn(u32) -> bool) -> Vec<u32> {
        let space = &self.graph.ids[kind as usize];
        let mut ids: Vec<u32> =
            ids.iter().copied().filter(|&id| space.contains(id) && test(id)).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }
}
