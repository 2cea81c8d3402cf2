//! The vector functions of Cypher 25. With `FLOAT32`, a vector is what `vecf32` makes.

use super::arguments::{FLOAT, INT, LIST, Outcome, STRING, count, int, text};
use super::{Function, FunctionError, as_vector};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::{CoordinateType, List, TypedVector, Types, Value, ValueError};

const VECTOR: Types = Types::VECTOR.or_null();

pub static FUNCTIONS: &[Function] = &[
    Function::new("vector", &[LIST.or(VECTOR), INT, STRING], VECTOR, vector),
    Function::new("vector_dimension_count", &[VECTOR], INT, |args, _| {
        count(coordinates(&args[0])?.len())
    }),
    Function::new("vector_norm", &[VECTOR, STRING], FLOAT, |args, _| {
        let from_origin = coordinates(&args[0])?.into_iter().map(|x| (x, 0.0));
        match text(&args[1])?.to_ascii_uppercase().as_str() {
            metric @ ("EUCLIDEAN" | "MANHATTAN") => measure(metric, from_origin),
            other => Err(unknown(other, "EUCLIDEAN or MANHATTAN")),
        }
    }),
    Function::new("vector_distance", &[VECTOR, VECTOR, STRING], FLOAT, |args, _| {
        let (a, b) = (coordinates(&args[0])?, coordinates(&args[1])?);
        check_dimension(a.len(), b.len())?;
        let pairs = a.into_iter().zip(b);
        measure(&text(&args[2])?.to_ascii_uppercase(), pairs)
    }),
];

fn vector(args: &[Value], context: &CallContext) -> Outcome {
    let dimension = usize::try_from(int(&args[1])?);
    let dimension = dimension.map_err(|_| FunctionError::Negative("dimension"))?;
    let numbers = match &args[0] {
        Value::List(numbers) => numbers.clone(),
        Value::TypedVector(vector) => vector.coordinates().clone(),
        other => List::of(coordinates(other)?)?,
    };
    check_dimension(dimension, numbers.len())?;
    let name = text(&args[2])?;
    match CoordinateType::named(name) {
        Some(coordinate_type) => Ok(TypedVector::new(coordinate_type, &numbers)?.into()),
        None if name.eq_ignore_ascii_case("FLOAT32") => as_vector(&numbers.into(), context),
        None => Err(unknown(name, "FLOAT32, FLOAT64, INTEGER8, INTEGER16, INTEGER32 or INTEGER64")),
    }
}

fn measure(metric: &str, pairs: impl Iterator<Item = (f64, f64)> + Clone) -> Outcome {
    let sum = |term: fn(f64, f64) -> f64| pairs.clone().fold(0.0, |sum, (x, y)| sum + term(x, y));
    Ok(Value::Float(match metric {
        "EUCLIDEAN" => sum(|x, y| (x - y).powi(2)).sqrt(),
        "EUCLIDEAN_SQUARED" => sum(|x, y| (x - y).powi(2)),
        "MANHATTAN" => sum(|x, y| (x - y).abs()),
        "COSINE" => 1.0 - sum(|x, y| x * y) / (sum(|x, _| x * x) * sum(|_, y| y * y)).sqrt(),
        "DOT" => -sum(|x, y| x * y),
        "HAMMING" => sum(|x, y| f64::from(x != y)),
        other => {
            let expected = "EUCLIDEAN, EUCLIDEAN_SQUARED, MANHATTAN, COSINE, DOT or HAMMING";
            return Err(unknown(other, expected));
        }
    }))
}

fn coordinates(value: &Value) -> Result<Vec<f64>, ValueError> {
    match value {
        Value::Vector(vector) => Ok(vector.iter().map(|&x| x.into()).collect()),
        Value::TypedVector(vector) => {
            Ok(vector.coordinates().iter().filter_map(Value::as_number).collect())
        }
        _ => Err(ValueError::type_mismatch(VECTOR, value)),
    }
}

fn check_dimension(expected: usize, found: usize) -> Result<(), FunctionError> {
    if expected == found { Ok(()) } else { Err(FunctionError::VectorDimension { expected, found }) }
}

fn unknown(word: &str, expected: &'static str) -> QueryError {
    FunctionError::UnknownWord { found: word.into(), expected }.into()
}
