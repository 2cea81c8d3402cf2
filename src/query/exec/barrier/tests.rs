//! Holds the barriers, on several threads, to plain code over the rows that they are given.

use std::cmp::Ordering;

use hashbrown::{HashMap, HashSet};

use crate::budget::{Budget, Limits};
use crate::graph::Graph;
use crate::query::exec::testing::{Table, assert_identical, run, try_run};
use crate::value::{self, List, Value};

const SOURCES: [&str; 3] = [
    "MATCH (a:N) WITH a SKIP 0 MATCH (a)-[r]->(b)",
    "MATCH (a:N) OPTIONAL MATCH (a)-[r]->(b) WHERE b.i % 3 > 0",
    // Too few rows to cut at first.
    "UNWIND [1, 2] AS x MATCH (a:N) WHERE a.i % 2 = x - 1 MATCH (a)-[r]->(b)",
];
const VALUES: [&str; 13] = [
    "a",
    "b",
    "r",
    "b.i % 5",
    "r.i * 1000003 - 7",
    "b.name",
    "a.name + b.name",
    "b.time",
    "date(b.time)",
    "b.i % 2 = 0",
    "b.mixed",
    "b.i / 8.0",
    "CASE WHEN a.i < 200 THEN b ELSE b.i END",
];

/// Gives `check` a graph, a source of rows and three expressions, many times over.
fn on_random_cases(check: impl Fn(&mut Graph, &str, [&str; 3]) + Send + Sync) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).stack_size(16 << 20).build().unwrap();
    pool.install(|| {
        let mut graph = Graph::default();
        run(
            &mut graph,
            "UNWIND range(0, 399) AS i
             CREATE (n:N {i: i, name: CASE WHEN i % 9 > 0 THEN 'Name ' + i % 7 + ' of some length ' + i % 3 END,
                 time: CASE WHEN i % 11 > 0 THEN datetime({epochSeconds: i * 7919 % 90 * 20000}) END,
                 mixed: [1, 1.0, 'a', [1], [1.0], null, 0.0 / 0.0][i % 7]})
             WITH collect(n) AS all UNWIND range(0, 1499) AS i
             WITH i, all[i * 7 % 390] AS a, all[i * i % 397] AS b CREATE (a)-[:R {i: i}]->(b)",
        );
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let values = std::array::from_fn(|_| rng.choice(VALUES).unwrap());
            check(&mut graph, rng.choice(SOURCES).unwrap(), values);
        }
    });
}

/// The rows in the order in which one thread makes them.
fn plain_rows(graph: &mut Graph, source: &str, [x, y, z]: [&str; 3]) -> Table {
    let query = format!("{source} RETURN {x} AS p, {y} AS q, {z} AS s");
    try_run(graph, &query, &Budget::new(Limits { work: Some(u64::MAX), ..Limits::default() }))
        .unwrap()
}

fn firsts<T: Clone + Eq + std::hash::Hash>(items: &[T]) -> Vec<T> {
    let mut seen = HashSet::new();
    items.iter().filter(|&item| seen.insert(item)).cloned().collect()
}

#[test]
fn aggregates_are_those_of_each_group_by_itself() {
    on_random_cases(|graph, source, [x, y, z]| {
        let rows = plain_rows(graph, source, [x, y, z]);
        for (width, keys) in [String::new(), format!("{x} AS p, "), format!("{x} AS p, {y} AS q, ")]
            .iter()
            .enumerate()
        {
            let mut members = HashMap::<&[Value], Vec<Value>>::new();
            for row in &rows {
                members
                    .entry(&row[..width])
                    .or_default()
                    .extend(row[2..].iter().filter(|it| !it.is_null()).cloned());
            }
            let groups = firsts(&rows.iter().map(|row| &row[..width]).collect::<Vec<_>>());
            let expected: Table = (groups.into_iter())
                .map(|key| {
                    let (all, distinct) = (&members[key], firsts(&members[key]));
                    let best = |better: Ordering| {
                        let keep = |a, b| if value::order(b, a) == better { b } else { a };
                        all.iter().reduce(keep).cloned().into()
                    };
                    let aggregates = [
                        Value::Int(all.len() as i64),
                        Value::Int(distinct.len() as i64),
                        best(Ordering::Less),
                        best(Ordering::Greater),
                        List::new(all.clone()).unwrap().into(),
                        List::new(distinct).unwrap().into(),
                    ];
                    [key, &aggregates].concat()
                })
                .collect();
            let query = format!(
                "{source} RETURN {keys} count({z}), count(DISTINCT {z}), min({z}), max({z}), \
                 collect({z}), collect(DISTINCT {z})"
            );
            assert_identical(&run(graph, &query), &expected, &query);
        }
    });
}

#[test]
fn distinct_keeps_each_row_once() {
    on_random_cases(|graph, source, [x, y, _]| {
        let expected = firsts(&plain_rows(graph, source, [x, y, "0"]));
        let query = format!("{source} RETURN DISTINCT {x} AS p, {y} AS q, 0 AS s");
        let found = run(graph, &query);
        // The planner may change the order of rows whose repeats do not matter.
        assert_eq!(found.len(), expected.len(), "{query}");
        assert!(found.iter().collect::<HashSet<_>>() == expected.iter().collect(), "{query}");
    });
}

#[test]
fn sorting_is_stable_with_and_without_a_limit() {
    on_random_cases(|graph, source, [x, y, z]| {
        let expected = plain_rows(graph, source, [x, y, z]);
        for (first, second, limit) in
            [("", "DESC", 5000), ("DESC", "", 700), ("", "", 9), ("DESC", "", 9)]
        {
            let by = |at: usize, direction: &str, a: &[Value], b: &[Value]| match direction {
                "DESC" => value::order(&b[at], &a[at]),
                _ => value::order(&a[at], &b[at]),
            };
            let mut sorted = expected.clone();
            sorted.sort_by(|a, b| by(0, first, a, b).then(by(1, second, a, b)));
            sorted.truncate(limit);
            let query = format!(
                "{source} RETURN {x} AS p, {y} AS q, {z} AS s ORDER BY p {first}, q {second} LIMIT {limit}"
            );
            assert_identical(&run(graph, &query), &sorted, &query);
        }
    });
}

#[test]
fn a_long_list_costs_its_length_once() {
    let head = "UNWIND range(1, 2) AS k WITH k, range(k, 5000) AS long UNWIND long AS x";
    for tail in [
        "WITH long, x, count(*) AS n RETURN sum(n + size(long))",
        "WITH DISTINCT long, x % 1000 AS y RETURN count(*)",
        "WITH long, x ORDER BY k, x DESC RETURN sum(size(long))",
        "WITH * WHERE NOT x + 9 IN long RETURN count(*)",
        "WITH * WHERE any(y IN [x, -x] WHERE y IN long) RETURN count(*)",
    ] {
        let budget = Budget::new(Limits { work: Some(500_000), ..Limits::default() });
        let outcome = try_run(&mut Graph::default(), &format!("{head} {tail}"), &budget);
        assert!(outcome.is_ok(), "{tail}: {outcome:?}");
    }
}
