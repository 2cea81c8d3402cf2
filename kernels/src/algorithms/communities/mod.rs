//! A partition of high modularity, `Q = Σ over communities c of (W[c, c] - γ · k[c]²)`, where
//! `W = Sᵀ A S` for the membership matrix `S`, `k` has its row sums, and `A` is scaled to sum to 1.
//!
//! Louvain's method moves nodes between communities while that raises `Q`, and starts again on `W`,
//! whose nodes are the communities. Leiden's first cuts each community into connected parts, and makes
//! those the nodes of `W`, so that a part can still move and no community falls apart. Each such step
//! is a level of the hierarchy, and costs `O(edges)` for each sweep of the nodes.

mod groups;
mod moving;
mod network;
mod refining;

use fastrand::Rng;

use self::groups::{Groups, renumber};
pub use self::network::Network;
use super::NONE;
use crate::interrupt::filled;
use crate::{Interrupt, Stopped};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Louvain,
    /// Each iteration starts from the communities of the last.
    Leiden {
        max_iterations: usize,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Communities {
    pub method: Method,
    /// `γ`, which is finite and not negative. Larger values give smaller communities.
    pub resolution: f64,
    /// Sweeps, and Leiden's iterations, end with one that adds no more than this to the modularity.
    pub tolerance: f64,
    /// Draws the order in which nodes are visited.
    pub seed: u64,
}

#[derive(Debug, PartialEq)]
pub struct Hierarchy {
    /// At least one, the finest first. Each has, for each node, the smallest node of its community,
    /// and only merges communities of the level before.
    pub levels: Vec<Vec<u32>>,
    /// Of the last level. It is 0 for a graph without weight.
    pub modularity: f64,
}

/// What one iteration found.
struct Merges {
    /// For each level, the node of the next network that each of its own becomes part of.
    parents: Vec<Vec<u32>>,
    modularity: f64,
}

impl Communities {
    pub fn run(&self, network: &Network, interrupt: &dyn Interrupt) -> Result<Hierarchy, Stopped> {
        let rng = &mut Rng::with_seed(self.seed);
        let alone = || (0..network.graph.size() as u32).collect::<Vec<_>>();
        let mut best = self.iterate(network, alone(), rng, interrupt)?;
        if let Method::Leiden { max_iterations } = self.method {
            for _ in 1..max_iterations {
                let mut communities = alone();
                for parents in &best.parents {
                    communities.iter_mut().for_each(|it| *it = parents[*it as usize]);
                }
                let next = self.iterate(network, communities, rng, interrupt)?;
                let gain = next.modularity - best.modularity;
                if gain > 0.0 {
                    best = next;
                }
                if gain <= self.tolerance {
                    break;
                }
            }
        }
        let levels = name_levels(&network.numbers, &best.parents, interrupt)?;
        Ok(Hierarchy { levels, modularity: best.modularity })
    }

    fn iterate(
        &self,
        network: &Network,
        mut communities: Vec<u32>,
        rng: &mut Rng,
        interrupt: &dyn Interrupt,
    ) -> Result<Merges, Stopped> {
        let (mut parents, mut coarse) = (Vec::new(), None);
        loop {
            let graph = coarse.as_ref().unwrap_or(&network.graph);
            interrupt.spend(graph.size() + 1)?;
            let order = graph.visiting_order(rng, interrupt)?;
            moving::move_nodes(self, graph, &order, &mut communities, interrupt)?;
            renumber(&mut communities);
            let mut parts = match self.method {
                Method::Louvain => communities.clone(),
                Method::Leiden { .. } => {
                    let groups = Groups::new(graph, &communities, order.into_iter(), interrupt)?;
                    refining::refine(graph, &groups, self.resolution, interrupt)?
                }
            };
            let count = renumber(&mut parts);
            if count == graph.size() {
                return Ok(Merges { parents, modularity: graph.modularity(self.resolution) });
            }
            let mut of_parts = vec![0; count];
            parts.iter().zip(&communities).for_each(|(&part, &it)| of_parts[part as usize] = it);
            communities = of_parts;
            coarse = Some(graph.merge(&parts, interrupt)?);
            parents.push(parts);
        }
    }
}

/// `numbers` has each node's number in the first network, or [`NONE`] if it is not there.
fn name_levels(
    numbers: &[u32],
    parents: &[Vec<u32>],
    interrupt: &dyn Interrupt,
) -> Result<Vec<Vec<u32>>, Stopped> {
    if parents.is_empty() {
        return Ok(vec![(0..numbers.len() as u32).collect()]);
    }
    let (mut levels, mut numbers) = (Vec::new(), numbers.to_vec());
    for parents in parents {
        interrupt.spend(numbers.len())?;
        let mut smallest = vec![NONE; parents.len()];
        let mut names = filled(0, numbers.len(), interrupt)?;
        for (node, (number, name)) in (0..).zip(numbers.iter_mut().zip(&mut names)) {
            *name = node;
            if *number != NONE {
                *number = parents[*number as usize];
                *name = smallest[*number as usize].min(node);
                smallest[*number as usize] = *name;
            }
        }
        levels.push(names);
    }
    Ok(levels)
}
