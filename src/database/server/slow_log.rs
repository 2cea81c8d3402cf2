//! The slowest queries of one graph.

use std::time::{Duration, SystemTime};

use parking_lot::Mutex;

const THRESHOLD: Duration = Duration::from_millis(10);
const CAPACITY: usize = 10;
/// Parameters run to megabytes, and only their start is kept.
const MAX_TEXT_BYTES: usize = 2048;

/// What the slow log and the list of running queries show of a command.
#[derive(Clone, Copy)]
pub struct CommandText<'a> {
    pub command: &'static str,
    pub parameters: &'a [u8],
    pub query: &'a [u8],
}

/// The start of each part of a [`CommandText`].
#[derive(Clone)]
pub struct CommandExcerpt {
    pub command: &'static str,
    pub parameters: String,
    pub query: String,
}

impl CommandText<'_> {
    /// For a command that holds no query.
    pub fn of(command: &'static str) -> Self {
        Self { command, parameters: b"", query: command.as_bytes() }
    }

    pub fn excerpt(self) -> CommandExcerpt {
        let shorten = |text: &[u8]| match text.get(..=MAX_TEXT_BYTES) {
            Some(start) => format!("{}...", String::from_utf8_lossy(start)),
            None => String::from_utf8_lossy(text).into_owned(),
        };
        let (parameters, query) = (shorten(self.parameters), shorten(self.query));
        CommandExcerpt { command: self.command, parameters, query }
    }
}

#[derive(Clone)]
pub struct Entry {
    pub at: SystemTime,
    pub text: CommandExcerpt,
    pub took: Duration,
}

#[derive(Default)]
pub struct SlowLog(Mutex<Vec<Entry>>);

impl SlowLog {
    /// A query appears once, with its slowest run. When the log is full the quickest entry goes.
    #[inline]
    pub fn record(&self, took: Duration, text: impl FnOnce() -> CommandExcerpt) {
        if took >= THRESHOLD {
            self.insert(Entry { at: SystemTime::now(), text: text(), took });
        }
    }

    fn insert(&self, entry: Entry) {
        let mut entries = self.0.lock();
        let is_same = |other: &Entry| {
            other.text.command == entry.text.command && other.text.query == entry.text.query
        };
        let mut rival = entries.iter().position(is_same);
        if rival.is_none() && entries.len() == CAPACITY {
            rival = (0..entries.len()).min_by_key(|&index| entries[index].took);
        }
        if let Some(rival) = rival {
            if entries[rival].took >= entry.took {
                return;
            }
            entries.remove(rival);
        }
        entries.push(entry);
    }

    pub fn clear(&self) {
        self.0.lock().clear();
    }

    /// The entries, oldest first.
    pub fn entries(&self) -> Vec<Entry> {
        self.0.lock().clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_slowest_run_of_the_slowest_queries() {
        let log = SlowLog::default();
        let record = |query: u64, milliseconds| {
            let query = query.to_string();
            let text = CommandText { command: "Q", parameters: b"", query: query.as_bytes() };
            log.record(Duration::from_millis(milliseconds), || text.excerpt());
        };
        (0..25).for_each(|query| record(query, query));
        record(24, 11);
        record(15, 99);
        record(30, 12);
        let times: Vec<_> = log.0.lock().iter().map(|entry| entry.took.as_millis()).collect();
        assert_eq!(times, [16, 17, 18, 19, 20, 21, 22, 23, 24, 99]);
    }
}
