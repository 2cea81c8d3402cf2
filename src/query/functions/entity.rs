//! Functions of nodes, relationships and paths.

use super::access::{HAS_PROPERTIES, properties, readable};
use super::arguments::{BOOL, INT, LIST, MAP, Outcome, STRING, count, list, list_of, text};
use super::{Function, FunctionError, Intrinsic};
use crate::graph::{Direction, EdgeRecord, Entity};
use crate::query::context::CallContext;
use crate::value::{EdgeId, NodeId, Path, Types, Value, ValueError};

const NODE: Types = Types::NODE.or_null();
const EDGE: Types = Types::EDGE.or_null();
const PATH: Types = Types::PATH.or_null();
const DEGREE_PARAMETERS: &[Types] = &[NODE, Types::LIST.or(Types::STRING)];

pub static FUNCTIONS: &[Function] = &[
    Function::new("id", &[NODE.or(EDGE)], INT, |args, _| Ok(id(&args[0])?.into()))
        .known_as(Intrinsic::Id),
    Function::new("elementId", &[NODE.or(EDGE)], STRING, |args, _| {
        Ok(itoa::Buffer::new().format(id(&args[0])?).into())
    })
    .known_as(Intrinsic::ElementId),
    Function::new("labels", &[NODE], LIST, labels).known_as(Intrinsic::Labels).reading_graph(),
    Function::new("hasLabels", &[NODE, Types::LIST], BOOL, has_labels).reading_graph(),
    Function::new("type", &[EDGE], STRING, |args, context| {
        Ok(context.graph.schema().type_name(record(&args[0], context)?.type_id).clone().into())
    })
    .known_as(Intrinsic::Type),
    Function::new("startNode", &[EDGE], NODE, |args, context| {
        Ok(record(&args[0], context)?.source.into())
    })
    .known_as(Intrinsic::StartNode),
    Function::new("endNode", &[EDGE], NODE, |args, context| {
        Ok(record(&args[0], context)?.target.into())
    })
    .known_as(Intrinsic::EndNode),
    Function::new("properties", &[HAS_PROPERTIES], MAP, |args, context| {
        Ok(properties(&args[0], context)?.into())
    })
    .reading_graph(),
    Function::new("keys", &[HAS_PROPERTIES], LIST, |args, context| {
        properties(&args[0], context)?.map_or(Ok(Value::Null), |map| list_of(map.keys().cloned()))
    })
    .known_as(Intrinsic::Keys)
    .reading_graph(),
    Function::new("indegree", DEGREE_PARAMETERS, INT, |args, context| {
        degree(args, Direction::Incoming, context)
    })
    .optional(1)
    .variadic()
    .reading_graph(),
    Function::new("outdegree", DEGREE_PARAMETERS, INT, |args, context| {
        degree(args, Direction::Outgoing, context)
    })
    .optional(1)
    .variadic()
    .reading_graph(),
    Function::new("length", &[PATH], INT, |args, context| match hop_list(&args[0], context) {
        Some(edges) => count(edges.len()),
        None => count(path(&args[0])?.edges().len()),
    })
    .known_as(Intrinsic::Length)
    .tolerating(Types::LIST),
    Function::new("nodes", &[PATH], LIST, |args, _| {
        list_of(path(&args[0])?.nodes().iter().copied())
    })
    .known_as(Intrinsic::Nodes),
    Function::new("relationships", &[PATH], LIST, |args, context| {
        match hop_list(&args[0], context) {
            Some(_) => Ok(args[0].clone()),
            None => list_of(path(&args[0])?.edges().iter().copied()),
        }
    })
    .known_as(Intrinsic::Relationships)
    .tolerating(Types::LIST),
];

pub static NEO4J_FUNCTIONS: &[Function] =
    &[Function::new("elementId", &[NODE.or(EDGE)], STRING, |args, _| {
        let entity = match args[0] {
            Value::Edge(edge) => Entity::Edge(edge),
            ref other => Entity::Node(node(other)?),
        };
        Ok(element_id(entity).into())
    })
    .known_as(Intrinsic::ElementId)];

const NODE_PREFIX: &str = "4:semigraph:";
const EDGE_PREFIX: &str = "5:semigraph:";

/// An entity's element id in Neo4j's dialect: no number, and another for a node than for an edge.
pub fn element_id(entity: Entity) -> String {
    format!("{}{}", element_id_prefix(entity), entity.id())
}

/// What its element id has before its number.
#[inline]
pub fn element_id_prefix(entity: Entity) -> &'static str {
    match entity {
        Entity::Node(_) => NODE_PREFIX,
        Entity::Edge(_) => EDGE_PREFIX,
    }
}

/// The entity that has this element id, whether or not it exists.
pub fn parse_element_id(text: &str) -> Option<Entity> {
    match text.strip_prefix(NODE_PREFIX) {
        Some(id) => Some(Entity::Node(NodeId(id.parse().ok()?))),
        None => Some(Entity::Edge(EdgeId(text.strip_prefix(EDGE_PREFIX)?.parse().ok()?))),
    }
}

fn id(entity: &Value) -> Result<i64, ValueError> {
    match *entity {
        Value::Node(NodeId(id)) | Value::Edge(EdgeId(id)) => Ok(id.into()),
        _ => Err(ValueError::type_mismatch(Types::ENTITY, entity)),
    }
}

pub(super) fn node(value: &Value) -> Result<NodeId, ValueError> {
    match *value {
        Value::Node(node) => Ok(node),
        _ => Err(ValueError::type_mismatch(Types::NODE, value)),
    }
}

fn path(value: &Value) -> Result<&Path, ValueError> {
    match value {
        Value::Path(path) => Ok(path),
        _ => Err(ValueError::type_mismatch(PATH, value)),
    }
}

/// FalkorDB binds `r` in `-[r*]->` to a path, so its users apply path functions to such lists.
fn hop_list<'a>(value: &'a Value, context: &CallContext) -> Option<&'a [Value]> {
    if context.strict {
        return None;
    }
    let list = value.as_list()?;
    list.iter().all(|element| matches!(element, Value::Edge(_))).then_some(list)
}

fn record(value: &Value, context: &CallContext) -> Result<EdgeRecord, ValueError> {
    match *value {
        Value::Edge(edge) => Ok(context.graph.edge(edge)),
        _ => Err(ValueError::type_mismatch(Types::EDGE, value)),
    }
}

pub(super) fn labels(args: &[Value], context: &CallContext) -> Outcome {
    readable(&args[0], NODE, context)?;
    let labels = context.graph.labels_of(node(&args[0])?);
    list_of(labels.map(|label| context.graph.schema().label_name(label).clone()))
}

fn has_labels(args: &[Value], context: &CallContext) -> Outcome {
    readable(&args[0], NODE, context)?;
    let (graph, node) = (context.graph, node(&args[0])?);
    let mut has_all = true;
    for name in list(&args[1])? {
        let label = graph.schema().label_id(text(name)?);
        has_all &= label.is_some_and(|label| graph.label(label).contains(node.0));
    }
    Ok(has_all.into())
}

fn degree(args: &[Value], direction: Direction, context: &CallContext) -> Outcome {
    let (graph, node) = (context.graph, node(&args[0])?);
    let names = match &args[1..] {
        [] => return count(graph.rows_at(node, direction).map(|(_, row)| row.len()).sum()),
        [Value::List(names)] => &names[..],
        [Value::List(_), ..] => return Err(FunctionError::ArgumentsAfterList(args.len()).into()),
        names => names,
    };
    let mut types = Vec::with_capacity(names.len());
    for name in names {
        types.extend(graph.schema().type_id(text(name)?));
    }
    types.sort_unstable();
    types.dedup();
    count(types.iter().map(|&type_id| graph.tensor(type_id, direction).degree(node.0)).sum())
}
