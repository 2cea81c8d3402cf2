//! The syntax that comes from Neo4j, mostly against a plainer way to write it.

use super::*;

#[test]
fn other_spellings() {
    for (text, twin) in [
        ("FOR x IN xs RETURN ALL x", "UNWIND xs AS x RETURN x"),
        ("INSERT (a:A&B)-[:T]->()", "CREATE (a:A:B)-[:T]->()"),
        ("FILTER WHERE a FINISH", "FILTER a FINISH"),
        ("RETURN count(ALL n.k) GROUP BY ALL", "RETURN count(n.k)"),
        ("MATCH (n IS A|B)-[IS T]->(IS !C) SET n IS D", "MATCH (n:A|B)-[:T]->(:!C) SET n:D"),
        ("RETURN n IS A, n IS NOT LABELED A|B", "RETURN n:A, NOT n:A|B"),
        ("RETURN n:$all(x)&$any($y)", "RETURN n:$(x)&$any($y)"),
        (
            "RETURN x :: INT!, x IS NOT TYPED BOOL",
            "RETURN x IS :: INTEGER NOT NULL, NOT x :: BOOLEAN",
        ),
        ("RETURN [x IN xs WHERE x :: INT | date]", "RETURN [x IN xs WHERE (x :: INT) | date]"),
        ("RETURN x IS NOT NORMALIZED", "RETURN NOT x IS NFC NORMALIZED"),
        ("RETURN 1_000, 0x_FF, 1_0.0_1", "RETURN 1000, 255, 10.01"),
        ("RETURN trim(LEADING 'x' FROM s), trim(FROM s)", "RETURN ltrim(s, 'x'), btrim(s)"),
        ("RETURN trim(TRAILING FROM s), trim(both)", "RETURN rtrim(s), trim(`both`)"),
        (
            "MATCH (a) USING INDEX SEEK a:A(k, l) USING SCAN a:A USING JOIN ON a WHERE x FINISH",
            "MATCH (a) WHERE x FINISH",
        ),
        ("RETURN {k: CASE x WHEN 1, 2 THEN 3 END}", "RETURN {k: CASE x WHEN = 1, = 2 THEN 3 END}"),
    ] {
        assert_same(text, twin);
    }
}

#[test]
fn paging_belongs_to_a_projection_while_that_can_take_it() {
    for (text, clauses) in [
        ("WITH a ORDER BY a SKIP 1 LIMIT 1 RETURN a", 2),
        ("WITH a LIMIT 1 ORDER BY a RETURN a", 3),
        ("WITH a WHERE a STARTS WITH b LIMIT 1 RETURN a", 3),
        ("MATCH (a) ORDER BY a OFFSET 1 LIMIT 1 RETURN a", 5),
        ("WITH a LET b = 1, c = 2 LIMIT 1 RETURN a", 4),
    ] {
        assert_eq!(query(text).first.len(), clauses, "{text}");
    }
}

#[test]
fn queries_compose() {
    let text = "{ RETURN 1 UNION RETURN 2 } UNION ALL { FINISH } NEXT \
                WHEN CASE WHEN a THEN b ELSE c END THEN { SET a.k = 1 } ELSE FINISH NEXT RETURN 1";
    let ClauseKind::Next(parts) = first_clause(text) else { panic!() };
    assert!(matches!(parts[0].first[0].kind, ClauseKind::Braces(_)));
    assert!(matches!(parts[1].first[0].kind, ClauseKind::When { otherwise: Some(_), .. }));
    assert_eq!(parts.len(), 3);
}

#[test]
fn types_are_normalised() {
    for (text, normal) in [
        ("any<float | int | float64>", "INTEGER | FLOAT"),
        ("STRING! ARRAY NOT NULL", "LIST<STRING NOT NULL> NOT NULL"),
        ("TIMESTAMP WITH TIME ZONE", "ZONED DATETIME"),
        ("LIST<LIST<NOTHING>>", "LIST<LIST<NOTHING>>"),
    ] {
        assert_eq!(text.parse::<ValueType>().unwrap().to_string(), normal);
    }
    assert!(message("RETURN 1 :: INT! | FLOAT").contains("NOT NULL on all"));
    assert!(message("RETURN 1 :: INTEGR").contains("expected a type"));
    assert!(message(&format!("RETURN 1 :: INT{}", " LIST".repeat(1000))).contains("nested"));
}

#[test]
fn in_transactions() {
    let settings = |tail: &str| match first_clause(&format!("CALL (a) {{ FINISH }} IN {tail}")) {
        ClauseKind::CallSubquery { transactions: Some(settings), .. } => *settings,
        other => panic!("{other:?}"),
    };
    assert_eq!(settings("CONCURRENT TRANSACTIONS DISJOINT BY AUTO"), InTransactions::default());
    let all = settings(
        "$n CONCURRENT TRANSACTIONS REPORT STATUS AS s ON ERROR RETRY FOR 2.5 SECONDS THEN BREAK \
         OF 2 * $n ROWS RETURN s",
    );
    assert!(all.concurrency.is_some() && all.batch_size.is_some() && all.status.is_some());
    assert!(all.retries && all.retry_seconds.is_some() && all.on_error == OnError::Break);
    assert!(message("CALL { FINISH } IN TRANSACTIONS OF 1 ROW OF 1 ROW").contains("once"));
}

#[test]
fn commands_and_searches_parse() {
    for text in [
        "MATCH (p) SEARCH p IN (VECTOR INDEX v FOR $e WHERE p.y > 1 LIMIT 3) SCORE AS s WHERE s > 0 LIMIT 1",
        "MATCH (p) WHERE a SEARCH p IN (FULLTEXT INDEX $i FOR x WITH ANALYZER 'a' SKIP 1 LIMIT 3)",
        "LOAD CSV FROM 'f' AS r OPTIONS {skip: 1} FIELDTERMINATOR ';' RETURN r",
        "CREATE FULLTEXT INDEX $name IF NOT EXISTS FOR ()-[r:A|B]-() ON EACH [r.k]",
        "CREATE VECTOR INDEX FOR (n:A) ON n.e WITH [n.year] OPTIONS $options",
        "CREATE LOOKUP INDEX lookup FOR (n) ON EACH labels(n)",
        "CREATE LOOKUP INDEX FOR ()-[r]-() ON type(r)",
        "CREATE CONSTRAINT FOR (n:A) REQUIRE n.k IS :: LIST<INT NOT NULL> | STRING OPTIONS {}",
        "DROP CONSTRAINT $name IF EXISTS",
        "SHOW USER DEFINED FUNCTIONS EXECUTABLE BY CURRENT USER YIELD name ORDER BY name LIMIT 1",
        "SHOW NODE PROPERTY TYPE CONSTRAINTS WHERE name = 'a'",
        "SHOW DATABASE `a-b` YIELD * RETURN name",
        "TERMINATE TRANSACTIONS 'a', $b",
        "SHOW TRANSACTIONS YIELD transactionId AS show TERMINATE TRANSACTIONS show YIELD *",
        "CREATE OR REPLACE DATABASE a.b WAIT 5 SECONDS",
        "CREATE OR REPLACE USER a SET PASSWORD 'b'",
        "CREATE user = (a)",
    ] {
        statement(text);
    }
}
