//! A query that is ready to run, and what running it gives.

use std::convert::Infallible;
use std::sync::Arc;

use grammar::ast::{ObjectName, Prefix, SchemaCommand};
use smallvec::SmallVec;

use super::compiled::Compiled;
use super::exec::{self, Batches, ExecError, Reader, RowBatch, RowSink, Run, Transact, Writer};
use super::inner::Nesting;
use super::plan::{self, Plan, Root};
use super::{Dialect, Options, QueryError, ddl};
use crate::budget::{Budget, Interrupted};
use crate::graph::{Commit, Graph, Statistics, Transaction, Unlinked};
use crate::value::{Text, Value};

/// A plan with the values of its parameters. It can be run again, on any snapshot of its graph.
#[derive(Clone)]
pub struct Prepared {
    pub(super) compiled: Arc<Compiled>,
    pub(super) parameters: SmallVec<[Value; 4]>,
    pub(super) lacks_parameter: bool,
    pub(super) header_len: usize,
    pub(super) header_prefix: Option<Prefix>,
    pub(super) database: Option<Text>,
    pub(super) was_cached: bool,
    pub(super) explained: Option<Box<Prepared>>,
}

/// The result of a run. Nothing has changed until the caller stores the commit.
pub struct Outcome {
    /// The column names. Empty if the query returns nothing.
    pub columns: Arc<[Text]>,
    pub rows: Rows,
    pub statistics: Statistics,
    /// The next snapshot and its effects, if anything was written.
    pub commit: Option<Commit>,
    /// Edges to link into the commit's graph. Empty unless [`Options::links_late`] is set.
    pub unlinked: Unlinked,
    pub profile: Vec<String>,
    pub warnings: Vec<String>,
    /// The graph before deleted entities were purged, if the rows may hold any.
    before_purge: Option<Box<Graph>>,
}

impl Outcome {
    /// The graph in which to look up the rows' nodes and relationships. `base` is the snapshot
    /// that the query ran on.
    pub fn view<'a>(&'a self, base: &'a Graph) -> &'a Graph {
        let committed = self.commit.as_ref().map(|commit| &*commit.graph);
        self.before_purge.as_deref().or(committed).unwrap_or(base)
    }
}

pub struct Rows {
    compiled: Arc<Compiled>,
    batches: Batches,
    len: usize,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn try_for_each_batch<E>(
        &self,
        mut visit: impl FnMut(RowBatch) -> Result<(), E>,
    ) -> Result<(), E> {
        let (outputs, mut left) = (self.compiled.plan.outputs(), self.len);
        self.batches.iter().try_for_each(|batch| {
            let len = batch.row_count().min(left);
            left -= len;
            RowBatch::lend(batch, outputs, len, &mut visit)
        })
    }

    /// Calls `visit` with each row in order.
    pub fn for_each(&self, mut visit: impl FnMut(&[Value])) {
        let Ok(()) = self.try_for_each_batch(|batch| {
            for row in 0..batch.row_count() {
                let values = batch.columns().map(|column| column.value(row).into_owned());
                visit(&values.collect::<SmallVec<[Value; 8]>>());
            }
            Ok::<_, Infallible>(())
        });
    }
}

impl Prepared {
    /// If the text starts with `EXPLAIN`, the query after that word. This one then only gives its
    /// plan, as rows.
    pub fn explained(&self) -> Option<&Self> {
        self.explained.as_deref()
    }

    pub fn dialect(&self) -> Dialect {
        self.compiled.dialect
    }

    /// Whether the text starts with `PROFILE`. It is for the caller to ask for the measurements.
    pub fn wants_profile(&self) -> bool {
        self.has_prefix(Prefix::Profile)
    }

    pub(super) fn has_prefix(&self, prefix: Prefix) -> bool {
        self.header_prefix == Some(prefix) || self.compiled.prefix == Some(prefix)
    }

    /// The name after `USE`. It is for the caller to see that this is the graph's.
    pub fn used_database(&self) -> Option<&str> {
        self.database.as_deref()
    }

    /// Whether the plan came from the cache.
    pub fn was_cached(&self) -> bool {
        self.was_cached
    }

    /// The bytes that the `CYPHER` header takes of the text.
    pub fn header_len(&self) -> usize {
        self.header_len
    }

    /// The names of the result's columns.
    pub fn columns(&self) -> &[Text] {
        &self.compiled.columns
    }

    pub fn writes(&self) -> bool {
        self.compiled.plan.writes
    }

    /// Whether it may make the graph larger. Deletes and removals do not.
    pub fn grows(&self) -> bool {
        self.compiled.plan.grows
    }

    /// The name that EXPLAIN gives an index or constraint command, if this is one.
    pub fn schema_operation(&self) -> Option<&'static str> {
        let Root::Schema { command, .. } = &self.compiled.plan.root else { return None };
        Some(match **command {
            SchemaCommand::CreateIndex { .. } => "Create Index",
            SchemaCommand::DropIndex { .. } | SchemaCommand::DropNamedIndex { .. } => "Drop Index",
            SchemaCommand::CreateConstraint { .. } => "Create Constraint",
            SchemaCommand::DropConstraint { .. } | SchemaCommand::DropNamedConstraint { .. } => {
                "Drop Constraint"
            }
        })
    }

    /// Whether a run under a small work limit is worth trying. It learns from runs that ended
    /// in `OutOfWork`.
    pub fn looks_cheap(&self) -> bool {
        // A file or a host's function may take any time, whatever the limit on work.
        let leaves_engine = self.compiled.plan.imports || self.compiled.calls_host();
        !leaves_engine && !self.commits_in_batches() && self.compiled.record.suggests_trying()
    }

    pub fn explain(&self) -> Vec<String> {
        let plan = &self.explained().unwrap_or(self).compiled.plan;
        plan::explain(plan, self.dialect().is_neo4j(), &|_| String::new())
    }

    pub fn execute(
        &self,
        graph: &Graph,
        options: &Options,
        budget: &Budget,
    ) -> Result<Outcome, QueryError> {
        self.admit(options)?;
        let outcome = self.run(graph, options, budget);
        if budget.is_attempt() {
            let overran = matches!(outcome, Err(QueryError::Interrupted(Interrupted::OutOfWork)));
            self.compiled.record.note(overran);
        }
        outcome
    }

    /// Whether it has a `CALL { .. } IN TRANSACTIONS`.
    #[inline]
    pub(crate) fn commits_in_batches(&self) -> bool {
        let plan = &self.compiled.plan;
        plan.writes
            && matches!(&plan.root, Root::Query { steps, .. } if exec::commits_in_batches(steps))
    }

    /// Runs a query that [commits in batches](Self::commits_in_batches). The outcome has no commit,
    /// and after an error the earlier batches stay.
    pub(crate) fn execute_in_batches(
        &self,
        graph: &Graph,
        options: &Options,
        budget: &Budget,
        transact: Transact,
    ) -> Result<Outcome, QueryError> {
        self.admit(options)?;
        let plan = self.compiled.plan_for(&self.parameters, graph, budget)?;
        let Root::Query { steps, .. } = &plan.root else {
            unreachable!("only a query has batches")
        };
        let nesting = Nesting::new(&self.compiled, options, budget);
        let run = Run::new(plan, &self.parameters, options, budget).with_queries(&nesting);
        let batched = exec::run_in_batches(&run, steps, graph, transact)?;
        Ok(Outcome {
            statistics: self.in_dialect(batched.statistics),
            before_purge: Some(Box::new(batched.view)),
            ..self.outcome_of(batched.rows, plan, &run, options)
        })
    }

    /// Runs a read without keeping its rows, which go to sinks as they are made. `None`, with
    /// nothing done, if this run needs [`Self::execute`].
    pub fn stream<S: RowSink>(
        &self,
        graph: &Graph,
        options: &Options,
        budget: &Budget,
        new_sink: &(impl Fn() -> S + Sync),
    ) -> Result<Option<S>, QueryError> {
        let plan = self.compiled.plan_for(&self.parameters, graph, budget)?;
        let Root::Query { steps, .. } = &plan.root else { return Ok(None) };
        let is_plain = options.max_rows.is_none() && !options.profile && !budget.is_attempt();
        // A load may have warnings, for which a stream has no place.
        if !is_plain || plan.writes || plan.imports || plan.outputs().is_empty() {
            return Ok(None);
        }
        self.admit(options)?;
        let nesting = Nesting::new(&self.compiled, options, budget);
        let run = Run::new(plan, &self.parameters, options, budget).with_queries(&nesting);
        Reader::new(&run, graph).run_query_into(steps, new_sink).map(Some)
    }

    fn object_name<'a>(&'a self, name: &'a ObjectName) -> Result<&'a str, ddl::SchemaError> {
        match name {
            ObjectName::Written(name) => Ok(&name.text),
            // The binder makes it the first parameter.
            ObjectName::Parameter(_) => {
                self.parameters[0].as_str().ok_or(ddl::SchemaError::InvalidName)
            }
        }
    }

    fn in_dialect(&self, statistics: Statistics) -> Statistics {
        if self.dialect().is_neo4j() { statistics.as_in_neo4j() } else { statistics }
    }

    fn admit(&self, options: &Options) -> Result<(), QueryError> {
        match &self.compiled.strict_error {
            Some(error) if options.strict => Err(error.clone().into()),
            _ if self.lacks_parameter => Err(ExecError::MissingParameter.into()),
            _ => Ok(()),
        }
    }

    fn run(
        &self,
        graph: &Graph,
        options: &Options,
        budget: &Budget,
    ) -> Result<Outcome, QueryError> {
        let plan = self.compiled.plan_for(&self.parameters, graph, budget)?;
        let nesting = Nesting::new(&self.compiled, options, budget);
        let run = Run::new(plan, &self.parameters, options, budget).with_queries(&nesting);
        let (batches, transaction) = match &plan.root {
            Root::Query { steps, .. } if !plan.writes => {
                (Reader::new(&run, graph).run_query_for(steps, options.max_rows)?, None)
            }
            Root::Query { steps, .. } => {
                let (batches, transaction) = Writer::new(&run, graph).run_query(steps, graph)?;
                (batches, Some(transaction))
            }
            Root::Schema { command, options } => {
                let options = options.as_ref().map(|map| Reader::new(&run, graph).constant(map));
                let arguments = ddl::Arguments {
                    dialect: self.dialect(),
                    name: ddl::name_in(command).map(|name| self.object_name(name)).transpose()?,
                    options: options.transpose()?.unwrap_or_default(),
                };
                let mut transaction = Transaction::new(graph);
                ddl::run(command, arguments, &mut transaction, budget)?;
                (Batches::new(), Some(transaction))
            }
        };
        let mut outcome = self.outcome_of(batches, plan, &run, options);
        if let Some(transaction) = transaction {
            outcome.statistics = self.in_dialect(transaction.statistics());
            if !outcome.rows.is_empty()
                && outcome.statistics.nodes_deleted + outcome.statistics.relationships_deleted > 0
            {
                outcome.before_purge = Some(Box::new(transaction.graph().clone()));
            }
            let (commit, unlinked) = if options.links_late {
                transaction.finish_unlinked(budget)?
            } else {
                (transaction.finish(budget)?, Unlinked::default())
            };
            if !commit.effects.is_empty() {
                outcome.commit = Some(commit);
                outcome.unlinked = unlinked;
            }
        }
        Ok(outcome)
    }

    /// The outcome of a run that wrote nothing.
    #[inline]
    fn outcome_of(&self, batches: Batches, plan: &Plan, run: &Run, options: &Options) -> Outcome {
        let produced = batches.iter().map(|batch| batch.row_count()).sum::<usize>();
        let len = if plan.outputs().is_empty() {
            0
        } else {
            produced.min(options.max_rows.unwrap_or(usize::MAX))
        };
        Outcome {
            columns: self.compiled.columns.clone(),
            rows: Rows { compiled: self.compiled.clone(), batches, len },
            statistics: Statistics::default(),
            commit: None,
            unlinked: Unlinked::default(),
            profile: (run.profile.as_ref())
                .map(|profile| {
                    plan::explain(plan, self.dialect().is_neo4j(), &|step| profile.describe(step))
                })
                .unwrap_or_default(),
            warnings: if plan.imports { run.warnings.take() } else { Vec::new() },
            before_purge: None,
        }
    }
}
