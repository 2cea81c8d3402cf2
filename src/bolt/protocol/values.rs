//! The engine's values as PackStream, with nodes and relationships read from their graph.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::pack::Packer;
use super::structures::{pack_duration, pack_point, pack_temporal};
use super::version::Encoding;
use crate::budget::Budget;
use crate::graph::{Entity, Graph, Stored};
use crate::query::QueryError;
use crate::query::functions::{element_id_prefix, grb};
use crate::value::{EdgeId, MadeUp, Map, NodeId, Path, Value};

const NODE: u8 = b'N';
const RELATIONSHIP: u8 = b'R';
/// A relationship within a path, which has no ends of its own.
const STEP: u8 = b'r';
const PATH: u8 = b'P';

type Result = std::result::Result<(), QueryError>;

pub struct ValuePacker<'a> {
    pub packer: &'a mut Packer,
    pub graph: &'a Graph,
    pub encoding: Encoding,
    pub budget: &'a Budget,
}

impl ValuePacker<'_> {
    pub fn value(&mut self, value: &Value) -> Result {
        self.budget.spend(1)?;
        match value {
            Value::Null => _ = self.packer.null(),
            Value::Bool(value) => _ = self.packer.boolean(*value),
            Value::Int(value) => _ = self.packer.integer(*value),
            Value::Float(value) => _ = self.packer.float(*value),
            Value::String(text) => self.string(text)?,
            Value::Bytes(bytes) => {
                self.budget.spend(value.size())?;
                self.packer.byte_array(bytes);
            }
            Value::List(list) => {
                self.packer.list(list.len());
                list.iter().try_for_each(|item| self.value(item))?;
            }
            Value::Map(map) => match map.as_made_up() {
                Some(entity) => self.made_up(entity, map)?,
                None => self.map(map)?,
            },
            Value::Node(node) => self.node(*node)?,
            Value::Edge(edge) => self.relationship(*edge)?,
            Value::Path(path) => self.path(path)?,
            Value::Point(point) => pack_point(self.packer, &(*point).into()),
            Value::Position(position) => pack_point(self.packer, position),
            // Bolt has no vectors before 6.0, and frameworks expect their embeddings as lists.
            Value::Vector(vector) => {
                self.budget.spend(vector.len())?;
                let packer = self.packer.list(vector.len());
                vector.iter().fold(packer, |packer, &element| packer.float(element.into()));
            }
            Value::TypedVector(vector) => self.value(&vector.to_list())?,
            Value::Temporal(temporal) => pack_temporal(self.packer, *temporal, self.encoding),
            Value::Duration(duration) => pack_duration(self.packer, duration),
            Value::Sparse(sparse) => {
                self.budget.reserve(sparse.entry_bound().saturating_mul(grb::BYTES_PER_ELEMENT))?;
                self.value(&grb::describe(sparse)?)?;
            }
        }
        Ok(())
    }

    #[inline]
    pub fn string(&mut self, text: &str) -> Result {
        self.packer.string(text);
        Ok(self.budget.spend(1 + text.len() / size_of::<Value>())?)
    }

    fn map(&mut self, map: &Map) -> Result {
        self.packer.map(map.len());
        for (key, item) in map.iter() {
            self.string(key)?;
            self.value(item)?;
        }
        Ok(())
    }

    /// An entity that is in no graph, as in a picture of the schema. Its element id is its id.
    fn made_up(&mut self, entity: &MadeUp, properties: &Map) -> Result {
        let mut ids = SmallVec::<[i64; 3]>::from_slice(&[entity.id()]);
        match entity {
            MadeUp::Node { id, labels } => {
                self.entity_header(NODE, 3, 1).integer(*id).list(labels.len());
                labels.iter().try_for_each(|label| self.string(label))?;
            }
            MadeUp::Relationship { type_name, start, end, .. } => {
                ids.extend([start, end].map(|node| node.as_made_up().map_or(-1, MadeUp::id)));
                let header = self.entity_header(RELATIONSHIP, 5, 3);
                ids.iter().fold(header, |packer, &id| packer.integer(id));
                self.string(type_name)?;
            }
        }
        self.map(properties)?;
        if self.encoding.has_element_ids {
            ids.iter().fold(&mut *self.packer, |packer, &id| packer.numbered_string("", id));
        }
        Ok(())
    }

    fn node(&mut self, node: NodeId) -> Result {
        let labels: SmallVec<[_; 8]> = self.graph.labels_of(node).collect();
        self.entity_header(NODE, 3, 1).integer(node.0.into()).list(labels.len());
        labels.iter().try_for_each(|&label| self.string(self.graph.schema().label_name(label)))?;
        self.properties(Entity::Node(node))?;
        self.element_id(Entity::Node(node));
        Ok(())
    }

    fn relationship(&mut self, edge: EdgeId) -> Result {
        let record = self.graph.edge(edge);
        self.entity_header(RELATIONSHIP, 5, 3).integer(edge.0.into());
        self.packer.integer(record.source.0.into()).integer(record.target.0.into());
        self.type_and_properties(edge)?;
        self.element_id(Entity::Node(record.source));
        self.element_id(Entity::Node(record.target));
        Ok(())
    }

    /// Lists each node and relationship once, and then the walk as positions in those lists.
    fn path(&mut self, path: &Path) -> Result {
        let (nodes, node_positions) = distinct(path.nodes());
        let (edges, edge_positions) = distinct(path.edges());
        self.packer.structure(PATH, 3).list(nodes.len());
        nodes.iter().try_for_each(|&node| self.node(node))?;
        self.packer.list(edges.len());
        for &edge in &edges {
            self.entity_header(STEP, 3, 1).integer(edge.0.into());
            self.type_and_properties(edge)?;
        }
        self.packer.list(2 * path.edges().len());
        for (step, &edge) in path.edges().iter().enumerate() {
            let is_forward = self.graph.edge(edge).source == path.nodes()[step];
            let number = edge_positions[step] + 1;
            self.packer.integer(if is_forward { number } else { -number });
            self.packer.integer(node_positions[step + 1]);
        }
        Ok(self.budget.spend(path.edges().len())?)
    }

    fn entity_header(&mut self, tag: u8, fields: u8, element_ids: u8) -> &mut Packer {
        let element_ids = if self.encoding.has_element_ids { element_ids } else { 0 };
        self.packer.structure(tag, fields + element_ids)
    }

    /// Ends with the relationship's own element id.
    fn type_and_properties(&mut self, edge: EdgeId) -> Result {
        self.string(self.graph.schema().type_name(self.graph.edge(edge).type_id))?;
        self.properties(Entity::Edge(edge))?;
        self.element_id(Entity::Edge(edge));
        Ok(())
    }

    fn properties(&mut self, entity: Entity) -> Result {
        let (map, mut count) = (self.packer.open_map(), 0);
        self.graph.try_for_each_property(entity, |key, value| {
            count += 1;
            self.string(self.graph.schema().key_name(key))?;
            match value {
                Stored::Int(value) => _ = self.packer.integer(value),
                Stored::Text(text) => self.string(text)?,
                Stored::Value(value) => self.value(&value)?,
            }
            Result::Ok(())
        })?;
        self.packer.close_map(map, count);
        Ok(())
    }

    fn element_id(&mut self, entity: Entity) {
        if self.encoding.has_element_ids {
            self.packer.numbered_string(element_id_prefix(entity), entity.id().into());
        }
    }
}

/// The ids without their repeats, and the position among those of each id.
fn distinct<T: Copy + Eq + std::hash::Hash>(ids: &[T]) -> (Vec<T>, Vec<i64>) {
    let (mut unique, mut seen) = (Vec::new(), HashMap::new());
    let mut position_of = |id: T| {
        *seen.entry(id).or_insert_with(|| {
            unique.push(id);
            unique.len() as i64 - 1
        })
    };
    let positions = ids.iter().map(|&id| position_of(id)).collect();
    (unique, positions)
}
