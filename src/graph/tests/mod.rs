//! Transactions, seen from outside: against a plain model, and case by case.

mod constraints;
mod deferred;
mod effects;
mod footprint;
mod model;
mod writes;

use super::*;
use crate::budget::Budget;
use crate::index::{IndexDefinition, IndexOptions};
use crate::value::{List, Map, Temporal, TemporalKind};

const NODE: EntityKind = EntityKind::Node;
const EDGE: EntityKind = EntityKind::Edge;

pub(super) const VALUE_KINDS: u32 = 10;

/// A storable value of the given kind, likely to repeat.
pub(super) fn random_value(kind: u32, rng: &mut fastrand::Rng) -> Value {
    match kind {
        0 => Value::Int(rng.i64(-3..20)),
        1 => Value::Float(rng.choice([0.0, -0.0, 1.0, 2.5, f64::NAN, -1e300]).unwrap()),
        2 => "né".repeat(rng.usize(..6)).into(),
        3 => Value::Bool(rng.bool()),
        4 => Value::Int(rng.i64(..) >> rng.u32(..64)),
        5 => format!("{}{}", rng.u32(..50), "x".repeat(rng.usize(120..130))).into(),
        6 => List::of([random_value(rng.u32(..3), rng)]).unwrap().into(),
        7 => Map::of([("key", random_value(rng.u32(..3), rng))]).unwrap().into(),
        8 => {
            let kind = [TemporalKind::Date, TemporalKind::DateTime][usize::from(rng.u32(..4) == 0)];
            let nanos = i128::from(rng.i64(..)) * rng.choice([1, 1, 1, 1, 1000]).unwrap();
            Temporal::from_epoch(kind, nanos).unwrap().into()
        }
        _ => Value::Vector([rng.f32(), 1.0].into()),
    }
}

/// Runs a write that must succeed, and makes its result the graph.
fn commit<T>(
    graph: &mut Graph,
    write: impl FnOnce(&mut Transaction, &Budget) -> Result<T, GraphError>,
) -> T {
    try_commit(graph, write).unwrap()
}

fn try_commit<T>(
    graph: &mut Graph,
    write: impl FnOnce(&mut Transaction, &Budget) -> Result<T, GraphError>,
) -> Result<T, GraphError> {
    let (mut transaction, budget) = (Transaction::new(graph), Budget::unlimited());
    let result = write(&mut transaction, &budget)?;
    *graph = Graph::clone(&transaction.finish(&budget)?.graph);
    Ok(result)
}

fn ends(pairs: impl IntoIterator<Item = (u32, u32)>) -> Vec<(NodeId, NodeId)> {
    pairs.into_iter().map(|(source, target)| (NodeId(source), NodeId(target))).collect()
}

/// Nodes `0..count` with label 0, `L`, and a chain of edges of type 0, `T`. Key 0 is `k`.
fn chain(count: u32) -> Graph {
    let mut graph = Graph::default();
    commit(&mut graph, |tx, budget| {
        let (label, type_id) = (tx.intern_label("L"), tx.intern_type("T"));
        tx.intern_key("k");
        tx.create_nodes(count as usize, &[label], budget)?;
        tx.create_edges(type_id, &ends((1..count).map(|node| (node - 1, node))), budget)
    });
    graph
}

fn range_index(scope: Scope, key: u32) -> IndexDefinition {
    let options = IndexOptions::Range;
    IndexDefinition { scope, key, name: None, options }
}
