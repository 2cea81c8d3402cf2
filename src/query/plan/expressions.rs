//! Readies every expression of a query, before its clauses are planned.
//!
//! A subquery becomes a reference to its own plan. A part that is the same for every row, such as
//! `vecf32($p)`, is marked to be computed once.

use super::{Demand, Planner, Subplan, Want, liveness};
use crate::query::QueryError;
use crate::query::ir::{Clause, Expr, Pattern, Query, SubqueryKind};

impl Planner<'_> {
    pub(super) fn prepare_query(&mut self, query: &mut Query) -> Result<(), QueryError> {
        let mut outcome = Ok(());
        for clause in query.branches.iter_mut().flat_map(|branch| &mut branch.clauses) {
            for_each_expr(clause, &mut |expr| {
                if outcome.is_ok() {
                    outcome = self.prepare(expr).map(|constant| self.hoist_if(constant, expr));
                }
            });
        }
        outcome
    }

    /// Tells whether the expression is constant, and leaves it to the caller to mark it if so.
    fn prepare(&mut self, expr: &mut Expr) -> Result<bool, QueryError> {
        self.budget.spend(4)?;
        let mut operands = Vec::new();
        let mut failure = None;
        expr.for_each_operand_mut(&mut |operand| match crate::query::with_stack(|| {
            self.prepare(operand)
        }) {
            Ok(constant) => operands.push(constant),
            Err(error) => failure = Some(error),
        });
        failure.map_or(Ok(()), Err)?;
        let constant_by_itself = match expr {
            Expr::Subquery(..) => {
                *expr = self.plan_subquery(std::mem::replace(expr, Expr::NULL))?;
                false
            }
            Expr::Previous(..) => {
                self.plan.sequential = true;
                false
            }
            Expr::Variable(_) | Expr::Path { .. } => false,
            Expr::Call(function, _) => function.deterministic && !function.reads_graph,
            _ => true,
        };
        if constant_by_itself && operands.iter().all(|&constant| constant) {
            return Ok(true);
        }
        let mut operands = operands.into_iter();
        expr.for_each_operand_mut(&mut |operand| {
            self.hoist_if(operands.next() == Some(true), operand);
        });
        Ok(false)
    }

    fn hoist_if(&mut self, constant: bool, expr: &mut Expr) {
        if constant && !matches!(expr, Expr::Literal(_) | Expr::Parameter(_)) {
            let inner = std::mem::replace(expr, Expr::NULL);
            *expr = Expr::Once(self.plan.constant_count, Box::new(inner));
            self.plan.constant_count += 1;
        }
    }

    fn plan_subquery(&mut self, expr: Expr) -> Result<Expr, QueryError> {
        let Expr::Subquery(kind, mut query) = expr else { return Ok(expr) };
        self.prepare_query(&mut query)?;
        let volatile = is_volatile(&mut query);
        let output = query.outputs.first().copied().filter(|_| kind == SubqueryKind::Collect);
        let demand = match kind {
            SubqueryKind::Exists => Demand::Set,
            SubqueryKind::Count => Demand::Counts,
            SubqueryKind::Collect => Demand::Rows,
        };
        let mut want = Want { limited: kind == SubqueryKind::Exists, ..Want::new(output, demand) };
        let mut live = want.slots.clone();
        let mut steps = self.plan_query(*query, &mut want, false)?;
        liveness::mark(&mut steps, &mut live);
        self.plan.subplans.push(Subplan { steps, output });
        let plan = self.plan.subplans.len() - 1;
        Ok(Expr::Subplan { kind, plan, reads: live.iter().collect(), volatile })
    }
}

/// Whether two runs of a prepared query on one row may differ. It changes nothing.
pub(super) fn is_volatile(query: &mut Query) -> bool {
    let mut found = false;
    for clause in query.branches.iter_mut().flat_map(|branch| &mut branch.clauses) {
        for_each_expr(clause, &mut |expr| found = found || expr.is_volatile());
    }
    found
}

fn for_each_expr(clause: &mut Clause, visit: &mut dyn FnMut(&mut Expr)) {
    match clause {
        Clause::Match { pattern, .. } => for_each_in_pattern(pattern, visit),
        Clause::Unwind { list: only, .. }
        | Clause::Skip(only)
        | Clause::Limit(only)
        | Clause::Filter(only) => visit(only),
        Clause::Project(items) => items.iter_mut().for_each(|item| visit(&mut item.1)),
        Clause::Aggregate { keys, aggregates } => {
            keys.iter_mut().for_each(|key| visit(&mut key.1));
            for (_, aggregate) in aggregates {
                aggregate
                    .argument
                    .iter_mut()
                    .chain(&mut aggregate.percentile)
                    .for_each(&mut *visit);
            }
        }
        Clause::Distinct(_) => {}
        Clause::Sort(keys) => keys.iter_mut().for_each(|key| visit(&mut key.value)),
        Clause::Subquery(query) => {
            let clauses = query.branches.iter_mut().flat_map(|branch| &mut branch.clauses);
            clauses.for_each(|clause| for_each_expr(clause, visit));
        }
        Clause::Procedure(call) => call.arguments.iter_mut().for_each(visit),
        Clause::LoadCsv(load) => visit(&mut load.uri),
        Clause::Create(creations) => creations.iter_mut().for_each(|c| c.for_each_expr_mut(visit)),
        Clause::Merge(merge) => {
            for_each_in_pattern(&mut merge.pattern, visit);
            merge.creations.iter_mut().for_each(|creation| creation.for_each_expr_mut(visit));
            let updates = merge.on_match.iter_mut().chain(&mut merge.on_create);
            updates.for_each(|update| update.for_each_expr_mut(visit));
        }
        Clause::Update(updates) => updates.iter_mut().for_each(|u| u.for_each_expr_mut(visit)),
        Clause::Delete { targets, .. } => targets.iter_mut().for_each(visit),
        Clause::Foreach { list, body, .. } => {
            visit(list);
            body.iter_mut().for_each(|clause| for_each_expr(clause, visit));
        }
    }
}

fn for_each_in_pattern(pattern: &mut Pattern, visit: &mut dyn FnMut(&mut Expr)) {
    let tests = pattern.edges.iter_mut().filter_map(|edge| edge.hops.as_mut()?.each.as_mut());
    tests.map(|(_, test)| test).chain(&mut pattern.predicates).for_each(visit);
}
