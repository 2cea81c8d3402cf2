//! Compiles a regular expression that has look-around, back-references or atomic groups.
//!
//! The library's parser knows none of them. So each is written as a plain group, with a note of
//! its role, and the tree that the parser makes of that is turned into instructions.

use std::sync::Arc;

use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind, Look, Repetition};

use super::{Names, invalid};
use crate::value::ValueError;

const MAX_INSTRUCTIONS: usize = 100_000;

/// Stands for a back-reference. It may have any length, and under `(?i)` it becomes a class.
const REFERENCE: &str = "(a*)";

const OPENINGS: [(&str, Inner); 5] = [
    ("(?=", Inner::Ahead { negated: false }),
    ("(?!", Inner::Ahead { negated: true }),
    ("(?<=", Inner::Behind { negated: false }),
    ("(?<!", Inner::Behind { negated: true }),
    ("(?>", Inner::Atomic),
];

/// A part that is matched by itself, and never tried again in another way.
#[derive(Clone, Copy)]
pub enum Inner {
    Ahead { negated: bool },
    Behind { negated: bool },
    Atomic,
}

#[derive(Clone)]
pub enum Instruction {
    Bytes(Arc<[u8]>),
    Class(Arc<ClassUnicode>),
    Look(Look),
    /// Goes on at the first, and at the second if that fails.
    Fork(usize, usize),
    Jump(usize),
    /// Puts the position in a slot.
    Save(usize),
    /// Leaves a loop whose turn, begun at the position in the slot, has matched nothing.
    LeaveIfEmpty {
        slot: usize,
        exit: usize,
    },
    Reference {
        group: usize,
        ignores_case: bool,
    },
    /// Its instructions follow, up to `exit`. It matches at most `max_bytes`.
    Inner {
        kind: Inner,
        max_bytes: usize,
        exit: usize,
    },
    Accept,
}

pub struct Program {
    pub instructions: Vec<Instruction>,
    /// One for each group, the whole match included.
    pub names: Names,
    /// Group `g` has the slots `2g` and `2g + 1`, and the loops have the rest.
    pub slot_count: usize,
}

#[derive(Clone, Copy)]
enum Role {
    Group(usize),
    Inner(Inner),
    Reference(usize),
}

impl Program {
    /// `None` if the source has nothing that needs backtracking.
    pub fn compile(source: &str) -> Result<Option<Self>, ValueError> {
        let Plain { text, roles, names } = Plain::of(source)?;
        if roles.iter().all(|role| matches!(role, Role::Group(_))) {
            return Ok(None);
        }
        let tree = regex_syntax::parse(&text).map_err(|error| invalid(&error))?;
        let slot_count = 2 * names.len();
        let mut program = Self { instructions: Vec::new(), names: names.into(), slot_count };
        program.emit(&tree, &roles)?;
        program.push(Instruction::Accept)?;
        Ok(Some(program))
    }

    fn emit(&mut self, tree: &Hir, roles: &[Role]) -> Result<(), ValueError> {
        let instruction = match tree.kind() {
            HirKind::Empty => return Ok(()),
            HirKind::Literal(literal) => Instruction::Bytes(literal.0.as_ref().into()),
            HirKind::Class(Class::Unicode(class)) => Instruction::Class(class.clone().into()),
            // The parser refuses one that could match a part of a character.
            HirKind::Class(Class::Bytes(class)) => Instruction::Class(
                class.to_unicode_class().unwrap_or_else(ClassUnicode::empty).into(),
            ),
            HirKind::Look(look) => Instruction::Look(*look),
            HirKind::Repetition(repetition) => return self.repeat(repetition, roles),
            HirKind::Capture(group) => {
                let role = roles.get(group.index as usize).ok_or_else(|| invalid(&"bad group"))?;
                return self.group(*role, &group.sub, roles);
            }
            HirKind::Concat(parts) => return parts.iter().try_for_each(|it| self.emit(it, roles)),
            HirKind::Alternation(choices) => return self.choose(choices, roles),
        };
        self.push(instruction).map(drop)
    }

    fn group(&mut self, role: Role, inside: &Hir, roles: &[Role]) -> Result<(), ValueError> {
        match role {
            Role::Group(group) => {
                self.push(Instruction::Save(2 * group))?;
                self.emit(inside, roles)?;
                self.push(Instruction::Save(2 * group + 1))?;
            }
            Role::Reference(group) if group >= self.names.len() => {
                return Err(invalid(&format!("there is no group {group}")));
            }
            Role::Reference(group) => {
                let is_class = |part: &Hir| matches!(part.kind(), HirKind::Class(_));
                let ignores_case = inside.kind().subs().iter().any(is_class);
                self.push(Instruction::Reference { group, ignores_case })?;
            }
            Role::Inner(kind) => {
                let start = self.reserve()?;
                self.emit(inside, roles)?;
                let exit = self.push(Instruction::Accept)? + 1;
                let max_bytes = inside.properties().maximum_len().unwrap_or(usize::MAX);
                self.instructions[start] = Instruction::Inner { kind, max_bytes, exit };
            }
        }
        Ok(())
    }

    fn choose(&mut self, choices: &[Hir], roles: &[Role]) -> Result<(), ValueError> {
        let Some((last, others)) = choices.split_last() else { return Ok(()) };
        let mut jumps = Vec::new();
        for choice in others {
            let fork = self.reserve()?;
            self.emit(choice, roles)?;
            jumps.push(self.reserve()?);
            self.instructions[fork] = Instruction::Fork(fork + 1, self.instructions.len());
        }
        self.emit(last, roles)?;
        for jump in jumps {
            self.instructions[jump] = Instruction::Jump(self.instructions.len());
        }
        Ok(())
    }

    /// Writes out each turn that is counted.
    fn repeat(&mut self, repetition: &Repetition, roles: &[Role]) -> Result<(), ValueError> {
        let Repetition { min, max, greedy, ref sub } = *repetition;
        let mut body = None;
        for _ in 0..min {
            self.emit_again(sub, &mut body, roles)?;
        }
        let mut forks = Vec::new();
        if let Some(max) = max {
            for _ in min..max {
                forks.push(self.reserve()?);
                self.emit_again(sub, &mut body, roles)?;
            }
        } else {
            let (fork, slot) = (self.reserve()?, self.slot_count);
            forks.push(fork);
            self.slot_count += 1;
            self.push(Instruction::Save(slot))?;
            self.emit_again(sub, &mut body, roles)?;
            self.push(Instruction::LeaveIfEmpty { slot, exit: self.instructions.len() + 2 })?;
            self.push(Instruction::Jump(fork))?;
        }
        let exit = self.instructions.len();
        for fork in forks {
            self.instructions[fork] = match greedy {
                true => Instruction::Fork(fork + 1, exit),
                false => Instruction::Fork(exit, fork + 1),
            };
        }
        Ok(())
    }

    /// Later turns copy the instructions of the first, and so share its classes and literals.
    fn emit_again(
        &mut self,
        body: &Hir,
        first: &mut Option<std::ops::Range<usize>>,
        roles: &[Role],
    ) -> Result<(), ValueError> {
        let start = self.instructions.len();
        let Some(first) = first.clone() else {
            self.emit(body, roles)?;
            *first = Some(start..self.instructions.len());
            return Ok(());
        };
        let shift = start - first.start;
        for at in first {
            let mut copy = self.instructions[at].clone();
            match &mut copy {
                Instruction::Fork(one, other) => {
                    *one += shift;
                    *other += shift;
                }
                Instruction::Jump(exit)
                | Instruction::LeaveIfEmpty { exit, .. }
                | Instruction::Inner { exit, .. } => *exit += shift,
                _ => {}
            }
            self.push(copy)?;
        }
        Ok(())
    }

    /// A place for an instruction whose targets are not yet known.
    fn reserve(&mut self) -> Result<usize, ValueError> {
        self.push(Instruction::Accept)
    }

    fn push(&mut self, instruction: Instruction) -> Result<usize, ValueError> {
        if self.instructions.len() == MAX_INSTRUCTIONS {
            return Err(ValueError::RegexTooCostly);
        }
        self.instructions.push(instruction);
        Ok(self.instructions.len() - 1)
    }
}

/// A source that the library can parse.
struct Plain {
    text: String,
    /// By the number that the library gives a group.
    roles: Vec<Role>,
    /// By the number that the source gives it.
    names: Vec<Option<String>>,
}

impl Plain {
    fn of(source: &str) -> Result<Self, ValueError> {
        let mut plain = Self { text: String::new(), roles: Vec::new(), names: Vec::new() };
        plain.add_group(None);
        let mut rest = source;
        let mut open_classes = 0;
        let mut has_comments = false;
        while let Some(character) = rest.chars().next() {
            if open_classes == 0
                && let Some((role, after)) = plain.extension(rest)?
            {
                plain.text += if matches!(role, Role::Reference(_)) { REFERENCE } else { "(" };
                plain.roles.push(role);
                rest = after;
                continue;
            }
            let mut length = character.len_utf8();
            match character {
                '\\' => length += rest[1..].chars().next().map_or(0, char::len_utf8),
                '#' if has_comments => length = rest.find('\n').unwrap_or(rest.len()),
                '[' => {
                    open_classes += 1;
                    // A `]` that comes first is a member.
                    length = ["[]", "[^]"]
                        .iter()
                        .find(|it| rest.starts_with(*it))
                        .map_or(1, |it| it.len());
                }
                ']' if open_classes > 0 => open_classes -= 1,
                '(' if open_classes == 0 => match rest.strip_prefix("(?") {
                    None => plain.add_group(None),
                    Some(after) => match after.strip_prefix('<').or(after.strip_prefix("P<")) {
                        Some(name) => plain.add_group(leading_name(name)),
                        None => {
                            let mut flags = after.bytes().take_while(u8::is_ascii_alphabetic);
                            has_comments |= flags.any(|flag| flag == b'x');
                        }
                    },
                },
                _ => {}
            }
            plain.text += &rest[..length];
            rest = &rest[length..];
        }
        Ok(plain)
    }

    fn add_group(&mut self, name: Option<&str>) {
        self.roles.push(Role::Group(self.names.len()));
        self.names.push(name.map(String::from));
    }

    /// What `text` starts with, if the library lacks it, and the text after that.
    fn extension<'a>(&self, text: &'a str) -> Result<Option<(Role, &'a str)>, ValueError> {
        if let Some((opening, kind)) = OPENINGS.iter().find(|(it, _)| text.starts_with(it)) {
            return Ok(Some((Role::Inner(*kind), &text[opening.len()..])));
        }
        if let Some(after) = text.strip_prefix(r"\k<") {
            let name = leading_name(after).ok_or_else(|| invalid(&"unclosed group name"))?;
            let group = self.names.iter().position(|known| known.as_deref() == Some(name));
            let group = group.ok_or_else(|| invalid(&"a back-reference names no earlier group"))?;
            return Ok(Some((Role::Reference(group), &after[name.len() + 1..])));
        }
        let [b'\\', first @ b'1'..=b'9', more @ ..] = text.as_bytes() else { return Ok(None) };
        // A second digit belongs to the number only if there are that many groups so far.
        let one = usize::from(first - b'0');
        let two = match more {
            [second @ b'0'..=b'9', ..] => 10 * one + usize::from(second - b'0'),
            _ => usize::MAX,
        };
        Ok(Some(match two < self.names.len() {
            true => (Role::Reference(two), &text[3..]),
            false => (Role::Reference(one), &text[2..]),
        }))
    }
}

/// The name before a `>`.
fn leading_name(text: &str) -> Option<&str> {
    let length = text.find(|character: char| !character.is_alphanumeric() && character != '_')?;
    text[length..].starts_with('>').then_some(&text[..length])
}
