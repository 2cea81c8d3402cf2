//! Finds the semiring for a reduction that adds or multiplies weights, from what is done with its totals.
//!
//! | Later clauses take | The search gives, between two nodes |
//! |---|---|
//! | `min(total)`, `ORDER BY total LIMIT 1`, the distinct ends with `total <= limit` | one path with the least |
//! | the first of each group in the order of `total` | one path with the least |
//! | the same the other way round | one with the greatest |
//! | `sum(total)` of products | their sum |

use super::group_heads::GroupHeads;
use super::usage::{LOOKAHEAD, is_renamed, rivals, telling_slots};
use crate::query::ir::{
    AggregateFunction, Arithmetic, Clause, Combination, Comparison, Expr, Reduction, SlotSet,
};
use crate::query::plan::Semantics;
use crate::query::plan::rules::{Context, is_written_as};

/// The first clause is the MATCH, and `at` the edge that has the reduction.
pub fn combination(
    clauses: &[Clause],
    at: usize,
    reduction: &Reduction,
    context: &mut Context,
) -> Option<Combination> {
    let (operator, _) = reduction.weight()?;
    let [matched @ Clause::Match { pattern, .. }, later @ ..] = clauses else { return None };
    let edge = &pattern.edges[at];
    let mut uses = Uses {
        totals: SlotSet::from_iter([reduction.total]),
        telling: telling_slots(pattern, edge),
        wanted: None,
    };
    let is_tied = edge.is_selective()
        || rivals(pattern, at).next().is_some()
        || is_renamed(pattern, &uses.telling)
        || pattern.edges.iter().any(|other| other.reads().intersects(&uses.telling));
    let between = later.iter().take(LOOKAHEAD);
    let count =
        between.take_while(|it| matches!(it, Clause::Project(_) | Clause::Filter(_))).count();
    if is_tied || matched.is_volatile() || later.iter().take(count + 1).any(Clause::is_volatile) {
        return None;
    }
    pattern.tests().try_for_each(|test| uses.note_test(test))?;
    for clause in &later[..count] {
        match clause {
            Clause::Project(items) => {
                for (slot, value) in items {
                    uses.totals.extend(uses.is_total(value).then_some(*slot));
                    uses.telling.extend(uses.tells(value).then_some(*slot));
                }
            }
            Clause::Filter(test) => uses.note_test(test)?,
            _ => return None,
        }
    }
    match &later[count..] {
        [Clause::Aggregate { keys, aggregates }, ..] => {
            if keys.iter().any(|(_, key)| uses.tells(key)) {
                return None;
            }
            for (_, aggregate) in aggregates {
                let argument = aggregate.argument.as_ref()?;
                match aggregate.function {
                    _ if aggregate.percentile.is_some() => return None,
                    _ if !uses.tells(argument) && aggregate.ignores_repeats() => {}
                    _ if !uses.is_total(argument) => return None,
                    AggregateFunction::Min => uses.want(Combination::Least)?,
                    AggregateFunction::Max => uses.want(Combination::Greatest)?,
                    AggregateFunction::Sum
                        if !aggregate.distinct && operator == Arithmetic::Multiply =>
                    {
                        uses.want(Combination::Sum)?
                    }
                    _ => return None,
                }
            }
        }
        [Clause::Sort(order), grouping @ Clause::Aggregate { keys, aggregates }, next, ..] => {
            let deciding: Vec<_> = order.iter().filter(|key| uses.tells(&key.value)).collect();
            let [key] = deciding[..] else { return None };
            let read_last = &context.after.after_each(clauses)[count + 3].slots;
            // A null total takes a weight that is no number, and then every path is listed.
            let heads =
                GroupHeads { pattern, telling: &uses.telling, present: uses.totals.clone() };
            if !uses.is_total(&key.value)
                || grouping.is_volatile()
                || keys.iter().any(|(_, key)| uses.tells(key))
                || !heads.are_enough(aggregates, (next, read_last), context.planner)
            {
                return None;
            }
            uses.want(if key.descending { Combination::Greatest } else { Combination::Least })?;
        }
        [Clause::Sort(keys), Clause::Limit(count), ..] => {
            let [key] = &keys[..] else { return None };
            if !uses.is_total(&key.value) || !is_written_as(count, 1, context.planner) {
                return None;
            }
            uses.want(if key.descending { Combination::Greatest } else { Combination::Least })?;
        }
        _ => {
            let after = &context.after.after_each(clauses)[count];
            if after.semantics != Semantics::Set || after.slots.intersects(&uses.telling) {
                return None;
            }
        }
    }
    uses.wanted
}

struct Uses {
    /// The total and its other names.
    totals: SlotSet,
    /// All that may differ between two paths with the same ends.
    telling: SlotSet,
    wanted: Option<Combination>,
}

impl Uses {
    fn is_total(&self, expr: &Expr) -> bool {
        expr.as_variable().is_some_and(|slot| self.totals.contains(slot))
    }

    fn tells(&self, expr: &Expr) -> bool {
        expr.reads().intersects(&self.telling)
    }

    /// `None` if something else is wanted already.
    fn want(&mut self, combination: Combination) -> Option<()> {
        (*self.wanted.get_or_insert(combination) == combination).then_some(())
    }

    /// `None` unless the best path passes whenever another does.
    fn note_test(&mut self, test: &Expr) -> Option<()> {
        let comparison = match test {
            _ if !self.tells(test) => return Some(()),
            Expr::And(terms) => return terms.iter().try_for_each(|term| self.note_test(term)),
            Expr::Compare(comparison, left, right) if self.is_total(left) && !self.tells(right) => {
                *comparison
            }
            Expr::Compare(comparison, left, right) if self.is_total(right) && !self.tells(left) => {
                comparison.flipped()
            }
            _ => return None,
        };
        match comparison {
            Comparison::Less | Comparison::LessOrEqual => self.want(Combination::Least),
            Comparison::Greater | Comparison::GreaterOrEqual => self.want(Combination::Greatest),
            Comparison::Equal | Comparison::NotEqual => None,
        }
    }
}
