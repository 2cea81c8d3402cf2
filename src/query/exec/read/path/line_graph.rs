//! A breadth-first search over relationships, for tests that compare each step with the one before, as
//! rising times do.
//!
//! Whether a path may go on then depends on its last relationship, and not on its last node. Each
//! relationship is entered once in each direction, so the search is polynomial where a listing is not,
//! and with a direction its walks are trails. Without one it gives up on a walk that is no trail.

use hashbrown::hash_map::Entry;
use hashbrown::{HashMap, HashSet};

use super::automaton::Counting::Coarse;
use super::automaton::{Automaton, Heading, Move, State, Transition};
use super::step_tests::element;
use super::trail::Trail;
use crate::query::QueryError;
use crate::query::exec::column::{Column, NO_ID};
use crate::query::ir::PathMode;

/// The position of the last node of two steps.
const LAST_OF_TWO: usize = 4;

pub struct LineSearch {
    pub heading: Heading,
    start: u32,
    /// By length. The origin of each is the position of the step before it.
    steps: Vec<Move>,
    /// Each node that has been reached, with the length and the last step of a shortest match.
    pub arrivals: Vec<Arrival>,
    /// Positions among `arrivals`.
    reached: HashMap<u32, usize>,
}

#[derive(Clone, Copy)]
pub struct Arrival {
    pub node: u32,
    pub length: u32,
    last_step: u32,
}

/// The searches between two nodes. If rows share an end, one search from it serves them all.
#[derive(Default)]
pub struct SharedLineSearch {
    last_ends: Option<[u32; 2]>,
    last: Option<LineSearch>,
    /// The last search did not stop at a goal.
    is_whole: bool,
}

impl SharedLineSearch {
    /// A search from one of the ends, and its arrival at the other. `None` if it has to give up.
    pub fn between(
        &mut self,
        automaton: &Automaton,
        heading: Heading,
        ends: [u32; 2],
    ) -> Result<Option<(&LineSearch, Option<Arrival>)>, QueryError> {
        let before = self.last_ends.replace(ends);
        let shared = (0..2).find(|&side| before.is_some_and(|before| before[side] == ends[side]));
        let side = shared.unwrap_or(0);
        let heading = if side == 0 { heading } else { heading.reversed() };
        let (start, goal) = (ends[side], ends[1 - side]);
        let serves = |search: &LineSearch| (search.heading, search.start) == (heading, start);
        if !(self.is_whole && self.last.as_ref().is_some_and(serves)) {
            self.is_whole = shared.is_some();
            let stop = if self.is_whole { None } else { Some(goal) };
            self.last = LineSearch::run(automaton, heading, (start, stop))?;
        }
        Ok(self.last.as_ref().map(|search| (search, search.arrival_at(goal))))
    }
}

impl LineSearch {
    pub fn suits(automaton: &Automaton) -> bool {
        automaton.hops.looks_back_one_step() && automaton.lengths.min <= 1
    }

    /// It stops at the goal, if there is one. `None` if it has to give up.
    pub fn run(
        automaton: &Automaton,
        heading: Heading,
        (start, goal): (u32, Option<u32>),
    ) -> Result<Option<Self>, QueryError> {
        let max_length = automaton.lengths.max;
        let mut search = Self {
            heading,
            start,
            steps: Vec::new(),
            arrivals: Vec::new(),
            reached: HashMap::new(),
        };
        if automaton.lengths.min == 0 {
            search.arrive(Arrival { node: start, length: 0, last_step: NO_ID });
        }
        let by = automaton.transition(heading, automaton.start(heading), Coarse);
        let (Some(by), 1..) = (by, max_length) else { return Ok(Some(search)) };
        automaton.moves_from(by, start, &mut search.steps)?;
        search.steps.iter_mut().for_each(|step| step.origin = NO_ID);
        // The steps from each node that have not been entered yet.
        let mut untaken: HashMap<u32, Vec<Move>> = HashMap::from([(start, Vec::new())]);
        let mut entered = HashSet::new();
        let (mut first, mut length) = (0, 1);
        while first < search.steps.len() {
            let level = first..search.steps.len();
            for at in level.clone() {
                let step = search.steps[at];
                if automaton.can_turn_back() && !entered.insert(step.edge) && search.repeats(step) {
                    return Ok(None);
                }
                search.arrive(Arrival { node: step.to, length, last_step: at as u32 });
            }
            if length == max_length || goal.is_some_and(|goal| search.reached.contains_key(&goal)) {
                break;
            }
            for at in level.clone() {
                let node = search.steps[at].to;
                let onward = match untaken.entry(node) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => {
                        let mut moves = Vec::new();
                        if automaton.may_pass_through(node)? {
                            automaton.moves_from(by, node, &mut moves)?;
                        }
                        new.insert(moves)
                    }
                };
                search.go_on(automaton, by, at, onward)?;
            }
            first = level.end;
            length += 1;
        }
        Ok(Some(search))
    }

    pub fn arrival_at(&self, node: u32) -> Option<Arrival> {
        self.reached.get(&node).map(|&at| self.arrivals[at])
    }

    /// Replaces the trail by the path to a node that has been reached.
    pub fn trace(&self, arrival: Arrival, trail: &mut Trail) {
        let steps: Vec<_> = self.ancestors(arrival.last_step).map(|it| (it.edge, it.to)).collect();
        trail.start_at(self.start, State::default());
        trail.extend(steps.into_iter().rev());
    }

    fn arrive(&mut self, arrival: Arrival) {
        if let Entry::Vacant(new) = self.reached.entry(arrival.node) {
            new.insert(self.arrivals.len());
            self.arrivals.push(arrival);
        }
    }

    /// Enters those of the `onward` steps that may follow the one at `at`, and takes them out.
    fn go_on(
        &mut self,
        automaton: &Automaton,
        by: Transition,
        at: usize,
        onward: &mut Vec<Move>,
    ) -> Result<(), QueryError> {
        automaton.reader.spend(onward.len() + 1)?;
        let before = self.steps[at];
        let may_repeat = automaton.hops.mode == PathMode::Walk;
        let mut allowed: Vec<usize> =
            (0..onward.len()).filter(|&it| may_repeat || onward[it].edge != before.edge).collect();
        let part = &automaton.hops.parts[by.next.part as usize];
        for test in part.tests.iter().filter(|test| part.looks_back(test)) {
            if allowed.is_empty() {
                break;
            }
            let mut batch = automaton.repeated_row(allowed.len());
            for &(slot, position) in &test.elements {
                let taken = if self.heading == Heading::Rightward {
                    position
                } else {
                    LAST_OF_TWO - position
                };
                let next = allowed.iter().map(|&it| onward[it]);
                let column = match taken {
                    0 => Column::Const(element(0, before.from)),
                    1 => Column::Const(element(1, before.edge)),
                    2 => Column::Const(element(2, before.to)),
                    3 => Column::Edges(next.map(|step| step.edge).collect()),
                    _ => Column::Nodes(next.map(|step| step.to).collect()),
                };
                batch.set(slot, column);
            }
            let passing = automaton.reader.passing(&test.test, &batch)?;
            allowed = passing.into_iter().map(|row| allowed[row as usize]).collect();
        }
        self.steps.extend(allowed.iter().map(|&it| Move { origin: at as u32, ..onward[it] }));
        for &it in allowed.iter().rev() {
            onward.swap_remove(it);
        }
        Ok(())
    }

    fn repeats(&self, step: Move) -> bool {
        self.ancestors(step.origin).any(|earlier| earlier.edge == step.edge)
    }

    /// The step at a position, the one before it, and so on to the first.
    fn ancestors(&self, position: u32) -> impl Iterator<Item = &Move> {
        let last = self.steps.get(position as usize);
        std::iter::successors(last, |step| self.steps.get(step.origin as usize))
    }
}
