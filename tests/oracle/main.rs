//! The engine against a naive evaluator, on random graphs and random queries.
//!
//! ```text
//! ORACLE_QUERIES=1000000 ORACLE_SEED=7 cargo test --release --test oracle -- --nocapture
//! ```
//!
//! Each seed from `ORACLE_SEED` on gives a graph and a series of queries, whose writes change the
//! graph for the later ones. So a failure's seed, with `ORACLE_QUERIES=1`, replays its series.

mod check;
mod compare;
mod coverage;
mod engine;
mod evaluate;
mod generate;
mod graph;
mod print;
mod regressions;
mod shrink;
mod storage;
mod tree;
mod value;

use std::collections::BTreeMap;

use fastrand::Rng;

use check::{Trial, Verdict, check};
use coverage::Coverage;
use engine::Engine;
use generate::Size;
use graph::{Graph, present};
use shrink::{Case, shrink};
use value::Value;

const DEFAULT_QUERIES: usize = 4000;
/// How many failures with one symptom are shrunk and shown, and how many of any end the run.
const SHOWN_PER_SYMPTOM: usize = 4;
const MAX_FAILURES: usize = 200;
/// A larger graph is shown by its seed alone.
const MAX_SHOWN_ENTITIES: usize = 100;

#[derive(Default)]
struct Run {
    queries: usize,
    coverage: Coverage,
    /// How many failures had each symptom.
    failures: BTreeMap<String, usize>,
}

#[test]
fn engine_agrees_with_naive_evaluator() {
    // Parts must really be split and merged, however few cores there are.
    _ = rayon::ThreadPoolBuilder::new().num_threads(3).stack_size(16 << 20).build_global();
    // On a small stack the engine would allocate a new one for each query.
    let thread = std::thread::Builder::new().stack_size(64 << 20);
    let wanted = setting("ORACLE_QUERIES").unwrap_or(DEFAULT_QUERIES);
    let work = move || {
        let (mut run, mut seed) = (Run::default(), setting("ORACLE_SEED").unwrap_or(0) as u64);
        while !run.is_over(wanted) {
            run.series(seed);
            seed += 1;
        }
        run
    };
    let run = thread.spawn(work).expect("a thread").join().expect("the evaluator does not panic");
    println!("{}{:>8} queries", run.coverage, run.queries);
    assert!(run.failures.is_empty(), "failures by symptom: {:#?}", run.failures);
    if wanted >= DEFAULT_QUERIES {
        assert_eq!(run.coverage.gaps(run.queries), Vec::<String>::new());
    }
}

fn setting(name: &str) -> Option<usize> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}")))
}

impl Run {
    /// A full run goes on for a while if chance has kept it from some rare operator.
    fn is_over(&self, wanted: usize) -> bool {
        let goes_on = wanted >= DEFAULT_QUERIES
            && self.queries < 3 * DEFAULT_QUERIES
            && self.failures.is_empty()
            && self.coverage.unreached().next().is_some();
        (self.queries >= wanted && !goes_on)
            || self.failures.values().sum::<usize>() >= MAX_FAILURES
    }

    fn series(&mut self, seed: u64) {
        // The size of the graph, the number of queries, and the evaluator's fuel for each.
        let (size, queries, fuel) = match seed % 40 {
            9 => (Size::Large, 20, 300_000),
            19 | 39 => (Size::Hub, 24, 80_000),
            2 | 12 | 22 | 32 => (Size::Dense, 40, 30_000),
            4 | 14 | 24 | 34 => (Size::Medium, 40, 40_000),
            _ => (Size::Tiny, 44, 15_000),
        };
        let mut rng = Rng::with_seed(seed);
        let mut graph = generate::graph(&mut rng, size);
        let mut engine = Engine::load(&graph);
        let sizes = graph.size() * 2 / 3..=graph.size() * 5 / 4 + 2;
        let mut shapes = Vec::new();
        for _ in 0..queries {
            // An old shape with new literals finds its plan in the cache.
            let old = rng.choice(&shapes).copied().filter(|_| rng.usize(..5) == 0);
            let shape = old.unwrap_or_else(|| rng.u64(..));
            shapes.push(shape);
            let statement = generate::statement(shape, rng.u64(..), size, &graph.types);
            self.queries += 1;
            let trial = Trial { fuel, seed: rng.u64(..) };
            match check(&statement, &graph, &engine, trial) {
                Verdict::Agreed(agreement) => {
                    self.coverage.note_agreement(&agreement);
                    self.coverage.note(&format!("agreed, on a graph of size {size:?}"));
                    let next = agreement.next.filter(|next| sizes.contains(&next.0.size()));
                    if let Some((after, snapshot)) = next {
                        if reuses_id(&graph, &after) {
                            self.coverage.note(coverage::REUSED_ID);
                        }
                        if agreement.was_linked_late && after.edge_count() > graph.edge_count() {
                            self.coverage.note(coverage::LINKED_LATE);
                        }
                        (graph, engine.snapshot) = (after, snapshot);
                    }
                }
                Verdict::Skipped(stop) => self.coverage.note(&format!("skipped: {stop:?}")),
                Verdict::Overran => {
                    println!("seed {seed}: {}: {statement}", coverage::OVERRAN);
                    self.coverage.note(coverage::OVERRAN);
                }
                Verdict::Failed(fault) => {
                    self.report(seed, Case { statement, graph: graph.clone(), fault }, trial);
                }
            }
        }
    }

    fn report(&mut self, seed: u64, case: Case, trial: Trial) {
        let count = self.failures.entry(case.fault.symptom.clone()).or_default();
        *count += 1;
        if *count > SHOWN_PER_SYMPTOM {
            return;
        }
        println!("\n=== seed {seed}: {}\n{}\n--- shrunk", case.fault.symptom, case.statement);
        let Case { statement, graph, fault } = shrink(case, trial);
        if graph.size() <= MAX_SHOWN_ENTITIES {
            println!("{graph}");
        }
        println!("{statement}\n{}", fault.detail);
    }
}

fn reuses_id(before: &Graph, after: &Graph) -> bool {
    present(&after.nodes)
        .any(|(id, _)| id < before.nodes.len() && before.get(&Value::Node(id)).is_none())
}
