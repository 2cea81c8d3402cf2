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
