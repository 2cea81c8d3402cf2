//! `apoc.path.*` and `apoc.neighbors.*`: walks from some nodes, under filters given as values.
//!
//! The order of their results is promised, and their filters are known only as they run. So they
//! cannot be planned as patterns, but they search as a pattern does: by a tree or by a listing,
//! which distances from the far end cut short, and no further than the query reads.

mod distances;
mod listing;
mod node_filter;
mod search;
mod tree;

use std::ops::ControlFlow;

use kernels::blocks::Bitmap;

use self::listing::Listing;
use self::search::{Search, Uniqueness};
use self::tree::Tree;
use super::arguments::{at, bound, entities, flag, map, setting, text_or_empty};
use crate::graph::{Direction, EntityKind};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::procedures::{Columns, Outputs, Procedure, ProcedureError, Yield};
use crate::value::{EdgeId, List, Map, NodeId, Types, Value};

const NODE: Outputs = &[("node", Types::NODE.or_null())];
const PATH: Outputs = &[("path", Types::PATH.or_null())];
const SUBGRAPH: Outputs = &[("nodes", Types::LIST), ("relationships", Types::LIST)];

pub const PROCEDURES: &[Procedure] = &[
    Procedure::streaming("apoc.path.subgraphNodes", 2..=2, NODE, |arguments, context, give| {
        let config = map(&arguments[1])?;
        let search = each_node_once(&config, context)?;
        let mut tree = Tree::new(&search, &starts(&arguments[0], context)?, *context);
        give_all(|| Ok(tree.next_end()?.map(Value::from)), &search, &config, give)
    }),
    Procedure::reading("apoc.path.subgraphAll", 2..=2, SUBGRAPH, subgraph),
    Procedure::streaming("apoc.path.spanningTree", 2..=2, PATH, |arguments, context, give| {
        let config = map(&arguments[1])?;
        let search = each_node_once(&config, context)?;
        let mut tree = Tree::new(&search, &starts(&arguments[0], context)?, *context);
        give_all(|| tree.next_path(), &search, &config, give)
    }),
    Procedure::streaming("apoc.path.expandConfig", 2..=2, PATH, |arguments, context, give| {
        expand(&arguments[0], &map(&arguments[1])?, context, give)
    }),
    Procedure::streaming("apoc.path.expand", 5..=5, PATH, |arguments, context, give| {
        let keys = ["relationshipFilter", "labelFilter", "minLevel", "maxLevel"];
        let config = Map::of(keys.into_iter().zip(arguments[1..].iter().cloned()))?;
        expand(&arguments[0], &config, context, give)
    }),
    Procedure::streaming("apoc.neighbors.tohop", 1..=3, NODE, |arguments, context, give| {
        neighbours(arguments, false, context, give)
    }),
    Procedure::streaming("apoc.neighbors.athop", 1..=3, NODE, |arguments, context, give| {
        neighbours(arguments, true, context, give)
    }),
];

fn invalid(problem: &str) -> QueryError {
    ProcedureError::arguments("apoc.path", problem)
}

fn starts(given: &Value, context: &CallContext) -> Result<Vec<u32>, QueryError> {
    entities(EntityKind::Node, given, context.graph)
}

fn each_node_once(config: &Map, context: &CallContext) -> Result<Search, QueryError> {
    let search = Search::read(config, Uniqueness::NodeGlobal, context)?;
    if search.min_level > 1 {
        return Err(invalid("minLevel can only be 0 or 1 where each node is visited once"));
    }
    Ok(search)
}

fn expand(
    start: &Value,
    config: &Map,
    context: &CallContext,
    give: Yield,
) -> Result<(), QueryError> {
    let uniqueness = Uniqueness::named(text_or_empty(setting(config, "uniqueness"))?)?;
    let search = Search::read(config, uniqueness, context)?;
    let starts = starts(start, context)?;
    let keeps_every_path = search.min_level <= 1 && search.end_count(context.graph).is_none();
    if uniqueness.is_global() || (search.is_breadth_first && keeps_every_path) {
        let mut tree = Tree::new(&search, &starts, *context);
        return give_all(|| tree.next_path(), &search, config, give);
    }
    let mut listing = Listing::new(&search, &starts, *context);
    give_all(|| listing.next_path(), &search, config, give)
}

/// Yields results until the search, its limit or the query's interest ends.
fn give_all(
    mut next: impl FnMut() -> Result<Option<Value>, QueryError>,
    search: &Search,
    config: &Map,
    give: Yield,
) -> Result<(), QueryError> {
    let mut owes_null = flag(setting(config, "optional"), false)?;
    for _ in 0..search.limit {
        let Some(result) = next()? else { break };
        owes_null = false;
        if give(result) == ControlFlow::Break(()) {
            break;
        }
    }
    if owes_null {
        // Nothing follows it, so there is nothing to stop.
        _ = give(Value::Null);
    }
    Ok(())
}

fn subgraph(
    arguments: &[Value],
    context: &CallContext,
    wanted: &[bool],
) -> Result<Columns, QueryError> {
    let search = each_node_once(&map(&arguments[1])?, context)?;
    let mut tree = Tree::new(&search, &starts(&arguments[0], context)?, *context);
    let ends = std::iter::from_fn(|| tree.next_end().transpose());
    let nodes: Vec<NodeId> = ends.take(search.limit).collect::<Result<_, _>>()?;
    let mut edges = List::default();
    if wanted[1] {
        let mut members = Bitmap::default();
        for node in &nodes {
            members.insert(node.0);
        }
        for &node in &nodes {
            for (_, row) in context.graph.rows_at(node, Direction::Outgoing) {
                context.budget.spend(1 + row.len())?;
                for (_, edge) in row.entries().filter(|&(target, _)| members.contains(target)) {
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
    give: Yield,
) -> Result<(), QueryError> {
    let config = Map::of([("relationshipFilter", at(arguments, 1).clone())])?;
    let mut search = Search::read(&config, Uniqueness::NodeGlobal, context)?;
    let hops = at(arguments, 2);
    let is_negative = hops.as_number().is_some_and(|hops| hops < 0.0);
    search.max_level = if is_negative { 0 } else { bound(hops, 1)? };
    search.min_level = if only_farthest { search.max_level.max(1) } else { 1 };
    let mut tree = Tree::new(&search, &starts(&arguments[0], context)?, *context);
    give_all(|| Ok(tree.next_end()?.map(Value::from)), &search, &config, give)
}
