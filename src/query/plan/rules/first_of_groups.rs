//! A list of which only the start is read need not be collected whole, nor all its rows be sorted.
//!
//! ```text
//! WITH author, post ORDER BY post.at DESC WITH author, collect(post)[..3] AS latest
//! ```
//!
//! The sort then keeps only the rows that can be among the first three of their author.

use std::cell::{Cell, RefCell};

use super::expressions::{reads_otherwise, written_count};
use super::{Context, LOOKAHEAD, Rule};
use crate::graph::Graph;
use crate::query::functions::Intrinsic;
use crate::query::ir::{Aggregate, AggregateFunction, Clause, Expr, Slot};
use crate::query::plan::fallible::has_subquery;
use crate::query::plan::{GroupLimit, Operator, Planner, Step};

pub struct FirstOfGroups;

impl Rule for FirstOfGroups {
    fn name(&self) -> &'static str {
        "first_of_groups"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let collects = |it: &(Slot, Aggregate)| it.1.function == AggregateFunction::Collect;
        let has_lists = |clause: &Clause| matches!(clause, Clause::Aggregate { aggregates, .. } if aggregates.iter().any(collects));
        if !clauses.iter().any(has_lists) {
            return;
        }
        let required = context.after.after_each(clauses);
        for at in 0..clauses.len() {
            let end = clauses.len().min(at + 1 + LOOKAHEAD);
            let [Clause::Aggregate { aggregates, .. }, later @ ..] = &mut clauses[at..end] else {
                continue;
            };
            for (list, aggregate) in aggregates.iter_mut().filter(|it| collects(it)).take(LOOKAHEAD)
            {
                if !required[end - 1].slots.contains(*list) {
                    aggregate.wanted = elements_read(later, *list, context.planner);
                }
            }
        }
    }

    fn rewrite_steps(&self, steps: &mut Vec<Step>, _: &Graph) {
        for at in 1..steps.len() {
            if let [sort, grouping] = &mut steps[at - 1..=at]
                && let Operator::Sort { per_group, .. } = &mut sort.operator
                && let Operator::Aggregate { keys, aggregates } = &grouping.operator
            {
                *per_group = group_limit(keys, aggregates).map(Box::new);
            }
        }
    }
}

/// How many elements the clauses read from the start of the list, if they read nothing else of it.
fn elements_read(clauses: &[Clause], list: Slot, planner: &mut Planner) -> Option<u32> {
    let (planner, most) = (RefCell::new(planner), Cell::new(1));
    let number = |expr: &Expr| written_count(expr, &mut planner.borrow_mut());
    let is_list = |expr: &Expr| expr.as_variable() == Some(list);
    let length_needed = |expr: &Expr| match (expr, expr.call_of(Intrinsic::Head)) {
        (_, Some([own])) if is_list(own) => Some(1),
        (Expr::Subscript(own, index), _) if is_list(own) => number(index)?.checked_add(1),
        (Expr::Slice { list: own, from, to: Some(to) }, _) if is_list(own) => {
            // A negative start would count from the end.
            from.as_deref().map_or(Some(0), number).and_then(|_| number(to))
        }
        _ => None,
    };
    let reads_start =
        |expr: &Expr| length_needed(expr).map(|it| most.set(most.get().max(it))).is_some();
    let reads_more = clauses.iter().any(|clause| reads_otherwise(clause, list, &reads_start));
    (!reads_more).then(|| most.get())
}

/// `None` if an aggregate needs more than the first rows of its group.
fn group_limit(keys: &[(Slot, Expr)], aggregates: &[(Slot, Aggregate)]) -> Option<GroupLimit> {
    let mut limit = GroupLimit { keys: keys.to_vec(), items: Vec::new(), count: 0 };
    for (_, aggregate) in aggregates {
        limit.count = limit.count.max(aggregate.wanted.filter(|_| !aggregate.distinct)?);
        let may_be_null = |item: &&Expr| !matches!(item, Expr::List(_) | Expr::Map(_));
        limit.items.extend(aggregate.argument.iter().filter(may_be_null).cloned());
    }
    // These are evaluated by the sort and again by the aggregation.
    let mut evaluated = keys.iter().map(|(_, key)| key).chain(&limit.items);
    let is_repeatable = evaluated.all(|expr| !expr.is_volatile() && !has_subquery(expr));
    (limit.count > 0 && is_repeatable).then_some(limit)
}
