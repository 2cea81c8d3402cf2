//! Turns clauses into steps.

use super::facts::Stream;
use super::pattern::{TopK, plan_pattern};
use super::rules::{Context, RULES, Technique};
use super::{Apply, Merge, Operator, Planner, Required, Semantics, Step};
use crate::query::functions::Intrinsic;
use crate::query::ir::{self, Clause, Expr, Pattern, Query, Update};
use crate::query::procedures::{BEGIN_BATCH, COMMIT_BATCH};
use crate::query::{QueryError, with_stack};
use crate::value::Value;

/// The work of passing one clause through the rules.
const WORK_PER_CLAUSE: usize = 64;
/// What a barrier costs each time that it runs, where listing a relationship costs 1.
const BARRIER_WORK: f64 = 50.0;

impl Planner<'_> {
    /// Takes `stream` from before the query to after it.
    pub(super) fn plan_query(
        &mut self,
        query: Query,
        after: &Required,
        stream: &mut Stream,
    ) -> Result<Vec<Step>, QueryError> {
        let mut after = after.clone();
        if query.distinct {
            after.slots.extend(query.outputs.iter().copied());
            after.semantics = Semantics::Set;
        }
        let is_union = query.branches.len() > 1;
        if is_union && after.semantics == Semantics::Counts {
            after.semantics = Semantics::Rows;
        }
        let input = *stream;
        let (mut branches, mut rows) = (Vec::new(), 0.0);
        for mut branch in query.branches {
            if branch.outputs != query.outputs {
                let sources = branch.outputs.iter().map(|&slot| Expr::Variable(slot));
                let items = query.outputs.iter().copied().zip(sources);
                let read = items.filter(|(slot, _)| after.slots.contains(*slot));
                branch.clauses.push(Clause::Project(read.collect()));
            }
            *stream = input;
            branches.push(with_stack(|| self.plan_clauses(branch.clauses, &after, stream))?);
            rows += stream.rows;
        }
        if !is_union {
            return Ok(branches.pop().unwrap_or_default());
        }
        *stream = Stream { rows, single: false, ..input };
        let mut steps = vec![self.step(Operator::Union(branches), rows)];
        if query.distinct && !query.outputs.is_empty() {
            steps.push(self.step(Operator::Distinct(query.outputs), rows));
        }
        Ok(steps)
    }

    fn plan_clauses(
        &mut self,
        mut clauses: Vec<Clause>,
        after: &Required,
        stream: &mut Stream,
    ) -> Result<Vec<Step>, QueryError> {
        self.rewrite(&mut clauses, after, *stream)?;
        let required = after.after_each(&clauses);
        let tops: Vec<_> =
            (1..=clauses.len()).map(|next| TopK::of(&clauses[next..], self)).collect();
        let mut steps: Vec<Step> = Vec::new();
        for ((clause, required), top) in clauses.into_iter().zip(required).zip(tops) {
            let passed_on = required.slots.clone();
            if let Clause::Match { pattern, optional: false } = clause {
                steps.extend(plan_pattern(self, pattern, &required, stream, top)?);
            } else {
                match (self.plan_clause(clause, required, stream)?, steps.last_mut()) {
                    (Operator::Project(items), _) if items.is_empty() => {}
                    (
                        Operator::Slice { skip: None, limit },
                        Some(Step {
                            operator: Operator::Slice { limit: earlier @ None, .. }, ..
                        }),
                    ) => *earlier = limit,
                    (operator, _) => {
                        let step = self.step(operator, stream.rows);
                        let runs = if step.properties.is_barrier { stream.runs } else { 0.0 };
                        self.work += stream.rows + runs * BARRIER_WORK;
                        steps.push(step);
                    }
                }
            }
            self.cap_facts(&passed_on, stream.rows);
            self.budget.spend(passed_on.iter().count())?;
        }
        for rule in RULES.iter().filter(|rule| self.tuning.allows(rule.name())) {
            rule.rewrite_steps(&mut steps, self.graph);
        }
        Ok(steps)
    }

    fn rewrite(
        &mut self,
        clauses: &mut Vec<Clause>,
        after: &Required,
        input: Stream,
    ) -> Result<(), QueryError> {
        self.budget.spend(WORK_PER_CLAUSE * clauses.len())?;
        clauses.iter().for_each(|clause| self.kinds.note(clause));
        self.mark_constants_in(clauses);
        self.try_constants(clauses);
        let tuning = self.tuning;
        for rule in RULES.iter().filter(|rule| tuning.allows(rule.name())) {
            rule.rewrite_clauses(clauses, &mut Context { planner: self, after, input });
            self.budget.spend(clauses.len())?;
        }
        self.mark_constants_in(clauses);
        Ok(())
    }

    fn mark_constants_in(&mut self, clauses: &mut [Clause]) {
        for clause in clauses {
            clause.for_each_expr_mut(&mut |expr| self.mark_constants(expr));
        }
    }

    fn plan_clause(
        &mut self,
        mut clause: Clause,
        mut after: Required,
        stream: &mut Stream,
    ) -> Result<Operator, QueryError> {
        let (input, writes) = (*stream, clause.writes());
        if writes {
            self.plan.writes = true;
            self.plan.grows |= may_grow(&clause);
            after.semantics = Semantics::Rows;
            after.limited = false;
        }
        *stream = self.pass_facts(&clause, input);
        if !matches!(clause, Clause::Match { .. }) {
            let mut outcome = Ok(());
            clause.for_each_expr_mut(&mut |expr| {
                if outcome.is_ok() {
                    outcome = self.nested(writes, |planner| planner.plan_subqueries(expr, input));
                }
            });
            outcome?;
        }
        Ok(match clause {
            Clause::Match { pattern, .. } => self.plan_optional(pattern, &after, stream)?,
            // A list that can be streamed should not be built and kept.
            Clause::Unwind { list: Expr::Once(_, list), element }
                if list.call_of(Intrinsic::Range).is_some() =>
            {
                Operator::Unwind { list: *list, element }
            }
            Clause::Unwind { list, element } => Operator::Unwind { list, element },
            Clause::Project(items) => Operator::Project(items),
            Clause::Filter(test) => Operator::Filter(test),
            Clause::Aggregate { keys, aggregates } => Operator::Aggregate { keys, aggregates },
            Clause::Distinct(slots) => Operator::Distinct(slots),
            Clause::Sort(keys) => Operator::Sort { keys, presorted: false, per_group: None },
            Clause::Skip(count) => Operator::Slice { skip: Some(count), limit: None },
            Clause::Limit(count) => Operator::Slice { skip: None, limit: Some(count) },
            Clause::Subquery(query) if writes && self.runs_in_bulk(&query, input) => {
                Operator::Apply(with_stack(|| self.plan_in_bulk(query, input))?)
            }
            Clause::Subquery(query) => {
                Operator::Apply(self.plan_call(query, writes, after, stream)?)
            }
            Clause::OptionalSubquery(query) => {
                let call = self.plan_call(query, writes, after, stream)?;
                stream.rows = stream.rows.max(input.rows);
                Operator::Apply(Apply { optional: true, ..call })
            }
            Clause::Procedure(call) => self.plan_procedure(call, input),
            Clause::LoadCsv(load) => {
                self.plan.imports = true;
                Operator::LoadCsv(load)
            }
            Clause::Create(creations) => Operator::Create(creations),
            Clause::Merge(merge) => self.plan_merge(merge, after, stream)?,
            Clause::Update(updates) => Operator::Update(updates),
            Clause::Delete { targets, detach } => Operator::Delete { targets, detach },
            Clause::Foreach { list, element, body } => {
                let nothing = Required::new([], Semantics::Rows);
                let mut inside = input.times(self.fact_of(&list).length).for_each_row();
                let body =
                    self.nested(true, |planner| planner.plan_clauses(body, &nothing, &mut inside))?;
                Operator::Foreach { list, element, body }
            }
        })
    }

    /// An OPTIONAL MATCH is a pipeline of its own, so that rows without a match can be told.
    fn plan_optional(
        &mut self,
        pattern: Pattern,
        after: &Required,
        stream: &mut Stream,
    ) -> Result<Operator, QueryError> {
        let outputs = Some(pattern.defines().iter().collect());
        let outer: Vec<_> = pattern.reads().iter().map(|slot| (slot, self.fact(slot))).collect();
        let mut inside = stream.for_each_row();
        let steps = plan_pattern(self, pattern, after, &mut inside, None)?;
        self.facts.extend(outer);
        *stream = stream.times((inside.rows / stream.rows).max(1.0));
        Ok(Operator::Apply(Apply { optional: true, ..Apply::new(steps, outputs) }))
    }

    fn plan_call(
        &mut self,
        query: Query,
        writes: bool,
        mut after: Required,
        stream: &mut Stream,
    ) -> Result<Apply, QueryError> {
        let outputs = Some(query.outputs.clone()).filter(|outputs| !outputs.is_empty());
        after.slots = after.slots.intersection(&query.outputs.iter().copied().collect());
        let rows = *stream;
        let planned = self.nested(writes && !rows.single, |planner| {
            planner.plan_for_each_row(query, &after, rows)
        })?;
        *stream = rows.times(if outputs.is_some() { planned.rows_per_run } else { 1.0 });
        Ok(Apply { remembers: planned.remembers, ..Apply::new(planned.steps, outputs) })
    }

    /// A call whose arguments read no variable is made once for all rows.
    fn plan_procedure(&mut self, call: ir::ProcedureCall, input: Stream) -> Operator {
        if std::ptr::eq(call.procedure, &raw const BEGIN_BATCH) {
            let rows = (self.arguments.constant)(&call.arguments[0]).and_then(|it| it.as_int());
            self.batch_rows = rows.map_or(1.0, |rows| rows.max(1) as f64);
        } else if std::ptr::eq(call.procedure, &raw const COMMIT_BATCH) {
            self.batch_rows = f64::INFINITY;
        }
        let is_constant = |argument: &Expr| argument.reads().is_empty() && !argument.is_volatile();
        let repeats =
            !input.single && !call.yields.is_empty() && call.arguments.iter().all(is_constant);
        if !repeats || !call.procedure.is_repeatable() || !self.uses(Technique::Memo) {
            return Operator::Procedure(call);
        }
        let outputs = Some(call.yields.iter().map(|(_, slot)| *slot).collect());
        let steps = vec![self.step(Operator::Procedure(call), 1.0)];
        Operator::Apply(Apply { remembers: true, ..Apply::new(steps, outputs) })
    }

    fn plan_merge(
        &mut self,
        merge: ir::Merge,
        mut after: Required,
        stream: &mut Stream,
    ) -> Result<Operator, QueryError> {
        let ir::Merge { pattern, creations, on_match, on_create } = merge;
        for update in on_match.iter().chain(&on_create) {
            update.for_each_expr(&mut |expr| expr.add_reads(&mut after.slots));
        }
        let either_way =
            pattern.edges.iter().filter(|edge| edge.orientation == ir::Orientation::Either);
        let undirected = either_way.map(|edge| edge.slot).collect();
        let mut inside = Stream { once: false, single: false, ..stream.for_each_row() };
        let search =
            self.nested(true, |planner| plan_pattern(planner, pattern, &after, &mut inside, None))?;
        *stream = stream.times(1.0);
        Ok(Operator::Merge(Merge { search, creations, undirected, on_match, on_create }))
    }

    fn nested<T>(&mut self, between_writes: bool, plan: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.between_writes;
        self.between_writes |= between_writes;
        let result = with_stack(|| plan(self));
        self.between_writes = outer;
        result
    }
}

/// Clauses that hold others are judged by those.
fn may_grow(clause: &Clause) -> bool {
    match clause {
        Clause::Create(_) | Clause::Merge(_) => true,
        Clause::Procedure(call) => call.procedure.grows,
        Clause::Update(updates) => !updates.iter().all(|update| {
            matches!(
                update,
                Update::RemoveLabels { .. }
                    | Update::Property { value: Expr::Literal(Value::Null), .. }
            )
        }),
        _ => false,
    }
}
