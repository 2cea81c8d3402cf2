//! Copies graphs and values between the evaluator's form and the engine's.

use std::sync::Arc;

use semigraph::budget::Budget;
use semigraph::graph::{self as stored, EntityKind, GraphError, Transaction};
use semigraph::value::{self as engine, EdgeId, NodeId};

use crate::graph::{Entity, Graph, Name};
use crate::value::Value;

/// A free id is first given to a copy of another entity, so that its next owner may find remains.
pub fn fill(base: &stored::Graph, graph: &Graph) -> Result<Arc<stored::Graph>, GraphError> {
    let (budget, mut writer) = (&Budget::unlimited(), Transaction::new(base));
    graph.types.iter().for_each(|name| _ = writer.intern_type(&name.to_string()));
    let filler =
        Entity { names: [graph.types.first().copied().unwrap_or('R')].into(), ..Entity::default() };
    let kinds = [(EntityKind::Node, &graph.nodes), (EntityKind::Edge, &graph.edges)];
    for (kind, entities) in kinds {
        let stand_in = entities.iter().flatten().next().unwrap_or(&filler);
        for entity in entities.iter().map(|entity| entity.as_ref().unwrap_or(stand_in)) {
            let names: Vec<String> = entity.names.iter().map(Name::to_string).collect();
            let id = if kind == EntityKind::Node {
                let labels: Vec<_> = names.iter().map(|name| writer.intern_label(name)).collect();
                writer.create_nodes(1, &labels, budget)?[0]
            } else {
                let type_id = writer.intern_type(&names[0]);
                let ends = entity.ends.map(|end| NodeId(end as u32));
                writer.create_edges(type_id, &[ends.into()], budget)?[0]
            };
            for (key, value) in &entity.properties {
                let key = writer.intern_key(&key.to_string());
                writer.set_property(kind, id, key, to_engine(value), budget)?;
            }
        }
    }
    let mut writer = Transaction::new(&writer.finish(budget)?.graph);
    let free = |entities: &[Option<Entity>]| -> Vec<u32> {
        (0..entities.len() as u32).filter(|&id| entities[id as usize].is_none()).collect()
    };
    writer.delete_edges(&free(&graph.edges), budget)?;
    writer.delete_nodes(&free(&graph.nodes), budget)?;
    Ok(writer.finish(budget)?.graph)
}

/// The snapshot's entities, with the types and indexes of `like`.
pub fn read(snapshot: &stored::Graph, like: &Graph) -> Graph {
    let schema = snapshot.schema();
    let letter = |name: &str| name.chars().next().expect("no name is empty");
    let with_properties = |entity| {
        let properties = snapshot.properties(entity);
        let properties = properties.map(|(key, v)| (letter(schema.key_name(key)), from_engine(&v)));
        Entity { properties: properties.collect(), ..Entity::default() }
    };
    let mut graph = Graph::default();
    (graph.types, graph.indexes) = (like.types.clone(), like.indexes.clone());
    for id in (0..snapshot.node_bound()).map(NodeId) {
        graph.push_node(snapshot.nodes().contains(id.0).then(|| Entity {
            names: snapshot.labels_of(id).map(|label| letter(schema.label_name(label))).collect(),
            ..with_properties(stored::Entity::Node(id))
        }));
    }
    for id in (0..snapshot.edge_bound()).map(EdgeId) {
        graph.push_edge(snapshot.edges().contains(id.0).then(|| {
            let record = snapshot.edge(id);
            Entity {
                names: [letter(schema.type_name(record.type_id))].into(),
                ends: [record.source.0 as usize, record.target.0 as usize],
                ..with_properties(stored::Entity::Edge(id))
            }
        }));
    }
    graph
}

fn to_engine(value: &Value) -> engine::Value {
    match value {
        Value::Bool(truth) => (*truth).into(),
        Value::Int(int) => (*int).into(),
        Value::Float(float) => (*float).into(),
        Value::Text(text) => (&**text).into(),
        Value::List(items) => engine::List::of(items.iter().map(to_engine)).expect("short").into(),
        other => unreachable!("no property holds {other}"),
    }
}

pub fn from_engine(value: &engine::Value) -> Value {
    match value {
        engine::Value::Null => Value::Null,
        engine::Value::Bool(truth) => Value::Bool(*truth),
        engine::Value::Int(int) => Value::Int(*int),
        engine::Value::Float(float) => Value::Float(*float),
        engine::Value::String(text) => Value::Text(text.as_str().into()),
        engine::Value::List(items) => Value::list(items.iter().map(from_engine)),
        engine::Value::Node(id) => Value::Node(id.0 as usize),
        engine::Value::Edge(id) => Value::Edge(id.0 as usize),
        engine::Value::Path(path) => {
            Value::Path(path.elements().map(|e| from_engine(&e)).collect())
        }
        other => panic!("no query here gives {other}"),
    }
}
