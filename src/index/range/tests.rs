//! The range index against Cypher's own comparisons, applied to every entry.

use std::cmp::Ordering;
use std::ops::Bound;

use fastrand::Rng;

use super::*;
use crate::value::{self, Crs, Duration, List, Map, Point, Position, Temporal, TemporalKind};

fn random_point(random: &mut Rng) -> Point {
    let latitude = random.choice([-90.0, -89.0, 0.0, 45.0, 88.5]).unwrap() + random.f64();
    let longitude = random.choice([-180.0, -1.0, 0.0, 90.0, 179.0]).unwrap() + random.f64();
    Point::new(latitude, longitude).unwrap()
}

fn random_position(random: &mut Rng) -> Position {
    let crs = Crs::from_srid(random.choice([4326, 4979, 7203, 9157]).unwrap()).unwrap();
    let Point { latitude, longitude } = random_point(random);
    let height = random.choice([-7e6, -3e6, 0.0, 50.0]).unwrap();
    Position::new(crs, &[longitude, latitude, height][..crs.dimensions()]).unwrap()
}

/// Kinds from `ORDERED_KINDS` on have no order in the index.
const ORDERED_KINDS: u8 = 9;
const ALL_KINDS: u8 = 19;

fn random_value(random: &mut Rng, kinds: u8) -> Value {
    const EDGE: i64 = 1 << 53;
    let small = random.i64(-3..4);
    let letters: String =
        (0..random.usize(..3)).filter_map(|_| random.choice(['1', 'é', '\0'])).collect();
    match random.u8(..kinds) {
        0 => Value::Null,
        1 => small.into(),
        2 => (small as f64 / 2.0).into(),
        3 => random.choice([i64::MIN, -EDGE - 1, EDGE, EDGE + 1, i64::MAX]).into(),
        4 => {
            let floats =
                [f64::NAN, f64::INFINITY, EDGE as f64, i64::MAX as f64, 1e300, 5e-324, 0.0];
            (random.choice(floats).unwrap() * if small < 0 { -1.0 } else { 1.0 }).into()
        }
        5 => letters.into(),
        6 => random.bool().into(),
        7 => {
            let kind = random.choice([TemporalKind::Date, TemporalKind::LocalDateTime]).unwrap();
            Temporal::from_whole_seconds(kind, small * 86_400).unwrap().into()
        }
        8 => Duration::new(0, small, random.i64(..2).signum() * 86_400, 0).unwrap().into(),
        9 => ("1".repeat(EXACT_STRING_BYTES - 1) + &letters).into(),
        10 => random_point(random).into(),
        11 => List::of((0..random.usize(..3)).map(|_| random_value(random, 6))).unwrap().into(),
        12 => Map::of([("a", random_value(random, 3))]).unwrap().into(),
        13 => Value::Vector([small as f32, 0.0].into()),
        14 => Value::Bytes(letters.as_bytes().into()),
        _ => random_position(random).into(),
    }
}

fn holds(seek: &Seek, stored: &Value) -> bool {
    let equals = |a, b| value::equals(a, b) == Some(true);
    let within = |bound: Bound<&Value>, side: Ordering| {
        let compared = |limit, test: &dyn Fn(Ordering) -> bool| {
            value::compare(stored, limit).holds(test) == Some(true)
        };
        match bound {
            Bound::Included(limit) => compared(limit, &|order| order == side || order.is_eq()),
            Bound::Excluded(limit) => compared(limit, &|order| order == side),
            Bound::Unbounded => !stored.is_null(),
        }
    };
    match *seek {
        Seek::Equal(value) => equals(stored, value),
        Seek::Range { low, high } => within(low, Ordering::Greater) && within(high, Ordering::Less),
        Seek::Prefix(prefix) => stored.as_str().is_some_and(|text| text.starts_with(prefix)),
        Seek::Exists => !stored.is_null(),
        Seek::Contains(item) => stored.as_list().into_iter().flatten().any(|it| equals(it, item)),
        Seek::Near { point, metres } => {
            matches!(stored, Value::Point(other) if other.distance(point) <= metres)
        }
        Seek::Around { centre, distance } => {
            stored.as_position().and_then(|it| it.distance(centre)).is_some_and(|it| it <= distance)
        }
        Seek::InBox { lower_left, upper_right } => {
            stored.as_position().and_then(|it| it.is_within(lower_left, upper_right)) == Some(true)
        }
        Seek::OtherThan(family) => !matches!(
            (family, stored),
            (_, Value::Null)
                | (Family::Lists, Value::List(_))
                | (Family::Points, Value::Point(_) | Value::Position(_))
                | (Family::Booleans, Value::Bool(_))
        ),
    }
}

fn check(index: &RangeIndex, stored: &[Value], seek: &Seek, all_ordered: bool) {
    let mut ids = Vec::new();
    index.seek(seek, &mut ids);
    assert!(index.estimate(seek) >= ids.len());
    ids.sort_unstable();
    assert!(ids.is_sorted_by(|a, b| a < b), "{seek:?} repeats an id");
    for (id, value) in (0..).zip(stored) {
        let (found, expected) = (ids.binary_search(&id).is_ok(), holds(seek, value));
        assert!(found || !expected, "{seek:?} misses {value:?}");
        // Only NaN is filed under a key that it does not equal.
        let is_nan = value.as_number().is_some_and(f64::is_nan);
        assert!(!all_ordered || is_nan || found == expected, "{seek:?} gives {value:?}");
    }
    for descending in [false, true] {
        let Some(ordered) = index.ordered(seek, descending) else { return assert!(!all_ordered) };
        let mut sorted = ids.clone();
        sorted.sort_by(|a, b| {
            let order = value::order(&stored[*a as usize], &stored[*b as usize]);
            if descending { order.reverse() } else { order }
        });
        assert_eq!(ordered.collect::<Vec<_>>(), sorted, "{seek:?}");
    }
}

#[test]
fn seeks_find_what_a_scan_finds() {
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let kinds = if seed % 2 == 0 { ORDERED_KINDS } else { ALL_KINDS };
        let mut stored: Vec<Value> = (0..120).map(|_| random_value(random, kinds)).collect();
        let mut entries = (0..).zip(stored.iter().cloned());
        let mut index = RangeIndex::build(&mut entries, &Budget::unlimited()).unwrap();
        for _ in 0..40 {
            for _ in 0..5 {
                let (id, new) = (random.usize(..stored.len()), random_value(random, kinds));
                index.update(id as u32, &stored[id], &new);
                stored[id] = new;
            }
            assert_eq!(index.len(), stored.iter().filter(|value| !value.is_null()).count());
            let (a, b) = (random_value(random, kinds), random_value(random, kinds));
            let mut bound = |value| {
                [Bound::Included(value), Bound::Excluded(value), Bound::Unbounded]
                    [random.usize(..3)]
            };
            let seeks = [
                Seek::Range { low: bound(&a), high: bound(&b) },
                Seek::Range { low: bound(&a), high: bound(&a) },
                Seek::Equal(&a),
                Seek::Prefix(a.as_str().unwrap_or("1")),
                Seek::Exists,
                Seek::OtherThan(Family::Lists),
                Seek::OtherThan(Family::Points),
                Seek::OtherThan(Family::Booleans),
                Seek::Contains(&b),
                Seek::Around {
                    centre: &random_position(random),
                    distance: 10f64.powf(7.5 * random.f64()),
                },
                Seek::InBox {
                    lower_left: &random_position(random),
                    upper_right: &random_position(random),
                },
                Seek::Near {
                    point: random_point(random),
                    metres: 10f64.powf(4.0 + 3.5 * random.f64()),
                },
            ];
            seeks.iter().for_each(|seek| check(&index, &stored, seek, kinds == ORDERED_KINDS));
        }
        (0..).zip(&stored).for_each(|(id, value)| index.update(id, value, &Value::Null));
        assert_eq!((index.len(), index.long_strings, index.memory_usage()), (0, 0, 0));
    }
}

#[test]
fn a_circle_leaves_out_what_is_far_away() {
    let grid = (0..100).map(|at| Point::new((at / 10).into(), (at % 10).into()).unwrap().into());
    let index = RangeIndex::build(&mut (0..).zip(grid), &Budget::unlimited()).unwrap();
    let mut ids = Vec::new();
    index.seek(&Seek::Near { point: Point::new(4.0, 2.0).unwrap(), metres: 50_000.0 }, &mut ids);
    assert_eq!(ids, [42]);
}

#[test]
fn estimates_distinct_values() {
    for distinct in [1, 10, 500, 2000] {
        let mut entries = (0..2000).map(|id| (id, Value::Int(i64::from(id) % distinct)));
        let index = RangeIndex::build(&mut entries, &Budget::unlimited()).unwrap();
        assert_eq!(index.distinct_estimate(), distinct as usize);
    }
}

#[test]
fn many_values_find_what_each_does_alone() {
    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut draw = || match (seed % 3, rng.i64(..) % (10 + 5 * seed as i64)) {
            (0, number) => Value::from(number.to_string()),
            (1, 7) => Value::Null,
            (_, number) => Value::Int(number),
        };
        let mut index = RangeIndex::default();
        let stored: Vec<Value> = (0..5 * seed).map(|_| draw()).collect();
        for (id, value) in (0..).zip(&stored) {
            index.update(id, &Value::Null, value);
        }
        for (id, value) in (0..).zip(&stored).step_by(3) {
            index.update(id, value, &Value::Null);
        }
        let values: Vec<Value> = (0..100).map(|_| draw()).collect();
        let lent = index.lend_equal(&values);
        assert!(seed < 10 || lent.iter().any(Option::is_some), "seed {seed}");
        for (value, lent) in values.iter().zip(lent) {
            let mut ids = Vec::new();
            index.seek(&Seek::Equal(value), &mut ids);
            assert!(lent.is_none_or(|lent| lent == ids), "seed {seed}: {value:?}");
        }
    }
}
