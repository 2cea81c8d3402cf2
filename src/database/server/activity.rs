//! The register of the requests whose clients are waiting.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Instant, SystemTime};

use parking_lot::Mutex;

static RECORDS: Mutex<BTreeMap<u64, Record>> = Mutex::new(BTreeMap::new());
static NEXT_ID: AtomicU64 = AtomicU64::new(0);
/// The number of records in each [`Phase`], readable without the lock.
static COUNTS: [AtomicU64; 2] = [const { AtomicU64::new(0) }; 2];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Waiting,
    Running,
}

#[derive(Clone)]
pub struct Record {
    pub received: SystemTime,
    pub graph: Vec<u8>,
    pub query: String,
    pub phase: Phase,
    /// When it entered that phase.
    pub since: Instant,
}

/// A request's place in the list, which it leaves when this is dropped.
pub struct Activity(u64);

impl Activity {
    pub fn new(graph: &[u8], query: &str) -> Self {
        let id = NEXT_ID.fetch_add(1, Relaxed);
        let record = Record {
            received: SystemTime::now(),
            graph: graph.to_vec(),
            query: query.to_owned(),
            phase: Phase::Waiting,
            since: Instant::now(),
        };
        RECORDS.lock().insert(id, record);
        COUNTS[Phase::Waiting as usize].fetch_add(1, Relaxed);
        Self(id)
    }

    pub fn enter(&self, phase: Phase) {
        if let Some(record) = RECORDS.lock().get_mut(&self.0) {
            COUNTS[record.phase as usize].fetch_sub(1, Relaxed);
            COUNTS[phase as usize].fetch_add(1, Relaxed);
            record.phase = phase;
            record.since = Instant::now();
        }
    }

    pub fn set_query(&self, query: &str) {
        if let Some(record) = RECORDS.lock().get_mut(&self.0) {
            query.clone_into(&mut record.query);
        }
    }
}

impl Drop for Activity {
    fn drop(&mut self) {
        if let Some(record) = RECORDS.lock().remove(&self.0) {
            COUNTS[record.phase as usize].fetch_sub(1, Relaxed);
        }
    }
}

pub fn count(phase: Phase) -> u64 {
    COUNTS[phase as usize].load(Relaxed)
}

/// The requests in a phase, oldest first.
pub fn list(phase: Phase) -> Vec<Record> {
    RECORDS.lock().values().filter(|record| record.phase == phase).cloned().collect()
}
