//! The paths that a selector keeps.
//!
//! Under a simple automaton, trees hold the shortest trails themselves. Otherwise, and for more
//! than those, a guided listing takes one length after another.

use std::collections::BinaryHeap;

use hashbrown::HashSet;

use super::Search;
use super::automaton::{Automaton, Heading, Lengths, State};
use super::line_between::Verdict;
use super::line_graph::{LineSearch, Stop};
use super::listing::{Event, Request};
use super::longest::Wish;
use super::matches::{Matches, meets_conditions};
use super::meeting::{Meeting, turned};
use super::one_route::OneRoute;
use super::trail::Trail;
use crate::query::exec::{ExecError, Flow, Halt};
use crate::query::ir::{Keeps, SelectorOrigin, Wanted};
use crate::query::plan::Semantics;

/// A length that has cost this much in vain is a reason to ask whether any longer path exists.
const WASTED_WORK: usize = if cfg!(debug_assertions) { 8 } else { 4096 };
/// How much more than a tree a plain listing may cost, when it is tried for the ends that match.
const LISTING_ALLOWANCE: usize = 8;

/// What is still wanted between two nodes.
#[derive(Clone)]
struct Quota {
    /// Paths, or lengths if it counts groups.
    left: u32,
    counts_groups: bool,
    takes_ties: bool,
    last_length: Option<u32>,
    /// The lengths of the paths taken, if they count across ends.
    taken: Option<Vec<u32>>,
}

impl Quota {
    fn wants(&self, length: u32) -> bool {
        self.left > 0 || (self.takes_ties && self.last_length == Some(length))
    }

    fn take(&mut self, length: u32) {
        if !self.counts_groups || self.last_length != Some(length) {
            self.left = self.left.saturating_sub(1);
        }
        self.last_length = Some(length);
        self.taken.iter_mut().for_each(|taken| taken.push(length));
    }

    /// Adds a match if it meets the conditions. `Halt::Enough` may come from later steps too, so
    /// being content is told by the result.
    fn offer(
        &mut self,
        (automaton, matches): (&Automaton, &mut Matches),
        heading: Heading,
        trail: &Trail,
    ) -> Result<bool, Halt> {
        if meets_conditions(automaton, heading, trail)? {
            self.take(trail.length());
            matches.add_trail(automaton, heading, trail)?;
        }
        Ok(!self.wants(trail.length()))
    }
}

/// Runs a search that visits trails, until the visitor says that it is content.
fn until_content<T: ?Sized>(
    search: impl FnOnce(&mut dyn FnMut(&T) -> Flow) -> Flow,
    mut visit: impl FnMut(&T) -> Result<bool, Halt>,
) -> Flow {
    let mut is_content = false;
    let flow = search(&mut |found| {
        is_content = visit(found)?;
        if is_content { Err(Halt::Enough) } else { Ok(()) }
    });
    if is_content { Ok(()) } else { flow }
}

impl Search<'_> {
    pub(super) fn select(&mut self, start: u32, goal: Option<u32>) -> Flow {
        let Automaton { hops, plan, .. } = self.automaton;
        let Some(selector) = &hops.selector else { return Ok(()) };
        let mut count = 0_u32;
        for term in &selector.counts {
            count = count.saturating_add(self.automaton.count(term, "A path selector")?);
        }
        if count == 0 && selector.origin == SelectorOrigin::Planner {
            return Ok(());
        } else if count == 0 {
            return Err(ExecError::InvalidRowCount("A path selector").into());
        }
        if matches!(selector.keeps, Keeps::Longest | Keeps::LongestWithTies) {
            let takes_ties = selector.keeps != Keeps::Longest;
            let takes_any_end = plan.far_end().is_some_and(|end| end.is_interchangeable);
            let needs_trails = self.matches.needs_trails();
            if takes_any_end
                && count == 1
                && !takes_ties
                && !needs_trails
                && let Some(below) = self.paths_below(start)?
            {
                let longest =
                    below.longest.filter(|&(length, _)| self.automaton.lengths.contains(length));
                return longest.map_or(Ok(()), |(length, end)| self.matches.add(end, length));
            }
            // Without lists to build or a bound to stop at, choosing costs as much as giving them all.
            let has_bound = self.automaton.lengths.max != u32::MAX;
            let may_stop =
                has_bound && !takes_ties && goal.is_some() && plan.semantics == Semantics::Rows;
            if !(needs_trails || may_stop) || (goal.is_none() && !takes_any_end) {
                return self.list(start, goal, plan.semantics);
            }
            return self.select_longest(start, goal, Wish { count, takes_ties });
        }
        let ties_differ = self.matches.needs_trails() || plan.semantics != Semantics::Set;
        let quota = Quota {
            left: count,
            counts_groups: selector.keeps == Keeps::Groups,
            takes_ties: selector.keeps != Keeps::Shortest && ties_differ,
            last_length: None,
            taken: None,
        };
        let keeps_ties = self.automaton.is_simple()
            && (quota.takes_ties || count > 1 || !hops.conditions.is_empty());
        for tree in [&mut self.memory.near, &mut self.memory.far] {
            if std::mem::replace(&mut tree.keeps_ties, keeps_ties) != keeps_ties {
                tree.clear();
            }
        }
        if quota.left == 1 && !quota.takes_ties && self.arrive_by_steps(start, goal)? {
            return Ok(());
        }
        match goal {
            Some(goal) => self.select_between(start, goal, &mut { quota }, u32::MAX),
            None => self.select_from(start, &quota),
        }
    }

    /// Adds one shortest match for each end, if a search over relationships can. Tells whether it could.
    pub(super) fn arrive_by_steps(&mut self, start: u32, goal: Option<u32>) -> Result<bool, Halt> {
        if !LineSearch::suits(&self.automaton) {
            return Ok(false);
        }
        if let Some(goal) = goal {
            let verdict = self.shortest_in_line([start, goal])?;
            if let Verdict::Found(heading) = verdict {
                self.matches.add_trail(&self.automaton, heading, &self.memory.listing.trail)?;
            }
            return Ok(!matches!(verdict, Verdict::Unknown));
        }
        let Self { automaton, memory, matches, heading, .. } = self;
        let takes_any_end = automaton.plan.far_end().is_some_and(|end| end.is_interchangeable);
        let stop = if takes_any_end { Stop::AtAnyEnd } else { Stop::Never };
        let Some(search) = LineSearch::run(automaton, *heading, start, stop)? else {
            return Ok(false);
        };
        for &arrival in &search.arrivals {
            if matches.needs_trails() {
                search.trace(arrival, &mut memory.listing.trail);
                matches.add_trail(automaton, *heading, &memory.listing.trail)?;
            } else {
                matches.add(arrival.node, arrival.length)?;
            }
        }
        Ok(true)
    }

    /// Takes the ends in the order in which a tree finds them.
    fn select_from(&mut self, start: u32, quota: &Quota) -> Flow {
        let automaton = &self.automaton;
        let is_across_ends = automaton.plan.far_end().is_some_and(|end| end.is_interchangeable);
        let tree_suffices = quota.left == 1 && automaton.hops.conditions.is_empty();
        let has_one_last_state = automaton.hops.parts.len() == 1;
        if is_across_ends
            && tree_suffices
            && !quota.takes_ties
            && self.look_up_nearest_end(start)?
        {
            return Ok(());
        }
        if !self.memory.near.has_only_root(start) {
            self.memory.near.plant(&self.automaton, self.heading, &[start])?;
        }
        let matching_ends = self.matching_ends(start)?;
        let (mut seen, mut best) = (HashSet::new(), BinaryHeap::new());
        let mut longest = self.automaton.lengths.max;
        for index in 0.. {
            let (automaton, tree) = (&self.automaton, &mut self.memory.near);
            // An entry's ties are known only once its level is complete.
            while tree.entries.get(index).is_none_or(|entry| entry.depth > tree.radius())
                && tree.can_grow(longest)
            {
                self.memory.unshared_work += tree.grow_level(automaton)?;
            }
            let Some(&entry) = tree.entries.get(index).filter(|entry| entry.depth <= longest)
            else {
                break;
            };
            if !tree.accepts(automaton, index)
                || !(has_one_last_state || seen.insert(entry.node))
                || matching_ends.as_ref().is_some_and(|ends| !ends.contains(&entry.node))
            {
                continue;
            }
            let is_in_tree = tree_suffices
                && tree.is_witness(automaton, index)
                && (!quota.takes_ties || (automaton.is_simple() && entry.node != start));
            let is_cheap = is_in_tree && !is_across_ends && !self.matches.needs_trails();
            if !is_cheap && !automaton.may_end_at(entry.node)? {
                continue;
            }
            let mut own = Quota { taken: is_across_ends.then(Vec::new), ..quota.clone() };
            if is_in_tree {
                own.take(entry.depth);
                self.add_from_tree(index, quota.takes_ties)?;
            } else {
                // That search takes `far` for itself.
                self.memory.has_all_ends = false;
                self.memory.unshared_work = 0;
                self.select_between(start, entry.node, &mut own, longest)?;
            }
            let Some(taken) = own.taken else { continue };
            best.extend(taken);
            while best.len() > quota.left as usize {
                best.pop();
            }
            if best.len() == quota.left as usize
                && let Some(last) = best.peek()
            {
                match last.checked_sub(u32::from(!quota.takes_ties)) {
                    Some(shorter) => longest = shorter,
                    None => break,
                }
            }
        }
        Ok(())
    }

    /// Tests that look back may rule out most ends that a tree finds, and each would cost a search
    /// in vain. This lists the true ends, if that is quick.
    fn matching_ends(&mut self, start: u32) -> Result<Option<HashSet<u32>>, Halt> {
        let Self { automaton, memory, heading, .. } = self;
        if automaton.hops.tests_single_steps() {
            return Ok(None);
        }
        while memory.near.can_grow(automaton.lengths.max) {
            memory.near.grow(automaton)?;
        }
        let mut allowance = memory.near.entries.len() * LISTING_ALLOWANCE;
        let mut ends = HashSet::new();
        let request = Request { heading: *heading, start, lengths: automaton.lengths, guide: None };
        let flow = memory.listing.run(automaton, request, &mut |event| {
            let work = match event {
                Event::Match(trail) => usize::from(ends.insert(trail.end())) + 1,
                Event::Idle(work) => work,
            };
            allowance = allowance.checked_sub(work).ok_or(Halt::Enough)?;
            Ok(())
        });
        match flow {
            Err(Halt::Enough) => Ok(None),
            other => other.map(|()| Some(ends)),
        }
    }

    fn add_from_tree(&mut self, index: usize, takes_ties: bool) -> Flow {
        let Self { automaton, memory, matches, heading, .. } = self;
        let (tree, trail) = (&memory.near, &mut memory.listing.trail);
        let entry = tree.entries[index];
        if !matches.needs_trails() {
            let count = if takes_ties { tree.walk_count(index) } else { 1 };
            return add_copies(matches, automaton, (entry.node, entry.depth), count);
        }
        if !takes_ties {
            tree.trace(index, trail);
            return matches.add_trail(automaton, *heading, trail);
        }
        if automaton.hops.wanted == Wanted::Steps {
            return tree.steps_back(automaton, [index].into_iter(), &mut |[
                before,
                edge,
                after,
            ]| {
                trail.start_at(before, State::default());
                trail.extend([(edge, after)].into_iter());
                matches.add_piece(automaton, *heading, trail, entry.node)
            });
        }
        tree.ways_back(index, &mut |way_back| {
            trail.start_at(tree.entries[0].node, State::default());
            trail.extend(turned(entry.node, way_back));
            matches.add_trail(automaton, *heading, trail)
        })
    }

    fn select_between(&mut self, start: u32, goal: u32, quota: &mut Quota, longest: u32) -> Flow {
        let Self { automaton, memory, matches, heading, .. } = self;
        let mut lengths = automaton.lengths;
        lengths.max = lengths.max.min(longest);
        if start == goal && !memory.cycles.may_pass(automaton, start)? {
            lengths.max = 0;
        }
        let kept = memory.plant(automaton, *heading, (start, goal))?;
        let wants_one = quota.left == 1 && !quota.takes_ties;
        if wants_one && kept == (false, false) && start != goal && OneRoute::suits(automaton) {
            let trail = &mut memory.listing.trail;
            if memory.one_route.find(automaton, *heading, [start, goal], lengths.max, trail)? {
                quota.offer((automaton, matches), *heading, trail)?;
            }
            return Ok(());
        }
        if automaton.is_simple() && start == goal && lengths.min > 0 {
            let Some(least) = memory.cycles.least_length(automaton, start, false)? else {
                return Ok(());
            };
            let (cycles, wants_all) = (&mut memory.cycles, memory.near.keeps_ties);
            until_content(
                |visit| cycles.shortest(automaton, (start, least), wants_all, visit),
                |trail| quota.offer((automaton, matches), Heading::Rightward, trail),
            )?;
            lengths.min = least + 1;
        } else if automaton.is_simple() {
            if kept == (true, true) {
                memory.far.plant(automaton, heading.reversed(), &[goal])?;
            }
            let trees = [&mut memory.near, &mut memory.far];
            let Some(meeting) = Meeting::find(automaton, trees, lengths.max)? else {
                return Ok(());
            };
            let trees = [&memory.near, &memory.far];
            if quota.left == 1 && !matches.needs_trails() && automaton.hops.conditions.is_empty() {
                quota.take(meeting.length);
                let count = if quota.takes_ties { meeting.trail_count(trees) } else { 1 };
                return add_copies(matches, automaton, (goal, meeting.length), count);
            }
            if quota.left == 1 && quota.takes_ties && automaton.hops.wanted == Wanted::Steps {
                quota.take(meeting.length);
                return meeting.steps(automaton, trees, &mut |step| {
                    matches.add_piece(automaton, *heading, step, goal)
                });
            }
            until_content(
                |visit| meeting.trails(automaton, trees, None, visit),
                |trail| quota.offer((automaton, matches), *heading, trail),
            )?;
            lengths.min = meeting.length + 1;
        }
        let turns = automaton.should_turn(*heading, kept.0);
        self.deepen((start, goal), turns, lengths, quota)
    }

    /// Lists one length after another. If it `turns`, it goes from the goal to the start.
    fn deepen(
        &mut self,
        (start, goal): (u32, u32),
        turns: bool,
        mut lengths: Lengths,
        quota: &mut Quota,
    ) -> Flow {
        let Self { automaton, memory, matches, heading, .. } = self;
        let (heading, start, guide) = match turns {
            true => (heading.reversed(), goal, &mut memory.near),
            false => (*heading, start, &mut memory.far),
        };
        let listing = &mut memory.listing;
        let mut known_length = 0;
        while quota.left > 0 && !lengths.is_empty() {
            let (length, left_before) = (lengths.min, quota.left);
            let only = Lengths { min: length, max: length };
            let request = Request { heading, start, lengths: only, guide: Some(&mut *guide) };
            let mut is_content = false;
            let flow = listing.run(automaton, request, &mut |event| {
                match event {
                    Event::Match(trail) => {
                        is_content = quota.offer((automaton, matches), heading, trail)?;
                    }
                    // A LIMIT may be content with the rows so far.
                    Event::Idle(_) => matches.flush()?,
                }
                if is_content { Err(Halt::Enough) } else { Ok(()) }
            });
            if is_content {
                return Ok(());
            }
            flow?;
            let Some(next) = listing.next_length else { break };
            lengths.min = next;
            let was_wasted = quota.left == left_before && listing.work > WASTED_WORK;
            if was_wasted
                && next > known_length
                && !lengths.is_empty()
                && automaton.trees_are_exact()
            {
                let request = Request { heading, start, lengths, guide: Some(&mut *guide) };
                if !listing.finds_any(automaton, request)? {
                    break;
                }
                known_length = listing.trail.length();
            }
        }
        Ok(())
    }
}

/// Adds matches that differ in nothing that is read.
fn add_copies(
    matches: &mut Matches,
    automaton: &Automaton,
    (end, length): (u32, u32),
    count: u64,
) -> Flow {
    if automaton.plan.semantics == Semantics::Counts {
        return matches.add_counted(end, length, count);
    }
    (0..count).try_for_each(|_| matches.add(end, length))
}
