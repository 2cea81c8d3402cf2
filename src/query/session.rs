//! What a statement can ask of the connection and the server that it came through.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::SystemTime;

use parking_lot::Mutex;

use crate::value::{Map, Text};

/// What `SHOW DATABASES`, `SHOW CURRENT USER` and the `dbms.*` and `tx.*` procedures report.
#[derive(Debug, Default)]
pub struct Session {
    pub user: Text,
    /// The name of the graph that the statement runs on.
    pub database: Text,
    pub default_database: Text,
    /// `host:port`
    pub address: Text,
    /// False on a replica.
    pub is_writer: bool,
    /// The graphs that the user may read. Only a statement that lists them needs it filled.
    pub databases: Vec<Text>,
    /// Those that the user may see. Only a statement that lists or ends them needs it filled.
    pub transactions: Vec<ActiveTransaction>,
    /// The transaction's, which a statement may replace.
    pub metadata: Mutex<Map>,
}

/// A statement that runs or waits, or an open transaction between two statements.
#[derive(Debug)]
pub struct ActiveTransaction {
    pub number: u64,
    pub database: Text,
    pub user: Option<Text>,
    /// Empty between statements.
    pub query: Text,
    pub started: SystemTime,
    pub is_waiting: bool,
    /// Raising it ends the transaction. `None` if the session may not.
    pub cancel_flag: Option<Arc<AtomicBool>>,
}
