//! What single kinds of write do.

use kernels::blocks::Entry;

use super::*;
use crate::budget::{Interrupted, Limits};

#[test]
fn a_parallel_edge_makes_the_entry_a_vector_until_one_is_deleted() {
    let entry = |graph: &Graph| graph.tensor(TypeId(0), Direction::Outgoing).entry(0, 1);
    let mut graph = chain(2);
    assert_eq!(entry(&graph), Some(Entry::Scalar(0)));
    commit(&mut graph, |tx, budget| tx.create_edges(TypeId(0), &ends([(0, 1)]), budget));
    assert_eq!(entry(&graph), Some(Entry::Vector(vec![0, 1])));
    commit(&mut graph, |tx, budget| tx.delete_edges(&[0], budget));
    assert_eq!(entry(&graph), Some(Entry::Scalar(1)));
}

#[test]
fn a_deleted_entity_stays_readable_until_the_end() {
    let (mut graph, node) = (chain(3), Entity::Node(NodeId(2)));
    commit(&mut graph, |tx, budget| {
        tx.set_property(NODE, 2, KeyId(0), Value::Int(7), budget)?;
        tx.delete_nodes(&[2, 2], budget)?;
        tx.set_property(NODE, 2, KeyId(0), Value::Int(8), budget)?;
        assert!(!tx.graph().contains(node));
        assert_eq!(tx.graph().property(node, KeyId(0)), Value::Int(7));
        assert_eq!(tx.graph().edge(EdgeId(1)).target, NodeId(2));
        assert_eq!(tx.graph().labels_of(NodeId(2)).count(), 0);
        assert_eq!(tx.create_nodes(1, &[], budget)?, [3]);
        Ok(())
    });
    let dangling = try_commit(&mut graph, |tx, b| tx.create_edges(TypeId(0), &ends([(0, 2)]), b));
    assert_eq!(dangling, Err(GraphError::MissingEndpoint));
    assert_eq!(commit(&mut graph, |tx, budget| tx.create_nodes(1, &[], budget)), [2]);
    assert_eq!(graph.properties(node).count(), 0);
}

#[test]
fn the_lowest_free_ids_are_found_across_full_blocks() {
    let mut graph = Graph::default();
    commit(&mut graph, |tx, budget| tx.create_nodes(30_000, &[], budget));
    commit(&mut graph, |tx, budget| tx.delete_nodes(&[4095, 4096, 20_480, 29_999], budget));
    let created = commit(&mut graph, |tx, budget| tx.create_nodes(5, &[], budget));
    assert_eq!(created, [4095, 4096, 20_480, 29_999, 30_000]);
}

#[test]
fn a_large_batch_writes_both_directions() {
    let mut graph = chain(500);
    let pairs = ends((0..60_000).map(|n| (n % 499, n * 7 % 500)));
    let ids = commit(&mut graph, |tx, budget| tx.create_edges(TypeId(0), &pairs, budget));
    let [out, into] = Direction::BOTH.map(|direction| graph.tensor(TypeId(0), direction));
    assert_eq!((out.len(), into.len()), (60_499, 60_499));
    for (&id, (source, target)) in ids.iter().zip(pairs).step_by(97) {
        assert!(out.row(source.0).find(target.0).edges().any(|edge| edge == id));
        assert!(into.row(target.0).find(source.0).edges().any(|edge| edge == id));
    }
}

#[test]
fn only_labels_new_to_the_graph_count_as_added_on_creation() {
    commit(&mut chain(1), |tx, budget| {
        let labels = [tx.intern_label("L"), tx.intern_label("New")];
        tx.create_nodes(3, &labels, budget)?;
        tx.create_nodes(1, &labels, budget)?;
        assert_eq!(tx.statistics().labels_added, 1);
        Ok(())
    });
}

#[test]
fn entities_and_nulls_in_lists_cannot_be_stored() {
    let in_list = |value: Value| Value::from(List::of([value]).unwrap());
    let in_map = |value: Value| Value::from(Map::of([("key", value)]).unwrap());
    let store =
        |value| try_commit(&mut chain(1), |tx, b| tx.set_property(NODE, 0, KeyId(0), value, b));
    for value in [NodeId(0).into(), in_list(Value::Null), in_map(in_list(EdgeId(0).into()))] {
        assert_eq!(store(value), Err(GraphError::NotStorable));
    }
    assert_eq!(store(in_list(in_map(Value::Null))), Ok(()));
}

#[test]
fn detaching_a_hub_is_charged_for_its_edges() {
    let mut graph = chain(2);
    commit(&mut graph, |tx, budget| tx.create_edges(TypeId(0), &ends([(0, 1); 9000]), budget));
    let budget = Budget::new(Limits { work: Some(5000), ..Limits::default() });
    let refusal = Transaction::new(&graph).delete_nodes(&[0], &budget);
    assert_eq!(refusal, Err(Interrupted::OutOfWork.into()));
}

#[test]
fn the_schema_version_follows_the_names_alone() {
    assert_eq!(Graph::default().schema().version(), 0);
    let mut reordered = Graph::default();
    commit(&mut reordered, |tx, _| {
        Ok((tx.intern_key("k"), tx.intern_type("T"), tx.intern_label("L")))
    });
    assert_eq!(reordered.schema().version(), chain(5).schema().version());
    commit(&mut reordered, |tx, _| Ok(tx.intern_key("L")));
    assert_ne!(reordered.schema().version(), chain(5).schema().version());
}

#[test]
fn a_typed_column_of_numbers_writes_what_single_values_do() {
    let budget = &Budget::unlimited();
    for seed in 0..40 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let mut graph = Graph::default();
        let key = commit(&mut graph, |tx, budget| {
            tx.create_nodes(1600, &[], budget)?;
            tx.delete_nodes(&[rng.u32(..3000)], budget)?;
            Ok((0..=seed % 12).map(|name| tx.intern_key(&name.to_string())).max().unwrap())
        });
        let (mut typed, mut single) = (Transaction::new(&graph), Transaction::new(&graph));
        for _ in 0..2 {
            let mut ids: Vec<u32> =
                (rng.u32(..600)..rng.u32(..1700)).step_by(rng.usize(1..4)).collect();
            ids.extend(rng.bool().then(|| rng.u32(..1600)));
            let (kind, mut values) = (rng.choice([0, 1, 4]).unwrap(), PropertyValues::default());
            for &id in &ids {
                let value = random_value(kind, rng);
                single.set_property(NODE, id, key, value.clone(), budget).unwrap();
                values.push(value);
            }
            typed.set_properties(NODE, key, &ids, values, budget).unwrap();
        }
        assert_eq!(typed.statistics(), single.statistics(), "seed {seed}");
        let typed = typed.finish(budget).unwrap();
        commit(&mut graph, |tx, budget| {
            typed.effects.into_iter().try_for_each(|effect| tx.apply(effect, budget))
        });
        for node in (0..1600).map(|id| Entity::new(NODE, id)) {
            assert!(
                typed.graph.properties(node).eq(single.graph().properties(node)),
                "seed {seed}"
            );
            assert!(graph.properties(node).eq(single.graph().properties(node)), "seed {seed}");
        }
        let len = |graph: &Graph| graph.column(NODE, key).map(PropertyColumn::len);
        assert_eq!(len(&typed.graph), len(single.graph()));
    }
}
