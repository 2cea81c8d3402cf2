//! `apoc.meta.*`: the survey of the data, in the forms that APOC gives it.

mod config;
mod data;
mod schema;

use self::config::Config;
use crate::graph::{Direction, Entity, LabelId, TypeId};
use crate::index::Scope;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::procedures::survey::shapes::{self, Grouping, Shapes};
use crate::query::procedures::survey::{Links, Sampling, labels_in_use, picture, types_in_use};
use crate::query::procedures::{Columns, Outputs, Procedure};
use crate::value::{Map, Text, Types, Value};

const PICTURE: Outputs = &[("nodes", Types::LIST), ("relationships", Types::LIST)];
const OBSERVATIONS: (&str, Types) = ("propertyObservations", Types::INT);
const TOTAL: (&str, Types) = ("totalObservations", Types::INT);
const STATISTICS: Outputs = &[
    ("labelCount", Types::INT),
    ("relTypeCount", Types::INT),
    ("propertyKeyCount", Types::INT),
    ("nodeCount", Types::INT),
    ("relCount", Types::INT),
    ("labels", Types::MAP),
    ("relTypes", Types::MAP),
    ("relTypesCount", Types::MAP),
    ("stats", Types::MAP),
];

pub const PROCEDURES: &[Procedure] = &[
    Procedure::reading("apoc.meta.data", 0..=1, data::OUTPUTS, data::rows),
    Procedure::reading("apoc.meta.schema", 0..=1, &[("value", Types::MAP)], schema::row),
    Procedure::reading("apoc.meta.graph", 0..=1, PICTURE, graph),
    Procedure::reading("apoc.meta.graphSample", 0..=1, PICTURE, graph),
    Procedure::reading("apoc.meta.subGraph", 1..=1, PICTURE, graph),
    Procedure::listing("apoc.meta.stats", STATISTICS, statistics),
    Procedure::reading(
        "apoc.meta.nodeTypeProperties",
        0..=1,
        &[
            shapes::NODE_TYPE,
            shapes::NODE_LABELS,
            shapes::NAME,
            shapes::TYPES,
            shapes::MANDATORY,
            OBSERVATIONS,
            TOTAL,
        ],
        |arguments, context, _| type_properties(Grouping::Labels, arguments, context),
    ),
    Procedure::reading(
        "apoc.meta.relTypeProperties",
        0..=1,
        &[
            shapes::REL_TYPE,
            ("sourceNodeLabels", Types::LIST),
            ("targetNodeLabels", Types::LIST),
            shapes::NAME,
            shapes::TYPES,
            shapes::MANDATORY,
            OBSERVATIONS,
            TOTAL,
        ],
        |arguments, context, _| type_properties(Grouping::TypeAndEnds, arguments, context),
    ),
];

fn number(count: usize) -> Value {
    Value::Int(count as i64)
}

fn graph(arguments: &[Value], context: &CallContext, _: &[bool]) -> Result<Columns, QueryError> {
    let (graph, config) = (context.graph, Config::read(arguments, context)?);
    let links = Links::of(config.sampling, context)?;
    let node_properties = |label: LabelId| {
        let name = graph.schema().label_name(label).clone();
        Ok(vec![("name".into(), name.into()), ("count".into(), number(graph.label(label).len()))])
    };
    let relationship_properties = |(source, type_id, target): (LabelId, TypeId, LabelId)| {
        vec![
            ("type".into(), graph.schema().type_name(type_id).clone().into()),
            ("count".into(), number(graph.member_count(Scope::edge_type(type_id.0)))),
            ("out".into(), number(links.count(source, type_id, Direction::Outgoing))),
            ("in".into(), number(links.count(target, type_id, Direction::Incoming))),
        ]
    };
    let labels = labels_in_use(graph).filter(|&label| config.has_label(label));
    let triples = links.triples.iter().copied().filter(|triple| config.has_type(triple.1));
    picture(labels, triples, node_properties, relationship_properties, context)
}

fn statistics(_: &[Value], context: &CallContext, wanted: &[bool]) -> Result<Columns, QueryError> {
    let (graph, schema) = (context.graph, context.graph.schema());
    context.budget.spend(schema.labels().len() + schema.types().len())?;
    let label_count = |label| (schema.label_name(label).clone(), number(graph.label(label).len()));
    let labels = Map::of(labels_in_use(graph).map(label_count))?;
    let types = Map::of(types_in_use(graph).map(|type_id| {
        (schema.type_name(type_id).clone(), number(graph.member_count(Scope::edge_type(type_id.0))))
    }))?;
    let mut patterns: Vec<(Text, Value)> = types
        .iter()
        .map(|(name, count)| (format!("()-[:{name}]->()").into(), count.clone()))
        .collect();
    // Only these columns need a pass over the relationships.
    let mut outputs = STATISTICS.iter().zip(wanted);
    if outputs.any(|(&(name, _), &is_wanted)| is_wanted && matches!(name, "relTypes" | "stats")) {
        let links = Links::of(Sampling { entities: 0, ends: 0 }, context)?;
        for direction in Direction::BOTH {
            for (&(label, type_id), side) in &links.sides[direction as usize] {
                let (label, name) = (schema.label_name(label), schema.type_name(type_id));
                let pattern = match direction {
                    Direction::Outgoing => format!("(:{label})-[:{name}]->()"),
                    Direction::Incoming => format!("()-[:{name}]->(:{label})"),
                };
                patterns.push((pattern.into(), number(side.relationships)));
            }
        }
    }
    let counts =
        [labels.len(), types.len(), schema.keys().len(), graph.nodes().len(), graph.edges().len()];
    let mut row = counts.map(number).to_vec();
    row.extend([labels, Map::new(patterns)?, types].map(Value::from));
    let names = STATISTICS.iter().map(|&(name, _)| name);
    row.push(Map::of(names.zip(row.iter().cloned()))?.into());
    Ok(row.into_iter().map(|cell| vec![cell]).collect())
}

fn type_properties(
    grouping: Grouping,
    arguments: &[Value],
    context: &CallContext,
) -> Result<Columns, QueryError> {
    let (graph, config) = (context.graph, Config::read(arguments, context)?);
    let is_wanted = |entity: Entity| match entity {
        Entity::Node(node) => config.has_node(node, graph),
        Entity::Edge(edge) => {
            let record = graph.edge(edge);
            config.has_type(record.type_id) && config.has_node(record.source, graph)
        }
    };
    Shapes::of(grouping, config.sampling, is_wanted, context)?.columns(context)
}
