//! Many short searches of a forest at once, such as those of the threads below some posts.
//!
//! One search at a time waits for memory at each node. A whole batch goes a level at a time
//! instead, so the rows of each level can be fetched together. The matches leave by levels too, which
//! keeps nodes with close ids together. Where their order can be seen, they leave depth first.

use smallvec::SmallVec;

use super::Search;
use crate::query::exec::batch::{BATCH_ROWS, Ids, positions_where};
use crate::query::exec::column::gather;
use crate::query::exec::read::runs;
use crate::query::exec::{Flow, Halt};
use crate::query::ir::{Keeps, Selector, Wanted};
use crate::query::plan::Step;
use crate::query::plan::path::Method;

const MIN_ROWS: usize = if cfg!(debug_assertions) { 2 } else { 16 };
/// Larger trees are searched one at a time, which needs no memory for their matches.
const MAX_VISITS: usize = 1 << 16;
const MAX_DEPTH: usize = 32;

/// The ends of the paths of one length.
struct Level {
    nodes: Vec<u32>,
    /// Positions in the level before, or at the start in the input.
    parents: Vec<u32>,
}

impl Search<'_> {
    /// Tells whether it has matched the batch. If not, it has added no row.
    pub(super) fn search_forest(&mut self, step: &Step, from: &Ids) -> Result<bool, Halt> {
        if !self.is_in_forest(step)? {
            return Ok(false);
        }
        let Some(levels) = self.visit_by_levels(from)? else {
            self.memory.outgrew_forest = true;
            return Ok(false);
        };
        if self.automaton.plan.may_reorder && self.automaton.input.origins.is_none() {
            self.add_by_levels(&levels)?;
        } else {
            self.add_depth_first(&levels)?;
        }
        Ok(true)
    }

    fn is_in_forest(&mut self, step: &Step) -> Result<bool, Halt> {
        let (plan, input) = (self.automaton.plan, self.automaton.input);
        let are_alike = !plan.into && plan.avoid.is_empty() && plan.reads.is_empty();
        // A search for the longest paths may give the others too.
        let wants_longest =
            |it: &Selector| matches!(it.keeps, Keeps::Longest | Keeps::LongestWithTies);
        let lists_ends = (matches!(plan.method, Method::List(_) | Method::Reach)
            || plan.hops.selector.as_ref().is_some_and(wants_longest))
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
    fn visit_by_levels(&self, from: &Ids) -> Result<Option<Vec<Level>>, Halt> {
        let automaton = &self.automaton;
        let adjacency = automaton.first_link(self.heading);
        let starts = from.of_rows(automaton.input.len);
        let exist = automaton.reader.graph.nodes().contains_each(&starts);
        let parents = positions_where(&exist, |&exists| exists);
        let mut levels = vec![Level { nodes: gather(&starts, &parents), parents }];
        let mut visits = 0;
        for depth in 0..automaton.lengths.max as usize {
            let frontier = &levels[depth].nodes;
            let mut nodes = Vec::with_capacity(2 * frontier.len());
            let mut parents = Vec::with_capacity(2 * frontier.len());
            for (parent, row) in (0..).zip(adjacency.short_rows(frontier)) {
                let node = frontier[parent as usize];
                match row {
                    Some(row) => row.append_to(&mut nodes, parent, &mut parents),
                    None if adjacency.degree(node) > MAX_VISITS => return Ok(None),
                    None => adjacency.for_each_segment(node, |segment| {
                        nodes.extend_from_slice(segment.columns);
                        parents.resize(nodes.len(), parent);
                    }),
                }
                if visits + nodes.len() > MAX_VISITS {
                    return Ok(None);
                }
            }
            automaton.reader.spend(frontier.len() + nodes.len())?;
            if nodes.is_empty() {
                return Ok(Some(levels));
            } else if depth == MAX_DEPTH {
                return Ok(None);
            }
            visits += nodes.len();
            levels.push(Level { nodes, parents });
        }
        // A path that has met a cycle goes on to the last level.
        let ends = levels[levels.len() - 1].nodes.len();
        Ok((!(0..ends).any(|end| repeats_a_node(&levels, end))).then_some(levels))
    }

    fn add_by_levels(&mut self, levels: &[Level]) -> Flow {
        let mut rows = levels[0].parents.clone();
        for (depth, level) in (0..).zip(levels) {
            if depth > 0 {
                rows = gather(&rows, &level.parents);
            }
            if depth >= self.automaton.lengths.min {
                for (rows, ends) in rows.chunks(BATCH_ROWS).zip(level.nodes.chunks(BATCH_ROWS)) {
                    self.matches.add_to_rows(rows, ends, depth)?;
                }
            }
        }
        Ok(())
    }

    fn add_depth_first(&mut self, levels: &[Level]) -> Flow {
        // The children of each node follow those of the node before, so one cursor serves a level.
        let mut cursors = vec![0; levels.len() + 1];
        for &row in &levels[0].parents {
            self.matches.row = row as usize;
            let mut depth = 0;
            loop {
                if depth >= self.automaton.lengths.min as usize {
                    self.matches.add(levels[depth].nodes[cursors[depth]], depth as u32)?;
                }
                cursors[depth] += 1;
                let has_child = |depth: usize| {
                    let next =
                        levels.get(depth + 1).and_then(|it| it.parents.get(cursors[depth + 1]));
                    next.is_some_and(|&parent| parent as usize + 1 == cursors[depth])
                };
                match (0..=depth).rfind(|&depth| has_child(depth)) {
                    Some(above) => depth = above + 1,
                    None => break,
                }
            }
        }
        Ok(())
    }
}

/// Where no node has two parents, a path that repeats any node repeats its first or its last.
fn repeats_a_node(levels: &[Level], mut position: usize) -> bool {
    let mut path = SmallVec::<[u32; MAX_DEPTH]>::new();
    for level in levels.iter().rev() {
        path.push(level.nodes[position]);
        position = level.parents[position] as usize;
    }
    match &path[..] {
        [last, inner @ .., first] => first == last || inner.contains(first) || inner.contains(last),
        _ => false,
    }
}
