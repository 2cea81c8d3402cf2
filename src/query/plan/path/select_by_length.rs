//! Gives a pattern the selector that later clauses imply.
//!
//! ```text
//! MATCH p = (a)-[*]->(b) RETURN b, min(length(p))               =>    SHORTEST 1
//! MATCH p = (a)-[*]->(b) RETURN p ORDER BY length(p) LIMIT k    =>    SHORTEST k
//! MATCH p = .. WITH b, p ORDER BY length(p) RETURN b, collect(p)[0]    =>    SHORTEST 1
//! ```
//!
//! Those clauses stay, so the search may keep more paths than it has to. A `shortestPath` that they use in
//! these ways keeps its selector, and stops at the nearest end.

use super::describe_ends::describe;
use super::group_heads::GroupHeads;
use super::select_chain::select_whole_chain;
use super::shapes::Sum;
use super::usage::{LOOKAHEAD, is_tested, matches_paths, rivals, telling_slots};
use crate::query::ir::{
    Aggregate, AggregateFunction, Clause, Expr, Keeps, Pattern, Selector, SelectorOrigin, Slot,
    SlotSet,
};
use crate::query::plan::rules::{Context, Rule, is_written_as};
use crate::query::plan::{Planner, Required};

/// Up to this length, listing the trails and sorting them is about as quick as selecting.
pub const MAX_SORTED_HOPS: u32 = 3;

pub struct SelectByLength;

impl Rule for SelectByLength {
    fn name(&self) -> &'static str {
        "select_by_length"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        if !clauses.iter().any(matches_paths) {
            return;
        }
        let required = context.after.after_each(clauses);
        for at in 0..clauses.len() {
            if matches_paths(&clauses[at]) && !clauses[at].is_volatile() {
                select_whole_chain(&mut clauses[at..], &required[at..], context.planner);
            }
            if matches_paths(&clauses[at])
                && !clauses[at].is_volatile()
                && let [Clause::Match { pattern, .. }, later @ ..] = &mut clauses[at..]
            {
                for edge in 0..pattern.edges.len() {
                    select(pattern, edge, (later, &required[at..]), context.planner);
                }
            }
        }
    }
}

/// `required` is what is required after the MATCH, and after each of the `later` clauses.
pub fn select(
    pattern: &mut Pattern,
    at: usize,
    (later, required): (&[Clause], &[Required]),
    planner: &mut Planner,
) -> Option<()> {
    let read_after = &required[0].slots;
    let edge = &pattern.edges[at];
    let takes_one_per_end = |it: &Selector| it.keeps == Keeps::Shortest && it.counts_one();
    let hops = edge.hops.as_ref().filter(|hops| {
        hops.selector.as_ref().is_none_or(|it| takes_one_per_end(it) && hops.conditions.is_empty())
    })?;
    let has_selector = hops.selector.is_some();
    let length = hops.length?;
    let mut telling = telling_slots(pattern, edge);
    if is_tested(pattern, &telling) || rivals(pattern, at).next().is_some() {
        return None;
    }
    // What decides whether a row is kept, or which group it joins.
    let mut deciding = SlotSet::default();
    let between = later.iter().take(LOOKAHEAD);
    let count =
        between.take_while(|it| matches!(it, Clause::Project(_) | Clause::Filter(_))).count();
    for clause in &later[..count] {
        match clause {
            _ if clause.is_volatile() => return None,
            Clause::Project(items) => {
                for (slot, value) in items {
                    telling.extend(value.reads().intersects(&telling).then_some(*slot));
                }
            }
            _ if clause.reads().intersects(&telling) => return None,
            _ => later[..count].iter().for_each(|clause| deciding.add_all(&clause.reads())),
        }
    }
    let mut grows_with_length = |value: &Expr| {
        let is_other_length = |slot: Slot| {
            let lengths = pattern.edges.iter().filter_map(|edge| edge.hops.as_ref()?.length);
            lengths.into_iter().any(|other| other == slot)
        };
        value.reads().contains(length)
            && Sum::of(value, planner).is_some_and(|sum| sum.slots.into_iter().all(is_other_length))
    };
    let (keeps, counts) = match &later[count..] {
        [clause, ..] if clause.is_volatile() => return None,
        [Clause::Aggregate { keys, aggregates }, ..] => {
            let is_telling = |value: &Expr| value.reads().intersects(&telling);
            let is_longest = |(_, it): &(Slot, Aggregate)| {
                it.function == AggregateFunction::Max && it.argument.iter().any(is_telling)
            };
            let (extreme, keeps) = match aggregates.iter().any(is_longest) {
                true if hops.max == u32::MAX => (AggregateFunction::Max, Keeps::Longest),
                _ => (AggregateFunction::Min, Keeps::Shortest),
            };
            let mut needs_only_extreme = |aggregate: &Aggregate| match aggregate
                .argument
                .as_ref()
                .filter(|value| is_telling(value))
            {
                Some(value) => aggregate.function == extreme && grows_with_length(value),
                None => aggregate.ignores_repeats() && !aggregate.percentile.iter().any(is_telling),
            };
            if keys.iter().any(|(_, key)| is_telling(key))
                || !aggregates.iter().all(|(_, aggregate)| needs_only_extreme(aggregate))
                || !read_after.contains(length)
            {
                return None;
            }
            deciding.add_all(read_after);
            (keeps, Selector::one(keeps, SelectorOrigin::Planner).counts)
        }
        [Clause::Sort(order), grouping @ Clause::Aggregate { keys, aggregates }, next, ..]
            if hops.max > MAX_SORTED_HOPS && !grouping.is_volatile() =>
        {
            let is_telling = |value: &Expr| value.reads().intersects(&telling);
            let mut deciding_keys = order.iter().filter(|key| is_telling(&key.value));
            let first = deciding_keys.next()?;
            if first.descending
                || !grows_with_length(&first.value)
                || keys.iter().any(|(_, key)| is_telling(key))
            {
                return None;
            }
            let has_ties = deciding_keys.next().is_some();
            let heads =
                GroupHeads { pattern, telling: &telling, present: SlotSet::from_iter([length]) };
            if !heads.are_enough(aggregates, (next, &required[count + 3].slots), planner) {
                return None;
            }
            deciding.add_all(read_after);
            let keeps = if has_ties { Keeps::ShortestWithTies } else { Keeps::Shortest };
            (keeps, Selector::one(keeps, SelectorOrigin::Planner).counts)
        }
        [Clause::Sort(keys), window @ ..] if hops.max > MAX_SORTED_HOPS => {
            let counts = match window {
                [Clause::Limit(limit), ..] => vec![limit.clone()],
                [Clause::Skip(skip), Clause::Limit(limit), ..] => vec![skip.clone(), limit.clone()],
                _ => return None,
            };
            let is_constant = |count: &Expr| count.reads().is_empty() && !count.is_volatile();
            if !counts.iter().all(is_constant) || !grows_with_length(&keys.first()?.value) {
                return None;
            }
            let keeps = match (keys[0].descending, keys.len() > 1) {
                (false, false) => Keeps::Shortest,
                (false, true) => Keeps::ShortestWithTies,
                (true, false) => Keeps::Longest,
                (true, true) => Keeps::LongestWithTies,
            };
            (keeps, counts)
        }
        _ => return None,
    };
    if has_selector {
        // The shortest of all paths is among the shortest to each end, but the second shortest may not be.
        let is_one = matches!(&counts[..], [count] if is_written_as(count, 1, planner));
        if keeps == Keeps::Shortest && is_one {
            describe(pattern, at, &|end| !deciding.contains(end));
        }
        return Some(());
    }
    describe(pattern, at, &|end| !deciding.contains(end));
    let origin = SelectorOrigin::Planner;
    pattern.edges[at].hops.as_mut()?.selector = Some(Selector { keeps, counts, origin });
    Some(())
}
