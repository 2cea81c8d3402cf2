//! What the data looks like: which labels have which properties, and which types join them.
//!
//! Counts are exact. What would need a look at every property or at both ends of every relationship
//! comes from samples, which are taken so that a rare label, type or key is not missed.

mod links;
mod picture;
pub mod shapes;

use std::collections::BTreeMap;

use kernels::blocks::Bitmap;
pub use links::Links;
pub use picture::{VISUALIZATION, picture};

use crate::graph::{Direction, Entity, EntityKind, Graph, KeyId, LabelId, NO_ID, TypeId};
use crate::index::Scope;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::apoc::type_name;
use crate::value::{EdgeId, NodeId};

#[derive(Clone, Copy)]
pub struct Sampling {
    /// How many entities to look at for each label, type and key.
    pub entities: usize,
    /// How many relationships of one node, type and direction to follow.
    pub ends: usize,
}

impl Sampling {
    pub const USUAL: Self = Self { entities: 1000, ends: 16 };
    pub const ALL: Self = Self { entities: usize::MAX, ends: usize::MAX };
}

pub fn labels_in_use(graph: &Graph) -> impl Iterator<Item = LabelId> {
    let all = (0..graph.schema().labels().len() as u32).map(LabelId);
    all.filter(|&label| !graph.label(label).is_empty())
}

pub fn types_in_use(graph: &Graph) -> impl Iterator<Item = TypeId> {
    let all = (0..graph.schema().types().len() as u32).map(TypeId);
    all.filter(|&type_id| !graph.tensor(type_id, Direction::Outgoing).is_empty())
}

pub fn scopes_in_use(entity: EntityKind, graph: &Graph) -> Vec<Scope> {
    match entity {
        EntityKind::Node => labels_in_use(graph).map(|label| Scope::label(label.0)).collect(),
        EntityKind::Edge => types_in_use(graph).map(|id| Scope::edge_type(id.0)).collect(),
    }
}

/// For the id of each label or type, its keys, each with the type of the first value seen.
pub type PropertyTypes = BTreeMap<u32, BTreeMap<KeyId, &'static str>>;

pub fn property_types(
    entity: EntityKind,
    sampling: Sampling,
    context: &CallContext,
) -> Result<PropertyTypes, QueryError> {
    let (graph, mut found) = (context.graph, PropertyTypes::new());
    let mut note = |scope: u32, id: u32, key: KeyId| {
        let first_type = || type_name(&graph.property(Entity::new(entity, id), key));
        found.entry(scope).or_default().entry(key).or_insert_with(first_type);
    };
    let mut has_seen_all = true;
    for (key, column) in graph.columns(entity) {
        has_seen_all &= column.len() <= sampling.entities;
        for id in column.ids().take(sampling.entities) {
            context.budget.spend(4)?;
            match entity {
                _ if !graph.contains(Entity::new(entity, id)) => {}
                EntityKind::Node => graph.labels_of(NodeId(id)).for_each(|it| note(it.0, id, key)),
                EntityKind::Edge => note(graph.edge(EdgeId(id)).type_id.0, id, key),
            }
        }
    }
    if has_seen_all {
        return Ok(found);
    }
    for scope in scopes_in_use(entity, graph) {
        for id in sample(scope, sampling.entities, context)? {
            graph.try_for_each_property(Entity::new(entity, id), |key, _| {
                note(scope.id, id, key);
                context.budget.spend(4)
            })?;
        }
    }
    Ok(found)
}

/// About `count` of the scope's members, spread over them, or all if there are no more.
fn sample(scope: Scope, count: usize, context: &CallContext) -> Result<Vec<u32>, QueryError> {
    let graph = context.graph;
    context.budget.spend(graph.member_count(scope).min(count))?;
    if scope.entity == EntityKind::Node {
        return Ok(spread_over(graph.label(LabelId(scope.id)), count));
    }
    let tensor = graph.tensor(TypeId(scope.id), Direction::Outgoing);
    let mut edges = Vec::new();
    if tensor.len() <= count {
        tensor.for_each_row(0..NO_ID, |_, row| edges.extend(row.edges()));
    } else {
        let rows = tensor.sample_rows(count);
        let each = count.div_ceil(rows.len().max(1));
        rows.into_iter().for_each(|row| edges.extend(tensor.row(row).edges().take(each)));
    }
    Ok(edges)
}

fn spread_over(members: &Bitmap, count: usize) -> Vec<u32> {
    members.select(spread(members.len(), count))
}

/// Up to `count` ascending positions below `length`, one from each of that many equal stretches.
fn spread(length: usize, count: usize) -> impl Iterator<Item = usize> {
    let count = count.min(length);
    (0..count).map(move |stretch| {
        let (start, end) = (stretch * length / count, (stretch + 1) * length / count);
        // Data often repeats with a period, which a fixed place in each stretch could fall into.
        start + (stretch.wrapping_mul(0x9E37_79B9) >> 8) % (end - start)
    })
}

pub fn key_names<'a>(keys: &[u32], graph: &'a Graph) -> Vec<&'a str> {
    keys.iter().map(|&key| graph.schema().key_name(KeyId(key)).as_str()).collect()
}
