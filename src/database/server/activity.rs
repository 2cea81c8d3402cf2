//! The register of the requests whose clients are waiting.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Instant, SystemTime};

use parking_lot::Mutex;

static RECORDS: Mutex<BTreeMap<u64, Record>> = Mutex::new(BTreeMap::new());
static NEXT_ID: AtomicU64 = AtomicU64::new(1);
/// The number of records in each [`Phase`], readable without the lock.
static COUNTS: [AtomicU64; 2] = [const { AtomicU64::new(0) }; 2];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Waiting,
    Running,
}

#[derive(Clone)]
pub struct Record {
    pub id: u64,
    pub received: SystemTime,
    pub graph: Vec<u8>,
    pub query: String,
    pub phase: Phase,
    /// When it entered that phase.
    pub since: Instant,
    /// Raising it does what [`cancel`] does.
    pub cancelled: Arc<AtomicBool>,
}

/// A request's place in the list, which it leaves when this is dropped.
pub struct Activity {
    id: u64,
    cancelled: Arc<AtomicBool>,
}

impl Activity {
    /// [`cancel`] raises the flag.
    pub fn new(graph: &[u8], query: &str, cancelled: Arc<AtomicBool>) -> Self {
        let id = next_id();
        let record = Record {
            id,
            cancelled: cancelled.clone(),
            received: SystemTime::now(),
            graph: graph.to_vec(),
            query: query.to_owned(),
            phase: Phase::Waiting,
            since: Instant::now(),
        };
        RECORDS.lock().insert(id, record);
        COUNTS[Phase::Waiting as usize].fetch_add(1, Relaxed);
        Self { id, cancelled }
    }

    pub fn cancel_flag(&self) -> Arc<AtomicBool> {
        self.cancelled.clone()
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    pub fn enter(&self, phase: Phase) {
        if let Some(record) = RECORDS.lock().get_mut(&self.id) {
            COUNTS[record.phase as usize].fetch_sub(1, Relaxed);
            COUNTS[phase as usize].fetch_add(1, Relaxed);
            record.phase = phase;
            record.since = Instant::now();
        }
    }

    pub fn set_query(&self, query: &str) {
        if let Some(record) = RECORDS.lock().get_mut(&self.id) {
            query.clone_into(&mut record.query);
        }
    }
}

impl Drop for Activity {
    fn drop(&mut self) {
        if let Some(record) = RECORDS.lock().remove(&self.id) {
            COUNTS[record.phase as usize].fetch_sub(1, Relaxed);
        }
    }
}

/// Open transactions are numbered with the requests, so that one command can end either.
pub fn next_id() -> u64 {
    NEXT_ID.fetch_add(1, Relaxed)
}

/// Ends a request, with nothing written. Gives false if none has that id. Call it on the commit
/// thread, so that it cannot fall between a write's last look at the flag and its commit.
pub fn cancel(id: u64) -> bool {
    let records = RECORDS.lock();
    let Some(record) = records.get(&id) else { return false };
    record.cancelled.store(true, Relaxed);
    true
}

pub fn count(phase: Phase) -> u64 {
    COUNTS[phase as usize].load(Relaxed)
}

/// The requests in a phase, oldest first.
pub fn list(phase: Phase) -> Vec<Record> {
    RECORDS.lock().values().filter(|record| record.phase == phase).cloned().collect()
}
