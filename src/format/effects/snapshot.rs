//! A whole graph as the effects that build it: names, nodes, labels, edges, properties, and last
//! the indexes and constraints, so that those are built in bulk.
//!
//! Only one record's worth of data is copied out at a time.

use std::collections::BTreeMap;

use kernels::blocks::Bitmap;

use super::record::{FULL_SIZE, MAX_IDS};
use crate::graph::{
    Effect, EntityKind, Graph, IdRuns, KeyId, LabelId, NameSpace, PropertyValues, TypeId,
};
use crate::index::{Declaration, IndexDefinition, Indexes, Role};
use crate::value::{EdgeId, NodeId, Value};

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
        write(Effect::CreateNodes { ids, labels: Vec::new() });
    }
    for label in (0..schema.labels().len() as u32).map(LabelId) {
        batches(graph.label(label)).for_each(|ids| write(Effect::AddLabel { label, ids }));
    }
    for ids in batches(graph.edges()) {
        edges_by_type(graph, &ids).for_each(&mut write);
    }
    for kind in [EntityKind::Node, EntityKind::Edge] {
        for (key, column) in graph.columns(kind) {
            properties(kind, key, column.iter()).for_each(&mut write);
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

fn batches(set: &Bitmap) -> impl Iterator<Item = IdRuns> {
    let mut ids = set.iter().peekable();
    std::iter::from_fn(move || ids.peek().is_some().then(|| ids.by_ref().take(MAX_IDS).collect()))
}

fn edges_by_type(graph: &Graph, ids: &IdRuns) -> impl Iterator<Item = Effect> {
    let mut groups = BTreeMap::<TypeId, (IdRuns, Vec<(NodeId, NodeId)>)>::new();
    for id in ids.iter() {
        let edge = graph.edge(EdgeId(id));
        let (ids, ends) = groups.entry(edge.type_id).or_default();
        ids.push(id);
        ends.push((edge.source, edge.target));
    }
    groups.into_iter().map(|(type_id, (ids, ends))| Effect::CreateEdges { type_id, ids, ends })
}

fn properties(
    kind: EntityKind,
    key: KeyId,
    mut entries: impl Iterator<Item = (u32, Value)>,
) -> impl Iterator<Item = Effect> {
    std::iter::from_fn(move || {
        let (mut ids, mut values, mut size) = (IdRuns::default(), PropertyValues::default(), 0);
        while values.len() < MAX_IDS
            && size < FULL_SIZE
            && let Some((id, value)) = entries.next()
        {
            size += value.size();
            ids.push(id);
            values.push(value);
        }
        (!values.is_empty()).then_some(Effect::SetProperties { kind, key, ids, values })
    })
}
