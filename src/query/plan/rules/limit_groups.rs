//! If a LIMIT chooses among groups by their keys alone, only the chosen ones get their OPTIONAL MATCH.
//!
//! ```text
//! MATCH (a) OPTIONAL MATCH (a)-->(b) RETURN a.name, collect(b) ORDER BY a.name LIMIT 10
//! MATCH (a) WITH a.name AS name, collect(a) AS all ORDER BY name LIMIT 10
//!     UNWIND all AS a OPTIONAL MATCH (a)-->(b) RETURN name, collect(b) ORDER BY name
//! ```

use super::decided::reasons_that_they_decide;
use super::expressions::{can_substitute, integer, is_trivial, substitute};
use super::{Context, LOOKAHEAD, Rule};
use crate::query::ir::{Aggregate, AggregateFunction, Clause, Expr, Slot, SlotSet, SortKey};
use crate::query::plan::fallible::has_subquery;
use crate::query::plan::pattern::estimate;
use crate::query::plan::{Planner, Required, Semantics};

/// With fewer rows than this for each that is kept, grouping twice costs more than it saves.
const MIN_ROWS_PER_KEPT: f64 = 16.0;

pub struct LimitGroups;

impl Rule for LimitGroups {
    fn name(&self) -> &'static str {
        "limit_groups"
    }

    fn rewrite_clauses(&self, clauses: &mut Vec<Clause>, context: &mut Context) {
        let is_optional = |clause: &Clause| matches!(clause, Clause::Match { optional: true, .. });
        let groups_optional =
            |two: &[Clause]| is_optional(&two[0]) && matches!(two[1], Clause::Aggregate { .. });
        let Some(last) = clauses.windows(2).position(groups_optional) else { return };
        let first = clauses[..last].iter().rposition(|it| !is_optional(it)).map_or(0, |at| at + 1);
        rewrite(clauses, first, last + 1, context);
    }
}

/// The OPTIONAL MATCH clauses start at `first`, and end before the aggregation at `grouping`.
fn rewrite(
    clauses: &mut Vec<Clause>,
    first: usize,
    grouping: usize,
    context: &mut Context,
) -> Option<()> {
    let Clause::Aggregate { keys, .. } = &clauses[grouping] else { return None };
    let later = clauses[grouping + 1..].iter().take(LOOKAHEAD);
    let sort = grouping + 1 + later.take_while(|it| matches!(it, Clause::Project(_))).count();
    let skip = sort + usize::from(matches!(clauses.get(sort)?, Clause::Sort(_)));
    let limit = skip + usize::from(matches!(clauses.get(skip)?, Clause::Skip(_)));
    let Clause::Limit(count) = clauses.get(limit)? else { return None };
    let mut matched = SlotSet::default();
    clauses[first..=grouping].iter().for_each(|clause| matched.add_all(&clause.defines()));
    keys.iter().for_each(|(slot, key)| {
        if key.as_variable() != Some(*slot) {
            matched.remove(*slot);
        }
    });
    let is_possible = !keys.is_empty()
        && keys.iter().all(|(_, key)| !key.reads().intersects(&matched))
        && !clauses[first..=limit].iter().any(Clause::is_volatile);
    if !is_possible {
        return None;
    }
    let order = order_of_groups(&clauses[grouping + 1..skip], &matched)?;
    let [Clause::Match { pattern, optional: false }] = &clauses[..first] else { return None };
    let planner = &mut *context.planner;
    let kept = (planner.arguments.constant)(count)?.as_int()?;
    let defined = pattern.defines();
    let rows =
        estimate(planner, pattern, &Required::new(defined.iter(), Semantics::Rows), context.input)?
            .rows;
    if !planner.tuning.is_costly(rows / context.input.runs, MIN_ROWS_PER_KEPT * kept as f64) {
        return None;
    }
    let is_key =
        |slot| keys.iter().any(|(own, key)| *own == slot && key.as_variable() == Some(slot));
    let mut carried = SlotSet::default();
    clauses[first..grouping].iter().for_each(|clause| carried.add_all(&clause.reads()));
    let carried_keys: SlotSet = defined.iter().filter(|&slot| is_key(slot)).collect();
    let reasons = match defined.is_subset(&carried_keys) {
        true => Some(Vec::new()),
        false => reasons_that_they_decide(carried_keys.iter(), pattern, planner),
    };
    let each_row_is_a_group = reasons.is_some();
    planner.assume(reasons.into_iter().flatten());
    let keys = keys.clone();

    let window: Vec<Clause> = clauses.drain(skip..=limit).collect();
    if let Clause::Aggregate { keys, .. } = &mut clauses[grouping] {
        keys.iter_mut().for_each(|(slot, key)| *key = Expr::Variable(*slot));
    }
    carried.add_all(&clauses[grouping].reads());
    carried = carried.intersection(&defined);
    carried.remove_all(&carried_keys);
    let choosing = (!order.is_empty()).then_some(Clause::Sort(order)).into_iter().chain(window);
    let early: Vec<Clause> = match each_row_is_a_group {
        true => {
            let computed = keys.into_iter().filter(|(slot, key)| key.as_variable() != Some(*slot));
            [Clause::Project(computed.collect())].into_iter().chain(choosing).collect()
        }
        false => {
            let [packing, unpacking @ ..] = pack(keys, &carried, planner);
            [packing].into_iter().chain(choosing).chain(unpacking).collect()
        }
    };
    clauses.splice(first..first, early);
    Some(())
}

/// The sort keys of some projections and a sort, in terms of what comes before them. `None` if they read
/// one of the `matched` slots.
fn order_of_groups(clauses: &[Clause], matched: &SlotSet) -> Option<Vec<SortKey>> {
    let [projections @ .., Clause::Sort(keys)] = clauses else { return Some(Vec::new()) };
    let mut order = keys.clone();
    for projection in projections.iter().rev() {
        let Clause::Project(items) = projection else { return None };
        for key in &mut order {
            let is_plain = |(slot, value): &(Slot, Expr)| {
                !key.value.reads().contains(*slot) || is_trivial(value)
            };
            if !items.iter().all(is_plain) || !can_substitute(&key.value, &projection.defines()) {
                return None;
            }
            substitute(&mut key.value, items);
        }
    }
    let is_plain =
        |key: &SortKey| !key.value.reads().intersects(matched) && !has_subquery(&key.value);
    order.iter().all(is_plain).then_some(order)
}

/// A clause that makes one row of each group, and two that give the group its rows back.
fn pack(keys: Vec<(Slot, Expr)>, carried: &SlotSet, planner: &mut Planner) -> [Clause; 3] {
    let [rows, row] = [(); 2].map(|()| planner.fresh_slot());
    let slots: Vec<Slot> = carried.iter().collect();
    // What a plain MATCH defines is never null, so `collect` drops no row.
    let (packed, unpacked) = match slots[..] {
        [only] => (Expr::Variable(only), vec![(only, Expr::Variable(row))]),
        _ => {
            let element = |at| Expr::Subscript(Expr::Variable(row).into(), integer(at).into());
            let unpacked = slots.iter().zip(0..).map(|(&slot, at)| (slot, element(at))).collect();
            (Expr::List(slots.iter().copied().map(Expr::Variable).collect()), unpacked)
        }
    };
    let collect = Aggregate::new(AggregateFunction::Collect, Some(packed));
    [
        Clause::Aggregate { keys, aggregates: vec![(rows, collect)] },
        Clause::Unwind { list: Expr::Variable(rows), element: row },
        Clause::Project(unpacked),
    ]
}
