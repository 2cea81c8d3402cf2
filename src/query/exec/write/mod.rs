//! Runs steps that write, on the next snapshot.
//!
//! A write takes all its rows as one batch, so that storage can sort and merge them in bulk. The
//! reads between two writes go to a [`Reader`] on the graph as it then stands.

pub(super) mod batches;
mod create;
mod delete;
mod labels;
mod merge;
mod procedure;
mod update;

use hashbrown::HashSet;
use smallvec::smallvec;

use self::create::Purpose;
use super::batch::{BatchBuilder, concatenate, in_batches};
use super::column::Column;
use super::eval::Row;
use super::read::elements;
use super::{Batch, Batches, ExecError, Reader, Run, end_flow};
use crate::graph::{Graph, Transaction};
use crate::query::ir::{Expr, Slot};
use crate::query::plan::{Apply, Operator, Step};
use crate::query::{QueryError, with_stack};
use crate::value::Value;

/// The rows of a file are written this many at a time, and so are never all in memory.
const IMPORTED_ROWS: usize = 1 << 16;

pub struct Writer<'a> {
    run: &'a Run<'a>,
    transaction: Transaction,
    has_deleted: bool,
    /// The id of a CREATE step after which nothing reads the tensors.
    last_creation: Option<usize>,
    /// Relationships of nodes that were deleted without leave to detach them, and that the query
    /// has yet to delete itself.
    dangling: Option<HashSet<u32>>,
    /// One for each MERGE whose search has been costly.
    searches: Vec<merge::Searches>,
}

impl<'a> Writer<'a> {
    pub fn new(run: &'a Run<'a>, graph: &Graph) -> Self {
        Self {
            run,
            transaction: Transaction::new(graph),
            has_deleted: false,
            last_creation: None,
            dangling: None,
            searches: Vec::new(),
        }
    }

    /// Runs a whole query. `base` is the snapshot that the writer started from.
    pub fn run_query(
        mut self,
        steps: &[Step],
        base: &Graph,
    ) -> Result<(Batches, Transaction), QueryError> {
        let unit = Batch::of_len(1);
        self.last_creation = last_creation(steps);
        let (steps, input) = match self.run.plan.imports {
            true => self.import(steps, base)?,
            false => (steps, Batch::of_len(1)),
        };
        let rows = self.run_steps(steps, input, &unit)?;
        self.check_nothing_dangles()?;
        Ok((rows, self.transaction))
    }

    fn check_nothing_dangles(&self) -> Result<(), QueryError> {
        if self.dangling.as_ref().is_some_and(|edges| !edges.is_empty()) {
            return Err(ExecError::DeleteConnectedNode.into());
        }
        Ok(())
    }

    fn reader(&self) -> Reader<'_> {
        Reader {
            after_deletes: self.has_deleted,
            ..Reader::new(self.run, self.transaction.graph())
        }
    }

    fn run_steps(
        &mut self,
        mut steps: &[Step],
        mut rows: Batch,
        outer: &Batch,
    ) -> Result<Batches, QueryError> {
        while let Some(at) = steps.iter().position(|step| step.properties.writes) {
            if at > 0 {
                rows = concatenate(self.reader().collect(&steps[..at], in_batches(rows), outer)?);
            }
            rows = self.write(&steps[at], rows, outer)?;
            steps = &steps[at + 1..];
        }
        match steps {
            [] if rows.len > 0 => Ok(smallvec![rows]),
            _ => self.reader().collect(steps, in_batches(rows), outer),
        }
    }

    /// Streams what comes before the first write into it. Those steps read the old snapshot, so
    /// they cannot see the writing. Gives the steps that remain, and their input.
    fn import<'s>(
        &mut self,
        steps: &'s [Step],
        base: &Graph,
    ) -> Result<(&'s [Step], Batch), QueryError> {
        let unit = Batch::of_len(1);
        let first_write = steps.iter().position(|step| step.properties.writes);
        let takes_pieces = |&at: &usize| {
            !matches!(steps[at].operator, Operator::Delete { .. } | Operator::Union(_))
        };
        let Some(at) = first_write.filter(takes_pieces) else { return Ok((steps, unit)) };
        let (mut pending, mut written) = (BatchBuilder::default(), BatchBuilder::default());
        end_flow(Reader::new(self.run, base).stream(
            &steps[..at],
            unit.clone(),
            &unit,
            &mut |batch| {
                pending.extend(batch);
                if pending.len >= IMPORTED_ROWS {
                    written.extend(self.write(
                        &steps[at],
                        std::mem::take(&mut pending).finish(),
                        &unit,
                    )?);
                }
                Ok(())
            },
        ))?;
        written.extend(self.write(&steps[at], pending.finish(), &unit)?);
        Ok((&steps[at + 1..], written.finish()))
    }

    fn write(&mut self, step: &Step, mut rows: Batch, outer: &Batch) -> Result<Batch, QueryError> {
        if rows.len == 0 {
            return Ok(rows);
        }
        let run = self.run;
        run.budget.spend(rows.len)?;
        run.timed(step, || {
            match &step.operator {
                Operator::Create(creations) => {
                    let is_last = self.last_creation == Some(step.id) && rows.len == 1;
                    let purpose = if is_last { Purpose::Last } else { Purpose::Create };
                    self.create(creations, &mut rows, purpose)?
                }
                Operator::Merge(merge) => rows = self.merge(step, merge, &rows)?,
                Operator::Update(updates) => self.update(updates, &rows)?,
                Operator::Delete { targets, detach } => self.delete(targets, *detach, &rows)?,
                Operator::Foreach { list, element, body } => {
                    self.for_each(list, *element, body, &rows)?
                }
                Operator::Procedure(call) => {
                    rows = self.call(step, call, std::mem::take(&mut rows))?
                }
                Operator::Apply(apply) if apply.rows_at_once > 1 => {
                    let mut pieces = Batches::new();
                    rows.clone().split(apply.rows_at_once, &mut pieces);
                    for piece in pieces {
                        with_stack(|| self.run_steps(&apply.steps, piece, outer))?;
                    }
                }
                Operator::Apply(apply) => rows = self.apply(apply, std::mem::take(&mut rows))?,
                Operator::Union(branches) => {
                    let mut all = Batches::new();
                    for steps in branches {
                        all.extend(with_stack(|| self.run_steps(steps, rows.clone(), outer))?);
                    }
                    rows = concatenate(all);
                }
                other => unreachable!("not a write: {other:?}"),
            }
            Ok::<_, QueryError>(())
        })?;
        rows.keep_only(&step.live);
        run.produced(step, std::slice::from_ref(&rows));
        Ok(rows)
    }

    fn for_each(
        &mut self,
        list: &Expr,
        element: Slot,
        body: &[Step],
        rows: &Batch,
    ) -> Result<(), QueryError> {
        let at_once = matches!(body, [only] if goes_by_row(&only.operator));
        for row in 0..rows.len {
            let list = self.reader().value(list, Row::new(rows, row))?;
            let outer = rows.row(row);
            for items in elements(&list).chunks(if at_once { usize::MAX } else { 1 }) {
                let mut input = outer.clone();
                input.len = items.len();
                input.set(element, Column::from_values(items.to_vec()));
                with_stack(|| self.run_steps(body, input, &outer))?;
            }
        }
        Ok(())
    }

    /// Each row's run sees the writes of the rows before it.
    fn apply(&mut self, apply: &Apply, rows: Batch) -> Result<Batch, QueryError> {
        let mut joined = BatchBuilder::default();
        for row in 0..rows.len {
            let outer = rows.row(row);
            let mut found =
                concatenate(with_stack(|| self.run_steps(&apply.steps, outer.clone(), &outer))?);
            if let Some(outputs) = &apply.outputs {
                let mut extended = outer;
                if apply.optional && found.len == 0 {
                    outputs.iter().for_each(|&slot| extended.set(slot, Column::Const(Value::Null)));
                } else {
                    extended.len = found.len;
                    outputs.iter().for_each(|&slot| extended.set(slot, found.take(slot)));
                }
                joined.extend(extended);
            }
        }
        Ok(if apply.outputs.is_some() { joined.finish() } else { rows })
    }
}

/// Whether a write of many rows does what one write of each would do.
fn goes_by_row(operator: &Operator) -> bool {
    matches!(operator, Operator::Update(_) | Operator::Merge(_))
        || is_graph_independent_creation(operator)
}

fn last_creation(steps: &[Step]) -> Option<usize> {
    let is_graph_independent_projection = |step: &&Step| match &step.operator {
        Operator::Project(items) => items.iter().all(|(_, value)| is_graph_independent(value)),
        _ => false,
    };
    let last = steps.iter().rev().find(|step| !is_graph_independent_projection(step))?;
    is_graph_independent_creation(&last.operator).then_some(last.id)
}

fn is_graph_independent_creation(operator: &Operator) -> bool {
    let Operator::Create(creations) = operator else { return false };
    let mut all_independent = true;
    for creation in creations {
        creation.for_each_expr(&mut |expr| all_independent &= is_graph_independent(expr));
    }
    all_independent
}

/// Whether the value cannot depend on which other nodes and relationships there are.
fn is_graph_independent(expr: &Expr) -> bool {
    !expr.contains(&|expr: &Expr| match expr {
        Expr::Call(function, _) => function.reads_graph,
        other => matches!(other, Expr::Subplan { .. }),
    })
}
