//! The slowest queries of one graph.

use std::time::{Duration, SystemTime};

use parking_lot::Mutex;

use super::reply::Reply;

const THRESHOLD: Duration = Duration::from_millis(10);
const CAPACITY: usize = 10;
/// Parameters run to megabytes, and only their start is kept.
const MAX_TEXT_BYTES: usize = 2048;

/// What the slow log and `GRAPH.INFO` show of a command.
#[derive(Clone, Copy)]
pub struct Caption<'a> {
    pub command: &'static str,
    pub parameters: &'a [u8],
    pub query: &'a [u8],
}

#[derive(Clone)]
pub struct OwnedCaption {
    command: &'static str,
    parameters: String,
    pub query: String,
}

impl Caption<'_> {
    /// For a command that holds no query.
    pub fn of(command: &'static str) -> Self {
        Self { command, parameters: b"", query: command.as_bytes() }
    }

    pub fn shortened(self) -> OwnedCaption {
        let shorten = |text: &[u8]| match text.get(..=MAX_TEXT_BYTES) {
            Some(start) => format!("{}...", String::from_utf8_lossy(start)),
            None => String::from_utf8_lossy(text).into_owned(),
        };
        let (parameters, query) = (shorten(self.parameters), shorten(self.query));
        OwnedCaption { command: self.command, parameters, query }
    }
}

struct Entry {
    at: SystemTime,
    caption: OwnedCaption,
    took: Duration,
}

#[derive(Default)]
pub struct SlowLog(Mutex<Vec<Entry>>);

impl SlowLog {
    /// A query appears once, with its slowest run. When the log is full the quickest entry goes.
    #[inline]
    pub fn record(&self, took: Duration, caption: impl FnOnce() -> OwnedCaption) {
        if took >= THRESHOLD {
            self.insert(Entry { at: SystemTime::now(), caption: caption(), took });
        }
    }

    fn insert(&self, entry: Entry) {
        let mut entries = self.0.lock();
        let is_same = |other: &Entry| {
            other.caption.command == entry.caption.command
                && other.caption.query == entry.caption.query
        };
        let quickest = || (0..entries.len()).min_by_key(|&index| entries[index].took);
        let rival = entries.iter().position(is_same);
        if let Some(rival) = rival.or_else(|| quickest().filter(|_| entries.len() == CAPACITY)) {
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
    pub fn reply(&self) -> Reply {
        let entries = self.0.lock();
        let mut reply = Reply::new();
        reply.array(entries.len());
        for Entry { at, caption, took } in entries.iter() {
            reply.array(5).double(unix_seconds(*at) as f64);
            reply.bulk(caption.command).bulk(&caption.query);
            reply.bulk(format!("{:.2}", took.as_secs_f64() * 1e3));
            match caption.parameters.as_str() {
                "" => reply.null(),
                parameters => reply.bulk(parameters),
            };
        }
        reply
    }
}

pub fn unix_seconds(time: SystemTime) -> i64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs() as i64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_slowest_run_of_the_slowest_queries() {
        let log = SlowLog::default();
        let record = |query: u64, milliseconds| {
            let text = query.to_string();
            let caption = Caption { command: "Q", parameters: b"", query: text.as_bytes() };
            log.record(Duration::from_millis(milliseconds), || caption.shortened());
        };
        (0..25).for_each(|query| record(query, query));
        record(24, 11);
        record(15, 99);
        record(30, 12);
        let times: Vec<_> = log.0.lock().iter().map(|entry| entry.took.as_millis()).collect();
        assert_eq!(times, [16, 17, 18, 19, 20, 21, 22, 23, 24, 99]);
    }
}
