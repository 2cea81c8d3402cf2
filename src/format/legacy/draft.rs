//! One legacy graph while its keys arrive.
//!
//! Dumps hold rows, and may give properties before their edges, or entities before the schema.
//! So a draft gathers everything into columns, and builds the graph at the end from effects,
//! whose validation checks that every id refers to something.

use std::collections::BTreeMap;

use kernels::blocks::Bitmap;

use super::schema::Schema;
use super::stream::Stream;
use super::topology::Topology;
use super::values;
use crate::budget::Limits;
use crate::format::FormatError;
use crate::format::apply::Applier;
use crate::format::bytes::narrow;
use crate::graph::{Effect, EntityKind, Graph, KeyId, LabelId, TypeId};
use crate::value::{NodeId, Value};

mod section {
    pub const NODES: u64 = 1;
    pub const DELETED_NODES: u64 = 2;
    pub const EDGES: u64 = 3;
    pub const DELETED_EDGES: u64 = 4;
    pub const SCHEMA: u64 = 5;
    pub const LABEL_MATRICES: u64 = 6;
    pub const TYPE_MATRICES: u64 = 7;
    pub const ADJACENCY_MATRIX: u64 = 8;
    pub const NODE_LABEL_MATRIX: u64 = 9;
    pub const ROUTING_INDEXES: u64 = 10;
}

/// Ends a group of edges in version 16.
const END_OF_GROUP: u64 = u64::MAX;

/// What each key says about the whole graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Header {
    nodes: u64,
    edges: u64,
    /// Of nodes and of edges, from version 12 on.
    deleted: Option<(u64, u64)>,
    types: u64,
    pub keys: u64,
}

impl Header {
    pub fn read(stream: &mut Stream) -> Result<Self, FormatError> {
        let (nodes, edges) = (stream.unsigned()?, stream.unsigned()?);
        let deleted = if stream.version >= 12 {
            Some((stream.unsigned()?, stream.unsigned()?))
        } else {
            None
        };
        let _labels = stream.unsigned()?;
        let types = stream.list(Stream::unsigned)?.len() as u64;
        Ok(Self { nodes, edges, deleted, types, keys: stream.unsigned()? })
    }
}

pub(super) struct Draft {
    pub header: Header,
    pub keys_read: u64,
    schema: Option<Schema>,
    nodes: Entities,
    edges: Entities,
    labels: BTreeMap<u32, Bitmap>,
    links: Links,
}

/// The nodes, or the edges.
#[derive(Default)]
struct Entities {
    live: Bitmap,
    deleted: Bitmap,
    properties: BTreeMap<u32, Vec<(u32, Value)>>,
}

/// The ends of the edges.
#[derive(Default)]
struct Links {
    /// Each is an id, a source and a target.
    by_type: BTreeMap<u32, Vec<[u32; 3]>>,
    linked: Bitmap,
}

impl Draft {
    pub fn new(header: Header) -> Self {
        let (nodes, edges, labels, links) = Default::default();
        Self { header, keys_read: 0, schema: None, nodes, edges, labels, links }
    }

    /// Reads what follows a key's header.
    pub fn read_key(&mut self, stream: &mut Stream) -> Result<(), FormatError> {
        self.keys_read += 1;
        if stream.version >= 10 {
            self.schema = Some(Schema::read(stream)?);
        }
        for (section, count) in
            stream.list(|stream| Ok((stream.unsigned()?, stream.unsigned()?)))?
        {
            if count > 0 || stream.version >= 16 {
                self.read_section(stream, section, count)?;
            }
        }
        Ok(())
    }

    fn read_section(
        &mut self,
        stream: &mut Stream,
        section: u64,
        count: u64,
    ) -> Result<(), FormatError> {
        let ids = self.nodes.id_count() + self.edges.id_count();
        match (section, stream.version) {
            (section::NODES, _) => (0..count).try_for_each(|_| self.read_node(stream)),
            (section::DELETED_NODES, _) => self.nodes.read_deleted(stream, count),
            (section::EDGES, 16) => self.read_edge_groups(stream, count),
            (section::EDGES, _) => (0..count).try_for_each(|_| self.read_edge(stream)),
            (section::DELETED_EDGES, _) => self.edges.read_deleted(stream, count),
            (section::SCHEMA, ..=9) => Schema::read(stream).map(|read| self.schema = Some(read)),
            (section::SCHEMA, _) => Ok(()),
            (section::LABEL_MATRICES, 17..) => {
                Topology::new(stream, ids).read_labels(|label, node| self.add_label(label, node))
            }
            (section::TYPE_MATRICES, 17..) => (0..self.header.types).try_for_each(|_| {
                Topology::new(stream, ids)
                    .read_edges(|type_id, edge| self.links.add(type_id, edge, &self.edges))
            }),
            (section::ADJACENCY_MATRIX | section::NODE_LABEL_MATRIX, 17..) => {
                Topology::new(stream, ids).skip_matrix()
            }
            (section::ROUTING_INDEXES, 20..) => skip_routing_indexes(stream),
            _ => Err(FormatError::unknown("section", section)),
        }
    }

    fn read_node(&mut self, stream: &mut Stream) -> Result<(), FormatError> {
        let id = self.nodes.add(stream.unsigned()?)?;
        if stream.version < 17 {
            for _ in 0..stream.unsigned()? {
                self.add_label(stream.id()?, id)?;
            }
        }
        self.nodes.read_properties(stream, id)
    }

    fn add_label(&mut self, label: u32, node: u32) -> Result<(), FormatError> {
        if !self.nodes.live.contains(node) {
            return Err(FormatError::Malformed("a label is on a node that does not exist"));
        }
        self.labels.entry(label).or_default().insert(node);
        Ok(())
    }

    fn read_edge(&mut self, stream: &mut Stream) -> Result<(), FormatError> {
        let id = self.edges.add(stream.unsigned()?)?;
        if stream.version < 17 {
            let edge = [id, stream.id()?, stream.id()?];
            self.links.add(stream.id()?, edge, &self.edges)?;
        }
        self.edges.read_properties(stream, id)
    }

    fn read_edge_groups(&mut self, stream: &mut Stream, count: u64) -> Result<(), FormatError> {
        let mut read = 0;
        while read < count {
            let (type_id, has_parallel_edges) = (stream.id()?, stream.unsigned()? != 0);
            while let Some(id) = Some(stream.unsigned()?).filter(|&id| id != END_OF_GROUP) {
                let id = self.edges.add(id)?;
                self.links.add(type_id, [id, stream.id()?, stream.id()?], &self.edges)?;
                if has_parallel_edges {
                    stream.unsigned()?;
                }
                self.edges.read_properties(stream, id)?;
                read += 1;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Graph, FormatError> {
        self.check_counts()?;
        let schema = self.schema.ok_or(FormatError::Malformed("the schema is missing"))?;
        let nodes =
            Effect::CreateNodes { ids: self.nodes.live.iter().collect(), labels: Vec::new() };
        let labels = self.labels.into_iter().map(|(label, nodes)| Effect::AddLabel {
            label: LabelId(label),
            ids: nodes.iter().collect(),
        });
        let mut applier = Applier::new(&Graph::default(), Limits::default());
        (schema.names.into_iter().chain([nodes]).chain(labels))
            .chain(self.links.into_effects())
            .chain(self.nodes.into_property_effects(EntityKind::Node))
            .chain(self.edges.into_property_effects(EntityKind::Edge))
            .chain(schema.definitions)
            .try_for_each(|effect| applier.apply(effect))?;
        applier.finish()
    }

    fn check_counts(&self) -> Result<(), FormatError> {
        let Header { nodes, edges, deleted, .. } = self.header;
        let counts = [
            ("nodes", Some(nodes), &self.nodes.live),
            ("edges", Some(edges), &self.edges.live),
            ("edges with ends", Some(edges), &self.links.linked),
            ("deleted nodes", deleted.map(|(nodes, _)| nodes), &self.nodes.deleted),
            ("deleted edges", deleted.map(|(_, edges)| edges), &self.edges.deleted),
        ];
        for (what, promised, ids) in counts {
            let found = ids.len() as u64;
            if let Some(promised) = promised.filter(|&promised| promised != found) {
                return Err(FormatError::Miscounted { what, promised, found });
            }
        }
        Ok(())
    }
}

impl Entities {
    fn id_count(&self) -> usize {
        self.live.len() + self.deleted.len()
    }

    fn unseen(&self, id: u64) -> Result<u32, FormatError> {
        let id =
            narrow::<u32>(id).ok().filter(|&id| id < u32::MAX).ok_or(FormatError::TooLarge(id))?;
        if self.live.contains(id) || self.deleted.contains(id) {
            return Err(FormatError::Malformed("an id is listed twice"));
        }
        Ok(id)
    }

    fn add(&mut self, id: u64) -> Result<u32, FormatError> {
        let id = self.unseen(id)?;
        self.live.insert(id);
        Ok(id)
    }

    fn read_deleted(&mut self, stream: &mut Stream, count: u64) -> Result<(), FormatError> {
        let mut add = |id| {
            self.deleted.insert(self.unseen(id)?);
            Ok(())
        };
        if !stream.is_chunked() {
            return (0..count).try_for_each(|_| add(stream.unsigned()?));
        }
        let is_whole_list = |bytes: &[u8]| Some(bytes.len() as u64) == count.checked_mul(8);
        let bytes = stream.bytes(is_whole_list)?;
        if !is_whole_list(bytes) {
            return Err(FormatError::Malformed("a list of deleted ids has the wrong length"));
        }
        bytes.as_chunks().0.iter().try_for_each(|&id| add(u64::from_le_bytes(id)))
    }

    fn read_properties(&mut self, stream: &mut Stream, id: u32) -> Result<(), FormatError> {
        for _ in 0..stream.unsigned()? {
            let (key, value) = (stream.id()?, values::read(stream, 0)?);
            if !value.is_null() {
                self.properties.entry(key).or_default().push((id, value));
            }
        }
        Ok(())
    }

    fn into_property_effects(self, kind: EntityKind) -> impl Iterator<Item = Effect> {
        self.properties.into_iter().map(move |(key, mut entries)| {
            entries.sort_by_key(|&(id, _)| id);
            let ids = entries.iter().map(|&(id, _)| id).collect();
            let values: Vec<_> = entries.into_iter().map(|(_, value)| value).collect();
            Effect::SetProperties { kind, key: KeyId(key), ids, values: values.into() }
        })
    }
}

impl Links {
    fn add(&mut self, type_id: u32, edge: [u32; 3], edges: &Entities) -> Result<(), FormatError> {
        let [id, ..] = edge;
        if !edges.live.contains(id) || !self.linked.insert(id) {
            return Err(FormatError::Malformed("a matrix has an unknown or repeated edge id"));
        }
        self.by_type.entry(type_id).or_default().push(edge);
        Ok(())
    }

    fn into_effects(self) -> impl Iterator<Item = Effect> {
        self.by_type.into_iter().map(|(type_id, mut edges)| {
            edges.sort_unstable_by_key(|&[id, ..]| id);
            Effect::CreateEdges {
                type_id: TypeId(type_id),
                ids: edges.iter().map(|&[id, ..]| id).collect(),
                ends: edges.iter().map(|&[_, from, to]| (NodeId(from), NodeId(to))).collect(),
            }
        })
    }
}

/// A `CCH` index is saved as its definition alone: the ids of its types, and that of its weight.
fn skip_routing_indexes(stream: &mut Stream) -> Result<(), FormatError> {
    let weight_keys = stream.list(|stream| {
        stream.list(Stream::id)?;
        stream.id()
    })?;
    if !weight_keys.is_empty() {
        let count = weight_keys.len();
        stream.notes.push(format!("{count} CCH index(es) dropped; algo.SPpaths needs none"));
    }
    Ok(())
}
