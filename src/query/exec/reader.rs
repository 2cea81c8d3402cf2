//! Runs steps that do not write, against one state of the graph.

use smallvec::smallvec;

use super::barrier::{self, Window, sorted_prefix};
use super::forecast::Keeper;
use super::parallel::drain;
use super::pipeline::Pipeline;
use super::read::{self, Searches};
use super::shared::Shared;
use super::sink::{OutputSink, RowSink, split_projection};
use super::{Batch, Batches, Emit, Flow, Run, forecast};
use crate::budget::Interrupted;
use crate::graph::Graph;
use crate::query::context::CallContext;
use crate::query::ir::Expr;
use crate::query::plan::{Operator, Source, Step};
use crate::query::{QueryError, with_stack};

pub struct Reader<'a> {
    pub(super) run: &'a Run<'a>,
    pub(super) graph: &'a Graph,
    /// Rows may hold entities that the query has deleted.
    pub(super) after_deletes: bool,
    pub(super) shared: Shared,
    pub(super) searches: Searches,
}

impl<'a> Reader<'a> {
    pub fn new(run: &'a Run<'a>, graph: &'a Graph) -> Self {
        let searches = Searches::default();
        Self { run, graph, after_deletes: false, shared: Shared::default(), searches }
    }

    /// All the rows of a whole query.
    pub fn run_query(&self, steps: &[Step]) -> Result<Batches, QueryError> {
        self.run_query_for(steps, None)
    }

    /// The rows of a whole query. It may leave out those after the first `wanted`.
    pub fn run_query_for(
        &self,
        steps: &[Step],
        wanted: Option<usize>,
    ) -> Result<Batches, QueryError> {
        self.collect_first(steps, smallvec![Batch::of_len(1)], &Batch::of_len(1), wanted)
    }

    /// Gives the rows of a whole query to sinks, and those to the first.
    pub fn run_query_into<S: RowSink>(
        &self,
        steps: &[Step],
        new_sink: &(impl Fn() -> S + Sync),
    ) -> Result<S, QueryError> {
        let unit = Batch::of_len(1);
        let (rest, input) = self.past_last_barrier(steps, smallvec![unit.clone()], &unit, None)?;
        let outputs = self.run.plan.outputs();
        forecast::check(self, rest, &input, Keeper::Rows { width: outputs.len() })?;
        let (rest, projection) = split_projection(rest, outputs);
        Ok(drain(self, rest, input, &|| OutputSink::new(new_sink(), projection))?.sink)
    }

    /// The rows that the steps make of the input. `outer` is the row of the enclosing query.
    pub(super) fn collect(
        &self,
        steps: &[Step],
        input: Batches,
        outer: &Batch,
    ) -> Result<Batches, QueryError> {
        self.collect_first(steps, input, outer, None)
    }

    /// Like `collect`, but may leave out the rows after the first `wanted`.
    pub(super) fn collect_first(
        &self,
        steps: &[Step],
        input: Batches,
        outer: &Batch,
        wanted: Option<usize>,
    ) -> Result<Batches, QueryError> {
        let (rest, input) = self.past_last_barrier(steps, input, outer, wanted)?;
        match wanted {
            Some(wanted) => barrier::first_rows(self, rest, input, wanted),
            None => barrier::all_rows(self, rest, input),
        }
    }

    /// Like `collect`, but hands over the rows as they come.
    pub(super) fn stream(&self, steps: &[Step], input: Batch, outer: &Batch, emit: Emit) -> Flow {
        self.stream_all(steps, smallvec![input], outer, emit)
    }

    pub(super) fn stream_all(
        &self,
        steps: &[Step],
        input: Batches,
        outer: &Batch,
        emit: Emit,
    ) -> Flow {
        let (rest, input) = self.past_last_barrier(steps, input, outer, None)?;
        Pipeline::new(self, rest).run(input, emit)
    }

    #[inline]
    pub(super) fn context(&self) -> CallContext<'_> {
        let Run { budget, clock, options, .. } = self.run;
        CallContext { graph: self.graph, budget, clock, strict: options.strict }
    }

    #[inline]
    pub(super) fn spend(&self, work: usize) -> Result<(), Interrupted> {
        self.run.budget.spend(work)
    }

    fn past_last_barrier<'s>(
        &self,
        mut steps: &'s [Step],
        mut rows: Batches,
        outer: &Batch,
        wanted: Option<usize>,
    ) -> Result<(&'s [Step], Batches), QueryError> {
        while let Some(at) = steps.iter().position(|step| step.properties.is_barrier) {
            let (before, step) = (&steps[..at], &steps[at]);
            if let Some(produced) = self.run_alternatives(steps, at, &mut rows, outer)? {
                self.run.produced(step, &produced);
                rows = produced;
                steps = &steps[at + 1..];
                continue;
            }
            if let Some(limit) = sorted_prefix::later_limit(self, steps, at) {
                read::build_joins_ahead(self, before, &rows)?;
                rows =
                    with_stack(|| sorted_prefix::run(self, (&steps[..=limit], at), rows, outer))?;
                steps = &steps[limit + 1..];
                continue;
            }
            let is_slice = |step: &&Step| matches!(step.operator, Operator::Slice { .. });
            // A barrier that knows of the LIMIT after it can keep less, or stop sooner.
            let slice = steps[at..].iter().take(2).find(is_slice);
            let mut window = Window::of(self, slice, outer)?;
            let keeps_each_row = |later: &Step| {
                matches!(later.operator, Operator::Project(_))
                    || slice.is_some_and(|it| it.id == later.id)
            };
            if let Some(wanted) = wanted
                && steps[at + 1..].iter().all(keeps_each_row)
            {
                window = window.at_most(wanted);
            }
            read::build_joins_ahead(self, before, &rows)?;
            rows = with_stack(|| barrier::run(self, before, step, window, rows, outer))?;
            steps = &steps[at + 1..];
            if let Some(slice) = slice {
                if slice.id != step.id {
                    self.run.produced(step, &rows);
                    steps = &steps[1..];
                }
                rows = window.cut(rows, &slice.live);
            }
            self.run.produced(slice.unwrap_or(step), &rows);
        }
        read::build_joins_ahead(self, steps, &rows)?;
        Ok((steps, rows))
    }

    /// Runs the steps up to the one at `at`, if that is a barrier with pipelines of its own to
    /// choose from or to combine.
    fn run_alternatives(
        &self,
        steps: &[Step],
        at: usize,
        rows: &mut Batches,
        outer: &Batch,
    ) -> Result<Option<Batches>, QueryError> {
        let step = &steps[at];
        let mut input = || barrier::all_rows(self, &steps[..at], std::mem::take(rows));
        match &step.operator {
            Operator::SignedSum(sum) => read::signed_sum(self, step, sum, input()?).map(Some),
            Operator::FirstInOrder(first) => {
                let slice =
                    steps[at..].iter().find(|it| matches!(it.operator, Operator::Slice { .. }));
                let wanted = Window::of(self, slice, outer)?.end().unwrap_or(usize::MAX);
                read::first_in_order(self, step, first, wanted, input()?).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// Those of some nodes or relationships of which a test that reads only their slot is true.
    pub fn passing_entities(
        &self,
        test: &Expr,
        source: &Source,
        ids: &[u32],
    ) -> Result<Vec<u32>, QueryError> {
        let mut batch = Batch::of_len(ids.len());
        batch.set(source.slot, read::column_of(source, ids.to_vec()));
        Ok(self.passing(test, &batch)?.into_iter().map(|row| ids[row as usize]).collect())
    }
}
