//! What a search keeps from row to row and from batch to batch, so that one search serves them all.

use kernels::BitVector;
use parking_lot::Mutex;

use super::automaton::{Automaton, Heading};
use super::cycles::Cycles;
use super::descent::Descent;
use super::line_between::LineMemory;
use super::listing::Listing;
use super::one_route::OneRoute;
use super::tree::Tree;
use crate::query::QueryError;
use crate::query::exec::Batch;
use crate::query::exec::read::avoided::Avoided;
use crate::query::exec::read::runs;

/// The memories that are not in use, by step. They are good for one state of the graph. Threads
/// that run the same step have one each.
#[derive(Default)]
pub struct Searches(Mutex<Vec<(usize, Box<Memory>)>>);

impl Searches {
    pub(super) fn take(&self, step: usize) -> Box<Memory> {
        let mut idle = self.0.lock();
        let found = idle.iter().position(|(id, _)| *id == step);
        found.map_or_else(Box::default, |at| idle.swap_remove(at).1)
    }

    pub(super) fn put_back(&self, step: usize, memory: Box<Memory>) {
        self.0.lock().push((step, memory));
    }
}

#[derive(Default)]
pub struct Memory {
    /// From the end that is known first.
    pub near: Tree,
    /// From the other end.
    pub far: Tree,
    pub listing: Listing,
    /// The steps that a listing without states has put aside: length before, relationship, node.
    pub pending: Vec<(u32, u32, u32)>,
    pub cycles: Cycles,
    /// All that the root of `near` or of `far` reaches, once that has paid for itself.
    pub closure: Option<(Heading, u32, BitVector)>,
    /// The work of the searches for a first end, while each row has had its own.
    pub unshared_work: usize,
    /// `far` grows from all the nodes that may be the far end.
    pub has_all_ends: bool,
    /// Counting by levels has been tried, and has met a cycle.
    pub met_cycle: bool,
    /// A node below the lower bound has been reached at two distances.
    pub met_shortcut: bool,
    /// Combining totals has been tried in vain.
    pub met_unfit_totals: bool,
    /// The same for a search by cost.
    pub met_unfit_costs: bool,
    /// The far end's test fails on some node, so it cannot be run on all.
    pub has_unfit_end: bool,
    pub descent: Descent,
    pub one_route: OneRoute,
    pub line: LineMemory,
    /// A batch has had trees too large to search together, or a cycle.
    pub outgrew_forest: bool,
    /// What the trees were grown for: the values that the tests read, and the used relationships.
    context: Option<(Batch, Avoided)>,
}

impl Memory {
    /// Forgets what does not hold for the automaton's row.
    #[inline]
    pub fn move_to(&mut self, automaton: &Automaton) {
        if !automaton.plan.reads.is_empty() || !automaton.plan.avoid.is_empty() {
            self.change_context(automaton);
        }
    }

    fn change_context(&mut self, automaton: &Automaton) {
        let row = automaton.repeated_row(1);
        if self.context.as_ref().is_some_and(|(last, avoided)| {
            *avoided == automaton.avoided && runs::continues(last, &row, &automaton.plan.reads)
        }) {
            return;
        }
        self.near.clear();
        self.far.clear();
        self.closure = None;
        self.line = LineMemory::default();
        self.descent = Descent::default();
        self.unshared_work = 0;
        self.has_all_ends = false;
        self.context = Some((row, automaton.avoided.clone()));
    }

    /// Roots the trees at two ends. One that has its root already is kept, with all that it knows.
    /// Tells whether `near` and `far` were kept.
    pub fn plant(
        &mut self,
        automaton: &Automaton,
        heading: Heading,
        (start, goal): (u32, u32),
    ) -> Result<(bool, bool), QueryError> {
        let kept = (self.near.has_only_root(start), self.far.has_only_root(goal));
        for tree in [&mut self.near, &mut self.far] {
            tree.credit += std::mem::take(&mut tree.pending_credit);
        }
        if !kept.0 {
            self.near.plant(automaton, heading, &[start])?;
        }
        if !kept.1 {
            self.far.plant(automaton, heading.reversed(), &[goal])?;
        }
        Ok(kept)
    }
}
