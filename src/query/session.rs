//! What a statement can ask of the connection and the server that it came through.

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
    /// The transaction's, which a statement may replace.
    pub metadata: Mutex<Map>,
}
