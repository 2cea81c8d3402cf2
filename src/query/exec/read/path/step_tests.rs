//! Evaluates what a pattern asks of the nodes and relationships on the way.

use super::automaton::{Automaton, Heading, Move, Transition};
use crate::query::QueryError;
use crate::query::exec::Batch;
use crate::query::exec::column::Column;
use crate::query::exec::eval::Row;
use crate::query::ir::{Expr, Slot, StepTest};
use crate::value::{EdgeId, NodeId, Value};

/// Below this many moves, making a batch costs more than it saves.
const MIN_COLUMNAR: usize = 12;

type Passes = Result<bool, QueryError>;

impl Automaton<'_> {
    /// Keeps the moves that the row has not used, and that pass the tests of their link.
    #[inline]
    pub fn retain_allowed(&self, by: Transition, moves: &mut Vec<Move>) -> Result<(), QueryError> {
        if self.is_unrestricted() { Ok(()) } else { self.retain_passing(by, moves) }
    }

    fn retain_passing(&self, by: Transition, moves: &mut Vec<Move>) -> Result<(), QueryError> {
        if !self.avoided.is_empty() {
            moves.retain(|step| !self.avoided.contains(&step.edge));
        }
        let part = &self.hops.parts[by.next.part as usize];
        let id_at = |step: &Move, position: usize| match (position - 2 * by.link, by.heading) {
            (1, _) => step.edge,
            (0, Heading::Rightward) | (2, Heading::Leftward) => step.from,
            _ => step.to,
        };
        for test in part.tests.iter().filter(|test| part.link_of(test) == Some(by.link)) {
            let mut kept = 0;
            if moves.len() < MIN_COLUMNAR {
                for at in 0..moves.len() {
                    let step = moves[at];
                    moves[kept] = step;
                    let passes = self.passes(test, &|at| element(at, id_at(&step, at)))?;
                    kept += usize::from(passes);
                }
            } else {
                let mut batch = self.repeated_row(moves.len());
                for &(slot, position) in &test.elements {
                    let ids = moves.iter().map(|step| id_at(step, position)).collect();
                    let is_node = position % 2 == 0;
                    batch.set(slot, if is_node { Column::Nodes(ids) } else { Column::Edges(ids) });
                }
                for at in self.reader.passing(&test.test, &batch)? {
                    moves[kept] = moves[at as usize];
                    kept += 1;
                }
            }
            moves.truncate(kept);
        }
        Ok(())
    }

    pub fn passes(&self, test: &StepTest, element_at: &dyn Fn(usize) -> Value) -> Passes {
        self.holds_with(&test.test, &test.elements, element_at, self.current_row())
    }

    fn holds_with(
        &self,
        test: &Expr,
        elements: &[(Slot, usize)],
        element_at: &dyn Fn(usize) -> Value,
        row: Row,
    ) -> Passes {
        match elements.split_first() {
            None => Ok(self.reader.truth(test, row)? == Some(true)),
            Some((&(slot, position), rest)) => row.with(slot, &element_at(position), |row| {
                crate::query::with_stack(|| self.holds_with(test, rest, element_at, row))
            }),
        }
    }

    /// Whether a path may go in and out of the node.
    #[inline]
    pub fn may_pass_through(&self, node: u32) -> Passes {
        for (slot, test) in &self.hops.inner_tests {
            if !self.holds_of(test, *slot, node)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether later steps may keep a row with this far end.
    pub fn may_end_at(&self, node: u32) -> Passes {
        match self.plan.far_end().and_then(|end| end.test.as_ref()) {
            Some(test) => self.holds_of(test, self.plan.expansion.to, node),
            None => Ok(true),
        }
    }

    /// The positions of the nodes that [`may_end_at`](Self::may_end_at) would take.
    pub fn possible_ends(&self, nodes: &[u32]) -> Result<Vec<u32>, QueryError> {
        let Some(test) = self.plan.far_end().and_then(|end| end.test.as_ref()) else {
            return Ok((0..nodes.len() as u32).collect());
        };
        if nodes.is_empty() {
            return Ok(Vec::new());
        }
        let mut batch = self.repeated_row(nodes.len());
        batch.set(self.plan.expansion.to, Column::Nodes(nodes.to_vec()));
        self.reader.passing(test, &batch)
    }

    fn holds_of(&self, test: &Expr, slot: Slot, node: u32) -> Passes {
        let truth = |row: Row| self.reader.truth(test, row);
        Ok(self.current_row().with(slot, &NodeId(node).into(), truth)? == Some(true))
    }

    /// What the tests read of the current row, that many times.
    pub fn repeated_row(&self, len: usize) -> Batch {
        let mut batch = Batch::of_len(len);
        for slot in self.plan.reads.iter() {
            batch.set(slot, Column::Const(self.input.value(slot, self.row).into_owned()));
        }
        batch
    }
}

/// The node or relationship that has this id at this position.
pub fn element(position: usize, id: u32) -> Value {
    if position.is_multiple_of(2) { NodeId(id).into() } else { EdgeId(id).into() }
}
