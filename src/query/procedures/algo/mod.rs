//! The `algo.*` procedures.
//!
//! This module reads a configuration, picks the part of the graph that it names and turns results
//! into rows. The algorithms are in [`kernels::algorithms`].

mod centrality;
mod community;
mod config;
mod error;
mod flow;
mod matrices;
mod paths;
mod projection;
mod similarity;
mod traversal;

pub use error::AlgoError;

use super::{Body, Columns, Procedure};
use crate::query::context::CallContext;
use crate::value::{Types, Value};

type Result<T = Columns> = std::result::Result<T, error::Failure>;

/// One call of a procedure.
struct Call<'a> {
    name: &'static str,
    arguments: &'a [Value],
    context: &'a CallContext<'a>,
    wanted: &'a [bool],
}

macro_rules! procedure {
    ($name:literal, $body:path, $least:literal..=$most:literal, $outputs:expr) => {
        Procedure {
            name: $name,
            min_arguments: $least,
            max_arguments: $most,
            outputs: $outputs,
            grows: false,
            reads_indexes: false,
            body: Body::Read(|arguments, context, wanted| {
                let call = Call { name: $name, arguments, context, wanted };
                $body(&call).map_err(|failure| failure.into_error(&call))
            }),
        }
    };
}

const NODE: (&str, Types) = ("node", Types::NODE);
const NODES: (&str, Types) = ("nodes", Types::LIST);
const EDGES: (&str, Types) = ("edges", Types::LIST);
const SCORES: &[(&str, Types)] = &[NODE, ("score", Types::FLOAT)];
const COMPONENTS: &[(&str, Types)] = &[NODE, ("componentId", Types::INT)];
const HIERARCHY: &[(&str, Types)] =
    &[NODE, ("communityId", Types::INT), ("levels", Types::LIST), ("modularity", Types::FLOAT)];
const PATHS: &[(&str, Types)] =
    &[("path", Types::PATH), ("pathWeight", Types::FLOAT), ("pathCost", Types::FLOAT)];

#[rustfmt::skip]
pub const PROCEDURES: &[Procedure] = &[
    procedure!("algo.BFS", traversal::bfs, 3..=3, &[NODES, EDGES]),
    procedure!("algo.SSSP", traversal::distances, 1..=1, &[NODE, ("distance", Types::FLOAT)]),
    procedure!("algo.SPpaths", paths::to_target, 1..=1, PATHS),
    procedure!("algo.SSpaths", paths::to_anywhere, 1..=1, PATHS),
    procedure!("algo.AStar", paths::a_star, 1..=1, PATHS.split_at(2).0),
    procedure!("algo.topologicalSort", traversal::topological_sort, 0..=1,
        &[NODE, ("level", Types::INT)]),

    procedure!("algo.pageRank", centrality::page_rank, 1..=2, SCORES),
    procedure!("algo.personalizedPageRank", centrality::personalized_page_rank, 1..=1, SCORES),
    procedure!("algo.betweenness", centrality::betweenness, 0..=1, SCORES),
    procedure!("algo.closeness", centrality::closeness, 0..=1, SCORES),
    procedure!("algo.harmonicCentrality", centrality::harmonic, 0..=1,
        &[NODE, ("score", Types::FLOAT), ("reachable", Types::INT)]),

    procedure!("algo.WCC", community::weak_components, 0..=1, COMPONENTS),
    procedure!("algo.SCC", community::strong_components, 0..=1, COMPONENTS),
    procedure!("algo.labelPropagation", community::label_propagation, 0..=1,
        &[NODE, ("communityId", Types::INT)]),
    procedure!("algo.louvain", community::louvain, 0..=1, HIERARCHY),
    procedure!("algo.leiden", community::leiden, 0..=1, HIERARCHY),
    procedure!("algo.triangleCount", community::triangle_count, 0..=1,
        &[NODE, ("triangles", Types::INT)]),
    procedure!("algo.clusteringCoefficient", community::clustering, 0..=1,
        &[NODE, ("coefficient", Types::FLOAT)]),
    procedure!("algo.kCore", community::k_core, 0..=1, &[NODE, ("core", Types::INT)]),
    procedure!("algo.kTruss", community::k_truss, 1..=1,
        &[("edge", Types::EDGE), ("support", Types::INT)]),

    procedure!("algo.nodeSimilarity", similarity::node_similarity, 0..=1,
        &[("node1", Types::NODE), ("node2", Types::NODE), ("similarity", Types::FLOAT)]),
    procedure!("algo.fastRP", similarity::fast_rp, 0..=1, &[NODE, ("embedding", Types::VECTOR)]),

    procedure!("algo.MSF", flow::spanning_forest, 0..=1, &[NODES, EDGES]),
    procedure!("algo.maxFlow", flow::max_flow, 1..=1,
        &[NODES, EDGES, ("edgeFlows", Types::LIST), ("maxFlow", Types::FLOAT)]),
];

impl Call<'_> {
    fn no_rows(&self) -> Result {
        Ok(vec![Vec::new(); self.wanted.len()])
    }

    /// The output at `position`, or nothing if it is not wanted.
    fn column<T: Into<Value>>(
        &self,
        position: usize,
        values: impl IntoIterator<Item = T>,
    ) -> Vec<Value> {
        if self.wanted[position] {
            values.into_iter().map(Into::into).collect()
        } else {
            Vec::new()
        }
    }
}
