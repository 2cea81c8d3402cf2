//! `GRAPH.BULK`: the binary rows that the bulk loaders of RedisGraph and FalkorDB send.
//!
//! ```text
//! [BEGIN] nodeCount edgeCount nodeBlobCount edgeBlobCount nodeBlob.. edgeBlob..
//! blob = cstring name, u32 n, n x cstring key, { [u64 source, u64 target,] n x value }
//! ```
//!
//! A slab of rows at a time is turned into columns, so that storage gets one call per property
//! and not per value.

use std::fmt;
use std::sync::Arc;

use super::FormatError;
use super::bytes::{Reader, narrow, read_items};
use super::effects::Encoder;
use crate::budget::{Budget, Interrupted};
use crate::graph::{EntityKind, Graph, GraphError, KeyId, PropertyValues, Transaction};
use crate::value::{List, MAX_DEPTH, NodeId, Value, ValueError};

mod tag {
    pub const NULL: u8 = 0;
    pub const BOOL: u8 = 1;
    pub const FLOAT: u8 = 2;
    pub const STRING: u8 = 3;
    pub const INT: u8 = 4;
    pub const LIST: u8 = 5;
}

/// Small enough to stay in the cache.
const ROWS_PER_SLAB: usize = 1 << 14;
/// Nodes without properties take no bytes, so only the declared count bounds them.
const MAX_UNSEEN_NODES: u64 = 100_000_000;

#[derive(Debug, thiserror::Error)]
pub enum BulkError {
    #[error("Error parsing {0}.")]
    Count(&'static str),
    #[error("Bulk insert format error: {declared} blobs were declared, but {given} were sent")]
    BlobCount { declared: u64, given: usize },
    #[error("Bulk insert format error in blob {blob} at byte {offset}: {cause}")]
    Blob { blob: usize, offset: usize, cause: FormatError },
    #[error(
        "Bulk insert format error: {0} nodes have no properties, and the blobs do not show which \
         label each has; give them a property"
    )]
    UnseenNodes(u64),
    #[error(
        "Bulk insert error in blob {blob}: an edge refers to node {node}, which does not exist"
    )]
    MissingNode { blob: usize, node: u32 },
    #[error(transparent)]
    Graph(#[from] GraphError),
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
}

/// The arguments of one call.
pub struct Request<'a> {
    /// Whether this is the first call of a load, whose key must not exist yet.
    pub begins: bool,
    declared_nodes: u64,
    node_blobs: usize,
    blobs: &'a [&'a [u8]],
}

/// What one call created. `Display` gives the reply.
#[derive(Debug, Default)]
pub struct Loaded {
    nodes: usize,
    edges: usize,
}

impl fmt::Display for Loaded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} nodes created, {} edges created", self.nodes, self.edges)
    }
}

impl<'a> Request<'a> {
    /// `arguments` are those after the key.
    pub fn parse(arguments: &'a [&'a [u8]]) -> Result<Self, BulkError> {
        let begins = arguments.first().is_some_and(|first| *first == b"BEGIN");
        let arguments = &arguments[usize::from(begins)..];
        let count = |position: usize, what| {
            let text = arguments.get(position).and_then(|bytes| str::from_utf8(bytes).ok());
            text.and_then(|text| text.parse::<u64>().ok()).ok_or(BulkError::Count(what))
        };
        let declared_nodes = count(0, "node count")?;
        count(1, "relation count")?;
        let node_blobs = count(2, "number of node descriptor tokens")?;
        let declared = node_blobs.saturating_add(count(3, "number of relation descriptor tokens")?);
        let blobs = &arguments[4..];
        if declared != blobs.len() as u64 {
            return Err(BulkError::BlobCount { declared, given: blobs.len() });
        }
        Ok(Self { begins, declared_nodes, node_blobs: node_blobs as usize, blobs })
    }

    /// Makes the next version of `base`, and emits the pieces of its effects. They are encoded
    /// slab by slab, being far smaller that way; after an error, discard them.
    pub fn load(
        &self,
        base: &Graph,
        budget: &Budget,
        emit: &mut dyn FnMut(&[u8]),
    ) -> Result<(Arc<Graph>, Loaded), BulkError> {
        let (mut transaction, mut encoder) = (Transaction::new(base), Encoder::new(emit));
        transaction.allow_null_elements();
        let (mut loaded, unseen) = (Loaded::default(), self.unseen_nodes(budget)?);
        for position in 0..self.node_blobs {
            let mut blob = self.open(position)?;
            let names = blob.name.split(':').filter(|name| !name.is_empty());
            let mut labels: Vec<_> = names.map(|name| transaction.intern_label(name)).collect();
            labels.sort_unstable();
            labels.dedup();
            if blob.keys.is_empty() {
                loaded.nodes += transaction.create_nodes(unseen, &labels, budget)?.len();
            }
            let keys: Vec<_> = blob.keys.iter().map(|key| transaction.intern_key(key)).collect();
            while let Some(slab) = blob.next_slab(budget)? {
                let ids = transaction.create_nodes(slab.rows, &labels, budget)?;
                slab.set_properties(EntityKind::Node, &keys, &ids, &mut transaction, budget)?;
                encoder.add(&transaction.take_effects());
                loaded.nodes += ids.len();
            }
        }
        for position in self.node_blobs..self.blobs.len() {
            loaded.edges +=
                self.open(position)?.create_edges(&mut transaction, &mut encoder, budget)?;
        }
        let commit = transaction.finish(budget)?;
        encoder.finish(&commit.effects);
        Ok((commit.graph, loaded))
    }

    /// The size of the one blob of nodes without properties. The loader has numbered those too,
    /// so leaving them out would attach every later edge to the wrong node.
    fn unseen_nodes(&self, budget: &Budget) -> Result<usize, BulkError> {
        let blobs = (0..self.node_blobs).map(|position| self.open(position));
        let blobs = blobs.collect::<Result<Vec<_>, _>>()?;
        let keyless = blobs.iter().filter(|blob| blob.keys.is_empty()).count();
        if keyless == 0 {
            return Ok(0);
        }
        let mut unseen = self.declared_nodes;
        for mut blob in blobs {
            while let Some(slab) = blob.next_slab(budget)? {
                unseen = unseen.saturating_sub(slab.rows as u64);
            }
        }
        if unseen > MAX_UNSEEN_NODES || (unseen > 0 && keyless > 1) {
            return Err(BulkError::UnseenNodes(unseen));
        }
        Ok(unseen as usize)
    }

    fn open(&self, position: usize) -> Result<Blob<'a>, BulkError> {
        let bytes = self.blobs[position];
        let mut blob = Blob {
            number: position + 1,
            kind: if position < self.node_blobs { EntityKind::Node } else { EntityKind::Edge },
            length: bytes.len(),
            reader: Reader::new(bytes),
            name: "",
            keys: Vec::new(),
        };
        blob.read_header().map_err(|cause| blob.located(cause))?;
        Ok(blob)
    }
}

struct Blob<'a> {
    /// From 1.
    number: usize,
    kind: EntityKind,
    length: usize,
    reader: Reader<'a>,
    name: &'a str,
    keys: Vec<&'a str>,
}

impl Blob<'_> {
    fn read_header(&mut self) -> Result<(), FormatError> {
        self.name = self.reader.c_text()?;
        self.keys = read_items(self.reader.u32()?.into(), || self.reader.c_text())?;
        if self.kind == EntityKind::Node && self.keys.is_empty() && !self.reader.is_empty() {
            return Err(FormatError::Malformed("bytes follow a header that names no property"));
        }
        Ok(())
    }

    fn next_slab(&mut self, budget: &Budget) -> Result<Option<Slab>, BulkError> {
        let columns = vec![Column::default(); self.keys.len()];
        let mut slab = Slab { rows: 0, ends: Vec::new(), columns };
        while slab.rows < ROWS_PER_SLAB && !self.reader.is_empty() {
            slab.read_row(&mut self.reader, self.kind).map_err(|cause| self.located(cause))?;
            budget.spend(1 + self.keys.len())?;
        }
        Ok((slab.rows > 0).then_some(slab))
    }

    /// Returns how many there were.
    fn create_edges(
        mut self,
        transaction: &mut Transaction,
        encoder: &mut Encoder,
        budget: &Budget,
    ) -> Result<usize, BulkError> {
        let type_id = transaction.intern_type(self.name);
        let keys: Vec<_> = self.keys.iter().map(|key| transaction.intern_key(key)).collect();
        let mut created = 0;
        while let Some(slab) = self.next_slab(budget)? {
            let ids = transaction.create_unlinked_edges(type_id, &slab.ends, budget).map_err(
                |error| {
                    let mut ends =
                        slab.ends.iter().flat_map(|&(source, target)| [source.0, target.0]);
                    match ends.find(|&node| !transaction.graph().nodes().contains(node)) {
                        Some(node) => BulkError::MissingNode { blob: self.number, node },
                        None => error.into(),
                    }
                },
            )?;
            slab.set_properties(EntityKind::Edge, &keys, &ids, transaction, budget)?;
            encoder.add(&transaction.take_effects());
            created += ids.len();
        }
        Ok(created)
    }

    fn located(&self, cause: FormatError) -> BulkError {
        BulkError::Blob { blob: self.number, offset: self.length - self.reader.remaining(), cause }
    }
}

/// Some rows of a blob, by columns.
struct Slab {
    rows: usize,
    /// For edges.
    ends: Vec<(NodeId, NodeId)>,
    columns: Vec<Column>,
}

/// The values of one key that are not null, with their rows.
#[derive(Clone, Default)]
struct Column {
    rows: Vec<u32>,
    values: PropertyValues,
}

impl Slab {
    #[inline]
    fn read_row(&mut self, reader: &mut Reader, kind: EntityKind) -> Result<(), FormatError> {
        if kind == EntityKind::Edge {
            let (source, target) = (reader.u64()?, reader.u64()?);
            self.ends.push((NodeId(narrow(source)?), NodeId(narrow(target)?)));
        }
        for column in &mut self.columns {
            // Numbers go straight into their vector: a `Value` on the way would cost more.
            match (reader.u8()?, &mut column.values) {
                (tag::NULL, _) => continue,
                (tag::INT, PropertyValues::Ints(ints)) => ints.push(reader.u64()? as i64),
                (tag::FLOAT, PropertyValues::Floats(floats)) => floats.push(reader.f64()?),
                (tag::STRING, values) => values.push_str(reader.c_text()?),
                (tag, values) => values.push(read_value(reader, tag, 0)?),
            }
            column.rows.push(self.rows as u32);
        }
        self.rows += 1;
        Ok(())
    }

    fn set_properties(
        self,
        kind: EntityKind,
        keys: &[KeyId],
        ids: &[u32],
        transaction: &mut Transaction,
        budget: &Budget,
    ) -> Result<(), GraphError> {
        keys.iter().zip(self.columns).try_for_each(|(&key, Column { mut rows, values })| {
            rows.iter_mut().for_each(|row| *row = ids[*row as usize]);
            transaction.set_properties(kind, key, &rows, values, budget)
        })
    }
}

fn read_value(reader: &mut Reader, tag: u8, depth: usize) -> Result<Value, FormatError> {
    Ok(match tag {
        tag::NULL => Value::Null,
        tag::BOOL => Value::Bool(reader.u8()? != 0),
        tag::FLOAT => Value::Float(reader.f64()?),
        tag::STRING => reader.c_text()?.into(),
        tag::INT => Value::Int(reader.u64()? as i64),
        tag::LIST => read_list(reader, depth)?,
        other => return Err(FormatError::unknown("value type", other)),
    })
}

fn read_list(reader: &mut Reader, depth: usize) -> Result<Value, FormatError> {
    if depth == MAX_DEPTH {
        return Err(ValueError::TooDeep.into());
    }
    let length = reader.u64()?;
    List::check_length(reader.bounded(length)?)?;
    let items =
        read_items(length, || reader.u8().and_then(|tag| read_value(reader, tag, depth + 1)))?;
    Ok(List::new(items)?.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::effects::Receiver;
    use crate::format::testing::{assert_survives_saving, damage, describe};

    const NODES: &[u8] = b"A:B\0\x02\0\0\0p\0q\0\x03x\0\x01\x01\0\x05\x02\0\0\0\0\0\0\0\0\x03y\0";
    const EDGES: &[u8] =
        b"R\0\x01\0\0\0p\0\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x04\x07\0\0\0\0\0\0\0";

    /// Also checks that a replica gets the same graph.
    fn load(nodes: &[u8], edges: &[u8]) -> Result<Arc<Graph>, BulkError> {
        let (empty, mut receiver, mut replica) = (Graph::default(), Receiver::default(), None);
        let mut replicate = |piece: &[u8]| replica = receiver.receive(&empty, piece).unwrap();
        let arguments: [&[u8]; 6] = [b"2", b"1", b"1", b"1", nodes, edges];
        let (graph, _) =
            Request::parse(&arguments)?.load(&empty, &Budget::unlimited(), &mut replicate)?;
        assert_eq!(describe(&replica.unwrap()), describe(&graph));
        Ok(graph)
    }

    #[test]
    fn damaged_blobs_give_an_error_or_a_sound_graph() {
        let sound = load(NODES, EDGES).unwrap();
        assert_eq!((sound.nodes().len(), sound.edges().len()), (2, 1));
        for seed in 0..3000 {
            let mut blobs = [NODES.to_vec(), EDGES.to_vec()];
            damage(&mut blobs[seed as usize % 2], &mut fastrand::Rng::with_seed(seed));
            load(&blobs[0], &blobs[1]).iter().for_each(|graph| assert_survives_saving(graph));
        }
    }
}
