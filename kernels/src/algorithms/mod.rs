//! Graph algorithms, one to a file.
//!
//! A graph is a square [`Pattern`](crate::matrix::Pattern), or a list of [`Link`]s where parallel
//! edges must be told apart, and results are indexed by node. An *undirected* graph is a symmetric
//! pattern with nothing on its diagonal.

mod betweenness;
mod bfs_tree;
mod closeness;
mod clustering;
mod communities;
mod degree_order;
mod disjoint_sets;
mod distances;
mod exact_sum;
mod fast_rp;
mod giant_component;
mod harmonic;
mod k_core;
mod k_truss;
mod label_propagation;
mod max_flow;
mod multi_source;
mod page_rank;
pub mod paths;
mod radix_heap;
mod rows_by_length;
mod similarity;
mod spanning_forest;
mod strong_components;
mod tally;
#[cfg(test)]
mod tests;
mod topological;
mod triangles;
mod weak_components;
mod weighted_adjacency;

pub use betweenness::betweenness;
pub use bfs_tree::{BfsTree, bfs_tree};
pub use closeness::Closeness;
pub use clustering::clustering_coefficients;
pub use communities::{Communities, Hierarchy, Method, Network};
pub use distances::distances;
pub use fast_rp::FastRp;
pub use giant_component::Subgraph;
pub use harmonic::{Harmonic, harmonic_centrality, harmonic_reach};
pub use k_core::core_numbers;
pub use k_truss::k_truss;
pub use label_propagation::propagate_labels;
pub use max_flow::max_flow;
pub use page_rank::{PageRank, Transitions};
pub use similarity::{Metric, SimilarPair, Similarity};
pub use spanning_forest::{Forest, spanning_forest};
pub use strong_components::strong_components;
pub use topological::{Topology, topological_levels};
pub use triangles::triangle_counts;
pub use weak_components::weak_components;
pub use weighted_adjacency::WeightedAdjacency;

use crate::blocks::set_bits;
use crate::{BitVector, Interrupt, Stopped};

/// An edge with a weight or a capacity, which is not NaN.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub source: u32,
    pub target: u32,
    pub weight: f64,
}

/// No node has this index.
const NONE: u32 = u32::MAX;

/// How many rows ahead a loop over scattered rows starts loading them.
const PREFETCH_ROWS: usize = 6;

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

/// The union of some rows of a graph of `size` nodes.
fn neighbourhood<'a>(
    size: u32,
    rows: impl Iterator<Item = &'a [u32]>,
    interrupt: &dyn Interrupt,
) -> Result<BitVector, Stopped> {
    let mut neighbours = BitVector::new(size);
    for row in rows {
        interrupt.spend(row.len() + 1)?;
        neighbours.set_all(row);
    }
    Ok(neighbours)
}

/// Appends the nodes that pass a test which is unpredictable and may miss the cache. The tests of 64
/// nodes come first, with no branch or store between them, so that their misses overlap.
#[inline]
fn append_if(passed: &mut Vec<u32>, nodes: &[u32], test: impl Fn(u32) -> bool) {
    for block in nodes.chunks(64) {
        let bits = block.iter().rfold(0, |bits, &node| bits << 1 | u64::from(test(node)));
        set_bits(bits).for_each(|at| passed.push(block[at as usize]));
    }
}
