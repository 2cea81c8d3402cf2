//! Random transactions, run beside a graph made of ordered maps and replayed on a replica.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::*;
use crate::graph::properties::is_identical;
use crate::index::{IndexKind, Seek};

/// Enough names that the last ones are listed in the directories.
const NAMES: u32 = 12;

#[derive(Clone, Default)]
struct Model {
    nodes: BTreeMap<u32, BTreeSet<LabelId>>,
    edges: BTreeMap<u32, EdgeRecord>,
    properties: BTreeMap<(EntityKind, u32, KeyId), Value>,
    /// By the running transaction.
    deleted: BTreeSet<(EntityKind, u32)>,
    statistics: Statistics,
}

impl Model {
    fn ids(&self, kind: EntityKind) -> Vec<u32> {
        match kind {
            NODE => self.nodes.keys().copied().collect(),
            EDGE => self.edges.keys().copied().collect(),
        }
    }

    fn has(&self, kind: EntityKind, id: u32) -> bool {
        if kind == NODE { self.nodes.contains_key(&id) } else { self.edges.contains_key(&id) }
    }

    fn members(&self, scope: Scope) -> Vec<u32> {
        let mut ids = self.ids(scope.entity);
        ids.retain(|id| match scope.entity {
            NODE => self.nodes[id].contains(&LabelId(scope.id)),
            EDGE => self.edges[id].type_id.0 == scope.id,
        });
        ids
    }

    fn free_ids(&self, kind: EntityKind, count: usize) -> Vec<u32> {
        let is_free = |&id: &u32| !self.has(kind, id) && !self.deleted.contains(&(kind, id));
        (0..).filter(is_free).take(count).collect()
    }

    fn set(&mut self, kind: EntityKind, id: u32, key: KeyId, new: Value) {
        if self.has(kind, id) {
            let old = self.properties.remove(&(kind, id, key)).unwrap_or_default();
            self.statistics.properties_written += u64::from(!old.is_null() || !new.is_null());
            if !is_identical(&old, &new) {
                self.statistics.properties_set += u64::from(!new.is_null());
                self.statistics.properties_removed += u64::from(!old.is_null());
            }
            self.properties.extend((!new.is_null()).then_some(((kind, id, key), new)));
        }
    }

    fn delete_edges(&mut self, doomed: impl Fn(u32, &EdgeRecord) -> bool) {
        self.edges.retain(|&id, edge| {
            if doomed(id, edge) {
                self.deleted.insert((EDGE, id));
                self.statistics.relationships_deleted += 1;
            }
            !doomed(id, edge)
        });
    }

    fn finish(&mut self) {
        self.properties.retain(|&(kind, id, _), _| !self.deleted.contains(&(kind, id)));
        self.deleted.clear();
        self.statistics = Statistics::default();
    }
}

fn random_write(
    tx: &mut Transaction,
    model: &mut Model,
    rng: &mut Rng,
    largest: usize,
) -> Result<(), GraphError> {
    let budget = &Budget::unlimited();
    let count = if rng.bool() { rng.usize(..3) } else { rng.usize(..largest) };
    let (name, kind) =
        (rng.choice([0, 0, 1, 7, 8, 11]).unwrap(), rng.choice([NODE, EDGE]).unwrap());
    let bound = [tx.graph().node_bound(), tx.graph().edge_bound()][kind as usize];
    let ids: Vec<u32> = (0..count).map(|_| rng.u32(..=bound)).collect();
    match (rng.u32(..12), kind) {
        (0..3, NODE) => {
            let labels = [LabelId(name), LabelId(rng.u32(..NAMES))];
            let labels = &labels[..rng.usize(..3)];
            let ids = tx.create_nodes(count, labels, budget)?;
            assert_eq!(ids, model.free_ids(NODE, count));
            model.nodes.extend(ids.iter().map(|&id| (id, labels.iter().copied().collect())));
            model.statistics.nodes_created += count as u64;
            model.statistics.labels_attached += (count * BTreeSet::from_iter(labels).len()) as u64;
        }
        (0..4, EDGE) if !model.nodes.is_empty() => {
            let nodes = model.ids(NODE);
            let mut pick = || nodes[if rng.bool() { 0 } else { rng.usize(..nodes.len()) }];
            let (type_id, ends) = (TypeId(name), ends((0..count).map(|_| (pick(), pick()))));
            let ids = tx.create_edges(type_id, &ends, budget)?;
            assert_eq!(ids, model.free_ids(EDGE, count));
            let records =
                ends.iter().map(|&(source, target)| EdgeRecord { source, target, type_id });
            model.edges.extend(ids.into_iter().zip(records));
            model.statistics.relationships_created += count as u64;
        }
        (3, NODE) => {
            tx.add_label(LabelId(name), &ids, budget)?;
            for id in ids {
                let added = model.nodes.get_mut(&id).is_some_and(|set| set.insert(LabelId(name)));
                model.statistics.labels_added += u64::from(added);
                model.statistics.labels_attached += u64::from(added);
            }
        }
        (4, NODE) => {
            tx.remove_label(LabelId(name), &ids, budget)?;
            for id in ids {
                let removed =
                    model.nodes.get_mut(&id).is_some_and(|set| set.remove(&LabelId(name)));
                model.statistics.labels_removed += u64::from(removed);
            }
        }
        (5, NODE) => {
            tx.delete_nodes(&ids, budget)?;
            let ids = BTreeSet::from_iter(ids);
            model.delete_edges(|_, edge| {
                ids.contains(&edge.source.0) || ids.contains(&edge.target.0)
            });
            for id in ids.into_iter().filter(|id| model.nodes.remove(id).is_some()) {
                model.deleted.insert((NODE, id));
                model.statistics.nodes_deleted += 1;
            }
        }
        (5, EDGE) => {
            tx.delete_edges(&ids, budget)?;
            let ids = BTreeSet::from_iter(ids);
            model.delete_edges(|id, _| ids.contains(&id));
        }
        (6, _) => {
            let (scope, key) = (Scope { entity: kind, id: name }, rng.u32(..2));
            if tx.graph().indexes().range(scope, key).is_some() {
                tx.drop_index(scope, key, IndexKind::Range)?;
                model.statistics.indices_deleted += 1;
            } else {
                tx.create_index(range_index(scope, key), budget)?;
                model.statistics.indices_created += 1;
            }
        }
        _ => {
            let usual = rng.u32(..3);
            let mut value = |_| match rng.u32(..3 * VALUE_KINDS) {
                odd if odd < VALUE_KINDS => random_value(odd, rng),
                odd if odd % 8 == 0 => Value::Null,
                _ => random_value(usual, rng),
            };
            let values: Vec<Value> = ids.iter().map(&mut value).collect();
            match ids[..] {
                [id] => tx.set_property(kind, id, KeyId(name), values[0].clone(), budget)?,
                _ => tx.set_properties(kind, KeyId(name), &ids, values.clone(), budget)?,
            }
            ids.into_iter()
                .zip(values)
                .for_each(|(id, value)| model.set(kind, id, KeyId(name), value));
        }
    }
    Ok(())
}

fn assert_matches(graph: &Graph, model: &Model) {
    for kind in [NODE, EDGE] {
        assert!(graph.entities(kind).iter().eq(model.ids(kind)));
        for scope in (0..NAMES).map(|id| Scope { entity: kind, id }) {
            let members = model.members(scope);
            assert_eq!((graph.member_count(scope), graph.members(scope)), (members.len(), members));
        }
    }
    for (&node, labels) in &model.nodes {
        assert!(graph.labels_of(NodeId(node)).eq(labels.iter().copied()));
    }
    assert_edges_match(graph, model);
    assert_properties_match(graph, model);
    assert_indexes_match(graph, model);
}

fn assert_edges_match(graph: &Graph, model: &Model) {
    assert!(model.edges.iter().all(|(&id, record)| graph.edge(EdgeId(id)) == *record));
    let mut targets = Vec::new();
    graph.append_targets(&[model.ids(EDGE), vec![NO_ID]].concat(), &mut targets);
    assert!(model.edges.values().map(|edge| edge.target.0).chain([NO_ID]).eq(targets));
    for direction in Direction::BOTH {
        let expected = model.edges.iter().map(|(&id, edge)| match direction {
            Direction::Outgoing => (edge.source.0, edge.type_id, edge.target.0, id),
            Direction::Incoming => (edge.target.0, edge.type_id, edge.source.0, id),
        });
        let found = (0..graph.node_bound()).flat_map(|node| {
            graph.rows_at(NodeId(node), direction).flat_map(move |(type_id, row)| {
                row.entries().map(move |(column, id)| (node, type_id, column, id))
            })
        });
        assert!(found.eq(BTreeSet::from_iter(expected)));
    }
}

fn assert_properties_match(graph: &Graph, model: &Model) {
    let mut expected = model.properties.iter();
    for (kind, bound) in [(NODE, graph.node_bound()), (EDGE, graph.edge_bound())] {
        for id in 0..bound {
            for (key, value) in graph.properties(Entity::new(kind, id)) {
                let (place, expected) = expected.next().unwrap();
                assert!(*place == (kind, id, key) && is_identical(&value, expected));
            }
        }
    }
    assert!(expected.next().is_none());
    let columns = graph.columns(NODE).chain(graph.columns(EDGE));
    assert_eq!(columns.map(|(_, column)| column.len()).sum::<usize>(), model.properties.len());
}

fn assert_indexes_match(graph: &Graph, model: &Model) {
    for index in graph.indexes().iter() {
        let (scope, key) = (index.definition().scope, KeyId(index.definition().key));
        let seek = |seek| {
            let mut ids = Vec::new();
            index.as_range().unwrap().seek(&seek, &mut ids);
            BTreeSet::from_iter(ids)
        };
        let (one, members) = (Value::Int(1), model.members(scope));
        let value = |id: &u32| model.properties.get(&(scope.entity, *id, key));
        assert!(seek(Seek::Exists).iter().eq(members.iter().filter(|id| value(id).is_some())));
        let ones = members.iter().filter(|id| value(id) == Some(&one));
        assert!(seek(Seek::Equal(&Value::Int(1))).iter().eq(ones));
    }
}

#[test]
fn graph_and_replica_follow_the_model() {
    let budget = Budget::unlimited();
    for seed in 0..24 {
        let (rng, largest) = (&mut Rng::with_seed(seed), if seed < 3 { 700 } else { 25 });
        let (mut graph, mut model) = (Graph::default(), Model::default());
        commit(&mut graph, |tx, _| {
            for name in (0..NAMES).map(|name| name.to_string()) {
                tx.intern_label(&name);
                tx.intern_type(&name);
                tx.intern_key(&name);
            }
            Ok(())
        });
        let mut replica = graph.clone();
        for _ in 0..12 {
            let (mut tx, mut next) = (Transaction::new(&graph), model.clone());
            for _ in 0..rng.usize(..25) {
                random_write(&mut tx, &mut next, rng, largest).unwrap();
            }
            assert_eq!(tx.statistics(), next.statistics, "seed {seed}");
            assert_matches(tx.graph(), &next);
            if rng.u32(..5) > 0 {
                let finished = tx.finish(&budget).unwrap();
                commit(&mut replica, |tx, budget| {
                    finished.effects.into_iter().try_for_each(|effect| tx.apply(effect, budget))
                });
                next.finish();
                (graph, model) = (Graph::clone(&finished.graph), next);
                assert_matches(&replica, &model);
                assert_eq!(replica.indexes().iter().count(), graph.indexes().iter().count());
            }
            assert_matches(&graph, &model);
            assert_eq!(graph.node_bound(), graph.nodes().bound());
        }
    }
}
