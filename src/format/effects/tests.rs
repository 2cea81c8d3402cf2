use fastrand::Rng;

use super::piece::MAX_BODY_BYTES;
use super::record::MAX_IDS;
use super::*;
use crate::budget::Budget;
use crate::format::dump::{Dump, Item};
use crate::format::testing::{assert_survives_saving, damage, describe, file};
use crate::graph::{Commit, Direction, EntityKind, Transaction, TypeId};
use crate::value::{List, MAX_DEPTH, Map, NodeId, Point, Value};

fn pieces(effects: &[Effect]) -> Vec<Vec<u8>> {
    let mut pieces = Vec::new();
    encode(effects, &mut |piece| pieces.push(piece.to_vec()));
    pieces
}

fn replay(base: &Graph, pieces: &[Vec<u8>]) -> Result<Graph, FormatError> {
    let mut receiver = Receiver::default();
    let (last, earlier) = pieces.split_last().unwrap();
    for piece in earlier {
        assert!(receiver.receive(base, piece)?.is_none());
    }
    receiver.receive(base, last)?.ok_or(FormatError::Truncated)
}

fn random_value(random: &mut Rng, kind: u8) -> Value {
    let member = |random: &mut Rng| {
        let kind = random.u8(..9);
        random_value(random, kind)
    };
    match kind {
        0 => Value::Int(random.i64(..) >> random.u8(..64)),
        1 => Value::Float(f64::from_bits(random.u64(..))),
        2 => "é".repeat(random.usize(..4).pow(5)).into(),
        3 => random.bool().into(),
        4 => Point::new(random.f64() * 90.0, random.f64() * -180.0).unwrap().into(),
        5 => Value::Vector((0..random.usize(..4)).map(|_| random.f32()).collect()),
        6 => List::of((0..random.usize(..3)).map(|_| member(random))).unwrap().into(),
        7 => Map::of([("z", member(random)), ("a", member(random))]).unwrap().into(),
        8 => Value::Int(1),
        _ => Value::Null,
    }
}

fn random_commit(base: &Graph, random: &mut Rng) -> Commit {
    let (mut transaction, budget) = (Transaction::new(base), &Budget::unlimited());
    for _ in 0..random.usize(1..8) {
        let name = random.char('a'..'e').to_string();
        let graph = transaction.graph();
        let mut nodes: Vec<_> = graph.nodes().iter().filter(|_| random.u8(..3) == 0).collect();
        let edges: Vec<_> = graph.edges().iter().filter(|_| random.u8(..3) == 0).collect();
        random.shuffle(&mut nodes);
        let label = transaction.intern_label(&name);
        match random.u8(..9) {
            0 | 1 => _ = transaction.create_nodes(random.usize(..30), &[label], budget).unwrap(),
            2 => {
                let ends = nodes.iter().map(|&node| (node, nodes[random.usize(..nodes.len())]));
                let ends: Vec<_> = ends.map(|(from, to)| (NodeId(from), NodeId(to))).collect();
                let type_id = transaction.intern_type(&name);
                transaction.create_edges(type_id, &ends, budget).unwrap();
            }
            3 => transaction.add_label(label, &nodes, budget).unwrap(),
            4 => transaction.remove_label(label, &nodes, budget).unwrap(),
            5 if random.bool() => transaction.delete_nodes(&nodes, budget).unwrap(),
            5 => transaction.delete_edges(&edges, budget).unwrap(),
            choice => {
                let (entity, ids) =
                    if choice == 6 { (EntityKind::Edge, edges) } else { (EntityKind::Node, nodes) };
                let uniform = random.bool().then(|| random.u8(..3));
                let values = ids.iter().map(|_| {
                    let kind = uniform.unwrap_or_else(|| random.u8(..10));
                    random_value(random, kind)
                });
                let (values, key) = (values.collect::<Vec<_>>(), transaction.intern_key(&name));
                transaction.set_properties(entity, key, &ids, values, budget).unwrap();
            }
        }
    }
    transaction.finish(budget).unwrap()
}

/// One property on each of some new nodes, which form a ring.
fn ring(values: Vec<Value>) -> Commit {
    let (mut transaction, budget) = (Transaction::new(&Graph::default()), &Budget::unlimited());
    let (type_id, key) = (transaction.intern_type("NEXT"), transaction.intern_key("p"));
    let ids = transaction.create_nodes(values.len(), &[], budget).unwrap();
    let ends: Vec<_> =
        ids.iter().map(|&i| (NodeId(i), NodeId((i + 1) % ids.len() as u32))).collect();
    transaction.create_edges(type_id, &ends, budget).unwrap();
    transaction.set_properties(EntityKind::Node, key, &ids, values, budget).unwrap();
    transaction.finish(budget).unwrap()
}

fn assert_replicates(commit: &Commit) {
    let replica = replay(&Graph::default(), &pieces(&commit.effects)).unwrap();
    assert!(describe(&replica) == describe(&commit.graph));
    assert_survives_saving(&replica);
}

#[test]
fn a_graph_saved_with_later_writes_equals_one_that_applied_them() {
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let mut primary = match seed {
            0 => Graph::clone(&ring(vec!["x".repeat(MAX_BODY_BYTES / 2).into(); 5]).graph),
            _ => Graph::default(),
        };
        for _ in 0..4 {
            primary = Graph::clone(&random_commit(&primary, &mut random).graph);
        }
        let (base, mut later) = (primary.clone(), Vec::new());
        for _ in 0..8 {
            let commit = random_commit(&primary, &mut random);
            primary = Graph::clone(&commit.graph);
            match random.u8(..12) {
                0 => encode_graph(&primary, &mut |piece| later.push(piece.to_vec())),
                _ => later.extend(pieces(&commit.effects)),
            }
        }
        let (later, mut saved) = (Vec::from_iter(later.iter().map(Vec::as_slice)), Vec::new());
        encode_graph_after(&base, &later, &mut |piece| saved.push(piece.to_vec())).unwrap();
        let loaded = replay(&Graph::default(), &saved).unwrap();
        assert!(describe(&loaded) == describe(&primary), "seed {seed}");
        for (id, _) in (0..).zip(primary.schema().types()) {
            let edges = |graph: &Graph| graph.tensor(TypeId(id), Direction::Incoming).len();
            assert_eq!(edges(&loaded), edges(&primary), "seed {seed}");
        }
    }
}

#[test]
fn a_replica_equals_its_primary_and_its_saved_form() {
    for seed in 0..30 {
        let mut random = Rng::with_seed(seed);
        let (mut primary, mut replica) = (Graph::default(), Graph::default());
        for _ in 0..12 {
            let commit = random_commit(&primary, &mut random);
            (primary, replica) =
                (Graph::clone(&commit.graph), replay(&replica, &pieces(&commit.effects)).unwrap());
            assert_eq!(describe(&replica), describe(&primary), "seed {seed}");
        }
        assert_survives_saving(&primary);
    }
}

#[test]
fn effects_larger_than_a_record_are_cut() {
    assert_replicates(&ring((0..MAX_IDS + 70).map(|n| format!("{}", n % 9000).into()).collect()));
}

#[test]
fn the_deepest_value_can_be_read_back() {
    let deepest = (0..MAX_DEPTH).fold(Value::Int(1), |inner, _| List::of([inner]).unwrap().into());
    assert_replicates(&ring(vec![deepest]));
}

#[test]
fn a_huge_value_travels_in_bounded_pieces_that_apply_only_together() {
    let commit = ring(vec!["x".repeat(2 * MAX_BODY_BYTES).into(), Value::Int(1)]);
    assert_replicates(&commit);
    let (empty, all) = (Graph::default(), pieces(&commit.effects));
    assert!(all.len() == 3 && all.iter().all(|piece| piece.len() <= MAX_BODY_BYTES + 12));
    for order in [&[0, 1][..], &[0, 2], &[1, 2], &[0, 1, 1, 2]] {
        let some: Vec<_> = order.iter().map(|&n| all[n].clone()).collect();
        assert!(replay(&empty, &some).is_err(), "{order:?}");
    }
    let restarted = [&all[..2], &all].concat();
    assert!(describe(&replay(&empty, &restarted).unwrap()) == describe(&commit.graph));
}

#[test]
fn a_whole_graph_replaces_the_one_before() {
    let mut whole = Vec::new();
    encode_graph(&Graph::default(), &mut |piece| whole.push(piece.to_vec()));
    let replaced = replay(&ring(vec![Value::Int(1)]).graph, &whole).unwrap();
    assert_eq!(describe(&replaced), describe(&Graph::default()));
}

#[test]
fn any_changed_bit_is_noticed() {
    let piece = pieces(&ring(vec![Value::Int(1), "two".into()]).effects).remove(0);
    for bit in 0..piece.len() * 8 {
        let mut damaged = piece.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(replay(&Graph::default(), &[damaged]).is_err(), "bit {bit}");
    }
}

/// Damages a piece and gives it a correct checksum, so that the damage reaches the decoder.
fn forge(piece: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut forged = piece[..piece.len() - 4].to_vec();
    damage(&mut forged, random);
    forged.extend(crc32fast::hash(&forged).to_le_bytes());
    forged
}

#[test]
fn forged_changes_give_an_error_or_a_sound_graph() {
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let base = (0..5).fold(std::sync::Arc::new(Graph::default()), |base, _| {
            random_commit(&base, &mut random).graph
        });
        let piece = pieces(&random_commit(&base, &mut random).effects).remove(0);
        for _ in 0..50 {
            replay(&base, &[forge(&piece, &mut random)]).iter().for_each(assert_survives_saving);
        }
    }
}

/// Between them the fixtures have every kind of value, column, index and constraint.
#[test]
fn a_forged_saved_graph_gives_an_error_or_a_sound_graph() {
    for (name, forgeries) in [("graph-512", 2000), ("packed-513", 100)] {
        let dump = Dump::parse(&file(&format!("tests/fixtures/{name}.dump")).unwrap()).unwrap();
        let Item::Bytes(piece) = &dump.items[0] else { panic!("pieces are byte strings") };
        assert_survives_saving(&replay(&Graph::default(), std::slice::from_ref(piece)).unwrap());
        for seed in 0..forgeries {
            let forged = forge(piece, &mut Rng::with_seed(seed));
            replay(&Graph::default(), &[forged]).iter().for_each(assert_survives_saving);
        }
    }
}

#[test]
fn a_stream_may_spend_only_in_proportion_to_its_size() {
    let receive = |effects: &[Effect]| {
        let limits = Limits { memory_bytes: Some(0), ..Limits::default() };
        Receiver::default().limit(limits).receive(&Graph::default(), &pieces(effects)[0])
    };
    let ids = (0..MAX_IDS as u32).collect();
    let bare = [Effect::CreateNodes { ids, labels: Vec::new() }];
    assert!(matches!(receive(&bare), Err(FormatError::OutOfProportion)));
    assert_eq!(replay(&Graph::default(), &pieces(&bare)).unwrap().nodes().len(), MAX_IDS);
    let real = ring((0..10_000).map(Value::Int).collect());
    assert_eq!(describe(&receive(&real.effects).unwrap().unwrap()), describe(&real.graph));
}
