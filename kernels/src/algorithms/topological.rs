//! The fixed point of `level = max(level, (level max.first A) + 1)` from zeros: the length of the
//! longest path that ends at each node. Kahn's method, in `O(edges)`.

use super::NONE;
use crate::interrupt::filled;
use crate::matrix::Pattern;
use crate::{Interrupt, Stopped};

#[derive(Debug, PartialEq, Eq)]
pub enum Topology {
    /// For each node. Every edge leads to a higher level.
    Levels(Vec<u32>),
    /// A node that lies on a cycle.
    Cycle(u32),
}

pub fn topological_levels(graph: &Pattern, interrupt: &dyn Interrupt) -> Result<Topology, Stopped> {
    let size = graph.nrows() as usize;
    // For each node, how many of the nodes that point to it have not been placed.
    let mut waiting = filled(0u32, size, interrupt)?;
    for (_, span) in graph.spans() {
        interrupt.spend(span.len())?;
        graph.columns()[span].iter().for_each(|&target| waiting[target as usize] += 1);
    }
    let mut levels = filled(0, size, interrupt)?;
    let mut placed: Vec<_> =
        (0..graph.nrows()).filter(|&node| waiting[node as usize] == 0).collect();
    let mut next = 0;
    while let Some(&node) = placed.get(next) {
        next += 1;
        interrupt.spend(graph.row(node).len() + 1)?;
        for &target in graph.row(node) {
            waiting[target as usize] -= 1;
            if waiting[target as usize] == 0 {
                // Nodes are placed by rising level, so the last predecessor has the highest.
                levels[target as usize] = levels[node as usize] + 1;
                placed.push(target);
            }
        }
    }
    match waiting.iter().position(|&count| count > 0) {
        None => Ok(Topology::Levels(levels)),
        Some(stuck) => Ok(Topology::Cycle(cycle_before(stuck, graph, &waiting, interrupt)?)),
    }
}

/// Each node that still waits has a predecessor that does, so going back comes round.
fn cycle_before(
    mut node: usize,
    graph: &Pattern,
    waiting: &[u32],
    interrupt: &dyn Interrupt,
) -> Result<u32, Stopped> {
    let mut predecessors = filled(NONE, waiting.len(), interrupt)?;
    for (source, span) in graph.spans().filter(|&(source, _)| waiting[source as usize] > 0) {
        interrupt.spend(span.len())?;
        graph.columns()[span].iter().for_each(|&target| predecessors[target as usize] = source);
    }
    while predecessors[node] != NONE {
        node = std::mem::replace(&mut predecessors[node], NONE) as usize;
    }
    Ok(node as u32)
}
