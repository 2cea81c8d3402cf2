//! The fast paths against plain loops, and results against the number of threads. In tests, batches
//! and thresholds are small, so small graphs take the paths that large ones do.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::*;
use crate::blocks::{Batch, Tensor};
use crate::interrupt::OneThread;
use crate::matrix::{Flatten, Matrix, Pattern};
use crate::testing::{Allowance, model_of, pattern_of, random_edges, reversed};
use crate::{Unlimited, Word};

fn undirected(size: u32, edges: &[(u32, u32)]) -> Pattern {
    let mut both = [edges, &reversed(edges)].concat();
    both.retain(|(a, b)| a != b);
    pattern_of(size, &both)
}

fn weighted(size: u32, edges: impl Iterator<Item = (u32, u32, f64)>) -> Matrix {
    let triples = edges.map(|(a, b, weight)| (a, b, Word::from_float(weight))).collect();
    let plus = |x: Word, y: Word| Word::from_float(x.float() + y.float());
    Matrix::from_triples((size, size), triples, &plus, &Unlimited).unwrap()
}

/// Groups of 25 nodes, with a third of the edges between groups. Some nodes have none.
fn planted(rng: &mut Rng) -> Matrix {
    let size = 25 * rng.u32(2..30);
    let mut edges = Vec::new();
    for _ in 0..size * rng.u32(1..10) {
        let a = rng.u32(..size);
        let b = if rng.u8(..3) == 0 { rng.u32(..size) } else { a / 25 * 25 + rng.u32(..25) };
        let weight = if rng.u8(..9) == 0 { 0.0 } else { rng.f64() };
        edges.extend([(a, b, weight), (b, a, weight)]);
    }
    weighted(size + 3, edges.into_iter())
}

fn settings(method: Method, seed: u64) -> Communities {
    Communities { method, resolution: 1.0, tolerance: 1e-4, seed }
}

const METHODS: [Method; 2] = [Method::Louvain, Method::Leiden { max_iterations: 2 }];

fn modularity(weights: &Matrix, names: &[u32]) -> f64 {
    let total: f64 = weights.entries().map(|(_, _, weight)| weight.float()).sum();
    let (mut inside, mut strengths) = (0.0, vec![0.0; names.len()]);
    for (a, b, weight) in weights.entries() {
        inside += weight.float() * f64::from(names[a as usize] == names[b as usize]);
        strengths[names[a as usize] as usize] += weight.float() / total;
    }
    inside / total - strengths.iter().map(|x| x * x).sum::<f64>()
}

#[test]
fn communities_nest_and_have_the_modularity_that_they_report() {
    for seed in 0..20 {
        let weights = planted(&mut Rng::with_seed(seed));
        let (size, network) = (weights.nrows(), Network::new(&weights, &Unlimited).unwrap());
        let groups: Vec<_> = (0..size).map(|node| node / 25).collect();
        for method in METHODS {
            let found = settings(method, seed).run(&network, &Unlimited).unwrap();
            assert!(
                (found.modularity - modularity(&weights, found.levels.last().unwrap())).abs()
                    < 1e-9
            );
            // On such graphs igraph's Louvain also ends up to 5% below the planted groups.
            assert!(found.modularity > 0.94 * modularity(&weights, &groups), "seed {seed}");
            for pair in found.levels.windows(2) {
                assert!((0..size as usize).all(|at| pair[1][at] == pair[1][pair[0][at] as usize]));
            }
            for names in found.levels.iter().filter(|_| method != Method::Louvain) {
                let inside = weights.entries().map(|(a, b, _)| (a, b));
                let inside: Vec<_> =
                    inside.filter(|&(a, b)| names[a as usize] == names[b as usize]).collect();
                assert_eq!(
                    names,
                    &weak_components(&pattern_of(size, &inside), &Unlimited).unwrap()
                );
            }
        }
    }
}

/// Runs every kernel that adds floats or shares out its work, and prints each result in full.
fn all_results(weights: &Matrix, interrupt: &dyn Interrupt) -> Vec<Option<String>> {
    fn shown<T: std::fmt::Debug, E>(result: Result<T, E>) -> Option<String> {
        result.ok().map(|value| format!("{value:?}"))
    }
    let (graph, nodes) = (&**weights.pattern(), Vec::from_iter(0..weights.nrows()));
    let network = Network::new(weights, &Unlimited).unwrap();
    let transitions = Transitions::weighted(weights, &Unlimited).unwrap();
    let similarity = Similarity {
        metric: Metric::Cosine,
        top_k: 3,
        cutoff: 0.0,
        sources: &nodes,
        targets: None,
    };
    let fast_rp = FastRp {
        dimension: 9,
        iteration_weights: &[0.5, 1.0],
        self_influence: 0.1,
        normalization: -0.5,
        seed: 1,
    };
    vec![
        shown(settings(METHODS[0], 1).run(&network, interrupt)),
        shown(settings(METHODS[1], 1).run(&network, interrupt)),
        shown(PageRank::default().run_on(&transitions, None, interrupt)),
        shown(similarity.run(weights, weights, interrupt)),
        shown(fast_rp.run(weights, &nodes, interrupt)),
        shown(betweenness(graph, &nodes[..40], interrupt)),
        shown(harmonic_reach(graph, &nodes, interrupt)),
        shown(Closeness { wasserman_faust: true }.run(graph, &nodes, interrupt)),
        shown(propagate_labels(graph, 10, interrupt)),
        shown(topological_levels(graph, interrupt)),
    ]
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
    for seed in 0..4 {
        let weights = planted(&mut Rng::with_seed(seed));
        let alone = all_results(&weights, &OneThread);
        assert!(alone.iter().all(Option::is_some));
        assert!(alone == pool.install(|| all_results(&weights, &Unlimited)), "seed {seed}");
    }
}

#[test]
fn each_stops_when_it_is_told_to() {
    let results = all_results(&planted(&mut Rng::with_seed(1)), &Allowance::work(0));
    assert!(results.iter().all(Option::is_none));
}

#[test]
fn components_in_place_match_those_of_a_copy() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (size, edges) = random_edges(rng, 200);
        let nodes: Vec<_> = (0..size).filter(|_| seed % 2 == 0 || rng.u8(..4) > 0).collect();
        let position = |node| nodes.binary_search(&node).ok().map(|at| at as u32);
        let inside: Vec<_> =
            edges.iter().filter_map(|&(a, b)| position(a).zip(position(b))).collect();
        let copy = pattern_of(nodes.len() as u32, &inside);
        let ids = |names: Vec<u32>| Vec::from_iter(names.iter().map(|&at| nodes[at as usize]));

        let (forward, transpose) =
            (&pattern_of(size, &edges), &pattern_of(size, &reversed(&edges)));
        let graph = Subgraph { forward, transpose, nodes: &nodes, bound: size };
        assert_eq!(graph.weak_components(&Unlimited), weak_components(&copy, &Unlimited).map(ids));
        let strong = strong_components(&copy, &Unlimited).map(ids);
        assert_eq!(graph.strong_components(&Unlimited), strong, "seed {seed}");
    }
}

#[test]
fn triangles_match_a_count_of_pairs_of_neighbours() {
    for seed in 0..100 {
        let (size, edges) = random_edges(&mut Rng::with_seed(seed), 200);
        let graph = undirected(size, &edges);
        let at_node = |a| {
            let shared =
                |&b: &u32| graph.row(b).iter().filter(|c| graph.row(a).contains(c)).count();
            graph.row(a).iter().map(shared).sum::<usize>() as u64 / 2
        };
        let expected: Vec<_> = (0..size).map(at_node).collect();
        assert_eq!(triangle_counts(&graph, &Unlimited).unwrap(), expected, "seed {seed}");
    }
}

#[test]
fn labels_match_rounds_in_which_every_node_votes() {
    for seed in 0..100 {
        let (size, edges) = random_edges(&mut Rng::with_seed(seed), 200);
        let graph = pattern_of(size, &[&edges[..], &reversed(&edges)].concat());
        let mut labels: Vec<_> = (0..size).collect();
        for rounds in 0..12 {
            assert_eq!(
                propagate_labels(&graph, rounds, &Unlimited).unwrap(),
                labels,
                "seed {seed}"
            );
            let winner = |node: u32| {
                let mut votes = BTreeMap::from([(labels[node as usize], 0)]);
                for &other in graph.row(node) {
                    *votes.entry(labels[other as usize]).or_default() += 1;
                }
                votes.into_iter().min_by_key(|&(label, count)| (-count, label)).unwrap().0
            };
            labels = (0..size).map(winner).collect();
        }
    }
}

#[test]
fn distances_match_repeated_edge_scans() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (size, edges) = random_edges(rng, 150);
        let edges = BTreeSet::from_iter(edges);
        // With potentials added, weights are negative and cycles are not.
        let heights: Vec<_> = (0..size).map(|_| f64::from(rng.u8(..4))).collect();
        let mut weight = |a: u32, b: u32| match seed % 4 {
            0 => f64::from(rng.u8(..4)),
            1 => rng.f64(),
            2 => (40.0 * rng.f64() - 20.0).exp(),
            _ => f64::from(rng.u8(..9)) + heights[a as usize] - heights[b as usize],
        };
        let edges: Vec<_> = edges.into_iter().map(|(a, b)| (a, b, weight(a, b))).collect();
        let (mut expected, mut before) = (vec![f64::INFINITY; size as usize], Vec::new());
        expected[0] = 0.0;
        while expected != before {
            before.clone_from(&expected);
            for &(a, b, weight) in &edges {
                expected[b as usize] = expected[b as usize].min(expected[a as usize] + weight);
            }
        }
        let found = distances(&weighted(size, edges.into_iter()), 0, &Unlimited);
        assert_eq!(found, Ok(expected), "seed {seed}");
    }
}

#[test]
fn a_weighted_adjacency_matches_its_triples() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let (size, edges) = random_edges(rng, 100);
        let tensor = |edges: &[(u32, u32)]| {
            let mut tensor = Tensor::new();
            tensor.insert(&Batch::new(edges.iter().zip(0..).map(|(&(a, b), id)| (a, b, id))));
            tensor
        };
        let nodes: Vec<_> = (0..size).filter(|_| rng.u8(..5) > 0).collect();
        let position = |node| nodes.binary_search(&node).ok().map(|at| at as u32);
        let numbers: Vec<_> =
            (0..size).map(|id| position(id).unwrap_or(Flatten::DROPPED)).collect();
        let part = Flatten {
            size: nodes.len() as u32,
            renumbered: Some(&numbers),
            keep_diagonal: rng.bool(),
        };
        let weight = |id: u32| f64::from(id).sqrt();
        let weigh = &|ids: &[u32]| ids.iter().copied().map(weight).collect();
        let found = WeightedAdjacency { part, weigh, combine: |a, b| a + b }
            .run(&[&tensor(&edges), &tensor(&reversed(&edges))], &Unlimited);

        let both = edges.iter().zip(0..).flat_map(|(&(a, b), id)| [(a, b, id), (b, a, id)]);
        let kept = both
            .filter(|(a, b, _)| part.keep_diagonal || a != b)
            .filter_map(|(a, b, id)| Some((position(a)?, position(b)?, weight(id))));
        assert_eq!(model_of(&found.unwrap()), model_of(&weighted(part.size, kept)), "seed {seed}");
    }
}
