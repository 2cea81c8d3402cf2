//! Runs a [`Program`] by trying one way after another. That can take exponential time, so each
//! step is charged to the budget, and the steps of one text are capped.

use std::ops::Range;

use regex_syntax::hir::{ClassUnicode, Look, LookSet};

use super::program::{Inner, Instruction, Program};
use crate::budget::Budget;
use crate::value::ValueError;

const MAX_STEPS: usize = 1 << 28;
const MAX_UNDO: usize = 1 << 24;
const STEPS_PER_CHARGE: usize = 256;
const STEPS_PER_WORK: usize = 4;

enum Undo {
    /// A way that has not been tried.
    Retry {
        next: usize,
        at: usize,
    },
    Restore {
        slot: usize,
        earlier: Option<usize>,
    },
}

pub struct Matcher<'a> {
    program: &'a Program,
    text: &'a str,
    budget: &'a Budget,
    slots: Vec<Option<usize>>,
    undo: Vec<Undo>,
    steps: usize,
    charged: usize,
}

impl<'a> Matcher<'a> {
    pub fn new(program: &'a Program, text: &'a str, budget: &'a Budget) -> Self {
        Self { program, text, budget, slots: Vec::new(), undo: Vec::new(), steps: 0, charged: 0 }
    }

    pub fn matches_whole(&mut self) -> Result<bool, ValueError> {
        self.reset()?;
        Ok(self.run(0, 0, Some(self.text.len()))?.is_some())
    }

    /// The first match that starts at `from` or later.
    pub fn find(&mut self, from: usize) -> Result<Option<Range<usize>>, ValueError> {
        self.reset()?;
        for start in from..=self.text.len() {
            if self.text.is_char_boundary(start)
                && let Some(end) = self.run(0, start, None)?
            {
                self.slots[0] = Some(start);
                self.slots[1] = Some(end);
                return Ok(Some(start..end));
            }
        }
        Ok(None)
    }

    /// What a group of the latest match holds.
    pub fn group(&self, number: usize) -> Option<&'a str> {
        self.text.get(self.slots[2 * number]?..self.slots[2 * number + 1]?)
    }

    fn reset(&mut self) -> Result<(), ValueError> {
        self.undo.clear();
        self.slots.clear();
        self.slots.resize(self.program.slot_count, None);
        self.count(self.slots.len())
    }

    /// Where the first match from instruction `next` and byte `at` ends, which must be `end` if
    /// that is given. A match leaves what it has saved, with the means to undo that.
    fn run(
        &mut self,
        mut next: usize,
        mut at: usize,
        end: Option<usize>,
    ) -> Result<Option<usize>, ValueError> {
        let (program, base) = (self.program, self.undo.len());
        loop {
            self.count(1)?;
            let instruction = &program.instructions[next];
            next += 1;
            let reached = match *instruction {
                Instruction::Bytes(ref bytes) => self.after(at, bytes)?,
                Instruction::Class(ref class) => {
                    let member = self.text[at..].chars().next().filter(|&it| holds(class, it));
                    member.map(|character| at + character.len_utf8())
                }
                Instruction::Look(look) => self.is_at(look, at).then_some(at),
                Instruction::Fork(first, second) => {
                    self.undo.push(Undo::Retry { next: second, at });
                    next = first;
                    continue;
                }
                Instruction::Jump(target) => {
                    next = target;
                    continue;
                }
                Instruction::Save(slot) => {
                    let earlier = self.slots[slot].replace(at);
                    self.undo.push(Undo::Restore { slot, earlier });
                    continue;
                }
                Instruction::LeaveIfEmpty { slot, exit } => {
                    if self.slots[slot] == Some(at) {
                        next = exit;
                    }
                    continue;
                }
                Instruction::Reference { group, ignores_case } => match self.group(group) {
                    Some(held) if ignores_case => self.after_in_any_case(at, held)?,
                    Some(held) => self.after(at, held.as_bytes())?,
                    None => None,
                },
                Instruction::Inner { kind, max_bytes, exit } => {
                    let first = std::mem::replace(&mut next, exit);
                    self.inner(kind, first, at, max_bytes)?
                }
                Instruction::Accept if end.is_some_and(|end| end != at) => None,
                Instruction::Accept => {
                    self.count(self.undo.len() - base)?;
                    let own = self.undo.split_off(base);
                    self.undo
                        .extend(own.into_iter().filter(|it| matches!(it, Undo::Restore { .. })));
                    return Ok(Some(at));
                }
            };
            if let Some(reached) = reached {
                at = reached;
                continue;
            }
            let Some((retried, from)) = self.back_up(base) else { return Ok(None) };
            next = retried;
            at = from;
        }
    }

    /// The instruction and the position of the latest way that has not been tried.
    fn back_up(&mut self, base: usize) -> Option<(usize, usize)> {
        while self.undo.len() > base {
            match self.undo.pop()? {
                Undo::Retry { next, at } => return Some((next, at)),
                Undo::Restore { slot, earlier } => self.slots[slot] = earlier,
            }
        }
        None
    }

    fn inner(
        &mut self,
        kind: Inner,
        first: usize,
        at: usize,
        max_bytes: usize,
    ) -> Result<Option<usize>, ValueError> {
        match kind {
            Inner::Atomic => self.run(first, at, None),
            Inner::Ahead { negated } => {
                Ok((self.run(first, at, None)?.is_some() != negated).then_some(at))
            }
            Inner::Behind { negated } => {
                for start in (at.saturating_sub(max_bytes)..=at).rev() {
                    if self.text.is_char_boundary(start)
                        && self.run(first, start, Some(at))?.is_some()
                    {
                        return Ok((!negated).then_some(at));
                    }
                }
                Ok(negated.then_some(at))
            }
        }
    }

    fn after(&mut self, at: usize, bytes: &[u8]) -> Result<Option<usize>, ValueError> {
        self.count(bytes.len() / 16)?;
        Ok(self.text.as_bytes()[at..].starts_with(bytes).then_some(at + bytes.len()))
    }

    fn after_in_any_case(&mut self, at: usize, held: &str) -> Result<Option<usize>, ValueError> {
        self.count(held.len())?;
        let end = at + held.len();
        Ok(self.text.get(at..end).is_some_and(|found| unicase::eq(found, held)).then_some(end))
    }

    fn is_at(&self, look: Look, at: usize) -> bool {
        let (before, after) = (self.text[..at].chars().next_back(), self.text[at..].chars().next());
        let is_ascii = LookSet::singleton(look).contains_word_ascii();
        let is_word = |character: char| {
            regex_syntax::is_word_character(character) && (character.is_ascii() || !is_ascii)
        };
        let (ends, starts) = (before.is_some_and(is_word), after.is_some_and(is_word));
        let splits_break = before == Some('\r') && after == Some('\n');
        match look {
            Look::Start => before.is_none(),
            Look::End => after.is_none(),
            Look::StartLF => matches!(before, None | Some('\n')),
            Look::EndLF => matches!(after, None | Some('\n')),
            Look::StartCRLF => matches!(before, None | Some('\n' | '\r')) && !splits_break,
            Look::EndCRLF => matches!(after, None | Some('\n' | '\r')) && !splits_break,
            Look::WordAscii | Look::WordUnicode => ends != starts,
            Look::WordAsciiNegate | Look::WordUnicodeNegate => ends == starts,
            Look::WordStartAscii | Look::WordStartUnicode => starts && !ends,
            Look::WordEndAscii | Look::WordEndUnicode => ends && !starts,
            Look::WordStartHalfAscii | Look::WordStartHalfUnicode => !ends,
            Look::WordEndHalfAscii | Look::WordEndHalfUnicode => !starts,
        }
    }

    fn count(&mut self, steps: usize) -> Result<(), ValueError> {
        self.steps += steps;
        if self.steps - self.charged < STEPS_PER_CHARGE {
            return Ok(());
        }
        if self.steps > MAX_STEPS || self.undo.len() > MAX_UNDO {
            return Err(ValueError::RegexTooCostly);
        }
        let uncharged = self.steps - std::mem::replace(&mut self.charged, self.steps);
        Ok(self.budget.spend(uncharged / STEPS_PER_WORK)?)
    }
}

fn holds(class: &ClassUnicode, character: char) -> bool {
    let ranges = class.ranges();
    let first = ranges.partition_point(|range| range.end() < character);
    ranges.get(first).is_some_and(|range| range.start() <= character)
}
