//! Turns clauses into steps.

use super::pattern::{Input, plan_patterns};
use super::rules::{Context, RULES};
use super::{Apply, Merge, Operator, Planner, Required, Semantics, Step};
use crate::query::functions::Intrinsic;
use crate::query::ir::{self, Clause, Expr, Query, Update};
use crate::query::{QueryError, with_stack};
use crate::value::Value;

/// The work of passing one clause through the rules.
const WORK_PER_CLAUSE: usize = 64;

impl Planner<'_> {
    /// `once` says that the query runs one time.
    pub(super) fn plan_query(
        &mut self,
        query: Query,
        after: &Required,
        once: bool,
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
        let mut branches = Vec::new();
        for mut branch in query.branches {
            if branch.outputs != query.outputs {
                let sources = branch.outputs.iter().map(|&slot| Expr::Variable(slot));
                let items = query.outputs.iter().copied().zip(sources);
                let read = items.filter(|(slot, _)| after.slots.contains(*slot));
                branch.clauses.push(Clause::Project(read.collect()));
            }
            branches.push(with_stack(|| self.plan_clauses(branch.clauses, &after, once))?);
        }
        if !is_union {
            return Ok(branches.pop().unwrap_or_default());
        }
        let mut steps = vec![self.step(Operator::Union(branches))];
        if query.distinct && !query.outputs.is_empty() {
            steps.push(self.step(Operator::Distinct(query.outputs)));
        }
        Ok(steps)
    }

    fn plan_clauses(
        &mut self,
        mut clauses: Vec<Clause>,
        after: &Required,
        once: bool,
    ) -> Result<Vec<Step>, QueryError> {
        let tuning = self.tuning;
        let rules = || RULES.iter().filter(|rule| tuning.allows(rule.name()));
        self.budget.spend(WORK_PER_CLAUSE * clauses.len())?;
        for rule in rules() {
            clauses
                .iter_mut()
                .for_each(|it| it.for_each_expr_mut(&mut |it| self.mark_constants(it)));
            rule.rewrite_clauses(&mut clauses, &mut Context { planner: self, after });
            self.budget.spend(clauses.len())?;
        }
        let mut input = Input { single: once, sorted: false };
        let mut steps: Vec<Step> = Vec::new();
        for (required, mut clause) in after.after_each(&clauses).into_iter().zip(clauses) {
            let mut outcome = Ok(());
            clause.for_each_expr_mut(&mut |expr| {
                if outcome.is_ok() {
                    outcome = self.plan_subqueries(expr);
                }
            });
            outcome?;
            let before = input;
            input.sorted |= matches!(clause, Clause::Sort(_));
            input.single = match &clause {
                Clause::Aggregate { keys, .. } => once && keys.is_empty(),
                Clause::Project(_) | Clause::Filter(_) => input.single,
                _ => false,
            };
            if let Clause::Match { pattern, optional: false } = clause {
                steps.extend(plan_patterns(self, pattern, &required, before)?);
                continue;
            }
            match (self.plan_clause(clause, required, before.single)?, steps.last_mut()) {
                (Operator::Project(items), _) if items.is_empty() => {}
                (
                    Operator::Slice { skip: None, limit },
                    Some(Step { operator: Operator::Slice { limit: earlier @ None, .. }, .. }),
                ) => *earlier = limit,
                (operator, _) => steps.push(self.step(operator)),
            }
        }
        rules().for_each(|rule| rule.rewrite_steps(&mut steps, self.graph));
        Ok(steps)
    }

    fn plan_clause(
        &mut self,
        clause: Clause,
        mut after: Required,
        once: bool,
    ) -> Result<Operator, QueryError> {
        let writes = clause.writes();
        if writes {
            self.plan.writes = true;
            self.plan.grows |= may_grow(&clause);
            after.semantics = Semantics::Rows;
            after.limited = false;
        }
        Ok(match clause {
            Clause::Match { pattern, optional } => {
                let outputs = Some(pattern.defines().iter().collect());
                let steps =
                    plan_patterns(self, pattern, &after, Input { single: once, sorted: false })?;
                Operator::Apply(Apply { steps, optional, outputs, imports: Vec::new() })
            }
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
            Clause::Sort(keys) => Operator::Sort { keys, presorted: false },
            Clause::Skip(count) => Operator::Slice { skip: Some(count), limit: None },
            Clause::Limit(count) => Operator::Slice { skip: None, limit: Some(count) },
            Clause::Subquery(query) => {
                let outputs = Some(query.outputs.clone()).filter(|outputs| !outputs.is_empty());
                after.slots = after.slots.intersection(&query.outputs.iter().copied().collect());
                let steps = self
                    .nested(writes && !once, |planner| planner.plan_query(query, &after, once))?;
                Operator::Apply(Apply { steps, optional: false, outputs, imports: Vec::new() })
            }
            Clause::Procedure(call) => Operator::Procedure(call),
            Clause::LoadCsv(load) => {
                self.plan.imports = true;
                Operator::LoadCsv(load)
            }
            Clause::Create(creations) => Operator::Create(creations),
            Clause::Merge(merge) => self.plan_merge(merge, after)?,
            Clause::Update(updates) => Operator::Update(updates),
            Clause::Delete { targets, detach } => Operator::Delete { targets, detach },
            Clause::Foreach { list, element, body } => {
                let nothing = Required::new([], Semantics::Rows);
                let body =
                    self.nested(true, |planner| planner.plan_clauses(body, &nothing, false))?;
                Operator::Foreach { list, element, body }
            }
        })
    }

    fn plan_merge(
        &mut self,
        merge: ir::Merge,
        mut after: Required,
    ) -> Result<Operator, QueryError> {
        let ir::Merge { pattern, creations, on_match, on_create } = merge;
        for update in on_match.iter().chain(&on_create) {
            update.for_each_expr(&mut |expr| expr.add_reads(&mut after.slots));
        }
        let either_way =
            pattern.edges.iter().filter(|edge| edge.orientation == ir::Orientation::Either);
        let undirected = either_way.map(|edge| edge.slot).collect();
        let input = Input { single: true, sorted: false };
        let search = self.nested(true, |planner| plan_patterns(planner, pattern, &after, input))?;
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
