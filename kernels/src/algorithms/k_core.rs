//! The k-core is the fixed point of `x = (A plus.pair x ≥ k)`, and a node's core number is the
//! largest `k` whose core holds it. Nodes are peeled off by rising degree, in `O(edges)`.

use super::{PREFETCH_ROWS, append_if};
use crate::matrix::Pattern;
use crate::simd::prefetch;
use crate::{Interrupt, Rows, Stopped};

/// `graph` is undirected.
pub fn core_numbers(graph: &Pattern, interrupt: &dyn Interrupt) -> Result<Vec<u32>, Stopped> {
    interrupt.reserve(3 * size_of::<u32>() * graph.nrows() as usize)?;
    let mut remaining: Vec<u32> = (0..graph.nrows()).collect();
    // The degree among the remaining nodes, but never below `k`: in the end, the core number.
    let mut degrees: Vec<u32> = remaining.iter().map(|&node| graph.degree(node) as u32).collect();
    while let Some(k) = remaining.iter().map(|&node| degrees[node as usize]).min() {
        let mut leaving = Vec::new();
        append_if(&mut leaving, &remaining, |node| degrees[node as usize] == k);
        let mut next = 0;
        while let Some(&node) = leaving.get(next) {
            if let Some(&later) = leaving.get(next + PREFETCH_ROWS) {
                prefetch(graph.row(later));
            }
            next += 1;
            interrupt.spend(graph.degree(node) + 1)?;
            for &other in graph.row(node) {
                let degree = &mut degrees[other as usize];
                if *degree == k + 1 {
                    leaving.push(other);
                }
                *degree -= u32::from(*degree > k);
            }
        }
        remaining.retain(|&node| degrees[node as usize] > k);
    }
    Ok(degrees)
}
