//! The procedures that spread out from one node.

use kernels::Rows;
use kernels::algorithms::{self, BfsTree, Topology};
use kernels::blocks::Row;

use super::config::{Config, node};
use super::projection::Projection;
use super::{AlgoError, Call, Result};
use crate::graph::{Direction, Entity, Graph, TypeId, distinct_types};
use crate::value::{EdgeId, List, NodeId, Value};

/// `(node, depth, type or null)`. As in FalkorDB, anything else gives no rows.
pub(super) fn bfs(call: &Call) -> Result {
    let (graph, budget) = (call.context.graph, call.context.budget);
    let &[Value::Node(source), Value::Int(depth), ref type_name] = call.arguments else {
        return call.no_rows();
    };
    let type_id = type_name.as_str().and_then(|name| graph.schema().type_id(name));
    if type_id.is_none() != type_name.is_null() || !graph.contains(Entity::Node(source)) {
        return call.no_rows();
    }
    let (size, depth, with_edges) =
        (graph.node_bound(), depth.try_into().unwrap_or(usize::MAX), call.wanted[1]);
    let (BfsTree { nodes, parents }, only) = match distinct_types(graph, type_id.map(|id| vec![id]))
        [..]
    {
        [only] => {
            let tensors =
                (graph.tensor(only, Direction::Outgoing), graph.tensor(only, Direction::Incoming));
            (algorithms::bfs_tree(tensors, size, source.0, depth, with_edges, budget)?, Some(only))
        }
        [] => return call.no_rows(),
        _ => {
            let all =
                (&AllTypes(graph, Direction::Outgoing), &AllTypes(graph, Direction::Incoming));
            (algorithms::bfs_tree(all, size, source.0, depth, with_edges, budget)?, None)
        }
    };
    if nodes.is_empty() {
        return call.no_rows();
    }
    budget.spend(nodes.len())?;
    budget.reserve((nodes.len() + parents.len()) * size_of::<Value>())?;
    let edges = List::of(
        nodes.iter().zip(parents).map(|(&node, parent)| edge_into(graph, only, node, parent)),
    )?;
    let wanted_nodes = if call.wanted[0] { &nodes[..] } else { &[] };
    Ok(vec![vec![List::of(wanted_nodes.iter().map(|&id| NodeId(id)))?.into()], vec![edges.into()]])
}

/// The first relationship from `parent` to `node`.
fn edge_into(graph: &Graph, only: Option<TypeId>, node: u32, parent: u32) -> Option<EdgeId> {
    let first = |row: Row| row.find(parent).edges().next().map(EdgeId);
    match only {
        Some(only) => first(graph.tensor(only, Direction::Incoming).row(node)),
        None => graph.rows_at(NodeId(node), Direction::Incoming).find_map(|(_, row)| first(row)),
    }
}

/// The adjacency matrix over every type, or its transpose.
struct AllTypes<'a>(&'a Graph, Direction);

impl Rows for AllTypes<'_> {
    fn bound(&self) -> u32 {
        self.0.node_bound()
    }

    fn entry_count(&self) -> usize {
        self.0.edges().len()
    }

    fn degree(&self, row: u32) -> usize {
        self.0.rows_at(NodeId(row), self.1).map(|(_, row)| row.len()).sum()
    }

    fn segments(&self, row: u32) -> impl Iterator<Item = &[u32]> {
        let segments = self.0.rows_at(NodeId(row), self.1).flat_map(|(_, row)| row.segments());
        segments.map(|segment| segment.columns)
    }
}

/// A row for each node that can be reached. A relationship without a weight weighs 1.
pub(super) fn distances(call: &Call) -> Result {
    let budget = call.context.budget;
    let config = Config::new(call, &["sourceNode", "weightProp", "relDirection"])?;
    let projection = Projection::configured(call, &config)?;
    let source = config.require("sourceNode", "a node among those selected", |value| {
        projection.number(node(value)?)
    })?;
    let weights = projection.lengths(config.directions()?, config.text("weightProp")?)?;
    let distances = algorithms::distances(&weights, source, budget)?;
    let reached = || (0..).zip(&distances).filter(|&(_, &distance)| distance < f64::INFINITY);
    Ok(vec![
        call.column(0, reached().map(|(number, _)| projection.node(number))),
        call.column(1, reached().map(|(_, &distance)| distance)),
    ])
}

/// The nodes by level, and within one by id.
pub(super) fn topological_sort(call: &Call) -> Result {
    let config = Config::new(call, &["relDirection"])?;
    let directions = config.directions()?;
    if directions.len() > 1 {
        return Err(config.bad("relDirection", "'incoming' or 'outgoing'"));
    }
    let projection = Projection::configured(call, &config)?;
    let graph = projection.pattern(directions)?;
    let levels = match algorithms::topological_levels(&graph, call.context.budget)? {
        Topology::Levels(levels) => levels,
        Topology::Cycle(number) => return Err(AlgoError::Cycle(projection.node(number).0).into()),
    };
    let mut order: Vec<_> = levels.into_iter().zip(&projection.ids).collect();
    order.sort_by_key(|&(level, _)| level);
    Ok(vec![
        call.column(0, order.iter().map(|&(_, &id)| NodeId(id))),
        call.column(1, order.iter().map(|&(level, _)| i64::from(level))),
    ])
}
