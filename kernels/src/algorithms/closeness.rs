//! `score[v] = r / Σ distance(s, v)`, over the `r` sources `s ≠ v` that lead to `v`.
//!
//! Wasserman and Faust multiply that by the share of the other sources that lead to `v`, so that the
//! centre of a small component does not outrank that of a large one. `O(edges)` a level for 64
//! sources.

use super::multi_source::{Reached, search_from_all};
use crate::matrix::Pattern;
use crate::{BitVector, Interrupt, Stopped};

#[derive(Clone, Copy, Debug)]
pub struct Closeness {
    pub wasserman_faust: bool,
}

impl Closeness {
    /// `sources` has no repeats. A node that none leads to gets 0.
    pub fn run(
        &self,
        graph: &Pattern,
        sources: &[u32],
        interrupt: &dyn Interrupt,
    ) -> Result<Vec<f64>, Stopped> {
        let is_source = BitVector::from_ids(graph.nrows(), sources);
        let score = |(node, reached): (u32, Reached)| {
            if reached.count == 0 {
                return 0.0;
            }
            let count = f64::from(reached.count);
            let others = sources.len() - usize::from(is_source.contains(node));
            let share = if self.wasserman_faust { count / others as f64 } else { 1.0 };
            share * count / reached.distances as f64
        };
        Ok((0..).zip(search_from_all(graph, sources, interrupt)?).map(score).collect())
    }
}
