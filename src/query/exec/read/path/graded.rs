//! The ends of paths that have a lower bound, where each node near the start lies at one distance only,
//! as in the tiers of a bill of materials.
//!
//! A node whose distance is within the bounds ends a shortest path, which is a match. A nearer one could
//! only end a longer path, and the search notices if one leads there.

use std::convert::Infallible;

use kernels::Rows;

use super::Search;
use super::automaton::Counting::Coarse;
use super::node_table::NodeTable;
use crate::query::exec::Halt;
use crate::query::exec::column::NO_ID;
use crate::query::ir::Orientation;

impl Search<'_> {
    /// Tells whether it could. If not, it has added no row.
    pub(super) fn reach_by_distance(&mut self, sources: &[u32]) -> Result<bool, Halt> {
        let automaton = &self.automaton;
        let is_directed = automaton.first_link(self.heading).orientation() != Orientation::Either;
        if self.memory.met_shortcut || !automaton.repeats_one_link() || !is_directed {
            return Ok(false);
        }
        let (lengths, bound) = (automaton.lengths, automaton.reader.graph.node_bound());
        let mut distances = NodeTable::default();
        sources.iter().for_each(|&source| distances.set(source, 0, bound));
        let (mut level, mut ends) = (sources.to_vec(), Vec::new());
        for length in 1..=lengths.max {
            let next = self.successors(&level, length > 1)?;
            level.clear();
            for node in next {
                match distances.get(node) {
                    NO_ID => {
                        distances.set(node, length, bound);
                        level.push(node);
                    }
                    known if known != length && known < lengths.min => {
                        self.memory.met_shortcut = true;
                        return Ok(false);
                    }
                    _ => {}
                }
            }
            if level.is_empty() {
                break;
            } else if length >= lengths.min {
                ends.extend_from_slice(&level);
            }
        }
        self.matches.add_ends(&ends)?;
        Ok(true)
    }

    /// The end of each step that may be taken from the nodes.
    fn successors(&self, nodes: &[u32], are_inner: bool) -> Result<Vec<u32>, Halt> {
        let automaton = &self.automaton;
        let mut ends = Vec::new();
        if automaton.is_unrestricted() {
            let Ok(()) = automaton.first_link(self.heading).try_segments_of(nodes, |segment| {
                ends.extend_from_slice(segment);
                Ok::<_, Infallible>(())
            });
        } else if let Some(by) =
            automaton.transition(self.heading, automaton.start(self.heading), Coarse)
        {
            let mut moves = Vec::new();
            for &node in nodes {
                if !are_inner || automaton.may_pass_through(node)? {
                    automaton.add_moves(by, node, 0, &mut moves);
                }
            }
            automaton.retain_allowed(by, &mut moves)?;
            ends.extend(moves.iter().map(|step| step.to));
        }
        automaton.reader.spend(nodes.len() + ends.len())?;
        Ok(ends)
    }
}
