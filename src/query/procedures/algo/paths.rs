//! `algo.SPpaths`, `SSpaths` and `AStar`: the lightest simple paths, read straight from the tensors.

use kernels::algorithms::paths::{PathQuery, Step, Steps, Wanted};
use kernels::{Interrupt, Stopped};

use super::config::{Config, count, node, strings};
use super::projection::number;
use super::{AlgoError, Call, Result};
use crate::graph::{Direction, EntityKind, Gathered, PropertyColumn, TypeId, distinct_types};
use crate::query::context::CallContext;
use crate::value::{EdgeId, NodeId, Path, Value};

pub(super) fn to_target(call: &Call) -> Result {
    let config = Config::lenient(call)?;
    match ["sourceNode", "targetNode"].map(|key| config.raw(key).map(node)) {
        [Some(Some(source)), Some(Some(target))] => search(call, &config, source, Some(target)),
        [Some(_), Some(_)] => Err(config.bad("sourceNode and targetNode", "of type Node")),
        _ => Err(AlgoError::MissingEnds("sourceNode and targetNode are required").into()),
    }
}

/// The search is guided by true distances from the target, which never overestimate as a guess from
/// coordinates can. So the keys that describe such a guess are checked, and then not needed.
pub(super) fn a_star(call: &Call) -> Result {
    let config = Config::lenient(call)?;
    config.get("latitudeProperty", "string", Value::as_str)?;
    config.get("longitudeProperty", "string", Value::as_str)?;
    config.get("heuristicScale", "a non-negative number", |value| {
        value.as_number().filter(|&scale| scale >= 0.0)
    })?;
    config.positive("pathCount")?;
    to_target(call)
}

pub(super) fn to_anywhere(call: &Call) -> Result {
    let config = Config::lenient(call)?;
    let source =
        config.raw("sourceNode").ok_or(AlgoError::MissingEnds("sourceNode is required"))?;
    search(
        call,
        &config,
        node(source).ok_or_else(|| config.bad("sourceNode", "of type Node"))?,
        None,
    )
}

fn search(call: &Call, config: &Config, source: u32, target: Option<u32>) -> Result {
    let (graph, schema) = (call.context.graph, call.context.graph.schema());
    config.get("pathCount", "integer", Value::as_int)?;
    let query = PathQuery {
        source,
        target,
        max_length: config
            .get("maxLen", "integer", Value::as_int)?
            .map(|length| length.max(0) as usize),
        max_cost: config.get("maxCost", "numeric", Value::as_number)?,
        wanted: match config.get("pathCount", "a non-negative integer", count)? {
            Some(0) => Wanted::Ties,
            count => Wanted::Lightest(count.unwrap_or(1)),
        },
    };
    let column = |key| -> Result<_> {
        let name = config.get(key, "string", Value::as_str)?;
        Ok(name.and_then(|name| graph.column(EntityKind::Edge, schema.key_id(name)?)))
    };
    let (weights, costs) = (column("weightProp")?, column("costProp")?);
    let bounded_costs = if query.max_cost.is_some() { costs } else { None };
    let signed = weights.into_iter().chain(bounded_costs);
    let names = config.get("relTypes", "array of strings", strings)?;
    let types =
        names.map(|names| names.into_iter().filter_map(|name| schema.type_id(name)).collect());
    let steps = Relationships {
        context: call.context,
        types: distinct_types(graph, types),
        directions: config.directions()?,
        weights,
        costs,
        signed_columns: signed.filter(|column| column.may_hold_negative()).collect(),
    };

    let found = query.run(&steps, call.context.budget)?;
    let path = |steps: &[Step]| {
        let nodes = std::iter::once(source).chain(steps.iter().map(|step| step.to)).map(NodeId);
        Path::new(nodes.collect(), steps.iter().map(|step| EdgeId(step.edge)).collect())
    };
    let mut columns = vec![
        call.column(0, found.iter().map(|found| path(&found.steps))),
        call.column(1, found.iter().map(|found| found.weight)),
    ];
    // `algo.AStar` yields no cost.
    if call.wanted.len() > columns.len() {
        columns.push(call.column(2, found.iter().map(|found| found.cost)));
    }
    Ok(columns)
}

struct Relationships<'a> {
    context: &'a CallContext<'a>,
    /// Ascending.
    types: Vec<TypeId>,
    directions: &'static [Direction],
    weights: Option<&'a PropertyColumn>,
    costs: Option<&'a PropertyColumn>,
    /// The properties whose sign matters and is in doubt.
    signed_columns: Vec<&'a PropertyColumn>,
}

impl Relationships<'_> {
    fn append_rows(&self, node: u32, backward: bool, only: Option<u32>, steps: &mut Vec<Step>) {
        let amount = |column: Option<&PropertyColumn>, edge| {
            column.and_then(|column| number(&column.get(edge))).unwrap_or(1.0)
        };
        for &direction in self.directions {
            let direction = if backward { direction.reversed() } else { direction };
            for (type_id, row) in self.context.graph.rows_at(NodeId(node), direction) {
                if self.types.binary_search_by_key(&type_id.0, |id| id.0).is_ok() {
                    only.map_or(row, |to| row.find(to)).entries().for_each(|(to, edge)| {
                        let (weight, cost) = (amount(self.weights, edge), amount(self.costs, edge));
                        steps.push(Step { edge, to, weight, cost });
                    });
                }
            }
        }
    }
}

impl Steps for Relationships<'_> {
    fn append(&self, node: u32, backward: bool, steps: &mut Vec<Step>) {
        self.append_rows(node, backward, None, steps);
    }

    fn append_between(&self, node: u32, to: u32, steps: &mut Vec<Step>) {
        self.append_rows(node, false, Some(to), steps);
    }

    fn edges_to_check(&self) -> usize {
        self.signed_columns.iter().map(|column| column.len()).sum()
    }

    fn any_negative(&self) -> std::result::Result<bool, Stopped> {
        const BATCH: u32 = 4096;
        let (graph, mut ids) = (self.context.graph, Vec::new());
        for column in &self.signed_columns {
            for start in (0..graph.edge_bound()).step_by(BATCH as usize) {
                Interrupt::spend(self.context.budget, BATCH.min(graph.edge_bound()) as usize)?;
                ids.clear();
                graph.append_edges_of_types(
                    start..start.saturating_add(BATCH),
                    &self.types,
                    &mut ids,
                );
                let is_negative = match column.gather(&ids) {
                    Gathered::Ints(ints, _) => ints.iter().any(|&x| x < 0),
                    Gathered::Floats(floats, _) => floats.iter().any(|&x| x < 0.0),
                    Gathered::Strings(_) => false,
                    Gathered::Values(values) => values.iter().filter_map(number).any(|x| x < 0.0),
                };
                if is_negative {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
