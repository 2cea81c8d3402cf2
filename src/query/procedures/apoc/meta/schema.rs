//! `apoc.meta.schema`: one map, with an entry for each label and each type in use.

use std::collections::BTreeMap;

use super::config::{Config, Declarations};
use super::number;
use crate::graph::{Direction, EntityKind, LabelId, TypeId};
use crate::index::Scope;
use crate::query::context::CallContext;
use crate::query::procedures::Columns;
use crate::query::procedures::survey::{
    Links, Sampling, labels_in_use, property_types, types_in_use,
};
use crate::query::{QueryError, ddl};
use crate::value::{List, Map, Text, Value};

/// The `properties` map of each label or type that has any, by its id.
type Described = BTreeMap<u32, Map>;

pub fn row(arguments: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let (graph, schema) = (context.graph, context.graph.schema());
    let config = Config::read(arguments, context)?;
    let links = Links::of(config.sampling, context)?;
    let of_labels = describe_properties(EntityKind::Node, config.sampling, context)?;
    let of_types = describe_properties(EntityKind::Edge, config.sampling, context)?;
    let mut entries: Vec<(Text, Value)> = Vec::new();
    for label in labels_in_use(graph).filter(|&label| config.has_label(label)) {
        let entry = Map::of([
            ("type", "node".into()),
            ("count", number(graph.label(label).len())),
            ("labels", List::default().into()),
            ("properties", properties(&of_labels, label.0)),
            ("relationships", relationships(label, &links, &of_types, &config, context)?.into()),
        ])?;
        entries.push((schema.label_name(label).clone(), entry.into()));
    }
    for type_id in types_in_use(graph).filter(|&type_id| config.has_type(type_id)) {
        context.budget.spend(16)?;
        let entry = Map::of([
            ("type", "relationship".into()),
            ("count", number(graph.member_count(Scope::edge_type(type_id.0)))),
            ("properties", properties(&of_types, type_id.0)),
        ])?;
        let mut name = schema.type_name(type_id).clone();
        if schema.label_id(&name).is_some_and(|label| !graph.label(label).is_empty()) {
            name.push_str(" (RELATIONSHIP)");
        }
        entries.push((name, entry.into()));
    }
    Ok(vec![vec![Map::new(entries)?.into()]])
}

fn properties(described: &Described, id: u32) -> Value {
    described.get(&id).cloned().unwrap_or_default().into()
}

fn relationships(
    label: LabelId,
    links: &Links,
    of_types: &Described,
    config: &Config,
    context: &CallContext,
) -> Result<Map, QueryError> {
    let schema = context.graph.schema();
    let mut entries = Vec::new();
    // The later entry for a type wins, so one that goes both ways is listed as going out.
    for (direction, word) in [(Direction::Incoming, "in"), (Direction::Outgoing, "out")] {
        let own = (label, TypeId(0))..=(label, TypeId(u32::MAX));
        for (&(_, type_id), side) in links.sides[direction as usize].range(own) {
            if !config.has_type(type_id) {
                continue;
            }
            context.budget.spend(16 + links.triples.len())?;
            let far_labels = links.far_labels(label, type_id, direction).into_iter();
            let entry = Map::of([
                ("direction", word.into()),
                ("count", number(side.relationships)),
                ("labels", List::of(far_labels.map(|far| schema.label_name(far).clone()))?.into()),
                ("properties", properties(of_types, type_id.0)),
            ])?;
            entries.push((schema.type_name(type_id).clone(), entry));
        }
    }
    Ok(Map::of(entries)?)
}

fn describe_properties(
    entity: EntityKind,
    sampling: Sampling,
    context: &CallContext,
) -> Result<Described, QueryError> {
    let objects = ddl::objects(context.graph);
    let mut described = Described::new();
    for (id, keys) in property_types(entity, sampling, context)? {
        let mut entries = Vec::new();
        for (key, type_name) in keys {
            context.budget.spend(16 + objects.len())?;
            let declarations = Declarations::of(Scope { entity, id }, key, &objects);
            let entry = Map::of([
                ("type", Value::from(type_name)),
                ("indexed", declarations.is_indexed.into()),
                match entity {
                    EntityKind::Node => ("unique", declarations.is_unique.into()),
                    EntityKind::Edge => ("array", (type_name == "LIST").into()),
                },
                ("existence", declarations.must_exist.into()),
            ])?;
            entries.push((context.graph.schema().key_name(key).clone(), entry));
        }
        described.insert(id, Map::of(entries)?);
    }
    Ok(described)
}
