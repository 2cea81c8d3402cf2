//! What the host decides for the Bolt port.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use super::protocol::failure::Failure;
use super::protocol::request::Credentials;
use crate::database::RunOptions;
use crate::database::server::{CommitThread, ServedGraph, Timeout};
use crate::value::Text;

/// One who has logged on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct User {
    pub name: Text,
    /// What the host needs to tell this user from a later one of the same name.
    pub identity: Arc<[String]>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Read,
    Write,
    List,
    Drop,
    /// To see the transactions of others.
    Watch,
    Terminate,
}

/// A database. One that is not stored is new and empty, and nobody else sees it.
#[derive(Clone)]
pub struct Found {
    pub graph: Arc<ServedGraph>,
    pub is_stored: bool,
}

#[derive(Clone, Copy)]
pub struct Limits {
    pub connections: usize,
    pub message_bytes: usize,
    /// The time from connecting to having logged on.
    pub handshake: Duration,
    pub query_bytes: usize,
}

/// How far a server has come in the stream of writes that a primary and its replicas share.
#[derive(Clone, Copy, Default)]
pub struct Replication {
    /// Names the stream.
    pub history: u64,
    /// Its name before the latest failover.
    pub earlier_history: u64,
    pub offset: u64,
}

/// Lent for one turn on the commit thread.
pub trait Host {
    fn thread(&self) -> &dyn CommitThread;

    fn limits(&self) -> Limits;

    fn run_options(&self) -> RunOptions;

    /// The server's own limit on a query's time.
    fn timeout(&self) -> Timeout;

    fn log_on(&self, credentials: &Credentials, peer: IpAddr) -> Result<User, Failure>;

    /// False once the user has been deleted.
    fn knows(&self, user: &User) -> bool;

    fn authorize(&self, user: &User, action: Action, database: &str) -> Result<(), Failure>;

    /// Fails if this server may not serve that name now.
    fn find(&self, database: &str) -> Result<Found, Failure>;

    /// Fails if this server takes no writes now, or none that add data.
    fn admit_write(&self, database: &str, adds_data: bool) -> Result<(), Failure>;

    /// Stores a new database. False, with nothing done, while writes are paused.
    fn store(&self, database: &str, graph: &Arc<ServedGraph>) -> bool;

    /// False, with nothing done, while writes are paused.
    fn delete(&self, database: &str) -> bool;

    /// Calls `done` with the names of the stored databases, in a later callback.
    fn list(&self, done: Box<dyn FnOnce(Vec<Vec<u8>>)>);

    fn is_replica(&self) -> bool;

    /// It takes some microseconds, and leaves out what this turn has written.
    fn replication(&self) -> Replication;
}
