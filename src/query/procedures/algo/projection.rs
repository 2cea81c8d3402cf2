//! The part of the graph that an algorithm runs on, with its nodes numbered from 0 in id order.

use std::collections::BTreeSet;

use kernels::BitVector;
use kernels::algorithms::Link;
use kernels::blocks::Tensor;
use kernels::matrix::Flatten;

use super::config::{Config, node, strings};
use super::{Call, Result};
use crate::budget::Interrupted;
use crate::graph::{Direction, EdgeList, LabelId, TypeId, distinct_types};
use crate::value::{NodeId, Value};

pub(super) struct Projection<'a> {
    pub(super) call: &'a Call<'a>,
    /// Ascending. `None` when every node is selected.
    pub(super) labels: Option<Vec<LabelId>>,
    /// Ascending.
    pub(super) types: Vec<TypeId>,
    /// The id of each node.
    pub(super) ids: Vec<u32>,
    /// The number of each id. `None` when they are the same.
    numbers: Option<Vec<u32>>,
}

impl<'a> Projection<'a> {
    /// The nodes that have any of `labels`, and the relationships of `types` among them.
    pub(super) fn new(
        call: &'a Call<'a>,
        labels: Option<&[LabelId]>,
        types: Vec<TypeId>,
    ) -> Result<Self> {
        let (graph, budget) = (call.context.graph, call.context.budget);
        let bound = graph.node_bound();
        budget.spend(bound as usize)?;
        // The rows of the result are the largest part.
        budget.reserve(bound as usize * 2 * size_of::<Value>())?;
        let mut ids = Vec::new();
        if let Some(labels) = labels {
            let mut members = BitVector::new(bound);
            for &label in labels {
                budget.spend(graph.label(label).len())?;
                graph.label(label).iter().for_each(|id| members.set(id));
            }
            ids = members.to_ids();
        } else {
            graph.nodes().append_range(0..bound, &mut ids);
        }
        let numbers = (ids.len() < bound as usize).then(|| {
            let mut numbers = vec![Flatten::DROPPED; bound as usize];
            ids.iter().zip(0..).for_each(|(&id, number)| numbers[id as usize] = number);
            numbers
        });
        let labels = match labels {
            Some(labels) if ids.len() < graph.nodes().len() => {
                Some(BTreeSet::from_iter(labels).into_iter().copied().collect())
            }
            _ => None,
        };
        Ok(Self { call, labels, types, ids, numbers })
    }

    /// From `nodeLabels` and `relationshipTypes`. An empty list means all.
    pub(super) fn configured(call: &'a Call<'a>, config: &Config) -> Result<Self> {
        let schema = call.context.graph.schema();
        let labels = resolve(config, "nodeLabels", "label", |name| schema.label_id(name))?;
        let types =
            resolve(config, "relationshipTypes", "relationship-type", |name| schema.type_id(name))?;
        Self::new(call, labels.as_deref(), distinct_types(call.context.graph, types))
    }

    pub(super) fn size(&self) -> u32 {
        self.ids.len() as u32
    }

    #[inline]
    pub(super) fn number(&self, id: u32) -> Option<u32> {
        match &self.numbers {
            None => (id < self.size()).then_some(id),
            Some(numbers) => {
                numbers.get(id as usize).copied().filter(|&number| number != Flatten::DROPPED)
            }
        }
    }

    #[inline]
    pub(super) fn node(&self, number: u32) -> NodeId {
        NodeId(self.ids[number as usize])
    }

    /// The numbers of the nodes that `key` lists, or of the one that it names.
    pub(super) fn nodes_named(&self, config: &Config, key: &'static str) -> Result<Vec<u32>> {
        config.require(key, "a node, or a list of nodes, among those selected", |value| {
            let nodes = value.as_list().map_or(std::slice::from_ref(value), |nodes| nodes);
            let numbers = nodes.iter().map(|value| self.number(node(value)?));
            numbers.collect::<Option<Vec<_>>>().filter(|numbers| !numbers.is_empty())
        })
    }

    /// As [`Self::nodes_named`], where the key may be left out and the list may be empty.
    pub(super) fn node_set(&self, config: &Config, key: &'static str) -> Result<Option<BitVector>> {
        let numbers = match config.raw(key) {
            None | Some(Value::Null) => return Ok(None),
            Some(Value::List(nodes)) if nodes.is_empty() => Vec::new(),
            Some(_) => self.nodes_named(config, key)?,
        };
        Ok(Some(BitVector::from_ids(self.size(), &numbers)))
    }

    /// The tensors of the chosen types, whole: they are by id, and have the nodes left out too.
    pub(super) fn tensors(&self, directions: &[Direction]) -> Vec<&'a Tensor> {
        let graph = self.call.context.graph;
        let of_type =
            |&type_id| directions.iter().map(move |&direction| graph.tensor(type_id, direction));
        self.types.iter().flat_map(of_type).collect()
    }

    /// How to copy this part of a matrix that is by id.
    pub(super) fn flatten(&self, keep_diagonal: bool) -> Flatten<'_> {
        Flatten { size: self.size(), renumbered: self.numbers.as_deref(), keep_diagonal }
    }

    pub(super) fn edges(&self) -> Result<EdgeList> {
        let context = self.call.context;
        Ok(EdgeList::new(context.graph, &self.types, |id| self.number(id), context.budget)?)
    }

    /// Every relationship, and its id. `weigh` gets its `property`, if that is a number.
    pub(super) fn links(
        &self,
        property: Option<&str>,
        weigh: impl Fn(Option<f64>) -> f64,
    ) -> Result<(Vec<Link>, Vec<u32>)> {
        let (context, edges) = (self.call.context, self.edges()?);
        let key = property.and_then(|property| context.graph.schema().key_id(property));
        let mut links = Vec::with_capacity(edges.ids.len());
        edges.for_each_value(context.graph, key, context.budget, |(source, target), value| {
            links.push(Link { source, target, weight: weigh(number(value)) });
            Ok::<_, Interrupted>(())
        })?;
        Ok((links, edges.ids))
    }

    /// A row for each node, with its value.
    pub(super) fn rows<T: Into<Value>>(&self, values: impl IntoIterator<Item = T>) -> Result {
        Ok(vec![
            self.call.column(0, self.ids.iter().map(|&id| NodeId(id))),
            self.call.column(1, values),
        ])
    }

    /// A row for each node, with the id of the node that names its group.
    pub(super) fn groups(&self, names: Vec<u32>) -> Result {
        self.rows(names.into_iter().map(|name| i64::from(self.node(name).0)))
    }
}

/// A property as a weight. NaN is not one.
#[inline]
pub(super) fn number(value: &Value) -> Option<f64> {
    value.as_number().filter(|number| !number.is_nan())
}

fn resolve<Id>(
    config: &Config,
    key: &'static str,
    kind: &'static str,
    lookup: impl Fn(&str) -> Option<Id>,
) -> Result<Option<Vec<Id>>> {
    let names = config.get(key, "an array of strings", strings)?.unwrap_or_default();
    // As in FalkorDB, WCC alone does not refuse a name that the graph lacks.
    if let Some(name) =
        names.iter().find(|name| lookup(name).is_none() && config.algorithm != "wcc")
    {
        return Err(config.unknown(kind, name));
    }
    Ok((!names.is_empty()).then(|| names.into_iter().filter_map(lookup).collect()))
}
