//! The functions that look into a matrix or a vector, and the form in which clients get one.

use kernels::Scalar;
use kernels::dynamic::{Entry, Shape, Sparse};

use super::arguments::{Arguments, Result, index, scalar};
use super::error::Problem;
use crate::budget::{Budget, Interrupted};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::Elements;
use crate::value::{List, Map, Value, ValueError};

/// About the memory of one entry as a map.
pub const BYTES_PER_ELEMENT: usize = 256;

/// `{nrows, ncols, type, entries}` or `{size, type, entries}`, with entries as `grb.elements` has.
pub fn describe(sparse: &Sparse) -> std::result::Result<Value, ValueError> {
    let mut fields = match sparse.shape() {
        Shape::Vector { size } => vec![("size", number(size))],
        Shape::Matrix { nrows, ncols } => vec![("nrows", number(nrows)), ("ncols", number(ncols))],
    };
    fields.push(("type", sparse.element().name().into()));
    fields.push(("entries", element_list(sparse)?));
    Ok(Map::of(fields)?.into())
}

pub(super) fn elements(arguments: &Arguments) -> Result {
    let (sparse, budget) = (arguments.operand(0)?, arguments.context.budget);
    budget.reserve(counted(sparse, budget)?.saturating_mul(BYTES_PER_ELEMENT))?;
    Ok(element_list(sparse)?)
}

pub(super) fn stream(
    values: &[Value],
    context: &CallContext,
) -> std::result::Result<Elements, QueryError> {
    let Value::Sparse(sparse) = &values[0] else { return Ok(Box::new(std::iter::empty())) };
    context.budget.spend(sparse.entry_bound())?;
    Ok(Box::new(element_maps(sparse)))
}

fn element_list(sparse: &Sparse) -> std::result::Result<Value, ValueError> {
    let maps = element_maps(sparse);
    // Known beforehand, so that a list too heavy to exist is not built first.
    if maps.len().saturating_mul(4) > crate::value::MAX_SIZE {
        return Err(ValueError::TooLarge);
    }
    Ok(List::of(maps)?.into())
}

fn element_maps(sparse: &Sparse) -> impl ExactSizeIterator<Item = Value> + Send + use<> {
    let is_vector = sparse.shape().is_vector();
    sparse.entries().map(move |Entry { row, column, value }| {
        let (row, column, value) = (number(row), number(column), from_scalar(value));
        let map = if is_vector {
            Map::of([("index", column), ("value", value)])
        } else {
            Map::of([("row", row), ("col", column), ("value", value)])
        };
        map.expect("three scalars are within every limit").into()
    })
}

pub(super) fn nrows(arguments: &Arguments) -> Result {
    Ok(number(arguments.operand(0)?.shape().as_matrix("the argument")?.0))
}

pub(super) fn ncols(arguments: &Arguments) -> Result {
    Ok(number(arguments.operand(0)?.shape().as_matrix("the argument")?.1))
}

pub(super) fn size(arguments: &Arguments) -> Result {
    Ok(number(arguments.operand(0)?.shape().as_vector("the argument")?))
}

pub(super) fn nvals(arguments: &Arguments) -> Result {
    Ok(Value::Int(counted(arguments.operand(0)?, arguments.context.budget)? as i64))
}

/// The number of entries. In a graph's own storage, finding it means reading them.
fn counted(sparse: &Sparse, budget: &Budget) -> std::result::Result<usize, Interrupted> {
    budget.spend(sparse.entry_bound())?;
    Ok(sparse.nvals())
}

pub(super) fn element_type(arguments: &Arguments) -> Result {
    Ok(arguments.operand(0)?.element().name().into())
}

pub(super) fn get(arguments: &Arguments) -> Result {
    let sparse = arguments.operand(0)?;
    let Some((row, column)) = position(sparse, &arguments.values[1..])? else {
        return Ok(Value::Null);
    };
    Ok(sparse.get(row, column)?.map_or(Value::Null, from_scalar))
}

pub(super) fn set(arguments: &Arguments) -> Result {
    let (sparse, last) = (arguments.operand(0)?, arguments.values.len() - 1);
    let Some((row, column)) = position(sparse, &arguments.values[1..last])? else {
        return Ok(Value::Null);
    };
    let value = arguments.at(last).map(|value| scalar(value, "the value")).transpose()?;
    Ok(sparse.set(row, column, value, arguments.context.budget)?.into())
}

/// `None` if an index is null.
fn position(sparse: &Sparse, indices: &[Value]) -> Result<Option<(u32, u32)>> {
    match (sparse.shape().is_vector(), indices) {
        (false, [_, Value::Null]) => Ok(None),
        (false, [row, column]) => Ok(Some((index(row)?, index(column)?))),
        (false, _) => Err(Problem::Usage("a matrix takes two indices, a row and a column")),
        (true, [at]) => Ok(Some((0, index(at)?))),
        (true, _) => Err(Problem::Usage("a vector takes one index")),
    }
}

fn number(value: u32) -> Value {
    Value::Int(value.into())
}

pub(super) fn from_scalar(scalar: Scalar) -> Value {
    match scalar {
        Scalar::Bool(value) => Value::Bool(value),
        Scalar::Int(value) => Value::Int(value),
        Scalar::Float(value) => Value::Float(value),
    }
}
