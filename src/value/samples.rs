//! Random values for tests, drawn from few enough awkward cases that equal ones are common.

use fastrand::Rng;

use super::{
    CoordinateType, Duration, List, Map, Point, Temporal, TemporalKind, TypedVector, Value,
};

const EXACT_LIMIT: i64 = 1 << 53;
const INTS: [i64; 10] = [0, 1, -1, 2, 7, 31, EXACT_LIMIT, EXACT_LIMIT + 1, i64::MAX, i64::MIN];
const FLOATS: [f64; 11] = [
    0.0,
    -0.0,
    1.0,
    -0.5,
    5e-324,
    EXACT_LIMIT as f64,
    i64::MAX as f64,
    i64::MIN as f64,
    f64::MAX,
    f64::NEG_INFINITY,
    f64::NAN,
];
const STRINGS: [&str; 12] = [
    "",
    "a",
    "é€😀",
    " 1 ",
    "a,b",
    "(a*)",
    "week",
    "hour",
    "UP",
    "2020-02-29",
    "P1M",
    "Asia/Tokyo",
];
const KEYS: [&str; 12] = [
    "year",
    "month",
    "day",
    "week",
    "quarter",
    "hour",
    "nanosecond",
    "timezone",
    "date",
    "months",
    "seconds",
    "epochMillis",
];

/// Any value that needs no graph, nested at most `depth` levels.
pub fn value(rng: &mut Rng, depth: usize) -> Value {
    let int = |rng: &mut Rng| rng.choice(INTS).unwrap();
    let float = |rng: &mut Rng| rng.choice(FLOATS).unwrap();
    match rng.usize(..if depth == 0 { 12 } else { 16 }) {
        0 => Value::Null,
        1 => rng.bool().into(),
        2..=4 => int(rng).into(),
        5 => float(rng).into(),
        6 | 7 => rng.choice(STRINGS).unwrap().into(),
        8 => Point::new(rng.i8(-1..=1).into(), rng.i8(-1..=1).into()).unwrap().into(),
        9 if rng.bool() => {
            let coordinate_type =
                rng.choice([CoordinateType::Integer8, CoordinateType::Float64]).unwrap();
            let numbers: Vec<Value> = (0..rng.usize(..3)).map(|_| rng.i64(-1..=1).into()).collect();
            TypedVector::new(coordinate_type, &numbers).unwrap().into()
        }
        9 => Value::Vector((0..rng.usize(..3)).map(|_| float(rng) as f32).collect()),
        10 => {
            let kind = rng.choice(TemporalKind::ALL).unwrap();
            Temporal::from_whole_seconds(kind, int(rng)).ok().into()
        }
        11 => Duration::new(int(rng), int(rng), int(rng), 0).unwrap().into(),
        12 | 13 => List::of((0..rng.usize(..3)).map(|_| value(rng, depth - 1))).unwrap().into(),
        _ => {
            let length = rng.usize(..3);
            let entry = |_| (rng.choice(KEYS).unwrap(), value(rng, depth - 1));
            Map::of((0..length).map(entry)).unwrap().into()
        }
    }
}
