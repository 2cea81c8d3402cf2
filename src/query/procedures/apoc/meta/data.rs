//! `apoc.meta.data`: a row for each property of a label or type, and two for each type of a label.

use super::config::{Config, Declarations};
use super::number;
use crate::graph::{Direction, EntityKind, LabelId, TypeId};
use crate::index::Scope;
use crate::query::context::CallContext;
use crate::query::procedures::survey::{Links, property_types};
use crate::query::procedures::{Columns, Outputs, transpose};
use crate::query::{QueryError, ddl};
use crate::value::{List, Text, Types, Value};

pub const OUTPUTS: Outputs = &[
    ("label", Types::STRING),
    ("property", Types::STRING),
    ("count", Types::INT),
    ("unique", Types::BOOL),
    ("index", Types::BOOL),
    ("existence", Types::BOOL),
    ("type", Types::STRING),
    ("array", Types::BOOL),
    ("sample", Types::LIST.or_null()),
    ("left", Types::INT),
    ("right", Types::INT),
    ("other", Types::LIST),
    ("otherLabels", Types::LIST),
    ("elementType", Types::STRING),
];

struct Row<'a> {
    scope: Scope,
    property: &'a Text,
    type_name: &'static str,
    declarations: Declarations,
    is_array: bool,
    /// `count`, `left` and `right`.
    numbers: [usize; 3],
    other: List,
}

pub fn rows(arguments: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let (schema, config) = (context.graph.schema(), Config::read(arguments, context)?);
    let mut rows = Vec::new();
    let links = Links::of(config.sampling, context)?;
    for (&(label, type_id), side) in &links.sides[Direction::Outgoing as usize] {
        if !config.has_label(label) || !config.has_type(type_id) {
            continue;
        }
        let mut targets = links.far_labels(label, type_id, Direction::Outgoing);
        context.budget.spend(OUTPUTS.len() + targets.len())?;
        targets.retain(|&target| config.has_label(target));
        let other = List::of(targets.into_iter().map(|target| schema.label_name(target).clone()))?;
        let incoming = context.graph.tensor(type_id, Direction::Incoming);
        let in_degrees = side.sample.iter().map(|&node| incoming.degree(node));
        let mean_in_degree = in_degrees.sum::<usize>() / side.sample.len().max(1);
        let label = Scope::label(label.0);
        let type_id = Scope::edge_type(type_id.0);
        rows.extend([(label, type_id), (type_id, label)].map(|(scope, property)| Row {
            scope,
            property: schema.scope_name(property),
            type_name: "RELATIONSHIP",
            declarations: Declarations::default(),
            is_array: side.relationships > side.nodes,
            numbers: [side.nodes, side.relationships / side.nodes, mean_in_degree],
            other: other.clone(),
        }));
    }
    let objects = ddl::objects(context.graph);
    for entity in [EntityKind::Node, EntityKind::Edge] {
        for (id, keys) in property_types(entity, config.sampling, context)? {
            let is_chosen = match entity {
                EntityKind::Node => config.has_label(LabelId(id)),
                EntityKind::Edge => config.has_type(TypeId(id)),
            };
            if !is_chosen {
                continue;
            }
            context.budget.spend(keys.len() * (OUTPUTS.len() + objects.len()))?;
            let scope = Scope { entity, id };
            rows.extend(keys.into_iter().map(|(key, type_name)| Row {
                scope,
                property: schema.key_name(key),
                type_name,
                declarations: Declarations::of(scope, key, &objects),
                is_array: type_name == "LIST",
                numbers: [0; 3],
                other: List::default(),
            }));
        }
    }
    rows.sort_by_key(|row| (row.scope.entity == EntityKind::Node, row.scope.id));
    transpose(rows.into_iter().map(|row| {
        let [count, left, right] = row.numbers.map(number);
        Ok([
            schema.scope_name(row.scope).clone().into(),
            row.property.clone().into(),
            count,
            row.declarations.is_unique.into(),
            row.declarations.is_indexed.into(),
            row.declarations.must_exist.into(),
            row.type_name.into(),
            row.is_array.into(),
            Value::Null,
            left,
            right,
            row.other.into(),
            List::default().into(),
            if row.scope.entity == EntityKind::Node { "node" } else { "relationship" }.into(),
        ])
    }))
}
