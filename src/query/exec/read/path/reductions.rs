//! Carries a pattern's reductions along its paths.

use smallvec::SmallVec;

use super::automaton::{Automaton, Heading};
use super::step_tests::element;
use super::trail::Trail;
use crate::query::QueryError;
use crate::query::ir::Reduction;
use crate::value::Value;

/// One for each reduction.
pub type Totals = SmallVec<[Total; 1]>;

#[derive(Clone)]
pub struct Total {
    pub value: Value,
    /// Null, or the element at which the step failed.
    pub culprit: Value,
}

impl Automaton<'_> {
    /// The totals of the path that is only this node.
    pub fn first_totals(&self, node: u32) -> Result<Totals, QueryError> {
        let first = |reduction: &Reduction| {
            let value = self.reader.value(&reduction.initial, self.current_row())?;
            let total = Total { value, culprit: Value::Null };
            match reduction.takes_first_node {
                true => self.reduce(reduction, &total, element(0, node)),
                false => Ok(total),
            }
        };
        self.hops.reductions.iter().map(first).collect()
    }

    /// The totals after one more step, which is a node, a relationship and a node.
    pub fn next_totals(&self, totals: &Totals, step: [u32; 3]) -> Result<Totals, QueryError> {
        self.reader.spend(totals.len())?;
        let next = |(reduction, total): (&Reduction, &Total)| {
            self.reduce(reduction, total, element(reduction.position, step[reduction.position]))
        };
        self.hops.reductions.iter().zip(totals).map(next).collect()
    }

    /// A trail that was taken from the left remembers those of its prefixes.
    pub fn totals_of(&self, heading: Heading, trail: &Trail) -> Result<Totals, QueryError> {
        let Trail { nodes, edges, .. } = trail;
        if heading == Heading::Leftward {
            let mut totals = self.first_totals(trail.end())?;
            for at in (0..edges.len()).rev() {
                totals = self.next_totals(&totals, [nodes[at + 1], edges[at], nodes[at]])?;
            }
            return Ok(totals);
        }
        let mut reduced = trail.reduced.borrow_mut();
        if reduced.is_empty() {
            reduced.push(self.first_totals(nodes[0])?);
        }
        for at in reduced.len() - 1..edges.len() {
            let next = self.next_totals(&reduced[at], [nodes[at], edges[at], nodes[at + 1]])?;
            reduced.push(next);
        }
        Ok(reduced[edges.len()].clone())
    }

    fn reduce(
        &self,
        reduction: &Reduction,
        total: &Total,
        element: Value,
    ) -> Result<Total, QueryError> {
        if !total.culprit.is_null() {
            return Ok(total.clone());
        }
        let after = self.current_row().with(reduction.state, &total.value, |row| {
            row.with(reduction.element, &element, |row| self.reader.value(&reduction.step, row))
        });
        match after {
            Ok(value) => Ok(Total { value, culprit: Value::Null }),
            Err(interrupted @ QueryError::Interrupted(_)) => Err(interrupted),
            Err(_) => Ok(Total { value: total.value.clone(), culprit: element }),
        }
    }
}
