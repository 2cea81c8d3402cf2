//! A region with the weight of each step, as a pattern's one reduction gives it.

use std::cmp::Ordering;

use super::automaton::{Automaton, Heading};
use super::reductions::Total;
use super::region::Region;
use crate::query::QueryError;
use crate::query::error::unless_failed;
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::column::Column;
use crate::query::ir::{Arithmetic, Combination};
use crate::value::{self, Value};

pub struct Weighted {
    pub region: Region,
    pub weights: Vec<Value>,
    pub operator: Arithmetic,
    /// How a better total compares with a worse one.
    pub better: Ordering,
    /// No step makes a total better.
    pub only_worsens: bool,
    pub max_length: u32,
}

impl Weighted {
    /// `None` unless the weights are numbers under which a search by levels is exact.
    pub fn new(
        automaton: &Automaton,
        heading: Heading,
        region: Region,
        first: &Total,
    ) -> Result<Option<Self>, QueryError> {
        let reduction = &automaton.hops.reductions[0];
        let Some((operator, weight)) = reduction.weight() else { return Ok(None) };
        let mut weights = Vec::with_capacity(region.edges.len());
        for (edges, targets) in
            region.edges.chunks(BATCH_ROWS).zip(region.targets.chunks(BATCH_ROWS))
        {
            let mut batch = automaton.repeated_row(edges.len());
            let elements = match reduction.takes_first_node {
                true => {
                    Column::Nodes(targets.iter().map(|&it| region.nodes[it as usize]).collect())
                }
                false => Column::Edges(edges.to_vec()),
            };
            batch.set(reduction.element, elements);
            let Some(column) = unless_failed(automaton.reader.column(weight, &batch))? else {
                return Ok(None);
            };
            weights.extend(column.into_values(edges.len()));
        }
        // Floats that are added from the other end may round differently.
        let suits = |value: &Value| match value {
            Value::Int(int) => operator == Arithmetic::Add || *int >= 0,
            Value::Float(float) => {
                heading == Heading::Rightward
                    && float.is_finite()
                    && (operator == Arithmetic::Add || *float >= 0.0)
            }
            _ => false,
        };
        if !first.culprit.is_null() || !suits(&first.value) || !weights.iter().all(suits) {
            return Ok(None);
        }
        let wants_least = automaton.hops.combination == Some(Combination::Least);
        let better = if wants_least { Ordering::Less } else { Ordering::Greater };
        let neutral = Value::Int(i64::from(operator == Arithmetic::Multiply));
        let only_worsens = weights.iter().all(|weight| value::order(weight, &neutral) != better);
        if !only_worsens && region.topological_order().is_none() {
            return Ok(None);
        }
        let max_length = automaton.lengths.max;
        Ok(Some(Self { region, weights, operator, better, only_worsens, max_length }))
    }
}
