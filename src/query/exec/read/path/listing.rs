//! Lists the matches from one node, depth first. This is the definition that the shortcuts follow.
//!
//! A tree from the far end guides it: a step is dropped if the rest of the way cannot be short
//! enough. The tree grows by a level whenever the listing has done as much work as that would
//! take, so the two meet wherever it is cheapest, and neither is wasted on an easy question.
//!
//! The tree does not know which relationships the trail has used. So when the listing has found
//! nothing for long, it checks whether the trail has shut itself in, and backs out if so.

use super::automaton::Counting::{Coarse, Exact};
use super::automaton::{Automaton, Heading, Lengths, Move, State, Transition};
use super::pruned_moves::PrunedMoves;
use super::step_tests::element;
use super::trail::Trail;
use super::tree::Tree;
use crate::query::QueryError;
use crate::query::exec::{Flow, Halt};
use crate::query::ir::{AllReduce, PathMode};
use crate::value::Value;

/// The work without a match after which the listing first looks up from it. A debug build lowers
/// this and the other thresholds of the searches, so that small graphs cross them.
const PATIENCE: usize = if cfg!(debug_assertions) { 16 } else { 4096 };

/// What a listing is to find.
pub struct Request<'t> {
    pub heading: Heading,
    pub start: u32,
    pub lengths: Lengths,
    /// A tree that grows towards the start. Its roots are the only ends that count.
    pub guide: Option<&'t mut Tree>,
}

pub enum Event<'t> {
    Match(&'t Trail),
    /// This much work has been done since the last event.
    Idle(usize),
}

/// A step yet to be taken.
#[derive(Clone, Copy)]
struct Pending {
    /// That of the trail before it.
    length: u32,
    edge: u32,
    node: u32,
    state: State,
}

/// The buffers of a listing, and what the last one found out.
#[derive(Default)]
pub struct Listing {
    pub trail: Trail,
    pending: Vec<Pending>,
    moves: Vec<Move>,
    pruned: PrunedMoves,
    /// By part and fold, the value after each repetition.
    folded: Vec<Vec<Vec<Value>>>,
    /// No match is longer than was asked for and shorter than this. `None` if none is longer.
    pub next_length: Option<u32>,
    pub work: usize,
}

impl Listing {
    pub fn run(
        &mut self,
        automaton: &Automaton,
        mut request: Request,
        visit: &mut impl FnMut(Event) -> Flow,
    ) -> Flow {
        self.trail.start_at(request.start, automaton.start(request.heading));
        self.pending.clear();
        self.pruned.clear();
        self.next_length = None;
        self.work = 0;
        if self.expand(automaton, &mut request)? {
            visit(Event::Match(&self.trail))?;
        }
        self.resume(automaton, request, visit)
    }

    /// Goes on after a visitor has stopped it. The request may have gained a guide.
    pub fn resume(
        &mut self,
        automaton: &Automaton,
        mut request: Request,
        visit: &mut impl FnMut(Event) -> Flow,
    ) -> Flow {
        let mode = automaton.hops.mode;
        let looks_back = !automaton.hops.tests_single_steps();
        let (mut last_event, mut patience) = (self.work, PATIENCE);
        while let Some(step) = self.pending.pop() {
            // The guide may have grown since the step was put aside.
            if !self.may_arrive(automaton, &request, &step) {
                continue;
            }
            self.trail.branch(mode, step.length, step.edge, (step.node, step.state));
            if looks_back && !self.repetition_passes(automaton, request.heading)? {
                continue;
            }
            if self.expand(automaton, &mut request)? {
                visit(Event::Match(&self.trail))?;
                last_event = self.work;
            } else if self.work - last_event > patience {
                visit(Event::Idle(self.work - last_event))?;
                if !self.back_out(automaton, &request, patience)? {
                    patience *= 2;
                }
                last_event = self.work;
            }
        }
        Ok(())
    }

    /// Takes over from a listing of one link that kept no states, and has left its trail here. Each
    /// step is the length before it, a relationship and a node.
    pub fn take_over(&mut self, steps: &[(u32, u32, u32)]) {
        let after = |count| State { count, ..State::default() };
        self.trail.states = (0..=self.trail.length()).map(after).collect();
        self.pending.clear();
        self.pruned.clear();
        self.pending.extend(steps.iter().map(|&(length, edge, node)| Pending {
            length,
            edge,
            node,
            state: after(length + 1),
        }));
    }

    /// Whether there is a match. If so, it is left in `trail`.
    pub fn finds_any(&mut self, automaton: &Automaton, request: Request) -> Result<bool, Halt> {
        let flow = self.run(automaton, request, &mut |event| match event {
            Event::Match(_) => Err(Halt::Enough),
            Event::Idle(_) => Ok(()),
        });
        match flow {
            Err(Halt::Enough) => Ok(true),
            other => other.map(|()| false),
        }
    }

    /// Puts aside the steps from the trail's end, and tells whether the trail is a match.
    #[inline]
    fn expand(&mut self, automaton: &Automaton, request: &mut Request) -> Result<bool, QueryError> {
        let (heading, length, node) = (request.heading, self.trail.length(), self.trail.end());
        let (first_new, mut state) = (self.pending.len(), self.trail.states[length as usize]);
        let mut goes_on = length < automaton.lengths.max;
        if goes_on && length == request.lengths.max {
            self.note_longer(length + 1);
            goes_on = false;
        }
        goes_on = goes_on && (length == 0 || automaton.may_pass_through(node)?);
        let mut work = 1;
        loop {
            if goes_on && let Some(by) = automaton.transition(heading, state, Exact) {
                work += self.find_moves(automaton, request, by, state)?;
                for &Move { edge, to, .. } in self.moves.iter().rev() {
                    if self.trail.admits(automaton.hops.mode, edge, to) {
                        self.pending.push(Pending { length, edge, node: to, state: by.next });
                    }
                }
            }
            match automaton.next_part(heading, (node, state), Exact)? {
                Some(next) => state = next,
                None => break,
            }
        }
        self.work += work;
        let is_whole = automaton.accepts(heading, state, Exact) && request.lengths.contains(length);
        let Some(guide) = &mut request.guide else { return Ok(is_whole) };
        guide.credit += work;
        while guide.can_grow(request.lengths.max.saturating_sub(1))
            && guide.credit >= guide.level_cost(automaton)
        {
            guide.credit = guide.credit.saturating_sub(guide.grow_level(automaton)?);
            self.pruned.clear();
        }
        // The most promising step goes first, so that a first match comes soon.
        self.pending[first_new..].sort_by_key(|step| {
            std::cmp::Reverse(guide.remaining(automaton, step.node, step.state))
        });
        Ok(is_whole && guide.has_root(node))
    }

    /// Fills `moves` with those from the trail's end that may arrive, and gives the number it has read.
    #[inline]
    fn find_moves(
        &mut self,
        automaton: &Automaton,
        request: &Request,
        by: Transition,
        state: State,
    ) -> Result<usize, QueryError> {
        let (node, length) = (self.trail.end(), self.trail.length());
        if let Some(known) = self.pruned.get((node, state, length)) {
            known.clone_into(&mut self.moves);
            automaton.reader.spend(known.len() + 1)?;
            return Ok(known.len());
        }
        automaton.moves_from(by, node, &mut self.moves)?;
        let count = self.moves.len();
        if request.guide.is_some() {
            let mut moves = std::mem::take(&mut self.moves);
            moves.retain(|&Move { edge, to, .. }| {
                let step = Pending { length, edge, node: to, state: by.next };
                self.may_arrive(automaton, request, &step)
            });
            self.pruned.offer((node, state, length), &moves, count);
            self.moves = moves;
        }
        Ok(count)
    }

    #[inline]
    fn may_arrive(&mut self, automaton: &Automaton, request: &Request, step: &Pending) -> bool {
        let Some(guide) = &request.guide else { return true };
        let remaining = guide.remaining(automaton, step.node, step.state);
        if remaining == u32::MAX {
            return false;
        }
        let least = remaining.saturating_add(step.length + 1);
        if least > request.lengths.max {
            self.note_longer(least);
        }
        least <= request.lengths.max
    }

    #[inline]
    fn note_longer(&mut self, length: u32) {
        self.next_length = Some(self.next_length.map_or(length, |known| known.min(length)));
    }

    /// Runs the tests that span several steps, if the trail has just ended a repetition.
    fn repetition_passes(
        &mut self,
        automaton: &Automaton,
        heading: Heading,
    ) -> Result<bool, QueryError> {
        let Trail { nodes, edges, states, .. } = &self.trail;
        let state = states[edges.len()];
        if state.link > 0 {
            return Ok(true);
        }
        let part = &automaton.hops.parts[state.part as usize];
        let width = 2 * part.links.len();
        // The element at a position among the last few repetitions.
        let element_at = |repetitions: usize, position: usize| {
            let at = match heading {
                Heading::Rightward => 2 * edges.len() - repetitions * width + position,
                Heading::Leftward => 2 * edges.len() - position,
            };
            element(at, if at % 2 == 0 { nodes[at / 2] } else { edges[at / 2] })
        };
        for test in part.tests.iter().filter(|test| part.looks_back(test)) {
            let last = test.elements.iter().map(|&(_, position)| position).max().unwrap_or(0);
            let spanned = last.div_ceil(width);
            if spanned <= state.count as usize
                && !automaton.passes(test, &|position| element_at(spanned, position))?
            {
                return Ok(false);
            }
        }
        if heading == Heading::Leftward || part.folds.is_empty() {
            return Ok(true);
        }
        self.folded.resize_with(automaton.hops.parts.len(), Vec::new);
        let folded = &mut self.folded[state.part as usize];
        folded.resize_with(part.folds.len(), Vec::new);
        for (fold, values) in part.folds.iter().zip(folded) {
            values.truncate(state.count as usize - 1);
            let element = element_at(1, fold.position);
            match fold_once(automaton, &fold.reduction, values.last(), &element)? {
                Some(value) => values.push(value),
                None => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Drops the steps from where the trail can no longer arrive, and tells whether it found the
    /// first such place. It spends about `allowance` on each place that it tries.
    fn back_out(
        &mut self,
        automaton: &Automaton,
        request: &Request,
        allowance: usize,
    ) -> Result<bool, QueryError> {
        let Some(guide) = &request.guide else { return Ok(false) };
        let length = self.trail.length();
        if automaton.hops.mode == PathMode::Walk || length == 0 {
            return Ok(false);
        }
        let mut probe = Tree::default();
        let mut is_shut_in = |this: &mut Self, at: u32| {
            this.is_shut_in(automaton, (request, guide), &mut probe, at, allowance)
        };
        if is_shut_in(self, length)? != Some(true) {
            return Ok(false);
        }
        let (mut open, mut shut, mut is_certain) = (0, length, true);
        while shut - open > 1 {
            let middle = open.midpoint(shut);
            let verdict = is_shut_in(self, middle)?;
            is_certain &= verdict.is_some();
            if verdict == Some(true) { shut = middle } else { open = middle }
        }
        self.pending.retain(|step| step.length < shut);
        Ok(is_certain)
    }

    /// Whether no match of the lengths asked for starts with the trail's first `length` steps.
    /// `None` if that takes more than the allowance to tell.
    fn is_shut_in(
        &mut self,
        automaton: &Automaton,
        (request, guide): (&Request, &Tree),
        probe: &mut Tree,
        length: u32,
        allowance: usize,
    ) -> Result<Option<bool>, QueryError> {
        let (at, mode) = (length as usize, automaton.hops.mode);
        let used = at + usize::from(mode == PathMode::Acyclic);
        probe.excluded = self.trail.used(mode)[..used].iter().copied().collect();
        let mut state = self.trail.states[at];
        state.count = state.count.min(automaton.repetitions(state, Coarse).counted);
        probe.plant_at(automaton, request.heading, &[self.trail.nodes[at]], state)?;
        let (mut seen, mut work) = (0, 0);
        loop {
            let mut new = seen..probe.entries.len();
            seen = new.end;
            if new.any(|it| probe.accepts(automaton, it) && guide.has_root(probe.entries[it].node))
            {
                return Ok(Some(false));
            }
            if !probe.can_grow(request.lengths.max - length) {
                if probe.radius() != u32::MAX {
                    self.note_longer(request.lengths.max.saturating_add(1));
                }
                return Ok(Some(true));
            }
            work += probe.grow(automaton)?;
            if work > allowance {
                return Ok(None);
            }
        }
    }
}

/// The value after one more element, if it passes the test.
fn fold_once(
    automaton: &Automaton,
    reduction: &AllReduce,
    before: Option<&Value>,
    element: &Value,
) -> Result<Option<Value>, QueryError> {
    let (reader, row) = (automaton.reader, automaton.current_row());
    let before = match before {
        Some(value) => value.clone(),
        None => reader.value(&reduction.initial, row)?,
    };
    row.with(reduction.element, element, |row| {
        let after = row.with(reduction.state, &before, |row| reader.value(&reduction.step, row))?;
        let truth = row.with(reduction.state, &after, |row| reader.truth(&reduction.test, row))?;
        Ok((truth == Some(true)).then_some(after))
    })
}
