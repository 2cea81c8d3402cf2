//! Bookmarks, with which a client reads its own writes on a replica.
//!
//! One is `semigraph:history:offset:commits`: a position in the replication stream, and a count that
//! makes it change with each write even where there is no such stream.

use super::host::{Host, Replication};
use super::protocol::failure::{Code, Failure};
use crate::database::server::metrics::Counter;
use crate::value::Text;

const PREFIX: &str = "semigraph:";

pub struct Bookmark {
    history: u64,
    offset: u64,
}

impl Bookmark {
    pub fn parse(text: &str) -> Result<Self, Failure> {
        let read = || {
            let mut numbers = text.strip_prefix(PREFIX)?.split(':');
            let mut number = || u64::from_str_radix(numbers.next()?, 16).ok();
            Some(Self { history: number()?, offset: number()? })
        };
        read().ok_or_else(|| {
            Failure::new(Code::INVALID_BOOKMARK, "The bookmark was not made by Semigraph")
        })
    }

    /// One from another stream, such as another shard's, has nothing to wait for here.
    fn is_reached(&self, position: Replication) -> bool {
        let is_ours = self.history == position.history || self.history == position.earlier_history;
        !is_ours || self.offset <= position.offset
    }
}

/// The server's position as last read, which all connections share.
#[derive(Default)]
pub struct Bookmarks {
    position: Replication,
    latest: Text,
    pub turn: u64,
    read_in_turn: u64,
}

impl Bookmarks {
    /// For a read. It is past every bookmark that has been given out or waited for here.
    pub fn latest(&mut self, host: &dyn Host) -> Text {
        if self.latest.is_empty() { self.fresh(host) } else { self.latest.clone() }
    }

    /// It is past every write of the turns before this one.
    pub fn fresh(&mut self, host: &dyn Host) -> Text {
        if self.read_in_turn != self.turn {
            self.read_in_turn = self.turn;
            self.position = host.replication();
            let Replication { history, offset, .. } = self.position;
            let commits = Counter::Commits.get();
            self.latest = format!("{PREFIX}{history:x}:{offset:x}:{commits:x}").into();
        }
        self.latest.clone()
    }

    pub fn is_reached(&mut self, bookmark: &Bookmark, host: &dyn Host) -> bool {
        if bookmark.history != self.position.history || !bookmark.is_reached(self.position) {
            self.fresh(host);
        }
        bookmark.is_reached(self.position)
    }
}
