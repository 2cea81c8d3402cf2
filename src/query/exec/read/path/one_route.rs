//! One shortest path between two nodes that no other row shares, over one untested link.
//!
//! It searches from both ends as a `meeting` does, but keeps nothing for later rows. So it reads no
//! relationship ids until it has its path, and enters no level before it knows that the two sides have
//! not met there. The last level is by far the largest, and is thus only looked at.

use std::ops::Range;

use super::automaton::{Automaton, Heading, State};
use super::node_table::NodeTable;
use super::trail::Trail;
use crate::budget::Interrupted;
use crate::query::exec::column::NO_ID;

#[derive(Default)]
pub struct OneRoute {
    /// Those of both sides.
    visits: Vec<Visit>,
    positions: NodeTable,
    next_level: Vec<Visit>,
}

#[derive(Clone, Copy)]
struct Visit {
    node: u32,
    /// The position of the visit before it, or [`NO_ID`] at an end.
    parent: u32,
    /// 0 for the side of the start.
    side: usize,
}

impl OneRoute {
    pub fn suits(automaton: &Automaton) -> bool {
        automaton.is_simple() && automaton.is_unrestricted()
    }

    /// Tells whether two different nodes are joined within the length, and if so puts a path in `trail`.
    pub fn find(
        &mut self,
        automaton: &Automaton,
        heading: Heading,
        ends: [u32; 2],
        max_length: u32,
        trail: &mut Trail,
    ) -> Result<bool, Interrupted> {
        self.positions.clear(self.visits.iter().map(|visit| visit.node));
        self.visits.clear();
        let headings = [heading, heading.reversed()];
        let mut levels = [0, 1].map(|side| {
            self.next_level = vec![Visit { node: ends[side], parent: NO_ID, side }];
            self.enter_level(automaton, headings[side])
        });
        for _ in 0..max_length {
            let side = usize::from(levels[1].cost < levels[0].cost);
            if levels[side].cost == 0 {
                break;
            }
            let positions = levels[side].positions.clone();
            if let Some(mut middle) = self.look_ahead(automaton, headings[side], positions)? {
                middle.rotate_left(side);
                self.trace(automaton, heading, middle, trail);
                return Ok(true);
            }
            levels[side] = self.enter_level(automaton, headings[side]);
        }
        Ok(false)
    }

    /// Fills `next_level`, unless it finds a step to the other side: then it gives the two visits.
    fn look_ahead(
        &mut self,
        automaton: &Automaton,
        heading: Heading,
        level: Range<usize>,
    ) -> Result<Option<[u32; 2]>, Interrupted> {
        let adjacency = automaton.first_link(heading);
        for parent in level.start as u32..level.end as u32 {
            let Visit { node, side, .. } = self.visits[parent as usize];
            let mut work = 1;
            let search = adjacency.try_segments(node, |segment| {
                work += segment.len();
                for &node in segment.columns {
                    let position = self.positions.get(node);
                    match self.visits.get(position as usize) {
                        None => self.next_level.push(Visit { node, parent, side }),
                        Some(known) if known.side != side => return Err([parent, position]),
                        Some(_) => {}
                    }
                }
                Ok(())
            });
            automaton.reader.spend(work)?;
            if let Err(middle) = search {
                return Ok(Some(middle));
            }
        }
        Ok(None)
    }

    fn enter_level(&mut self, automaton: &Automaton, heading: Heading) -> Level {
        let (first, bound) = (self.visits.len(), automaton.reader.graph.node_bound());
        let mut nodes = Vec::with_capacity(self.next_level.len());
        for visit in self.next_level.drain(..) {
            if self.positions.get(visit.node) == NO_ID {
                self.positions.set(visit.node, self.visits.len() as u32, bound);
                self.visits.push(visit);
                nodes.push(visit.node);
            }
        }
        let cost = automaton.first_link(heading).degrees(&nodes).into_iter().sum();
        Level { positions: first..self.visits.len(), cost }
    }

    /// `middle` is the last visit from the start, and the last from the goal.
    fn trace(&self, automaton: &Automaton, heading: Heading, middle: [u32; 2], trail: &mut Trail) {
        let [mut nodes, rest] = middle.map(|last| {
            let visit_at = |position: u32| self.visits.get(position as usize);
            let visits = std::iter::successors(visit_at(last), |visit| visit_at(visit.parent));
            visits.map(|visit| visit.node).collect::<Vec<_>>()
        });
        nodes.reverse();
        nodes.extend(rest);
        trail.start_at(nodes[0], State::default());
        trail.extend(nodes.windows(2).map(|pair| {
            let mut edge = None;
            automaton.first_link(heading).between(pair[0], pair[1], |parallel| {
                edge = edge.or_else(|| parallel.edges().next());
            });
            (edge.expect("the search took this step"), pair[1])
        }));
    }
}

struct Level {
    positions: Range<usize>,
    /// The number of relationships that lead on from it.
    cost: u64,
}
