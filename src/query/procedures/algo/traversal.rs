//! The procedures that spread out from one node.

use kernels::algorithms::{self, BfsTree};
use kernels::blocks::Row;
use kernels::matrix::Matrix;
use kernels::{Rows, Word};

use super::config::{Config, node};
use super::projection::Projection;
use super::{Call, Result};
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
    let (links, _) =
        projection.links(config.text("weightProp")?, |weight| weight.unwrap_or(1.0))?;
    let mut triples = Vec::new();
    for &direction in config.directions()? {
        triples.extend(links.iter().map(|link| match direction {
            Direction::Outgoing => (link.source, link.target, Word::from_float(link.weight)),
            Direction::Incoming => (link.target, link.source, Word::from_float(link.weight)),
        }));
    }
    drop(links);
    let lighter = |x: Word, y: Word| if y.float() < x.float() { y } else { x };
    let weights =
        Matrix::from_triples((projection.size(), projection.size()), triples, &lighter, budget)?;
    let distances = algorithms::distances(&weights, source, budget)?;
    let reached = || (0..).zip(&distances).filter(|&(_, &distance)| distance < f64::INFINITY);
    Ok(vec![
        call.column(0, reached().map(|(number, _)| projection.node(number))),
        call.column(1, reached().map(|(_, &distance)| distance)),
    ])
}
