//! The database under every front end: the current version of a graph, and the way to the next.
//!
//! A [`Statement`] runs on a [`Snapshot`], gives its rows to a [`RowSink`], and leaves a [`Change`]
//! if it wrote. Nothing is altered until [`Database::commit`] takes that change, so rolling back is
//! dropping it. [`Database::query`] and [`Transaction`] put these steps together, and `server` runs
//! them for many clients at once.

mod change;
mod code;
mod committer;
mod config;
mod error;
mod result;
#[cfg(feature = "redis")]
pub(crate) mod server;
mod snapshot;
mod statement;
#[cfg(test)]
mod tests;
mod transaction;

use std::sync::Arc;

pub use change::{Change, Effects};
pub use code::ErrorCode;
pub use config::{Config, EffectSink};
pub use error::Error;
use parking_lot::{Mutex, ReentrantMutex};
pub use result::QueryResult;
pub use snapshot::Snapshot;
pub use statement::{Access, Outcome, RowSink, RunOptions, Statement};
pub use transaction::Transaction;

use self::committer::{Batch, Committer};
use self::result::CollectedRows;
use crate::budget::Budget;
use crate::format::effects::Receiver;
use crate::graph::Graph;
use crate::query::{Dialect, PlanCache};
use crate::value::Value;

/// One graph. Any number of threads may share it: readers never wait for a writer's statement.
pub struct Database {
    config: Config,
    plans: PlanCache,
    current: Mutex<Snapshot>,
    /// Held by whoever replaces `current`, so that effects are recorded in the order of commits.
    writer: ReentrantMutex<()>,
}

impl Default for Database {
    fn default() -> Self {
        Self::new(Config::default())
    }
}

impl Database {
    /// An empty database.
    pub fn new(config: Config) -> Self {
        Self::with_graph(Arc::default(), config)
    }

    /// A database that starts as `graph`. Given [`Snapshot::to_graph`], it copies in constant time.
    pub fn with_graph(graph: Arc<Graph>, config: Config) -> Self {
        Self {
            plans: PlanCache::with_tuning(config.plan_cache_size, config.tuning.clone())
                .with_functions(config.functions.clone()),
            current: Mutex::new(Snapshot::new(graph)),
            writer: ReentrantMutex::new(()),
            config,
        }
    }

    /// The graph as it is now.
    #[inline]
    pub fn snapshot(&self) -> Snapshot {
        self.current.lock().clone()
    }

    /// Runs one statement and commits what it writes. Writers take turns. Only here may it have
    /// `IN TRANSACTIONS`.
    pub fn query(&self, text: &str, parameters: &[(&str, Value)]) -> Result<QueryResult, Error> {
        let budget = self.config.budget();
        let statement = self.prepare(text, parameters, &self.snapshot(), &budget)?;
        let _turn = statement.access().writes().then(|| self.writer.lock());
        if statement.commits_in_batches() {
            let (base, options) = (self.snapshot(), self.config.options.clone());
            let outcome =
                statement.run_with(Some(self), &base, options, &budget, CollectedRows::default)?;
            return Ok(QueryResult::new(&statement, outcome, &self.snapshot()));
        }
        let mut transaction = self.begin();
        let result = transaction.collect(&statement, &budget)?;
        transaction.commit()?;
        Ok(result)
    }

    /// Starts a transaction on the current snapshot.
    pub fn begin(&self) -> Transaction<'_> {
        Transaction::new(self)
    }

    /// Finds or makes the plan of a statement, with the statistics and indexes of `snapshot`.
    /// A parameter that the text's `CYPHER` header also gives takes the header's value.
    #[inline]
    pub fn prepare(
        &self,
        text: &str,
        parameters: &[(&str, Value)],
        snapshot: &Snapshot,
        budget: &Budget,
    ) -> Result<Statement, Error> {
        self.prepare_in(Dialect::default(), text, parameters, snapshot, budget)
    }

    /// As [`Self::prepare`], in `dialect` unless the text's header asks for another.
    #[inline]
    pub fn prepare_in(
        &self,
        dialect: Dialect,
        text: &str,
        parameters: &[(&str, Value)],
        snapshot: &Snapshot,
        budget: &Budget,
    ) -> Result<Statement, Error> {
        Ok(Statement::new(self.plans.prepare_in(dialect, text, parameters, snapshot, budget)?))
    }

    /// Makes a change current, and gives its effects. Fails with [`Error::Conflict`] unless it was
    /// made from the current snapshot. It is quickest once that snapshot has been dropped.
    #[inline]
    pub fn commit(&self, change: Change) -> Result<Effects, Error> {
        let _turn = self.writer.lock();
        if !change.is_based_on(&self.current.lock()) {
            return Err(Error::Conflict);
        }
        if let Some(sink) = &self.config.effect_sink {
            sink.record(change.effects()).map_err(Error::NotRecorded)?;
        }
        Ok(change.replace(&mut self.current.lock()))
    }

    /// Replays, as one commit, the pieces of [`Effects`] that another database committed from the
    /// same graph as this one holds.
    pub fn apply<'a>(&self, pieces: impl IntoIterator<Item = &'a [u8]>) -> Result<(), Error> {
        let _turn = self.writer.lock();
        let base = self.snapshot();
        let (mut graph, mut effects) = (base.to_graph(), Effects::default());
        let mut receiver = Receiver::default();
        let mut is_whole = true;
        for piece in pieces {
            effects.push(piece);
            let next = receiver.receive(&graph, piece)?;
            is_whole = next.is_some();
            graph = next.map_or(graph, Arc::new);
        }
        if !is_whole {
            return Err(crate::format::FormatError::Truncated.into());
        }
        self.commit(Change::new(&base, graph, effects)).map(drop)
    }
}

impl Committer for Database {
    fn transact(&self, _lets_others_in: bool, batch: Batch) -> Result<(), Error> {
        let _turn = self.writer.lock();
        // `query` keeps the turn from the first batch to the last.
        let change = batch(&self.snapshot(), true);
        change.map_or(Ok(()), |change| self.commit(change).map(drop))
    }
}
