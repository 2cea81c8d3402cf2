use std::collections::BTreeSet;

use super::*;

type Triple = (u32, u32, u32);

fn batch(triples: &[Triple]) -> Batch {
    Batch::new(triples.iter().copied())
}

fn assert_matches(tensor: &Tensor, model: &BTreeSet<Triple>, rng: &mut fastrand::Rng) {
    let mut walked = Vec::new();
    let cut = rng.u32(..200);
    for rows in [0..cut, cut..tensor.row_bound().max(cut)] {
        tensor.for_each_row(rows, |i, row| walked.extend(row.entries().map(|(j, e)| (i, j, e))));
    }
    assert!(walked.iter().eq(model));
    assert_eq!(tensor.len(), model.len());
    assert_eq!(tensor.self_loops(), model.iter().filter(|(i, j, _)| i == j).count());
    let filled: Bitmap = model.iter().map(|triple| triple.0).collect();
    assert_eq!(tensor.filled_rows(), filled.len());
    assert!(tensor.has_rows_only_in(&filled));
    let sample = tensor.sample_rows(8);
    assert!(sample.len() <= 8 && sample.iter().all(|&i| filled.contains(i)));
    assert_eq!(sample.is_empty(), filled.is_empty());
    if let Some(&left_out) = sample.last() {
        let others = filled.iter().filter(|&i| i != left_out).chain([1 << 31]).collect();
        assert!(!tensor.has_rows_only_in(&others));
    }
    assert_eq!(tensor.row_span(), filled.iter().next().unwrap_or(0)..filled.bound());
    let is_consecutive = filled.iter().eq(tensor.row_span()) && !filled.is_empty();
    assert_eq!(filled.as_range(), is_consecutive.then(|| tensor.row_span()));
    let asked: Vec<u32> = filled.iter().chain([cut, u32::MAX, 0]).collect();
    for (&i, row) in asked.iter().zip(tensor.short_rows(&asked)) {
        let columns: Vec<u32> = tensor.row(i).columns().collect();
        let Some(row) = row else {
            assert!(columns.len() >= MIN_PAGED_LEN);
            continue;
        };
        let (mut listed, mut origins) = (vec![7], vec![0]);
        row.append_to(&mut listed, i, &mut origins);
        assert_eq!((&listed[1..], row.columns()), (&columns[..], &columns[..]));
        assert_eq!(origins[1..], vec![i; columns.len()]);
        assert_eq!(row.first_or(u32::MAX), columns.first().copied().unwrap_or(u32::MAX));
    }
    let mut columns = Vec::new();
    let Ok(()) = tensor.try_segments_of(&asked, |segment| {
        columns.extend_from_slice(segment);
        Ok::<_, std::convert::Infallible>(())
    });
    assert_eq!(tensor.degree_sum(&asked), columns.len());
    assert!(asked.iter().flat_map(|&i| tensor.row(i).columns()).eq(columns));
    let mut cursor = tensor.cursor();
    for i in filled.iter().chain([cut, u32::MAX, 0]) {
        let mut entries = Vec::new();
        let Ok(()) = cursor.try_segments(i, |segment| {
            entries.extend(segment.columns.iter().copied().zip(segment.edges()));
            Ok::<_, std::convert::Infallible>(())
        });
        assert_eq!(cursor.degree(i), entries.len());
        if let Some(row) = cursor.short_row(i) {
            assert!(row.columns.iter().copied().zip(row.edges()).eq(entries.iter().copied()));
        }
        assert!(tensor.row(i).entries().eq(entries));
    }
    for _ in 0..5 {
        let (i, j, _) = rng.choice(&walked).copied().filter(|_| rng.bool()).unwrap_or((cut, 1, 0));
        let row: Vec<_> = model.range((i, 0, 0)..(i + 1, 0, 0)).map(|t| (t.1, t.2)).collect();
        assert_eq!(tensor.degree(i), row.len());
        let (first, mask) = (i - i % 64, rng.u64(..) | rng.u64(..));
        let nearby: Vec<u32> = (first..first + 70).chain([u32::MAX, i]).collect();
        let mut totals = vec![1; nearby.len()];
        tensor.add_degrees(&nearby, &mut totals);
        assert!(nearby.iter().map(|&i| 1 + tensor.degree(i) as u64).eq(totals));
        let is_wanted = |column: &u32| column % 7 == j % 7;
        let kept =
            set_bits(mask).filter(|k| tensor.row(first + k).columns().any(|c| is_wanted(&c)));
        assert!(
            set_bits(tensor.retain_rows(first, mask, |columns| columns.iter().any(is_wanted)))
                .eq(kept)
        );
        let skipped = rng.usize(..=row.len());
        assert!(tensor.row(i).skip(skipped).entries().eq(row[skipped..].iter().copied()));
        assert!(tensor.row(i).find(j).entries().eq(row.into_iter().filter(|entry| entry.0 == j)));
    }
}

#[test]
fn behaves_as_a_set_of_triples() {
    // Rows, columns and the largest batch: scattered, dense, at the paging limit, and hubs.
    let shapes =
        [(1 << 30, 1 << 30, 40), (200, 200, 300), (3, 5, 60), (70, 9000, 900), (1, 40, 9000)];
    for (seed, (rows, columns, largest)) in shapes.into_iter().enumerate() {
        let mut rng = fastrand::Rng::with_seed(seed as u64);
        let (mut tensor, mut model) = (Tensor::new(), BTreeSet::new());
        let mut snapshot = (tensor.clone(), model.clone());
        for step in 0..80 {
            let count = if rng.u32(..3) > 0 { rng.usize(1..5) } else { rng.usize(1..largest) };
            if rng.u32(..5) < if step < 45 { 4 } else { 1 } {
                let shortest_shift = if step % 8 == 7 { 0 } else { 12 };
                let triples: Vec<Triple> = (0..count)
                    .map(|_| {
                        (
                            rng.u32(..rows),
                            rng.u32(..columns),
                            rng.u32(..) >> rng.u32(shortest_shift..32),
                        )
                    })
                    .filter(|triple| model.insert(*triple))
                    .collect();
                tensor.insert(&batch(&triples));
            } else {
                let triples = rng.choose_multiple(model.iter().copied(), count);
                triples.iter().for_each(|triple| assert!(model.remove(triple)));
                tensor.remove(&batch(&triples));
            }
            if step % 4 == 0 {
                assert_matches(&tensor, &model, &mut rng);
            }
            if step == 40 {
                snapshot = (tensor.clone(), model.clone());
            }
        }
        let (mut tensor, mut model) = snapshot;
        while !model.is_empty() {
            assert_matches(&tensor, &model, &mut rng);
            let triples = rng.choose_multiple(model.iter().copied(), model.len() * 3 / 4 + 1);
            triples.iter().for_each(|triple| assert!(model.remove(triple)));
            tensor.remove(&batch(&triples));
        }
        assert_eq!(tensor.heap_bytes(), 0);
    }
}

#[test]
fn a_row_grows_and_shrinks_one_edge_at_a_time() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut triples: Vec<Triple> = (0..2500).map(|edge| (7, rng.u32(..500), edge)).collect();
    let mut tensor = Tensor::new();
    triples.iter().for_each(|triple| tensor.insert(&batch(&[*triple])));
    assert!(tensor.row(7).segments().count() > 2);
    triples.sort_unstable();
    while let Some(triple) = triples.pop() {
        tensor.remove(&batch(&[triple]));
        if triples.len().is_multiple_of(50) {
            assert_matches(&tensor, &triples.iter().copied().collect(), &mut rng);
        }
    }
    assert_eq!(tensor.heap_bytes(), 0);
}

#[test]
fn an_entry_goes_from_scalar_to_vector_to_scalar() {
    let mut tensor = Tensor::new();
    assert_eq!(tensor.entry(0, 1), None);
    tensor.insert(&batch(&[(0, 1, 0)]));
    assert_eq!(tensor.entry(0, 1), Some(Entry::Scalar(0)));
    tensor.insert(&batch(&[(0, 1, 1)]));
    assert_eq!(tensor.entry(0, 1), Some(Entry::Vector(vec![0, 1])));
    tensor.remove(&batch(&[(0, 1, 0)]));
    assert_eq!(tensor.entry(0, 1), Some(Entry::Scalar(1)));
}
