//! The vector index against a scan.

use fastrand::Rng;

use super::*;
use crate::budget::Limits;

const DIMENSION: u32 = 12;

/// An index beside the values that it should hold, by id.
#[derive(Clone)]
struct Case {
    index: FixedIndex,
    values: Vec<Value>,
    random: Rng,
    /// How far the clusters are from one another, in units of their own size.
    spread: f32,
}

impl Case {
    fn new(similarity: Similarity, spread: f32, size: usize) -> Self {
        let defaults = VectorOptions::new(DIMENSION, similarity);
        let options = VectorOptions { m: 6, ef_construction: 32, ef_runtime: 24, ..defaults };
        let (values, random) = (vec![Value::Null; size], Rng::with_seed(7));
        let mut case = Self { index: FixedIndex::new(options), values, random, spread };
        (0..size).for_each(|id| case.replace(id));
        case
    }

    fn vector(&mut self) -> Arc<[f32]> {
        let mut centre = Rng::with_seed(self.random.u64(..5));
        (0..DIMENSION).map(|_| self.spread * (centre.f32() - 0.5) + self.random.f32()).collect()
    }

    fn set(&mut self, id: usize, new: Value) {
        self.index.set(id as u32, &new);
        self.values[id] = new;
    }

    fn replace(&mut self, id: usize) {
        let vector = self.vector();
        self.set(id, Value::Vector(vector));
    }

    fn link_vectors(&mut self) {
        self.index.link_vectors(&Budget::unlimited()).unwrap();
        assert_eq!(self.index.backlog(), 0);
    }

    fn nearest(&self, query: &[f32], count: usize) -> Vec<(u32, f64)> {
        self.index.nearest(query, count, &Budget::unlimited()).unwrap()
    }

    fn unlinked_copy(&self) -> FixedIndex {
        let entries = (0..).zip(self.values.iter().cloned());
        let mut copy = FixedIndex::new(self.index.options);
        entries.for_each(|(id, value)| copy.set(id, &value));
        copy
    }

    #[track_caller]
    fn assert_recall(&mut self) {
        let (mut found, mut wanted) = (0, 0);
        for _ in 0..30 {
            let query = self.vector();
            let distance = |value: &Value| match value {
                Value::Vector(vector) => {
                    Some(self.index.options.similarity.distance(&query, vector))
                }
                _ => None,
            };
            let mut exact: Vec<f64> = self.values.iter().filter_map(distance).collect();
            exact.sort_by(f64::total_cmp);
            exact.truncate(10);
            let hits = self.nearest(&query, 10);
            assert_eq!(hits.len(), exact.len());
            assert!(hits.is_sorted_by(|a, b| (a.1, a.0) < (b.1, b.0)));
            assert!(hits.iter().all(|hit| distance(&self.values[hit.0 as usize]) == Some(hit.1)));
            found += hits.iter().filter(|hit| Some(&hit.1) <= exact.last()).count();
            wanted += exact.len();
        }
        assert!(found * 100 >= wanted * 95, "{found} of {wanted}");
    }
}

#[test]
fn recall_survives_deleting_and_replacing() {
    // At a spread of 1000 a cluster is smaller than one step of a code.
    for (similarity, spread) in [(Similarity::Cosine, 2.0), (Similarity::Euclidean, 1000.0)] {
        let mut case = Case::new(similarity, spread, 600);
        case.link_vectors();
        case.assert_recall();
        let mut snapshot = case.clone();
        for id in 0..400 {
            if id % 2 == 0 {
                case.replace(id)
            } else {
                case.set(id, Value::Null)
            }
            if id == 30 {
                case.assert_recall();
            } else if id > 100 {
                case.link_vectors();
            }
        }
        case.assert_recall();
        snapshot.assert_recall();
    }
}

#[test]
fn memory_comes_back_whether_deletes_come_singly_or_together() {
    for singly in [true, false] {
        let mut case = Case::new(Similarity::Euclidean, 2.0, 700);
        case.link_vectors();
        let full = case.index.memory_usage();
        for id in 0..640 {
            case.set(id, Value::Null);
            if singly {
                case.link_vectors();
            }
        }
        case.link_vectors();
        case.assert_recall();
        assert!(case.index.memory_usage() < full / 2);
        (640..700).for_each(|id| case.set(id, Value::Null));
        case.link_vectors();
        assert_eq!(case.index.memory_usage(), 0);
    }
}

#[test]
fn copies_of_a_vector_are_all_found_and_hide_nothing() {
    let mut case = Case::new(Similarity::Euclidean, 2.0, 600);
    let copy = case.vector();
    (0..600).step_by(2).for_each(|id| case.set(id, Value::Vector(copy.clone())));
    case.link_vectors();
    case.assert_recall();
    assert!(case.nearest(&copy, 50).iter().all(|hit| hit.1 == 0.0));
}

#[test]
fn arranging_keeps_every_entity_with_its_vector() {
    let mut case = Case::new(Similarity::Euclidean, 2.0, 400);
    for id in (300..400).step_by(2) {
        case.set(id, case.values[id - 250].clone());
    }
    let before: Vec<_> = case.index.members.iter().map(|(_, id)| id).collect();
    case.link_vectors();
    let index = &case.index;
    assert!(!index.members.iter().map(|(_, id)| id).eq(before), "nothing has moved");
    assert_eq!(index.entity_count(), 400);
    for (&slot, id) in index.members.iter() {
        let Value::Vector(vector) = &case.values[id as usize] else { panic!("{id} has no vector") };
        assert_eq!(index.slot_of(vector), Some(slot as u32));
    }
}

#[test]
fn values_without_a_distance_are_left_out() {
    let mut case = Case::new(Similarity::Cosine, 2.0, 6);
    let filled = |x: f32, len: u32| Value::Vector(vec![x; len as usize].into());
    let odd = [filled(0.0, DIMENSION), filled(f32::NAN, DIMENSION), filled(1.0, 3), Value::Int(1)];
    odd.into_iter().enumerate().for_each(|(id, value)| case.set(id, value));
    case.set(4, filled(1e30, DIMENSION));
    case.link_vectors();
    let hits = case.nearest(&[1e-30; DIMENSION as usize], usize::MAX);
    assert!(matches!(hits[..], [(4, distance), (5, _)] if distance < 1e-9), "{hits:?}");
}

#[test]
fn an_interrupted_index_is_right_and_can_go_on() {
    let mut case = Case::new(Similarity::Euclidean, 2.0, 400);
    let budget = Budget::new(Limits { work: Some(20_000), ..Limits::default() });
    assert_eq!(case.index.link_vectors(&budget), Err(Interrupted::OutOfWork));
    assert!((1..400).contains(&case.index.backlog()));
    case.assert_recall();
    case.link_vectors();
    case.assert_recall();
}

#[test]
fn threads_do_not_change_the_graph() {
    let mut case = Case::new(Similarity::Cosine, 2.0, 300);
    let mut alone = case.index.clone();
    alone.link_vectors(&Budget::new(Limits { work: Some(u64::MAX), ..Limits::default() })).unwrap();
    case.link_vectors();
    assert_eq!(alone.to_bytes(), case.index.to_bytes());
}

#[test]
fn saved_links_load_without_linking_and_damage_is_harmless() {
    let mut case = Case::new(Similarity::Euclidean, 2.0, 150);
    case.set(1, case.values[0].clone());
    case.link_vectors();
    (2..150).step_by(5).for_each(|id| case.set(id, Value::Null));
    case.link_vectors();
    let (bytes, unlinked) = (case.index.to_bytes(), case.unlinked_copy());
    case.index = unlinked.clone();
    case.index.restore_links(&bytes).unwrap();
    assert_eq!((case.index.backlog(), case.index.entity_count()), (0, 120));
    assert_eq!(case.index.to_bytes(), bytes);
    case.assert_recall();

    assert!(unlinked.clone().restore_links(&bytes[..bytes.len() - 4]).is_err());
    for _ in 0..150 {
        let (mut damaged, mut index) = (bytes.clone(), unlinked.clone());
        damaged[case.random.usize(..bytes.len() / 4) * 4] = case.random.u8(..);
        if index.restore_links(&damaged).is_ok() {
            let id = case.random.usize(..150);
            index.set(id as u32, &Value::Null);
            index.link_vectors(&Budget::unlimited()).unwrap();
            assert_eq!(index.nearest(&case.vector(), 10, &Budget::unlimited()).unwrap().len(), 10);
        }
    }
}

#[test]
fn a_masked_search_finds_the_nearest_of_the_mask() {
    let mut case = Case::new(Similarity::Euclidean, 3.0, 1500);
    case.link_vectors();
    (0..10).for_each(|id| case.replace(id));
    let vectors = Vec::from_iter(case.values.iter().map(|value| match value {
        Value::Vector(vector) => vector.clone(),
        _ => unreachable!(),
    }));
    let mut by_first_component = Vec::from_iter(0..1500u32);
    by_first_component.sort_by(|&a, &b| vectors[a as usize][0].total_cmp(&vectors[b as usize][0]));
    for size in [0, 3, 15, 150, 600, 1500] {
        // The second mask follows the clusters.
        for mut mask in [Vec::from_iter(0..size as u32), by_first_component[..size].to_vec()] {
            mask.sort_unstable();
            let (mut found, mut wanted) = (0, 0);
            for _ in 0..10 {
                let query = case.vector();
                let distance =
                    |&id: &u32| Similarity::Euclidean.distance(&query, &vectors[id as usize]);
                let mut exact = Vec::from_iter(mask.iter().map(distance));
                exact.sort_by(f64::total_cmp);
                exact.truncate(10);
                let hits =
                    case.index.nearest_among(&mask, &query, 10, &Budget::unlimited()).unwrap();
                assert_eq!(hits.len(), exact.len());
                assert!(hits.iter().all(|(id, score)| mask.contains(id) && distance(id) == *score));
                found += hits.iter().filter(|hit| Some(&hit.1) <= exact.last()).count();
                wanted += exact.len();
            }
            assert!(found * 100 >= wanted * 95, "{found} of {wanted} under a mask of {size}");
        }
    }
}

#[test]
fn a_scan_by_codes_gives_what_measuring_every_vector_gives() {
    let (mut random, budget) = (Rng::with_seed(3), Budget::unlimited());
    for round in 0..240 {
        let similarity = [Similarity::Euclidean, Similarity::Cosine][round % 2];
        let dimension = [1, 2, 7, 48, 300][round % 5];
        let scale = [1.0, 1.0, 1.0, 1e-40, 1e-22, 1e-12, 1e16, 1e37][random.usize(..8)];
        // Tight clusters, one large component and a coarse grid all make ties or near ties.
        let spread = [1.0, 1e-2, 1e-5][random.usize(..3)];
        let (outlier, is_coarse) = (random.bool(), random.u8(..4) == 0);
        let mut vector = || {
            let mut centre = Rng::with_seed(random.u64(..3));
            let length = scale * [1.0, 1.0, 0.25][random.usize(..3)];
            let components = (0..dimension).map(|position| {
                let x = centre.f32() - 0.5 + spread * random.f32();
                let x = if is_coarse { (3.0 * x).round() } else { x };
                length * if outlier && position == 0 { 20.0 } else { x }
            });
            Arc::<[f32]>::from_iter(components)
        };
        let options = VectorOptions { m: 2, ..VectorOptions::new(dimension, similarity) };
        let mut index = FixedIndex::new(options);
        for id in 0..100 {
            index.set(id, &Value::Vector(vector()));
        }
        // The rest are waiting, and have no code.
        (5..index.graph.bound).for_each(|slot| index.graph.space.set_code(slot));
        let slots = Vec::from_iter(0..index.graph.bound);
        for count in [0, 1, 10] {
            let query = vector();
            if !index.has_distances(&query) {
                continue;
            }
            let all =
                index.measure_all(slots.iter().copied(), &query, usize::MAX, &budget).unwrap();
            let (space, code) = (&index.graph.space, index.graph.space.encode(&query));
            for &(slot, distance) in &all {
                let bound = space.code(slot).map_or(0.0, |other| space.lower_bound(&code, other));
                assert!(f64::from(bound) <= distance, "round {round}: {bound} > {distance}");
            }
            let nearest = index.scan(&slots, &query, count, &budget).unwrap();
            assert_eq!(nearest, all[..count.min(all.len())], "round {round}");
        }
    }
}

#[test]
fn a_scan_measures_few_vectors() {
    let mut case = Case::new(Similarity::Cosine, 3.0, 500);
    case.link_vectors();
    let query = case.vector();
    // On one thread, since others may bring along work that they have yet to report.
    let budget = Budget::new(Limits { work: Some(u64::MAX), ..Limits::default() });
    let before = budget.spent();
    case.index.scan(&Vec::from_iter(0..500), &query, 10, &budget).unwrap();
    // A code counts as one distance, and a vector as two.
    assert!(budget.spent() - before < case.index.graph.space.work(500 + 2 * 50) as u64);
}

#[test]
fn a_mask_follows_its_entities_as_their_slots_change() {
    let mut case = Case::new(Similarity::Euclidean, 2.0, 400);
    for round in 0..4 {
        for _ in 0..150 {
            let (id, other) = (case.random.usize(..400), case.random.usize(..400));
            match case.random.u8(..round + 3) {
                0 => case.replace(id),
                1 => case.set(id, case.values[other].clone()),
                _ => case.set(id, Value::Null),
            }
        }
        if round != 1 {
            case.link_vectors();
        }
        if round == 2 {
            let bytes = case.index.to_bytes();
            case.index = case.unlinked_copy();
            case.index.restore_links(&bytes).unwrap();
        }
        let (query, mask) = (case.vector(), Vec::from_iter((0..500).step_by(3)));
        let mut expected = case.nearest(&query, 400);
        expected.retain(|(id, _)| mask.contains(id));
        assert_eq!(
            case.index.nearest_among(&mask, &query, 400, &Budget::unlimited()),
            Ok(expected)
        );
    }
}

#[test]
fn a_masked_search_keeps_its_recall_past_the_neighbours_of_the_query() {
    const CLUSTERS: u32 = 40;
    const SIZE: u32 = 2000;
    let (mut random, budget) = (Rng::with_seed(5), Budget::unlimited());
    // With a large first component, the codes are coarse.
    for (first, left_out) in [(0.0, SIZE / CLUSTERS), (12.0, SIZE / 10)] {
        let mut vector_in = |cluster: u32| {
            let mut centre = Rng::with_seed(cluster.into());
            let rest = (1..64).map(|_| centre.f32() + 0.7 * random.f32());
            Arc::<[f32]>::from_iter([first].into_iter().chain(rest))
        };
        let defaults = VectorOptions::new(64, Similarity::Euclidean);
        let options = VectorOptions { m: 6, ef_construction: 24, ef_runtime: 24, ..defaults };
        let mut index = FixedIndex::new(options);
        (0..SIZE).for_each(|id| index.set(id, &Value::Vector(vector_in(id % CLUSTERS))));
        index.link_vectors(&budget).unwrap();
        let mut found = 0;
        for cluster in 0..CLUSTERS {
            let query = vector_in(cluster);
            let all = index.nearest(&query, SIZE as usize, &budget).unwrap();
            let passing = &all[left_out as usize..];
            let mut mask = Vec::from_iter(passing.iter().map(|hit| hit.0));
            mask.sort_unstable();
            let hits = index.nearest_among(&mask, &query, 10, &budget).unwrap();
            found += hits.iter().filter(|hit| passing[..10].contains(hit)).count();
        }
        assert!(found * 100 >= CLUSTERS as usize * 10 * 95, "{found} past {left_out}");
    }
}
