//! The fixed point of `c = min(c, (A + Aᵀ) min.second c)` from `c[i] = i`, found by union-find in
//! one pass over the edges.

use super::disjoint_sets::DisjointSets;
use crate::matrix::Pattern;
use crate::{Interrupt, Stopped};

/// For each node, the smallest node that it is connected to, ignoring direction.
pub fn weak_components(graph: &Pattern, interrupt: &dyn Interrupt) -> Result<Vec<u32>, Stopped> {
    let mut sets = DisjointSets::new(graph.nrows(), interrupt)?;
    for (node, span) in graph.spans() {
        interrupt.spend(span.len())?;
        for &other in &graph.columns()[span] {
            sets.join(node, other);
        }
    }
    Ok(sets.names().to_vec())
}
