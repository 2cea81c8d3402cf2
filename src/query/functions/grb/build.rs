//! The functions that make a matrix or a vector: from lists, from rows, at random, from the graph.

use kernels::blocks::Bitmap;
use kernels::dynamic::{Shape, Sparse};
use kernels::operator::BinaryOp;
use kernels::{ElementType, Scalar};

use super::arguments::{Arguments, Result, dimension, index, integer, list, named, scalar, text};
use super::error::Problem;
use crate::graph::{Direction, EdgeList, TypeId, distinct_types};
use crate::value::Value;

pub(super) fn matrix(arguments: &Arguments) -> Result {
    arguments.allow(&[&["nrows", "ncols", "type", "op"]])?;
    let (rows, columns) =
        (list(&arguments.values[0], "rows")?, list(&arguments.values[1], "cols")?);
    if rows.len() != columns.len() {
        return Err(Problem::LengthMismatch(rows.len(), columns.len()));
    }
    let mut entries = Entries::new(rows.len(), arguments)?;
    for ((row, column), value) in
        rows.iter().zip(columns).zip(values(&arguments.values[2], rows.len())?)
    {
        entries.push(index(row)?, index(column)?, value)?;
    }
    let nrows = arguments.option("nrows", dimension)?.unwrap_or(entries.nrows);
    let ncols = arguments.option("ncols", dimension)?.unwrap_or(entries.ncols);
    entries.finish(Shape::Matrix { nrows, ncols }, BinaryOp::Plus, arguments)
}

pub(super) fn vector(arguments: &Arguments) -> Result {
    arguments.allow(&[&["size", "type", "op"]])?;
    let first = list(&arguments.values[0], "the first argument")?;
    let mut entries = Entries::new(first.len(), arguments)?;
    if let Some(given) = arguments.at(1) {
        for (at, value) in first.iter().zip(values(given, first.len())?) {
            entries.push(0, index(at)?, value)?;
        }
    } else if arguments.values.len() > 1 {
        return Ok(Value::Null);
    } else {
        (0..).zip(first).try_for_each(|(at, value)| entries.push(0, at, value))?;
    }
    let size = arguments.option("size", dimension)?.unwrap_or(entries.ncols);
    entries.finish(Shape::Vector { size }, BinaryOp::Plus, arguments)
}

/// Finishes `grb.collectMatrix`.
pub(super) fn from_triples(arguments: &Arguments) -> Result {
    let entries = collected(arguments)?;
    let shape = Shape::Matrix { nrows: entries.nrows, ncols: entries.ncols };
    entries.finish(shape, BinaryOp::Plus, arguments)
}

/// Finishes `grb.collectVector`.
pub(super) fn from_pairs(arguments: &Arguments) -> Result {
    let entries = collected(arguments)?;
    let shape = Shape::Vector { size: entries.ncols };
    entries.finish(shape, BinaryOp::Plus, arguments)
}

/// Like every aggregate, these skip nulls.
fn collected(arguments: &Arguments) -> Result<Entries> {
    let rows = list(&arguments.values[0], "the rows")?;
    let mut entries = Entries::new(rows.len(), arguments)?;
    for row in rows {
        match list(row, "a row")? {
            [Value::Null, ..] | [_, Value::Null, _] => {}
            [at, value] => entries.push(0, index(at)?, value)?,
            [row, column, value] => entries.push(index(row)?, index(column)?, value)?,
            _ => return Err(Problem::Usage("a row must be one or two indices and a value")),
        }
    }
    Ok(entries)
}

pub(super) fn random(arguments: &Arguments) -> Result {
    arguments.allow(&[&["type", "seed"]])?;
    let values = arguments.values;
    let dimensions = (dimension(&values[0], "nrows")?, dimension(&values[1], "ncols")?);
    let nvals = dimension(&values[2], "nvals")? as usize;
    let element = arguments.option("type", named)?.unwrap_or(ElementType::Fp64);
    let seed = arguments.option("seed", integer)?.unwrap_or_else(|| fastrand::i64(..));
    Ok(Sparse::random(dimensions, nvals, element, seed as u64, arguments.context.budget)?.into())
}

pub(super) fn adjacency(arguments: &Arguments) -> Result {
    arguments.allow(&[&["weight", "default", "type", "op"]])?;
    let (graph, budget) = (arguments.context.graph, arguments.context.budget);
    let (size, types) = (graph.node_bound(), relationship_types(arguments)?);
    let weight = arguments.option("weight", text)?;
    let is_unweighted = weight.is_none() && arguments.option("default", scalar)?.is_none();
    let is_plain = arguments.option("op", text)?.is_none()
        && arguments
            .option("type", named)?
            .is_none_or(|element: ElementType| element == ElementType::Bool);
    if is_unweighted && is_plain {
        // Nothing is read yet, but printing or comparing the value will read it all, unmetered.
        budget.spend(types.iter().map(|&id| graph.tensor(id, Direction::Outgoing).len()).sum())?;
        let tensors =
            |direction| types.iter().map(|&id| graph.tensor(id, direction).clone()).collect();
        return Ok(Sparse::from_tensors(
            size,
            tensors(Direction::Outgoing),
            tensors(Direction::Incoming),
        )
        .into());
    }

    let default = arguments.option("default", |value, _| Ok(value.clone()))?;
    let default = default.unwrap_or(if is_unweighted { Value::Int(1) } else { Value::Null });
    let edges = EdgeList::new(graph, &types, Some, budget)?;
    let mut entries = Entries::new(edges.ids.len(), arguments)?;
    let key = weight.and_then(|weight| graph.schema().key_id(weight));
    edges.for_each_value(graph, key, budget, |(source, target), value| {
        entries.push(source, target, if value.is_null() { &default } else { value })
    })?;
    drop(edges);
    entries.finish(Shape::Matrix { nrows: size, ncols: size }, BinaryOp::Min, arguments)
}

/// One name, a list of them, or null for all.
fn relationship_types(arguments: &Arguments) -> Result<Vec<TypeId>> {
    let graph = arguments.context.graph;
    let Some(given) = arguments.at(0) else { return Ok(distinct_types(graph, None)) };
    let mut ids = Vec::new();
    for name in given.as_list().map_or(std::slice::from_ref(given), |names| names) {
        arguments.context.budget.spend(1)?;
        ids.extend(graph.schema().type_id(text(name, "a relationship type")?));
    }
    Ok(distinct_types(graph, Some(ids)))
}

pub(super) fn label(arguments: &Arguments) -> Result {
    let graph = arguments.context.graph;
    let members = match arguments.at(0) {
        None => graph.nodes().clone(),
        Some(name) => {
            let label = graph.schema().label_id(text(name, "the label")?);
            label.map_or_else(Bitmap::default, |label| graph.label(label).clone())
        }
    };
    arguments.context.budget.spend(members.len() / 8)?;
    Ok(Sparse::from_set(graph.node_bound(), members).into())
}

/// A list of `count` values, or one value for all.
fn values(given: &Value, count: usize) -> Result<impl Iterator<Item = &Value>> {
    match given {
        Value::List(values) if values.len() != count => {
            Err(Problem::LengthMismatch(count, values.len()))
        }
        Value::List(values) => Ok(values.iter().cycle()),
        value => Ok(std::slice::from_ref(value).iter().cycle()),
    }
}

/// Entries whose element type and dimensions are not settled yet.
struct Entries {
    entries: Vec<(u32, u32, Scalar)>,
    /// The narrowest type and the smallest dimensions that hold what has been pushed.
    element: Option<ElementType>,
    nrows: u32,
    ncols: u32,
}

impl Entries {
    fn new(capacity: usize, arguments: &Arguments) -> Result<Self> {
        arguments.context.budget.spend(capacity)?;
        arguments.context.budget.reserve(capacity * size_of::<(u32, u32, Scalar)>())?;
        Ok(Self { entries: Vec::with_capacity(capacity), element: None, nrows: 0, ncols: 0 })
    }

    /// Null makes no entry, but its position counts towards the dimensions.
    #[inline]
    fn push(&mut self, row: u32, column: u32, value: &Value) -> Result<()> {
        self.nrows = self.nrows.max(row + 1);
        self.ncols = self.ncols.max(column + 1);
        if !value.is_null() {
            let value = scalar(value, "a value")?;
            self.element = self.element.max(Some(value.typed().0));
            self.entries.push((row, column, value));
        }
        Ok(())
    }

    /// `combine` merges values at one position, unless the option `op` names another operator.
    fn finish(self, shape: Shape, combine: BinaryOp, arguments: &Arguments) -> Result {
        let element =
            arguments.option("type", named)?.or(self.element).unwrap_or(ElementType::Int64);
        let combine = arguments.option("op", named)?.unwrap_or(combine);
        let typed = |(row, column, value)| Ok((row, column, element.word(value)?));
        let triples = self.entries.into_iter().map(typed).collect::<Result<_>>()?;
        Ok(Sparse::from_triples(shape, element, triples, combine, arguments.context.budget)?.into())
    }
}
