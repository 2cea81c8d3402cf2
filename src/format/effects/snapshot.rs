//! A whole graph as the effects that build it: names, nodes, labels, edges, properties, and last
//! the indexes and constraints, so that those are built in bulk.
//!
//! Only one record's worth of data is copied out at a time.

use std::collections::BTreeMap;

use kernels::blocks::Bitmap;

use super::record::MAX_IDS;
use crate::graph::{Effect, EntityKind, Graph, IdRuns, LabelId, NameSpace, TypeId};
use crate::index::{Declaration, IndexDefinition, Indexes, Role};
use crate::value::NodeId;

pub(super) fn for_each_effect(graph: &Graph, mut write: impl FnMut(Effect)) {
    let schema = graph.schema();
    for (space, names) in [
        (NameSpace::Label, schema.labels()),
        (NameSpace::Type, schema.types()),
        (NameSpace::Key, schema.keys()),
    ] {
        for (id, name) in (0..).zip(names) {
            write(Effect::AddName { space, id, name: name.clone() });
        }
    }
    for ids in batches(graph.nodes()) {
        write(Effect::CreateNodes { ids: IdRuns::of_ascending(&ids), labels: Vec::new() });
    }
    for label in (0..schema.labels().len() as u32).map(LabelId) {
        for ids in batches(graph.label(label)) {
            write(Effect::AddLabel { label, ids: IdRuns::of_ascending(&ids) });
        }
    }
    for ids in batches(graph.edges()) {
        edges_by_type(graph, &ids).for_each(&mut write);
    }
    for kind in [EntityKind::Node, EntityKind::Edge] {
        for (key, column) in graph.columns(kind) {
            for (ids, values) in column.batches() {
                write(Effect::SetProperties { kind, key, ids, values });
            }
        }
    }
    definitions(graph.indexes(), write);
}

/// Declarations share the indexes before them, and constraints rely on both.
fn definitions(indexes: &Indexes, mut write: impl FnMut(Effect)) {
    for index in indexes.iter().filter(|index| index.role() == Role::Alone) {
        write(Effect::CreateIndex(index.definition().clone().into()));
    }
    for entity in [EntityKind::Node, EntityKind::Edge] {
        if !indexes.has_first_lookup(entity) {
            write(Effect::Retract(Declaration::first_lookup(entity).name));
        }
    }
    for declaration in indexes.declarations() {
        write(Effect::Declare(declaration.clone().into()));
    }
    for index in indexes.iter() {
        let IndexDefinition { scope, key, .. } = *index.definition();
        if let Some(links) = index.saved_links() {
            write(Effect::VectorLinks { scope, key, links });
        }
    }
    for constraint in indexes.constraints() {
        write(Effect::CreateConstraint(constraint.clone().into()));
    }
}

/// The members, ascending, by ranges of ids that fit in a record.
fn batches(set: &Bitmap) -> impl Iterator<Item = Vec<u32>> {
    const RANGE: u32 = MAX_IDS as u32;
    let mut from = 0;
    std::iter::from_fn(move || {
        let start = set.range(from..u32::MAX).next()? / RANGE * RANGE;
        from = start.saturating_add(RANGE);
        let mut ids = Vec::new();
        set.append_range(start..from, &mut ids);
        Some(ids)
    })
}

fn edges_by_type(graph: &Graph, ids: &[u32]) -> impl Iterator<Item = Effect> + use<> {
    let [mut types, mut sources, mut targets] = Default::default();
    graph.append_types(ids, &mut types);
    graph.append_sources(ids, &mut sources);
    graph.append_targets(ids, &mut targets);
    let mut groups = BTreeMap::<TypeId, (IdRuns, Vec<(NodeId, NodeId)>)>::new();
    let mut start = 0;
    for same_type in types.chunk_by(|a, b| a == b) {
        let part = start..start + same_type.len();
        start = part.end;
        let (runs, ends) = groups.entry(TypeId(same_type[0])).or_default();
        runs.push_ascending(&ids[part.clone()]);
        let pairs = sources[part.clone()].iter().zip(&targets[part]);
        ends.extend(pairs.map(|(&source, &target)| (NodeId(source), NodeId(target))));
    }
    groups.into_iter().map(|(type_id, (ids, ends))| Effect::CreateEdges { type_id, ids, ends })
}
