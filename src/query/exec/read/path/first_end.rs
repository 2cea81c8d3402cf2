//! One match from each row to any node that passes the far end's test, as in
//! `EXISTS { (n)-[*]->(:Banned) }`, or to the nearest of them.
//!
//! Each row searches until it meets such a node. Once that has cost as much as testing every node,
//! one tree grows back from all that pass, and answers the other rows.

use super::Search;
use super::listing::{Event, Request};
use crate::query::QueryError;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::{Flow, Halt, Reader, end_flow};
use crate::query::ir::Expr;
use crate::query::plan::path::PathSearch;

const BRIEF_TRIES: usize = if cfg!(debug_assertions) { 1 } else { 64 };

impl Search<'_> {
    pub(super) fn first_end(&mut self, start: u32) -> Flow {
        let end = match self.look_up_first_end(start)? {
            Some(known) => known,
            None => self.search_first_end(start)?,
        };
        end.map_or(Ok(()), |end| self.matches.add(end, 0))
    }

    fn search_first_end(&mut self, start: u32) -> Result<Option<u32>, Halt> {
        if !self.automaton.is_simple()
            && let Some(end) = self.list_briefly(start)?
        {
            return Ok(Some(end));
        }
        self.memory.near.plant(&self.automaton, self.heading, &[start])?;
        let (mut seen, mut nodes) = (0, Vec::new());
        loop {
            let (automaton, tree) = (&self.automaton, &self.memory.near);
            let new = seen..tree.entries.len();
            seen = new.end;
            let accepting: Vec<usize> = new.filter(|&it| tree.accepts(automaton, it)).collect();
            nodes.clear();
            nodes.extend(accepting.iter().map(|&index| tree.entries[index].node));
            for at in automaton.possible_ends(&nodes)? {
                if self.ends_a_match(accepting[at as usize])? {
                    return Ok(Some(nodes[at as usize]));
                }
            }
            if self.memory.near.can_grow(self.automaton.lengths.max) {
                self.memory.unshared_work += self.memory.near.grow(&self.automaton)?;
            } else if seen == self.memory.near.entries.len() {
                return Ok(None);
            }
        }
    }

    /// A tree reads whole levels before it gets to a long match, where a listing goes straight down.
    fn list_briefly(&mut self, start: u32) -> Result<Option<u32>, Halt> {
        let Self { automaton, memory, heading, .. } = self;
        let request = Request { heading: *heading, start, lengths: automaton.lengths, guide: None };
        let (mut found, mut tried) = (None, 0);
        end_flow(memory.listing.run(automaton, request, &mut |event| {
            let Event::Match(trail) = event else { return Err(Halt::Enough) };
            found = automaton.may_end_at(trail.end())?.then_some(trail.end());
            tried += 1;
            if found.is_some() || tried == BRIEF_TRIES { Err(Halt::Enough) } else { Ok(()) }
        }))?;
        Ok(found)
    }

    /// Roots `far` at all the nodes that pass the far end's test, unless that fails on one, which no
    /// match may reach. Tells whether it is rooted there.
    pub(super) fn plant_all_ends(&mut self) -> Result<bool, Halt> {
        let Self { automaton, memory, heading, .. } = self;
        if memory.has_all_ends || memory.has_unfit_end {
            return Ok(memory.has_all_ends);
        }
        let (all, mut ends) = (Vec::from_iter(automaton.reader.graph.nodes().iter()), Vec::new());
        for nodes in all.chunks(BATCH_ROWS) {
            automaton.reader.spend(nodes.len())?;
            match automaton.possible_ends(nodes) {
                Ok(passing) => ends.extend(passing.iter().map(|&at| nodes[at as usize])),
                Err(interrupted @ QueryError::Interrupted(_)) => return Err(interrupted.into()),
                Err(_) => {
                    memory.has_unfit_end = true;
                    return Ok(false);
                }
            }
        }
        memory.far.plant(automaton, heading.reversed(), &ends)?;
        memory.has_all_ends = true;
        Ok(true)
    }

    /// Grows the shared tree, once that has been paid for. Tells whether there is one.
    fn share_tree(&mut self) -> Result<bool, Halt> {
        let is_paid = self.end_price.is_some_and(|price| self.memory.unshared_work >= price);
        let has_tree = self.memory.has_all_ends || (is_paid && self.plant_all_ends()?);
        if !has_tree {
            return Ok(false);
        }
        while self.memory.far.can_grow(self.automaton.lengths.max) {
            self.memory.far.grow(&self.automaton)?;
        }
        Ok(true)
    }

    /// Adds a shortest match to the nearest end, if the shared tree has the answer. Tells whether it has.
    pub(super) fn look_up_nearest_end(&mut self, start: u32) -> Result<bool, Halt> {
        if !self.automaton.is_simple() || !self.share_tree()? {
            return Ok(false);
        }
        let Self { automaton, memory, matches, heading, .. } = self;
        let Some((index, _)) = memory.far.entries_of(start).last() else { return Ok(true) };
        if !memory.far.accepts(automaton, index) || !memory.far.is_witness(automaton, index) {
            return Ok(false);
        }
        memory.far.trace(index, &mut memory.listing.trail);
        automaton.reader.spend(memory.listing.trail.edges.len())?;
        matches.add_trail(automaton, heading.reversed(), &memory.listing.trail)?;
        Ok(true)
    }

    /// The answer, if the shared tree has it.
    fn look_up_first_end(&mut self, start: u32) -> Result<Option<Option<u32>>, Halt> {
        if !self.share_tree()? {
            return Ok(None);
        }
        let (automaton, tree) = (&self.automaton, &self.memory.far);
        let mut answer = Some(None);
        for (index, _) in tree.entries_of(start).filter(|it| tree.accepts(automaton, it.0)) {
            if tree.is_witness(automaton, index) {
                // Nothing but its test reads the far end, so any root stands for the right one.
                return Ok(Some(Some(tree.entries[0].node)));
            }
            answer = None;
        }
        Ok(answer)
    }
}

/// `None` unless the far end has a test that costs little.
pub fn price_of_all_ends(reader: &Reader, plan: &PathSearch) -> Option<usize> {
    let test = plan.far_end()?.test.as_ref()?;
    let is_loop = |part: &Expr| {
        matches!(
            part,
            Expr::Subplan { .. }
                | Expr::Comprehension { .. }
                | Expr::Quantified { .. }
                | Expr::Reduce { .. }
                | Expr::Iterate { .. }
        )
    };
    (!test.contains(&is_loop)).then(|| reader.graph.nodes().len())
}
