//! A query as a task for the database, whose rows are packed as they are made.

use std::time::Instant;

use super::protocol::answer::{Answer, Plan, QueryKind};
use super::protocol::failure::{Code, Failure};
use super::protocol::records::Records;
use super::protocol::request::Query;
use super::protocol::unpack::UnpackError;
use super::protocol::values::ValuePacker;
use super::protocol::version::Encoding;
use crate::budget::Budget;
use crate::database::server::{Done, ServedGraph, Task, Timeout};
use crate::database::{Access, Error, RowSink, RunOptions, Snapshot, Statement};
use crate::graph::Graph;
use crate::query::{Dialect, QueryError, RowBatch};
use crate::value::{Text, ValueError};

/// Why a query cannot be run.
pub enum Unprepared {
    Database(Error),
    Refused(Failure),
}

impl From<Error> for Unprepared {
    fn from(error: Error) -> Self {
        Self::Database(error)
    }
}

impl From<Failure> for Unprepared {
    fn from(failure: Failure) -> Self {
        Self::Refused(failure)
    }
}

impl From<UnpackError> for Unprepared {
    fn from(error: UnpackError) -> Self {
        match error {
            UnpackError::Value(ValueError::Interrupted(reason)) => Self::Database(reason.into()),
            other => Self::Refused(other.into()),
        }
    }
}

impl From<Unprepared> for Failure {
    fn from(unprepared: Unprepared) -> Self {
        match unprepared {
            Unprepared::Database(error) => error.into(),
            Unprepared::Refused(failure) => failure,
        }
    }
}

pub struct Settings {
    pub database: Text,
    pub options: RunOptions,
    pub timeout: Timeout,
}

pub struct QueryTask {
    pub statement: Statement,
    pub only_explains: bool,
    pub options: RunOptions,
    encoding: Encoding,
    timeout: Timeout,
}

impl QueryTask {
    #[inline]
    pub fn prepare(
        query: &Query,
        Settings { database, mut options, timeout }: Settings,
        graph: &ServedGraph,
        snapshot: &Snapshot,
        budget: &Budget,
    ) -> Result<Self, Unprepared> {
        let (text, parameters) = (query.text()?, query.parameters(budget)?);
        let statement = graph.prepare_in(Dialect::Cypher5, text, &parameters, snapshot, budget)?;
        if statement.used_database().is_some_and(|used| !used.eq_ignore_ascii_case(&database)) {
            return Err(
                Failure::new(Code::SYNTAX, "USE must be near the start of the query").into()
            );
        }
        let explained = statement.explained();
        let only_explains = explained.is_some();
        let statement = explained.unwrap_or(statement);
        options.profile = statement.wants_profile();
        options.profile_keeps_rows = true;
        Ok(Self { statement, only_explains, options, encoding: query.encoding, timeout })
    }

    #[inline]
    pub fn concerns_databases(&self) -> bool {
        let statement = &self.statement;
        let lists = statement.lists_databases() || statement.lists_transactions();
        !self.only_explains && (lists || statement.administration().is_some())
    }

    fn kind(&self) -> QueryKind {
        match (self.statement.access().writes(), self.statement.columns().is_empty()) {
            _ if self.only_explains && self.statement.administration().is_some() => {
                QueryKind::Schema
            }
            (false, _) => QueryKind::Read,
            _ if self.statement.schema_operation().is_some() => QueryKind::Schema,
            (true, true) => QueryKind::Write,
            (true, false) => QueryKind::ReadWrite,
        }
    }
}

impl Task for QueryTask {
    type Output = Answer;

    fn access(&self) -> Access {
        if self.only_explains { Access::Reads } else { self.statement.access() }
    }

    fn looks_cheap(&self) -> bool {
        self.only_explains || self.statement.looks_cheap()
    }

    fn timeout(&self) -> Timeout {
        self.timeout
    }

    fn statement(&mut self) -> Option<&mut Statement> {
        (!self.only_explains).then_some(&mut self.statement)
    }

    fn run(
        &self,
        snapshot: &Snapshot,
        budget: &Budget,
        started: Instant,
    ) -> Result<Done<Answer>, Error> {
        let Self { statement, encoding, .. } = self;
        let columns = statement.columns().into();
        let mut answer = Answer { columns, kind: self.kind(), ..Answer::default() };
        if self.only_explains {
            let operation = statement.schema_operation();
            let lines = operation.map_or_else(|| statement.explain(), |name| vec![name.into()]);
            answer.plan = Some(Plan { lines, is_profile: false });
            return Ok(Done { output: answer, change: None });
        }
        let new_sink = || PackedRows { records: Records::default(), encoding: *encoding, budget };
        let outcome = statement.run(snapshot, self.options.clone(), budget, new_sink)?;
        if self.options.profile {
            answer.plan = Some(Plan { lines: outcome.profile, is_profile: true });
        }
        answer.records = outcome.rows.records;
        answer.statistics = outcome.statistics;
        answer.warnings = outcome.warnings;
        answer.took = started.elapsed();
        Ok(Done { output: answer, change: outcome.change })
    }
}

struct PackedRows<'a> {
    records: Records,
    encoding: Encoding,
    budget: &'a Budget,
}

impl RowSink for PackedRows<'_> {
    fn push(&mut self, rows: RowBatch, graph: &Graph) -> Result<(), QueryError> {
        let (encoding, budget) = (self.encoding, self.budget);
        for row in 0..rows.row_count() {
            let start = self.records.open_row(rows.columns().len());
            let mut values =
                ValuePacker { packer: &mut self.records.packer, graph, encoding, budget };
            for column in rows.columns() {
                if let Some(value) = column.bare_int(row) {
                    values.packer.integer(value);
                } else if let Some(text) = column.bare_text(row) {
                    values.string(text)?;
                } else {
                    values.value(&column.value(row))?;
                }
            }
            self.records.close_row(start);
            budget.spend(rows.columns().len())?;
        }
        Ok(())
    }

    fn merge(&mut self, later: Self) {
        self.records.append(later.records);
    }
}
