//! The arguments of one call: positional ones, and a last map of options.

use kernels::Scalar;
use kernels::dynamic::{Options, Sparse};
use kernels::operator::Named;

use super::error::{GrbError, Problem};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::query::functions::FunctionError;
use crate::value::{Text, Types, Value};

pub(super) type Result<T = Value> = std::result::Result<T, Problem>;

/// The options that say where a result goes.
const OUTPUT_OPTIONS: &[&str] =
    &["mask", "complement", "structural", "into", "accum", "replace", "transposeA", "type"];

pub(super) struct Arguments<'a> {
    /// Without the options.
    pub(super) values: &'a [Value],
    options: &'a [(Text, Value)],
    pub(super) context: &'a CallContext<'a>,
}

impl<'a> Arguments<'a> {
    pub(super) fn call(
        function: &'static str,
        required: &[Types],
        body: fn(&Arguments) -> Result,
        values: &'a [Value],
        context: &'a CallContext<'a>,
    ) -> std::result::Result<Value, QueryError> {
        if values.iter().zip(required).any(|(value, types)| !types.contains(value.types())) {
            return Ok(Value::Null);
        }
        let (values, options) = match values {
            [values @ .., Value::Map(options)] => (values, options.entries()),
            _ => (values, &[][..]),
        };
        body(&Self { values, options, context }).map_err(|problem| match problem {
            Problem::Kernel(kernels::Error::Stopped(_)) => context.budget.why_stopped().into(),
            Problem::Interrupted(interrupted) => interrupted.into(),
            _ => FunctionError::Grb(Box::new(GrbError { function, problem })).into(),
        })
    }

    /// `None` if it is null or was left out.
    pub(super) fn at(&self, position: usize) -> Option<&'a Value> {
        self.values.get(position).filter(|value| !value.is_null())
    }

    /// A required argument that is a matrix or a vector.
    pub(super) fn operand(&self, position: usize) -> Result<&'a Sparse> {
        sparse(&self.values[position], "an operand")
    }

    /// Refuses options other than these, so that a misspelt one is not silently ignored.
    pub(super) fn allow(&self, groups: &[&[&str]]) -> Result<()> {
        let known = || groups.iter().copied().flatten().copied();
        let is_known = |name: &str| known().any(|known| known.eq_ignore_ascii_case(name));
        match self.options.iter().find(|(name, _)| !is_known(name)) {
            None => Ok(()),
            Some((name, _)) => {
                let expected = known().collect::<Vec<_>>().join(", ");
                Err(Problem::UnknownOption { name: name.clone(), expected })
            }
        }
    }

    /// An option, as `convert` reads it. Null is the same as leaving it out.
    pub(super) fn option<T>(
        &self,
        name: &'static str,
        convert: impl FnOnce(&'a Value, &'static str) -> Result<T>,
    ) -> Result<Option<T>> {
        let given = self.options.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        given
            .filter(|(_, value)| !value.is_null())
            .map(|(_, value)| convert(value, name))
            .transpose()
    }

    /// Something that may be given either as an argument or as an option.
    pub(super) fn either<T>(
        &self,
        position: usize,
        name: &'static str,
        convert: fn(&'a Value, &'static str) -> Result<T>,
    ) -> Result<Option<T>> {
        match (self.at(position), self.option(name, convert)?) {
            (Some(_), Some(_)) => Err(Problem::Usage("an argument is given again as an option")),
            (Some(value), None) => convert(value, name).map(Some),
            (None, option) => Ok(option),
        }
    }

    /// The mask, the accumulator and so on. `own` are the further options of this function.
    pub(super) fn output_options(&self, own: &[&str]) -> Result<Options<'a>> {
        self.allow(&[own, OUTPUT_OPTIONS])?;
        let flag = |name| Ok::<_, Problem>(self.option(name, boolean)?.unwrap_or(false));
        Ok(Options {
            mask: self.option("mask", sparse)?,
            complement: flag("complement")?,
            structural: flag("structural")?,
            into: self.option("into", sparse)?,
            accumulator: self.option("accum", named)?,
            replace: flag("replace")?,
            transpose_a: flag("transposeA")?,
            transpose_b: flag("transposeB")?,
            element: self.option("type", named)?,
            interrupt: self.context.budget,
        })
    }
}

fn wrong_type(value: &Value, what: &'static str, expected: &'static str) -> Problem {
    Problem::WrongType { what, expected, found: value.type_name() }
}

pub(super) fn sparse<'a>(value: &'a Value, what: &'static str) -> Result<&'a Sparse> {
    match value {
        Value::Sparse(sparse) => Ok(sparse),
        _ => Err(wrong_type(value, what, "a matrix or a vector")),
    }
}

pub(super) fn list<'a>(value: &'a Value, what: &'static str) -> Result<&'a [Value]> {
    value.as_list().map(|list| &**list).ok_or_else(|| wrong_type(value, what, "a list"))
}

pub(super) fn text<'a>(value: &'a Value, what: &'static str) -> Result<&'a str> {
    value.as_str().ok_or_else(|| wrong_type(value, what, "a string"))
}

pub(super) fn named<T: Named>(value: &Value, what: &'static str) -> Result<T> {
    Ok(T::named(text(value, what)?)?)
}

pub(super) fn integer(value: &Value, what: &'static str) -> Result<i64> {
    value.as_int().ok_or_else(|| wrong_type(value, what, "an integer"))
}

fn boolean(value: &Value, what: &'static str) -> Result<bool> {
    value.as_bool().ok_or_else(|| wrong_type(value, what, "a boolean"))
}

#[inline]
pub(super) fn scalar(value: &Value, what: &'static str) -> Result<Scalar> {
    match *value {
        Value::Bool(value) => Ok(Scalar::Bool(value)),
        Value::Int(value) => Ok(Scalar::Int(value)),
        Value::Float(value) => Ok(Scalar::Float(value)),
        _ => Err(wrong_type(value, what, "a number or a boolean")),
    }
}

pub(super) fn dimension(value: &Value, what: &'static str) -> Result<u32> {
    at_most(u32::MAX, integer(value, what)?, what)
}

/// A node stands for its id.
#[inline]
pub(super) fn index(value: &Value) -> Result<u32> {
    match *value {
        Value::Node(node) => Ok(node.0),
        Value::Int(found) => at_most(u32::MAX - 1, found, "an index"),
        _ => Err(wrong_type(value, "an index", "an integer or a node")),
    }
}

#[inline]
fn at_most(most: u32, found: i64, what: &'static str) -> Result<u32> {
    let number = u32::try_from(found).ok().filter(|&number| number <= most);
    number.ok_or(Problem::OutOfRange { what, most, found })
}
