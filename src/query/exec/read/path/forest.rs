//! Many short searches of a forest at once, such as those of the threads below some posts.
//!
//! One search at a time waits for memory at each node. A whole batch goes a level at a time
//! instead, so the rows of each level can be fetched together. The matches are then put in the
//! order in which a listing finds them.

use super::Search;
use crate::query::exec::batch::Ids;
use crate::query::exec::read::runs;
use crate::query::exec::{Flow, Halt};
use crate::query::ir::Wanted;
use crate::query::plan::Step;
use crate::query::plan::path::Method;

const MIN_ROWS: usize = if cfg!(debug_assertions) { 2 } else { 16 };
/// Larger trees are searched one at a time, which needs no memory for their matches.
const MAX_VISITS: usize = 1 << 16;
const MAX_DEPTH: u32 = 32;

/// The end of one path.
#[derive(Clone, Copy)]
struct Visit {
    node: u32,
    /// The position of the visit before it, or for a start its input row.
    parent: u32,
    depth: u32,
}

impl Search<'_> {
    /// Tells whether it has matched the batch. If not, it has added no row.
    pub(super) fn search_forest(&mut self, step: &Step, from: &Ids) -> Result<bool, Halt> {
        if !self.is_in_forest(step)? {
            return Ok(false);
        }
        let Some(visits) = self.visit_by_levels(from)? else {
            self.memory.outgrew_forest = true;
            return Ok(false);
        };
        self.add_depth_first(&visits)?;
        Ok(true)
    }

    fn is_in_forest(&mut self, step: &Step) -> Result<bool, Halt> {
        let (plan, input) = (self.automaton.plan, self.automaton.input);
        let are_alike = !plan.into && plan.avoid.is_empty() && plan.reads.is_empty();
        let lists_ends = matches!(plan.method, Method::List(_) | Method::Reach)
            && plan.hops.wanted == Wanted::Matches
            && !plan.stops_at_first_match()
            && !self.matches.needs_trails();
        if input.len < MIN_ROWS || self.memory.outgrew_forest || !are_alike || !lists_ends {
            return Ok(false);
        }
        let headings = [self.heading, self.heading.reversed()];
        Ok(self.move_to(0)?
            && self.automaton.repeats_one_link()
            && self.automaton.is_unrestricted()
            && headings.iter().any(|&heading| self.automaton.first_link(heading).is_functional())
            // Rows that nothing tells apart share one search for their ends.
            && (plan.method != Method::Reach || runs::runs(input, &step.live).len() == input.len))
    }

    /// `None` if the trees are too large, or if a path comes back to one of its nodes.
    fn visit_by_levels(&self, from: &Ids) -> Result<Option<Vec<Visit>>, Halt> {
        let automaton = &self.automaton;
        let adjacency = automaton.first_link(self.heading);
        let starts = (0..automaton.input.len).map(|row| Visit {
            node: from.get(row),
            parent: row as u32,
            depth: 0,
        });
        let nodes = automaton.reader.graph.nodes();
        let mut visits: Vec<Visit> = starts.filter(|start| nodes.contains(start.node)).collect();
        let (mut level, mut depth) = (0..visits.len(), 0);
        while !level.is_empty() && depth < automaton.lengths.max {
            depth += 1;
            let frontier: Vec<u32> = visits[level.clone()].iter().map(|it| it.node).collect();
            let (mut ends, mut parents) = (Vec::new(), Vec::new());
            let rows = frontier.iter().zip(adjacency.short_rows(&frontier));
            for (parent, (&node, row)) in (level.start as u32..).zip(rows) {
                match row {
                    Some(row) => row.append_to(&mut ends, parent, &mut parents),
                    None if adjacency.degree(node) > MAX_VISITS => return Ok(None),
                    None => adjacency.for_each_segment(node, |segment| {
                        ends.extend_from_slice(segment.columns);
                        parents.resize(ends.len(), parent);
                    }),
                }
                if visits.len() + ends.len() > MAX_VISITS {
                    return Ok(None);
                }
            }
            if depth > MAX_DEPTH && !ends.is_empty() {
                return Ok(None);
            }
            visits.extend(ends.into_iter().zip(parents).map(|(node, parent)| Visit {
                node,
                parent,
                depth,
            }));
            level = level.end..visits.len();
            automaton.reader.spend(frontier.len() + level.len())?;
        }
        // A path that has met a cycle goes on to the last level.
        if visits[level].iter().any(|visit| repeats_a_node(&visits, *visit)) {
            return Ok(None);
        }
        Ok(Some(visits))
    }

    fn add_depth_first(&mut self, visits: &[Visit]) -> Flow {
        // Parents stand before their children, so sizes add up backwards and places go forwards.
        let mut sizes = vec![1_u32; visits.len()];
        for (at, visit) in visits.iter().enumerate().rev().filter(|(_, visit)| visit.depth > 0) {
            sizes[visit.parent as usize] += sizes[at];
        }
        let mut ordered = visits.to_vec();
        let (mut next_places, mut next_start) = (vec![0_u32; visits.len()], 0);
        for (at, visit) in visits.iter().enumerate() {
            let next = match visit.depth {
                0 => &mut next_start,
                _ => &mut next_places[visit.parent as usize],
            };
            let place = *next;
            *next += sizes[at];
            next_places[at] = place + 1;
            ordered[place as usize] = *visit;
        }
        for visit in ordered {
            if visit.depth == 0 {
                self.matches.row = visit.parent as usize;
            }
            if visit.depth >= self.automaton.lengths.min {
                self.matches.add(visit.node, visit.depth)?;
            }
        }
        Ok(())
    }
}

/// In a forest with cycles, a path that repeats any node repeats its first or its last.
fn repeats_a_node(visits: &[Visit], last: Visit) -> bool {
    let before = |visit: &Visit| (visit.depth > 0).then(|| visits[visit.parent as usize]);
    let first = std::iter::successors(Some(last), before).last().unwrap_or(last);
    let is_end = |visit: &Visit| visit.node == last.node || visit.node == first.node;
    let mut inner = std::iter::successors(before(&last), before).filter(|visit| visit.depth > 0);
    last.depth > 0 && (first.node == last.node || inner.any(|visit| is_end(&visit)))
}
