//! A query's result in FalkorDB's two shapes: `[header, rows, statistics]`, or `[statistics]`.
//!
//! A compact cell is `[type code, payload]` and names things by their schema ids. A verbose cell
//! is for reading: nodes and relationships are labelled arrays, and nested values one string.

use std::time::Duration;

use kernels::dynamic::Sparse;
use smallvec::SmallVec;

use super::reply::Reply;
use crate::budget::Budget;
use crate::graph::{Entity, Graph, Statistics};
use crate::query::functions::grb;
use crate::query::{Outcome, QueryError};
use crate::value::{EdgeId, FloatText, NodeId, TemporalKind, Value, write_verbose};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Verbose,
    Compact,
}

/// Clients fail on a code that they do not know, so none can be added.
#[derive(Clone, Copy)]
enum Code {
    Null = 1,
    String,
    Integer,
    Boolean,
    Float,
    List,
    Edge,
    Node,
    Path,
    Map,
    Point,
    Vector,
    LocalDateTime,
    Date,
    LocalTime,
    Duration,
}

/// The only column type that the compact header uses.
const SCALAR_COLUMN: i64 = 1;

/// Writes all but the statistics. `graph` is where the rows' entities are found.
pub fn write_rows(
    reply: &mut Reply,
    outcome: &Outcome,
    graph: &Graph,
    shape: Shape,
    budget: &Budget,
) -> Result<(), QueryError> {
    if outcome.columns.is_empty() {
        reply.array(1);
        return Ok(());
    }
    reply.array(3).array(outcome.columns.len());
    for name in outcome.columns.iter() {
        if shape == Shape::Compact {
            reply.array(2).integer(SCALAR_COLUMN);
        }
        reply.bulk(name.as_bytes());
    }
    reply.array(outcome.rows.len());
    let mut encoder = Encoder { reply, graph, budget, text: String::new() };
    let mut result = Ok(());
    outcome.rows.for_each(|row| {
        if result.is_ok() {
            result = encoder.row(row, shape);
        }
    });
    result
}

pub fn write_statistics(reply: &mut Reply, statistics: &Statistics, cached: bool, took: Duration) {
    let counters = [
        ("Labels added: ", statistics.labels_added),
        ("Labels removed: ", statistics.labels_removed),
        ("Nodes created: ", statistics.nodes_created),
        ("Properties set: ", statistics.properties_set),
        ("Properties removed: ", statistics.properties_removed),
        ("Relationships created: ", statistics.relationships_created),
        ("Nodes deleted: ", statistics.nodes_deleted),
        ("Relationships deleted: ", statistics.relationships_deleted),
        ("Indices created: ", statistics.indices_created),
        ("Indices deleted: ", statistics.indices_deleted),
        ("Constraints created: ", statistics.constraints_created),
        ("Constraints deleted: ", statistics.constraints_deleted),
    ];
    let shown = counters.iter().filter(|(_, count)| *count != 0);
    let mut digits = itoa::Buffer::new();
    reply.array(shown.clone().count() + 2);
    for (name, count) in shown {
        reply.joined(&[name.as_bytes(), digits.format(*count).as_bytes()]);
    }
    reply.bulk(if cached { "Cached execution: 1" } else { "Cached execution: 0" });

    // Float formatting would be a good part of a point query's time. The added million pads the
    // fraction with zeros, and its leading digit is cut off.
    let nanoseconds = took.as_nanos() as u64;
    let mut fraction = itoa::Buffer::new();
    reply.joined(&[
        b"Query internal execution time: ",
        digits.format(nanoseconds / 1_000_000).as_bytes(),
        b".",
        &fraction.format(nanoseconds % 1_000_000 + 1_000_000).as_bytes()[1..],
        b" milliseconds",
    ]);
}

struct Encoder<'a> {
    reply: &'a mut Reply,
    graph: &'a Graph,
    budget: &'a Budget,
    /// Scratch space for values that travel as text.
    text: String,
}

impl Encoder<'_> {
    fn row(&mut self, row: &[Value], shape: Shape) -> Result<(), QueryError> {
        self.reply.array(row.len());
        row.iter().try_for_each(|value| match shape {
            Shape::Compact => self.cell(value),
            Shape::Verbose => self.verbose(value),
        })
    }

    fn cell(&mut self, value: &Value) -> Result<(), QueryError> {
        self.reply.array(2);
        self.compact(value)
    }

    /// Writes two elements, the code and the payload.
    fn compact(&mut self, value: &Value) -> Result<(), QueryError> {
        self.budget.spend(1)?;
        match value {
            Value::Null => _ = self.code(Code::Null).null(),
            Value::Bool(value) => _ = self.code(Code::Boolean).bulk(truth(*value)),
            Value::Int(value) => _ = self.code(Code::Integer).integer(*value),
            Value::Float(value) => {
                _ = self.code(Code::Float).bulk(FloatText::new(*value).as_bytes())
            }
            Value::String(text) => {
                self.budget.spend(value.weight())?;
                self.code(Code::String).bulk(text.as_bytes());
            }
            Value::List(list) => {
                self.code(Code::List).array(list.len());
                list.iter().try_for_each(|item| self.cell(item))?;
            }
            Value::Map(map) => {
                self.code(Code::Map).array(2 * map.len());
                for (key, item) in map.iter() {
                    self.budget.spend(key.len() / size_of::<Value>())?;
                    self.reply.bulk(key.as_bytes());
                    self.cell(item)?;
                }
            }
            Value::Node(node) => self.compact_node(*node)?,
            Value::Edge(edge) => self.compact_edge(*edge)?,
            Value::Path(path) => {
                self.code(Code::Path).array(2).array(2);
                self.code(Code::List).array(path.nodes().len());
                path.nodes().iter().try_for_each(|&node| self.cell(&node.into()))?;
                self.reply.array(2);
                self.code(Code::List).array(path.edges().len());
                path.edges().iter().try_for_each(|&edge| self.cell(&edge.into()))?;
            }
            Value::Point(point) => {
                let [latitude, longitude] = [point.latitude, point.longitude].map(FloatText::new);
                self.code(Code::Point)
                    .array(2)
                    .bulk(latitude.as_bytes())
                    .bulk(longitude.as_bytes());
            }
            Value::Vector(vector) => {
                self.budget.spend(vector.len())?;
                let reply = self.code(Code::Vector).array(vector.len());
                vector.iter().fold(reply, |reply, &element| reply.double(element.into()));
            }
            Value::Temporal(temporal) => {
                let code = match temporal.kind() {
                    TemporalKind::LocalDateTime => Code::LocalDateTime,
                    TemporalKind::Date => Code::Date,
                    TemporalKind::LocalTime => Code::LocalTime,
                    TemporalKind::DateTime | TemporalKind::Time => Code::String,
                };
                self.code(code);
                match temporal.whole_seconds() {
                    Some(seconds) => _ = self.reply.integer(seconds),
                    None => self.as_text(value)?,
                }
            }
            Value::Duration(span) => _ = self.code(Code::Duration).integer(span.whole_seconds()),
            Value::Sparse(sparse) => self.compact(&self.described(sparse)?)?,
        }
        Ok(())
    }

    fn code(&mut self, code: Code) -> &mut Reply {
        self.reply.integer(code as i64)
    }

    fn compact_node(&mut self, node: NodeId) -> Result<(), QueryError> {
        let labels: SmallVec<[_; 8]> = self.graph.labels_of(node).collect();
        self.budget.spend(labels.len())?;
        let reply = self.code(Code::Node).array(3).integer(node.0.into()).array(labels.len());
        labels.iter().fold(reply, |reply, label| reply.integer(label.0.into()));
        self.properties(Entity::Node(node), Shape::Compact)
    }

    fn compact_edge(&mut self, edge: EdgeId) -> Result<(), QueryError> {
        let record = self.graph.edge(edge);
        let ids = [edge.0, record.type_id.0, record.source.0, record.target.0];
        ids.iter().fold(self.code(Code::Edge).array(5), |reply, &id| reply.integer(id.into()));
        self.properties(Entity::Edge(edge), Shape::Compact)
    }

    fn properties(&mut self, entity: Entity, shape: Shape) -> Result<(), QueryError> {
        let properties: SmallVec<[_; 8]> = self.graph.properties(entity).collect();
        self.reply.array(properties.len());
        for (key, value) in &properties {
            if shape == Shape::Compact {
                self.reply.array(3).integer(key.0.into());
                self.compact(value)?;
            } else {
                self.reply.array(2);
                self.name(self.graph.schema().key_name(*key))?;
                self.verbose(value)?;
            }
        }
        Ok(())
    }

    fn verbose(&mut self, value: &Value) -> Result<(), QueryError> {
        self.budget.spend(value.weight())?;
        match value {
            Value::Null => _ = self.reply.null(),
            Value::Bool(value) => _ = self.reply.bulk(truth(*value)),
            Value::Int(value) => _ = self.reply.integer(*value),
            Value::Float(value) => _ = self.reply.bulk(FloatText::new(*value).as_bytes()),
            Value::String(text) => _ = self.reply.bulk(text.as_bytes()),
            Value::Point(point) => _ = self.reply.bulk(format!("{point:#}")),
            Value::Node(node) => self.verbose_node(*node)?,
            Value::Edge(edge) => self.verbose_edge(*edge)?,
            Value::Sparse(sparse) => self.as_text(&self.described(sparse)?)?,
            _ => self.as_text(value)?,
        }
        Ok(())
    }

    fn verbose_node(&mut self, node: NodeId) -> Result<(), QueryError> {
        let schema = self.graph.schema();
        let labels: SmallVec<[_; 8]> = self.graph.labels_of(node).collect();
        self.reply.array(3).array(2).bulk("id").integer(node.0.into());
        self.reply.array(2).bulk("labels").array(labels.len());
        labels.iter().try_for_each(|&label| self.name(schema.label_name(label)))?;
        self.reply.array(2).bulk("properties");
        self.properties(Entity::Node(node), Shape::Verbose)
    }

    fn verbose_edge(&mut self, edge: EdgeId) -> Result<(), QueryError> {
        let record = self.graph.edge(edge);
        self.reply.array(5).array(2).bulk("id").integer(edge.0.into()).array(2).bulk("type");
        self.name(self.graph.schema().type_name(record.type_id))?;
        self.reply.array(2).bulk("src_node").integer(record.source.0.into());
        self.reply.array(2).bulk("dest_node").integer(record.target.0.into());
        self.reply.array(2).bulk("properties");
        self.properties(Entity::Edge(edge), Shape::Verbose)
    }

    /// Clients know no matrices, so they get a map that lists the entries.
    fn described(&self, sparse: &Sparse) -> Result<Value, QueryError> {
        self.budget.spend(sparse.entry_bound())?;
        self.budget.reserve(sparse.entry_bound().saturating_mul(grb::BYTES_PER_ELEMENT))?;
        Ok(grb::describe(sparse)?)
    }

    fn name(&mut self, name: &str) -> Result<(), QueryError> {
        self.reply.bulk(name);
        Ok(self.budget.spend(1 + name.len() / size_of::<Value>())?)
    }

    fn as_text(&mut self, value: &Value) -> Result<(), QueryError> {
        // Printing cannot be interrupted, and a value that repeats shared parts is far larger as
        // text than in memory.
        self.budget.reserve(value.weight() * size_of::<Value>())?;
        self.text.clear();
        write_verbose(value, &mut self.text);
        self.reply.bulk(&self.text);
        Ok(())
    }
}

fn truth(value: bool) -> &'static str {
    if value { "true" } else { "false" }
}
