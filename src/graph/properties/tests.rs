//! Columns against a plain map.

use std::collections::BTreeMap;

use super::*;
use crate::graph::NO_ID;
use crate::graph::tests::{VALUE_KINDS, random_value};
use crate::value::{Temporal, TemporalKind};

fn write(column: &mut PropertyColumn, changes: &[(u32, Value)]) {
    changes.chunk_by(|a, b| same_chunk(a.0, b.0)).for_each(|changes| column.write(changes));
}

fn column_of(values: impl Iterator<Item = Value>) -> PropertyColumn {
    let mut column = PropertyColumn::default();
    write(&mut column, &(0..).zip(values).collect::<Vec<_>>());
    column
}

fn into_values(gathered: Gathered) -> Vec<Value> {
    fn masked<T: Into<Value>>(values: Vec<T>, nulls: Option<Vec<bool>>) -> Vec<Value> {
        assert!(
            nulls.as_ref().is_none_or(|nulls| nulls.len() == values.len() && nulls.contains(&true))
        );
        let is_present = |at: usize| nulls.as_ref().is_none_or(|nulls| !nulls[at]);
        values.into_iter().enumerate().map(|(at, x)| is_present(at).then_some(x).into()).collect()
    }
    match gathered {
        Gathered::Ints(values, nulls) => masked(values, nulls),
        Gathered::Floats(values, nulls) => masked(values, nulls),
        Gathered::Strings(values) => values.into_iter().map(Value::from).collect(),
        Gathered::Values(values) => values,
    }
}

fn assert_matches(column: &PropertyColumn, model: &BTreeMap<u32, Value>, rng: &mut fastrand::Rng) {
    assert_eq!(column.len(), model.len());
    assert!(column.ids().eq(model.keys().copied()));
    assert!(column.iter().all(|(id, value)| is_identical(&value, &model[&id])));
    let batched = column
        .batches()
        .flat_map(|(ids, values)| ids.to_vec().into_iter().zip(values.iter().collect::<Vec<_>>()));
    let batched: Vec<_> = batched.collect();
    assert!(batched.iter().map(|(id, _)| id).eq(model.keys()));
    assert!(batched.iter().all(|(id, value)| is_identical(value, &model[id])));
    let is_negative = |value: &Value| value.as_number().is_some_and(|x| x < 0.0);
    assert!(column.may_hold_negative() || !model.values().any(is_negative));
    let start = rng.u32(..1200);
    let scan: Vec<u32> = (start..start + rng.u32(..700)).collect();
    let scattered: Vec<u32> = (0..rng.u32(..30)).map(|_| rng.u32(..1700)).chain([NO_ID]).collect();
    for ids in [scan, scattered] {
        let values = into_values(column.gather(&ids));
        assert_eq!(values.len(), ids.len());
        for (id, value) in ids.iter().zip(&values) {
            assert!(is_identical(value, model.get(id).unwrap_or(&Value::Null)), "{id}: {value:?}");
        }
    }
}

#[test]
fn a_column_behaves_as_a_map() {
    for seed in 0..3 * VALUE_KINDS {
        let mut rng = fastrand::Rng::with_seed(seed.into());
        let (mut column, mut model) = (PropertyColumn::default(), BTreeMap::new());
        let (mut usual, is_mixed) = (seed % VALUE_KINDS, seed >= VALUE_KINDS);
        for step in 0..60 {
            if is_mixed && step % 20 == 19 {
                usual = rng.u32(..VALUE_KINDS);
            }
            let (start, removes) = (rng.u32(..1000), rng.u32(..4) == 0);
            let count = rng.choice([1, 1, 1, 5, 20, 900]).unwrap();
            let changes: Vec<_> = (start..start + count)
                .step_by(rng.choice([1, 1, 2, 40]).unwrap())
                .map(|id| match rng.u32(..20) {
                    _ if removes => (id, Value::Null),
                    odd if is_mixed && odd < VALUE_KINDS / 2 => (id, random_value(odd, &mut rng)),
                    _ => (id, random_value(usual, &mut rng)),
                })
                .collect();
            let snapshot = (step % 10 == 0).then(|| (column.clone(), model.clone()));
            write(&mut column, &changes);
            model.extend(changes);
            model.retain(|_, value| !value.is_null());
            if let Some(snapshot) = snapshot {
                assert_matches(&snapshot.0, &snapshot.1, &mut rng);
                assert_matches(&column, &model, &mut rng);
            }
        }
        write(&mut column, &model.keys().map(|&id| (id, Value::Null)).collect::<Vec<_>>());
        assert_eq!((column.len(), column.heap_bytes()), (0, 0));
    }
}

#[test]
fn a_gather_is_typed_when_the_values_it_reads_are() {
    let column = column_of((0..2048).map(|n| if n < 700 { Value::Int(n) } else { "text".into() }));
    assert_eq!(column.gather(&[3, 699]), Gathered::Ints(vec![3, 699], None));
    assert_eq!(column.gather(&[NO_ID, 3]), Gathered::Ints(vec![0, 3], Some(vec![true, false])));
    assert_eq!(column.gather(&[700, 5000]), Gathered::Strings(vec![Some("text"), None]));
    assert_eq!(column.gather(&[3, 700]), Gathered::Values(vec![Value::Int(3), "text".into()]));
}

#[test]
fn narrow_integers_dates_and_repeated_strings_are_small() {
    let date = |day: i64| Temporal::from_whole_seconds(TemporalKind::Date, day * 86_400).unwrap();
    let dates = column_of((0..8192).map(|n| date(n * 7 % 30_000).into()));
    assert!(dates.heap_bytes() < 8192 * 3, "{}", dates.heap_bytes());
    let ages = column_of((0..8192).map(|n| Value::Int(n % 100)));
    assert!(ages.heap_bytes() < 8192 * 3 / 2, "{}", ages.heap_bytes());
    assert!(!ages.may_hold_negative());
    let cities = column_of((0..8192).map(|n| format!("a city with a long name, {}", n % 5).into()));
    assert!(cities.heap_bytes() < 8192 * 3, "{}", cities.heap_bytes());
}

#[test]
fn decimals_are_small_and_keep_their_bits_as_finer_floats_join_them() {
    let mut rng = fastrand::Rng::with_seed(0);
    let prices = (0..1536).map(|_| Value::Float(f64::from(rng.i16(..)) / 100.0));
    let mut model: BTreeMap<_, _> = (0..).zip(prices).collect();
    let mut column = column_of(model.values().cloned());
    assert!(column.heap_bytes() < 1536 * 3, "{}", column.heap_bytes());
    for (id, float) in (0..).step_by(150).zip([7.0, 1e-3, 1e-9, 1e13, 0.25, -0.0, 0.5, f64::NAN]) {
        column.write(&[(id, float.into())]);
        model.insert(id, float.into());
        assert_matches(&column, &model, &mut rng);
    }
}

#[test]
fn values_written_one_at_a_time_get_packed_and_overwritten_text_is_freed() {
    let mut column = PropertyColumn::default();
    for n in 0..3000 {
        column.write(&[(n % 100, format!("value number {n}").into())]);
    }
    assert!(column.loose.is_empty());
    assert!(column.heap_bytes() < 100 * 50, "{}", column.heap_bytes());
}
