//! `apoc.path.*` and `apoc.neighbors.*`: walks from some nodes, under filters given as values.

mod node_filter;
mod search;

use hashbrown::HashSet;

use self::search::{Search, Uniqueness, Visits};
use super::arguments::{at, bound, entities, flag, map, setting, text_or_empty};
use crate::graph::{Direction, EntityKind};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::procedures::{Columns, Outputs, Procedure, ProcedureError};
use crate::value::{EdgeId, List, Map, NodeId, Types, Value};

const NODE: Outputs = &[("node", Types::NODE.or_null())];
const PATH: Outputs = &[("path", Types::PATH.or_null())];
const SUBGRAPH: Outputs = &[("nodes", Types::LIST), ("relationships", Types::LIST)];

pub const PROCEDURES: &[Procedure] = &[
    Procedure::reading("apoc.path.subgraphNodes", 2..=2, NODE, |arguments, context, _| {
        let config = map(&arguments[1])?;
        let nodes = tree(&arguments[0], &config, context)?.ends().map(Value::from).collect();
        column(nodes, &config)
    }),
    Procedure::reading("apoc.path.subgraphAll", 2..=2, SUBGRAPH, subgraph),
    Procedure::reading("apoc.path.spanningTree", 2..=2, PATH, |arguments, context, _| {
        let config = map(&arguments[1])?;
        column(tree(&arguments[0], &config, context)?.paths(context.budget)?, &config)
    }),
    Procedure::reading("apoc.path.expandConfig", 2..=2, PATH, |arguments, context, _| {
        expand(&arguments[0], &map(&arguments[1])?, context)
    }),
    Procedure::reading("apoc.path.expand", 5..=5, PATH, |arguments, context, _| {
        let keys = ["relationshipFilter", "labelFilter", "minLevel", "maxLevel"];
        expand(
            &arguments[0],
            &Map::of(keys.into_iter().zip(arguments[1..].iter().cloned()))?,
            context,
        )
    }),
    Procedure::reading("apoc.neighbors.tohop", 1..=3, NODE, |arguments, context, _| {
        neighbours(arguments, false, context)
    }),
    Procedure::reading("apoc.neighbors.athop", 1..=3, NODE, |arguments, context, _| {
        neighbours(arguments, true, context)
    }),
];

fn invalid(problem: &str) -> QueryError {
    ProcedureError::arguments("apoc.path", problem)
}

fn run(search: &Search, start: &Value, context: &CallContext) -> Result<Visits, QueryError> {
    search.run(&entities(EntityKind::Node, start, context.graph)?, context)
}

/// Visits each node once.
fn tree(start: &Value, config: &Map, context: &CallContext) -> Result<Visits, QueryError> {
    let search = Search::read(config, Uniqueness::NodeGlobal, context)?;
    if search.min_level > 1 {
        return Err(invalid("minLevel can only be 0 or 1 where each node is visited once"));
    }
    run(&search, start, context)
}

fn expand(start: &Value, config: &Map, context: &CallContext) -> Result<Columns, QueryError> {
    let uniqueness = Uniqueness::named(text_or_empty(setting(config, "uniqueness"))?)?;
    let visits = run(&Search::read(config, uniqueness, context)?, start, context)?;
    column(visits.paths(context.budget)?, config)
}

fn column(mut values: Vec<Value>, config: &Map) -> Result<Columns, QueryError> {
    if flag(setting(config, "optional"), false)? && values.is_empty() {
        values.push(Value::Null);
    }
    Ok(vec![values])
}

fn subgraph(
    arguments: &[Value],
    context: &CallContext,
    wanted: &[bool],
) -> Result<Columns, QueryError> {
    let nodes: Vec<NodeId> = tree(&arguments[0], &map(&arguments[1])?, context)?.ends().collect();
    let mut edges = List::default();
    if wanted[1] {
        let members: HashSet<u32> = nodes.iter().map(|node| node.0).collect();
        for &node in &nodes {
            for (_, row) in context.graph.rows_at(node, Direction::Outgoing) {
                context.budget.spend(1 + row.len())?;
                for (_, edge) in row.entries().filter(|(target, _)| members.contains(target)) {
                    edges.push(EdgeId(edge).into())?;
                }
            }
        }
    }
    Ok(vec![vec![List::of(nodes)?.into()], vec![edges.into()]])
}

fn neighbours(
    arguments: &[Value],
    only_farthest: bool,
    context: &CallContext,
) -> Result<Columns, QueryError> {
    let config = Map::of([("relationshipFilter", at(arguments, 1).clone())])?;
    let mut search = Search::read(&config, Uniqueness::NodeGlobal, context)?;
    let hops = at(arguments, 2);
    let is_negative = hops.as_number().is_some_and(|hops| hops < 0.0);
    search.max_level = if is_negative { 0 } else { bound(hops, 1)? };
    search.min_level = if only_farthest { search.max_level.max(1) } else { 1 };
    Ok(vec![run(&search, &arguments[0], context)?.ends().map(Value::from).collect()])
}
