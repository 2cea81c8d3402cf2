//! Values as cells.
//!
//! A compact cell is `[type code, payload]` and names things by their schema ids. A verbose cell
//! is for reading: nodes and relationships are labelled arrays, and nested values one string.

use kernels::dynamic::Sparse;
use smallvec::SmallVec;

use super::Shape;
use crate::budget::Budget;
use crate::graph::{Entity, Graph, Stored};
use crate::module::redis::Reply;
use crate::query::functions::grb;
use crate::query::{QueryError, RowBatch};
use crate::value::{EdgeId, FloatText, NodeId, TemporalKind, Value, write_verbose};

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

pub(super) struct Encoder<'a> {
    reply: &'a mut Reply,
    graph: &'a Graph,
    budget: &'a Budget,
    /// Scratch space for values that travel as text.
    text: String,
    pub has_written_schema_ids: bool,
}

impl<'a> Encoder<'a> {
    pub fn new(reply: &'a mut Reply, graph: &'a Graph, budget: &'a Budget) -> Self {
        Self { reply, graph, budget, text: String::new(), has_written_schema_ids: false }
    }

    pub fn rows(&mut self, rows: RowBatch, shape: Shape) -> Result<(), QueryError> {
        for row in 0..rows.row_count() {
            self.reply.array(rows.columns().len());
            let mut work = 1;
            for column in rows.columns() {
                if shape == Shape::Compact {
                    self.reply.array(2);
                }
                if let Some(value) = column.bare_int(row) {
                    self.code_if_compact(Code::Integer, shape).integer(value);
                } else if let Some(text) = column.bare_text(row) {
                    self.code_if_compact(Code::String, shape).bulk(text);
                    work += text.len() / size_of::<Value>();
                } else {
                    self.value(&column.value(row), shape)?;
                }
                work += 1;
            }
            self.budget.spend(work)?;
            self.reply.end_row();
        }
        Ok(())
    }

    #[inline]
    fn cell(&mut self, value: &Value) -> Result<(), QueryError> {
        self.reply.array(2);
        self.compact(value)
    }

    #[inline]
    fn value(&mut self, value: &Value, shape: Shape) -> Result<(), QueryError> {
        match shape {
            Shape::Compact => self.compact(value),
            Shape::Verbose => self.verbose(value),
        }
    }

    #[inline]
    fn code_if_compact(&mut self, code: Code, shape: Shape) -> &mut Reply {
        if shape == Shape::Compact { self.code(code) } else { self.reply }
    }

    /// Writes two elements, the code and the payload.
    fn compact(&mut self, value: &Value) -> Result<(), QueryError> {
        self.budget.spend(1)?;
        match value {
            Value::Null => {
                self.code(Code::Null).null();
            }
            Value::Bool(value) => {
                self.code(Code::Boolean).bulk(truth(*value));
            }
            Value::Int(value) => {
                self.code(Code::Integer).integer(*value);
            }
            Value::Float(value) => {
                self.code(Code::Float).bulk(FloatText::new(*value).as_bytes());
            }
            Value::String(text) => {
                self.budget.spend(value.size())?;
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
            // Clients have no code for these two.
            Value::Position(position) => self.compact(&position.to_map().into())?,
            Value::Bytes(bytes) => {
                self.code(Code::List).array(bytes.len());
                bytes.iter().try_for_each(|&byte| self.cell(&Value::Int(byte.into())))?;
            }
            Value::TypedVector(vector) => self.compact(&vector.to_list())?,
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
                    Some(seconds) => {
                        self.reply.integer(seconds);
                    }
                    None => self.as_text(value)?,
                }
            }
            Value::Duration(span) => {
                self.code(Code::Duration).integer(span.whole_seconds());
            }
            Value::Sparse(sparse) => self.compact(&self.described(sparse)?)?,
        }
        Ok(())
    }

    #[inline]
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
        self.has_written_schema_ids |= shape == Shape::Compact;
        let (array, mut count) = (self.reply.open_array(), 0);
        self.graph.try_for_each_property(entity, |key, value| {
            count += 1;
            match shape {
                Shape::Compact => {
                    self.reply.array(3).integer(key.0.into());
                }
                Shape::Verbose => {
                    self.reply.array(2);
                    self.name(self.graph.schema().key_name(key))?;
                }
            }
            match value {
                Stored::Int(value) => {
                    self.code_if_compact(Code::Integer, shape).integer(value);
                }
                Stored::Text(text) => {
                    self.code_if_compact(Code::String, shape).bulk(text);
                }
                Stored::Value(value) => self.value(&value, shape)?,
            }
            Ok::<_, QueryError>(())
        })?;
        self.reply.close_array(array, count);
        Ok(self.budget.spend(count)?)
    }

    fn verbose(&mut self, value: &Value) -> Result<(), QueryError> {
        self.budget.spend(value.size())?;
        match value {
            Value::Null => {
                self.reply.null();
            }
            Value::Bool(value) => {
                self.reply.bulk(truth(*value));
            }
            Value::Int(value) => {
                self.reply.integer(*value);
            }
            Value::Float(value) => {
                self.reply.bulk(FloatText::new(*value).as_bytes());
            }
            Value::String(text) => {
                self.reply.bulk(text.as_bytes());
            }
            Value::Point(point) => {
                self.reply.bulk(format!("{point:#}"));
            }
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
        self.budget.reserve(value.size() * size_of::<Value>())?;
        self.text.clear();
        write_verbose(value, &mut self.text);
        self.reply.bulk(&self.text);
        Ok(())
    }
}

fn truth(value: bool) -> &'static str {
    if value { "true" } else { "false" }
}
