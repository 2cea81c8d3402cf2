//! Gives a pattern the selector that later clauses imply.
//!
//! ```text
//! MATCH p = (a)-[*]->(b) RETURN b, min(length(p))               =>    SHORTEST 1
//! MATCH p = (a)-[*]->(b) RETURN p ORDER BY length(p) LIMIT k    =>    SHORTEST k
//! ```
//!
//! Those clauses stay, so the search may keep more paths than it has to.

use super::describe_ends::describe;
use super::shapes::Sum;
use super::usage::{LOOKAHEAD, is_tested, matches_paths, rivals, telling_slots};
use crate::query::ir::{
    AggregateFunction, Clause, Expr, Keeps, Pattern, Selector, SelectorOrigin, Slot, SlotSet,
};
use crate::query::plan::Planner;
use crate::query::plan::rules::{Context, Rule};

/// Up to this length, listing the trails and sorting them is about as quick as selecting.
const MAX_SORTED_HOPS: u32 = 3;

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
        for (at, after) in required.iter().enumerate() {
            if matches_paths(&clauses[at])
                && !clauses[at].is_volatile()
                && let [Clause::Match { pattern, .. }, later @ ..] = &mut clauses[at..]
            {
                for edge in 0..pattern.edges.len() {
                    select(pattern, edge, (later, &after.slots), context.planner);
                }
            }
        }
    }
}

fn select(
    pattern: &mut Pattern,
    at: usize,
    (later, read_after): (&[Clause], &SlotSet),
    planner: &mut Planner,
) -> Option<()> {
    let edge = &pattern.edges[at];
    let hops = edge.hops.as_ref().filter(|hops| hops.selector.is_none())?;
    let length = hops.length?;
    let mut telling = telling_slots(pattern, edge);
    if is_tested(pattern, &telling) || rivals(pattern, at).next().is_some() {
        return None;
    }
    let reads_lists = telling.iter().any(|slot| slot != length && read_after.contains(slot));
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
            let mut needs_only_least = |aggregate: &crate::query::ir::Aggregate| match aggregate
                .argument
                .as_ref()
                .filter(|value| is_telling(value))
            {
                Some(value) => {
                    aggregate.function == AggregateFunction::Min && grows_with_length(value)
                }
                None => aggregate.ignores_repeats() && !aggregate.percentile.iter().any(is_telling),
            };
            if keys.iter().any(|(_, key)| is_telling(key))
                || !aggregates.iter().all(|(_, aggregate)| needs_only_least(aggregate))
                || !read_after.contains(length)
            {
                return None;
            }
            deciding.add_all(read_after);
            (Keeps::Shortest, Selector::one(Keeps::Shortest, SelectorOrigin::Planner).counts)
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
                // All the trails are listed anyway. The gain is in not building them.
                (true, _) if !reads_lists => return None,
                (true, false) => Keeps::Longest,
                (true, true) => Keeps::LongestWithTies,
            };
            (keeps, counts)
        }
        _ => return None,
    };
    describe(pattern, at, &|end| !deciding.contains(end));
    let origin = SelectorOrigin::Planner;
    pattern.edges[at].hops.as_mut()?.selector = Some(Selector { keeps, counts, origin });
    Some(())
}
