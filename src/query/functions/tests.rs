//! Every function on awkward arguments. What they return is tested through a server.

use super::*;
use crate::budget::Budget;
use crate::graph::Graph;
use crate::query::context::CallContext;
use crate::value::{Clock, Types, Value, samples};

#[test]
fn names_are_distinct_and_ignore_case() {
    for function in all() {
        let found = lookup(&function.name.to_uppercase()).expect(function.name);
        assert!(std::ptr::eq(found, function), "{function:?} is defined twice");
    }
}

#[test]
fn calls_fail_cleanly_or_give_the_declared_type() {
    let (graph, budget, clock) = (Graph::default(), Budget::unlimited(), Clock::default());
    let context = CallContext { graph: &graph, budget: &budget, clock: &clock, strict: false };
    let mut rng = fastrand::Rng::with_seed(1);
    let pool: Vec<Value> = (0..3000).map(|_| samples::value(&mut rng, 2)).collect();
    for function in all().filter(|function| !function.name.starts_with("grb.")) {
        let fitting = |position| -> Vec<&Value> {
            pool.iter().filter(|value| function.accepts(position).contains(value.types())).collect()
        };
        let choices: Vec<_> = (0..function.max_arguments.min(4)).map(fitting).collect();
        for _ in 0..300 {
            let count = rng.usize(function.min_arguments..=choices.len());
            let pick = |choices: &Vec<&Value>| (*rng.choice(choices).unwrap()).clone();
            let arguments: Vec<Value> = choices[..count].iter().map(pick).collect();
            if let Ok(result) = function.invoke(&arguments, &context) {
                let found: Types = result.types();
                assert!(function.result.contains(found), "{function:?}{arguments:?} = {result:?}");
            }
        }
    }
}
