//! The shortest trails between two nodes under a [simple](Automaton::is_simple) automaton, by a
//! tree from each.
//!
//! Each round grows the cheaper tree by a level, so the first meeting is a shortest one. A tree
//! that outlasts its row is credited with the work of those that did not. It thus grows until it
//! answers all the rows by itself, if they are many.

use smallvec::SmallVec;

use super::automaton::{Automaton, State};
use super::trail::Trail;
use super::tree::Tree;
use crate::query::QueryError;
use crate::query::exec::Flow;

pub struct Meeting {
    pub length: u32,
    /// The entries of the nodes at which the two trees meet.
    middles: SmallVec<[[usize; 2]; 1]>,
}

impl Meeting {
    /// The roots differ, or the length is 0. At most one tree has grown yet. Unless the trees keep
    /// ties, it finds one trail.
    pub fn find(
        automaton: &Automaton,
        mut trees: [&mut Tree; 2],
        max_length: u32,
    ) -> Result<Option<Self>, QueryError> {
        let wants_all = trees[0].keeps_ties;
        let mut meeting = Self { length: 0, middles: SmallVec::new() };
        for tree in &mut trees {
            tree.finish_level(automaton)?;
        }
        let smaller = usize::from(trees[1].entries.len() < trees[0].entries.len());
        meeting.look_at(automaton, &trees, smaller, 0)?;
        while meeting.middles.is_empty() {
            if trees[0].radius().saturating_add(trees[1].radius()) >= max_length {
                return Ok(None);
            }
            let costs = trees.each_mut().map(|it| it.level_cost(automaton));
            let unpaid = |side: usize| costs[side].saturating_sub(trees[side].credit);
            let side = usize::from(unpaid(1) < unpaid(0));
            let radius = trees[side].radius();
            while trees[side].radius() == radius && (wants_all || meeting.middles.is_empty()) {
                let first_new = trees[side].entries.len();
                let work = trees[side].grow(automaton)?;
                trees[side].credit = trees[side].credit.saturating_sub(work);
                trees[1 - side].pending_credit += work;
                meeting.look_at(automaton, &trees, side, first_new)?;
            }
        }
        Ok((meeting.length <= max_length).then_some(meeting))
    }

    /// Looks for one tree's newest nodes in the other.
    fn look_at(
        &mut self,
        automaton: &Automaton,
        trees: &[&mut Tree; 2],
        side: usize,
        first: usize,
    ) -> Result<(), QueryError> {
        for (own, entry) in trees[side].entries.iter().enumerate().skip(first) {
            let Some((other, known)) = trees[1 - side].entries_of(entry.node).last() else {
                continue;
            };
            let is_end = entry.depth == 0 || known.depth == 0;
            if is_end || automaton.may_pass_through(entry.node)? {
                self.length = entry.depth + known.depth;
                self.middles.push(if side == 0 { [own, other] } else { [other, own] });
                if !trees[side].keeps_ties {
                    break;
                }
            }
        }
        Ok(())
    }

    pub fn trail_count(&self, [near, far]: [&Tree; 2]) -> u64 {
        let through = |&[a, b]: &[usize; 2]| near.walk_count(a).saturating_mul(far.walk_count(b));
        self.middles.iter().map(through).fold(0, u64::saturating_add)
    }

    /// Visits each step of those trails, as a trail of its own.
    pub fn steps(
        &self,
        automaton: &Automaton,
        trees: [&Tree; 2],
        visit: &mut dyn FnMut(&Trail) -> Flow,
    ) -> Flow {
        let mut trail = Trail::default();
        for (side, tree) in trees.into_iter().enumerate() {
            let middles = self.middles.iter().map(|middle| middle[side]);
            tree.steps_back(automaton, middles, &mut |[inner, edge, outer]| {
                let (before, after) = if side == 0 { (inner, outer) } else { (outer, inner) };
                trail.start_at(before, State::default());
                trail.extend([(edge, after)].into_iter());
                visit(&trail)
            })?;
        }
        Ok(())
    }

    /// Visits each trail from the root of `near`, or from a first step that leads there: its start
    /// and its relationship.
    pub fn trails(
        &self,
        automaton: &Automaton,
        [near, far]: [&Tree; 2],
        first_step: Option<(u32, u32)>,
        visit: &mut dyn FnMut(&Trail) -> Flow,
    ) -> Flow {
        let (mut trail, root) = (Trail::default(), near.entries[0].node);
        for &[in_near, in_far] in &self.middles {
            let middle = near.entries[in_near].node;
            near.ways_back(in_near, &mut |first_half| {
                far.ways_back(in_far, &mut |second_half| {
                    automaton.reader.spend(self.length as usize + 1)?;
                    trail.start_at(first_step.map_or(root, |(start, _)| start), State::default());
                    trail.extend(first_step.map(|(_, edge)| (edge, root)).into_iter());
                    trail.extend(turned(middle, first_half));
                    trail.extend(second_half.iter().copied());
                    visit(&trail)
                })
            })?;
        }
        Ok(())
    }
}

/// The steps of a way back from a node, as they would be taken towards it.
pub fn turned(node: u32, way_back: &[(u32, u32)]) -> impl Iterator<Item = (u32, u32)> {
    let node_before = move |at: usize| if at == 0 { node } else { way_back[at - 1].1 };
    (0..way_back.len()).rev().map(move |at| (way_back[at].0, node_before(at)))
}
