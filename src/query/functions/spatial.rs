//! Points and vectors of embeddings, and the distances between them.

use smallvec::SmallVec;

use super::arguments::{BOOL, FLOAT, LIST, MAP, Outcome, int, list, number, text};
use super::{Function, FunctionError, Intrinsic};
use crate::index::Similarity;
use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::{Crs, Map, Point, Position, Types, Value, ValueError};

const POINT: Types = Types::POINT.or_null();
const VECTOR: Types = Types::VECTOR.or_null();
const EMBEDDING: Types = VECTOR.or(LIST);

pub static FUNCTIONS: &[Function] = &[
    Function::new("point", &[MAP], POINT, point),
    Function::new("distance", &[POINT, POINT], FLOAT, distance).known_as(Intrinsic::PointDistance),
    Function::new("point.distance", &[POINT, POINT], FLOAT, distance)
        .known_as(Intrinsic::PointDistance),
    Function::new("point.withinBBox", &[POINT; 3], BOOL, within_box)
        .known_as(Intrinsic::PointWithinBox),
    Function::new("vecf32", &[LIST], VECTOR, vector),
    Function::new("vec.euclideanDistance", &[VECTOR, VECTOR], FLOAT, |args, context| {
        vector_distance(args, context, Similarity::Euclidean)
    })
    .known_as(Intrinsic::EuclideanDistance),
    Function::new("vec.cosineDistance", &[VECTOR, VECTOR], FLOAT, |args, context| {
        vector_distance(args, context, Similarity::Cosine)
    })
    .known_as(Intrinsic::CosineDistance),
    Function::new("vector.similarity.euclidean", &[EMBEDDING; 2], FLOAT, |args, context| {
        vector_similarity(args, context, Similarity::Euclidean)
    }),
    Function::new("vector.similarity.cosine", &[EMBEDDING; 2], FLOAT, |args, context| {
        vector_similarity(args, context, Similarity::Cosine)
    }),
];

pub static NEO4J_FUNCTIONS: &[Function] = &[Function::new("point", &[MAP], POINT, exact_point)];

/// Neo4j's score for a distance: from 0 to 1, and higher for nearer vectors.
pub fn similarity_score(similarity: Similarity, distance: f64) -> f64 {
    match similarity {
        Similarity::Euclidean => 1.0 / (1.0 + distance * distance),
        Similarity::Cosine => 1.0 - distance / 2.0,
    }
}

/// A list of numbers, or a vector of any type, as one of 32-bit floats. Anything else stays as it is.
pub fn as_vector(value: &Value, context: &CallContext) -> Outcome {
    match value {
        Value::List(_) => vector(std::slice::from_ref(value), context),
        Value::TypedVector(typed) => vector(&[typed.to_list()], context),
        other => Ok(other.clone()),
    }
}

fn vector_similarity(args: &[Value], context: &CallContext, similarity: Similarity) -> Outcome {
    let distance = number(&vector_distance(args, context, similarity)?)?;
    Ok(similarity_score(similarity, distance).into())
}

/// A map with neither `x`, a height nor a system is FalkorDB's form, which has single precision.
fn point(args: &[Value], context: &CallContext) -> Outcome {
    let has = |key: &str| args[0].as_map().is_some_and(|map| map.get(key).is_some());
    if ["x", "z", "height", "crs", "srid"].into_iter().any(has) {
        return exact_point(args, context);
    }
    let map = args[0].as_map().filter(|map| map.len() == 2).ok_or(FunctionError::PointSize)?;
    let degrees = |key| {
        let value = map.get(key).ok_or(FunctionError::PointLacks(key))?;
        value.as_number().ok_or(FunctionError::PointNotNumeric)
    };
    Ok(Point::new(degrees("latitude")?, degrees("longitude")?)?.into())
}

fn exact_point(args: &[Value], _: &CallContext) -> Outcome {
    let map = args[0].as_map().ok_or_else(|| ValueError::type_mismatch(MAP, &args[0]))?;
    let pair = |first: &str, second: &str| map.get(first).zip(map.get(second));
    let (is_geographic, (x, y)) = match (pair("x", "y"), pair("longitude", "latitude")) {
        (Some(pair), _) => (false, pair),
        (None, Some(pair)) => (true, pair),
        (None, None) => return Err(FunctionError::PointKeys.into()),
    };
    let z = map.get("z").or_else(|| map.get("height"));
    let given = [Some(x), Some(y), z].into_iter().flatten();
    let system = [map.get("crs"), map.get("srid")].into_iter().flatten();
    if given.clone().chain(system).any(Value::is_null) {
        return Ok(Value::Null);
    }
    let crs = named_system(map)?.unwrap_or(match (is_geographic, z) {
        (true, None) => Crs::Wgs84,
        (true, Some(_)) => Crs::Wgs84Height,
        (false, None) => Crs::Cartesian,
        (false, Some(_)) => Crs::Cartesian3d,
    });
    if is_geographic && !crs.is_geographic() {
        return Err(FunctionError::PointNotGeographic(crs.name()).into());
    }
    let coordinates = given.map(number).collect::<Result<SmallVec<[f64; 3]>, _>>()?;
    Ok(Position::new(crs, &coordinates)?.into())
}

fn named_system(map: &Map) -> Result<Option<Crs>, QueryError> {
    let by_name = map.get("crs").map(|name| Crs::from_name(text(name)?)).transpose()?;
    let by_number = map.get("srid").map(|srid| Crs::from_srid(int(srid)?)).transpose()?;
    if by_name.zip(by_number).is_some_and(|(a, b)| a != b) {
        return Err(FunctionError::PointSystems.into());
    }
    Ok(by_name.or(by_number))
}

fn position(value: &Value) -> Result<Position, ValueError> {
    value.as_position().ok_or_else(|| ValueError::type_mismatch(POINT, value))
}

fn distance(args: &[Value], _: &CallContext) -> Outcome {
    Ok(position(&args[0])?.distance(&position(&args[1])?).into())
}

fn within_box(args: &[Value], _: &CallContext) -> Outcome {
    Ok(position(&args[0])?.is_within(&position(&args[1])?, &position(&args[2])?).into())
}

fn vector(args: &[Value], _: &CallContext) -> Outcome {
    Ok(Value::Vector(list(&args[0])?.to_vector().ok_or(FunctionError::VectorNotNumeric)?))
}

/// To the bit, the score that a vector index gives.
fn vector_distance(args: &[Value], context: &CallContext, similarity: Similarity) -> Outcome {
    fn elements(value: &Value) -> Result<&[f32], ValueError> {
        match value {
            Value::Vector(vector) => Ok(vector),
            _ => Err(ValueError::type_mismatch(VECTOR, value)),
        }
    }
    let vectors = [as_vector(&args[0], context)?, as_vector(&args[1], context)?];
    let (a, b) = (elements(&vectors[0])?, elements(&vectors[1])?);
    if a.len() != b.len() {
        return Err(FunctionError::VectorDimension { expected: a.len(), found: b.len() }.into());
    }
    Ok(similarity.distance(a, b).into())
}
