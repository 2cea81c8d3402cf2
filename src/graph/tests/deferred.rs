//! An index whose building is deferred, against one that is built at once.

use fastrand::Rng;

use super::*;
use crate::budget::{Deferral, Interrupted, Limits};
use crate::index::text::{self, Field};
use crate::index::{
    Constraint, ConstraintKind, ConstraintStatus, FullTextOptions, IndexError, Seek, Similarity,
    VectorOptions,
};

const NODES: u32 = 40;

fn define(graph: &Graph, deferral: Deferral) -> Graph {
    let budget = Budget::new(Limits { deferral, ..Limits::default() });
    let mut transaction = Transaction::new(graph);
    for options in [
        IndexOptions::Range,
        IndexOptions::FullText(FullTextOptions::default()),
        IndexOptions::Vector(VectorOptions::new(2, Similarity::Euclidean)),
    ] {
        let definition = IndexDefinition { options, ..range_index(Scope::label(0), 0) };
        transaction.create_index(definition, &budget).unwrap();
    }
    Graph::clone(&transaction.finish(&budget).unwrap().graph)
}

fn write_at_random(graph: &mut Graph, seed: u64) {
    let mut rng = Rng::with_seed(seed);
    commit(graph, |tx, budget| {
        (0..rng.usize(..8)).try_for_each(|_| {
            let node = rng.u32(..NODES);
            match rng.u32(..8) {
                0 => tx.remove_label(LabelId(0), &[node], budget),
                1 => tx.add_label(LabelId(0), &[node], budget),
                2 => tx.delete_nodes(&[node], budget),
                3 => tx.create_nodes(1, &[LabelId(0)], budget).map(drop),
                _ => {
                    let value = random_value(rng.choice([0, 2, 9]).unwrap(), &mut rng);
                    tx.set_property(NODE, node, KeyId(0), value, budget)
                }
            }
        })
    });
}

fn answers(graph: &Graph) -> String {
    let (indexes, scope, budget) = (graph.indexes(), Scope::label(0), &Budget::unlimited());
    let mut ids = Vec::new();
    indexes.range(scope, 0).unwrap().seek(&Seek::Exists, &mut ids);
    let nearest = indexes.vector(scope, 0).unwrap().nearest(&[0.5, 0.0], 99, budget).unwrap();
    let (key, index) = indexes.text_fields(scope).next().unwrap();
    let texts_of = |_, _: &[u32]| unreachable!("only a phrase reads the texts");
    let found = text::search("néné|né", &[Field { key, name: "k", index }], &texts_of, budget);
    format!("{ids:?} {nearest:?} {:?}", found.unwrap())
}

#[test]
fn it_answers_alike_whenever_it_is_built() {
    let budget = &Budget::unlimited();
    for seed in 0..100 {
        let mut seeds = seed * 100..;
        let mut base = chain(NODES);
        seeds.by_ref().take(10).for_each(|seed| write_at_random(&mut base, seed));
        let (mut eager, mut deferred) =
            (define(&base, Deferral::None), define(&base, Deferral::All));
        assert!(deferred.indexes().has_deferred() && !eager.indexes().has_deferred());
        while deferred.indexes().has_deferred() {
            let earlier = deferred.clone();
            let built = earlier.with_built_indexes(budget).unwrap();
            assert_eq!(answers(&built), answers(&eager), "seed {seed}");
            // A write that is rolled back must leave no trace in what the snapshots share.
            let mut abandoned = deferred.clone();
            write_at_random(&mut abandoned, seed);
            abandoned.with_built_indexes(budget).unwrap();

            let next = seeds.next().unwrap();
            write_at_random(&mut eager, next);
            write_at_random(&mut deferred, next);
            deferred = deferred.resuming_indexes(earlier.indexes(), built.indexes());
        }
        assert_eq!(answers(&deferred), answers(&eager), "seed {seed}");
    }
}

#[test]
fn unique_holds_before_its_index_is_built() {
    let mut graph = define(&chain(NODES), Deferral::All);
    commit(&mut graph, |tx, budget| {
        let (kind, status) = (ConstraintKind::Unique, ConstraintStatus::Operational);
        let unique = Constraint { kind, scope: Scope::label(0), keys: vec![0], name: None, status };
        tx.create_constraint(unique, budget)
    });
    let mut set = |node| {
        try_commit(&mut graph, |tx, budget| tx.set_property(NODE, node, KeyId(0), 7.into(), budget))
    };
    assert_eq!(set(0), Ok(()));
    assert!(set(1).is_err_and(|error| error.is_violation()));
}

#[test]
fn an_inline_attempt_does_not_build_it() {
    let budget = Budget::new(Limits { work: Some(u64::MAX), ..Limits::default() });
    let error = define(&chain(NODES), Deferral::All).with_built_indexes(&budget).unwrap_err();
    assert_eq!(error, IndexError::Interrupted(Interrupted::OutOfWork).into());
}

#[test]
fn the_build_of_a_dropped_index_is_not_taken_for_its_successor() {
    let earlier = define(&chain(NODES), Deferral::All);
    let built = earlier.with_built_indexes(&Budget::unlimited()).unwrap();
    let successor = define(&chain(NODES), Deferral::All);
    assert!(
        successor.resuming_indexes(earlier.indexes(), built.indexes()).indexes().has_deferred()
    );
}
