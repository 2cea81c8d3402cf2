//! Points on Earth and vectors of embeddings, and the distances between them.

use super::arguments::{FLOAT, LIST, MAP, Outcome, list, number};
use super::{Function, FunctionError, Intrinsic};
use crate::index::Similarity;
use crate::query::context::CallContext;
use crate::value::{Point, Types, Value, ValueError};

const POINT: Types = Types::POINT.or_null();
const VECTOR: Types = Types::VECTOR.or_null();
const EMBEDDING: Types = VECTOR.or(LIST);

pub static FUNCTIONS: &[Function] = &[
    Function::new("point", &[MAP], POINT, point),
    Function::new("distance", &[POINT, POINT], FLOAT, distance).known_as(Intrinsic::PointDistance),
    Function::new("point.distance", &[POINT, POINT], FLOAT, distance)
        .known_as(Intrinsic::PointDistance),
    Function::new("vecf32", &[LIST], VECTOR, vector),
    Function::new("vec.euclideanDistance", &[VECTOR, VECTOR], FLOAT, |args, _| {
        vector_distance(args, Similarity::Euclidean)
    })
    .known_as(Intrinsic::EuclideanDistance),
    Function::new("vec.cosineDistance", &[VECTOR, VECTOR], FLOAT, |args, _| {
        vector_distance(args, Similarity::Cosine)
    })
    .known_as(Intrinsic::CosineDistance),
    Function::new("vector.similarity.euclidean", &[EMBEDDING; 2], FLOAT, |args, context| {
        vector_similarity(args, context, Similarity::Euclidean)
    }),
    Function::new("vector.similarity.cosine", &[EMBEDDING; 2], FLOAT, |args, context| {
        vector_similarity(args, context, Similarity::Cosine)
    }),
];

/// Neo4j's score for a distance: from 0 to 1, and higher for nearer vectors.
pub fn similarity_score(similarity: Similarity, distance: f64) -> f64 {
    match similarity {
        Similarity::Euclidean => 1.0 / (1.0 + distance * distance),
        Similarity::Cosine => 1.0 - distance / 2.0,
    }
}

/// A list of numbers as a vector. Anything else stays as it is.
pub fn as_vector(value: &Value, context: &CallContext) -> Outcome {
    match value {
        Value::List(_) => vector(std::slice::from_ref(value), context),
        other => Ok(other.clone()),
    }
}

fn vector_similarity(args: &[Value], context: &CallContext, similarity: Similarity) -> Outcome {
    let vectors = [as_vector(&args[0], context)?, as_vector(&args[1], context)?];
    let distance = number(&vector_distance(&vectors, similarity)?)?;
    Ok(similarity_score(similarity, distance).into())
}

fn point(args: &[Value], _: &CallContext) -> Outcome {
    let map = args[0].as_map().filter(|map| map.len() == 2).ok_or(FunctionError::PointSize)?;
    let degrees = |key| {
        let value = map.get(key).ok_or(FunctionError::PointLacks(key))?;
        value.as_number().ok_or(FunctionError::PointNotNumeric)
    };
    Ok(Point::new(degrees("latitude")?, degrees("longitude")?)?.into())
}

fn distance(args: &[Value], _: &CallContext) -> Outcome {
    let point = |value: &Value| match *value {
        Value::Point(point) => Ok(point),
        _ => Err(ValueError::type_mismatch(POINT, value)),
    };
    Ok(point(&args[0])?.distance(point(&args[1])?).into())
}

fn vector(args: &[Value], _: &CallContext) -> Outcome {
    let items = list(&args[0])?;
    if !items.iter().all(|item| item.as_number().is_some()) {
        return Err(FunctionError::VectorNotNumeric.into());
    }
    // An iterator of known length fills the shared slice without a copy.
    Ok(Value::Vector(items.iter().map(|x| x.as_number().unwrap_or_default() as f32).collect()))
}

/// To the bit, the score that a vector index gives.
fn vector_distance(args: &[Value], similarity: Similarity) -> Outcome {
    fn elements(value: &Value) -> Result<&[f32], ValueError> {
        match value {
            Value::Vector(vector) => Ok(vector),
            _ => Err(ValueError::type_mismatch(VECTOR, value)),
        }
    }
    let (a, b) = (elements(&args[0])?, elements(&args[1])?);
    if a.len() != b.len() {
        return Err(FunctionError::VectorDimension { expected: a.len(), found: b.len() }.into());
    }
    Ok(similarity.distance(a, b).into())
}
