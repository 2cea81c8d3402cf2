//! `GRAPH.BULK`: the binary rows that the bulk loaders of RedisGraph and FalkorDB send.
//!
//! ```text
//! [BEGIN] nodeCount edgeCount nodeBlobCount edgeBlobCount nodeBlob.. edgeBlob..
//! blob = cstring name, u32 n, n x cstring key, { [u64 source, u64 target,] n x value }
//! ```
//!
//! Rows are turned into columns, so that storage gets one call per property and not per value.

use std::fmt;

use super::FormatError;
use super::bytes::{Reader, narrow, read_items};
use crate::budget::{Budget, Interrupted};
use crate::graph::{EntityKind, GraphError, LabelId, PropertyValues, Transaction};
use crate::value::{List, MAX_DEPTH, NodeId, Value, ValueError};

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

    /// After an error, drop the transaction.
    pub fn load(
        &self,
        transaction: &mut Transaction,
        budget: &Budget,
    ) -> Result<Loaded, BulkError> {
        let read =
            |position: usize, kind| Table::read(self.blobs[position], position, kind, budget);
        transaction.allow_null_elements();
        let mut loaded = Loaded::default();
        let mut node_tables = (0..self.node_blobs)
            .map(|position| read(position, EntityKind::Node))
            .collect::<Result<Vec<_>, _>>()?;
        self.place_unseen_nodes(&mut node_tables)?;
        for table in node_tables {
            loaded.nodes += table.rows;
            table.create_nodes(transaction, budget)?;
        }
        for position in self.node_blobs..self.blobs.len() {
            let table = read(position, EntityKind::Edge)?;
            loaded.edges += table.rows;
            table.create_edges(position, transaction, budget)?;
        }
        Ok(loaded)
    }

    /// The loader has numbered nodes without properties too, so leaving them out would attach
    /// every later edge to the wrong node. The declared count tells how many there are.
    fn place_unseen_nodes(&self, tables: &mut [Table]) -> Result<(), BulkError> {
        let seen: usize = tables.iter().map(|table| table.rows).sum();
        let unseen = self.declared_nodes.saturating_sub(seen as u64);
        let mut keyless = tables.iter_mut().filter(|table| table.columns.is_empty());
        match (keyless.next(), keyless.next()) {
            (Some(table), None) if unseen <= MAX_UNSEEN_NODES => table.rows = unseen as usize,
            (Some(_), _) if unseen > 0 => return Err(BulkError::UnseenNodes(unseen)),
            _ => {}
        }
        Ok(())
    }
}

/// One blob, by columns.
#[derive(Default)]
struct Table<'a> {
    name: &'a str,
    rows: usize,
    /// For edges.
    ends: Vec<(NodeId, NodeId)>,
    columns: Vec<Column<'a>>,
}

/// The values of one key that are not null, with their rows.
struct Column<'a> {
    key: &'a str,
    rows: Vec<u32>,
    values: PropertyValues,
}

impl<'a> Table<'a> {
    fn read(
        blob: &'a [u8],
        position: usize,
        kind: EntityKind,
        budget: &Budget,
    ) -> Result<Self, BulkError> {
        let mut reader = Reader::new(blob);
        let located = |cause, reader: &Reader| BulkError::Blob {
            blob: position + 1,
            offset: blob.len() - reader.remaining(),
            cause,
        };
        let mut table = Self::read_header(&mut reader).map_err(|cause| located(cause, &reader))?;
        while !reader.is_empty() {
            table.read_row(&mut reader, kind).map_err(|cause| located(cause, &reader))?;
            budget.spend(1 + table.columns.len())?;
        }
        Ok(table)
    }

    fn read_header(reader: &mut Reader<'a>) -> Result<Self, FormatError> {
        let name = reader.c_text()?;
        let columns = read_items(reader.u32()?.into(), || {
            Ok(Column {
                key: reader.c_text()?,
                rows: Vec::new(),
                values: PropertyValues::default(),
            })
        })?;
        Ok(Self { name, columns, ..Self::default() })
    }

    #[inline]
    fn read_row(&mut self, reader: &mut Reader, kind: EntityKind) -> Result<(), FormatError> {
        if kind == EntityKind::Edge {
            let mut node = || reader.u64().and_then(narrow).map(NodeId);
            self.ends.push((node()?, node()?));
        } else if self.columns.is_empty() {
            return Err(FormatError::Malformed("bytes follow a header that names no property"));
        }
        for column in &mut self.columns {
            let value = read_value(reader, 0)?;
            if !value.is_null() {
                column.rows.push(self.rows as u32);
                column.values.push(value);
            }
        }
        self.rows += 1;
        Ok(())
    }

    fn create_nodes(self, transaction: &mut Transaction, budget: &Budget) -> Result<(), BulkError> {
        let names = self.name.split(':').filter(|name| !name.is_empty());
        let mut labels: Vec<LabelId> = names.map(|name| transaction.intern_label(name)).collect();
        labels.sort_unstable();
        labels.dedup();
        let ids = transaction.create_nodes(self.rows, &labels, budget)?;
        self.set_properties(EntityKind::Node, &ids, transaction, budget)
    }

    fn create_edges(
        self,
        position: usize,
        transaction: &mut Transaction,
        budget: &Budget,
    ) -> Result<(), BulkError> {
        let nodes = transaction.graph().nodes();
        let mut ends = self.ends.iter().flat_map(|&(source, target)| [source.0, target.0]);
        if let Some(node) = ends.find(|&node| !nodes.contains(node)) {
            return Err(BulkError::MissingNode { blob: position + 1, node });
        }
        let type_id = transaction.intern_type(self.name);
        let ids = transaction.create_edges(type_id, &self.ends, budget)?;
        self.set_properties(EntityKind::Edge, &ids, transaction, budget)
    }

    fn set_properties(
        self,
        kind: EntityKind,
        ids: &[u32],
        transaction: &mut Transaction,
        budget: &Budget,
    ) -> Result<(), BulkError> {
        for Column { key, mut rows, values } in self.columns {
            let key = transaction.intern_key(key);
            rows.iter_mut().for_each(|row| *row = ids[*row as usize]);
            transaction.set_properties(kind, key, &rows, values, budget)?;
        }
        Ok(())
    }
}

#[inline]
fn read_value(reader: &mut Reader, depth: usize) -> Result<Value, FormatError> {
    Ok(match reader.u8()? {
        0 => Value::Null,
        1 => Value::Bool(reader.u8()? != 0),
        2 => Value::Float(reader.f64()?),
        3 => reader.c_text()?.into(),
        4 => Value::Int(reader.u64()? as i64),
        5 => read_list(reader, depth)?,
        other => return Err(FormatError::unknown("value type", other)),
    })
}

fn read_list(reader: &mut Reader, depth: usize) -> Result<Value, FormatError> {
    if depth == MAX_DEPTH {
        return Err(ValueError::TooDeep.into());
    }
    let length = reader.u64()?;
    List::check_length(reader.bounded(length)?)?;
    Ok(List::new(read_items(length, || read_value(reader, depth + 1))?)?.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::testing::{assert_survives_saving, damage};
    use crate::graph::Graph;

    const NODES: &[u8] = b"A:B\0\x02\0\0\0p\0q\0\x03x\0\x01\x01\0\x05\x02\0\0\0\0\0\0\0\0\x03y\0";
    const EDGES: &[u8] =
        b"R\0\x01\0\0\0p\0\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x04\x07\0\0\0\0\0\0\0";

    fn load(nodes: &[u8], edges: &[u8]) -> Result<Graph, BulkError> {
        let (mut transaction, budget) = (Transaction::new(&Graph::default()), Budget::unlimited());
        Request::parse(&[b"2", b"1", b"1", b"1", nodes, edges])?.load(&mut transaction, &budget)?;
        Ok(transaction.finish(&budget)?.graph)
    }

    #[test]
    fn damaged_blobs_give_an_error_or_a_sound_graph() {
        let sound = load(NODES, EDGES).unwrap();
        assert_eq!((sound.nodes().len(), sound.edges().len()), (2, 1));
        for seed in 0..3000 {
            let mut blobs = [NODES.to_vec(), EDGES.to_vec()];
            damage(&mut blobs[seed as usize % 2], &mut fastrand::Rng::with_seed(seed));
            load(&blobs[0], &blobs[1]).iter().for_each(assert_survives_saving);
        }
    }
}
