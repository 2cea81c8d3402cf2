//! The engine under test. No other file here uses its code.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use semigraph::budget::{Budget, Interrupted, Limits};
use semigraph::graph::{self as stored, EntityKind, GraphError, Transaction};
use semigraph::query::{ImportPolicy, Options, PlanCache, Prepared, QueryError};
use semigraph::value::{self as engine, EdgeId, NodeId};

use crate::graph::{Entity, Graph, Name};
use crate::value::Value;

/// More than any fixed query here needs, so that one which runs away fails.
const AMPLE_WORK: u64 = 5_000_000;

pub type Snapshot = stored::Graph;

pub struct Engine {
    pub snapshot: Snapshot,
    plans: PlanCache,
    options: Options,
}

#[derive(Clone, Copy, Debug)]
pub enum Mode {
    /// On one thread, within this much work.
    Inline(u64),
    Threads,
}

pub struct Reply {
    pub rows: Vec<Vec<Value>>,
    /// The graph that the query leaves, if it changed.
    pub next: Option<Snapshot>,
}

#[derive(Debug)]
pub enum Trouble {
    Error(String),
    Panic(String),
    OutOfWork,
}

impl Engine {
    /// Holds the graph with exactly its ids.
    pub fn load(graph: &Graph) -> Self {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/oracle").into();
        let import = Some(Arc::new(ImportPolicy { folder, allowed_hosts: Vec::new() }));
        let options = Options { import, ..Options::default() };
        let mut engine = Self { snapshot: Snapshot::default(), plans: PlanCache::new(64), options };
        // Some indexes are kept up entry by entry, and the others are built at once.
        let (early, late) = graph.indexes.split_at(graph.indexes.len() / 2);
        early.iter().for_each(|index| _ = engine.must_run(&index.to_string()));
        engine.snapshot = fill(&engine.snapshot, graph).expect("the graph can be stored");
        late.iter().for_each(|index| _ = engine.must_run(&index.to_string()));
        engine
    }

    /// Runs a query that has to succeed, and keeps what it writes.
    pub fn must_run(&mut self, text: &str) -> Vec<Vec<Value>> {
        let mode = Mode::Inline(AMPLE_WORK);
        let reply = self.prepare(text).and_then(|query| self.execute(&query, mode));
        let Reply { rows, next } = reply.unwrap_or_else(|trouble| panic!("{text}: {trouble:?}"));
        self.snapshot = next.unwrap_or_else(|| self.snapshot.clone());
        rows
    }

    pub fn prepare(&self, text: &str) -> Result<Prepared, Trouble> {
        guarded(|| self.plans.prepare(text, &self.snapshot, &Budget::unlimited()))
    }

    /// Whether planning stops at a limit on work.
    pub fn planning_outruns(&self, text: &str, work: u64) -> bool {
        let budget = Budget::new(Limits { work: Some(work), ..Limits::default() });
        let planned = guarded(|| self.plans.prepare(text, &self.snapshot, &budget));
        matches!(planned, Err(Trouble::OutOfWork))
    }

    pub fn execute(&self, query: &Prepared, mode: Mode) -> Result<Reply, Trouble> {
        let work = if let Mode::Inline(work) = mode { Some(work) } else { None };
        guarded(|| {
            let budget = Budget::new(Limits { work, ..Limits::default() });
            let outcome = query.execute(&self.snapshot, &self.options, &budget)?;
            let mut rows = Vec::new();
            outcome.rows.for_each(|row| rows.push(row.iter().map(from_engine).collect()));
            Ok(Reply { rows, next: outcome.commit.map(|commit| (*commit.graph).clone()) })
        })
    }
}

fn guarded<T>(run: impl FnOnce() -> Result<T, QueryError>) -> Result<T, Trouble> {
    match catch_unwind(AssertUnwindSafe(run)) {
        Ok(result) => result.map_err(|error| match error.interruption() {
            Some(Interrupted::OutOfWork) => Trouble::OutOfWork,
            _ => Trouble::Error(error.to_string()),
        }),
        Err(panic) => {
            let fixed = panic.downcast_ref::<&str>().map(|text| text.to_string());
            Err(Trouble::Panic(fixed.or(panic.downcast_ref().cloned()).unwrap_or_default()))
        }
    }
}

/// A free id is first given to a copy of another entity, so that its next owner may find remains.
fn fill(base: &Snapshot, graph: &Graph) -> Result<Snapshot, GraphError> {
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
    Ok((*writer.finish(budget)?.graph).clone())
}

/// The snapshot's entities, with the types and indexes of `like`.
pub fn read(snapshot: &Snapshot, like: &Graph) -> Graph {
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

fn from_engine(value: &engine::Value) -> Value {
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
