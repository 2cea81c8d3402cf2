//! A breadth-first search over relationships, for tests that compare each step with the one before, as
//! rising times do.
//!
//! Whether a path may go on then depends on its last relationship, and not on its last node. Each
//! relationship is entered once in each direction, so the search is polynomial where a listing is not,
//! and with a direction its walks are trails. Without one it gives up on a walk that is no trail.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::automaton::Counting::Coarse;
use super::automaton::{Automaton, Heading, Move, State, Transition};
use super::line_between::Verdict;
use super::step_tests::element;
use super::trail::Trail;
use crate::query::QueryError;
use crate::query::exec::column::{Column, NO_ID};
use crate::query::ir::PathMode;

/// The position of the last node of two steps.
const LAST_OF_TWO: usize = 4;

pub struct LineSearch {
    heading: Heading,
    start: u32,
    /// By length. The origin of each is the position of the step before it.
    steps: Vec<Move>,
    /// Only where a walk may repeat a relationship.
    skips: Skips,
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

/// After which level a search ends, if it has more.
#[derive(Clone, Copy)]
pub enum Stop {
    Never,
    At(u32),
    /// The first that has a node which passes the far end's test.
    AtAnyEnd,
}

impl LineSearch {
    pub fn suits(automaton: &Automaton) -> bool {
        automaton.hops.looks_back_one_step() && automaton.lengths.min <= 1
    }

    /// `None` if it has to give up.
    pub fn run(
        automaton: &Automaton,
        heading: Heading,
        start: u32,
        stop: Stop,
    ) -> Result<Option<Self>, QueryError> {
        let max_length = automaton.lengths.max;
        let mut search = Self {
            heading,
            start,
            steps: Vec::new(),
            skips: Skips::default(),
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
        let mut entered = HashMap::new();
        let (mut first, mut length) = (0, 1);
        while first < search.steps.len() {
            let level = first..search.steps.len();
            let known = if length == 1 { 0 } else { search.arrivals.len() };
            for at in level.clone() {
                let step = search.steps[at];
                if automaton.can_turn_back() {
                    search.skips.push(step.origin);
                    let other_way = entered.insert(step.edge, at as u32);
                    if other_way.is_some_and(|other| search.skips.leads_back_to(at as u32, other)) {
                        return Ok(None);
                    }
                }
                search.arrive(Arrival { node: step.to, length, last_step: at as u32 });
            }
            let is_done = match stop {
                Stop::Never => false,
                Stop::At(goal) => search.reached.contains_key(&goal),
                Stop::AtAnyEnd => {
                    let new: Vec<u32> = search.arrivals[known..].iter().map(|it| it.node).collect();
                    !automaton.possible_ends(&new)?.is_empty()
                }
            };
            if length == max_length || is_done {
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

    pub fn is_from(&self, start: u32, heading: Heading) -> bool {
        self.start == start && self.heading == heading
    }

    /// Puts the path to the goal in the trail, if there is one.
    pub fn verdict(&self, goal: u32, trail: &mut Trail) -> Verdict {
        let Some(&at) = self.reached.get(&goal) else { return Verdict::NoMatch };
        self.trace(self.arrivals[at], trail);
        Verdict::Found(self.heading)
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

    /// The step at a position, the one before it, and so on to the first.
    fn ancestors(&self, position: u32) -> impl Iterator<Item = &Move> {
        let last = self.steps.get(position as usize);
        std::iter::successors(last, |step| self.steps.get(step.origin as usize))
    }
}

/// Tells in logarithmic time whether one step lies on the way to another. Besides its parent each step
/// has a farther ancestor, at distances that follow the skew-binary numbers.
#[derive(Default)]
struct Skips(Vec<Skip>);

#[derive(Clone, Copy)]
struct Skip {
    depth: u32,
    parent: u32,
    far: u32,
}

impl Skips {
    /// A first step has [`NO_ID`] for its parent, and is its own ancestor.
    fn push(&mut self, parent: u32) {
        let own = self.0.len() as u32;
        let Some(&before) = self.0.get(parent as usize) else {
            return self.0.push(Skip { depth: 0, parent: own, far: own });
        };
        let far = self.0[before.far as usize];
        let is_doubled = before.depth - far.depth == far.depth - self.0[far.far as usize].depth;
        let far = if is_doubled { far.far } else { parent };
        self.0.push(Skip { depth: before.depth + 1, parent, far });
    }

    fn leads_back_to(&self, mut step: u32, earlier: u32) -> bool {
        let depth_of = |step: u32| self.0[step as usize].depth;
        while depth_of(step) > depth_of(earlier) {
            let Skip { parent, far, .. } = self.0[step as usize];
            step = if depth_of(far) >= depth_of(earlier) { far } else { parent };
        }
        step == earlier
    }
}
