//! The names of the graphs.
//!
//! They are found by scanning, since a list of names could not follow every way in which Redis
//! moves keys. Among millions of other keys that takes a while, so it is done in slices.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::graph_key::GRAPH_TYPE;
use super::redis::{KeyScan, MainThread, RedisString};

/// How long a listing may keep the main thread before other clients get a turn.
const TIME_SLICE: Duration = Duration::from_millis(2);

pub struct Listing {
    /// Those of Redis that have yet to be finished.
    databases: Range<i32>,
    scan: KeyScan,
    /// What the scan of the first of them has met so far.
    found: Vec<Vec<u8>>,
    pub names: Vec<Vec<u8>>,
}

impl Listing {
    pub fn new(databases: Range<i32>) -> Self {
        Self { databases, scan: KeyScan::new(), found: Vec::new(), names: Vec::new() }
    }

    /// Works for one slice, and gives true when all databases are done.
    pub fn advance(&mut self, main: &MainThread) -> bool {
        let began = Instant::now();
        while !self.databases.is_empty() && main.select(self.databases.start) {
            if !self.scan.step(main, &GRAPH_TYPE, &mut self.found) {
                self.found.sort_unstable();
                self.found.dedup();
                // A scan also meets keys that have expired. But in a cluster's transaction or
                // script, a lookup searches only the slot of the keys that it has named.
                let can_look_up = !main.flags().is_in_cluster() || main.flags().may_block();
                let exists = |name: &Vec<u8>| {
                    !can_look_up || main.holds(&GRAPH_TYPE, &RedisString::new(name))
                };
                self.names.extend(self.found.drain(..).filter(exists));
                self.databases.start += 1;
                self.scan = KeyScan::new();
            } else if began.elapsed() > TIME_SLICE {
                return false;
            }
        }
        true
    }

    pub fn resume_soon(mut self, main: &MainThread, done: impl FnOnce(Vec<Vec<u8>>) + 'static) {
        main.after(Duration::from_millis(1), move |main| {
            if self.advance(main) { done(self.names) } else { self.resume_soon(main, done) }
        });
    }
}
