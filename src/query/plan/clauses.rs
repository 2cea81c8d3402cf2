//! Turns clauses into steps, last to first, carrying back what the later ones want.

use super::pattern::{Input, plan_patterns};
use super::{Apply, Demand, Merge, Operator, Planner, Step, Want, expressions, liveness, rules};
use crate::query::ir::{
    self, Aggregate, AggregateFunction, Clause, Expr, Pattern, Query, Slot, SlotSet, Update,
};
use crate::query::{QueryError, with_stack};
use crate::value::Value;

impl Planner<'_> {
    /// Takes `want` from after the query to before it. `once` says that the query runs one time.
    pub(super) fn plan_query(
        &mut self,
        query: Query,
        want: &mut Want,
        once: bool,
    ) -> Result<Vec<Step>, QueryError> {
        let mut after = want.clone();
        if query.distinct {
            after.slots.extend(query.outputs.iter().copied());
            after.demand = Demand::Set;
        }
        let is_union = query.branches.len() > 1;
        if is_union && after.demand == Demand::Counts {
            after.demand = Demand::Rows;
        }
        let mut branches = Vec::new();
        want.slots = SlotSet::default();
        for mut branch in query.branches {
            if branch.outputs != query.outputs {
                let sources = branch.outputs.iter().map(|&slot| Expr::Variable(slot));
                let items = query.outputs.iter().copied().zip(sources);
                let read = items.filter(|(slot, _)| after.slots.contains(*slot));
                branch.clauses.push(Clause::Project(read.collect()));
            }
            let mut before = after.clone();
            branches.push(with_stack(|| self.plan_clauses(branch.clauses, &mut before, once))?);
            want.slots.add_all(&before.slots);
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
        want: &mut Want,
        once: bool,
    ) -> Result<Vec<Step>, QueryError> {
        rules::count_rows(&mut clauses);
        rules::project_late(&mut clauses);
        let first_sort = clauses.iter().position(|clause| matches!(clause, Clause::Sort(_)));
        let mut is_single = vec![once];
        for (at, clause) in clauses.iter().enumerate() {
            is_single.push(match clause {
                Clause::Aggregate { keys, .. } => once && keys.is_empty(),
                Clause::Project(_) | Clause::Filter(_) => is_single[at],
                _ => false,
            });
        }
        let mut reversed = Vec::new();
        while !clauses.is_empty() {
            self.budget.spend(64)?;
            if let Some(patterns) = rules::take_last_matches(&mut clauses) {
                let input = Input {
                    single: is_single[clauses.len()],
                    sorted: first_sort.is_some_and(|at| at < clauses.len()),
                };
                reversed.extend(plan_patterns(self, patterns, want, input)?.into_iter().rev());
            } else if let Some(clause) = clauses.pop() {
                let once = is_single[clauses.len()];
                match (self.plan_clause(clause, want, once)?, reversed.last_mut()) {
                    (Operator::Project(items), _) if items.is_empty() => {}
                    (
                        Operator::Slice { skip, limit: None },
                        Some(Step { operator: Operator::Slice { skip: later @ None, .. }, .. }),
                    ) => *later = skip,
                    (operator, _) => reversed.push(self.step(operator)),
                }
            }
        }
        reversed.reverse();
        rules::scan_in_order(&mut reversed, self.graph);
        Ok(reversed)
    }

    fn plan_clause(
        &mut self,
        clause: Clause,
        want: &mut Want,
        once: bool,
    ) -> Result<Operator, QueryError> {
        let writes = clause.writes();
        if writes {
            self.plan.writes = true;
            self.plan.grows |= may_grow(&clause);
            (want.demand, want.limited) = (Demand::Rows, false);
        }
        Ok(match clause {
            Clause::Match { pattern, optional } => {
                self.plan_apart(pattern, optional, want, once)?
            }
            Clause::Unwind { mut list, element } => {
                // A list that can be streamed should not be built and kept.
                if let Expr::Once(_, inner) = &mut list
                    && matches!(**inner, Expr::Call(function, _) if function.stream.is_some())
                {
                    list = std::mem::replace(inner, Expr::NULL);
                }
                want.slots.remove(element);
                want.evaluates(&list);
                Operator::Unwind { list, element }
            }
            Clause::Project(items) => {
                for (slot, value) in items.iter().rev() {
                    want.slots.remove(*slot);
                    want.evaluates(value);
                }
                Operator::Project(items)
            }
            Clause::Filter(test) => {
                want.evaluates(&test);
                Operator::Filter(test)
            }
            Clause::Aggregate { keys, aggregates } => {
                liveness::pass_aggregation(&keys, &aggregates, &mut want.slots);
                (want.demand, want.limited) = (demand_of(&keys, &aggregates), false);
                Operator::Aggregate { keys, aggregates }
            }
            Clause::Distinct(slots) => {
                want.slots.extend(slots.iter().copied());
                want.demand = Demand::Set;
                Operator::Distinct(slots)
            }
            Clause::Sort(keys) => {
                keys.iter().for_each(|key| key.value.add_reads(&mut want.slots));
                (want.demand, want.limited) = (Demand::Rows, false);
                Operator::Sort { keys, presorted: false }
            }
            Clause::Skip(count) => {
                want.demand = Demand::Rows;
                Operator::Slice { skip: Some(count), limit: None }
            }
            Clause::Limit(count) => {
                (want.demand, want.limited) = (Demand::Rows, true);
                Operator::Slice { skip: None, limit: Some(count) }
            }
            Clause::Subquery(mut query) => {
                let volatile = expressions::is_volatile(&mut query);
                let outputs = Some(query.outputs.clone()).filter(|outputs| !outputs.is_empty());
                let read = query.outputs.iter().copied().filter(|&slot| want.slots.contains(slot));
                let mut inner = Want { limited: want.limited, ..Want::new(read, want.demand) };
                query.outputs.iter().for_each(|&slot| want.slots.remove(slot));
                let steps = self.nested(writes && !once, |planner| {
                    planner.plan_query(query, &mut inner, once)
                })?;
                want.slots.add_all(&inner.slots);
                if volatile {
                    want.demand = Demand::Rows;
                }
                Operator::Apply(Apply { steps, optional: false, outputs, imports: Vec::new() })
            }
            Clause::Procedure(call) => {
                call.yields.iter().for_each(|(_, slot)| want.slots.remove(*slot));
                call.arguments.iter().for_each(|argument| want.evaluates(argument));
                Operator::Procedure(call)
            }
            Clause::LoadCsv(load) => {
                self.plan.imports = true;
                want.evaluates(&load.uri);
                Operator::LoadCsv(load)
            }
            Clause::Create(creations) => {
                liveness::pass_creations(&creations, &mut want.slots);
                Operator::Create(creations)
            }
            Clause::Merge(merge) => self.plan_merge(merge, want)?,
            Clause::Update(updates) => {
                liveness::pass_updates(&updates, &mut want.slots);
                Operator::Update(updates)
            }
            Clause::Delete { targets, detach } => {
                targets.iter().for_each(|target| want.evaluates(target));
                Operator::Delete { targets, detach }
            }
            Clause::Foreach { list, element, body } => {
                let mut inner = Want::new([], Demand::Rows);
                let body =
                    self.nested(true, |planner| planner.plan_clauses(body, &mut inner, false))?;
                want.slots.add_all(&inner.slots);
                want.evaluates(&list);
                Operator::Foreach { list, element, body }
            }
        })
    }

    /// Plans a MATCH as a pipeline of its own, so that rows without a match can be told.
    fn plan_apart(
        &mut self,
        pattern: Pattern,
        optional: bool,
        want: &mut Want,
        once: bool,
    ) -> Result<Operator, QueryError> {
        let input = Input { single: once, sorted: false };
        let nodes = pattern.nodes.iter().filter(|node| !node.bound).map(|node| node.slot);
        let edges = pattern.edges.iter().filter(|edge| !edge.bound).map(|edge| edge.slot);
        let outputs = Some(nodes.chain(edges).chain(pattern.paths.iter().map(|p| p.0)).collect());
        let steps = plan_patterns(self, vec![pattern], want, input)?;
        Ok(Operator::Apply(Apply { steps, optional, outputs, imports: Vec::new() }))
    }

    fn plan_merge(&mut self, merge: ir::Merge, want: &mut Want) -> Result<Operator, QueryError> {
        let ir::Merge { pattern, creations, on_match, on_create } = merge;
        liveness::pass_updates(&on_match, &mut want.slots);
        liveness::pass_updates(&on_create, &mut want.slots);
        let input = Input { single: true, sorted: false };
        let search =
            self.nested(true, |planner| plan_patterns(planner, vec![pattern], want, input))?;
        liveness::pass_creations(&creations, &mut want.slots);
        Ok(Operator::Merge(Merge { search, creations, on_match, on_create }))
    }

    fn nested<T>(&mut self, between_writes: bool, plan: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.between_writes;
        self.between_writes |= between_writes;
        let result = with_stack(|| plan(self));
        self.between_writes = outer;
        result
    }
}

/// The least that an aggregation needs to know about repeated rows.
fn demand_of(keys: &[(Slot, Expr)], aggregates: &[(Slot, Aggregate)]) -> Demand {
    use AggregateFunction::{Avg, Count, Max, Min, Sum};
    let aggregates = || aggregates.iter().map(|(_, aggregate)| aggregate);
    let arguments = aggregates().flat_map(|aggregate| &aggregate.argument);
    let ignores_repeats = |of: &Aggregate| of.distinct || matches!(of.function, Min | Max);
    if keys.iter().map(|key| &key.1).chain(arguments).any(Expr::is_volatile) {
        Demand::Rows
    } else if aggregates().all(ignores_repeats) {
        Demand::Set
    } else if aggregates().all(|of| ignores_repeats(of) || matches!(of.function, Count | Sum | Avg))
    {
        Demand::Counts
    } else {
        Demand::Rows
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
