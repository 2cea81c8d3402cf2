//! Redis as the host of the database layer. Its main thread is the commit thread.

use std::fmt::Arguments;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use super::config::Setting;
use super::graph_key::{GRAPH_TYPE, GraphKey};
use super::limits;
use super::redis::{self, CommitRefused, MainThread, RedisString, Rejection, Stored};
use super::watchdog::Watchdog;
use crate::budget::Deferral;
use crate::database::server::{
    self, Address, Callback, CommitThread, Environment, Refusal, ServedGraph, StartError,
};
use crate::database::{Access, Change, Error};

pub fn start() -> Result<(), StartError> {
    if cfg!(target_os = "linux") && !redis::may_lower_priority() {
        redis::log_warning("setpriority is forbidden, so workers keep the main thread's priority");
    }
    server::start(&Redis, |callback| MainThread::post(move |main| callback(main)))
}

/// For when going on would serve, save or pass on a graph that lacks a write.
pub fn stop_server(cause: Arguments) -> ! {
    redis::log_warning(format_args!("stopping, at {cause}"));
    std::process::exit(1)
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

    fn transaction_idle_limit(&self) -> Option<Duration> {
        let milliseconds = Setting::TransactionIdleTimeout.get() as u64;
        (milliseconds != 0).then(|| Duration::from_millis(milliseconds))
    }

    fn frees_in_background(&self, is_surely_large: bool) -> bool {
        // Eviction measures what each key gave back. If that came later, it would go on to evict
        // every other key. Workers free memory meanwhile, so it may go on below `maxmemory`.
        let may_be_evicting = |main: &MainThread| {
            main.used_memory_ratio()
                >= if is_surely_large || !main.flags().evicts() { 1.0 } else { 0.9 }
        };
        Setting::AsyncDelete.is_on() && MainThread::with(may_be_evicting) == Some(false)
    }

    fn on_thread_start(&self) {
        redis::yield_to_main_thread();
    }

    fn warn(&self, message: Arguments) {
        redis::log_warning(message);
    }

    fn stop(&self, cause: Arguments) -> ! {
        stop_server(cause)
    }
}

impl CommitThread for MainThread {
    fn after(&self, delay: Duration, callback: Callback) {
        MainThread::after(self, delay, move |main| callback(main));
    }

    fn is_full(&self) -> bool {
        // Redis evicts only when a command arrives, so it gets the room that one write would.
        self.used_memory_ratio() >= if self.flags().evicts() { 1.5 } else { 1.0 }
    }

    fn memory_limit(&self, access: Access) -> Option<usize> {
        limits::memory(self, access)
    }

    fn deferral(&self) -> Deferral {
        if self.flags().is_loading() { Deferral::None } else { Deferral::Searches }
    }

    fn watchdog(&self) -> Box<dyn FnMut(Duration) -> ControlFlow<()> + '_> {
        let mut watchdog = Watchdog::new(self);
        Box::new(move |elapsed| watchdog.check(elapsed))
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
        // Resharding does not wait for a graph that has no key yet.
        if self.flags().is_in_cluster() {
            match self.rejection(limits::PROBE, &address.name, false) {
                Some(Rejection::Redirected) => return Err(Error::GraphGone),
                Some(Rejection::ClusterDown) => return Err(Error::ClusterDown),
                Some(Rejection::OutOfMemory) | None => {}
            }
        }
        let name = RedisString::new(&address.name);
        match self.lookup(&GRAPH_TYPE, &name) {
            Stored::Value(found) if Arc::ptr_eq(&found, graph) => Ok(()),
            Stored::Nothing if !address.was_stored => Ok(()),
            _ if !address.was_stored => Err(Error::NameTaken(name.text())),
            _ => Err(Error::GraphGone),
        }
    }

    fn store(&self, address: &Address, graph: &Arc<ServedGraph>) -> Result<(), Error> {
        let window = self.commit_window(address.on_replica).map_err(|_| Error::Internal)?;
        let name = RedisString::new(&address.name);
        GraphKey { name: &name, graph: graph.clone(), is_stored: false }.store(window);
        Ok(())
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
