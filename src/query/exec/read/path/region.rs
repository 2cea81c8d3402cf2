//! Shortcuts for one directed link, where the nodes in reach form no cycle. There every walk is a
//! trail, so trails can be counted by products: `q = q plus.times A`, repeated.

use super::Search;
use super::automaton::Counting::Coarse;
use super::automaton::{Heading, State};
use super::node_table::NodeTable;
use crate::query::QueryError;
use crate::query::exec::column::NO_ID;
use crate::query::exec::{Flow, Halt};
use crate::query::plan::Semantics;

/// The steps in reach of a node. Nodes are numbered in the order of their discovery.
#[derive(Default)]
pub struct Region {
    pub nodes: Vec<u32>,
    /// Each node's distance from the first.
    depths: Vec<u32>,
    /// Where each node's steps end in `targets`.
    ends: Vec<usize>,
    pub targets: Vec<u32>,
    pub edges: Vec<u32>,
}

impl Region {
    pub fn steps(&self, node: u32) -> std::ops::Range<usize> {
        let node = node as usize;
        let start = if node == 0 { 0 } else { self.ends[node - 1] };
        start..self.ends[node]
    }

    pub fn depth(&self, node: u32) -> u32 {
        self.depths[node as usize]
    }

    pub fn successors(&self, node: u32) -> &[u32] {
        &self.targets[self.steps(node)]
    }

    /// Each node after all that lead to it, unless there is a cycle.
    pub fn topological_order(&self) -> Option<Vec<u32>> {
        let mut waiting = vec![0_u32; self.nodes.len()];
        self.targets.iter().for_each(|&target| waiting[target as usize] += 1);
        if waiting[0] > 0 {
            return None;
        }
        let (mut order, mut done) = (vec![0], 0);
        while let Some(&node) = order.get(done) {
            for &next in self.successors(node) {
                waiting[next as usize] -= 1;
                order.extend((waiting[next as usize] == 0).then_some(next));
            }
            done += 1;
        }
        (order.len() == self.nodes.len()).then_some(order)
    }
}

impl Search<'_> {
    /// Tells whether it could. If not, it has added no row.
    pub(super) fn count_by_levels(
        &mut self,
        start: u32,
        goal: Option<u32>,
        semantics: Semantics,
    ) -> Result<bool, Halt> {
        let (lengths, reader) = (self.automaton.lengths, self.automaton.reader);
        let counts_walks = self.automaton.counts_walks();
        let Some(region) = self.region_towards(self.heading, start, counts_walks)? else {
            return Ok(false);
        };
        let order = if counts_walks { Some(Vec::new()) } else { region.topological_order() };
        let Some(order) = order else { return Ok(false) };
        let length_matters = counts_walks
            || self.matches.needs_lengths()
            || lengths.min > 1
            || (lengths.max as usize) < region.nodes.len();
        let mut add = |node: u32, length: u32, count: u64| -> Flow {
            let node = region.nodes[node as usize];
            if goal.is_some_and(|goal| goal != node) || length < lengths.min {
                return Ok(());
            }
            let count = if semantics == Semantics::Counts { count } else { 1 };
            self.matches.add_counted(node, length, count)
        };
        let mut counts = vec![0_u64; region.nodes.len()];
        if !length_matters {
            counts[0] = 1;
            for node in order {
                let count = counts[node as usize];
                for &next in region.successors(node) {
                    counts[next as usize] = counts[next as usize].saturating_add(count);
                }
                add(node, u32::from(node != 0), count)?;
            }
            return Ok(true);
        }
        let (mut level, mut reached) = (vec![(0, 1)], Vec::new());
        for length in 0..=lengths.max {
            for (node, count) in level.drain(..) {
                add(node, length, count)?;
                reader.spend(region.successors(node).len() + 1)?;
                for &next in region.successors(node) {
                    reached.extend((counts[next as usize] == 0).then_some(next));
                    counts[next as usize] = counts[next as usize].saturating_add(count);
                }
            }
            if reached.is_empty() {
                break;
            }
            level
                .extend(reached.drain(..).map(|it| (it, std::mem::take(&mut counts[it as usize]))));
        }
        Ok(true)
    }

    /// Gives each step that lies on some match as if it were one. The lower bound is 0 or 1, and all
    /// far ends are alike. Tells whether it could; if not, it has added no row.
    pub(super) fn list_steps(&mut self, start: u32, goal: Option<u32>) -> Result<bool, Halt> {
        let Some(region) = self.region(start)? else { return Ok(false) };
        let Some(order) = region.topological_order() else { return Ok(false) };
        let Self { automaton, memory, matches, heading, .. } = self;
        let mut ends = automaton.possible_ends(&region.nodes[1..])?;
        ends.retain(|&at| goal.is_none_or(|goal| goal == region.nodes[at as usize + 1]));
        let Some(end) = ends.first().map(|&at| region.nodes[at as usize + 1]) else {
            return Ok(true);
        };
        // The distance from each node to the nearest end.
        let mut remaining = vec![u32::MAX; region.nodes.len()];
        ends.iter().for_each(|&at| remaining[at as usize + 1] = 0);
        let trail = &mut memory.listing.trail;
        for &node in order.iter().rev() {
            for step in region.steps(node) {
                let (node, next) = (node as usize, region.targets[step] as usize);
                let rest = remaining[next].saturating_add(1);
                remaining[node] = remaining[node].min(rest);
                if rest < u32::MAX && region.depths[node] + rest <= automaton.lengths.max {
                    trail.start_at(region.nodes[node], State::default());
                    trail.extend([(region.edges[step], region.nodes[next])].into_iter());
                    matches.add_piece(automaton, *heading, trail, end)?;
                }
            }
        }
        Ok(true)
    }

    /// `None` if a step leads back to the start.
    pub(super) fn region(&self, start: u32) -> Result<Option<Region>, QueryError> {
        self.region_towards(self.heading, start, false)
    }

    pub(super) fn region_towards(
        &self,
        heading: Heading,
        start: u32,
        may_return: bool,
    ) -> Result<Option<Region>, QueryError> {
        let automaton = &self.automaton;
        let bound = automaton.reader.graph.node_bound();
        let by = automaton.transition(heading, automaton.start(heading), Coarse);
        let mut region = Region { nodes: vec![start], depths: vec![0], ..Region::default() };
        let (mut numbers, mut moves) = (NodeTable::default(), Vec::new());
        while let Some(&node) = region.nodes.get(region.ends.len()) {
            let depth = region.depths[region.ends.len()];
            moves.clear();
            if let Some(by) = by
                && depth < automaton.lengths.max
                && (depth == 0 || automaton.may_pass_through(node)?)
            {
                automaton.moves_from(by, node, &mut moves)?;
            }
            for step in &moves {
                if step.to == start && !may_return {
                    return Ok(None);
                }
                let mut number = if step.to == start { 0 } else { numbers.get(step.to) };
                if number == NO_ID {
                    number = region.nodes.len() as u32;
                    numbers.set(step.to, number, bound);
                    region.nodes.push(step.to);
                    region.depths.push(depth + 1);
                }
                region.targets.push(number);
                region.edges.push(step.edge);
            }
            region.ends.push(region.targets.len());
        }
        Ok(Some(region))
    }
}
