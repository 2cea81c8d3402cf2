//! The k paths with the least costs, by A* over their prefixes.
//!
//! A prefix is ranked by its cost plus that of the cheapest walk on to a goal. No path that begins with
//! it costs less, so whole paths come up cheapest first, and few other prefixes are looked at.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::automaton::{Automaton, State};
use super::costs::Costs;
use super::longest::Wish;
use super::trail::Trail;
use crate::query::QueryError;
use crate::query::exec::column::NO_ID;

/// Past this many, as when countless paths tie, a listing takes over, which needs no memory for them.
const MAX_PREFIXES: usize = 1 << 21;

#[derive(Clone, Copy)]
struct Prefix {
    /// The node's number in the region.
    node: u32,
    length: u32,
    cost: f64,
    /// The prefix before it, and the step from there.
    parent: u32,
    step: u32,
}

pub struct Prefixes<'a, 'run> {
    automaton: &'a Automaton<'run>,
    costs: &'a Costs,
    all: Vec<Prefix>,
    trail: &'a mut Trail,
    /// By length, those that the trail begins with.
    on_trail: Vec<u32>,
}

impl<'a, 'run> Prefixes<'a, 'run> {
    pub fn new(automaton: &'a Automaton<'run>, costs: &'a Costs, trail: &'a mut Trail) -> Self {
        let root = Prefix { node: 0, length: 0, cost: 0.0, parent: NO_ID, step: NO_ID };
        trail.start_at(costs.region.nodes[0], State::default());
        Self { automaton, costs, all: vec![root], trail, on_trail: vec![0] }
    }

    /// The wanted paths, and any that rounding could put among them. `None` if it gives up.
    pub fn cheapest(&mut self, wish: Wish) -> Result<Option<Vec<u32>>, QueryError> {
        let (automaton, costs) = (self.automaton, self.costs);
        let (mut found, mut dearest) = (Vec::new(), 0.0_f64);
        // Of equal estimates the newest goes first, so that one of many ties is followed to its end.
        // The bits of floats that are not negative are in their order.
        let mut queue = BinaryHeap::from([(Reverse(0.0_f64.to_bits()), 0_u32)]);
        while let Some((Reverse(estimate), at)) = queue.pop() {
            let (estimate, limit) = (f64::from_bits(estimate), dearest + costs.margin(dearest));
            let may_tie = wish.takes_ties || limit > dearest;
            if found.len() >= wish.count as usize && (!may_tie || estimate > limit) {
                break;
            }
            if self.all.len() > MAX_PREFIXES {
                return Ok(None);
            }
            let Prefix { node, length, cost, .. } = self.all[at as usize];
            if costs.is_goal[node as usize] && automaton.lengths.contains(length) {
                if found.len() < wish.count as usize {
                    dearest = dearest.max(cost);
                }
                found.push(at);
            }
            self.trail_of(at)?;
            costs.for_each_step(automaton, (node, self.trail), |step, rest| {
                let (node, cost) = (costs.region.targets[step], cost + costs.of_steps[step]);
                queue.push((Reverse((cost + rest).to_bits()), self.all.len() as u32));
                self.all.push(Prefix {
                    node,
                    length: length + 1,
                    cost,
                    parent: at,
                    step: step as u32,
                });
            })?;
        }
        Ok(Some(found))
    }

    /// It keeps as much of the last trail as the two share.
    pub fn trail_of(&mut self, mut at: u32) -> Result<&Trail, QueryError> {
        let (region, mode) = (&self.costs.region, self.automaton.hops.mode);
        // The last step is always taken, which cuts off what came after it.
        let mut way_back = Vec::new();
        while at != 0 {
            let prefix = &self.all[at as usize];
            if !way_back.is_empty() && self.on_trail.get(prefix.length as usize) == Some(&at) {
                break;
            }
            way_back.push(at);
            at = prefix.parent;
        }
        self.automaton.reader.spend(way_back.len())?;
        if way_back.is_empty() {
            self.trail.start_at(region.nodes[0], State::default());
        }
        self.on_trail.truncate(self.all[at as usize].length as usize + 1);
        for &at in way_back.iter().rev() {
            let Prefix { node, length, step, .. } = self.all[at as usize];
            let to = (region.nodes[node as usize], State::default());
            self.trail.branch(mode, length - 1, region.edges[step as usize], to);
            self.on_trail.push(at);
        }
        Ok(self.trail)
    }
}
