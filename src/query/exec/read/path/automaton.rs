//! A pattern of variable length as it stands for one row: its states, and the steps between them.

use smallvec::SmallVec;

use crate::query::QueryError;
use crate::query::exec::adjacency::Adjacency;
use crate::query::exec::eval::Row;
use crate::query::exec::read::avoided::{self, Avoided};
use crate::query::exec::{Batch, ExecError, Reader};
use crate::query::ir::{Bound, Comparison, Expr, Hops, Limit, Orientation, PathMode};
use crate::query::plan::path::PathSearch;
use crate::value::Value;

/// A tree tells apart this many repetitions of a part, and treats more as if they were enough.
const MAX_COUNTED: u32 = 64;

/// Which way a search runs along the pattern as it is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Heading {
    Rightward,
    Leftward,
}

impl Heading {
    pub fn reversed(self) -> Self {
        if self == Self::Rightward { Self::Leftward } else { Self::Rightward }
    }
}

/// A place in the pattern, which is the same for both headings, and the way there.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub part: u16,
    /// The links of the repetition that lie to the left. It is 0 between repetitions.
    pub link: u16,
    /// The whole repetitions of the part that lie behind.
    pub count: u32,
}

impl State {
    #[inline]
    pub fn is_at(self, other: Self) -> bool {
        self.part == other.part && self.link == other.link
    }
}

/// Whether repetitions are counted as the pattern says, or as coarsely as a tree can afford.
#[derive(Clone, Copy)]
pub enum Counting {
    Exact,
    Coarse,
}

#[derive(Clone, Copy, Default)]
pub struct Repetitions {
    pub min: u32,
    max: u32,
    /// The count stays here, since more make no difference.
    pub counted: u32,
}

/// The least and the most relationships.
#[derive(Clone, Copy, Default)]
pub struct Lengths {
    pub min: u32,
    pub max: u32,
}

impl Lengths {
    const EMPTY: Self = Self { min: 1, max: 0 };

    pub fn is_empty(self) -> bool {
        self.min > self.max
    }

    #[inline]
    pub fn contains(self, length: u32) -> bool {
        self.min <= length && length <= self.max
    }

    /// Keeps those that are within a limit, which has this value.
    fn narrow(&mut self, &Limit { comparison, offset, .. }: &Limit, value: &Value) {
        use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        let Some(limit) = value.as_number().filter(|limit| !limit.is_nan()) else {
            *self = Self::EMPTY;
            return;
        };
        let (floor, ceiling) = (limit.floor() - offset as f64, limit.ceil() - offset as f64);
        let (least, most) = match comparison {
            Less => (0.0, ceiling - 1.0),
            LessOrEqual => (0.0, floor),
            Equal => (ceiling, floor),
            GreaterOrEqual => (ceiling, f64::INFINITY),
            Greater => (floor + 1.0, f64::INFINITY),
            NotEqual => unreachable!("an inequality is no limit"),
        };
        *self = match most < 0.0 {
            true => Self::EMPTY,
            false => Self { min: self.min.max(least as u32), max: self.max.min(most as u32) },
        };
    }
}

/// A way on from a state.
#[derive(Clone, Copy)]
pub struct Transition {
    pub heading: Heading,
    pub link: usize,
    pub next: State,
}

/// A relationship as a search takes it.
#[derive(Clone, Copy)]
pub struct Move {
    pub from: u32,
    pub edge: u32,
    pub to: u32,
    /// What the search calls the place that it comes from.
    pub origin: u32,
}

pub struct Automaton<'a> {
    pub reader: &'a Reader<'a>,
    pub plan: &'a PathSearch,
    pub hops: &'a Hops,
    pub input: &'a Batch,
    pub row: usize,
    pub lengths: Lengths,
    pub avoided: Avoided,
    /// By part, link and heading.
    adjacency: SmallVec<[SmallVec<[[Adjacency<'a>; 2]; 1]>; 1]>,
    /// By part and way of counting. Empty before the first row.
    repetitions: SmallVec<[[Repetitions; 2]; 1]>,
    is_untested: bool,
    tests_single_steps: bool,
    /// The coarse counts lose nothing that the length does not tell.
    counts_suffice: bool,
}

impl<'a> Automaton<'a> {
    pub fn new(reader: &'a Reader<'a>, plan: &'a PathSearch, input: &'a Batch) -> Self {
        let hops = &*plan.hops;
        let adjacency = hops.parts.iter().map(|part| {
            let links = part.links.iter().map(|link| {
                [link.orientation, link.orientation.reversed()]
                    .map(|orientation| Adjacency::new(reader.graph, &link.types, orientation))
            });
            links.collect()
        });
        Self {
            reader,
            plan,
            hops,
            input,
            row: 0,
            lengths: Lengths::EMPTY,
            avoided: Avoided::new(),
            adjacency: adjacency.collect(),
            repetitions: SmallVec::new(),
            is_untested: hops.is_untested(),
            tests_single_steps: hops.tests_single_steps(),
            counts_suffice: true,
        }
    }

    #[inline]
    pub fn move_to(&mut self, row: usize) -> Result<(), QueryError> {
        self.row = row;
        if !self.plan.avoid.is_empty() {
            self.avoided = avoided::of_row(self.input, &self.plan.avoid, row);
        }
        if self.repetitions.is_empty() || !self.plan.reads.is_empty() {
            self.evaluate_bounds()?;
        }
        Ok(())
    }

    pub fn current_row(&self) -> Row<'a> {
        Row::new(self.input, self.row)
    }

    /// The value of a bound or of a selector's count.
    pub fn count(&self, count: &Expr, what: &'static str) -> Result<u32, QueryError> {
        match self.reader.value(count, self.current_row())? {
            // No trail is longer than there are relationship ids.
            Value::Int(count @ 0..) => Ok(u32::try_from(count).unwrap_or(u32::MAX)),
            _ => Err(ExecError::InvalidRowCount(what).into()),
        }
    }

    fn evaluate_bounds(&mut self) -> Result<(), QueryError> {
        let evaluate = |bound: &Bound| match bound {
            Bound::Fixed(count) => Ok(*count),
            Bound::Parameter(count) => self.count(count, "A path's bound"),
        };
        let mut bounds = SmallVec::<[(u32, u32); 1]>::new();
        let mut lengths = Lengths::default();
        for part in &self.hops.parts {
            let (min, max) = (evaluate(&part.min)?, evaluate(&part.max)?);
            let links = part.links.len() as u32;
            lengths.min = lengths.min.saturating_add(min.saturating_mul(links));
            lengths.max = lengths.max.saturating_add(max.saturating_mul(links));
            bounds.push((min, max));
        }
        for limit in &self.hops.limits {
            lengths.narrow(limit, &self.reader.value(&limit.value, self.current_row())?);
        }
        if bounds.iter().any(|(min, max)| min > max) {
            lengths = Lengths::EMPTY;
        }
        let is_single = bounds.len() == 1;
        if is_single {
            bounds[0].0 = lengths.min.div_ceil(self.hops.parts[0].links.len() as u32);
        }
        self.lengths = lengths;
        self.counts_suffice = true;
        self.repetitions.clear();
        for (min, max) in bounds {
            let exact = Repetitions { min, max, counted: u32::MAX };
            let least = min.min(MAX_COUNTED);
            // The length alone bounds a single part.
            let coarse = match !is_single && max <= MAX_COUNTED {
                true => Repetitions { min, max, counted: max },
                false => Repetitions { min: least, max: u32::MAX, counted: least },
            };
            self.counts_suffice &= is_single || (coarse.min, coarse.max) == (min, max);
            self.repetitions.push([exact, coarse]);
        }
        Ok(())
    }

    /// Whether a walk that a tree has found matches, provided that its length and the mode allow.
    pub fn trees_are_exact(&self) -> bool {
        self.tests_single_steps && self.counts_suffice
    }

    /// Whether a shortest walk between two different nodes is always a match.
    #[inline]
    pub fn is_simple(&self) -> bool {
        self.repeats_one_link() && self.lengths.min <= 1
    }

    #[inline]
    pub fn repeats_one_link(&self) -> bool {
        self.tests_single_steps && self.adjacency.len() == 1 && self.adjacency[0].len() == 1
    }

    /// Whether every relationship of a link's types may be followed.
    #[inline]
    pub fn is_unrestricted(&self) -> bool {
        self.is_untested && self.avoided.is_empty()
    }

    /// Whether any walk within an upper bound matches, so that products count the matches even round cycles.
    /// A walk may pass through its start, which the tests of inner nodes would have to allow.
    pub fn counts_walks(&self) -> bool {
        self.hops.mode == PathMode::Walk
            && self.lengths.max < u32::MAX
            && self.hops.inner_tests.is_empty()
    }

    /// Whether a walk may return to its start by going back over its one relationship.
    pub fn can_turn_back(&self) -> bool {
        self.hops.mode != PathMode::Walk
            && self.first_link(Heading::Rightward).orientation() == Orientation::Either
    }

    /// Whether a listing between two nodes should go against its heading. Folds run rightward only.
    pub fn should_turn(&self, heading: Heading, would_like_to: bool) -> bool {
        let has_folds = self.hops.parts.iter().any(|part| !part.folds.is_empty());
        if has_folds { heading == Heading::Leftward } else { would_like_to }
    }

    #[inline]
    pub fn adjacency(&self, by: Transition) -> &Adjacency<'a> {
        &self.adjacency[by.next.part as usize][by.link][by.heading as usize]
    }

    pub fn first_link(&self, heading: Heading) -> &Adjacency<'a> {
        &self.adjacency[0][0][heading as usize]
    }

    #[inline]
    pub fn repetitions(&self, state: State, counting: Counting) -> Repetitions {
        self.repetitions[state.part as usize][counting as usize]
    }

    #[inline]
    pub fn start(&self, heading: Heading) -> State {
        let last = self.adjacency.len() as u16 - 1;
        State { part: if heading == Heading::Rightward { 0 } else { last }, ..State::default() }
    }

    #[inline]
    pub fn accepts(&self, heading: Heading, state: State, counting: Counting) -> bool {
        state.is_at(self.start(heading.reversed()))
            && state.count >= self.repetitions(state, counting).min
    }

    #[inline]
    pub fn transition(
        &self,
        heading: Heading,
        state: State,
        counting: Counting,
    ) -> Option<Transition> {
        let links = &self.adjacency[state.part as usize];
        let (at, repetitions) = (state.link as usize, self.repetitions(state, counting));
        if at == 0 && state.count >= repetitions.max {
            return None;
        }
        let (link, after) = match heading {
            Heading::Rightward => (at, if at + 1 == links.len() { 0 } else { at + 1 }),
            Heading::Leftward if at == 0 => (links.len() - 1, links.len() - 1),
            Heading::Leftward => (at - 1, at - 1),
        };
        let count = (state.count + u32::from(after == 0)).min(repetitions.counted);
        let next = State { part: state.part, link: after as u16, count };
        Some(Transition { heading, link, next })
    }

    /// The start of the next part that has links, if a path may go on to it from this node.
    #[inline]
    pub fn next_part(
        &self,
        heading: Heading,
        (node, state): (u32, State),
        counting: Counting,
    ) -> Result<Option<State>, QueryError> {
        let is_last = state.part == self.start(heading.reversed()).part;
        if is_last || state.link > 0 || state.count < self.repetitions(state, counting).min {
            return Ok(None);
        }
        let mut part = state.part;
        loop {
            part = if heading == Heading::Rightward { part + 1 } else { part - 1 };
            let written = &self.hops.parts[part as usize];
            if !written.links.is_empty() {
                return Ok(Some(State { part, ..State::default() }));
            }
            for test in &written.tests {
                if !self.passes(test, &|_| crate::value::NodeId(node).into())? {
                    return Ok(None);
                }
            }
        }
    }

    /// Adds the relationships at the node. [`retain_allowed`](Self::retain_allowed) tests them.
    #[inline]
    pub fn add_moves(&self, by: Transition, from: u32, origin: u32, moves: &mut Vec<Move>) {
        self.adjacency(by).for_each_segment(from, |segment| {
            let entries = segment.columns.iter().zip(segment.edges());
            moves.extend(entries.map(|(&to, edge)| Move { from, edge, to, origin }));
        });
    }

    /// Replaces `moves` by those that may be taken from the node.
    #[inline]
    pub fn moves_from(
        &self,
        by: Transition,
        from: u32,
        moves: &mut Vec<Move>,
    ) -> Result<(), QueryError> {
        moves.clear();
        self.add_moves(by, from, 0, moves);
        self.reader.spend(moves.len() + 1)?;
        self.retain_allowed(by, moves)
    }
}
