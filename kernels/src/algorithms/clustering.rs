//! `c = 2 t / (d (d - 1))`: the share of pairs of a node's neighbours that are neighbours
//! themselves, where `t` counts its triangles and `d` is its degree.

use super::triangle_counts;
use crate::matrix::Pattern;
use crate::{Interrupt, Rows, Stopped};

/// `graph` is undirected. A node with fewer than two neighbours gets 0.
pub fn clustering_coefficients(
    graph: &Pattern,
    interrupt: &dyn Interrupt,
) -> Result<Vec<f64>, Stopped> {
    let coefficient = |(node, triangles): (u32, u64)| {
        let degree = graph.degree(node) as f64;
        if triangles == 0 { 0.0 } else { 2.0 * triangles as f64 / (degree * (degree - 1.0)) }
    };
    Ok((0..).zip(triangle_counts(graph, interrupt)?).map(coefficient).collect())
}
