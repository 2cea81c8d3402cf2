//! A top-k by an indexed property reads the index in order, and stops when the rest cannot rank.
//!
//! ```text
//! Scan(n:L) .. Sort(n.p) Limit    =>    OrderedScan(n:L by p) .. Sort(n.p, presorted) Limit
//! ```
//!
//! The sort stays, to settle ties and further keys.

use crate::graph::Graph;
use crate::query::ir::Expr;
use crate::query::plan::estimate::indexed_under;
use crate::query::plan::{Demand, Lookup, Operator, OrderedScan, Probe, Step};
use crate::value::Text;

pub fn scan_in_order(steps: &mut [Step], graph: &Graph) {
    if let Some((scan, sort)) = ordered_scan(steps, graph) {
        steps[0].operator = Operator::OrderedScan(scan);
        if let Operator::Sort { presorted, .. } = &mut steps[sort].operator {
            *presorted = true;
        }
    }
}

fn ordered_scan(steps: &[Step], graph: &Graph) -> Option<(OrderedScan, usize)> {
    let sort =
        steps.iter().position(|step| step.operator.is_barrier() || step.operator.writes())?;
    let Operator::Sort { keys, .. } = &steps[sort].operator else { return None };
    let Operator::Slice { limit: Some(_), .. } = steps.get(sort + 1)?.operator else { return None };
    let Expr::Property(base, key) = definition(&keys.first()?.value, &steps[..sort]) else {
        return None;
    };
    let (source, within) = match &steps[0].operator {
        Operator::Scan { source, demand: Demand::Rows } => (source, None),
        Operator::Seek { source, choices } => (source, Some(only_range(choices, key)?)),
        _ => return None,
    };
    if !matches!(**base, Expr::Variable(slot) if slot == source.slot) {
        return None;
    }
    let name = indexed_under(graph, source, key)?.0.clone();
    let (source, key, descending) = (source.clone(), key.clone(), keys[0].descending);
    Some((OrderedScan { source, name, key, descending, within }, sort))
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

/// The seek's lookup, if all it does is bound the sort key.
fn only_range(choices: &[Vec<Probe>], sort_key: &Text) -> Option<Lookup> {
    let [probes] = choices else { return None };
    match &probes[..] {
        [Probe::Index { key, lookup: lookup @ (Lookup::Range { .. } | Lookup::Exists), .. }]
            if key == sort_key =>
        {
            Some(lookup.clone())
        }
        _ => None,
    }
}
