//! Gives each subquery in an expression a plan of its own, and has its results remembered where
//! the values that it reads repeat.

use super::facts::Stream;
use super::rules::Technique;
use super::{FanOut, Operator, Planner, Required, Semantics, Step, Subplan, liveness};
use crate::query::ir::{Expr, Memo, Query, SlotSet, SubqueryKind};
use crate::query::{QueryError, with_stack};

/// The work for each row above which a result is worth remembering: if its inputs are expected to
/// repeat, if they are properties and so well may, and whatever they are.
const MIN_REPEATED_WORK: f64 = 12.0;
const MIN_WORK_FOR_PROPERTIES: f64 = 60.0;
const MIN_COSTLY_WORK: f64 = 300.0;
/// Below this work for each row, finding all matches for a batch beats finding one for each row.
const MAX_LISTED_WORK: f64 = 100.0;

impl Planner<'_> {
    /// `rows` are those on which the expression is evaluated.
    pub(super) fn plan_subqueries(
        &mut self,
        expr: &mut Expr,
        rows: Stream,
    ) -> Result<(), QueryError> {
        let (mut inside, mut planned) = (rows, None);
        match expr {
            Expr::Subquery(kind, query) => {
                let empty = Query { branches: Vec::new(), distinct: false, outputs: Vec::new() };
                *expr = self.plan_subquery(*kind, std::mem::replace(query, empty), rows)?;
                return Ok(());
            }
            Expr::Comprehension { element, list, .. }
            | Expr::Quantified { element, list, .. }
            | Expr::Reduce { element, list, .. } => {
                with_stack(|| self.plan_subqueries(list, rows))?;
                let fact = self.fact_of(list);
                self.facts.insert(*element, fact.of_elements());
                inside = rows.times(fact.length);
                planned = Some(std::ptr::from_ref::<Expr>(list));
            }
            Expr::Iterate { .. } => inside = rows.times(2.0),
            _ => {}
        }
        let mut outcome = Ok(());
        expr.for_each_operand_mut(&mut |operand| {
            if outcome.is_ok() && planned != Some(std::ptr::from_ref(operand)) {
                outcome = with_stack(|| self.plan_subqueries(operand, inside));
            }
        });
        outcome
    }

    fn plan_subquery(
        &mut self,
        kind: SubqueryKind,
        query: Query,
        rows: Stream,
    ) -> Result<Expr, QueryError> {
        let volatile = query.is_volatile();
        let output =
            if kind == SubqueryKind::Collect { query.outputs.first().copied() } else { None };
        let semantics = match kind {
            SubqueryKind::Exists => Semantics::Set,
            SubqueryKind::Count => Semantics::Counts,
            SubqueryKind::Collect => Semantics::Rows,
        };
        let required =
            Required { limited: kind == SubqueryKind::Exists, ..Required::new(output, semantics) };
        let planned = self.plan_for_each_row(query, &required, rows)?;
        let (mut steps, mut live) = (planned.steps, required.slots);
        liveness::mark(&mut steps, &mut live);
        let stops_early = required.limited && may_run_long(&steps, planned.work_per_run);
        self.plan.subplans.push(Subplan { steps, output, stops_early });
        let plan = self.plan.subplans.len() - 1;
        let mut expr = Expr::Subplan { kind, plan, reads: live.iter().collect(), volatile };
        if planned.remembers {
            self.remember(&mut expr, &live);
        }
        Ok(expr)
    }

    pub(super) fn plan_for_each_row(
        &mut self,
        query: Query,
        required: &Required,
        rows: Stream,
    ) -> Result<PlannedSubquery, QueryError> {
        let reads = query.reads();
        let may_remember = self.uses(Technique::Memo)
            && !rows.single
            && !self.between_writes
            && !query.is_volatile();
        let inputs =
            if may_remember { rows.rows.min(self.combinations(&reads)) } else { rows.rows };
        // The facts of outer slots must not be narrowed by the few rows inside.
        let outer: Vec<_> = reads.iter().map(|slot| (slot, self.fact(slot))).collect();
        let work_before = self.work;
        let mut stream = Stream { rows: inputs, ..rows }.for_each_row();
        let steps = self.plan_query(query, required, &mut stream)?;
        self.facts.extend(outer);
        let work_per_run = (self.work - work_before) / inputs;
        let threshold = if inputs < rows.rows / 2.0 {
            MIN_REPEATED_WORK
        } else if reads.is_subset(&self.imported_properties) {
            MIN_WORK_FOR_PROPERTIES
        } else {
            MIN_COSTLY_WORK
        };
        let pays =
            reads.is_empty() || self.tuning.distorted(work_per_run, steps.len() as u64) > threshold;
        let rows_per_run = stream.rows / inputs;
        Ok(PlannedSubquery { steps, rows_per_run, work_per_run, remembers: may_remember && pays })
    }

    pub(super) fn remember(&mut self, expr: &mut Expr, reads: &SlotSet) {
        self.plan.memo_count += 1;
        let value = std::mem::replace(expr, Expr::NULL);
        *expr = Expr::Memo(
            Memo { id: self.plan.memo_count, reads: reads.iter().collect(), value }.into(),
        );
    }
}

pub(super) struct PlannedSubquery {
    pub steps: Vec<Step>,
    pub rows_per_run: f64,
    /// Without that of building tables, which all runs share.
    pub work_per_run: f64,
    pub remembers: bool,
}

/// Whether listing everything for a row may cost much more than finding the first.
fn may_run_long(steps: &[Step], work_per_run: f64) -> bool {
    let mut listings = 0;
    for step in steps {
        match &step.operator {
            Operator::Degree { .. } | Operator::Seek { .. } => {}
            Operator::Join(join) if join.slots.is_empty() => {}
            Operator::Path(search) if search.stops_at_first_match() => {}
            Operator::Expand(_) | Operator::Intersect(_) => listings += 1,
            _ if step.properties.fan_out != FanOut::Constant => return true,
            _ => {}
        }
    }
    listings > 2 || (listings == 2 && work_per_run > MAX_LISTED_WORK)
}
