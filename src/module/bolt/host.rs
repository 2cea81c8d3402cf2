//! Redis as the host of the Bolt port. A database is a key of Redis's database 0.

use std::cell::RefCell;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use super::users;
use crate::bolt::{Action, Code, Credentials, Failure, Found, Host, Limits, Replication, User};
use crate::database::server::{CommitThread, ServedGraph, Timeout};
use crate::database::{Error, RunOptions};
use crate::module::config::{self, Setting};
use crate::module::graph_key::GraphKey;
use crate::module::limits::{self, PROBE};
use crate::module::listing::Listing;
use crate::module::redis::{MainThread, Owner, RedisString};
use crate::value::Text;

/// It lasts for one turn, in which no command can change a user's rights.
pub struct RedisHost<'a> {
    main: &'a MainThread,
    max_clients: usize,
    /// The user and the database of the latest read that was allowed.
    allowed_read: RefCell<Option<(Text, Text)>>,
}

impl<'a> RedisHost<'a> {
    pub fn new(main: &'a MainThread, max_clients: usize) -> Self {
        Self { main, max_clients, allowed_read: RefCell::default() }
    }

    fn require_ownership(&self, database: &str) -> Result<(), Failure> {
        match self.main.owner(PROBE, database.as_bytes()) {
            Owner::Here => Ok(()),
            Owner::Other(address) => {
                let message = format!("Database '{database}' is on the cluster's node {address}");
                Err(Failure::new(Code::DATABASE_NOT_FOUND, message))
            }
            Owner::Unsettled => {
                let message = format!("The cluster is down, or is moving '{database}'");
                Err(Failure::new(Code::UNAVAILABLE, message))
            }
        }
    }

    fn refuses_stale_data(&self) -> bool {
        self.main.server_setting("replica-serve-stale-data").is_some_and(|value| value == "no")
    }
}

impl Host for RedisHost<'_> {
    fn thread(&self) -> &dyn CommitThread {
        self.main
    }

    fn limits(&self) -> Limits {
        // Both ports draw on the descriptors that Redis has reserved for `maxclients`.
        let share = self.max_clients / 2;
        Limits {
            connections: share.min(Setting::BoltMaxConnections.get() as usize),
            message_bytes: Setting::BoltMaxMessageSize.get() as usize,
            handshake: Duration::from_millis(Setting::BoltHandshakeTimeout.get() as u64),
            query_bytes: limits::memory_ceiling(),
        }
    }

    fn run_options(&self) -> RunOptions {
        RunOptions {
            strict: Setting::StrictCypher.is_on(),
            max_rows: Setting::ResultSetSize.get().try_into().ok(),
            import: Some(config::import_policy()),
            ..RunOptions::default()
        }
    }

    fn timeout(&self) -> Timeout {
        limits::timeout(0).unwrap_or_default()
    }

    fn log_on(&self, credentials: &Credentials, peer: IpAddr) -> Result<User, Failure> {
        users::log_on(self.main, credentials, peer)
    }

    fn knows(&self, user: &User) -> bool {
        users::still_exists(self.main, user)
    }

    fn authorize(&self, user: &User, action: Action, database: &str) -> Result<(), Failure> {
        if action != Action::Read {
            return users::authorize(self.main, user, action, database);
        }
        let mut allowed = self.allowed_read.borrow_mut();
        if !allowed.as_ref().is_some_and(|(name, key)| *name == user.name && key == database) {
            users::authorize(self.main, user, action, database)?;
            *allowed = Some((user.name.clone(), database.into()));
        }
        Ok(())
    }

    fn find(&self, database: &str) -> Result<Found, Failure> {
        self.main.select(0);
        let flags = self.main.flags();
        if flags.has_lost_primary() && self.refuses_stale_data() {
            return Err(Failure::new(
                Code::UNAVAILABLE,
                "The replica's link to its primary is down",
            ));
        }
        if flags.is_in_cluster() {
            self.require_ownership(database)?;
        }
        let name = RedisString::new(database.as_bytes());
        let key = GraphKey::existing_or_new(self.main, &name).map_err(|_| {
            let message = format!("The key '{database}' holds something other than a graph");
            Failure::new(Code::DATABASE_NOT_FOUND, message)
        })?;
        Ok(Found { graph: key.graph, is_stored: key.is_stored })
    }

    fn admit_write(&self, database: &str, adds_data: bool) -> Result<(), Failure> {
        if self.is_replica() {
            return Err(Error::ReadOnlyReplica.into());
        }
        if adds_data && self.thread().is_full() {
            return Err(Error::ServerFull.into());
        }
        match self.main.objection_to_write(PROBE, database.as_bytes()) {
            Some(reason) => Err(Failure::new(Code::UNAVAILABLE, reason)),
            None => Ok(()),
        }
    }

    fn store(&self, database: &str, graph: &Arc<ServedGraph>) -> bool {
        let Ok(window) = self.main.commit_window(false) else { return false };
        let name = RedisString::new(database.as_bytes());
        GraphKey { name: &name, graph: graph.clone(), is_stored: false }.store(window);
        true
    }

    fn delete(&self, database: &str) -> bool {
        let Ok(window) = self.main.commit_window(false) else { return false };
        let name = RedisString::new(database.as_bytes());
        window.delete(&name);
        window.replicate_deletion(&name);
        true
    }

    fn list(&self, done: Box<dyn FnOnce(Vec<Vec<u8>>)>) {
        Listing::new(0..1).resume_soon(self.main, done);
    }

    fn is_replica(&self) -> bool {
        self.main.flags().is_replica()
    }

    fn replication(&self) -> Replication {
        let info = self.main.info_text("replication");
        let field = |name: &str| {
            info.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')).unwrap_or("")
        };
        let history = |name| field(name).get(..12).and_then(|it| u64::from_str_radix(it, 16).ok());
        // What a replica has received may be more than it has applied.
        let offset = if self.is_replica() { "slave_repl_offset" } else { "master_repl_offset" };
        Replication {
            history: history("master_replid").unwrap_or(0),
            earlier_history: history("master_replid2").unwrap_or(0),
            offset: field(offset).parse().unwrap_or(0),
        }
    }
}
