//! Random graphs, and the random values that they share with queries.

use fastrand::Rng;

use super::{Kind, regular};
use crate::graph::{Entity, Graph, Index, Name};
use crate::value::Value;

pub const LABELS: [Name; 3] = ['A', 'B', 'C'];
const TYPES: [Name; 6] = ['R', 'S', 'T', 'U', 'V', 'W'];

/// What each key holds, also after a write. `u` starts out unique and the others repeat.
pub const KEYS: [(Name, Kind); 7] = [
    ('i', Kind::Int),
    ('k', Kind::Int),
    ('u', Kind::Int),
    ('f', Kind::Number),
    ('s', Kind::Text),
    ('l', Kind::Ints),
    ('m', Kind::Mixed),
];

/// The last two differ only past the bytes that a sort packs into a word.
const TEXTS: [&str; 8] = ["", "a", "ab", "b", "ba", "é", "abababab-one long text", "abababab-two"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Size {
    /// Few enough relationships to list every trail.
    Tiny,
    /// Enough rows to split among threads and, after a hop or two, to fill batches.
    Medium,
    /// A few nodes with long rows, whose degrees are worth remembering.
    Dense,
    /// A few hundred nodes, one of them with a paged row.
    Hub,
    /// Enough nodes to split a plain scan, and a paged row.
    Large,
}

pub fn graph(rng: &mut Rng, size: Size) -> Graph {
    let (nodes, edges, spokes) = match size {
        Size::Tiny => (rng.usize(2..10), rng.usize(4..15), 0),
        Size::Medium => (rng.usize(70..200), rng.usize(100..400), rng.usize(..60)),
        Size::Dense => (rng.usize(3..7), rng.usize(50..90), 0),
        Size::Hub => (rng.usize(100..400), rng.usize(50..300), rng.usize(1200..1600)),
        Size::Large => (rng.usize(9500..11000), rng.usize(9500..11000), 1300),
    };
    let mut graph = Graph::default();
    graph.types = TYPES[..[1, 2, 2, 3, 6][rng.usize(..5)]].to_vec();
    // A label that all nodes have, or a key that all have, takes a path of its own.
    let label_shares = [[0.6, 0.9, 1.0][rng.usize(..3)], 0.6, 0.3];
    let key_shares = KEYS.map(|_| [0.6, 0.9, 1.0][rng.usize(..3)]);
    let entity = |rng: &mut Rng, id: usize| {
        let mut entity = Entity::default();
        for ((key, kind), share) in KEYS.into_iter().zip(key_shares) {
            if rng.f64() < share {
                entity.set(key, if key == 'u' { Value::Int(id as i64) } else { stored(rng, kind) });
            }
        }
        entity
    };
    let is_regular = rng.usize(..5) < 2;
    let mut live = Vec::new();
    for id in 0..nodes {
        let mut node = entity(rng, id);
        let labels = LABELS.into_iter().zip(label_shares);
        node.names = labels.filter(|(_, share)| rng.f64() < *share).map(|pair| pair.0).collect();
        if is_regular {
            node.names = regular::labels(rng);
        }
        let node = (id == 1 || rng.usize(..10) > 0).then_some(node);
        live.extend(node.is_some().then_some(id));
        graph.push_node(node);
    }
    let mut schema = is_regular.then(|| regular::Schema::new(rng, &graph));
    let (hub, spokes_leave) = (live[rng.usize(..live.len())], rng.bool());
    let is_acyclic = size == Size::Tiny && rng.usize(..5) == 0;
    let mut last = [live[0]; 2];
    for id in 0..edges + spokes {
        let [a, b] = [(); 2].map(|()| live[rng.usize(..live.len())]);
        last = match rng.usize(..16) {
            0 if id >= edges => [hub, hub],
            1 if id >= edges => [last[1], last[0]],
            _ if id >= edges && spokes_leave => [hub, a],
            _ if id >= edges => [a, hub],
            0 => [a, a],
            1 | 2 => last,
            3 | 4 => [last[1], last[0]],
            5..8 => [last[1], a],
            8 => [last[1], graph.edges.iter().rev().flatten().nth(1).map_or(a, |e| e.ends[0])],
            _ => [a, b],
        };
        let name = if id >= edges { TYPES[0] } else { common_first(rng, &graph.types) };
        let ends = match &mut schema {
            Some(schema) => schema.fit(name, last),
            None if is_acyclic => {
                (last[0] != last[1]).then(|| [last[0].min(last[1]), last[0].max(last[1])])
            }
            None => Some(last).filter(|_| rng.usize(..16) > 0),
        };
        graph.push_edge(ends.map(|ends| Entity { names: [name].into(), ends, ..entity(rng, id) }));
    }
    let indexed_share =
        [0.0, 0.3, 0.8][rng.usize(..3)] / if size == Size::Large { 2.0 } else { 1.0 };
    for (on_edges, name) in [(false, 'A'), (false, 'B'), (true, 'R')] {
        let keys = KEYS
            .iter()
            .filter(|key| rng.f64() < indexed_share * if key.0 == 'u' { 3.0 } else { 1.0 });
        graph.indexes.extend(keys.map(|&(key, _)| Index { on_edges, name, key }));
    }
    graph
}

/// Earlier choices are likelier.
pub fn common_first<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len()).min(rng.usize(..choices.len()))]
}

/// Floats are halves, so that their sums are exact.
pub fn plain(rng: &mut Rng, kind: Kind) -> Value {
    match kind {
        Kind::Int => Value::Int(common_first(rng, &[1, 0, 2, 3, -1])),
        Kind::Number => Value::Float(f64::from(rng.i8(-1..6)) / 2.0),
        Kind::Text => Value::Text(TEXTS[rng.usize(..TEXTS.len())].into()),
        Kind::Bool => Value::Bool(rng.bool()),
        Kind::Ints => Value::list((0..rng.usize(..4)).map(|_| plain(rng, Kind::Int))),
        other => unreachable!("{other:?} has no literal"),
    }
}

fn stored(rng: &mut Rng, kind: Kind) -> Value {
    match (kind, rng.usize(..24)) {
        (Kind::Mixed, 0) => Value::Float(f64::NAN),
        // These two are equal only if the integer is rounded.
        (Kind::Mixed, 1) => Value::Int((1 << 53) + 1),
        (Kind::Mixed, 2) => Value::Float((1_u64 << 53) as f64),
        (Kind::Mixed, _) => {
            let kind = common_first(rng, &Kind::STORED);
            plain(rng, kind)
        }
        _ => plain(rng, kind),
    }
}
