//! `toJSON`, in FalkorDB's layout. The result is always valid JSON: strings are escaped, and a
//! float that JSON cannot spell is `null`.

use super::access::properties;
use super::arguments::{ANY, STRING};
use super::{Function, entity};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::text::{Fixed, append};
use crate::value::{FloatText, NodeId, Text, Value};

pub static FUNCTIONS: &[Function] = &[Function::new("toJSON", &[ANY], STRING, |args, context| {
    let mut encoder = Encoder { out: Text::new(), context };
    encoder.value(&args[0])?;
    Ok(encoder.out.into())
})
.reading_graph()];

type Written = Result<(), QueryError>;

struct Encoder<'a> {
    out: Text,
    context: &'a CallContext<'a>,
}

impl Encoder<'_> {
    fn value(&mut self, value: &Value) -> Written {
        self.context.budget.spend(1)?;
        match value {
            Value::Null => self.raw("null"),
            Value::Bool(truth) => self.raw(if *truth { "true" } else { "false" }),
            Value::Int(number) => self.raw(itoa::Buffer::new().format(*number)),
            Value::Float(number) => self.float(*number),
            Value::String(text) => self.string(text),
            Value::List(list) => self.joined(["[", "]"], list, Self::value),
            Value::Map(map) => self.joined(["{", "}"], map, |this, (key, value)| {
                this.string(key)?;
                this.raw(": ")?;
                this.value(value)
            }),
            Value::Node(node) => self.node(r#"{"type": "node", "#, *node),
            Value::Edge(edge) => {
                let graph = self.context.graph;
                let record = graph.edge(*edge);
                self.raw(&format!(r#"{{"type": "relationship", "id": {}, "#, edge.0))?;
                self.raw(r#""relationship": "#)?;
                self.string(graph.schema().type_name(record.type_id))?;
                self.properties(value)?;
                self.node(r#", "start": {"#, record.source)?;
                self.node(r#", "end": {"#, record.target)?;
                self.raw("}")
            }
            Value::Path(path) => self.joined(["[", "]"], path.elements(), |this, x| this.value(&x)),
            Value::Point(point) => self.raw(&format!(
                r#"{{"crs":"wgs-84","latitude":{},"longitude":{},"height":null}}"#,
                Fixed(point.latitude as f32),
                Fixed(point.longitude as f32),
            )),
            Value::Position(position) => self.value(&position.to_map().into()),
            Value::Bytes(bytes) => self
                .joined(["[", "]"], &**bytes, |this, &byte| this.value(&Value::Int(byte.into()))),
            Value::TypedVector(vector) => self.value(&vector.to_list()),
            Value::Vector(vector) => {
                self.joined(["[", "]"], &**vector, |this, x| this.value(&f64::from(*x).into()))
            }
            Value::Temporal(_) | Value::Duration(_) | Value::Sparse(_) => {
                self.string(&value.to_string())
            }
        }
    }

    fn node(&mut self, opening: &str, id: NodeId) -> Written {
        let node = [Value::Node(id)];
        self.raw(&format!(r#"{opening}"id": {}, "labels": "#, id.0))?;
        self.value(&entity::labels(&node, self.context)?)?;
        self.properties(&node[0])?;
        self.raw("}")
    }

    fn properties(&mut self, entity: &Value) -> Written {
        self.raw(r#", "properties": "#)?;
        self.value(&properties(entity, self.context)?.into())
    }

    fn float(&mut self, number: f64) -> Written {
        if number.is_finite() {
            self.raw(FloatText::new(number).as_str())
        } else {
            self.raw("null")
        }
    }

    fn string(&mut self, mut rest: &str) -> Written {
        self.context.budget.spend(rest.len() / size_of::<Value>())?;
        self.raw("\"")?;
        while let Some(at) = rest.bytes().position(|byte| matches!(byte, ..b' ' | b'"' | b'\\')) {
            self.context.budget.spend(1)?;
            self.raw(&rest[..at])?;
            match rest.as_bytes()[at] {
                b'"' => self.raw("\\\""),
                b'\\' => self.raw("\\\\"),
                b'\n' => self.raw("\\n"),
                b'\r' => self.raw("\\r"),
                b'\t' => self.raw("\\t"),
                control => self.raw(&format!("\\u{control:04x}")),
            }?;
            rest = &rest[at + 1..];
        }
        self.raw(rest)?;
        self.raw("\"")
    }

    fn joined<T>(
        &mut self,
        [open, close]: [&str; 2],
        items: impl IntoIterator<Item = T>,
        encode: impl Fn(&mut Self, T) -> Written,
    ) -> Written {
        self.raw(open)?;
        let mut separator = "";
        for item in items {
            self.raw(std::mem::replace(&mut separator, ", "))?;
            encode(self, item)?;
        }
        self.raw(close)
    }

    fn raw(&mut self, text: &str) -> Written {
        Ok(append(&mut self.out, text)?)
    }
}
