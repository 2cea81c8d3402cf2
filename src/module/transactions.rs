//! The open transactions of Redis's clients, by connection and key.
//!
//! A statement that Redis refuses never reaches the module, and must fail its transaction all the
//! same. So a [`Filter`] notes each one that is sent, and the connection's next command shows
//! whether it has run.

use std::collections::BTreeMap;
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::error::CommandError;
use super::redis::{Arrival, Call, Filter, RedisString};
use crate::database::Error;
use crate::database::server::{OpenTransaction, Step};

const MAX_PER_CONNECTION: usize = 64;
/// The commands that join a transaction, each with the position of its key.
const STATEMENTS: [(&str, i32); 6] = [
    ("GRAPH.QUERY", 1),
    ("GRAPH.RO_QUERY", 1),
    ("GRAPH.EXPLAIN", 1),
    ("GRAPH.PROFILE", 1),
    ("GRAPH.BULK", 1),
    ("GRAPH.CONSTRAINT", 2),
];

/// By the client's id. Only the main thread takes the lock.
static OPEN: Mutex<BTreeMap<u64, Vec<Entry>>> = Mutex::new(BTreeMap::new());
/// How many there are, so that queries need not look while there are none.
static COUNT: AtomicUsize = AtomicUsize::new(0);

struct Entry {
    database: i32,
    name: Vec<u8>,
    transaction: OpenTransaction,
    /// A statement has been sent, and has not reached the module yet.
    awaits_statement: bool,
}

impl Entry {
    fn is_for(&self, call: &Call, name: &RedisString) -> bool {
        self.name == name.bytes() && self.database == call.main.database()
    }
}

pub fn insert(
    call: &Call,
    name: &RedisString,
    transaction: OpenTransaction,
) -> Result<(), CommandError> {
    // A filter slows every command a little, so a server that has no transactions gets none.
    static FILTER: Once = Once::new();
    FILTER.call_once(|| call.main.add_filter::<RefusalFilter>());
    let mut open = OPEN.lock();
    let entries = open.entry(call.client_id()).or_default();
    if entries.iter().any(|entry| entry.is_for(call, name)) {
        return Err(CommandError::TransactionOpen);
    }
    if entries.len() == MAX_PER_CONNECTION {
        return Err(CommandError::TooManyTransactions(MAX_PER_CONNECTION));
    }
    entries.push(Entry {
        database: call.main.database(),
        name: name.bytes().to_vec(),
        transaction,
        awaits_statement: false,
    });
    COUNT.fetch_add(1, Relaxed);
    Ok(())
}

pub fn remove(call: &Call, name: &RedisString) -> Option<OpenTransaction> {
    let mut open = OPEN.lock();
    let entries = open.get_mut(&call.client_id())?;
    let position = entries.iter().position(|entry| entry.is_for(call, name))?;
    COUNT.fetch_sub(1, Relaxed);
    Some(entries.swap_remove(position).transaction)
}

/// Starts a statement of the client's transaction on the key. `None` if it has none there.
#[inline]
pub fn step(call: &Call, name: &RedisString) -> Result<Option<Step>, Error> {
    if COUNT.load(Relaxed) == 0 {
        return Ok(None);
    }
    let mut open = OPEN.lock();
    let Some(entries) = open.get_mut(&call.client_id()) else { return Ok(None) };
    // The filter goes by the name alone, since it cannot know which database will be selected.
    for entry in entries.iter_mut().filter(|entry| entry.name == name.bytes()) {
        entry.awaits_statement = false;
    }
    let entry = entries.iter().find(|entry| entry.is_for(call, name));
    entry.map(|entry| entry.transaction.step()).transpose()
}

/// Rolls back what a connection has open, when it is lost or reset.
pub fn forget_client(id: u64) {
    let entries = OPEN.lock().remove(&id).unwrap_or_default();
    COUNT.fetch_sub(entries.len(), Relaxed);
}

struct RefusalFilter;

impl Filter for RefusalFilter {
    fn on_arrival(command: &Arrival) {
        if COUNT.load(Relaxed) == 0 {
            return;
        }
        let is_named =
            |name: &str| command.word(0).is_some_and(|it| it.eq_ignore_ascii_case(name.as_bytes()));
        if is_named("RESET") && command.word(1).is_none() {
            return forget_client(command.client_id());
        }
        let mut open = OPEN.lock();
        let Some(entries) = open.get_mut(&command.client_id()) else { return };
        let statement = STATEMENTS.iter().find(|(name, _)| is_named(name));
        let key = statement.and_then(|&(_, position)| command.word(position));
        for entry in entries {
            // In MULTI the statement is only waiting for EXEC.
            if entry.awaits_statement && !command.is_in_multi() {
                entry.transaction.fail();
            }
            entry.awaits_statement |= key == Some(entry.name.as_slice());
        }
    }
}
