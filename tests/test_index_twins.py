"""Random writes, rollbacks and queries give the same results with and without range indexes."""

import random

import pytest
from support import Graph, ReplyError

LONG = "x" * 300
NUMBERS = [
    *("0", "-0.0", "1", "1.0", "1.5", "-1", "2", "0.0/0", "1.0/0", "-1.0/0"),
    *("9007199254740992", "9007199254740993", "9007199254740992.0"),
    *("9223372036854775807", "9223372036854775807.0", "-9223372036854775808"),
]
STRINGS = ["''", "'1'", "'a'", "'ab'", "'A'", "'é'"]
SCALARS = [
    *("true", "false", "null", "date('2020-01-01')", "date('2021-06-01')", "localtime('10:00')"),
    *("localdatetime('2020-01-01T00:00')", "time('10:00Z')", "time('11:00+01:00')"),
    *("datetime('2020-01-01T00:00Z')", "datetime('2020-01-01T01:00+01:00')"),
    *("duration('P1D')", "duration('PT24H')"),
]
UNORDERED = [
    *(f"'{LONG}'", f"'{LONG}a'", f"'{LONG}b'", "[]", "[1]", "[1.0]", "[1, 1, 'a']", "[[1], 2]"),
    *("[0.0/0]", "{a: 1}", "{a: 1.0}", "vecf32([1, 0])"),
]
POINTS = [f"point({{latitude: {a}, longitude: {b}}})" for a in (0, 1) for b in (179.9, -179.9)]
POOLS = {
    "numbers": NUMBERS,
    "ordered": NUMBERS + STRINGS + SCALARS,
    "everything": NUMBERS + STRINGS + SCALARS + UNORDERED + POINTS,
}

WRITES = [
    "CREATE (:L {id: #i, p: #a, q: #b})",
    "CREATE (:L:M {id: #i, p: #a})-[:T {id: #i, p: #b}]->(:M {id: #i + 1000, p: #c})",
    (
        "UNWIND range(0, 3) AS k CREATE (n:L {id: #i + k * 1000, p: [#a, #b][k % 2], q: #c})"
        " CREATE (n)-[:T {id: #i + k * 1000, p: #c}]->(n)"
    ),
    "MATCH (n:L {p: #a}) SET n.p = #b",
    "MATCH (n:L) WHERE n.p > #a SET n.q = n.p, n.p = #b",
    "MATCH (n) WHERE n.id % 7 = #r SET n = {id: n.id, q: #a}",
    "MATCH (n) WHERE n.id % 7 = #r SET n += {p: #a}",
    "MATCH (n) WHERE n.id % 7 = #r SET n:L",
    "MATCH (n:L {q: #a}) REMOVE n:L SET n.p = #b",
    "MATCH (n:L {p: #a}) REMOVE n.p",
    "MATCH (n:L {p: #a}) DETACH DELETE n",
    "MATCH ()-[e:T {p: #a}]->() SET e.p = #b",
    "MATCH ()-[e:T]->() WHERE e.p <= #a AND e.id % 2 = 0 DELETE e",
    "UNWIND [#a, #b, #a] AS v MERGE (n:L {p: v}) ON CREATE SET n.id = #i RETURN n.id",
    "CREATE (:L {id: #i, p: #a}) WITH 1 AS one MATCH (n:L {p: #a}) RETURN n.id",
    "MATCH (n:L {p: #a}) DETACH DELETE n WITH count(*) AS c MATCH (m:L {p: #a}) RETURN m.id",
    # These fail after they have written.
    "CREATE (:L {id: #i, p: #a}) WITH 0 AS zero RETURN 1 / zero",
    "MATCH (n:L) SET n.p = #a WITH count(*) AS c RETURN c / 0",
    "MATCH (n:L) DETACH DELETE n WITH count(*) AS c RETURN c / 0",
]
CONDITIONS = [
    *(f"x.p {operator} #a" for operator in ("=", "<", "<=", ">", ">=", "<>")),
    "#a < x.p",
    "x.p > #a AND x.p <= #b",
    "#a <= x.p < #b",
    "x.p > #a AND x.p > #b",
    "x.p IN [#a, #b, #c, #a]",
    "x.p = #a OR x.p > #b",
    "x.p = #a OR x.q = #b",
    "x.p = #a AND x.q >= #b",
    "NOT x.p < #a",
    "x.p STARTS WITH #a",
    "x.p IS NOT NULL",
    "x.p IS NULL",
    "#a < x.p < #b OR x.q = #c",
    "(x.q = #a AND x.p >= #b) OR (x.p = #c AND x.q <= #a)",
    "x.p >= #a AND x.p > #b AND x.p <= #c AND x.p < #b",
    "#a IS NULL OR x.p = #b",
    "(#a < #b AND x.p > #c) OR x.p = #a",
    "x['p'] >= #a",
]
# These refuse some types. Which entities a longer pattern tests is up to its plan.
CHOOSY_READS = [
    f"MATCH {pattern} WHERE {guard} {condition} RETURN x.id"
    for pattern in ("(x:L)", "()-[x:T]->()")
    for condition, kind in (
        ("x.p", "Boolean"),
        ("NOT x.p", "Boolean"),
        ("#a IN x.p", "List"),
        ("point.distance(x.p, point({latitude: 0, longitude: 180})) < 20000", "Point"),
    )
    for guard in ("", f"typeOf(x.p) = '{kind}' AND")
]
READS = [
    "MATCH (x:L) WHERE #w RETURN x.id",
    "MATCH (x:L) WHERE #w RETURN count(*)",
    "MATCH (x:L:M)-->(y) WHERE #w RETURN x.id, y.id",
    "MATCH (s)-[x:T]->(t) WHERE #w RETURN x.id, s.id, t.id",
    "MATCH (s)-[x:T]-(t:M) WHERE #w RETURN x.id, s.id, t.id",
    "UNWIND [#a, #b] AS v MATCH (x:L {p: v}) RETURN x.id",
    "UNWIND [#a, #b] AS v OPTIONAL MATCH ()-[x:T {p: v}]-() RETURN x.id",
    "UNWIND [#a, #b] AS v CALL { WITH v MATCH (x:L) WHERE x.p < v RETURN x } RETURN x.id",
    "MATCH (x:L), (y:L) WHERE x.p = y.q RETURN x.id, y.id",
    "MATCH (x:L), (y:L) WHERE x.p >= #a AND x.q = y.q AND x.id % 2 = y.id % 2 RETURN x.id, y.id",
    "MATCH ()-[x:T]->(), ()-[y:T]->() WHERE x.p = y.p RETURN x.id, y.id",
    "MATCH (x:L)-->(y:M) WHERE x.p > #a AND y.p <= #b RETURN x.id, y.id",
    "MATCH (x:L|M) WHERE x.p >= #a RETURN x.id",
    "MATCH (x) WHERE (x:L AND x.q = #a) OR (x:M AND x.p < #b) RETURN x.id",
    "MATCH ()-[x]->() WHERE x:T AND x.p <= #a RETURN x.id",
]
ORDERED_READS = [
    "MATCH (x:L) RETURN x.id ORDER BY x.p #d, x.id LIMIT 4",
    "MATCH (x:L) WHERE #w RETURN x.id ORDER BY x.p #d, x.id SKIP 1 LIMIT 3",
    "MATCH ()-[x:T]->() WHERE #w RETURN x.id ORDER BY x.p #d, x.id LIMIT 3",
    # Ties come in the order of a scan.
    "MATCH (x:L) RETURN x.id ORDER BY x.p #d SKIP #r LIMIT 4",
    "MATCH (x:L) WHERE #w RETURN x.id ORDER BY x.p #d LIMIT 4",
    "WITH #a AS v OPTIONAL MATCH (x:L) WHERE x.p >= v RETURN x.id ORDER BY x.p #d LIMIT 4",
    "MATCH (x:L) WITH DISTINCT x.p AS p, x.id % 2 AS odd ORDER BY p #d SKIP #r LIMIT 4 RETURN odd",
    (
        "UNWIND [#a, #b] AS v CALL (v) { MATCH (x:L) WHERE x.p <= v"
        " RETURN x ORDER BY x.p #d LIMIT 2 } RETURN x.id"
    ),
]
INDEXES = [
    "CREATE INDEX FOR (n:L) ON (n.p, n.q)",
    "CREATE INDEX FOR (n:M) ON (n.p)",
    "CREATE INDEX FOR ()-[e:T]-() ON (e.p)",
]


@pytest.fixture
def twins(redis):
    return Graph(redis, "indexed"), Graph(redis, "plain")


def outcome(graph, query):
    try:
        rows = graph.rows(query)
    except ReplyError as error:
        return str(error)
    return rows if "ORDER BY" in query else sorted(rows, key=repr)


def agreed(twins, query):
    indexed, plain = (outcome(graph, query) for graph in twins)
    assert indexed == plain, query.replace(LONG, "<long>")
    return plain


@pytest.mark.parametrize("pool", POOLS)
@pytest.mark.parametrize("seed", range(4))
def test_an_index_changes_no_answer(twins, pool, seed):
    rng = random.Random(seed)

    def fill(templates, step):
        query = rng.choice(templates).replace("#w", rng.choice(CONDITIONS))
        for name in "abc":
            query = query.replace(f"#{name}", f"({rng.choice(POOLS[pool])})")
        query = query.replace("#d", rng.choice(["ASC", "DESC"]))
        return query.replace("#i", str(step)).replace("#r", str(rng.randrange(7)))

    answered = 0
    for step in range(150):
        if step == 15 * seed:
            for statement in INDEXES:
                twins[0].query(statement)
        agreed(twins, fill(WRITES[:3] if step < 20 else WRITES, step))
        for templates in (READS, READS, ORDERED_READS):
            rows = agreed(twins, fill(templates, step))
            answered += isinstance(rows, list) and len(rows) > 0
        # The type that an error names is that of the first misfit, in an order that is left open.
        query = fill(CHOOSY_READS, step)
        indexed, plain = (str(outcome(graph, query)).partition(" but was")[0] for graph in twins)
        assert indexed == plain, query
    assert answered > 150, "most queries should have rows to compare"


@pytest.mark.parametrize(
    ("stored", "condition"),
    [
        (["[]", "[1]", "[1.0, 1]", "['1']", "[[1]]", "[0.0/0]", "[true]"], "#a IN x.p"),
        (POINTS, "distance(x.p, point({latitude: 0, longitude: 180})) < 20000"),
        (POINTS, "distance(point({latitude: 1, longitude: -179.9}), x.p) <= 0"),
    ],
)
def test_membership_and_distance(twins, stored, condition):
    twins[0].query(INDEXES[0])
    for number, value in enumerate(stored):
        agreed(twins, f"CREATE (:L {{id: {number}, p: {value}}})")
    query = f"MATCH (x:L) WHERE {condition} RETURN x.id"
    answers = [agreed(twins, query.replace("#a", a)) for a in ("1", "'1'", "[1]", "0.0/0", "null")]
    assert isinstance(answers[0], list) and answers[0]


@pytest.mark.parametrize(
    ("fitting", "condition"),
    [
        ("['a']", "'a' IN x.p"),
        ("['a']", "null IN x.p"),
        (POINTS[0], f"distance(x.p, {POINTS[0]}) < 1"),
        ("true", "x.p"),
        ("false", "NOT x.p"),
    ],
)
@pytest.mark.parametrize("misfit", ["'a'", "1.5", "{a: 1}", "date('2020-01-01')"])
def test_an_index_hides_no_type_error_of_the_test_that_it_serves(twins, fitting, condition, misfit):
    twins[0].query(INDEXES[0])
    agreed(twins, f"CREATE (:L {{p: {misfit}}})")
    for more in (1, 100):
        agreed(twins, f"UNWIND range(1, {more}) AS i CREATE (:L {{id: i, p: {fitting}}})")
        assert "Type mismatch" in agreed(twins, f"MATCH (x:L) WHERE {condition} RETURN x.id")
        guarded = f"MATCH (x:L) WHERE x.id > 0 AND {condition} RETURN x.id"
        assert isinstance(agreed(twins, guarded), list)


@pytest.mark.parametrize("seed", range(2))
def test_a_seek_from_a_hub_keeps_the_order_of_its_row(twins, seed):
    rng = random.Random(seed)
    agreed(twins, "CREATE (:Hub {id: 0}), (:L {id: 1}), (:L {id: 2}), (:M {id: 3})")
    for name in "TUTU":
        twins[0].query(f"CREATE INDEX IF NOT EXISTS FOR ()-[e:{name}]-() ON (e.p)")
        # With fewer, one table of them all would cost less than the seeks.
        edges = [[rng.choice([0, 0, 1]), rng.randrange(4), rng.randrange(600)] for _ in range(4000)]
        agreed(
            twins,
            f"""UNWIND {edges} AS e MATCH (a {{id: e[0]}}), (b {{id: e[1]}})
                CREATE (a)-[:{name} {{p: e[2]}}]->(b)""",
        )
    in_order = 0
    for _ in range(60):
        left, right = rng.choice([("-", "->"), ("<-", "-"), ("-", "-")])
        types, test = rng.choice([(":T", ""), (":U|T", ""), ("", "(e:U OR e:T) AND")])
        end = rng.choice(["t", "t:L", "h", "l"])
        condition = rng.choice(["e.p = v", "v <= e.p < v + 2", "e.p IN [v, 7]", "e.p > v"])
        query = f"""MATCH (h:Hub), (l:L {{id: 1}}) UNWIND {rng.sample(range(600), 3)} AS v
                    OPTIONAL MATCH (h){left}[e{types}]{right}({end}) WHERE {test} {condition}
                    RETURN id(e)"""
        plan = twins[0].explain(query)
        assert any("by seek" in line for line in plan), query
        # No join can use this as its key, so the twin lists the hub's row.
        listing = query.replace(condition, f"coalesce({condition}, false)")
        sought, listed = twins[0].rows(query), twins[1].rows(listing)
        assert sorted(sought, key=str) == sorted(listed, key=str), query
        # The index may also make another start cheaper, and with that change the order.
        if [line.removesuffix(" or by seek") for line in plan] == twins[1].explain(listing):
            assert sought == listed, query
            in_order += 1
    assert in_order >= 40


@pytest.mark.parametrize(
    "query",
    [
        "MATCH (n:L {p: 5}) RETURN n",
        "MATCH (n:L) WHERE n.p > 5 AND n.p < 9 RETURN n",
        "MATCH (n:L) WHERE n.p IN [1, 2] RETURN n",
        "MATCH (n:L) WHERE n.p = 1 OR n.q = 2 RETURN n",
        "MATCH (n:L) WHERE n.p STARTS WITH 'a' RETURN n",
        "MATCH (n:L) WHERE n.q IS NOT NULL RETURN n",
        "MATCH (n:L) WHERE 1 IN n.q RETURN n",
        "MATCH (n:L) WHERE distance(n.q, point({latitude: 0, longitude: 0})) < 9 RETURN n",
        "MATCH (n:L) RETURN n ORDER BY n.p DESC LIMIT 3",
        "UNWIND [{p: 1}] AS row MATCH (n:L {p: row.p}) RETURN n",
        "UNWIND [{p: 1}] AS row MERGE (n:L {p: row.p})",
        "UNWIND [{p: 1}] AS row OPTIONAL MATCH (n:L {p: row.p}) RETURN n",
        "UNWIND [{p: 1}] AS row CALL { WITH row MATCH (n:L {p: row.p}) RETURN n } RETURN n",
        "UNWIND [{p: 1}] AS row MATCH (a)-[e:T {p: row.p}]->(b) RETURN a, b",
        "MATCH (a)-[:T]->(b:L {p: 7}) RETURN a",
    ],
)
def test_the_planner_uses_the_index(graph, query):
    graph.query("UNWIND range(1, 500) AS i CREATE (n:L {p: i})-[:T {p: i}]->(n)")
    for statement in INDEXES:
        graph.query(statement)
    plan = graph.explain(query)
    assert any("Index" in line for line in plan), plan
