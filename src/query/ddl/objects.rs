//! Every index and constraint as Neo4j's clients see it, whichever dialect made it.

use std::borrow::Cow;

use super::describe::definition_text;
use crate::graph::{Graph, KeyId};
use crate::index::{
    Constraint, ConstraintKind, Declaration, Declared, EntityKind, IndexDefinition, Role, Scope,
};
use crate::value::Text;

/// The first lookups, what FalkorDB's dialect made, and the declarations. What has no name is given
/// one. A failed constraint is left out, since Neo4j lists only those that hold.
pub fn objects(graph: &Graph) -> Vec<Cow<'_, Declaration>> {
    let indexes = graph.indexes();
    let entities = [EntityKind::Node, EntityKind::Edge].into_iter();
    let lookups =
        entities.filter(|&it| indexes.has_first_lookup(it)).map(Declaration::first_lookup);
    let single = index_groups(graph).into_iter().map(|group| index_object(&group, graph));
    let enforced = constraint_groups(graph).filter(|group| group[0].is_enforced());
    let constraints = enforced.map(|group| constraint_object(group, graph));
    let made_up = lookups.chain(single).chain(constraints).map(Cow::Owned);
    made_up.chain(indexes.declarations().map(Cow::Borrowed)).collect()
}

/// The indexes that are no parts: together those of one name, and alone each that has none.
pub fn index_groups(graph: &Graph) -> Vec<Vec<&IndexDefinition>> {
    let alone = graph.indexes().iter().filter(|index| index.role() == Role::Alone);
    let definitions: Vec<_> = alone.map(|index| index.definition()).collect();
    definitions.chunk_by(|a, b| a.name.is_some() && a.name == b.name).map(<[_]>::to_vec).collect()
}

/// A key constraint is kept as its two halves, which share its name.
pub fn constraint_groups(graph: &Graph) -> impl Iterator<Item = &[Constraint]> {
    graph.indexes().constraints().chunk_by(|a, b| a.name.is_some() && a.name == b.name)
}

pub fn index_object(group: &[&IndexDefinition], graph: &Graph) -> Declaration {
    let keys = group.iter().map(|index| index.key).collect();
    object(&group[0].name, group[0].options.clone().into(), group[0].scope, keys, graph)
}

pub fn constraint_object(group: &[Constraint], graph: &Graph) -> Declaration {
    let kind = match group[0].kind {
        _ if group.len() > 1 => Declared::Key,
        ConstraintKind::Unique => Declared::Unique,
        ConstraintKind::Mandatory => Declared::Exists,
    };
    object(&group[0].name, kind, group[0].scope, group[0].keys.clone(), graph)
}

/// The declarations that cover just these labels and properties, in any order.
pub(super) fn declarations_on<'a>(
    entity: EntityKind,
    labels: &[&str],
    properties: &[&str],
    graph: &'a Graph,
) -> impl Iterator<Item = &'a Declaration> {
    let schema = graph.schema();
    graph.indexes().declarations().filter(move |it| {
        (it.entity, it.labels.len(), it.keys.len()) == (entity, labels.len(), properties.len())
            && it.scopes().all(|scope| labels.contains(&schema.scope_name(scope).as_str()))
            && it.keys.iter().all(|&key| properties.contains(&schema.key_name(KeyId(key)).as_str()))
    })
}

/// It depends on names and not on ids, so the same statement gives it on any server. Another
/// `attempt` gives another.
pub(super) fn generated_name(object: &Declaration, attempt: u32, graph: &Graph) -> Text {
    let prefix = if object.kind.is_constraint() { "constraint" } else { "index" };
    let hash = crc32fast::hash(definition_text(object, graph).as_bytes());
    format!("{prefix}_{:08x}", hash.wrapping_add(attempt)).into()
}

fn object(
    name: &Option<Text>,
    kind: Declared,
    scope: Scope,
    keys: Vec<u32>,
    graph: &Graph,
) -> Declaration {
    let mut object =
        Declaration { name: Text::new(), kind, entity: scope.entity, labels: vec![scope.id], keys };
    object.name = name.clone().unwrap_or_else(|| generated_name(&object, 0, graph));
    object
}
