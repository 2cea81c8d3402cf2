//! Paths from a node back to itself.
//!
//! A shortest one is a first step and the shortest way back without it. Once such searches have
//! cost as much as reading the graph, the nodes that lie on no cycle at all are found in one pass.

use kernels::Rows;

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
            let backward = Adjacency::new(graph, &hop.types, hop.orientation.reversed());
            self.candidates = peel(automaton, &forward, &backward)?;
        }
        Ok(self.candidates[node as usize])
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

/// Takes away, again and again, each node that lacks a way in or a way out. Without direction,
/// that is a node with fewer than two relationships. Tells which nodes remain.
fn peel<'g>(
    automaton: &Automaton,
    forward: &Adjacency<'g>,
    backward: &Adjacency<'g>,
) -> Result<Vec<bool>, QueryError> {
    let bound = forward.bound();
    automaton.reader.run.budget.reserve(3 * size_of::<u32>() * bound as usize)?;
    let is_undirected = forward.orientation() == Orientation::Either;
    let least = if is_undirected { 2 } else { 1 };
    let degree = |adjacency: &Adjacency, node: u32| {
        let mut degree = adjacency.degree(node);
        if is_undirected && adjacency.may_have_loops() {
            adjacency.between(node, node, |loops| degree += loops.len());
        }
        degree as u32
    };
    let sides = [forward, backward];
    let mut degrees =
        sides.map(|side| (0..bound).map(|node| degree(side, node)).collect::<Vec<_>>());
    let is_doomed = |node: &u32| degrees.iter().any(|side| side[*node as usize] < least);
    let mut doomed: Vec<u32> = (0..bound).filter(is_doomed).collect();
    let mut remains = vec![true; bound as usize];
    doomed.iter().for_each(|&node| remains[node as usize] = false);
    while let Some(node) = doomed.pop() {
        for (side, neighbours_degrees) in sides.iter().zip(degrees.iter_mut().rev()) {
            side.try_segments(node, |segment| {
                for &other in segment.columns {
                    let degree = &mut neighbours_degrees[other as usize];
                    *degree -= 1;
                    if *degree < least && std::mem::take(&mut remains[other as usize]) {
                        doomed.push(other);
                    }
                }
                automaton.reader.spend(segment.len())
            })?;
        }
    }
    Ok(remains)
}
