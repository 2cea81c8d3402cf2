//! The nodes at which some match ends: ANY_PAIR under a complemented mask.
//!
//! A tree finds the ends of walks. Where its own walk to a node repeats nothing, that node is an
//! answer. For each of the others, a listing goes back from it and stops at the first match.

use std::ops::Range;

use hashbrown::HashSet;
use kernels::{BitVector, Rows, bfs};
use smallvec::SmallVec;

use super::Search;
use super::automaton::Heading;
use super::line_between::Verdict;
use super::line_graph::LineSearch;
use super::listing::Request;
use super::meeting::Meeting;
use super::one_route::OneRoute;
use crate::query::exec::batch::{Ids, positions_where};
use crate::query::exec::read::runs;
use crate::query::exec::{Flow, Halt};
use crate::query::ir::PathMode;
use crate::query::plan::Step;

/// The kernel reads this many relationships in the time that a tree takes for one.
const KERNEL_ADVANTAGE: usize = 16;
/// Searches overlap enough to be shared if each reaches one node in this many.
const WIDE_SEARCH: usize = 8;
const MIN_SHARING: usize = if cfg!(debug_assertions) { 2 } else { 16 };

impl Search<'_> {
    /// Rows that nothing tells apart, the tests and used relationships included, search as one.
    pub(super) fn reach_from_runs(&mut self, step: &Step, from: &Ids) -> Flow {
        let (plan, graph) = (self.automaton.plan, self.automaton.reader.graph);
        let mut telling = step.live.clone();
        telling.extend(plan.avoid.iter().copied());
        telling.add_all(&plan.reads);
        let sources_of = |run: &Range<usize>| {
            let mut sources: SmallVec<[u32; 4]> = run.clone().map(|row| from.get(row)).collect();
            sources.retain(|node| graph.nodes().contains(*node));
            sources.sort_unstable();
            sources.dedup();
            sources
        };
        let runs = runs::runs(self.automaton.input, &telling);
        let are_alike = plan.avoid.is_empty() && plan.reads.is_empty();
        let (mut left, mut last_reach) = (&runs[..], 0);
        while let Some(run) = left.first() {
            let is_wide = last_reach * WIDE_SEARCH > graph.node_bound() as usize;
            if are_alike && is_wide && left.len() >= MIN_SHARING {
                let sharing = left.split_off(..left.len().min(u64::BITS as usize));
                let each = sharing.into_iter().flatten().map(|run| (run.start, sources_of(run)));
                last_reach = self.reach_together(&each.collect::<Vec<_>>())?;
                continue;
            }
            left = &left[1..];
            let sources = sources_of(run);
            if sources.is_empty() || !self.move_to(run.start)? {
                continue;
            }
            if self.suits_kernel() {
                let reached = self.reach_by_kernel(self.heading, &sources)?;
                last_reach = reached.len();
                self.matches.add_ends(&reached)?;
            } else if self.automaton.lengths.min < 2 || !self.reach_by_distance(&sources)? {
                self.reach_by_tree(&sources)?;
            }
        }
        Ok(())
    }

    /// One search for several rows with their sources, a bit each. Gives the mean number of ends.
    fn reach_together(&mut self, rows: &[(usize, SmallVec<[u32; 4]>)]) -> Result<usize, Halt> {
        let (forward, max) = (self.automaton.first_link(self.heading), self.automaton.lengths.max);
        let (budget, bound) = (self.automaton.reader.run.budget, forward.bound());
        budget.reserve(2 * size_of::<u64>() * bound as usize)?;
        let sources: Vec<&[u32]> = rows.iter().map(|(_, sources)| &sources[..]).collect();
        let words = bfs::reach_each(forward, bound, &sources, max as usize, budget)
            .map_err(|_| budget.why_stopped())?;
        let mut total = 0;
        for (bit, (row, sources)) in rows.iter().enumerate() {
            self.move_to(*row)?;
            let walked_to = positions_where(&words, |word| word >> bit & 1 == 1);
            let reached = self.settle_sources(walked_to, sources)?;
            total += reached.len();
            self.matches.add_ends(&reached)?;
        }
        Ok(total / rows.len())
    }

    fn suits_kernel(&self) -> bool {
        let automaton = &self.automaton;
        automaton.is_simple()
            && automaton.is_unrestricted()
            && automaton.hops.mode != PathMode::Acyclic
    }

    fn reach_by_kernel(&mut self, heading: Heading, sources: &[u32]) -> Result<Vec<u32>, Halt> {
        let automaton = &self.automaton;
        let (max, budget) = (automaton.lengths.max, automaton.reader.run.budget);
        let [forward, backward] = [heading, heading.reversed()].map(|it| automaton.first_link(it));
        let walked_to = forward.reach(backward, sources, max, budget)?;
        self.settle_sources(walked_to, sources)
    }

    /// Takes the ends of walks to those of trails. A shortest walk repeats nothing, so they differ
    /// only in the sources, which are sorted. A shortest walk back to one is a trail too, unless it
    /// is one relationship there and back.
    fn settle_sources(&mut self, mut reached: Vec<u32>, sources: &[u32]) -> Result<Vec<u32>, Halt> {
        let (automaton, lengths) = (&self.automaton, self.automaton.lengths);
        if lengths.min == 1 && !automaton.can_turn_back() {
            return Ok(reached);
        }
        let is_source = |node: u32| sources.binary_search(&node).is_ok();
        let returned_to: Vec<u32> = reached.extract_if(.., |node| is_source(*node)).collect();
        if lengths.min == 0 {
            reached.extend(sources);
            return Ok(reached);
        }
        for source in returned_to {
            if (sources.len() > 1 && self.is_near_another(source, &is_source)?)
                || self.memory.cycles.passes(&self.automaton, source)?
            {
                reached.push(source);
            }
        }
        Ok(reached)
    }

    fn is_near_another(
        &mut self,
        node: u32,
        is_source: &dyn Fn(u32) -> bool,
    ) -> Result<bool, Halt> {
        let (automaton, tree) = (&self.automaton, &mut self.memory.far);
        tree.plant(automaton, self.heading.reversed(), &[node])?;
        while tree.can_grow(automaton.lengths.max) {
            let first_new = tree.entries.len();
            tree.grow(automaton)?;
            if tree.entries[first_new..].iter().any(|it| it.node != node && is_source(it.node)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn reach_by_tree(&mut self, sources: &[u32]) -> Flow {
        self.memory.near.plant(&self.automaton, self.heading, sources)?;
        while self.memory.near.can_grow(self.automaton.lengths.max) {
            self.memory.near.grow(&self.automaton)?;
        }
        let has_one_last_state = self.automaton.hops.parts.len() == 1;
        let mut seen = HashSet::new();
        for index in 0..self.memory.near.entries.len() {
            let node = self.memory.near.entries[index].node;
            if self.memory.near.accepts(&self.automaton, index)
                && (has_one_last_state || seen.insert(node))
                && self.ends_a_match(index)?
            {
                self.matches.add(node, 0)?;
            }
        }
        Ok(())
    }

    /// Whether a match leads from a root of `near` to the node of an entry that accepts.
    pub(super) fn ends_a_match(&mut self, index: usize) -> Result<bool, Halt> {
        let Self { automaton, memory, heading, .. } = self;
        if memory.near.is_witness(automaton, index) {
            return Ok(true);
        }
        let start = memory.near.entries[index].node;
        if memory.near.has_only_root(start) && automaton.is_simple() {
            return Ok(memory.cycles.passes(automaton, start)?);
        }
        let (heading, guide) = (heading.reversed(), Some(&mut memory.near));
        let request = Request { heading, start, lengths: automaton.lengths, guide };
        memory.listing.finds_any(automaton, request)
    }

    /// Adds the row if a match joins the two nodes.
    #[inline]
    pub(super) fn connect(&mut self, start: u32, goal: u32) -> Flow {
        let is_connected = match &self.memory.closure {
            Some((way, root, reached)) if *way == self.heading && *root == start => {
                reached.contains(goal)
            }
            Some((way, root, reached)) if *way != self.heading && *root == goal => {
                reached.contains(start)
            }
            _ => self.is_connected(start, goal)?,
        };
        if is_connected { self.matches.add(goal, 0) } else { Ok(()) }
    }

    fn is_connected(&mut self, start: u32, goal: u32) -> Result<bool, Halt> {
        if LineSearch::suits(&self.automaton) {
            match self.shortest_in_line([start, goal])? {
                Verdict::Found(_) => return Ok(true),
                Verdict::NoMatch => return Ok(false),
                Verdict::Unknown => {}
            }
        }
        let Self { automaton, memory, heading, .. } = self;
        let lengths = automaton.lengths;
        if start == goal && lengths.min > 0 {
            if automaton.is_simple() {
                return Ok(memory.cycles.passes(automaton, start)?);
            } else if !memory.cycles.may_pass(automaton, start)? {
                return Ok(false);
            }
        }
        let kept = memory.plant(automaton, *heading, (start, goal))?;
        if kept == (false, false) && start != goal && OneRoute::suits(automaton) {
            let trail = &mut memory.listing.trail;
            return Ok(memory.one_route.find(
                automaton,
                *heading,
                [start, goal],
                lengths.max,
                trail,
            )?);
        }
        if !automaton.is_simple() {
            let request = match kept {
                (true, false) => {
                    let (heading, guide) = (heading.reversed(), Some(&mut memory.near));
                    Request { heading, start: goal, lengths, guide }
                }
                _ => Request { heading: *heading, start, lengths, guide: Some(&mut memory.far) },
            };
            let found = memory.listing.finds_any(automaton, request)?;
            memory.cycles.work += if start == goal { memory.listing.work } else { 0 };
            return Ok(found);
        }
        if kept == (true, true) {
            memory.far.plant(automaton, heading.reversed(), &[goal])?;
        }
        let trees = [&mut memory.near, &mut memory.far];
        let found = Meeting::find(automaton, trees, lengths.max)?.is_some();
        if kept.0 != kept.1 {
            self.close_if_worthwhile(kept.0)?;
        }
        Ok(found)
    }

    /// Finds all that the root of a kept tree reaches, once its rows have cost as much.
    fn close_if_worthwhile(&mut self, from_near: bool) -> Flow {
        let tree = if from_near { &self.memory.near } else { &self.memory.far };
        let (heading, root) = (tree.heading(), tree.entries[0].node);
        let adjacency = self.automaton.first_link(heading);
        let spent = (tree.entries.len() + tree.credit) * KERNEL_ADVANTAGE;
        if self.suits_kernel() && spent > adjacency.entry_count() {
            let bound = adjacency.bound();
            let reached = self.reach_by_kernel(heading, &[root])?;
            self.memory.closure = Some((heading, root, BitVector::from_ids(bound, &reached)));
        }
        Ok(())
    }
}
