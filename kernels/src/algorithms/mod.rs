//! Graph algorithms, one to a file.
//!
//! A graph is a square [`Pattern`](crate::matrix::Pattern), or a list of [`Link`]s where parallel
//! edges must be told apart, and results are indexed by node. An *undirected* graph is a symmetric
//! pattern with nothing on its diagonal.

mod betweenness;
mod bfs_tree;
mod clustering;
mod disjoint_sets;
mod distances;
mod harmonic;
mod k_core;
mod k_truss;
mod label_propagation;
mod max_flow;
mod page_rank;
pub mod paths;
mod rows_by_length;
mod spanning_forest;
mod strong_components;
mod triangles;
mod weak_components;

pub use betweenness::betweenness;
pub use bfs_tree::{BfsTree, bfs_tree};
pub use clustering::clustering_coefficients;
pub use distances::distances;
pub use harmonic::{Harmonic, harmonic_centrality, harmonic_reach};
pub use k_core::core_numbers;
pub use k_truss::k_truss;
pub use label_propagation::propagate_labels;
pub use max_flow::max_flow;
pub use page_rank::PageRank;
pub use spanning_forest::{Forest, spanning_forest};
pub use strong_components::strong_components;
pub use triangles::triangle_counts;
pub use weak_components::weak_components;

/// An edge with a weight or a capacity, which is not NaN.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub source: u32,
    pub target: u32,
    pub weight: f64,
}

/// No node has this index.
const NONE: u32 = u32::MAX;

/// Adds up what several threads found for each node.
fn sum_by_node<T: Copy + Default + std::ops::AddAssign>(
    size: usize,
    parts: impl IntoIterator<Item = Vec<T>>,
) -> Vec<T> {
    let add = |mut sums: Vec<T>, part: Vec<T>| {
        sums.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
        sums
    };
    parts.into_iter().reduce(add).unwrap_or_else(|| vec![T::default(); size])
}
