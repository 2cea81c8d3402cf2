//! The open transactions of Redis's clients, by connection and key.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::error::CommandError;
use super::redis::{Call, RedisString};
use crate::database::Error;
use crate::database::server::{OpenTransaction, Step};

const MAX_PER_CONNECTION: usize = 64;

/// By the client's id. Only the main thread takes the lock.
static OPEN: Mutex<BTreeMap<u64, Vec<Entry>>> = Mutex::new(BTreeMap::new());
/// How many there are, so that queries need not look while there are none.
static COUNT: AtomicUsize = AtomicUsize::new(0);

struct Entry {
    database: i32,
    name: Vec<u8>,
    transaction: OpenTransaction,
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
    let open = OPEN.lock();
    let mut entries = open.get(&call.client_id()).into_iter().flatten();
    entries.find(|entry| entry.is_for(call, name)).map(|entry| entry.transaction.step()).transpose()
}

/// Rolls back what a lost connection has left open.
pub fn forget_client(id: u64) {
    let entries = OPEN.lock().remove(&id).unwrap_or_default();
    COUNT.fetch_sub(entries.len(), Relaxed);
}
