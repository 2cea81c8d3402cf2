//! The nodes that have edges, by falling degree. Numbered so, the hubs share a few cache lines.

use super::NONE;
use crate::interrupt::filled;
use crate::matrix::Pattern;
use crate::sort::sort_by_key;
use crate::{Interrupt, Stopped};

pub(super) struct DegreeOrder {
    /// By rank.
    pub(super) nodes: Vec<u32>,
    /// By node. [`NONE`] for a node without edges.
    pub(super) ranks: Vec<u32>,
}

impl DegreeOrder {
    pub(super) fn new(graph: &Pattern, interrupt: &dyn Interrupt) -> Result<Self, Stopped> {
        let mut ranks = filled(NONE, graph.nrows() as usize, interrupt)?;
        let mut degrees: Vec<_> =
            graph.spans().map(|(node, span)| (span.len() as u32, node)).collect();
        sort_by_key(&mut degrees, |&(degree, _)| u64::from(!degree), interrupt)?;
        let nodes: Vec<_> = degrees.into_iter().map(|(_, node)| node).collect();
        nodes.iter().zip(0..).for_each(|(&node, rank)| ranks[node as usize] = rank);
        Ok(Self { nodes, ranks })
    }
}
