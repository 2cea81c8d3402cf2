//! A row for each match.

use super::Search;
use super::automaton::{Automaton, Heading, State};
use super::line_graph::LineSearch;
use super::listing::{Event, Request};
use super::matches::Matches;
use crate::query::exec::{Flow, Halt};
use crate::query::ir::{Combination, Orientation, Wanted};
use crate::query::plan::Semantics;

/// The work that a listing may do before counting by levels is tried instead.
const TRIAL_WORK: usize = if cfg!(debug_assertions) { 4 } else { 2048 };
/// Up to this length, there are too few more trails than steps for that to pay.
const ALWAYS_LISTED: u32 = if cfg!(debug_assertions) { 1 } else { 3 };

/// How long a listing may go on.
#[derive(Clone, Copy)]
struct Allowance {
    work: usize,
    /// It sends no rows on, so that they can be taken back.
    is_trial: bool,
}

impl Allowance {
    const UNLIMITED: Self = Self { work: usize::MAX, is_trial: false };
}

impl Search<'_> {
    pub(super) fn list(&mut self, start: u32, goal: Option<u32>, semantics: Semantics) -> Flow {
        let plan = self.automaton.plan;
        if goal == Some(start) && !self.memory.cycles.may_pass(&self.automaton, start)? {
            return self.list_trails(start, goal, 0, Allowance::UNLIMITED).map(drop);
        }
        if plan.hops.wanted == Wanted::Steps
            && (plan.into || plan.far_end().is_some_and(|end| end.is_interchangeable))
            && self.list_steps(start, goal)?
        {
            return Ok(());
        }
        let max = self.automaton.lengths.max;
        if !plan.hops.reductions.is_empty()
            && max > ALWAYS_LISTED
            && self.combine_totals(start, goal, semantics)?
        {
            return Ok(());
        }
        if let Some(bound) = &plan.hops.cost_bound
            && max > ALWAYS_LISTED
            && self.automaton.repeats_one_link()
            && !self.memory.met_unfit_costs
            && !self.has_few_trails(start, goal)?
        {
            if self.list_by_cost(start, goal, bound)? {
                return Ok(());
            }
            // Without a bound, listing may take for ever, so each row gets its try.
            self.memory.met_unfit_costs = max != u32::MAX;
        }
        let needs_only_ends = !self.matches.needs_trails() && !self.matches.needs_lengths();
        if semantics == Semantics::Set
            && needs_only_ends
            && max > ALWAYS_LISTED
            && LineSearch::suits(&self.automaton)
        {
            // Few paths are quicker to list, and a LIMIT may be content with the first of many.
            if self.list_trails(
                start,
                goal,
                max,
                Allowance { work: TRIAL_WORK, is_trial: false },
            )? || self.arrive_by_steps(start, goal)?
            {
                return Ok(());
            }
        }
        let is_plain = goal.is_none()
            && self.automaton.repeats_one_link()
            && self.automaton.is_unrestricted()
            && !self.matches.needs_trails();
        let list = |this: &mut Self, allowance| match is_plain {
            true => this.list_ends(start, semantics, allowance),
            false => this.list_trails(start, goal, max, allowance),
        };
        if semantics != Semantics::Rows && goal != Some(start) && self.may_count_by_levels() {
            let held = self.matches.held();
            if list(self, Allowance { work: TRIAL_WORK, is_trial: true })? {
                return self.matches.flush_if_full();
            }
            self.matches.keep_first(held);
            let only_counts = !self.matches.needs_ends() && !self.matches.needs_lengths();
            if only_counts
                && is_plain
                && semantics == Semantics::Counts
                && self.automaton.plan.far_end().is_none()
                && let Some(below) = self.paths_below(start)?
            {
                // A count that has overflowed stays so.
                let left_out = if below.count == u64::MAX { 0 } else { self.automaton.lengths.min };
                let count = below.count - u64::from(left_out);
                return if count == 0 { Ok(()) } else { self.matches.add_counted(start, 0, count) };
            }
            if self.count_by_levels(start, goal, semantics)? {
                return Ok(());
            }
            self.memory.met_cycle = true;
        }
        // An open listing that goes on for long gets a guide from all the nodes that it may end at.
        let price = if self.memory.has_all_ends { Some(TRIAL_WORK) } else { self.end_price };
        let work = if max > ALWAYS_LISTED { price.unwrap_or(usize::MAX) } else { usize::MAX };
        if list(self, Allowance { work, is_trial: false })? {
            return Ok(());
        }
        if is_plain {
            self.memory.listing.take_over(&self.memory.pending);
        }
        let has_guide = self.plant_all_ends()?;
        let Self { automaton, memory, matches, heading, .. } = self;
        let guide = has_guide.then_some(&mut memory.far);
        let request = Request { heading: *heading, start, lengths: automaton.lengths, guide };
        memory
            .listing
            .resume(automaton, request, &mut |event| pass_on(automaton, matches, *heading, event))
    }

    /// Gives fewer rows than there are paths, if later steps read only their totals or want only the best.
    /// Tells whether it could; if not, it has added no row.
    fn combine_totals(
        &mut self,
        start: u32,
        goal: Option<u32>,
        semantics: Semantics,
    ) -> Result<bool, Halt> {
        let automaton = &self.automaton;
        let wants_best =
            matches!(automaton.hops.combination, Some(Combination::Least | Combination::Greatest))
                && automaton.lengths.min <= 1;
        let may_merge = semantics != Semantics::Rows
            && self.matches.needs_only_totals()
            && automaton.first_link(self.heading).orientation() != Orientation::Either;
        if !(wants_best || may_merge)
            || !automaton.repeats_one_link()
            || self.memory.met_unfit_totals
        {
            return Ok(false);
        }
        let max = automaton.lengths.max;
        if self.has_few_trails(start, goal)? {
            return Ok(false);
        }
        let is_done = (wants_best && self.best_totals(start, goal)?)
            || (may_merge && self.merge_totals(start, goal, semantics)?);
        // Without a bound, listing may take for ever, so each row gets its try.
        self.memory.met_unfit_totals = !is_done && max != u32::MAX;
        Ok(is_done)
    }

    /// Whether listing them all is quicker than any look at the whole region.
    fn has_few_trails(&mut self, start: u32, goal: Option<u32>) -> Result<bool, Halt> {
        let (held, max) = (self.matches.held(), self.automaton.lengths.max);
        let are_few =
            self.list_trails(start, goal, max, Allowance { work: TRIAL_WORK, is_trial: true })?;
        self.matches.keep_first(held);
        Ok(are_few)
    }

    fn may_count_by_levels(&self) -> bool {
        let (automaton, max) = (&self.automaton, self.automaton.lengths.max);
        max > ALWAYS_LISTED
            && !self.matches.needs_trails()
            && automaton.repeats_one_link()
            && (automaton.counts_walks()
                || automaton.first_link(self.heading).orientation() != Orientation::Either)
            && !(self.memory.met_cycle && max != u32::MAX)
    }

    /// Tells whether it got to the end within its allowance.
    fn list_trails(
        &mut self,
        start: u32,
        goal: Option<u32>,
        max_length: u32,
        allowance: Allowance,
    ) -> Result<bool, Halt> {
        let Self { automaton, memory, matches, heading, .. } = self;
        let mut request =
            Request { heading: *heading, start, lengths: automaton.lengths, guide: None };
        request.lengths.max = max_length;
        if let Some(goal) = goal {
            let kept = memory.plant(automaton, *heading, (start, goal))?;
            // The end that stays the same from row to row is the one that is worth a tree.
            let turns = automaton.should_turn(*heading, kept.0 && !kept.1);
            if turns {
                request.heading = heading.reversed();
                request.start = goal;
            }
            request.guide = Some(if turns { &mut memory.near } else { &mut memory.far });
        }
        let (heading, mut spent) = (request.heading, 0_usize);
        let flow = memory.listing.run(automaton, request, &mut |event| {
            let work = if let Event::Idle(work) = event { work } else { 1 };
            match event {
                Event::Match(trail) if allowance.is_trial => {
                    matches.hold(trail.end(), trail.length());
                }
                _ if allowance.is_trial => {}
                _ => pass_on(automaton, matches, heading, event)?,
            }
            spent += work;
            if spent > allowance.work { Err(Halt::Enough) } else { Ok(()) }
        });
        if goal == Some(start) {
            memory.cycles.work += memory.listing.work;
        }
        if spent > allowance.work { Ok(false) } else { flow.map(|()| true) }
    }

    /// The same for one untested link, where only far ends and lengths are read. It runs for each
    /// of millions of rows, so it skips the states.
    fn list_ends(
        &mut self,
        start: u32,
        semantics: Semantics,
        allowance: Allowance,
    ) -> Result<bool, Halt> {
        let Self { automaton, memory, matches, heading, .. } = self;
        let (lengths, mode) = (automaton.lengths, automaton.hops.mode);
        let adjacency = automaton.first_link(*heading);
        let only_counts = semantics == Semantics::Counts && !matches.needs_ends();
        let (trail, pending) = (&mut memory.listing.trail, &mut memory.pending);
        trail.start_at(start, State::default());
        pending.clear();
        let (mut node, mut work) = (start, 0);
        loop {
            let length = trail.length();
            if length >= lengths.min {
                matches.hold(node, length);
            }
            let (first_new, mut read, mut last_steps) = (pending.len(), 1, 0);
            if length < lengths.max {
                adjacency.for_each_segment(node, |segment| {
                    read += segment.len();
                    let steps = segment.edges().zip(segment.columns.iter().copied());
                    let steps = steps.filter(|&(edge, next)| trail.admits(mode, edge, next));
                    if length + 1 < lengths.max {
                        pending.extend(steps.map(|(edge, next)| (length, edge, next)));
                    } else if only_counts {
                        last_steps += steps.count() as u64;
                    } else {
                        steps.for_each(|(_, next)| matches.hold(next, length + 1));
                    }
                });
            }
            if last_steps > 0 {
                matches.hold_counted(node, length + 1, last_steps);
            }
            automaton.reader.spend(read)?;
            work += read;
            pending[first_new..].reverse();
            if !allowance.is_trial {
                matches.flush_if_full()?;
            }
            if work > allowance.work {
                return Ok(false);
            }
            let Some((length, edge, next)) = pending.pop() else { return Ok(true) };
            trail.branch(mode, length, edge, (next, State::default()));
            node = next;
        }
    }
}

#[inline]
fn pass_on(automaton: &Automaton, matches: &mut Matches, heading: Heading, event: Event) -> Flow {
    match event {
        Event::Match(trail) => matches.add_trail(automaton, heading, trail),
        // A LIMIT may be content with the rows so far.
        Event::Idle(_) => matches.flush(),
    }
}
