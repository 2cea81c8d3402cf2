//! What a run has noticed about its input that is no error, and may well be a mistake.

use std::fmt::Write;

use kernels::blocks::Bitmap;
use parking_lot::Mutex;

use crate::value::Text;

/// Each column of each file can have its own, so they need a bound.
const MAX_WARNINGS: usize = 20;

#[derive(Default)]
pub struct Warnings(Mutex<Vec<Warning>>);

/// What tells one warning from another.
#[derive(PartialEq, Eq)]
pub(super) struct Topic {
    pub kind: &'static str,
    pub file: Text,
    pub column: Text,
}

/// Where something was seen.
#[derive(Clone, Copy)]
pub(super) enum Seen {
    /// It counts once, however often the row is evaluated.
    AtLine(u64),
    Rows {
        count: u64,
        first_line: u64,
    },
    /// In a value that is no longer with its row.
    Apart,
}

struct Warning {
    topic: Topic,
    /// It follows the count, and tells of the first case.
    text: String,
    first_line: Option<u64>,
    lines: Bitmap,
    /// Cases beside `lines`.
    others: u64,
}

impl Warnings {
    pub(super) fn note(
        &self,
        topic: Topic,
        cases: impl IntoIterator<Item = Seen>,
        text: impl Fn() -> String,
    ) {
        let mut warnings = self.0.lock();
        let position = warnings.iter().position(|warning| warning.topic == topic);
        let position = position.unwrap_or(warnings.len());
        if position == MAX_WARNINGS {
            return;
        }
        if position == warnings.len() {
            warnings.push(Warning {
                topic,
                text: text(),
                first_line: None,
                lines: Bitmap::new(),
                others: 0,
            });
        }
        let warning = &mut warnings[position];
        for case in cases {
            let line = warning.count(case);
            // Threads may come here out of order.
            if line.is_some_and(|line| warning.first_line.is_none_or(|first| line < first)) {
                warning.first_line = line;
                warning.text = text();
            }
        }
    }

    /// Each starts with its count, and has no colon of its own, so that it reads as a statistic.
    #[inline]
    pub fn take(&self) -> Vec<String> {
        let mut warnings = std::mem::take(&mut *self.0.lock());
        warnings.sort_by_key(|warning| warning.first_line);
        warnings.iter().map(Warning::describe).collect()
    }
}

impl Warning {
    /// Gives the case's first line.
    fn count(&mut self, case: Seen) -> Option<u64> {
        match case {
            Seen::AtLine(line) => {
                self.lines.insert(line.min(u64::from(u32::MAX - 1)) as u32);
                Some(line)
            }
            Seen::Rows { count, first_line } => {
                self.others += count;
                Some(first_line)
            }
            Seen::Apart => {
                self.others += 1;
                None
            }
        }
    }

    fn describe(&self) -> String {
        let count = self.lines.len() as u64 + self.others;
        let mut text = format!("{count} {}", if count == 1 { "row" } else { "rows" });
        if !self.topic.file.is_empty() {
            let _ = write!(text, " of {}", self.topic.file);
        }
        if let Some(line) = self.first_line {
            let _ = write!(text, ", first at line {line}");
        }
        format!("{text} - {}", self.text)
    }
}
