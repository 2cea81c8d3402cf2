//! The searches in order of weight against the listing of all paths.

use std::collections::HashSet;

use super::*;
use crate::Unlimited;

struct Edges(Vec<(u32, Step)>);

impl Steps for Edges {
    fn append(&self, node: u32, backward: bool, steps: &mut Vec<Step>) {
        let turned = |&(from, step): &(u32, Step)| match backward {
            true => (step.to, Step { to: from, ..step }),
            false => (from, step),
        };
        steps.extend(self.0.iter().map(turned).filter(|edge| edge.0 == node).map(|edge| edge.1));
    }

    fn append_between(&self, node: u32, to: u32, steps: &mut Vec<Step>) {
        steps.extend(
            self.0.iter().filter(|edge| (edge.0, edge.1.to) == (node, to)).map(|edge| edge.1),
        );
    }

    fn edges_to_check(&self) -> usize {
        0
    }

    fn any_negative(&self) -> Result<bool, Stopped> {
        Ok(false)
    }
}

#[test]
fn ordered_searches_find_the_weights_that_listing_finds() {
    for seed in 0..1500 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let edge = |edge| {
            let (weight, cost) = (f64::from(rng.u8(..4)) / 10.0, f64::from(rng.u8(..4)));
            (rng.u32(..7), Step { edge, to: rng.u32(..7), weight, cost })
        };
        let graph = Edges((0..seed as u32 % 28).map(edge).collect());
        let query = PathQuery {
            source: 0,
            target: (rng.u8(..4) > 0).then_some(1),
            max_length: rng.bool().then(|| rng.usize(..6)),
            max_cost: rng.bool().then(|| f64::from(rng.u8(..8))),
            wanted: [Wanted::Ties, Wanted::Lightest(1), Wanted::Lightest(rng.usize(1..40))]
                [rng.usize(..3)],
        };
        let listed = exhaustive::search(&query, &graph, usize::MAX, &Unlimited).unwrap().unwrap();
        let found = query.run(&graph, &Unlimited).unwrap();
        let tenths = |paths: &[WeightedPath]| -> Vec<_> {
            paths.iter().map(|path| (path.weight * 10.0).round()).collect()
        };
        assert_eq!(tenths(&found), tenths(&listed), "seed {seed}");

        let mut distinct = HashSet::new();
        for path in &found {
            let nodes: HashSet<_> = path.steps.iter().map(|step| step.to).chain([0]).collect();
            assert_eq!(nodes.len(), path.steps.len() + 1, "seed {seed}");
            assert!(query.allows(path.steps.iter().fold(Totals::default(), Totals::after)));
            assert!(distinct.insert(path.steps.iter().map(|step| step.edge).collect::<Vec<_>>()));
        }
    }
}
