//! The longest paths, as `ORDER BY length(p) DESC LIMIT k` asks for them.

use super::Search;
use super::automaton::State;
use super::listing::{Event, Request};
use super::region::Region;
use super::trail::Trail;
use crate::query::exec::{Flow, Halt};
use crate::query::ir::Orientation;

/// How many paths are wanted, and whether those that tie with the last are too.
#[derive(Clone, Copy)]
pub struct Wish {
    pub count: u32,
    pub takes_ties: bool,
}

impl Search<'_> {
    pub(super) fn select_longest(&mut self, start: u32, goal: Option<u32>, wish: Wish) -> Flow {
        if self.longest_without_cycles(start, goal, wish)? {
            return Ok(());
        }
        self.list_longest(start, goal, wish)
    }

    /// Where no cycle is in reach, the longest way on from each node is known, and only paths that can be
    /// long enough are followed. Tells whether it could; if not, it has added no row.
    fn longest_without_cycles(
        &mut self,
        start: u32,
        goal: Option<u32>,
        wish: Wish,
    ) -> Result<bool, Halt> {
        let automaton = &self.automaton;
        let is_directed = automaton.first_link(self.heading).orientation() != Orientation::Either;
        if !automaton.repeats_one_link() || !is_directed || automaton.lengths.max != u32::MAX {
            return Ok(false);
        }
        let Some(region) = self.region(start)? else { return Ok(false) };
        let Some(order) = region.topological_order() else { return Ok(false) };
        let mut is_end = vec![false; region.nodes.len()];
        for at in automaton.possible_ends(&region.nodes)? {
            is_end[at as usize] = goal.is_none_or(|goal| goal == region.nodes[at as usize]);
        }
        // The most relationships from each node to an end.
        let mut heights: Vec<Option<u32>> = is_end.iter().map(|&it| it.then_some(0)).collect();
        for &node in order.iter().rev() {
            let onward = region.successors(node).iter().filter_map(|&next| heights[next as usize]);
            heights[node as usize] = heights[node as usize].max(onward.max().map(|it| it + 1));
        }
        let (least, mut left) = (automaton.lengths.min, wish.count);
        for length in heights[0].into_iter().flat_map(|longest| (least..=longest).rev()) {
            self.list_of_length(&region, (&heights, &is_end), length, &mut || {
                left = left.saturating_sub(1);
                left > 0 || wish.takes_ties
            })?;
            if left == 0 {
                break;
            }
        }
        Ok(true)
    }

    /// Adds the paths of one length, for as long as `wants_more` says so after each.
    fn list_of_length(
        &mut self,
        region: &Region,
        (heights, is_end): (&[Option<u32>], &[bool]),
        length: u32,
        wants_more: &mut dyn FnMut() -> bool,
    ) -> Flow {
        let Self { automaton, memory, matches, heading, .. } = self;
        let trail = &mut memory.listing.trail;
        trail.start_at(region.nodes[0], State::default());
        // Each step with the length before it.
        let (mut pending, mut node) = (Vec::new(), 0);
        loop {
            let so_far = trail.length();
            if so_far == length && is_end[node as usize] {
                matches.add_trail(automaton, *heading, trail)?;
                if !wants_more() {
                    return Ok(());
                }
            } else if so_far < length {
                automaton.reader.spend(region.steps(node).len() + 1)?;
                let rest = Some(length - so_far - 1);
                let steps = region.steps(node).rev();
                let steps = steps.filter(|&step| heights[region.targets[step] as usize] >= rest);
                pending.extend(steps.map(|step| (so_far, step)));
            }
            let Some((before, step)) = pending.pop() else { return Ok(()) };
            node = region.targets[step];
            let to = (region.nodes[node as usize], State::default());
            trail.branch(automaton.hops.mode, before, region.edges[step], to);
        }
    }

    /// Lists twice if paths must be built: for the lengths, and then for those that are long enough.
    fn list_longest(&mut self, start: u32, goal: Option<u32>, wish: Wish) -> Flow {
        let Self { automaton, memory, matches, heading, .. } = self;
        if let Some(goal) = goal {
            memory.plant(automaton, *heading, (start, goal))?;
        }
        // `visit` tells whether it wants more.
        let mut list = |visit: &mut dyn FnMut(&Trail) -> Result<bool, Halt>| {
            let guide = goal.map(|_| &mut memory.far);
            let request = Request { heading: *heading, start, lengths: automaton.lengths, guide };
            let mut wants_more = true;
            let flow = memory.listing.run(automaton, request, &mut |event| {
                if let Event::Match(trail) = event
                    && automaton.may_end_at(trail.end())?
                {
                    wants_more = visit(trail)?;
                }
                if wants_more { Ok(()) } else { Err(Halt::Enough) }
            });
            if wants_more { flow } else { Ok(()) }
        };
        let (mut by_length, bound) = (Vec::<u64>::new(), automaton.lengths.max as usize);
        let lists_once = !matches.needs_trails();
        list(&mut |trail| {
            if lists_once {
                matches.add_trail(automaton, *heading, trail)?;
            }
            by_length.resize(by_length.len().max(trail.edges.len() + 1), 0);
            by_length[trail.edges.len()] += 1;
            // No path can beat those that are as long as the bound allows.
            Ok(by_length.get(bound).is_none_or(|&count| count < u64::from(wish.count)))
        })?;
        if lists_once {
            return Ok(());
        }
        // Paths longer than `least` are all wanted, and `left` of that length.
        let (mut least, mut left) = (by_length.len().saturating_sub(1), u64::from(wish.count));
        while least > 0 && by_length[least] < left {
            left -= by_length[least];
            least -= 1;
        }
        list(&mut |trail| {
            let is_borderline = trail.edges.len() == least;
            if trail.edges.len() < least || (is_borderline && !wish.takes_ties && left == 0) {
                return Ok(true);
            }
            left = left.saturating_sub(u64::from(is_borderline));
            matches.add_trail(automaton, *heading, trail)?;
            Ok(least < bound || left > 0 || wish.takes_ties)
        })
    }
}
