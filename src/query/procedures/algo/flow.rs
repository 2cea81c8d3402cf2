//! The procedures that choose relationships by weight: spanning forests and flows.

use kernels::{BitVector, algorithms};

use super::config::Config;
use super::projection::Projection;
use super::{Call, Result};
use crate::value::{EdgeId, List, Value};

/// A row for each tree. A relationship without a weight is taken only if no other will do.
pub(super) fn spanning_forest(call: &Call) -> Result {
    let config = Config::new(call, &["weightAttribute", "objective"])?;
    let sign = match config.text("objective")? {
        Some(objective) if objective.eq_ignore_ascii_case("maximize") => -1.0,
        Some(objective) if !objective.eq_ignore_ascii_case("minimize") => {
            return Err(config.unknown("objective:", objective));
        }
        _ => 1.0,
    };
    let property = config.known_property(call, "weightAttribute")?;
    let projection = Projection::configured(call, &config)?;
    let (links, ids) =
        projection.links(property, |weight| weight.map_or(f64::INFINITY, |x| sign * x))?;
    let forest = algorithms::spanning_forest(projection.size(), &links, call.context.budget)?;

    // A tree is named by its first node, so its row exists before any other member comes.
    let (mut nodes, mut rows) = (Vec::new(), vec![0; forest.trees.len()]);
    for (number, &tree) in (0..).zip(&forest.trees) {
        if tree == number {
            rows[tree as usize] = nodes.len();
            nodes.push(Vec::new());
        }
        nodes[rows[tree as usize]].push(Value::Node(projection.node(number)));
    }
    let mut edges = vec![Vec::new(); nodes.len()];
    for position in forest.links.iter().map(|&position| position as usize) {
        let tree = forest.trees[links[position].source as usize];
        edges[rows[tree as usize]].push(Value::Edge(EdgeId(ids[position])));
    }
    let lists =
        |rows: Vec<Vec<Value>>| rows.into_iter().map(|row| Ok(List::new(row)?.into())).collect();
    [nodes, edges].into_iter().map(lists).collect()
}

/// One row: the relationships that carry flow, their ends, the flow on each, and the total.
pub(super) fn max_flow(call: &Call) -> Result {
    let config =
        Config::new(call, &["sourceNodes", "targetNodes", "capacityProperty", "defaultCapacity"])?;
    let is_capacity = |capacity: &f64| capacity.is_finite() && *capacity >= 0.0;
    let property = config.known_property(call, "capacityProperty")?;
    let default =
        config.get("defaultCapacity", "a finite number that is not negative", |value| {
            value.as_number().filter(is_capacity)
        })?;
    let default = default.unwrap_or(if property.is_some() { 0.0 } else { 1.0 });

    let projection = Projection::configured(call, &config)?;
    let sources = projection.nodes_named(&config, "sourceNodes")?;
    let sinks = projection.nodes_named(&config, "targetNodes")?;
    let is_source = BitVector::from_ids(projection.size(), &sources);
    if is_source.count_among(&sinks) > 0 {
        return Err(config.bad("targetNodes", "apart from 'sourceNodes'"));
    }
    let (links, ids) = projection.links(property, |capacity| capacity.unwrap_or(default))?;
    if !links.iter().all(|link| is_capacity(&link.weight)) {
        return Err(config.bad("capacityProperty", "finite and not negative on every relationship"));
    }
    let flows = algorithms::max_flow(
        projection.size(),
        &links,
        &is_source.to_ids(),
        &sinks,
        call.context.budget,
    )?;

    let used: Vec<_> = (0..links.len()).filter(|&at| flows[at] > 0.0).collect();
    let mut ends = BitVector::new(projection.size());
    used.iter().for_each(|&at| ends.set_all(&[links[at].source, links[at].target]));
    let leaving = used.iter().filter(|&&at| is_source.contains(links[at].source));
    Ok(vec![
        vec![List::of(ends.iter().map(|number| projection.node(number)))?.into()],
        vec![List::of(used.iter().map(|&at| EdgeId(ids[at])))?.into()],
        vec![List::of(used.iter().map(|&at| flows[at]))?.into()],
        vec![Value::Float(leaving.fold(0.0, |total, &at| total + flows[at]))],
    ])
}
