//! A top-k by an indexed property reads the index in order, and stops when the rest cannot rank.
//!
//! ```text
//! Scan(n:L) .. Sort(n.p) Limit    =>    OrderedScan(n:L by p) .. Sort(n.p, presorted) Limit
//! ```
//!
//! The sort stays, to order ties and further keys. After a DISTINCT it has to go, since only a
//! LIMIT right behind a DISTINCT can stop it. There it must have one key, and so nothing left to order.
//!
//! Only one row may reach the scan, or the order would start again with each. Steps with a barrier
//! among them begin with one row, in a subquery too.

use super::Rule;
use crate::graph::Graph;
use crate::query::ir::{Expr, Slot, SortKey};
use crate::query::plan::statistics::indexed_under;
use crate::query::plan::{Lookup, Operator, OrderedScan, Probe, Semantics, Step};
use crate::value::Text;

pub struct ScanInOrder;

impl Rule for ScanInOrder {
    fn name(&self) -> &'static str {
        "scan_in_order"
    }

    fn rewrite_steps(&self, steps: &mut Vec<Step>, graph: &Graph) {
        let (mut at, mut is_single) = (0, true);
        while let Some(step) = steps.get(at) {
            match &step.operator {
                Operator::Project(_) | Operator::Filter(_) => {}
                Operator::Aggregate { keys, .. } => is_single = keys.is_empty(),
                _ => {
                    if is_single {
                        rewrite(steps, at, graph);
                    }
                    is_single = false;
                }
            }
            at += 1;
        }
    }
}

/// `None` if the steps from `first` on are no top-k that an index can serve.
fn rewrite(steps: &mut Vec<Step>, first: usize, graph: &Graph) -> Option<()> {
    let barrier = first + steps[first..].iter().position(|step| !step.properties.keeps_order)?;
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
    let access = leading(&mut steps[first])?;
    let scan = ordered_scan(&access.operator, (slot, key), descending, graph)?;
    access.operator = Operator::OrderedScan(scan);
    access.properties = access.operator.properties();
    if drops_sort {
        steps.remove(sort);
    } else if let Operator::Sort { presorted, .. } = &mut steps[sort].operator {
        *presorted = true;
    }
    Some(())
}

/// Whether there is one key, and rows that are equal in the slots tie on it.
fn is_one_key_of(keys: &[SortKey], slots: &[Slot]) -> bool {
    let [only] = keys else { return false };
    only.value.reads().iter().all(|slot| slots.contains(&slot))
}

/// The step that decides the order of the rows, inside any OPTIONAL MATCH or subquery.
fn leading(step: &mut Step) -> Option<&mut Step> {
    if !matches!(step.operator, Operator::Apply(_)) {
        return Some(step);
    }
    let Operator::Apply(apply) = &mut step.operator else { return None };
    if !apply.steps.iter().all(|step| step.properties.keeps_order) {
        return None;
    }
    let passes_rows_on =
        |step: &Step| matches!(step.operator, Operator::Project(_) | Operator::Filter(_));
    leading(apply.steps.iter_mut().find(|inner| !passes_rows_on(inner))?)
}

fn ordered_scan(
    access: &Operator,
    (slot, key): (Slot, Text),
    descending: bool,
    graph: &Graph,
) -> Option<OrderedScan> {
    let (source, within, shortcut) = match access {
        Operator::Scan { source, semantics: Semantics::Rows } => (source, None, None),
        Operator::Seek { source, probe } => match range_of(probe, &key) {
            _ if !often_finds_most(probe, &key) => return None,
            Some(range) if probe.lookup().is_some() => (source, Some(range.clone()), None),
            range => (source, range.cloned(), Some(probe.clone())),
        },
        _ => return None,
    };
    if source.slot != slot {
        return None;
    }
    let name = indexed_under(graph, source, &key)?.0.clone();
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
pub(in crate::query::plan) fn range_of<'a>(
    probe: &'a Probe,
    sort_key: &Text,
) -> Option<&'a Lookup> {
    match probe {
        Probe::Index {
            key,
            lookup: lookup @ (Lookup::Range { .. } | Lookup::Prefix(_) | Lookup::Exists),
            ..
        } if key == sort_key => Some(lookup),
        Probe::Narrowest(choices) => {
            let ranges = choices.iter().filter_map(|choice| range_of(choice, sort_key));
            ranges.min_by_key(|lookup| matches!(lookup, Lookup::Exists))
        }
        _ => None,
    }
}

/// Whether all it has to go by are bounds on the sort key, flags and optional conditions.
fn often_finds_most(probe: &Probe, sort_key: &Text) -> bool {
    match probe {
        Probe::Constant(_) | Probe::Index { lookup: Lookup::Truth(_), .. } => true,
        Probe::Union(parts) => parts.iter().any(|part| often_finds_most(part, sort_key)),
        Probe::Narrowest(choices) => choices.iter().all(|it| often_finds_most(it, sort_key)),
        Probe::Dynamic { key, .. } => key.is_none(),
        Probe::Temporary { .. } => false,
        Probe::Id(_) | Probe::Index { .. } => range_of(probe, sort_key).is_some(),
    }
}
