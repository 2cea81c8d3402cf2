use fastrand::Rng;
use hashbrown::HashMap;

use super::*;
use crate::value::temporal::Tag;
use crate::value::{EdgeId, List, NodeId, TemporalKind, Value, samples};

/// Keys of one family, so that their column is typed, around a centre that moves between batches.
fn draw(rng: &mut Rng, family: u8, centre: i64) -> Value {
    let near = centre + rng.i64(-40..40);
    match family {
        0 => Value::Int(near),
        1 => NodeId(near.unsigned_abs() as u32).into(),
        2 => EdgeId(near.unsigned_abs() as u32).into(),
        3 => Value::Float(near as f64 / 2.0),
        4 => rng.bool().into(),
        5 => Value::Int((1 << 60) * rng.i64(-1..=1) + rng.i64(-2..2)),
        6 => Tag::of_kind(TemporalKind::Date).decode(near).into(),
        7 => Tag::of_kind(TemporalKind::DateTime).decode(near * 500).into(),
        8 => format!("text {near}").into(),
        9 => List::of(
            (0..20).map(|at| if at == near % 3 { Value::Float(1.0) } else { Value::Int(near % 2) }),
        )
        .unwrap()
        .into(),
        _ => samples::value(rng, 1),
    }
}

fn view(values: &[Value], borrows: bool) -> ColumnView<'_> {
    if borrows && values.iter().all(|value| value.is_null() || value.as_str().is_some()) {
        return ColumnView::Strings(values.iter().map(Value::as_str).collect());
    }
    Column::from_values(values.to_vec()).into()
}

#[test]
fn groups_are_those_of_a_plain_hash_map() {
    let budget = Budget::unlimited();
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let families: Vec<u8> =
            (0..[1, 1, 2, 3][seed as usize % 4]).map(|_| rng.u8(..11)).collect();
        let mut table = GroupTable::new(families.len());
        let (mut model, mut firsts) = (HashMap::<Vec<Value>, u32>::new(), Vec::new());
        for _ in 0..8 {
            let (len, centre, has_nulls) = (rng.usize(1..150), rng.i64(-300..300), rng.bool());
            let mut columns = Vec::new();
            for &usual in &families {
                let family = if rng.u8(..6) == 0 { rng.u8(..11) } else { usual };
                let mut values: Vec<Value> =
                    (0..len).map(|_| draw(&mut rng, family, centre)).collect();
                if has_nulls {
                    values[rng.usize(..len)] = Value::Null;
                }
                columns.push(values);
            }
            let keys: Vec<ColumnView> = columns.iter().map(|all| view(all, rng.bool())).collect();
            let rows: Vec<Vec<Value>> =
                (0..len).map(|row| columns.iter().map(|all| all[row].clone()).collect()).collect();

            let known: Vec<u32> =
                rows.iter().map(|row| *model.get(row).unwrap_or(&NO_ID)).collect();
            assert_eq!(table.find_all(&keys, len, &budget).unwrap(), known, "seed {seed}");
            assert!((0..len).map(|row| table.find(&keys, row).unwrap_or(NO_ID)).eq(known));

            let mut expected = Vec::new();
            for row in rows {
                expected.push(*model.entry(row.clone()).or_insert_with(|| {
                    firsts.push(row);
                    firsts.len() as u32 - 1
                }));
            }
            assert_eq!(table.assign(&keys, len, &budget).unwrap(), expected, "seed {seed}");
        }
        assert_eq!(table.len(), firsts.len());
        for (at, column) in table.into_keys().into_iter().enumerate() {
            let expected: Vec<&Value> = firsts.iter().map(|row| &row[at]).collect();
            assert_eq!(format!("{:?}", column.into_values(firsts.len())), format!("{expected:?}"));
        }
    }
}

#[test]
fn closing_groups_changes_no_number() {
    let budget = Budget::unlimited();
    let mut closed = 0;
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let (mut plain, mut closing) = (GroupTable::new(2), GroupTable::new(2).closing_groups());
        let (mut rising, family) = (0, [0, 0, 5, 8][seed as usize % 4]);
        for _ in 0..12 {
            let len = rng.usize(1..40);
            let mut next = || {
                rising += if rng.u32(..600) == 0 { -9 } else { i64::from(rng.u8(..5) == 0) };
                Value::Int(rising * 1_000_003)
            };
            let first: Vec<Value> = (0..len).map(|_| next()).collect();
            let second: Vec<Value> = (0..len).map(|_| draw(&mut rng, family, 0)).collect();
            let keys = [view(&first, false), view(&second, true)];
            let expected = plain.assign(&keys, len, &budget).unwrap();
            if rng.bool() {
                assert_eq!(closing.assign(&keys, len, &budget).unwrap(), expected, "seed {seed}");
                continue;
            }
            let mut later = GroupTable::new(2).closing_groups();
            let own = later.assign(&keys, len, &budget).unwrap();
            closing.open_to(&later, &budget).unwrap();
            let known = |&group: &u32| if (group as usize) < closing.len() { group } else { NO_ID };
            let found = closing.find_all(&keys, len, &budget).unwrap();
            assert!(expected.iter().map(known).eq(found), "seed {seed}");
            let renumbered = closing.absorb(later, &budget).unwrap();
            assert!(own.iter().map(|&it| renumbered[it as usize]).eq(expected), "seed {seed}");
        }
        closed += closing.closed_count();
    }
    assert!(closed > 1000, "{closed}");
}
