//! The engine under test, reached as the server reaches it. Only this file and `storage` use its code.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

pub use semigraph::budget::RunMode;
use semigraph::budget::{Budget, Interrupted, Limits};
pub use semigraph::query::Tuning;
use semigraph::query::{ImportPolicy, QueryError, RowBatch};
use semigraph::{Config, Database, Error, RowSink, RunOptions, Statement};

use crate::graph::Graph;
use crate::storage;
use crate::value::Value;

/// More than any fixed query here needs, so that one which runs away fails.
const AMPLE_WORK: u64 = 5_000_000;

pub type Snapshot = Arc<semigraph::graph::Graph>;

pub struct Engine {
    pub snapshot: Snapshot,
    /// Only its cache of plans is used. Each run has a database of its own to commit to.
    planner: Database,
}

/// One way to run a statement.
#[derive(Clone, Copy, Debug)]
pub struct Manner {
    pub mode: RunMode,
    pub strict: bool,
    pub work: u64,
}

pub struct Reply {
    pub rows: Vec<Vec<Value>>,
    /// How many sinks took rows as they were made. It is zero if one took them all at the end.
    pub streams: usize,
    /// The graph that the query leaves, if it changed.
    pub next: Option<Snapshot>,
}

#[derive(Debug)]
pub enum Trouble {
    Error(String),
    Panic(String),
    OutOfWork,
}

impl Engine {
    /// Holds the graph with exactly its ids.
    pub fn load(graph: &Graph) -> Self {
        let mut engine = Self { snapshot: Snapshot::default(), planner: Database::default() };
        // Some indexes are kept up entry by entry, and the others are built at once.
        let (early, late) = graph.indexes.split_at(graph.indexes.len() / 2);
        early.iter().for_each(|index| _ = engine.must_run(&index.to_string()));
        engine.snapshot = storage::fill(&engine.snapshot, graph).expect("the graph can be stored");
        late.iter().for_each(|index| _ = engine.must_run(&index.to_string()));
        engine
    }

    /// The same graph, with a planner that is tuned and has no plans yet.
    pub fn tuned(&self, tuning: Tuning) -> Self {
        let mut config = Config::default();
        config.tuning = tuning;
        Self { snapshot: self.snapshot.clone(), planner: Database::new(config) }
    }

    /// Runs a query that has to succeed, and keeps what it writes.
    pub fn must_run(&mut self, text: &str) -> Vec<Vec<Value>> {
        let manner = Manner { mode: RunMode::Attempt, strict: false, work: AMPLE_WORK };
        let reply = self.prepare(text).and_then(|statement| self.execute(&statement, manner));
        let Reply { rows, next, .. } =
            reply.unwrap_or_else(|trouble| panic!("{text}: {trouble:?}"));
        self.snapshot = next.unwrap_or_else(|| self.snapshot.clone());
        rows
    }

    pub fn prepare(&self, text: &str) -> Result<Statement, Trouble> {
        self.prepare_within(text, &Budget::unlimited())
    }

    /// Whether planning stops at a limit on work.
    pub fn planning_outruns(&self, text: &str, work: u64) -> bool {
        let budget = Budget::new(Limits { work: Some(work), ..Limits::default() });
        matches!(self.prepare_within(text, &budget), Err(Trouble::OutOfWork))
    }

    fn prepare_within(&self, text: &str, budget: &Budget) -> Result<Statement, Trouble> {
        guarded(|| self.planner.prepare(text, &[], &self.database().snapshot(), budget))
    }

    /// Runs the statement and commits it, on a copy of the graph.
    pub fn execute(&self, statement: &Statement, manner: Manner) -> Result<Reply, Trouble> {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/oracle").into();
        let mut options = RunOptions::default();
        options.strict = manner.strict;
        options.import = Some(Arc::new(ImportPolicy { folder, allowed_hosts: Vec::new() }));
        guarded(|| {
            let database = self.database();
            let limits = Limits { work: Some(manner.work), ..Limits::default() };
            let budget = Budget::with_mode(limits, manner.mode);
            let new_sink = || Sink { rows: Vec::new(), streams: 1 };
            let outcome = statement.run(&database.snapshot(), options, &budget, new_sink)?;
            let Sink { rows, streams } = outcome.rows;
            let rows = rows.iter().map(|row| row.iter().map(storage::from_engine).collect());
            let mut reply = Reply { rows: rows.collect(), streams, next: None };
            if let Some(change) = outcome.change {
                database.commit(change)?;
                reply.next = Some(database.snapshot().to_graph());
            }
            Ok(reply)
        })
    }

    fn database(&self) -> Database {
        Database::with_graph(self.snapshot.clone(), Config::default())
    }
}

struct Sink {
    rows: Vec<Vec<semigraph::Value>>,
    streams: usize,
}

impl RowSink for Sink {
    fn expect_rows(&mut self, _count: usize) {
        self.streams = 0;
    }

    fn push(&mut self, rows: RowBatch, _: &semigraph::graph::Graph) -> Result<(), QueryError> {
        for row in 0..rows.row_count() {
            self.rows.push(rows.columns().map(|column| column.value(row).into_owned()).collect());
        }
        Ok(())
    }

    fn merge(&mut self, later: Self) {
        self.streams += usize::from(!later.rows.is_empty());
        self.rows.extend(later.rows);
    }
}

fn guarded<T>(run: impl FnOnce() -> Result<T, Error>) -> Result<T, Trouble> {
    match catch_unwind(AssertUnwindSafe(run)) {
        Ok(result) => result.map_err(|error| match error.interruption() {
            Some(Interrupted::OutOfWork) => Trouble::OutOfWork,
            _ => Trouble::Error(error.to_string()),
        }),
        Err(panic) => {
            let fixed = panic.downcast_ref::<&str>().map(|text| text.to_string());
            Err(Trouble::Panic(fixed.or(panic.downcast_ref().cloned()).unwrap_or_default()))
        }
    }
}
