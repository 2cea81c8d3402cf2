//! A list that is only searched, or made a set, needs each element once, and so does the pattern behind it.
//!
//! ```text
//! MATCH (a)-[*]->(n) WITH collect(n) AS used .. WHERE x IN used    =>    collect(DISTINCT n)
//! x IN [(a)-[*]->(n) | n]                                           =>    a search for ends
//! ```

use super::expressions::{reads_otherwise, rewrite_all};
use super::{Context, LOOKAHEAD, Rule};
use crate::query::functions::Intrinsic;
use crate::query::ir::{Aggregate, AggregateFunction, Clause, Expr, Slot, SubqueryKind};

/// The matches of a pattern with fewer hops repeat too seldom to pay for finding the repeats.
const MIN_FIXED_HOPS: usize = 3;

pub struct CollectAsSet;

impl Rule for CollectAsSet {
    fn name(&self) -> &'static str {
        "collect_as_set"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        rewrite_all(clauses, &mut |expr| {
            if let Expr::In(_, list) = expr
                && let Expr::Subquery(SubqueryKind::Collect, query) = &mut **list
            {
                query.distinct = true;
            }
        });
        if !clauses.iter().any(has_repeats) {
            return;
        }
        let required = context.after.after_each(clauses);
        for at in 1..clauses.len() {
            let end = clauses.len().min(at + 1 + LOOKAHEAD);
            let follows_repeats = follows_repeats(&clauses[..at]);
            let [Clause::Aggregate { keys, aggregates }, later @ ..] = &mut clauses[at..end] else {
                continue;
            };
            // Lists that differ only in repeats would become one grouping key, unless there is only one.
            let is_only_list = keys.is_empty() && context.input.once;
            let may_be_set = |(slot, aggregate): &(Slot, Aggregate)| {
                let is_searched = aggregate.function == AggregateFunction::Collect
                    && !required[end - 1].slots.contains(*slot)
                    && later.iter().all(|clause| only_searches(clause, *slot, is_only_list));
                aggregate.ignores_repeats() || is_searched
            };
            if follows_repeats && aggregates.len() <= LOOKAHEAD && aggregates.iter().all(may_be_set)
            {
                for (_, aggregate) in aggregates {
                    aggregate.distinct |= aggregate.function == AggregateFunction::Collect;
                }
            }
        }
    }
}

/// Whether the rows that leave the clauses may repeat often.
pub fn follows_repeats(earlier: &[Clause]) -> bool {
    let merges = |it: &&Clause| matches!(it, Clause::Distinct(_) | Clause::Aggregate { .. });
    earlier.iter().rev().take(LOOKAHEAD).take_while(|it| !merges(it)).any(has_repeats)
}

fn has_repeats(clause: &Clause) -> bool {
    let Clause::Match { pattern, .. } = clause else { return false };
    pattern.edges.len() >= MIN_FIXED_HOPS || pattern.edges.iter().any(|edge| edge.hops.is_some())
}

fn only_searches(clause: &Clause, list: Slot, may_be_key: bool) -> bool {
    let is_search = |expr: &Expr| match expr {
        Expr::In(item, own) => own.as_variable() == Some(list) && !item.reads().contains(list),
        _ => {
            matches!(expr.call_of(Intrinsic::Deduplicate), Some([own]) if own.as_variable() == Some(list))
        }
    };
    match clause {
        Clause::Distinct(_) if may_be_key => true,
        Clause::Aggregate { keys, aggregates } if may_be_key => {
            let is_carried =
                |(slot, key): &&(Slot, Expr)| *slot == list && key.as_variable() == Some(list);
            let keys = keys.iter().filter(|key| !is_carried(key)).cloned().collect();
            let rest = Clause::Aggregate { keys, aggregates: aggregates.clone() };
            !reads_otherwise(&rest, list, &is_search)
        }
        _ => !reads_otherwise(clause, list, &is_search),
    }
}
