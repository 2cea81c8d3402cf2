//! Runs a statement with `CALL { .. } IN TRANSACTIONS`.
//!
//! The rows before such a clause stream from the graph as it was before its first batch, so only
//! one batch of them is in memory. The steps after the last one are a transaction of their own.

mod stage;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub use self::stage::commits_in_batches;
use self::stage::{OnError, Stage};
use super::{Writer, merge};
use crate::budget::Interrupted;
use crate::graph::{Commit, Graph, Series, Statistics, Transaction};
use crate::query::QueryError;
use crate::query::exec::batch::{BatchBuilder, concatenate, in_batches};
use crate::query::exec::column::Column;
use crate::query::exec::{Batch, Batches, ExecError, Reader, Run, end_flow};
use crate::query::plan::Step;
use crate::value::{Map, Value};

/// Makes a transaction of a graph, or nothing. The flag says that the graph is as the previous call
/// left it.
pub type Attempt<'a> = &'a mut dyn FnMut(&Graph, bool) -> Option<Commit>;

/// Commits what the last of one or more calls of the attempt gives, and tells whether it could. If
/// the flag is set, other writers may go first.
pub type Transact<'a> = &'a mut dyn FnMut(bool, Attempt) -> bool;

pub struct Batched {
    pub rows: Batches,
    /// Of the transactions that were committed.
    pub statistics: Statistics,
    /// Holds the rows' nodes and relationships.
    pub view: Graph,
}

/// `base` is the current graph.
pub fn run_in_batches<'a>(
    run: &'a Run<'a>,
    steps: &[Step],
    base: &Graph,
    transact: Transact,
) -> Result<Batched, QueryError> {
    let (stages, last_steps) = stage::split(steps);
    let series = stages.iter().any(Stage::carries_entities).then(|| Series::new(base));
    let statistics = Statistics::default();
    let mut runner = Runner { run, transact, series, statistics, searches: Vec::new() };
    let result = runner.run_all(&stages, last_steps, base);
    if runner.series.is_some_and(|series| series.has_deleted()) {
        // It only frees memory, so it is no matter if the server refuses.
        (runner.transact)(true, &mut |graph, _| {
            Some(Commit { graph: Arc::new(Series::tidied(graph)), effects: Vec::new() })
        });
    }
    let (rows, view) = result?;
    Ok(Batched { rows, statistics: runner.statistics, view })
}

struct Runner<'a, 't> {
    run: &'a Run<'a>,
    transact: Transact<'t>,
    /// `None` if no row holds an entity. Other writers may then come between the batches.
    series: Option<Series>,
    statistics: Statistics,
    /// The hash tables of MERGE, which would otherwise be built again for each batch.
    searches: Vec<merge::Searches>,
}

/// Why a transaction was not committed.
enum Failure {
    /// Its own steps failed, and `ON ERROR` decides what follows.
    Steps(QueryError),
    Statement(QueryError),
}

impl From<QueryError> for Failure {
    fn from(error: QueryError) -> Self {
        match error.interruption() {
            None | Some(Interrupted::OutOfMemory) => Self::Steps(error),
            Some(_) => Self::Statement(error),
        }
    }
}

impl From<Failure> for QueryError {
    fn from(failure: Failure) -> Self {
        let (Failure::Steps(error) | Failure::Statement(error)) = failure;
        error
    }
}

/// How far a stage has got.
struct Progress {
    on_error: OnError,
    is_broken: bool,
    output: BatchBuilder,
    /// The bytes that the statement holds between batches. `None` before the first.
    held_bytes: Option<i64>,
}

impl<'a> Runner<'a, '_> {
    fn run_all(
        &mut self,
        stages: &[Stage],
        last_steps: &[Step],
        base: &Graph,
    ) -> Result<(Batches, Graph), QueryError> {
        let unit = Batch::of_len(1);
        let mut rows = unit.clone();
        for (position, stage) in stages.iter().enumerate() {
            let graph = match position {
                0 => base.clone(),
                _ => self.transaction(|writer| Ok(writer.transaction.graph().clone()))?,
            };
            rows = self.run_stage(stage, rows, &graph)?;
        }
        Ok(self.transaction(|writer| {
            let rows = writer.run_steps(last_steps, rows.clone(), &unit)?;
            Ok((rows, writer.transaction.graph().clone()))
        })?)
    }

    fn run_stage(
        &mut self,
        stage: &Stage,
        input: Batch,
        graph: &Graph,
    ) -> Result<Batch, QueryError> {
        let after_deletes = self.series.is_some_and(|series| series.has_deleted());
        let reader = Reader { after_deletes, ..Reader::new(self.run, graph) };
        let options = stage.options(&reader)?;
        let mut progress = Progress {
            on_error: options.on_error,
            is_broken: false,
            output: BatchBuilder::default(),
            held_bytes: None,
        };
        let mut pending = BatchBuilder::default();
        let unit = Batch::of_len(1);
        end_flow(reader.stream_all(stage.source, in_batches(input), &unit, &mut |mut rows| {
            rows.keep_only(&stage.begin.live);
            pending.extend(rows);
            if pending.len < options.rows {
                return Ok(());
            }
            let mut batches = Batches::new();
            std::mem::take(&mut pending).finish().split(options.rows, &mut batches);
            for batch in batches {
                if batch.len < options.rows {
                    pending.extend(batch);
                } else {
                    self.run_batch(stage, batch, &mut progress)?;
                }
            }
            Ok(())
        }))?;
        if pending.len > 0 {
            self.run_batch(stage, pending.finish(), &mut progress)?;
        }
        Ok(progress.output.finish())
    }

    fn run_batch(
        &mut self,
        stage: &Stage,
        input: Batch,
        progress: &mut Progress,
    ) -> Result<(), QueryError> {
        let budget = self.run.budget;
        let held_bytes = *progress.held_bytes.get_or_insert(budget.bytes_in_use());
        self.run.produced(stage.begin, std::slice::from_ref(&input));
        let (mut rows, status) = if progress.is_broken {
            (input, Status::NotStarted)
        } else {
            let unit = Batch::of_len(1);
            match self.transaction(|writer| writer.run_steps(stage.body, input.clone(), &unit)) {
                Ok(rows) => (concatenate(rows), Status::Committed),
                Err(Failure::Steps(error)) if progress.on_error != OnError::Fail => {
                    progress.is_broken = progress.on_error == OnError::Break;
                    (input, Status::Failed(error))
                }
                Err(failure) => return Err(failure.into()),
            }
        };
        rows.keep_only(&stage.commit.live);
        if let Some(slot) = stage.status() {
            rows.set(slot, Column::Const(status.into_value()?));
        }
        self.run.produced(stage.commit, std::slice::from_ref(&rows));

        // What has been committed is the graph's now. Only the rows stay on the statement's account.
        let shared_bytes = ((rows.size() - rows.len) * size_of::<Value>()) as i64;
        let before = budget.bytes_in_use();
        progress.output.extend(rows);
        let held_bytes = held_bytes + shared_bytes + (budget.bytes_in_use() - before).max(0);
        progress.held_bytes = Some(held_bytes);
        budget.set_bytes_in_use(held_bytes);
        Ok(budget.check()?)
    }

    /// Runs `work`, perhaps more than once, and commits what it wrote the last time.
    fn transaction<T>(
        &mut self,
        mut work: impl FnMut(&mut Writer<'a>) -> Result<T, QueryError>,
    ) -> Result<T, Failure> {
        let Self { run, series, searches, .. } = self;
        let bytes_before = run.budget.bytes_in_use();
        let mut outcome = None;
        let is_committed = (self.transact)(series.is_none(), &mut |graph, is_sequel| {
            outcome = None;
            if !is_sequel {
                searches.clear();
            }
            run.budget.set_bytes_in_use(bytes_before);
            match attempt(run, graph, *series, searches, &mut work) {
                Ok((finished, commit)) => {
                    outcome = Some(Ok(finished));
                    (!commit.effects.is_empty()).then_some(commit)
                }
                Err(failure) => {
                    outcome = Some(Err(failure));
                    None
                }
            }
        });
        let (true, Some(outcome)) = (is_committed, outcome) else {
            return Err(Failure::Statement(ExecError::BatchRefused.into()));
        };
        let Finished { output, statistics, series } = outcome?;
        self.statistics += statistics;
        self.series = series;
        Ok(output)
    }
}

/// What a transaction leaves to the statement, if it is committed.
struct Finished<T> {
    output: T,
    statistics: Statistics,
    series: Option<Series>,
}

fn attempt<'a, T>(
    run: &'a Run<'a>,
    graph: &Graph,
    series: Option<Series>,
    searches: &mut Vec<merge::Searches>,
    work: &mut impl FnMut(&mut Writer<'a>) -> Result<T, QueryError>,
) -> Result<(Finished<T>, Commit), Failure> {
    let mut writer = Writer::new(run, graph);
    writer.searches = std::mem::take(searches);
    if let Some(series) = series {
        let overtaken = || Failure::Statement(ExecError::DeletedBetweenBatches.into());
        writer.transaction = series.begin(graph).ok_or_else(overtaken)?;
        writer.has_deleted = series.has_deleted();
    }
    let output = work(&mut writer)?;
    writer.check_nothing_dangles()?;
    let statistics = writer.transaction.statistics();
    let series = series.map(|series| series.after(&writer.transaction));
    let commit = Transaction::finish(writer.transaction, run.budget).map_err(QueryError::from)?;
    if statistics.nodes_deleted + statistics.relationships_deleted == 0 {
        *searches = writer.searches;
    }
    Ok((Finished { output, statistics, series }, commit))
}

enum Status {
    NotStarted,
    Committed,
    Failed(QueryError),
}

impl Status {
    /// The map of `REPORT STATUS`.
    fn into_value(self) -> Result<Value, QueryError> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let started = !matches!(self, Self::NotStarted);
        let id = started.then(|| format!("transaction-{}", NEXT_ID.fetch_add(1, Relaxed)));
        let message = if let Self::Failed(error) = &self { Some(error.to_string()) } else { None };
        let status = Map::of([
            ("started", Value::Bool(started)),
            ("committed", Value::Bool(matches!(self, Self::Committed))),
            ("transactionId", id.into()),
            ("errorMessage", message.into()),
        ]);
        Ok(status?.into())
    }
}
