//! What all the paths from a node come to, where no cycle is in reach: their number, and the longest.
//!
//! A node's summary follows from those of its successors, and is kept. So the rows of a whole chain or
//! hierarchy cost one pass over it, where each would cost one by itself.

use hashbrown::HashMap;

use super::Search;
use super::automaton::Counting::Coarse;
use crate::query::QueryError;
use crate::query::ir::Orientation;

/// Of the paths from a node to an end that passes its test, the path of no steps included.
#[derive(Clone, Copy)]
pub struct Summary {
    pub count: u64,
    /// The length of a longest one, and where it ends.
    pub longest: Option<(u32, u32)>,
}

#[derive(Default)]
pub struct Descent {
    /// `None` while a node's successors are being visited.
    summaries: HashMap<u32, Option<Summary>>,
    /// It has met a cycle, or a node on which the end's test fails.
    has_given_up: bool,
}

impl Search<'_> {
    /// `None` unless the pattern is one directed link without bounds, and no cycle is in reach.
    pub(super) fn paths_below(&mut self, start: u32) -> Result<Option<Summary>, QueryError> {
        let (automaton, descent) = (&self.automaton, &mut self.memory.descent);
        let suits = automaton.is_simple()
            && automaton.lengths.max == u32::MAX
            && automaton.hops.inner_tests.is_empty()
            && automaton.first_link(self.heading).orientation() != Orientation::Either;
        let by = automaton.transition(self.heading, automaton.start(self.heading), Coarse);
        let (true, false, Some(by)) = (suits, descent.has_given_up, by) else { return Ok(None) };
        // Each node comes up twice: to put its successors above it, and to sum them up.
        let (mut stack, mut moves) = (vec![(start, false)], Vec::new());
        while let Some((node, has_descended)) = stack.pop() {
            if !has_descended && descent.summaries.contains_key(&node) {
                continue;
            }
            automaton.moves_from(by, node, &mut moves)?;
            if !has_descended {
                descent.summaries.insert(node, None);
                stack.push((node, true));
                stack.extend(moves.iter().map(|step| (step.to, false)));
                continue;
            }
            // A test that fails is left to a search that knows whether a match ends there.
            let is_end = automaton.may_end_at(node);
            let below = moves.iter().map(|step| descent.summaries[&step.to]);
            let (Ok(is_end), Some(below)) = (is_end, below.collect::<Option<Vec<_>>>()) else {
                *descent = Descent { has_given_up: true, ..Descent::default() };
                return Ok(None);
            };
            let mut own = Summary { count: is_end.into(), longest: is_end.then_some((0, node)) };
            for next in below {
                own.count = own.count.saturating_add(next.count);
                own.longest = own.longest.max(next.longest.map(|(length, end)| (length + 1, end)));
            }
            descent.summaries.insert(node, Some(own));
        }
        Ok(descent.summaries[&start])
    }
}
