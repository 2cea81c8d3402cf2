//! Holds MERGE to its definition: one query for each row, which takes only the planned search.

use fastrand::Rng;

use crate::budget::{Budget, Limits};
use crate::graph::Graph;
use crate::query::exec::testing::{Table, assert_identical, run, try_run};

/// Each row has two hubs `a` and `b`, and two keys `k` and `j`.
const CLAUSES: &[&str] = &[
    "MERGE (x:T {k: k})",
    "MERGE (x {k: k, j: j}) ON CREATE SET x.made = j ON MATCH SET x.seen = coalesce(x.seen, 0) + 1",
    "MERGE (x:T:U {k: k}) ON MATCH SET x.k = j",
    "MERGE (x:T {k: [k, 0.0 / (j % 3)]})",
    "MERGE (x:T {k: a.turn}) ON CREATE SET a.turn = k",
    "MERGE (x:T {k: k}) ON CREATE SET a:T, a += {k: j}",
    "MERGE (x:T {k: k}) ON CREATE SET x.rank = COUNT { (:T) }",
    "MERGE (a)-[x:R {k: k}]->(b) ON MATCH SET x.j = j",
    "MERGE (a)-[x:R {k: k}]-(b)",
    "MERGE (a)-[x:R]->(b)",
    "MERGE (a)<-[:R]-(x:T {k: k})",
    "MERGE (a)-[x:R {k: k}]-(:T)",
    "MERGE x = (:T {k: k})-[:R]-(:T {k: j})",
    "MERGE (a)-[:R]-(x:T {k: k})-[:R]-(b)",
    "MERGE (x:T {k: k})-[:R {k: j}]->(x)",
    "FOREACH (i IN [k, j] | MERGE (t:T {k: i}) MERGE (a)-[:R {k: i}]->(t) SET t.j = j) WITH a AS x",
    "CALL { WITH k, j MERGE (t:T {k: k}) WITH t, j WHERE j = 2 DETACH DELETE t } WITH a AS x",
];

fn start() -> Graph {
    let mut graph = Graph::default();
    run(&mut graph, "UNWIND range(0, 2) AS i CREATE (:Hub {no: i, turn: i})");
    run(
        &mut graph,
        "MATCH (a:Hub), (b:Hub) UNWIND range(0, 19) AS i
         CREATE (a)-[:R {k: i % 7}]->(:T {k: i % 9, j: i % 2})-[:R {k: i}]->(b), (a)-[:R {k: i % 11}]->(b)",
    );
    graph
}

/// With `id` standing for the id of `it`.
fn contents(graph: &mut Graph, id: &str) -> Table {
    let all = format!("[{id}, it.k, it.j, it.made, it.seen, it.rank, it.turn]");
    let mut rows = run(graph, &format!("MATCH (it) RETURN {all} + labels(it) AS x ORDER BY x"));
    rows.extend(run(graph, &format!("MATCH (a)-[it]->(b) RETURN {all} + [a, b] AS x ORDER BY x")));
    rows
}

#[test]
fn many_rows_do_what_one_at_a_time_does() {
    let mut rng = Rng::with_seed(0);
    for clause in CLAUSES {
        let key =
            |rng: &mut Rng| format!("{}{}", rng.u8(..16), if rng.u8(..4) == 0 { ".0" } else { "" });
        let rows: Vec<String> = (0..70)
            .map(|_| {
                format!("[{}, {}, {}, {}]", rng.u8(..3), rng.u8(..3), key(&mut rng), rng.u8(..4))
            })
            .collect();
        let query = |rows: &[String]| {
            format!(
                "MATCH (hub:Hub) WITH hub ORDER BY hub.no WITH collect(hub) AS hubs UNWIND [{}] AS row
                 WITH hubs[row[0]] AS a, hubs[row[1]] AS b, row[2] AS k, row[3] AS j {clause} RETURN x",
                rows.join(", ")
            )
        };
        let (mut together, mut apart) = (start(), start());
        let mut found = run(&mut together, &query(&rows));
        let mut expected: Table =
            rows.chunks(1).flat_map(|row| run(&mut apart, &query(row))).collect();
        for rows in [&mut found, &mut expected] {
            rows.sort_by(|a, b| crate::value::order(&a[0], &b[0]));
        }
        assert_identical(&found, &expected, clause);
        // The id of a deleted node is free again only after its query.
        let id = if clause.contains("DELETE") { "0" } else { "id(it)" };
        assert_eq!(contents(&mut together, id), contents(&mut apart, id), "{clause}");
    }
}

#[test]
fn work_grows_with_the_rows_and_not_their_square() {
    for clause in [
        "MERGE (:T {k: k})",
        "MERGE (t:T {k: k}) ON CREATE SET t += {j: 1}",
        "MERGE (a)-[:R {k: k}]-(a)",
        "MERGE (a)-[:R]->(:T {k: k})",
        "MERGE (:T {k: 0})-[:R]->(:T {k: k})",
        "FOREACH (i IN [k] | MERGE (t:T {k: i}) MERGE (a)-[:R {k: i}]->(t))",
    ] {
        let mut graph = start();
        for first in [0, 1000] {
            let query = format!(
                "MATCH (a:Hub {{no: 0}}) UNWIND range({first}, {first} + 1999) AS k {clause}"
            );
            let budget = Budget::new(Limits { work: Some(500_000), ..Limits::default() });
            let outcome = try_run(&mut graph, &query, &budget);
            assert!(outcome.is_ok(), "{clause}: {outcome:?}");
        }
    }
}
