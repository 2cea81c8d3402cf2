//! The vector functions of Cypher 25. A vector is what `vecf32` makes, so its coordinates are
//! 32-bit floats.

use super::arguments::{FLOAT, INT, LIST, Outcome, STRING, count, int, text};
use super::{Function, FunctionError, as_vector};
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::{Types, Value, ValueError};

const VECTOR: Types = Types::VECTOR.or_null();

pub static FUNCTIONS: &[Function] = &[
    Function::new("vector", &[LIST.or(VECTOR), INT, STRING], VECTOR, vector),
    Function::new("vector_dimension_count", &[VECTOR], INT, |args, _| {
        count(coordinates(&args[0])?.len())
    }),
    Function::new("vector_norm", &[VECTOR, STRING], FLOAT, |args, _| {
        let from_origin = coordinates(&args[0])?.iter().map(|&x| (x.into(), 0.0));
        match text(&args[1])?.to_ascii_uppercase().as_str() {
            metric @ ("EUCLIDEAN" | "MANHATTAN") => measure(metric, from_origin),
            other => Err(unknown(other, "EUCLIDEAN or MANHATTAN")),
        }
    }),
    Function::new("vector_distance", &[VECTOR, VECTOR, STRING], FLOAT, |args, _| {
        let (a, b) = (coordinates(&args[0])?, coordinates(&args[1])?);
        check_dimension(a.len(), b.len())?;
        let pairs = a.iter().zip(b).map(|(&x, &y)| (x.into(), y.into()));
        measure(&text(&args[2])?.to_ascii_uppercase(), pairs)
    }),
];

fn vector(args: &[Value], context: &CallContext) -> Outcome {
    let coordinate_type = text(&args[2])?;
    if !coordinate_type.eq_ignore_ascii_case("FLOAT32") {
        return Err(unknown(coordinate_type, "FLOAT32, the only type of coordinate that is kept"));
    }
    let dimension = usize::try_from(int(&args[1])?);
    let dimension = dimension.map_err(|_| FunctionError::Negative("dimension"))?;
    let vector = as_vector(&args[0], context)?;
    check_dimension(dimension, coordinates(&vector)?.len())?;
    Ok(vector)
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

fn coordinates(value: &Value) -> Result<&[f32], ValueError> {
    match value {
        Value::Vector(vector) => Ok(vector),
        _ => Err(ValueError::type_mismatch(VECTOR, value)),
    }
}

fn check_dimension(expected: usize, found: usize) -> Result<(), FunctionError> {
    if expected == found { Ok(()) } else { Err(FunctionError::VectorDimension { expected, found }) }
}

fn unknown(word: &str, expected: &'static str) -> QueryError {
    FunctionError::UnknownWord { found: word.into(), expected }.into()
}
