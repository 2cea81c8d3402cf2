//! The least that the way from each node to the nearest goal can cost, by Dijkstra's algorithm run backwards.
//!
//! Under a short bound on the length, a node also keeps the dearer ways that take fewer steps.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::region::Region;
use crate::budget::{Budget, Interrupted};

/// Under a looser bound steps are not counted, since a node could have a way for each number of them.
const MAX_COUNTED_STEPS: u32 = 64;

#[derive(Clone, Copy)]
struct Way {
    cost: f64,
    steps: u32,
}

pub struct RemainingCosts {
    /// By node, with costs that rise and steps that fall.
    ways: Vec<SmallVec<[Way; 1]>>,
}

impl RemainingCosts {
    /// There is a cost for each step of the region, and none is negative.
    pub fn new(
        region: &Region,
        costs: &[f64],
        (goals, max_length): (&[u32], u32),
        budget: &Budget,
    ) -> Result<Self, Interrupted> {
        let arrivals = Arrivals::of(region);
        let stride = u32::from(max_length <= MAX_COUNTED_STEPS);
        let mut ways: Vec<SmallVec<[Way; 1]>> = vec![SmallVec::new(); region.nodes.len()];
        let mut cheapest_offers =
            vec![Way { cost: f64::INFINITY, steps: u32::MAX }; region.nodes.len()];
        // The bits of floats that are not negative are in their order.
        let mut offers: BinaryHeap<_> =
            goals.iter().map(|&goal| Reverse((0.0_f64.to_bits(), 0, goal))).collect();
        goals.iter().for_each(|&goal| cheapest_offers[goal as usize] = Way { cost: 0.0, steps: 0 });
        while let Some(Reverse((bits, steps, node))) = offers.pop() {
            let is_beaten =
                |known: &[Way], steps| known.last().is_some_and(|way| way.steps <= steps);
            if is_beaten(&ways[node as usize], steps) {
                continue;
            }
            let so_far = f64::from_bits(bits);
            ways[node as usize].push(Way { cost: so_far, steps });
            budget.spend(4 * arrivals.at(node).len() + 4)?;
            for &(before, step) in arrivals.at(node) {
                let way = Way { cost: so_far + costs[step as usize], steps: steps + stride };
                let offered = &mut cheapest_offers[before as usize];
                if region.depth(before).saturating_add(way.steps) > max_length
                    || is_beaten(&ways[before as usize], way.steps)
                    || (offered.cost <= way.cost && offered.steps <= way.steps)
                {
                    continue;
                }
                if way.cost <= offered.cost {
                    *offered = way;
                }
                offers.push(Reverse((way.cost.to_bits(), way.steps, before)));
            }
        }
        Ok(Self { ways })
    }

    /// `None` if no goal can be reached in so many steps.
    pub fn within(&self, node: u32, steps: u32) -> Option<f64> {
        self.ways[node as usize].iter().find(|way| way.steps <= steps).map(|way| way.cost)
    }
}

/// The steps of a region by the node that they lead to, each after the node that it leaves.
struct Arrivals {
    starts: Vec<usize>,
    steps: Vec<(u32, u32)>,
}

impl Arrivals {
    fn of(region: &Region) -> Self {
        let mut starts = vec![0; region.nodes.len() + 1];
        region.targets.iter().for_each(|&target| starts[target as usize] += 1);
        for node in 1..starts.len() {
            starts[node] += starts[node - 1];
        }
        // Filling each node's part from its end leaves its start behind.
        let mut steps = vec![(0, 0); region.targets.len()];
        for node in 0..region.nodes.len() as u32 {
            for step in region.steps(node) {
                let start = &mut starts[region.targets[step] as usize];
                *start -= 1;
                steps[*start] = (node, step as u32);
            }
        }
        Self { starts, steps }
    }

    fn at(&self, node: u32) -> &[(u32, u32)] {
        &self.steps[self.starts[node as usize]..self.starts[node as usize + 1]]
    }
}
