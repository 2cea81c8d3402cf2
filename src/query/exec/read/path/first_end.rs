//! One match from each row to any node that passes the far end's test, as in
//! `EXISTS { (n)-[*]->(:Banned) }`.
//!
//! Each row searches until it meets such a node. Once that has cost as much as testing every node,
//! one tree grows back from all that pass, and answers the other rows.

use super::Search;
use super::listing::{Event, Request};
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

    /// Roots `far` at all the nodes that pass the far end's test.
    pub(super) fn plant_all_ends(&mut self) -> Flow {
        let Self { automaton, memory, heading, .. } = self;
        let (all, mut ends) = (Vec::from_iter(automaton.reader.graph.nodes().iter()), Vec::new());
        for nodes in all.chunks(BATCH_ROWS) {
            automaton.reader.spend(nodes.len())?;
            ends.extend(automaton.possible_ends(nodes)?.iter().map(|&at| nodes[at as usize]));
        }
        memory.far.plant(automaton, heading.reversed(), &ends)?;
        memory.has_all_ends = true;
        Ok(())
    }

    /// The answer, if the shared tree has it.
    fn look_up_first_end(&mut self, start: u32) -> Result<Option<Option<u32>>, Halt> {
        if !self.memory.has_all_ends {
            if self.end_price.is_none_or(|price| self.memory.unshared_work < price) {
                return Ok(None);
            }
            self.plant_all_ends()?;
        }
        let Self { automaton, memory, .. } = self;
        while memory.far.can_grow(automaton.lengths.max) {
            memory.far.grow(automaton)?;
        }
        let tree = &memory.far;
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

pub fn price_of_all_ends(reader: &Reader, plan: &PathSearch) -> Option<usize> {
    let test = plan.far_end()?.test.as_ref()?;
    suits_any_node(test).then(|| reader.graph.nodes().len())
}

/// Whether it can be run on nodes that no match reaches, without failing or costing much.
fn suits_any_node(test: &Expr) -> bool {
    match test {
        Expr::HasLabels(..) => true,
        Expr::And(terms) | Expr::Or(terms) => terms.iter().all(suits_any_node),
        Expr::Not(operand) => suits_any_node(operand),
        Expr::IsNull(operand) => is_plain_value(operand),
        Expr::Compare(_, left, right) => is_plain_value(left) && is_plain_value(right),
        Expr::In(item, list) => is_plain_value(item) && list.reads().is_empty(),
        Expr::StringMatch(_, text, part) => is_plain_value(text) && part.reads().is_empty(),
        _ => false,
    }
}

fn is_plain_value(expr: &Expr) -> bool {
    match expr {
        Expr::Property(subject, _) => subject.as_variable().is_some(),
        Expr::Literal(_) | Expr::Parameter(_) | Expr::Variable(_) | Expr::Once(..) => true,
        _ => false,
    }
}
