//! Redis as the host of the database layer. Its main thread is the commit thread.

use std::fmt::Arguments;
use std::sync::Arc;
use std::time::Duration;

use super::config::Setting;
use super::graph_key::{GRAPH_TYPE, GraphKey};
use super::limits;
use super::redis::{self, CommitRefused, MainThread, RedisString, Stored};
use crate::budget::Deferral;
use crate::database::server::{
    self, Address, Callback, CommitThread, Environment, Refusal, ServedGraph, StartError,
};
use crate::database::{Access, Change, Error};

pub fn start() -> Result<(), StartError> {
    server::start(&Redis, |callback| MainThread::post(move |main| callback(main)))
}

struct Redis;

impl Environment for Redis {
    fn workers(&self) -> usize {
        Setting::ThreadCount.get() as usize
    }

    fn threads_per_task(&self) -> usize {
        Setting::OmpThreadCount.get() as usize
    }

    fn max_waiting_tasks(&self) -> u64 {
        Setting::MaxQueuedQueries.get() as u64
    }

    fn memory_ceiling(&self) -> usize {
        limits::memory_ceiling()
    }

    fn frees_in_background(&self) -> bool {
        // Eviction measures what each key gave back. If that came later, it would go on to evict
        // every other key.
        MainThread::is_current() && Setting::AsyncDelete.is_on() && !redis::is_short_of_memory()
    }

    fn on_thread_start(&self) {
        redis::yield_to_main_thread();
    }

    fn warn(&self, message: Arguments) {
        redis::log_warning(message);
    }
}

impl CommitThread for MainThread {
    fn after(&self, delay: Duration, callback: Callback) {
        MainThread::after(self, delay, move |main| callback(main));
    }

    fn memory_limit(&self, access: Access) -> Option<usize> {
        limits::memory(self, access)
    }

    fn deferral(&self) -> Deferral {
        if self.flags().is_loading() { Deferral::None } else { Deferral::Searches }
    }

    fn admit(&self, address: &Address) -> Result<(), Refusal> {
        match self.commit_window(address.on_replica) {
            Ok(_) => Ok(()),
            Err(CommitRefused::Paused) => Err(Refusal::Paused),
            Err(CommitRefused::Demoted) => Err(Refusal::Failed(Error::ReadOnlyReplica)),
        }
    }

    /// Also selects the address's database, for the commit that follows.
    fn locate(&self, address: &Address, graph: &Arc<ServedGraph>) -> Result<(), Error> {
        self.select(address.namespace);
        let name = RedisString::new(&address.name);
        match self.lookup(&GRAPH_TYPE, &name) {
            Stored::Value(found) if Arc::ptr_eq(&found, graph) => Ok(()),
            Stored::Nothing if !address.was_stored => Ok(()),
            _ if !address.was_stored => Err(Error::NameTaken(name.text())),
            _ => Err(Error::GraphGone),
        }
    }

    fn commit(
        &self,
        address: &Address,
        graph: &Arc<ServedGraph>,
        change: Change,
    ) -> Result<(), Error> {
        // `admit` found the window open, and nothing can close it within one callback.
        let window = self.commit_window(address.on_replica).map_err(|_| Error::Internal)?;
        let name = RedisString::new(&address.name);
        let mut key = GraphKey { name: &name, graph: graph.clone(), is_stored: address.was_stored };
        key.commit(window, change)
    }
}
