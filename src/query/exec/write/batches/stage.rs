//! The steps of one `CALL { .. } IN TRANSACTIONS`, and its options.

use crate::query::QueryError;
use crate::query::exec::eval::Row;
use crate::query::exec::write::is_graph_independent;
use crate::query::exec::{Batch, ExecError, Reader};
use crate::query::ir::{ProcedureCall, Slot};
use crate::query::plan::{Operator, Step};
use crate::query::procedures::{BEGIN_BATCH, COMMIT_BATCH, Procedure};

pub struct Stage<'s> {
    /// The reads that make its rows, from those of the stage before.
    pub source: &'s [Step],
    pub begin: &'s Step,
    pub body: &'s [Step],
    pub commit: &'s Step,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnError {
    Continue,
    Break,
    Fail,
}

pub struct BatchOptions {
    pub rows: usize,
    pub on_error: OnError,
}

/// Whether these, a statement's outermost steps, have a stage.
pub fn commits_in_batches(steps: &[Step]) -> bool {
    position_of(&BEGIN_BATCH, steps).is_some()
}

/// The stages, and the steps after the last.
pub fn split(mut steps: &[Step]) -> (Vec<Stage<'_>>, &[Step]) {
    let mut stages = Vec::new();
    while let Some(begin) = position_of(&BEGIN_BATCH, steps)
        && let Some(commit) = position_of(&COMMIT_BATCH, steps)
    {
        stages.push(Stage {
            source: &steps[..begin],
            begin: &steps[begin],
            body: &steps[begin + 1..commit],
            commit: &steps[commit],
        });
        steps = &steps[commit + 1..];
    }
    (stages, steps)
}

impl Stage<'_> {
    /// Batches run in order whatever the concurrency, and one that meets a conflict, which is the
    /// only transient error, is always run again. So those two options are only checked.
    pub fn options(&self, reader: &Reader) -> Result<BatchOptions, QueryError> {
        let arguments = call_of(self.begin).map_or(&[][..], |call| &call.arguments);
        let values = reader.values(arguments, Row::new(&Batch::of_len(1), 0))?;
        let [rows, concurrency, seconds, on_error] = &values[..] else {
            unreachable!("the binder gives four arguments")
        };
        let rows = rows.as_int().filter(|&rows| rows > 0);
        let rows = rows.ok_or(ExecError::InvalidRowCount("OF .. ROWS"))? as usize;
        // A negative concurrency counts down from the number of cores.
        if concurrency.as_int().is_none_or(|count| count == 0) {
            return Err(ExecError::InvalidRowCount("CONCURRENT").into());
        }
        if !seconds.as_number().is_some_and(|seconds| seconds >= 0.0) {
            return Err(ExecError::InvalidRetryTime.into());
        }
        let on_error = match on_error.as_str() {
            Some("CONTINUE") => OnError::Continue,
            Some("BREAK") => OnError::Break,
            _ => OnError::Fail,
        };
        Ok(BatchOptions { rows, on_error })
    }

    /// The slot of `REPORT STATUS`, if anything reads it.
    pub fn status(&self) -> Option<Slot> {
        let (_, slot) = *call_of(self.commit)?.yields.first()?;
        self.commit.live.contains(slot).then_some(slot)
    }

    /// Whether a node or a relationship may be kept from one transaction to a later one.
    pub fn carries_entities(&self) -> bool {
        let is_passed_through =
            |slot| self.begin.live.contains(slot) || Some(slot) == self.status();
        !self.source.iter().all(finds_no_entity) || !self.commit.live.iter().all(is_passed_through)
    }
}

fn finds_no_entity(step: &Step) -> bool {
    match &step.operator {
        Operator::Unwind { list: only, .. } | Operator::Filter(only) => is_graph_independent(only),
        Operator::Project(items) => items.iter().all(|(_, value)| is_graph_independent(value)),
        Operator::LoadCsv(_) | Operator::Slice { .. } | Operator::Distinct(_) => true,
        _ => false,
    }
}

fn call_of(step: &Step) -> Option<&ProcedureCall> {
    if let Operator::Procedure(call) = &step.operator { Some(call) } else { None }
}

fn position_of(procedure: &Procedure, steps: &[Step]) -> Option<usize> {
    steps.iter().position(|it| call_of(it).is_some_and(|it| std::ptr::eq(it.procedure, procedure)))
}
