//! The laws that sorting, grouping and recursion rely on.

use std::cmp::Ordering;
use std::hash::{BuildHasher, RandomState};

use super::text::{Fixed, float_to_text};
use super::*;

fn sample(seed: u64, count: usize) -> Vec<Value> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| samples::value(&mut rng, 2)).collect()
}

#[test]
fn order_is_total_and_agrees_with_equivalence_hashing_and_comparison() {
    let mut values = sample(1, 700);
    values.sort_by(order);
    let hasher = RandomState::new();
    for (position, a) in values.iter().enumerate() {
        for b in &values[position..] {
            let ordering = order(a, b);
            assert!(ordering.is_le() && order(b, a) == ordering.reverse(), "{a:?} {b:?}");
            assert_eq!(a == b, ordering.is_eq(), "{a:?} {b:?}");
            assert!(a != b || hasher.hash_one(a) == hasher.hash_one(b), "{a:?} {b:?}");
            assert!(equals(a, b) != Some(true) || a == b, "{a:?} {b:?}");
            if let Comparison::Ordered(compared) = compare(a, b) {
                assert_eq!(compared, ordering, "{a:?} {b:?}");
            }
        }
    }
}

#[test]
fn integers_and_floats_compare_exactly() {
    let limit = 1_i64 << 53;
    assert_eq!(compare_int_float(limit + 1, limit as f64), Some(Ordering::Greater));
    assert_eq!(compare_int_float(i64::MAX, i64::MAX as f64), Some(Ordering::Less));
    assert_eq!(compare_int_float(i64::MIN, i64::MIN as f64), Some(Ordering::Equal));
}

#[test]
fn addition_and_multiplication_accept_the_same_operands_either_way_round() {
    let values = sample(2, 250);
    for (a, b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
        assert_eq!(multiply(a.clone(), b).ok(), multiply(b.clone(), a).ok(), "{a:?} {b:?}");
        assert_eq!(add(a.clone(), b).is_ok(), add(b.clone(), a).is_ok(), "{a:?} {b:?}");
        for operator in [add, subtract, multiply, divide, modulo, power] {
            let gives_null = operator(a.clone(), b).is_ok_and(|result| result.is_null());
            assert_eq!(gives_null, a.is_null() || b.is_null(), "{a:?} {b:?}");
        }
    }
}

#[test]
fn doubling_and_nesting_stop_at_the_limits() {
    let grow = |copies| {
        (0..1000).try_fold(Value::Null, |value, _| List::new(vec![value; copies]).map(Value::List))
    };
    assert_eq!(grow(1), Err(ValueError::TooDeep));
    assert_eq!(grow(2), Err(ValueError::TooLarge));
}

#[test]
fn appending_leaves_other_owners_alone_and_keeps_the_extent() {
    let values = sample(3, 200);
    let (front, back) = values.split_at(120);
    let shared = Value::List(List::new(front.to_vec()).unwrap());
    let joined = add(shared.clone(), &List::new(back.to_vec()).unwrap().into()).unwrap();
    let expected = Value::List(List::new(values.clone()).unwrap());
    assert_eq!((joined.size(), joined.depth()), (expected.size(), expected.depth()));
    assert_eq!(joined, expected);
    assert_eq!(shared.as_list().unwrap()[..], *front);
}

#[test]
fn maps_keep_the_first_position_and_last_value_of_a_key_at_any_size() {
    let mut rng = fastrand::Rng::with_seed(4);
    for length in 0..100 {
        let entries: Vec<(Text, Value)> =
            (0..length).map(|n| (rng.u8(..60).to_string().into(), Value::Int(n))).collect();
        let mut expected: Vec<(Text, Value)> = Vec::new();
        for (key, value) in entries.clone() {
            match expected.iter_mut().find(|entry| entry.0 == key) {
                Some(entry) => entry.1 = value,
                None => expected.push((key, value)),
            }
        }
        let map = Map::new(entries).unwrap();
        assert_eq!(map.entries(), expected);
        assert!(expected.iter().all(|(key, value)| map.get(key) == Some(value)));
        assert_eq!(map.get("absent"), None);
    }
}

#[test]
fn every_text_of_a_float_reads_back() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..5000 {
        for float in [f64::from_bits(rng.u64(..)), rng.f64() * 10_f64.powi(rng.i32(-8..20))] {
            let (wire, fixed) = (FloatText::new(float), Fixed(float).to_string());
            for text in [wire.as_str(), &float_to_text(float), &fixed] {
                assert_eq!(Value::Float(text.parse().unwrap()), Value::Float(float), "{text}");
            }
        }
    }
}

#[test]
fn wire_floats_are_laid_out_as_in_c() {
    for (float, text) in [
        (1.0, "1"),
        (-0.0, "-0"),
        (0.0001, "0.0001"),
        (1e-7, "1e-07"),
        (1e14, "100000000000000"),
        (-1.5e15, "-1.5e+15"),
        (0.1 + 0.2, "0.30000000000000004"),
        (f64::NEG_INFINITY, "-inf"),
    ] {
        assert_eq!(FloatText::new(float).as_str(), text);
    }
}
