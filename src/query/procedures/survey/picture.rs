//! The graph of labels and types, as made-up nodes and relationships.

use std::collections::BTreeMap;

use super::{Links, Sampling, labels_in_use};
use crate::graph::{EntityKind, LabelId, TypeId};
use crate::index::Scope;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::ddl::{self, describe};
use crate::query::procedures::{Columns, Procedure};
use crate::value::{List, MadeUp, Map, Text, Types, Value};

type Entries = Vec<(Text, Value)>;
type Triple = (LabelId, TypeId, LabelId);

pub const VISUALIZATION: &[Procedure] = &[Procedure::listing(
    "db.schema.visualization",
    &[("nodes", Types::LIST), ("relationships", Types::LIST)],
    visualization,
)];

/// One row: a node for each label, and a relationship for each triple between those labels.
pub fn picture(
    labels: impl Iterator<Item = LabelId>,
    triples: impl Iterator<Item = Triple>,
    node_properties: impl Fn(LabelId) -> Result<Entries, QueryError>,
    relationship_properties: impl Fn(Triple) -> Entries,
    context: &CallContext,
) -> Result<Columns, QueryError> {
    let schema = context.graph.schema();
    let mut id = 0;
    let mut nodes = BTreeMap::new();
    for label in labels {
        context.budget.spend(16)?;
        id -= 1;
        let node = MadeUp::Node { id, labels: vec![schema.label_name(label).clone()] };
        nodes.insert(label, Map::made_up(node, node_properties(label)?)?);
    }
    let mut relationships = List::default();
    for triple @ (source, type_id, target) in triples {
        context.budget.spend(16)?;
        if let (Some(start), Some(end)) = (nodes.get(&source).cloned(), nodes.get(&target).cloned())
        {
            id -= 1;
            let type_name = schema.type_name(type_id).clone();
            let relationship = MadeUp::Relationship { id, type_name, start, end };
            relationships
                .push(Map::made_up(relationship, relationship_properties(triple))?.into())?;
        }
    }
    Ok(vec![vec![List::of(nodes.into_values())?.into()], vec![relationships.into()]])
}

fn visualization(_: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let graph = context.graph;
    let objects = ddl::objects(graph);
    let node_properties = |label: LabelId| {
        context.budget.spend(objects.len())?;
        let (mut indexes, mut constraints) = (Vec::new(), Vec::new());
        for object in &objects {
            if object.entity != EntityKind::Node || !object.labels.contains(&label.0) {
                continue;
            }
            if object.kind.is_constraint() {
                constraints.push(describe::description(object, graph));
            } else {
                indexes.push(super::key_names(&object.keys, graph).join(","));
            }
        }
        Ok(vec![
            ("name".into(), graph.schema().scope_name(Scope::label(label.0)).clone().into()),
            ("indexes".into(), List::of(indexes)?.into()),
            ("constraints".into(), List::of(constraints)?.into()),
        ])
    };
    let relationship_properties =
        |(_, type_id, _)| vec![("name".into(), graph.schema().type_name(type_id).clone().into())];
    let triples = Links::of(Sampling::USUAL, context)?.triples.into_iter();
    picture(labels_in_use(graph), triples, node_properties, relationship_properties, context)
}
