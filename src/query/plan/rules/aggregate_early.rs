//! Sums, counts, means and extremes are folded from the leaves of a pattern towards its grouping keys.
//!
//! ```text
//! MATCH (a)-->(f)<--(m) RETURN a, sum(m.size)
//! MATCH (f)<--(m) WHERE (f)<--() WITH f, sum(m.size) AS part MATCH (a)-->(f) RETURN a, sum(part)
//! ```
//!
//! The first lists each `m` once for each `a`, and the second once in all. The test on `f` keeps out
//! the values that would never have been summed, which might be no numbers.

use super::cut::{Cut, cut_at, may_cut};
use super::expressions::{exists, integer};
use super::{Context, Rule};
use crate::query::ir::{
    Aggregate, AggregateFunction, Arithmetic, Clause, Expr, Pattern, Slot, SlotSet,
};
use crate::query::plan::facts::{Fact, Stream};
use crate::query::plan::pattern::{Estimate, estimate};
use crate::query::plan::{Planner, Required, Semantics};

/// Each node is tried as the place to cut, and each try plans two patterns.
const MAX_EDGES: usize = 8;
/// The cost of aggregating one row, and the least cost of a pattern that is worth cutting.
const ROW_COST: f64 = 4.0;
const MIN_COST: f64 = 20_000.0;

type Aggregates = Vec<(Slot, Aggregate)>;

pub struct AggregateEarly;

impl Rule for AggregateEarly {
    fn name(&self) -> &'static str {
        "aggregate_early"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let (mut at, mut input, mut carried) = (0, context.input, None);
        while input.once && (at > 0 || input.single) {
            let [Clause::Match { pattern, optional: false }, last @ Clause::Aggregate { .. }, ..] =
                &mut clauses[at..]
            else {
                return;
            };
            let Some(cut) = best_cut(pattern, last, input, carried, context.planner) else {
                return;
            };
            let Clause::Aggregate { aggregates, .. } = last else { return };
            let parts = split_aggregates(aggregates, &cut.folded, context.planner);
            let mut branch = cut.branch;
            branch.predicates.push(exists(cut.rest.clone()));
            *pattern = cut.rest;
            let keys = vec![(cut.node, Expr::Variable(cut.node))];
            let folding = [
                Clause::Match { pattern: branch, optional: false },
                Clause::Aggregate { keys, aggregates: parts },
            ];
            clauses.splice(at..at, folding);
            at += 2;
            input = context.input.times(cut.groups);
            carried = Some(cut.node);
        }
    }
}

/// `carried` is the node by which an earlier fold has grouped the input rows.
fn best_cut(
    pattern: &Pattern,
    aggregation: &Clause,
    input: Stream,
    carried: Option<Slot>,
    planner: &mut Planner,
) -> Option<Cut> {
    let Clause::Aggregate { keys, aggregates } = aggregation else { return None };
    let (defined, read) = (pattern.defines(), aggregation.reads());
    let is_eligible = (2..=MAX_EDGES).contains(&pattern.edges.len())
        && may_cut(pattern)
        && !aggregation.is_volatile()
        && aggregates
            .iter()
            .all(|(_, it)| it.ignores_repeats() || (it.takes_weights() && it.weight.is_none()))
        && read.intersection(&defined).iter().count() + usize::from(carried.is_some()) > 1;
    if !is_eligible {
        return None;
    }
    let cost_of = |planner: &mut Planner, pattern: &Pattern, slots: &SlotSet, input| {
        let found: Estimate =
            estimate(planner, pattern, &Required::new(slots.iter(), Semantics::Counts), input)?;
        Some((found.cost + found.rows * ROW_COST, found))
    };
    let (plain, _) = cost_of(planner, pattern, &read, input)?;
    if !planner.tuning.is_costly(plain, MIN_COST) {
        return None;
    }
    let mut key_reads = SlotSet::default();
    keys.iter().for_each(|(_, key)| key.add_reads(&mut key_reads));
    // The values of an earlier fold lie with its node, so the next branch must hold that.
    let leaf = carried.or_else(|| {
        let mut arguments = aggregates
            .iter()
            .filter(|(_, it)| folds(it))
            .filter_map(|(_, it)| it.argument.as_ref());
        arguments.find_map(|argument| {
            argument.reads().intersection(&defined).iter().find(|&it| !key_reads.contains(it))
        })
    })?;
    let mut best: Option<(f64, Cut)> = None;
    for node in
        pattern.nodes.iter().filter(|node| !node.bound && node.slot != leaf).map(|node| node.slot)
    {
        let Some(mut cut) = cut_at(pattern, node, leaf) else { continue };
        if carried.is_some() {
            // Nothing that the input rows hold outlasts the next aggregation.
            let mut held = read.clone();
            held.add_all(&pattern.reads());
            held.remove_all(&defined);
            cut.folded.add_all(&held);
        }
        let is_foldable = |it: &Aggregate| match it.argument.as_ref().map(Expr::reads) {
            Some(reads) if reads.intersects(&cut.folded) => {
                folds(it) && !reads.intersects(&cut.rest.defines())
            }
            Some(_) => it.ignores_repeats() || it.function != AggregateFunction::Count,
            None => true,
        };
        let reads_input = carried.is_none() && !cut.rest.reads().iter().eq([node]);
        let is_possible = !key_reads.intersects(&cut.folded)
            && !cut.rest.reads().intersects(&cut.folded)
            && !reads_input
            && (carried.is_some() || read.is_subset(&defined))
            && aggregates.iter().all(|(_, it)| is_foldable(it));
        if !is_possible {
            continue;
        }
        let mut kept = read.intersection(&cut.folded);
        kept.insert(node);
        let Some((folding, found)) = cost_of(planner, &cut.branch, &kept, input) else { continue };
        cut.groups = found.distinct(node);
        planner.facts.insert(node, Fact { distinct: cut.groups, ..Fact::default() });
        let mut later = read.clone();
        later.insert(node);
        let Some((finishing, _)) =
            cost_of(planner, &cut.rest, &later, Stream::UNIT.times(cut.groups))
        else {
            continue;
        };
        let cost = planner.tuning.distorted(1.5 * (folding + finishing), node.0.into());
        if cost < best.as_ref().map_or(plain, |best| best.0) {
            best = Some((cost, cut));
        }
    }
    best.map(|(_, cut)| cut)
}

/// Whether the aggregate of a whole follows from those of its parts.
fn folds(aggregate: &Aggregate) -> bool {
    use AggregateFunction::{Avg, Count, Max, Min, Sum};
    !aggregate.distinct && matches!(aggregate.function, Count | Sum | Avg | Min | Max)
}

/// Makes the aggregates combine partial results, and gives the aggregates that compute those.
fn split_aggregates(
    aggregates: &mut Aggregates,
    folded: &SlotSet,
    planner: &mut Planner,
) -> Aggregates {
    let mut parts = Aggregates::new();
    for (_, aggregate) in aggregates {
        let part = planner.fresh_slot();
        match &mut aggregate.argument {
            Some(argument) if !argument.reads().intersects(folded) => {
                if !aggregate.distinct && aggregate.function == AggregateFunction::Sum {
                    // The value stands for as many rows as the branch has matches.
                    parts.push((part, Aggregate::new(AggregateFunction::Count, None)));
                    *argument = Expr::Arithmetic(
                        argument.clone().into(),
                        vec![(Arithmetic::Multiply, Expr::Variable(part))],
                    );
                } else if !aggregate.distinct && aggregate.function == AggregateFunction::Avg {
                    parts.push((part, Aggregate::new(AggregateFunction::Count, None)));
                    aggregate.weight = Some(Expr::Variable(part));
                }
            }
            _ if aggregate.function == AggregateFunction::Avg => {
                parts.push((part, Aggregate { gives_partial: true, ..aggregate.clone() }));
                aggregate.argument = Some(Expr::Variable(part));
                aggregate.takes_partials = true;
            }
            _ => {
                parts.push((part, aggregate.clone()));
                let mut value = Expr::Variable(part);
                if aggregate.function == AggregateFunction::Sum {
                    // The sum of nothing is the integer 0, which cannot be added to a duration.
                    let terms = planner.fresh_slot();
                    let count =
                        Aggregate { function: AggregateFunction::Count, ..aggregate.clone() };
                    parts.push((terms, count));
                    value = Expr::Case {
                        subject: Some(Expr::Variable(terms).into()),
                        arms: vec![(integer(0), Expr::NULL)],
                        otherwise: value.into(),
                    };
                } else if aggregate.function == AggregateFunction::Count {
                    aggregate.function = AggregateFunction::Sum;
                }
                aggregate.argument = Some(value);
            }
        }
    }
    parts
}
