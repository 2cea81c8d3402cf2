//! The operations of GraphBLAS.

use kernels::Scalar;
use kernels::dynamic::{Options, Selector, Source, Sparse};
use kernels::matrix::Indices;
use kernels::operator::{BinaryOp, Monoid, Named, SemiringName, UnaryOp};

use super::arguments::{Arguments, Result, index, named, scalar, text};
use super::error::Problem;
use super::inspect::from_scalar;
use crate::value::Value;

type Operation<Op> =
    fn(&Sparse, &Sparse, Op, &Options) -> std::result::Result<Sparse, kernels::Error>;

pub(super) fn mxm(arguments: &Arguments) -> Result {
    product(arguments, Sparse::mxm)
}

pub(super) fn mxv(arguments: &Arguments) -> Result {
    product(arguments, Sparse::mxv)
}

pub(super) fn vxm(arguments: &Arguments) -> Result {
    product(arguments, Sparse::vxm)
}

pub(super) fn ewise_add(arguments: &Arguments) -> Result {
    pairwise(arguments, Sparse::ewise_add, BinaryOp::Plus)
}

pub(super) fn ewise_mult(arguments: &Arguments) -> Result {
    pairwise(arguments, Sparse::ewise_mult, BinaryOp::Times)
}

pub(super) fn kron(arguments: &Arguments) -> Result {
    pairwise(arguments, Sparse::kronecker, BinaryOp::Times)
}

fn product(arguments: &Arguments, operation: Operation<SemiringName>) -> Result {
    let options = arguments.output_options(&["semiring", "transposeB"])?;
    let name = arguments.option("semiring", text)?;
    let semiring = name.map_or(Ok(SemiringName::PLUS_TIMES), SemiringName::parse)?;
    let (a, b) = (arguments.operand(0)?, arguments.operand(1)?);
    if (options.transpose_a && a.shape().is_vector())
        || (options.transpose_b && b.shape().is_vector())
    {
        return Err(Problem::Usage(
            "a vector cannot be transposed; transposeA is for the first operand and transposeB \
             for the second",
        ));
    }
    Ok(operation(a, b, semiring, &options)?.into())
}

fn pairwise(arguments: &Arguments, operation: Operation<BinaryOp>, default: BinaryOp) -> Result {
    let options = arguments.output_options(&["op", "transposeB"])?;
    let op = arguments.option("op", named)?.unwrap_or(default);
    Ok(operation(arguments.operand(0)?, arguments.operand(1)?, op, &options)?.into())
}

pub(super) fn transpose(arguments: &Arguments) -> Result {
    Ok(arguments.operand(0)?.transpose(&arguments.output_options(&[])?)?.into())
}

pub(super) fn diagonal(arguments: &Arguments) -> Result {
    Ok(arguments.operand(0)?.diagonal(arguments.context.budget)?.into())
}

pub(super) fn apply(arguments: &Arguments) -> Result {
    let options = arguments.output_options(&["op", "left", "right"])?;
    let (operand, name) =
        (arguments.operand(0)?, arguments.either(1, "op", text)?.ok_or(NO_OPERATOR)?);
    let result = match (arguments.option("left", scalar)?, arguments.either(2, "right", scalar)?) {
        (None, None) if BinaryOp::find(name).is_none() => {
            operand.apply(UnaryOp::named(name)?, &options)
        }
        (Some(left), None) => operand.apply_binary(BinaryOp::named(name)?, left, true, &options),
        (None, Some(right)) => operand.apply_binary(BinaryOp::named(name)?, right, false, &options),
        _ => {
            return Err(Problem::Usage(
                "a binary operator needs one scalar, as 'left' or as 'right'",
            ));
        }
    };
    Ok(result?.into())
}

pub(super) fn select(arguments: &Arguments) -> Result {
    let options = arguments.output_options(&["op", "value"])?;
    let test = arguments.either(1, "op", named)?.ok_or(NO_OPERATOR)?;
    let threshold = arguments.either(2, "value", scalar)?.unwrap_or(Scalar::Int(0));
    Ok(arguments.operand(0)?.select(test, threshold, &options)?.into())
}

const NO_OPERATOR: Problem = Problem::Usage("the option 'op' must name an operator");

pub(super) fn reduce(arguments: &Arguments) -> Result {
    let mut options = arguments.output_options(&["op", "axis"])?;
    let (operand, monoid) =
        (arguments.operand(0)?, arguments.either(1, "op", named)?.unwrap_or(Monoid::Plus));
    let Some(axis) = arguments.option::<Axis>("axis", named)? else {
        arguments.allow(&[&["op", "axis", "type"]])?;
        return Ok(operand.reduce(monoid, &options)?.map_or(Value::Null, from_scalar));
    };
    options.transpose_a ^= axis == Axis::Columns;
    Ok(operand.reduce_rows(monoid, &options)?.into())
}

/// What a reduction gives one sum for each of.
#[derive(Clone, Copy, PartialEq)]
enum Axis {
    Rows,
    Columns,
}

impl Named for Axis {
    const KIND: &'static str = "axis";
    const NAMES: &'static [(&'static str, Self)] =
        &[("rows", Self::Rows), ("cols", Self::Columns), ("columns", Self::Columns)];
}

pub(super) fn extract(arguments: &Arguments) -> Result {
    let (rows, columns) = selectors(arguments, 1)?;
    Ok(arguments.operand(0)?.extract(rows, columns, &arguments.output_options(&[])?)?.into())
}

pub(super) fn assign(arguments: &Arguments) -> Result {
    let options = arguments.output_options(&[])?;
    if options.into.is_some() || options.element.is_some() {
        return Err(Problem::Usage(
            "it writes into its first argument, so it takes no 'into' or 'type'",
        ));
    }
    let source = match &arguments.values[1] {
        Value::Sparse(sparse) => Source::Sparse(sparse),
        other => Source::Scalar(scalar(other, "the assigned value")?),
    };
    let (rows, columns) = selectors(arguments, 2)?;
    Ok(arguments.operand(0)?.assign(source, rows, columns, &options)?.into())
}

/// The part of the first argument that the arguments from `position` on name.
fn selectors(arguments: &Arguments, position: usize) -> Result<(Selector, Selector)> {
    let selector = |position| match arguments.at(position) {
        None => Ok(Selector::Many(Indices::All)),
        Some(Value::List(indices)) => {
            arguments.context.budget.spend(indices.len())?;
            Ok(Selector::Many(Indices::List(indices.iter().map(index).collect::<Result<_>>()?)))
        }
        Some(one) => index(one).map(Selector::One),
    };
    if !arguments.operand(0)?.shape().is_vector() {
        Ok((selector(position)?, selector(position + 1)?))
    } else if arguments.at(position + 1).is_none() {
        Ok((Selector::One(0), selector(position)?))
    } else {
        Err(Problem::Usage("a vector takes one list of indices"))
    }
}
