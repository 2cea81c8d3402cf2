//! The smallest query of each fault that the comparison, or a reading of the planner, has found.

use crate::engine::Engine;
use crate::graph::Graph;
use crate::value::join;

/// Runs the statements on an empty graph, and gives the rows of the last.
fn answer(statements: &[&str]) -> String {
    let mut engine = Engine::load(&Graph::default());
    let rows = statements.iter().fold(Vec::new(), |_, text| engine.must_run(text));
    join(rows.iter().map(|row| join(row, " | ")), "; ")
}

#[test]
fn import_outlives_an_aggregation_after_a_with_has_named_it() {
    let query = "WITH 1 AS a CALL (a) { WITH a WITH count(*) AS c WHERE a = 1 RETURN c } RETURN c";
    assert_eq!(answer(&[query]), "1");
}

/// Nine nodes, each joined to all the others, and a leaf behind the first.
const CLIQUE: &str = "UNWIND range(1, 9) AS i CREATE (:N {i: i}) WITH count(*) AS nodes
    MATCH (a:N), (b:N) WHERE a <> b CREATE (a)-[:R]->(b) WITH count(*) AS edges
    MATCH (a:N {i: 1}) CREATE (a)-[:R]->(:Leaf)";

#[test]
fn volatile_subquery_runs_for_each_row() {
    let star = "CREATE (a:A) WITH a UNWIND range(1, 200) AS i CREATE (a)-[:R]->(:D)";
    for query in [
        "MATCH (:D) WHERE EXISTS { WITH rand() AS r WHERE r < 0.5 RETURN r } WITH count(*) AS c",
        "MATCH (a:A)-->() WITH sum(COUNT { MATCH (a) WHERE rand() < 0.5 }) AS c",
        "MATCH (:A)-->() CALL () { RETURN toInteger(rand() * 2) AS r } WITH sum(r) AS c",
    ] {
        assert_eq!(answer(&[star, &format!("{query} RETURN 0 < c < 200")]), "true", "{query}");
    }
    let query = "MATCH (:A)-->() RETURN count(DISTINCT COLLECT { RETURN randomUUID() })";
    assert_eq!(answer(&[star, query]), "200");
}

#[test]
fn shortest_path_avoids_the_other_hops_whatever_the_plan() {
    let graph = "CREATE (a:A)-[:R]->(b:B), (a)-[:R]->(:C)-[:R]->(b)";
    let query = "MATCH (a:A), (b:B) MATCH p = shortestPath((a)-[*]->(b)), (a)-[r]->(x)
        RETURN length(p) AS hops, labels(x) ORDER BY hops";
    assert_eq!(answer(&[graph, query]), "1 | ['C']; 2 | ['B']");
}

#[test]
fn earlier_clause_guards_a_predicate_that_may_fail() {
    let graph = "CREATE (:P {v: 1})-[:K]->(:Q {v: 2})-[:K]->(), (:P {v: 'text'})";
    for query in [
        "MATCH (p:P)-[:K]->() WITH p WHERE p.v * 2 > 1 RETURN count(*)",
        "MATCH (p:P)-[:K*2]->() WITH p WHERE abs(p.v) = 1 RETURN count(*)",
        "MATCH (p:P)-[:K]->() MATCH (q:Q) WHERE q.v = p.v * 2 RETURN count(*)",
        "MATCH (q:Q), (p:P) WHERE p.v < q.v WITH p WHERE -p.v < 0 RETURN count(*)",
    ] {
        assert_eq!(answer(&[graph, query]), "1", "{query}");
    }
}

#[test]
fn walk_does_not_divide_by_what_leads_to_no_match() {
    let graph = "CREATE (a:S)-[:R {w: 1}]->(:T), (a)-[:R {w: 0}]->(), (:T)<-[:R {w: 0}]-()";
    let query = "MATCH (:S)-[rs*1..2]->(:T) WHERE all(r IN rs WHERE 10 / r.w > 1) RETURN count(*)";
    assert_eq!(answer(&[graph, query]), "1");
}

#[test]
fn bound_on_length_ends_the_search_for_a_shortest_path() {
    let search = "MATCH (a:N {i: 1}), (b:Leaf) MATCH p = shortestPath((a)-[*]->(b))";
    for test in ["length(p) < a.i", "length(p) = 2", "4 > length(p) AND last(nodes(p)).i = 1"] {
        let query = format!("{search} WHERE {test} RETURN count(*)");
        assert_eq!(answer(&[CLIQUE, &query]), "0", "{test}");
    }
}

#[test]
fn limit_hears_of_an_early_trail() {
    let query = "MATCH (:N {i: 1})-[*]->(b) WHERE b.i = 2 RETURN b.i LIMIT 1";
    assert_eq!(answer(&[CLIQUE, query]), "2");
}

#[test]
fn subquery_leaves_a_search_a_search() {
    let query = "MATCH (:N {i: 1})-[*]->(b) CALL (b) { RETURN b.i AS i } RETURN count(DISTINCT i)";
    assert_eq!(answer(&[CLIQUE, query]), "9");
}

#[test]
fn foreach_sees_what_earlier_elements_created() {
    let create = "FOREACH (x IN [1, 2] | CREATE (:E {c: COUNT { (:E) }}))";
    assert_eq!(answer(&[create, "MATCH (e:E) RETURN e.c ORDER BY e.c"]), "0; 1");
}

#[test]
fn test_that_reads_the_start_prunes_a_long_walk() {
    let query = "MATCH (a:N {i: 1})-[rs*]->() WHERE all(r IN rs WHERE startNode(r) = a)
        RETURN count(*)";
    assert_eq!(answer(&[CLIQUE, query]), "9");
}

#[test]
fn planning_is_charged_for_names_and_predicates() {
    let list = |prefix: &str, separator: &str| {
        (0..1000).map(|at| format!("{prefix}{at}")).collect::<Vec<_>>().join(separator)
    };
    for query in [
        format!("MATCH ()-[:{}]->()-[:{}]->() RETURN 1", list("A", "|"), list("B", "|")),
        format!("MATCH (:{})-->()-->(:{}) RETURN 1", list("A", ":"), list("B", "|")),
        format!("MATCH (a) WHERE {} RETURN 1", list("a.k=", " OR ")),
    ] {
        let engine = Engine::load(&Graph::default());
        assert!(engine.planning_outruns(&query, 4 * query.len() as u64), "{}", &query[..20]);
        assert!(!engine.planning_outruns(&query, 1000 * query.len() as u64), "{}", &query[..20]);
    }
}
