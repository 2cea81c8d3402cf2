//! Queries that must bind, and the errors of those that must not.

use super::{BindError, Statement, bind};
use crate::query::Dialect;
use crate::query::functions::Catalog;
use crate::query::ir::{Body, Clause, Parameter};

fn try_bind(text: &str) -> Result<Statement, BindError> {
    bind(
        &grammar::parse(text).unwrap_or_else(|error| panic!("{text}: {error}")),
        text,
        Dialect::default(),
        &Catalog::default(),
    )
}

fn bound(text: &str) -> Statement {
    try_bind(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// The lines of a table, each split at `=>`.
fn table(lines: &str) -> impl Iterator<Item = (&str, &str)> {
    lines.trim().lines().map(|line| line.trim().split_once(" => ").expect("a row has two cells"))
}

#[test]
fn mistakes_are_named() {
    let mistakes = "
        MATCH (a) WITH a.x AS x RETURN a => 'a' not defined
        RETURN [x IN [1] | x], x => 'x' not defined
        MATCH (a) WHERE EXISTS { (a)-->(b) } RETURN b => 'b' not defined
        MATCH (a) CALL { RETURN a AS b } RETURN b => 'a' not defined
        MATCH (a), (b) CALL (a) { RETURN b AS c } RETURN c => 'b' not defined
        MATCH (a) CALL { WITH a WITH 1 AS b RETURN a AS c } RETURN c => 'a' not defined
        CREATE (a {x: a.x}) => 'a' not defined
        FOREACH (x IN [1] | CREATE (a)) RETURN a => 'a' not defined
        MATCH (a) RETURN count(*) ORDER BY a.x => 'a' not defined
        WITH 1 AS x UNWIND [1] AS x RETURN x => Variable `x` already declared
        WITH 1 AS x CALL { RETURN 2 AS x } RETURN x => Variable `x` already declared in outer scope
        MATCH (a) CALL { WITH a WHERE a.x RETURN 1 AS b } RETURN b => WITH imports in CALL {}
        MATCH ()-[r]->() MATCH (r) RETURN r => The alias 'r' was specified for both
        WITH 1 AS n MATCH (n) RETURN n => The alias 'n' holds a value of type Integer
        MATCH ()-[r]->(), ()-[r]->() RETURN r => Cannot use the same relationship variable 'r'
        RETURN toUpper(1) => Type mismatch: expected String or Null but was Integer
        RETURN [x IN ['a'] | x % 2] => Type mismatch: expected Integer, Float, or Null but was String
        MATCH ()-[r]->() SET r:L => Type mismatch: expected Node but was Relationship
        RETURN toUper('a') => Unknown function 'toUper'. Did you mean 'toUpper'?
        RETURN cuont(1) => Unknown function 'cuont'. Did you mean 'count'?
        RETURN grb.fromTriples([]) => Unknown function 'grb.fromTriples'
        CALL db.label() => Procedure `db.label` is not registered. Did you mean 'db.labels'?
        CALL db.labels(1) => Procedure `db.labels` requires 0 arguments, got 1
        CALL db.labels() YIELD x => Procedure `db.labels` does not yield output `x`
        RETURN toUpper() => Received 0 arguments to function 'toupper', expected at least 1
        RETURN linenumber() => linenumber() can only be used after LOAD CSV
        LOAD CSV FROM 'a' AS r RETURN linenumber() + count(*) => linenumber() can only be used
        UNWIND [1] AS x RETURN x + count(*) => Ambiguous aggregation: 'x'
        MATCH (a) RETURN a{.x, n: count(*)} => Ambiguous aggregation: 'a'
        MATCH (a) RETURN count(*) + COUNT { (a)-->() } => Ambiguous aggregation: 'a'
        RETURN count(count(*)) => Can't use aggregate functions inside
        RETURN [x IN [1] | count(*)] => Invalid use of aggregating function 'count'
        MATCH (a) RETURN a ORDER BY max(a.x) => failed to map aggregation expression
        MATCH (a) RETURN a LIMIT a.x => LIMIT specified value of invalid type
        RETURN 1 SKIP -1 => SKIP specified value of invalid type
        RETURN 1 AS a UNION RETURN 1 AS b => All sub queries in a UNION
        MATCH (a) => Query cannot conclude with MATCH
        CALL { RETURN 1 AS a } => Query cannot conclude with a returning subquery
        CREATE () MATCH (a) RETURN a => A WITH clause is required to introduce MATCH
        FOREACH (x IN [1] | MATCH (a) SET a.x = x) => Error: Only updating clauses
        RETURN EXISTS { CALL { CREATE () } } => An EXISTS, COUNT or COLLECT subquery cannot
        RETURN COLLECT { RETURN 1, 2 } => A COLLECT subquery must return exactly one column
        CREATE (:A|B) => The label operators |, ! and % cannot be used in CREATE
        MERGE (a WHERE a.x = 1) => WHERE cannot be used in MERGE
        MATCH (a) RETURN shortestPath((a)-[*]->(b)) => A shortestPath requires bound nodes
    ";
    for (text, expected) in table(mistakes) {
        let error = try_bind(text).expect_err(text).to_string();
        assert!(error.starts_with(expected), "{text}: {error}");
    }
}

#[test]
fn the_lenient_dialect_records_the_standard_error() {
    let tolerated = "
        MATCH (a) RETURN size((a)-->()) => Invalid input: a pattern
        MATCH (a) RETURN (a)-->() => Invalid input: a pattern
        MATCH (a) WHERE (a)-[r]->() RETURN a => 'r' not defined
        MATCH ()-[r*]->() RETURN nodes(r) => Type mismatch: expected Path
        RETURN CASE WHEN 1 THEN 2 END => Type mismatch: expected Boolean
        UNWIND [1] AS x RETURN DISTINCT 1 AS y ORDER BY x => 'x' not defined
        RETURN count(rand()) => Can't use the non-deterministic
        CREATE (a:A)-[:T]->(), (a:A)-[:T]->() => The bound variable 'a'
        WITH 1 AS label CALL db.labels() YIELD label RETURN label => Variable `label`
        CALL db.labels() YIELD * RETURN label => Invalid input '*'
    ";
    for (text, expected) in table(tolerated) {
        let error = bound(text).strict_error.expect(text).to_string();
        assert!(error.starts_with(expected), "{text}: {error}");
    }
}

#[test]
fn standard_queries_have_these_columns() {
    let queries = "
        MATCH (b)-[r]->(a) RETURN * => a|b|r
        MATCH (a) RETURN (a), count( * ), a . x => a|count( * )|a . x
        WITH 1 AS a WITH *, 2 AS a RETURN * => a
        RETURN 1 AS a, 2 AS b UNION RETURN 3 AS b, 4 AS a => a|b
        CALL db.labels => label
        MATCH (a) RETURN a.x AS k, a.x + count(*) AS n ORDER BY a.x, COUNT( * ) => k|n
        MATCH (a) RETURN a AS b, a.x + count(*) AS n ORDER BY a.y => b|n
        MATCH (a) WITH a.x AS x, count(*) AS n WHERE count(*) > 1 RETURN x => x
        MATCH (a) CALL (a) { MATCH (b) WITH count(b) AS n RETURN a.x + n AS m } RETURN m => m
        MATCH (a {x: b.x}), (b) RETURN a => a
        MATCH (a) WHERE NOT (a)-->() RETURN CASE WHEN (a)<--() THEN 1 END AS c => c
        UNWIND [1, 'a'] AS x RETURN toUpper(x) AS u => u
    ";
    for (text, expected) in table(queries) {
        let statement = bound(text);
        assert_eq!(statement.strict_error, None, "{text}");
        assert_eq!(statement.columns.join("|"), expected, "{text}");
    }
}

#[test]
fn literals_are_lifted_unless_the_plan_depends_on_them() {
    let queries = "
        MATCH (a {x: 1}) WHERE a.y > -2 RETURN a.z + 3 AS z SKIP 4 LIMIT 5 => 1 2 3 4 5
        WITH 1 AS a RETURN a + 2 => 1
        UNWIND [1] AS a RETURN a + 2 AS b, count(*) AS n ORDER BY a + 2 => 1
        UNWIND [1] AS a WITH a, count(*) AS n WHERE n > 2 RETURN a => 1 2
        RETURN -9223372036854775808 AS least, 1 AS one => 1
    ";
    for (text, expected) in table(queries) {
        let lifted = bound(text).parameters.into_iter().map(|parameter| match parameter {
            Parameter::Literal { offset } => &text[offset..=offset],
            Parameter::Named(name) => panic!("{text} has no ${name}"),
        });
        assert_eq!(lifted.collect::<Vec<_>>().join(" "), expected, "{text}");
    }
}

#[test]
fn a_repeated_aggregate_is_computed_once() {
    let statement = bound("MATCH (a) RETURN sum(a.x), SUM(a.x) + 1, sum(a.y) ORDER BY sum( a.x )");
    let Body::Query(query) = statement.body else { panic!("not a query") };
    let Clause::Aggregate { aggregates, .. } = &query.branches[0].clauses[1] else {
        panic!("no aggregation after the match")
    };
    assert_eq!(aggregates.len(), 2);
}

#[test]
fn nested_comparison_chains_are_not_copied() {
    let chain = (0..60).fold("1".to_owned(), |inner, _| format!("(0 < {inner} < 2)"));
    let statement = bound(&format!("RETURN {chain} AS x"));
    assert!(format!("{:?}", statement.body).len() < 100_000);
}

#[test]
fn quadratic_projections_are_refused() {
    let columns: Vec<_> = (0..5000).map(|at| format!("sum({at}) AS c{at}")).collect();
    let text = format!("RETURN {}", columns.join(", "));
    assert_eq!(try_bind(&text).err(), Some(BindError::TooLarge));
}
