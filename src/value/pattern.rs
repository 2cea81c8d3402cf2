//! Regular expressions: compiled once, and matched in time linear in the text.
//!
//! One search cannot be interrupted, and at worst takes the size of the compiled expression
//! times the length of the text. That product is charged to the budget first, and capped.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use parking_lot::Mutex;
use regex::{Regex, RegexBuilder};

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
    let pattern = Pattern::cached(source, true, budget)?;
    Ok(Some(pattern.for_search(text.len(), budget)?.is_match(text)))
}

#[derive(Clone)]
pub struct Pattern {
    source: Text,
    anchored: bool,
    regex: Regex,
    size_class: usize,
}

impl Pattern {
    /// A pattern that may match anywhere in a text.
    pub fn unanchored(source: &Text, budget: &Budget) -> Result<Rc<Self>, ValueError> {
        Self::cached(source, false, budget)
    }

    /// The expression, once one search of that many bytes has been paid for.
    pub fn for_search(&self, bytes: usize, budget: &Budget) -> Result<&Regex, ValueError> {
        let cost = self.size_class.saturating_mul(bytes);
        if cost > MAX_SEARCH_COST {
            return Err(ValueError::RegexTooCostly);
        }
        budget.spend(1 + cost / SEARCH_COST_PER_WORK)?;
        Ok(&self.regex)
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
        let build = |source: &str, size| match RegexBuilder::new(source).size_limit(size).build() {
            Ok(regex) => Ok(Some(regex)),
            Err(regex::Error::CompiledTooBig(_)) => Ok(None),
            Err(error) => {
                // The last line names the fault; those before it draw the pattern.
                let message = error.to_string();
                let fault = message.lines().last().unwrap_or_default();
                Err(ValueError::InvalidRegex(fault.trim_start_matches("error: ").into()))
            }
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
                return Ok(Self { source: source.clone(), anchored, regex, size_class });
            }
        }
        Err(ValueError::RegexTooCostly)
    }
}

fn remember<T>(cache: &mut VecDeque<T>, entry: T, capacity: usize) {
    cache.truncate(capacity - 1);
    cache.push_front(entry);
}
