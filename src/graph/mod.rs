//! One version of a graph, and the transaction that makes the next.
//!
//! A [`Graph`] is an immutable snapshot: a bitmap for each label, a tensor and its transpose for
//! each relationship type, and a column for each property key. All of it is copy-on-write, so a
//! clone takes constant time and a [`Transaction`] is rolled back by dropping it.
//!
//! One entity is named by its newtype. Batches of ids are plain `u32` slices, as in the kernels.

mod bands;
mod decimal;
mod directory;
mod edge_list;
mod edges;
mod effect;
mod error;
mod ids;
mod labels;
mod memory;
mod part;
mod projections;
mod properties;
mod relations;
mod schema;
mod stretches;
mod strings;
#[cfg(test)]
mod tests;
mod transaction;

use std::borrow::Cow;
use std::ops::Range;

pub(crate) use decimal::Scale;
pub(crate) use edge_list::{EdgeList, distinct_types};
pub use effect::{Effect, IdRuns, PropertyValues};
pub use error::GraphError;
use kernels::blocks::{Bitmap, Row, Tensor};
pub use memory::MemoryUsage;
pub(crate) use projections::Projections;
pub(crate) use properties::MAX_PACKED_STRING;
pub use properties::{Gathered, PropertyColumn, Stored};
pub use schema::{KeyId, LabelId, NameSpace, Schema, TypeId};
pub use strings::Strings;
pub(crate) use transaction::Series;
pub use transaction::{Commit, Statistics, Transaction, Unlinked};

use self::edges::{EdgeRecords, Field};
use self::ids::IdSpace;
use self::labels::Labels;
use self::part::Part;
use self::properties::Properties;
use self::relations::Relations;
use crate::budget::Budget;
pub use crate::index::EntityKind;
use crate::index::{Indexes, RangeIndex, Scope};
use crate::value::{EdgeId, NodeId, Value};

/// The id of no entity. In a batch it stands for null.
pub const NO_ID: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entity {
    Node(NodeId),
    Edge(EdgeId),
}

impl Entity {
    #[inline]
    pub fn new(kind: EntityKind, id: u32) -> Self {
        match kind {
            EntityKind::Node => Self::Node(NodeId(id)),
            EntityKind::Edge => Self::Edge(EdgeId(id)),
        }
    }

    #[inline]
    pub fn kind(self) -> EntityKind {
        match self {
            Self::Node(_) => EntityKind::Node,
            Self::Edge(_) => EntityKind::Edge,
        }
    }

    #[inline]
    pub fn id(self) -> u32 {
        let (Self::Node(NodeId(id)) | Self::Edge(EdgeId(id))) = self;
        id
    }
}

/// Which end of an edge is the row of a tensor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// Rows are sources.
    Outgoing,
    /// Rows are targets.
    Incoming,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Outgoing, Self::Incoming];

    #[inline]
    pub fn reversed(self) -> Self {
        match self {
            Self::Outgoing => Self::Incoming,
            Self::Incoming => Self::Outgoing,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EdgeRecord {
    pub source: NodeId,
    pub target: NodeId,
    pub type_id: TypeId,
}

#[derive(Clone, Default)]
pub struct Graph {
    schema: Schema,
    /// By `EntityKind`.
    ids: [Part<IdSpace>; 2],
    /// By `EntityKind`.
    properties: [Part<Properties>; 2],
    labels: Part<Labels>,
    relations: Part<Relations>,
    records: EdgeRecords,
    indexes: Indexes,
    projections: Projections,
}

impl Graph {
    #[inline]
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    #[inline]
    pub fn indexes(&self) -> &Indexes {
        &self.indexes
    }

    pub(crate) fn projections(&self) -> &Projections {
        &self.projections
    }

    /// By the name of its label or type, and of its key.
    pub fn range_index(&self, kind: EntityKind, name: &str, key: &str) -> Option<&RangeIndex> {
        self.indexes.range(self.schema.scope(kind, name)?, self.schema.key_id(key)?.0)
    }

    /// The same graph with no index deferred, which may take as long as building them.
    pub fn with_built_indexes(&self, budget: &Budget) -> Result<Cow<'_, Self>, GraphError> {
        Ok(match self.indexes.built(budget)? {
            Cow::Borrowed(_) => Cow::Borrowed(self),
            Cow::Owned(indexes) => Cow::Owned(Self { indexes, ..self.clone() }),
        })
    }

    /// See [`Indexes::tidy`].
    pub fn tidy_indexes(&mut self) {
        self.indexes.tidy();
    }

    /// The same graph after [`Indexes::resume`].
    pub fn resuming_indexes(&self, earlier: &Indexes, built: &Indexes) -> Self {
        let mut graph = self.clone();
        graph.indexes.resume(earlier, built);
        graph
    }

    #[inline]
    pub fn entities(&self, kind: EntityKind) -> &Bitmap {
        self.ids[kind as usize].live()
    }

    #[inline]
    pub fn nodes(&self) -> &Bitmap {
        self.entities(EntityKind::Node)
    }

    #[inline]
    pub fn edges(&self) -> &Bitmap {
        self.entities(EntityKind::Edge)
    }

    /// False for an entity that the running transaction has deleted.
    #[inline]
    pub fn contains(&self, entity: Entity) -> bool {
        self.ids[entity.kind() as usize].contains(entity.id())
    }

    /// Above every node id, those that the running transaction has deleted included.
    #[inline]
    pub fn node_bound(&self) -> u32 {
        self.ids[EntityKind::Node as usize].bound()
    }

    #[inline]
    pub fn edge_bound(&self) -> u32 {
        self.ids[EntityKind::Edge as usize].bound()
    }

    #[inline]
    pub fn label(&self, label: LabelId) -> &Bitmap {
        self.labels.members(label)
    }

    /// In the order of their ids.
    pub fn labels_of(&self, node: NodeId) -> impl Iterator<Item = LabelId> {
        self.labels.of(node.0)
    }

    #[inline]
    pub fn tensor(&self, type_id: TypeId, direction: Direction) -> &Tensor {
        self.relations.tensor(type_id, direction)
    }

    /// The node's row of the all-types adjacency: its rows that have entries, by type id.
    #[inline]
    pub fn rows_at(
        &self,
        node: NodeId,
        direction: Direction,
    ) -> impl Iterator<Item = (TypeId, Row<'_>)> {
        self.relations.rows_at(node.0, direction)
    }

    /// The edge must exist, or have been deleted by the running transaction.
    #[inline]
    pub fn edge(&self, edge: EdgeId) -> EdgeRecord {
        self.records.get(edge.0)
    }

    /// Appends the source of each edge, and [`NO_ID`] for `NO_ID`.
    pub fn append_sources(&self, edges: &[u32], out: &mut Vec<u32>) {
        self.records.gather(Field::Source, edges, out);
    }

    pub fn append_targets(&self, edges: &[u32], out: &mut Vec<u32>) {
        self.records.gather(Field::Target, edges, out);
    }

    pub(crate) fn append_types(&self, edges: &[u32], out: &mut Vec<u32>) {
        self.records.gather(Field::Type, edges, out);
    }

    /// Appends, ascending, the edges within `ids` that have one of the types.
    pub fn append_edges_of_types(&self, ids: Range<u32>, types: &[TypeId], out: &mut Vec<u32>) {
        self.records.append_of_types(self.edges(), ids, types, out);
    }

    /// The nodes of a label or the edges of a type, ascending.
    pub fn members(&self, scope: Scope) -> Vec<u32> {
        let mut ids = Vec::with_capacity(self.member_count(scope));
        match scope.entity {
            EntityKind::Node => self.label(LabelId(scope.id)).append_range(0..NO_ID, &mut ids),
            EntityKind::Edge => self.append_edges_of_types(0..NO_ID, &[TypeId(scope.id)], &mut ids),
        }
        ids
    }

    pub fn member_count(&self, scope: Scope) -> usize {
        match scope.entity {
            EntityKind::Node => self.label(LabelId(scope.id)).len(),
            EntityKind::Edge => self.tensor(TypeId(scope.id), Direction::Outgoing).len(),
        }
    }

    /// `None` if no entity of the kind has the key.
    #[inline]
    pub fn column(&self, kind: EntityKind, key: KeyId) -> Option<&PropertyColumn> {
        self.properties[kind as usize].column(key)
    }

    /// The columns that hold a value, by key id.
    pub fn columns(&self, kind: EntityKind) -> impl Iterator<Item = (KeyId, &PropertyColumn)> {
        self.properties[kind as usize].columns()
    }

    /// Null if the entity lacks the key.
    #[inline]
    pub fn property(&self, entity: Entity, key: KeyId) -> Value {
        self.column(entity.kind(), key).map_or(Value::Null, |column| column.get(entity.id()))
    }

    /// In the order of their key ids.
    pub fn properties(&self, entity: Entity) -> impl Iterator<Item = (KeyId, Value)> {
        self.properties[entity.kind() as usize].of(entity.id())
    }

    /// As [`Self::properties`], without copying them.
    #[inline]
    pub fn try_for_each_property<E>(
        &self,
        entity: Entity,
        visit: impl FnMut(KeyId, Stored) -> Result<(), E>,
    ) -> Result<(), E> {
        self.properties[entity.kind() as usize].try_for_each(entity.id(), visit)
    }

    /// Whether an existing entity of the scope's kind has its label or type.
    fn is_member(&self, scope: Scope, id: u32) -> bool {
        match scope.entity {
            EntityKind::Node => self.label(LabelId(scope.id)).contains(id),
            EntityKind::Edge => self.records.get(id).type_id.0 == scope.id,
        }
    }
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "Graph({} nodes, {} edges)", self.nodes().len(), self.edges().len())
    }
}
