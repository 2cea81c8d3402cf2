//! The tree against a sorted set.

use std::collections::BTreeSet;

use super::*;

fn contents(tree: &Tree<ByteKeys>) -> Vec<(Vec<u8>, u32)> {
    tree.iter().map(|(key, id)| (key.to_vec(), id)).collect()
}

#[test]
fn behaves_like_a_sorted_set_and_leaves_snapshots_alone() {
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let pair = |random: &mut fastrand::Rng| {
            ((0..random.usize(..4)).map(|_| random.u8(..4)).collect(), random.u32(..8))
        };
        let mut model: BTreeSet<(Vec<u8>, u32)> =
            (0..seed * 20).map(|_| pair(&mut random)).collect();
        let mut tree = Tree::from_sorted(model.iter().map(|(key, id)| (&key[..], *id)));
        for round in 0..8 {
            let (snapshot, before) = (tree.clone(), contents(&tree));
            for _ in 0..300 {
                let (key, id) = pair(&mut random);
                if round % 4 < 2 {
                    tree.insert(&key, id);
                    model.insert((key, id));
                } else {
                    let near = model.range((key.clone(), id)..).next().cloned();
                    let (key, id) = near.filter(|_| id > 0).unwrap_or((key, id));
                    assert_eq!(tree.remove(&key, id), model.remove(&(key, id)));
                }
            }
            assert_eq!(contents(&snapshot), before, "seed {seed}");
            assert_eq!(contents(&tree), Vec::from_iter(model.clone()), "seed {seed}");

            let (key, _) = pair(&mut random);
            let ranks = tree.ranks(|other| other.cmp(&key));
            assert_eq!(ranks.start, model.iter().filter(|pair| pair.0 < key).count());
            let expected: Vec<u32> =
                model.iter().filter(|pair| pair.0 == key).map(|pair| pair.1).collect();
            let mut ids = Vec::new();
            tree.append_ids_of(&key, &mut ids);
            assert_eq!(ids, expected, "seed {seed}");
            let backwards = tree.runs(ranks).rev().flat_map(|run| run.pairs().rev());
            assert!(backwards.map(|pair| pair.1).eq(expected.into_iter().rev()));
        }
    }
}

#[test]
fn gives_its_memory_back() {
    let mut tree = Tree::<Vec<u64>>::default();
    (0..4000).for_each(|key| tree.insert(&key, 0));
    let full = tree.memory_usage();
    (0..4000).filter(|key| key % 40 != 0).for_each(|key| assert!(tree.remove(&key, 0)));
    assert!(tree.memory_usage() < full / 10);
    (0..4000).step_by(40).for_each(|key| assert!(tree.remove(&key, 0)));
    assert_eq!(tree.memory_usage(), 0);
}
