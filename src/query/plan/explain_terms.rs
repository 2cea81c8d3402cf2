//! What a step sorts by, computes or seeks, as Neo4j's plans say it and its applications read it.
//!
//! A plan has no text of its expressions, so any but a variable or a property is written `..`.

use super::{Operator, Plan, Probe};
use crate::query::functions::forms::AGGREGATES;
use crate::query::ir::{Aggregate, Expr, Slot};

pub fn terms(operator: &Operator, plan: &Plan) -> Vec<String> {
    match operator {
        Operator::Sort { keys, .. } => {
            let terms = keys.iter().map(|key| {
                let order = if key.descending { "DESC" } else { "ASC" };
                format!("{} {order}", outline(&key.value, plan))
            });
            terms.collect()
        }
        Operator::Aggregate { keys, aggregates } => {
            let keys = keys.iter().map(|(slot, _)| name(*slot, plan).to_owned());
            let calls = aggregates.iter().map(|(slot, aggregate)| {
                format!("{} AS {}", call(aggregate, plan), name(*slot, plan))
            });
            keys.chain(calls).collect()
        }
        Operator::Seek { probe, .. } => indexes(probe),
        _ => Vec::new(),
    }
}

fn indexes(probe: &Probe) -> Vec<String> {
    match probe {
        Probe::Index { names, key, .. } => names.iter().map(|it| format!("{it}({key})")).collect(),
        Probe::Union(parts) | Probe::Narrowest(parts) => parts.iter().flat_map(indexes).collect(),
        Probe::Id(_) | Probe::Dynamic { .. } | Probe::Temporary { .. } | Probe::Constant(_) => {
            Vec::new()
        }
    }
}

fn call(aggregate: &Aggregate, plan: &Plan) -> String {
    let form = AGGREGATES.iter().find(|form| form.function == aggregate.function);
    let function = form.map_or("..", |form| form.signature.name);
    let distinct = if aggregate.distinct { "DISTINCT " } else { "" };
    let argument = aggregate.argument.as_ref().map_or("*".into(), |value| outline(value, plan));
    format!("{function}({distinct}{argument})")
}

fn outline(expr: &Expr, plan: &Plan) -> String {
    let variable = |expr: &Expr| expr.as_variable().map_or("..", |slot| name(slot, plan));
    match expr {
        Expr::Property(subject, key) => format!("{}.{key}", variable(subject)),
        other => variable(other).into(),
    }
}

fn name(slot: Slot, plan: &Plan) -> &str {
    let name = &plan.variables[slot.index()];
    if name.is_empty() { ".." } else { name }
}
