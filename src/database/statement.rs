//! A statement that is ready to run, and the one call that runs it.

use std::sync::Arc;

use super::change::Change;
use super::committer::Committer;
use super::error::Error;
use super::snapshot::Snapshot;
use crate::budget::Budget;
use crate::graph::{Graph, Statistics};
use crate::query::{
    self, Administration, Attempt, Dialect, ExecError, ImportPolicy, Options, Prepared, QueryError,
    RowBatch, Session,
};
use crate::value::Text;

/// A plan with the values of its parameters. It can be run again, on any snapshot of its database.
#[derive(Clone)]
pub struct Statement {
    prepared: Prepared,
    /// Takes the batches of `IN TRANSACTIONS`.
    committer: Option<Arc<dyn Committer>>,
}

/// What a statement does to the graph, which decides how it is scheduled and limited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    Reads,
    /// It only deletes and removes.
    Shrinks,
    Grows,
    /// It adds what the client has sent, so the size of the request bounds it.
    Loads,
}

impl Access {
    pub fn writes(self) -> bool {
        self != Self::Reads
    }
}

/// The settings that bear on a statement's answer.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Follow openCypher where FalkorDB departs from it.
    pub strict: bool,
    /// Rows past this many are dropped.
    pub max_rows: Option<usize>,
    /// Measure each operator, and give [`Outcome::profile`] in place of rows.
    pub profile: bool,
    /// With `profile`, give the rows as well.
    pub profile_keeps_rows: bool,
    /// Where `LOAD CSV` may read. Without this it reads nothing.
    pub import: Option<Arc<ImportPolicy>>,
    /// Without this, what asks about the server or the user fails.
    pub session: Option<Arc<Session>>,
}

/// Takes the rows of a result. Several may each take a consecutive part, on threads of their own.
pub trait RowSink: Send {
    /// Called first if all the rows are made already. This sink then gets every one of them.
    fn expect_rows(&mut self, _count: usize) {}

    /// `graph` holds the rows' nodes and relationships, even those that the statement deleted.
    fn push(&mut self, rows: RowBatch, graph: &Graph) -> Result<(), QueryError>;

    /// Takes in the sink of the rows that come after its own.
    fn merge(&mut self, later: Self);
}

/// What a run gives. Nothing has been written until `change` is committed.
#[non_exhaustive]
pub struct Outcome<S> {
    pub rows: S,
    pub statistics: Statistics,
    /// The plan with each operator's rows and time, if [`RunOptions::profile`] is set.
    pub profile: Vec<String>,
    /// What `LOAD CSV` met that is no error and may be a mistake, such as a key that is no column.
    pub warnings: Vec<String>,
    pub change: Option<Change>,
}

impl Statement {
    pub(super) fn new(prepared: Prepared) -> Self {
        Self { prepared, committer: None }
    }

    /// The names of the result's columns. Empty if the statement returns nothing.
    pub fn columns(&self) -> &[Text] {
        self.prepared.columns()
    }

    #[inline]
    pub fn access(&self) -> Access {
        match (self.prepared.writes(), self.prepared.grows()) {
            (false, _) => Access::Reads,
            (true, false) => Access::Shrinks,
            (true, true) => Access::Grows,
        }
    }

    /// The plan, a line for each operator.
    pub fn explain(&self) -> Vec<String> {
        self.prepared.explain()
    }

    /// If the text starts with `EXPLAIN`, the statement after that word. This one then only gives
    /// its plan, as rows.
    #[inline]
    pub fn explained(&self) -> Option<Self> {
        self.prepared.explained().cloned().map(Self::new)
    }

    pub fn dialect(&self) -> Dialect {
        self.prepared.dialect()
    }

    /// Whether the text starts with `PROFILE`. It is for the caller to set [`RunOptions::profile`].
    pub fn wants_profile(&self) -> bool {
        self.prepared.wants_profile()
    }

    /// The name after `USE`. It is for the caller to see that this is the graph's.
    pub fn used_database(&self) -> Option<&str> {
        self.prepared.used_database()
    }

    /// Whether the plan came from the cache.
    pub fn was_cached(&self) -> bool {
        self.prepared.was_cached()
    }

    /// The bytes that the `CYPHER` header takes of the text.
    pub fn header_len(&self) -> usize {
        self.prepared.header_len()
    }

    /// The name that a plan gives an index or constraint command, if this is one.
    pub fn schema_operation(&self) -> Option<&'static str> {
        self.prepared.schema_operation()
    }

    /// Whether it reads [`Session::databases`].
    pub fn lists_databases(&self) -> bool {
        self.prepared.lists_databases()
    }

    /// Whether it reads [`Session::transactions`].
    pub fn lists_transactions(&self) -> bool {
        self.prepared.lists_transactions()
    }

    /// What the host must do in place of running it, if it creates or drops a database.
    pub fn administration(&self) -> Option<Result<Administration, Error>> {
        Some(self.prepared.administration()?.map_err(Error::from))
    }

    /// Whether an [attempt](crate::RunMode::Attempt) is worth making, going by earlier ones.
    pub fn looks_cheap(&self) -> bool {
        self.prepared.looks_cheap()
    }

    /// Whether it has a `CALL { .. } IN TRANSACTIONS`, which [`Self::run`] refuses.
    #[inline]
    pub fn commits_in_batches(&self) -> bool {
        self.prepared.commits_in_batches()
    }

    /// Lets [`Self::run`] commit batches.
    #[cfg(feature = "redis")]
    pub(super) fn commit_through(&mut self, committer: Arc<dyn Committer>) {
        self.committer = Some(committer);
    }

    /// Runs the statement. A large read gives its rows to sinks as they are made, from all its
    /// threads; any other run gives them to one sink at its end.
    #[inline]
    pub fn run<S: RowSink>(
        &self,
        snapshot: &Snapshot,
        options: RunOptions,
        budget: &Budget,
        new_sink: impl Fn() -> S + Sync,
    ) -> Result<Outcome<S>, Error> {
        self.run_with(self.committer.as_deref(), snapshot, options, budget, new_sink)
    }

    #[inline]
    pub(super) fn run_with<S: RowSink>(
        &self,
        committer: Option<&dyn Committer>,
        snapshot: &Snapshot,
        options: RunOptions,
        budget: &Budget,
        new_sink: impl Fn() -> S + Sync,
    ) -> Result<Outcome<S>, Error> {
        let RunOptions { strict, max_rows, profile, profile_keeps_rows, import, session } = options;
        // The commit links late edges with no limit on its time, and only an attempt has few.
        let links_late = budget.is_attempt();
        let options = Options { strict, max_rows, profile, import, links_late, session };

        let new_stream = || Stream { sink: new_sink(), graph: snapshot };
        if let Some(stream) = self.prepared.stream(snapshot, &options, budget, &new_stream)? {
            let statistics = Statistics::default();
            return Ok(Outcome {
                rows: stream.sink,
                statistics,
                profile: Vec::new(),
                warnings: Vec::new(),
                change: None,
            });
        }

        let outcome = if self.commits_in_batches() {
            let committer = committer.ok_or(Error::NotAutoCommit)?;
            self.run_batches(committer, snapshot, &options, budget)?
        } else {
            self.prepared.execute(snapshot, &options, budget)?
        };
        let bytes_before_sink = outcome.commit.as_ref().map(|_| budget.bytes_in_use());
        let mut rows = new_sink();
        if !profile || profile_keeps_rows {
            let graph = outcome.view(snapshot);
            rows.expect_rows(outcome.rows.len());
            outcome.rows.try_for_each_batch(|batch| rows.push(batch, graph))?;
        }
        let sink_bytes = bytes_before_sink.map_or(0, |before| budget.bytes_in_use() - before);
        let mut outcome = Self::finish(snapshot, outcome, rows);
        if let Some(change) = &mut outcome.change {
            change.bytes = budget.bytes_in_use() - sink_bytes;
        }
        Ok(outcome)
    }

    #[cold]
    fn run_batches(
        &self,
        committer: &dyn Committer,
        snapshot: &Snapshot,
        options: &Options,
        budget: &Budget,
    ) -> Result<query::Outcome, Error> {
        let mut first_refusal = None;
        let mut transact = |lets_others_in, attempt: Attempt| {
            let committed = committer.transact(lets_others_in, &mut |base, is_sequel| {
                attempt(base, is_sequel).map(|commit| Change::from_commit(base, commit))
            });
            let Err(error) = committed else { return true };
            first_refusal.get_or_insert(error);
            false
        };
        let outcome = self.prepared.execute_in_batches(snapshot, options, budget, &mut transact);
        outcome.map_err(|error| match (error, first_refusal) {
            (QueryError::Exec(error), Some(cause)) if matches!(*error, ExecError::BatchRefused) => {
                cause
            }
            (error, _) => error.into(),
        })
    }

    /// Encodes the effects, and frees all else that the run has left.
    #[inline]
    fn finish<S>(snapshot: &Snapshot, outcome: query::Outcome, rows: S) -> Outcome<S> {
        let change = outcome
            .commit
            .map(|commit| Change::from_commit(snapshot, commit).with_unlinked(outcome.unlinked));
        Outcome {
            rows,
            statistics: outcome.statistics,
            profile: outcome.profile,
            warnings: outcome.warnings,
            change,
        }
    }
}

/// Passes on a read's rows, with the graph that they come from.
struct Stream<'a, S> {
    sink: S,
    graph: &'a Graph,
}

impl<S: RowSink> query::RowSink for Stream<'_, S> {
    #[inline]
    fn push(&mut self, rows: RowBatch) -> Result<(), QueryError> {
        self.sink.push(rows, self.graph)
    }

    fn merge(&mut self, later: Self) {
        self.sink.merge(later.sink);
    }
}
