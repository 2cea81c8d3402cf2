//! Regular expressions: compiled once, and matched in time linear in the text.
//!
//! One search cannot be interrupted, and at worst takes the size of the compiled expression
//! times the length of the text. That product is charged to the budget first, and capped.
//!
//! Look-around, back-references and atomic groups cannot be matched in linear time. An expression
//! that has one goes to a backtracking matcher, which the budget can stop.

mod backtrack;
mod java;
mod program;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt::Display;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

pub use java::from_java;
use parking_lot::Mutex;
use regex::{Regex, RegexBuilder};

use self::backtrack::Matcher;
use self::program::Program;
use super::{Text, Value, ValueError};
use crate::budget::Budget;

/// Bounds on the compiled size, in bytes. The library does not report the size, so the first
/// bound under which it compiles stands for it.
const SIZE_CLASSES: [usize; 5] = [4 << 10, 32 << 10, 256 << 10, 2 << 20, 10 << 20];
/// The most that the compiled size times the length of the text may be.
const MAX_SEARCH_COST: usize = 1 << 38;
const SEARCH_COST_PER_WORK: usize = 1 << 16;
const MAX_SOURCE_BYTES: usize = 1 << 20;
/// Enough to move a query that has to compile off the main thread.
const COMPILATION_WORK: usize = 1 << 20;

const SHARED_PATTERNS: usize = 64;
const PATTERNS_PER_THREAD: usize = 8;

static SHARED: Mutex<VecDeque<Pattern>> = Mutex::new(VecDeque::new());

thread_local! {
    /// Copies with scratch space of their own, so that threads do not contend for it.
    static RECENT: RefCell<VecDeque<Rc<Pattern>>> = const { RefCell::new(VecDeque::new()) };
}

/// `text =~ pattern`: whether the whole text matches. Null unless both are strings.
pub fn matches_regex(
    text: &Value,
    pattern: &Value,
    budget: &Budget,
) -> Result<Option<bool>, ValueError> {
    let (Value::String(text), Value::String(source)) = (text, pattern) else { return Ok(None) };
    Pattern::cached(source, true, budget)?.is_match(text, budget).map(Some)
}

/// The name of each group, by its number.
type Names = Arc<[Option<String>]>;

#[derive(Clone)]
pub struct Pattern {
    source: Text,
    anchored: bool,
    engine: Engine,
}

#[derive(Clone)]
enum Engine {
    Linear { regex: Regex, size_class: usize, names: Names },
    Backtracking(Arc<Program>),
}

pub struct Match<'a> {
    pub span: Range<usize>,
    /// The whole match, and then each group that took part.
    pub groups: &'a [Option<&'a str>],
    names: &'a Names,
}

impl<'a> Match<'a> {
    pub fn named(&self, name: &str) -> Option<&'a str> {
        self.groups[self.names.iter().position(|known| known.as_deref() == Some(name))?]
    }
}

impl Pattern {
    /// A pattern that may match anywhere in a text.
    pub fn unanchored(source: &Text, budget: &Budget) -> Result<Rc<Self>, ValueError> {
        Self::cached(source, false, budget)
    }

    pub fn is_match(&self, text: &str, budget: &Budget) -> Result<bool, ValueError> {
        match &self.engine {
            Engine::Linear { regex, size_class, .. } => {
                pay_for_search(*size_class, text.len(), budget)?;
                Ok(regex.is_match(text))
            }
            Engine::Backtracking(program) if self.anchored => {
                Matcher::new(program, text, budget).matches_whole()
            }
            Engine::Backtracking(program) => {
                Ok(Matcher::new(program, text, budget).find(0)?.is_some())
            }
        }
    }

    /// Visits the matches that do not overlap, from left to right.
    pub fn for_each_match<E: From<ValueError>>(
        &self,
        text: &str,
        budget: &Budget,
        mut visit: impl FnMut(&Match) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut groups = Vec::new();
        match &self.engine {
            Engine::Linear { regex, size_class, names } => {
                pay_for_search(*size_class, text.len(), budget)?;
                for captures in regex.captures_iter(text) {
                    let span = captures.get_match().range();
                    // Each further match is a search of its own, which may read all that is left.
                    pay_for_search(*size_class, text.len() - span.end, budget)?;
                    groups.clear();
                    groups.extend(captures.iter().map(|group| group.map(|it| it.as_str())));
                    visit(&Match { span, groups: &groups, names })?;
                }
            }
            Engine::Backtracking(program) => {
                let (mut matcher, mut from) = (Matcher::new(program, text, budget), 0);
                while let Some(span) = matcher.find(from)? {
                    from = span.end + usize::from(span.is_empty());
                    groups.clear();
                    groups.extend((0..program.names.len()).map(|number| matcher.group(number)));
                    visit(&Match { span, groups: &groups, names: &program.names })?;
                }
            }
        }
        Ok(())
    }

    fn cached(source: &Text, anchored: bool, budget: &Budget) -> Result<Rc<Self>, ValueError> {
        let fits = |pattern: &Self| pattern.anchored == anchored && pattern.source == *source;
        if let Some(own) = RECENT.with_borrow(|recent| recent.iter().find(|p| fits(p)).cloned()) {
            return Ok(own);
        }
        let shared = SHARED.lock().iter().find(|pattern| fits(pattern)).cloned();
        let pattern = match shared {
            Some(pattern) => Rc::new(pattern),
            None => {
                budget.spend(COMPILATION_WORK)?;
                let pattern = Self::compile(source, anchored)?;
                remember(&mut SHARED.lock(), pattern.clone(), SHARED_PATTERNS);
                Rc::new(pattern)
            }
        };
        RECENT.with_borrow_mut(|recent| remember(recent, pattern.clone(), PATTERNS_PER_THREAD));
        Ok(pattern)
    }

    fn compile(source: &Text, anchored: bool) -> Result<Self, ValueError> {
        if source.len() > MAX_SOURCE_BYTES {
            return Err(ValueError::RegexTooCostly);
        }
        let engine = match Engine::linear(source, anchored) {
            Err(refusal @ ValueError::InvalidRegex(_)) => {
                Engine::Backtracking(Program::compile(source)?.ok_or(refusal)?.into())
            }
            linear => linear?,
        };
        Ok(Self { source: source.clone(), anchored, engine })
    }
}

impl Engine {
    fn linear(source: &str, anchored: bool) -> Result<Self, ValueError> {
        let build = |source: &str, size| match RegexBuilder::new(source).size_limit(size).build() {
            Ok(regex) => Ok(Some(regex)),
            Err(regex::Error::CompiledTooBig(_)) => Ok(None),
            Err(error) => Err(invalid(&error)),
        };
        let mut full = source.to_string();
        if anchored {
            // Checked alone first, or `a)(b` would be completed by the wrapper.
            build(source, 0)?;
            // The line break ends a comment that `(?x)` allows at the end of the source. Outside
            // a comment, the `(?x)` before it makes it mere space.
            full = format!("\\A(?:{source}(?x)\n)\\z");
        }
        for size_class in SIZE_CLASSES {
            if let Some(regex) = build(&full, size_class)? {
                let names = regex.capture_names().map(|name| name.map(String::from)).collect();
                return Ok(Self::Linear { regex, size_class, names });
            }
        }
        Err(ValueError::RegexTooCostly)
    }
}

fn pay_for_search(size_class: usize, bytes: usize, budget: &Budget) -> Result<(), ValueError> {
    let cost = size_class.saturating_mul(bytes);
    if cost > MAX_SEARCH_COST {
        return Err(ValueError::RegexTooCostly);
    }
    Ok(budget.spend(1 + cost / SEARCH_COST_PER_WORK)?)
}

/// The last line of the library's message names the fault; those before it draw the pattern.
fn invalid(error: &dyn Display) -> ValueError {
    let message = error.to_string();
    let fault = message.lines().last().unwrap_or_default();
    ValueError::InvalidRegex(fault.trim_start_matches("error: ").into())
}

fn remember<T>(cache: &mut VecDeque<T>, entry: T, capacity: usize) {
    cache.truncate(capacity - 1);
    cache.push_front(entry);
}
