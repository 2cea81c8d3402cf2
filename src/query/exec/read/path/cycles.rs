//! Paths from a node back to itself.
//!
//! A shortest one is a first step and the shortest way back without it. Once such searches have
//! cost as much as reading the graph, the nodes that lie on no cycle at all are found in one pass.

use kernels::Rows;
use kernels::algorithms::strong_components;
use kernels::matrix::Flatten;

use super::automaton::Counting::Exact;
use super::automaton::{Automaton, Heading};
use super::meeting::Meeting;
use super::trail::Trail;
use super::tree::Tree;
use crate::query::QueryError;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::{Flow, Halt};
use crate::query::ir::{Orientation, PathMode};

#[derive(Default)]
pub struct Cycles {
    /// What the searches for closed paths have cost so far.
    pub work: usize,
    /// For each node, whether it may lie on a cycle. Empty until that has been worked out.
    candidates: Vec<bool>,
    trees: [Tree; 2],
}

impl Cycles {
    /// Whether a path of some length may lead from the node back to it.
    pub fn may_pass(&mut self, automaton: &Automaton, node: u32) -> Result<bool, QueryError> {
        match automaton.hops.mode {
            PathMode::Acyclic => return Ok(false),
            PathMode::Walk => return Ok(true),
            PathMode::Trail => {}
        }
        let graph = automaton.reader.graph;
        if self.candidates.is_empty() {
            let hop = &automaton.plan.expansion.hop;
            let forward = Adjacency::new(graph, &hop.types, hop.orientation);
            if self.work < forward.entry_count() + graph.node_bound() as usize {
                return Ok(true);
            }
            self.candidates = match hop.orientation {
                Orientation::Either => peel(automaton, &forward)?,
                _ => on_directed_cycles(automaton, &forward)?,
            };
        }
        Ok(self.candidates[node as usize])
    }

    /// Whether some closed trail matches at the node, under a simple automaton.
    pub fn passes(&mut self, automaton: &Automaton, node: u32) -> Result<bool, QueryError> {
        let may_pass = self.may_pass(automaton, node)?;
        let is_exact = !self.candidates.is_empty()
            && automaton.is_unrestricted()
            && automaton.lengths.max == u32::MAX
            && automaton.plan.expansion.hop.orientation != Orientation::Either;
        if is_exact || !may_pass {
            return Ok(may_pass);
        }
        Ok(self.least_length(automaton, node, true)?.is_some())
    }

    /// The length of the shortest closed trails under a simple automaton.
    pub fn least_length(
        &mut self,
        automaton: &Automaton,
        node: u32,
        any_will_do: bool,
    ) -> Result<Option<u32>, QueryError> {
        let mut least = None;
        for first in self.first_steps(automaton, node)? {
            let longest = least.map_or(automaton.lengths.max, |least| least - 1);
            if longest == 0 || (any_will_do && least.is_some()) {
                break;
            }
            if let Some(back) = self.way_back(automaton, node, first, longest, false)? {
                least = Some(back.length + 1);
            }
        }
        Ok(least)
    }

    /// Visits the closed trails that have the least length, from left to right.
    pub fn shortest(
        &mut self,
        automaton: &Automaton,
        (node, least_length): (u32, u32),
        wants_all: bool,
        visit: &mut dyn FnMut(&Trail) -> Flow,
    ) -> Result<(), Halt> {
        for first in self.first_steps(automaton, node)? {
            if let Some(back) = self.way_back(automaton, node, first, least_length, wants_all)? {
                back.trails(automaton, self.trees.each_ref(), Some((node, first.0)), visit)?;
            }
        }
        Ok(())
    }

    /// Each relationship with the node that it leads to.
    fn first_steps(
        &mut self,
        automaton: &Automaton,
        node: u32,
    ) -> Result<Vec<(u32, u32)>, QueryError> {
        let (heading, mut moves) = (Heading::Rightward, Vec::new());
        if automaton.lengths.max > 0
            && self.may_pass(automaton, node)?
            && let Some(by) = automaton.transition(heading, automaton.start(heading), Exact)
        {
            automaton.moves_from(by, node, &mut moves)?;
        }
        Ok(moves.iter().map(|step| (step.edge, step.to)).collect())
    }

    fn way_back(
        &mut self,
        automaton: &Automaton,
        node: u32,
        (edge, next): (u32, u32),
        longest_cycle: u32,
        wants_all: bool,
    ) -> Result<Option<Meeting>, QueryError> {
        if next != node && !automaton.may_pass_through(next)? {
            return Ok(None);
        }
        // A search for each first step would read the node's row as many times as it is long.
        if longest_cycle <= 2 && next != node {
            let mut ways_back = 0;
            let forward = automaton.first_link(Heading::Rightward);
            forward.between(next, node, |edges| ways_back += edges.len());
            automaton.reader.spend(1)?;
            if ways_back <= usize::from(automaton.can_turn_back()) {
                return Ok(None);
            }
        }
        let ends = [(Heading::Rightward, next), (Heading::Leftward, node)];
        for (tree, (heading, root)) in self.trees.iter_mut().zip(ends) {
            tree.keeps_ties = wants_all;
            tree.excluded.clear();
            tree.excluded.extend(automaton.can_turn_back().then_some(edge));
            tree.plant(automaton, heading, &[root])?;
        }
        let found = Meeting::find(automaton, self.trees.each_mut(), longest_cycle - 1)?;
        self.work += self.trees.iter().map(|tree| tree.pending_credit + 1).sum::<usize>();
        Ok(found)
    }
}

/// For each node, whether its strong component has another node, or it has a loop.
fn on_directed_cycles(automaton: &Automaton, forward: &Adjacency) -> Result<Vec<bool>, QueryError> {
    let budget = automaton.reader.run.budget;
    let stopped = |_| budget.why_stopped();
    let pattern = Flatten::whole(forward.bound()).run(forward, budget).map_err(stopped)?;
    let components = strong_components(&pattern, budget).map_err(stopped)?;
    let is_on_cycle = |(node, own): (u32, &u32)| {
        pattern.row(node).iter().any(|&next| components[next as usize] == *own)
    };
    Ok((0..).zip(&components).map(is_on_cycle).collect())
}

/// Takes away, again and again, each node with fewer than two relationships. Tells which nodes remain.
fn peel(automaton: &Automaton, adjacency: &Adjacency) -> Result<Vec<bool>, QueryError> {
    let bound = adjacency.bound();
    automaton.reader.run.budget.reserve(2 * size_of::<u32>() * bound as usize)?;
    let degree = |node: u32| {
        let mut degree = adjacency.degree(node);
        if adjacency.may_have_loops() {
            adjacency.between(node, node, |loops| degree += loops.len());
        }
        degree as u32
    };
    let mut degrees: Vec<u32> = (0..bound).map(degree).collect();
    let mut remains: Vec<bool> = degrees.iter().map(|&degree| degree >= 2).collect();
    let mut doomed: Vec<u32> = (0..bound).filter(|&node| !remains[node as usize]).collect();
    while let Some(node) = doomed.pop() {
        adjacency.try_segments(node, |segment| {
            for &other in segment.columns {
                degrees[other as usize] -= 1;
                if degrees[other as usize] < 2 && std::mem::take(&mut remains[other as usize]) {
                    doomed.push(other);
                }
            }
            automaton.reader.spend(segment.len())
        })?;
    }
    Ok(remains)
}
