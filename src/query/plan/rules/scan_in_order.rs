//! A top-k by an indexed property reads the index in order, and stops when the rest cannot rank.
//!
//! ```text
//! Scan(n:L) .. Sort(n.p) Limit    =>    OrderedScan(n:L by p) .. Sort(n.p, presorted) Limit
//! ```
//!
//! The sort stays, to settle ties and further keys. After a DISTINCT it has to go, since only a
//! LIMIT right behind a DISTINCT can stop it. There it must have one key, and so nothing to settle.
//!
//! Only one row may reach the scan, or the order would start again with each. Steps with a barrier
//! among them begin with one row, in a subquery too.

use crate::graph::Graph;
use crate::query::ir::{Expr, Slot, SortKey};
use crate::query::plan::estimate::indexed_under;
use crate::query::plan::{Demand, Lookup, Operator, OrderedScan, Probe, Step};
use crate::value::Text;

pub fn scan_in_order(steps: &mut Vec<Step>, graph: &Graph) {
    let (mut at, mut is_single) = (0, true);
    while let Some(step) = steps.get(at) {
        match &step.operator {
            Operator::Project(_) | Operator::Filter(_) => {}
            Operator::Aggregate { keys, .. } => is_single = keys.is_empty(),
            _ if std::mem::take(&mut is_single) => _ = rewrite(steps, at, graph),
            _ => {}
        }
        at += 1;
    }
}

/// `None` if the steps from `first` on are no top-k that an index can serve.
fn rewrite(steps: &mut Vec<Step>, first: usize, graph: &Graph) -> Option<()> {
    let barrier = first + steps[first..].iter().position(|step| !keeps_order(&step.operator))?;
    let distinct = match &steps[barrier].operator {
        Operator::Distinct(slots) => Some(slots),
        _ => None,
    };
    let sort = barrier + usize::from(distinct.is_some());
    let Operator::Sort { keys, .. } = &steps.get(sort)?.operator else { return None };
    let Operator::Slice { limit: Some(_), .. } = steps.get(sort + 1)?.operator else { return None };
    if distinct.is_some_and(|slots| !is_one_key_of(keys, slots)) {
        return None;
    }
    let (SortKey { value, descending }, drops_sort) = (keys.first()?, distinct.is_some());
    let Expr::Property(base, key) = definition(value, &steps[first..barrier]) else { return None };
    let Expr::Variable(slot) = **base else { return None };
    let (key, descending) = (key.clone(), *descending);
    let access = leading(&mut steps[first].operator)?;
    *access = Operator::OrderedScan(ordered_scan(access, (slot, key), descending, graph)?);
    if drops_sort {
        steps.remove(sort);
    } else if let Operator::Sort { presorted, .. } = &mut steps[sort].operator {
        *presorted = true;
    }
    Some(())
}

/// Whether all that it makes of a row comes out before anything of the next.
fn keeps_order(operator: &Operator) -> bool {
    match operator {
        Operator::Multiply(_) | Operator::Reach(_) => false,
        // With a barrier inside, it takes a row at a time.
        Operator::Apply(apply) if apply.steps.iter().any(|step| step.operator.is_barrier()) => {
            !operator.writes()
        }
        Operator::Apply(apply) => apply.steps.iter().all(|step| keeps_order(&step.operator)),
        _ => !operator.is_barrier() && !operator.writes(),
    }
}

/// Whether there is one key, and rows that are equal in the slots tie on it.
fn is_one_key_of(keys: &[SortKey], slots: &[Slot]) -> bool {
    let [only] = keys else { return false };
    only.value.reads().iter().all(|slot| slots.contains(&slot))
}

/// The operator that decides the order of the rows, inside any OPTIONAL MATCH or subquery.
fn leading(operator: &mut Operator) -> Option<&mut Operator> {
    let Operator::Apply(apply) = operator else { return Some(operator) };
    if !apply.steps.iter().all(|step| keeps_order(&step.operator)) {
        return None;
    }
    let mut operators = apply.steps.iter_mut().map(|step| &mut step.operator);
    leading(operators.find(|inner| !matches!(inner, Operator::Project(_) | Operator::Filter(_)))?)
}

fn ordered_scan(
    access: &Operator,
    (slot, key): (Slot, Text),
    descending: bool,
    graph: &Graph,
) -> Option<OrderedScan> {
    let (source, within, shortcut) = match access {
        Operator::Scan { source, demand: Demand::Rows } => (source, None, None),
        Operator::Seek { source, probe } => match range_of(probe, &key) {
            _ if !often_finds_most(probe, &key) => return None,
            Some(range) if probe.lookup().is_some() => (source, Some(range.clone()), None),
            range => (source, range.cloned(), Some(probe.clone())),
        },
        _ => return None,
    };
    let name = indexed_under(graph, source, &key).filter(|_| source.slot == slot)?.0.clone();
    Some(OrderedScan { source: source.clone(), name, key, descending, within, shortcut })
}

/// Looks through the projections that name a value.
fn definition<'a>(value: &'a Expr, steps: &'a [Step]) -> &'a Expr {
    let projected = steps.iter().rev().flat_map(|step| match &step.operator {
        Operator::Project(items) => items.iter().rev(),
        _ => [].iter().rev(),
    });
    projected.fold(value, |value, (slot, definition)| match value {
        Expr::Variable(variable) if variable == slot => definition,
        _ => value,
    })
}

/// A lookup that bounds the sort key of all that the probe finds.
fn range_of<'a>(probe: &'a Probe, sort_key: &Text) -> Option<&'a Lookup> {
    match probe {
        Probe::Index {
            key,
            lookup: lookup @ (Lookup::Range { .. } | Lookup::Prefix(_) | Lookup::Exists),
            ..
        } if key == sort_key => Some(lookup),
        Probe::Narrowest(choices) => choices.iter().find_map(|choice| range_of(choice, sort_key)),
        _ => None,
    }
}

/// Whether all it has to go by are bounds on the sort key, flags and optional conditions.
fn often_finds_most(probe: &Probe, sort_key: &Text) -> bool {
    match probe {
        Probe::Unless(_) | Probe::Index { lookup: Lookup::Truth(_), .. } => true,
        Probe::Union(parts) => parts.iter().any(|part| often_finds_most(part, sort_key)),
        Probe::Narrowest(choices) => choices.iter().all(|it| often_finds_most(it, sort_key)),
        Probe::Id(_) | Probe::Index { .. } => range_of(probe, sort_key).is_some(),
    }
}
