//! Questions about far more paths than could be listed, whose answers follow from the graph's shape.

use crate::network::Network;

/// Sixteen tiers of four parts. Each part needs all of the next tier, so there are 4^15 paths from the top.
const TIERS: &[&str] = &[
    "CREATE INDEX FOR (n:Part) ON (n.no)",
    "UNWIND range(0, 63) AS i CREATE (:Part {no: i, tier: i / 4, isBanned: i = 21})",
    "MATCH (a:Part), (b:Part) WHERE b.tier = a.tier + 1 CREATE (a)-[:NEEDS {qty: 1 + b.no % 4}]->(b)",
];
/// About a hundred passes over the graph.
const MOST_WORK: u64 = 30_000;

const TOP: &str = "MATCH p = (a:Part {no: 0})-[rs:NEEDS*]->(b)";
const SUM: &str = "reduce(n = 0, r IN rs | n + r.qty)";

#[test]
fn paths_are_not_listed() {
    let tiers = Network::of(TIERS);
    let cases = [
        (format!("{TOP} WHERE length(p) IN [1, 2] RETURN count(*)"), "20"),
        (format!("{TOP} WHERE b.no = 63 RETURN min({SUM})"), "18"),
        (format!("{TOP} RETURN {SUM} AS n ORDER BY n DESC LIMIT 1"), "60"),
        (format!("{TOP} WHERE {SUM} <= 4 RETURN count(DISTINCT b)"), "10"),
        (format!("{TOP} WHERE b.no = 60 RETURN sum(reduce(n = 1, r IN rs | n * r.qty))"), "100000000000000"),
        (format!("{TOP} WHERE any(n IN nodes(p) WHERE n.isBanned) RETURN count(DISTINCT b)"), "41"),
        (format!("{TOP} RETURN count(DISTINCT last(rs))"), "228"),
        (format!("{TOP} UNWIND nodes(p) AS n UNWIND rs AS r RETURN count(DISTINCT n) + count(DISTINCT r)"), "289"),
        (format!("{TOP} WITH b, p ORDER BY length(p) WITH b, head(collect(p)) AS q RETURN sum(length(q))"), "480"),
        (format!("{TOP} WITH collect(b) AS used MATCH (n:Part) WHERE NOT n IN used RETURN count(n)"), "4"),
        (format!("{TOP}-[:NEEDS*]->(:Part {{no: 63}}) RETURN count(DISTINCT b)"), "56"),
        (format!("{TOP}<-[:NEEDS*]-(:Part {{no: 1}}) RETURN min(length(p))"), "2"),
        ("MATCH (b:Part) OPTIONAL MATCH p = (:Part {no: 0})-[*]->(b) WITH p WHERE p IS NULL RETURN count(*)".into(), "4"),
        (format!("{TOP} SET b.isUsed = true RETURN count(DISTINCT b)"), "60"),
        (
            format!("{TOP} WHERE size(list.dedup(nodes(p))) = length(p) + 1 RETURN count(DISTINCT b)"),
            "60",
        ),
        (
            "MATCH p = shortestPath((:Part {no: 0})-[*]-(:Part {no: 1}))
             WHERE any(n IN nodes(p) WHERE n.tier = 12) RETURN length(p)".into(),
            "24",
        ),
        ("MATCH p = (:Part)-[:NEEDS*]->() RETURN max(length(p))".into(), "15"),
        ("MATCH REPEATABLE ELEMENTS (:Part {no: 0})-[:NEEDS]-{15}(:Part {no: 63}) RETURN count(*)".into(), "268435456"),
        (
            "MATCH p = allShortestPaths((:Part {no: 0})-[*]-(:Part {no: 63})) UNWIND nodes(p) AS n
             RETURN count(DISTINCT n)".into(),
            "58",
        ),
    ];
    let mut faults = Vec::new();
    for (query, expected) in cases {
        let rows = tiers.ask(&query, MOST_WORK).map(|answer| answer.rows);
        if rows.as_deref() != Some(&[expected.to_owned()]) {
            faults.push(format!(
                "{query}\ngives {rows:?}, not {expected}\n{}",
                tiers.explain(&query)
            ));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn a_hub_is_not_read_again_for_each_path() {
    let network = Network::of(&["CREATE (a:Start), (hub:Hub)-[:TO]->(:Goal)
         FOREACH (i IN range(1, 100) | CREATE (a)-[:TO]->()-[:TO]->(hub))
         FOREACH (i IN range(1, 3000) | CREATE (hub)-[:TO]->())"]);
    let query = "MATCH p = (:Start)-[*..3]->(:Goal) RETURN count(DISTINCT p)";
    let rows = network.ask(query, MOST_WORK).map(|answer| answer.rows);
    assert_eq!(rows, Some(vec!["100".to_owned()]), "{}", network.explain(query));
}
