//! `l[i] = the commonest of l[j] over the neighbours j`, the smallest on a tie, from `l[i] = i`.
//!
//! All nodes change at once, so the result does not depend on any order. `O(edges)` a round.

use crate::interrupt::{Meter, filled};
use crate::matrix::Pattern;
use crate::parallel::Split;
use crate::{Interrupt, Stopped};

/// `graph` is symmetric.
pub fn propagate_labels(
    graph: &Pattern,
    max_iterations: usize,
    interrupt: &dyn Interrupt,
) -> Result<Vec<u32>, Stopped> {
    let size = graph.nrows() as usize;
    let mut labels: Vec<u32> = (0..graph.nrows()).collect();
    for _ in 0..max_iterations {
        let parts = Split::new(size, graph.len() + size, interrupt).map(
            || filled(0u32, size, interrupt),
            |votes, nodes| {
                let mut meter = Meter::new(interrupt);
                let mut part = Vec::with_capacity(nodes.len());
                for node in nodes {
                    let neighbours = graph.row(node as u32);
                    meter.spend(neighbours.len() + 1)?;
                    part.push(commonest(neighbours, &labels, votes).unwrap_or(labels[node]));
                }
                meter.flush().map(|()| part)
            },
        )?;
        let next = parts.concat();
        if next == labels {
            break;
        }
        labels = next;
    }
    Ok(labels)
}

/// `votes` is all zeros before and after.
fn commonest(neighbours: &[u32], labels: &[u32], votes: &mut [u32]) -> Option<u32> {
    let label_of = |&node: &u32| labels[node as usize];
    // The count is in the high half and the inverted label in the low, so the largest key wins.
    let keys = neighbours.iter().map(label_of).map(|label| {
        votes[label as usize] += 1;
        u64::from(votes[label as usize]) << 32 | u64::from(!label)
    });
    let best = keys.max();
    neighbours.iter().map(label_of).for_each(|label| votes[label as usize] = 0);
    best.map(|key| !(key as u32))
}
