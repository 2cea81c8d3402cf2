//! Calls a procedure that writes, once for each row, and runs the queries that it passes as text.

use super::Writer;
use crate::graph::{Graph, Transaction};
use crate::query::QueryError;
use crate::query::context::Writing;
use crate::query::exec::column::Column;
use crate::query::exec::eval::Row;
use crate::query::exec::{Batch, Batches, ExecError, Run};
use crate::query::ir::ProcedureCall;
use crate::query::plan::Step;
use crate::query::procedures::{Body, Columns};

impl<'a> Writer<'a> {
    /// Runs a whole query as a part of another's transaction. After an error that holds some of
    /// the writes.
    pub fn run_within(
        run: &'a Run<'a>,
        steps: &[Step],
        transaction: &mut Transaction,
    ) -> Result<Batches, QueryError> {
        // A writer on a copy of the graph would share its blocks, and so copy those it writes.
        let mut writer = Self::new(run, &Graph::default());
        std::mem::swap(&mut writer.transaction, transaction);
        writer.note_deletions();
        let rows = writer.run_steps(steps, Batch::of_len(1), &Batch::of_len(1));
        std::mem::swap(&mut writer.transaction, transaction);
        if rows.is_ok() && writer.dangling.is_some_and(|edges| !edges.is_empty()) {
            return Err(ExecError::DeleteConnectedNode.into());
        }
        rows
    }

    pub(super) fn call(
        &mut self,
        step: &Step,
        call: &ProcedureCall,
        rows: Batch,
    ) -> Result<Batch, QueryError> {
        // A procedure does not tell what it changes.
        self.searches.clear();
        let mut outputs: Columns = vec![Vec::new(); call.procedure.outputs.len()];
        // For each row that comes out, the one that went in.
        let mut origins = Vec::new();
        for row in 0..rows.len {
            let columns = self.call_once(call, Row::new(&rows, row))?;
            let count = columns.first().map_or(0, Vec::len);
            self.run.budget.spend(1 + count)?;
            origins.resize(origins.len() + count, row as u32);
            outputs.iter_mut().zip(columns).for_each(|(all, more)| all.extend(more));
        }
        if outputs.is_empty() {
            return Ok(rows);
        }
        if origins.is_empty() {
            return Ok(Batch::default());
        }
        let mut joined = rows.gather(&origins, &step.live);
        for &(output, slot) in &call.yields {
            joined.set(slot, Column::from_values(std::mem::take(&mut outputs[output])));
        }
        Ok(joined)
    }

    fn call_once(&mut self, call: &ProcedureCall, row: Row) -> Result<Columns, QueryError> {
        let arguments = self.reader().values(&call.arguments, row)?;
        let Run { budget, ref clock, options, queries, .. } = *self.run;
        let transaction = &mut self.transaction;
        let columns = match call.procedure.body {
            Body::Write(body) => body(&arguments, transaction, budget).map(|()| Columns::new()),
            Body::Update(body) => {
                let strict = options.strict;
                body(&arguments, &mut Writing { transaction, budget, clock, strict, queries })
            }
            Body::Read(_) | Body::Stream(_) | Body::Query(_) | Body::Session(_) => {
                unreachable!("a reader calls these")
            }
        };
        self.note_deletions();
        columns
    }

    fn note_deletions(&mut self) {
        let statistics = self.transaction.statistics();
        self.has_deleted |= statistics.nodes_deleted + statistics.relationships_deleted > 0;
    }
}
