//! The commands whose clients are blocked, for `GRAPH.INFO` and `MAX_QUEUED_QUERIES`.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Instant, SystemTime};

use parking_lot::Mutex;

use crate::module::reply::Reply;
use crate::module::slow_log::unix_seconds;

static RECORDS: Mutex<BTreeMap<u64, Record>> = Mutex::new(BTreeMap::new());
static NEXT_ID: AtomicU64 = AtomicU64::new(0);
/// The number of records in each [`Phase`], readable without the lock.
static COUNTS: [AtomicU64; 2] = [const { AtomicU64::new(0) }; 2];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Waiting,
    Running,
}

struct Record {
    received: SystemTime,
    graph: Vec<u8>,
    query: String,
    phase: Phase,
    since: Instant,
}

/// A command's place in the list, which it leaves when this is dropped.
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
            (record.phase, record.since) = (phase, Instant::now());
        }
    }

    pub fn rename(&self, query: &str) {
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

pub fn running() -> u64 {
    COUNTS[Phase::Running as usize].load(Relaxed)
}

pub fn waiting() -> u64 {
    COUNTS[Phase::Waiting as usize].load(Relaxed)
}

/// Writes the array of the commands in a phase, oldest first.
pub fn describe(phase: Phase, reply: &mut Reply) {
    let records = RECORDS.lock();
    let listed: Vec<_> = records.values().filter(|record| record.phase == phase).collect();
    reply.array(listed.len());
    for record in listed {
        let milliseconds = record.since.elapsed().as_secs_f64() * 1e3;
        reply.array(if phase == Phase::Running { 10 } else { 8 });
        reply.bulk("Received at").integer(unix_seconds(record.received));
        reply.bulk("Graph name").bulk(&record.graph).bulk("Query").bulk(&record.query);
        match phase {
            Phase::Waiting => reply.bulk("Wait duration").double(milliseconds),
            // Replicated commands run in place, so they are never seen here.
            Phase::Running => {
                reply.bulk("Execution duration").double(milliseconds);
                reply.bulk("Replicated command").integer(0)
            }
        };
    }
}
