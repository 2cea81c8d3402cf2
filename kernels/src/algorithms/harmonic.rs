//! `score[v] = Σ over sources s ≠ v of 1 / distance(s, v)`. `O(edges)` a level for 64 sources.

use super::multi_source::search_from_all;
use crate::matrix::Pattern;
use crate::{Interrupt, Stopped};

/// What the searches found of one node.
#[derive(Clone, Copy, Debug, Default)]
pub struct Harmonic {
    pub score: f64,
    /// How many of the sources lead to the node, itself aside.
    pub reached_by: u32,
}

impl std::ops::AddAssign for Harmonic {
    fn add_assign(&mut self, other: Self) {
        self.score += other.score;
        self.reached_by += other.reached_by;
    }
}

/// The scores of [`harmonic_reach`].
pub fn harmonic_centrality(
    graph: &Pattern,
    sources: &[u32],
    interrupt: &dyn Interrupt,
) -> Result<Vec<f64>, Stopped> {
    Ok(harmonic_reach(graph, sources, interrupt)?.iter().map(|node| node.score).collect())
}

/// `sources` has no repeats.
pub fn harmonic_reach(
    graph: &Pattern,
    sources: &[u32],
    interrupt: &dyn Interrupt,
) -> Result<Vec<Harmonic>, Stopped> {
    let reached = search_from_all(graph, sources, interrupt)?.into_iter();
    Ok(reached
        .map(|node| Harmonic { score: node.inverse_distances.value(), reached_by: node.count })
        .collect())
}
