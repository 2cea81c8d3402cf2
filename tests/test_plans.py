"""What EXPLAIN shows, how many rows a plan touches, and a few answers across a restart."""

import re
from pathlib import Path

import pytest
from support import Graph

PORTS = """
UNWIND range(0, 49) AS i CREATE (:Port {code: i, size: i % 7})
WITH count(*) AS ports
MATCH (a:Port), (b:Port) WHERE b.code - a.code IN [1, 2, 5]
CREATE (a)-[:FERRY {hours: a.code + b.code, fare: a.size}]->(b)
"""

HOP = "Conditional Traverse"
WALK = "Conditional Variable Length Traverse"
TRIANGLE = "MATCH (a)-[r:FERRY]->(b)-[s:FERRY]->(c)<-[t:FERRY]-(a)"
TWO_PORTS = "MATCH (a:Port {code: 1}), (b:Port {code: 9})"

# Each query, with an operator of its plan and the way that operator's line ends.
PLANS = [
    ("MATCH (a) RETURN a", "All Node Scan", "(a)"),
    ("MATCH (a:Port) RETURN a", "Node By Label Scan", "(a:Port)"),
    ("MATCH (a:Port) RETURN count(a)", "Node By Label Scan", "counted"),
    ("MATCH ()-[r:FERRY]->() RETURN sum(r.fare)", "Edge Scan", "[r:FERRY]"),
    ("MATCH ()-[r:FERRY]->() RETURN count(r)", "Edge Scan", "counted"),
    ("MATCH (a) WHERE id(a) = 3 RETURN a", "NodeByIdSeek", "(a)"),
    ("MATCH (a:Port) WHERE id(a) = 3 RETURN a", "Node By Label and ID Scan", "(a:Port)"),
    ("MATCH ()-[r]->() WHERE id(r) = 3 RETURN r", "EdgeByIdSeek", "[r]"),
    ("MATCH (a:Port {code: 3}) RETURN a", "Node By Index Scan", "(a:Port)"),
    ("MATCH ()-[r:FERRY {hours: 3}]->() RETURN r", "Edge By Index Scan", "[r:FERRY]"),
    ("MATCH (a:Port) RETURN a ORDER BY a.code LIMIT 3", "Node By Index Scan", "in order of code"),
    ("MATCH (a:Port), (b:Port) WHERE a.size = b.size RETURN a, b", "Value Hash Join", ""),
    ("UNWIND [1, 2] AS x MATCH (a {size: 3}) RETURN x, a", "Cartesian Product", ""),
    ("MATCH (:Port {code: 1})-[r:FERRY]->(b) RETURN r, b", HOP, "as rows"),
    ("MATCH (:Port {code: 1})-[:FERRY*2]->(b) RETURN DISTINCT b", HOP, "over ANY_PAIR"),
    ("MATCH (:Port {code: 1})-[:FERRY*2]->(b) RETURN b, count(*)", HOP, "over PLUS_TIMES"),
    ("MATCH (a)<-[:FERRY]-(b) RETURN a, count(b)", HOP, "over PLUS_TIMES reduced by row"),
    ("MATCH ()-[:FERRY]->()-[:FERRY]->() RETURN count(*)", HOP, "over PLUS_TIMES reduced by row"),
    ("MATCH (a) WHERE NOT (a)-[:FERRY]->() RETURN a", HOP, "over ANY_PAIR reduced by row"),
    (f"{TRIANGLE} RETURN count(*)", "Intersect", "over PLUS_TIMES"),
    (f"{TRIANGLE} RETURN DISTINCT a", "Intersect", "over ANY_PAIR"),
    (f"{TRIANGLE} RETURN r, s, t", "Intersect", "as rows"),
    ("MATCH (a)-[:FERRY]->(a) RETURN a, count(*)", "Expand Into", "over PLUS_TIMES"),
    ("MATCH (:Port {code: 1})-[:FERRY*1..6]->(b) RETURN count(DISTINCT b)", WALK, "over ANY_PAIR"),
    ("MATCH (:Port {code: 1})-[r:FERRY*1..3]->(b) RETURN r", WALK, "as rows"),
    (
        f"{TWO_PORTS} MATCH p = shortestPath((a)-[*]->(b)) RETURN p",
        "Shortest Path",
        "over ANY_PAIR from both ends",
    ),
    (
        f"{TWO_PORTS} MATCH p = allShortestPaths((a)-[*]-(b)) RETURN p",
        "All Shortest Paths",
        "over ANY_PAIR from both ends",
    ),
    ("MATCH ()-[r]->() WITH r LIMIT 1 MATCH (a)-[r]->() RETURN a", "Endpoints", ""),
    ("MATCH (a) WHERE (a)-->() RETURN a", "Semi Apply", ""),
    ("MATCH (a) WHERE NOT (a)-->() RETURN a", "Anti Semi Apply", ""),
    ("MATCH (a) OPTIONAL MATCH (a)-->(b) RETURN a, b", "Optional", ""),
    ("MATCH (a) CALL (a) { RETURN a.size AS size } RETURN size", "Apply", ""),
    ("MATCH (a) CALL (a) { SET a.size = 1 }", "SubqueryForeach", ""),
    ("RETURN 1 AS x UNION RETURN 2 AS x", "Join", ""),
    ("MERGE (:Port {code: 1})", "Merge", ""),
    ("FOREACH (x IN [1] | CREATE ())", "Foreach", ""),
]


def details(plan, operator):
    lines = (line.strip().partition(" | ") for line in plan)
    return [detail for name, _, detail in lines if name == operator]


@pytest.mark.parametrize(("query", "operator", "ending"), PLANS, ids=[case[0] for case in PLANS])
def test_explain_names_the_operator_and_its_semiring(graph, query, operator, ending):
    graph.query(PORTS)
    graph.query("CREATE INDEX FOR (a:Port) ON (a.code)")
    graph.query("CREATE INDEX FOR ()-[r:FERRY]-() ON (r.hours)")
    plan = graph.explain(query)
    assert any(detail.endswith(ending) for detail in details(plan, operator)), "\n".join(plan)


SIZE = 600
NETWORK = f"""
CREATE (hub:Hub {{id: 0}}), (sink:Sink) WITH hub, sink UNWIND range(0, {SIZE - 1}) AS i
CREATE (a:L {{id: i, u: i, b: i % 2, s: 'k' + toString(i), f: i = 9, tie: i / 200,
              at: point({{latitude: i / 10.0, longitude: 0}})}}),
       (b:M {{id: i, u: i, b: i % 2, s: 'k' + toString(i)}}),
       (a)-[:R {{id: i, u: i, tie: i / 200}}]->(b), (b)-[:S {{id: i, u: i}}]->(a),
       (hub)-[:H {{id: i}}]->(a), (hub)-[:P {{id: i}}]->(sink)
"""
NETWORK_INDEXES = [
    "CREATE INDEX FOR (n:L) ON (n.id, n.b, n.s, n.f, n.at, n.tie)",
    "CREATE INDEX FOR (n:M) ON (n.id, n.s)",
    "CREATE INDEX FOR ()-[e:R]-() ON (e.id, e.tie)",
    *(f"CREATE INDEX FOR ()-[e:{name}]-() ON (e.id)" for name in "SHP"),
]
KEYS = "UNWIND range(0, 49) AS i"
TOP = "RETURN n.u AS u ORDER BY n.id LIMIT 2"
# A sort takes two batches from an ordered scan to see that the rest cannot rank.
FIRST_BATCHES = 32 + 64

# Each query, with the most rows that any one of its operators may produce.
EFFORTS = [
    # Hash joins.
    ("MATCH ()-[e:R]->(), ()-[f:S]->() WHERE e.u = f.u RETURN count(*)", SIZE),
    ("MATCH ()-[e:R]->(), ()-[f:R]->() WHERE e.u = f.u RETURN count(*)", SIZE),
    (f"{KEYS} MATCH ()-[f:S {{u: i}}]->(t) RETURN t.u", SIZE),
    ("MATCH (a:L)-[:R]->(x), (b:M)-[:S]->(y) WHERE a.u + x.u = b.u + y.u RETURN a.u, y.u", SIZE),
    ("MATCH (a:L)-[:R]->(x), (b:L)-[:R]->(y) WHERE a.u + x.u = b.u + y.u RETURN a.u, y.u", SIZE),
    ("MATCH (a:L), (b:M) WHERE b.b = a.u % 2 AND a.u = b.u RETURN count(*)", SIZE),
    ("MATCH (a:L), (b:M) WHERE a.id > 5 AND b.id > 5 AND a.u = b.u RETURN count(*)", SIZE),
    (f"{KEYS} MATCH (n:L) WHERE n.id > 20 AND n.id < 70 AND n.u = i RETURN n.u", 50),
    # AND within OR, and several bounds.
    ("MATCH (n:L) WHERE 100 < n.id < 105 OR n.id = 7 RETURN n.u", 5),
    ("MATCH (n:L) WHERE (n.b = 1 AND n.id = 5) OR (n.b = 0 AND n.id = 8) RETURN n.u", 2),
    ("MATCH (n:L) WHERE n.id > 0 AND n.id > 200 AND n.id < 205 AND n.id < 500 RETURN n.u", 4),
    ("MATCH (n:L) WHERE n.id >= 200 AND n.id > 200 AND n.id <= 201 RETURN n.u", 1),
    # The start with the fewest rows.
    ("MATCH (a:L)-[:R]->(b:M) WHERE a.id > 5 AND b.id > 595 RETURN a.u", 4),
    ("MATCH (a:L)-[:R]->(b:M) WHERE a.s STARTS WITH 'k' AND b.id > 595 RETURN a.u", 4),
    ("MATCH (a:L)-[:R]->(b:M) WHERE a.id < 100 AND 297 < b.id < 302 RETURN a.u", 4),
    ("MATCH (a:L)-[:R]->(b:M) WHERE a.id > 2 + 3 AND b.id > 600 - 5 RETURN a.u", 4),
    # A relationship index from a known end.
    (f"{KEYS} MATCH (:Hub {{id: 0}})-[e:H {{id: i}}]->(t) RETURN t.u", 50),
    (f"MATCH (h:Hub) {KEYS} OPTIONAL MATCH (h)-[e:H {{id: i}}]-(t) RETURN t.u", 50),
    (f"MATCH (h:Hub) {KEYS} MERGE (h)-[e:H {{id: i}}]->(t) RETURN t.u", 50),
    (f"MATCH (h:Hub), (s:Sink) {KEYS} MERGE (h)-[e:P {{id: i}}]->(s) RETURN e.id", 50),
    # Other spellings.
    (
        "MATCH (n:L) WHERE point.distance(n.at, point({latitude: 1, longitude: 0})) < 9 RETURN n.u",
        1,
    ),
    ("MATCH (n) WHERE elementId(n) = '4' RETURN n.u", 1),
    ("MATCH (n) WHERE elementId(n) IN ['4', '05', 'x', 6] RETURN n.u", 3),
    ("MATCH (n:L|M {id: 5}) RETURN n.u", 2),
    ("MATCH (n) WHERE (n:L OR n:M) AND n.id = 5 RETURN n.u", 2),
    ("MATCH (n) WHERE (n:L AND n.id = 5) OR (n:M AND n.s = 'k7') RETURN n.u", 2),
    ("MATCH ()-[e:R|S {id: 5}]->() RETURN e.u", 2),
    ("MATCH ()-[e]->() WHERE e:R AND e.id = 5 RETURN e.u", 1),
    ("CYPHER x=5 MATCH (n:L) WHERE $x IS NULL OR n.id = $x RETURN n.u", 1),
    ("MATCH (n:L) WHERE n['id'] = 5 RETURN n.u", 1),
    ("MATCH (n:L) WHERE n.f RETURN n.u", 1),
    # The order of an index.
    (f"WITH 5 AS x MATCH (n:L) WHERE n.id > x {TOP}", FIRST_BATCHES),
    (f"MATCH (h:Hub) WITH count(h) AS x MATCH (n:L) WHERE n.id > x {TOP}", FIRST_BATCHES),
    (f"UNWIND [5, 50] AS x CALL (x) {{ MATCH (n:L) WHERE n.id > x {TOP} }} RETURN u", 192),
    (f"OPTIONAL MATCH (n:L) WHERE n.id > 5 {TOP}", FIRST_BATCHES),
    ("MATCH (n:L) RETURN DISTINCT n.id ORDER BY n.id DESC SKIP 1 LIMIT 2", 32),
    (f"MATCH (n:L) WHERE NOT n.f {TOP}", FIRST_BATCHES),
    (f"MATCH (n:L) WHERE n.f {TOP}", 1),
    (f"CYPHER x=null MATCH (n:L) WHERE $x IS NULL OR n.s = $x {TOP}", FIRST_BATCHES),
    # Ties.
    ("MATCH (n:L) RETURN n.u ORDER BY n.tie DESC SKIP 1 LIMIT 3", FIRST_BATCHES),
    ("MATCH ()-[e:R]->() RETURN e.u ORDER BY e.tie DESC SKIP 1 LIMIT 3", FIRST_BATCHES),
]


@pytest.fixture
def network(graph):
    graph.query(NETWORK)
    for statement in NETWORK_INDEXES:
        graph.query(statement)
    return graph


def most_rows(graph, query):
    lines = graph.profile(query)
    return max(map(int, re.findall(r"Records produced: (\d+)", "\n".join(lines))))


@pytest.mark.parametrize(("query", "most"), EFFORTS, ids=[case[0] for case in EFFORTS])
def test_a_plan_touches_few_rows_and_gives_the_answer_of_a_scan(redis, network, query, most):
    plain = Graph(redis, "plain")
    plain.query(NETWORK)
    assert most_rows(network, query) <= most, "\n".join(network.profile(query))
    arrange = list if "ORDER BY" in query else sorted
    assert arrange(network.rows(query)) == arrange(plain.rows(query))


def test_a_hash_join_keeps_relationships_apart_and_guarded_keys_quiet(graph):
    graph.query("UNWIND [1, 1, 2] AS u CREATE (:A {u: u})-[:R {u: u}]->(:B {u: u})")
    for test in ("e.u = f.u", "a.u + x.u = b.u + y.u"):
        count = f"WHERE {test} RETURN count(*)"
        assert graph.value(f"MATCH (a)-[e:R]->(x), (b)-[f:R]->(y) {count}") == 2
        assert graph.value(f"MATCH (a)-[e:R]->(x) MATCH (b)-[f:R]->(y) {count}") == 5
    graph.query("CREATE (:A {u: 'left'}), (:B {u: 'right'})")
    pairs = "MATCH (a:A), (b:B) WHERE {} RETURN count(*)"
    assert graph.value(pairs.format("a.u = b.u AND a.u * 2 = b.u * 2")) == 5
    assert graph.error(pairs.format("a.u * 2 = b.u * 2")).startswith("Type mismatch")


@pytest.mark.parametrize(
    "template",
    [
        "MATCH (a:L)-[:R]->(b:M) WHERE a.id > {} AND b.id > {} RETURN a.u",
        "CYPHER a={} b={} MATCH (a:L)-[:R]->(b:M) WHERE a.id > $a AND b.id > $b RETURN a.u",
    ],
)
def test_narrow_and_wide_bounds_each_keep_their_plan(network, template):
    for bounds in ((5, 595), (595, 5)):
        assert most_rows(network, template.format(*bounds)) == 4
    for bounds in ((9, 597), (597, 9)):
        result = network.query(template.format(*bounds))
        assert (result.cached, result.rows) == (True, [[598], [599]])
        assert most_rows(network, template.format(*bounds)) == 2


def test_a_cached_plan_keeps_the_key_of_a_subscript(network):
    for key, count in (("id", 1), ("b", SIZE // 2), ("other", 0)):
        assert network.value(f"MATCH (n:L) WHERE n['{key}'] = 1 RETURN count(*)") == count


def test_values_without_an_order_in_the_index_are_still_sought(network):
    network.query("CREATE (:L {s: $long, u: -1})", {"long": "k59" + "x" * 300})
    query = "MATCH (n:L) WHERE n.s STARTS WITH 'k59' RETURN n.u ORDER BY n.s DESC LIMIT 2"
    assert network.rows(query) == [[-1], [599]]
    assert most_rows(network, query) == 12


def test_one_plan_serves_every_limit(network):
    query = "MATCH (n:L) RETURN n.id ORDER BY n.id LIMIT {}"
    network.query(query.format(1))
    for limit in (0, 2, 100):
        result = network.query(query.format(limit))
        assert (result.cached, result.rows) == (True, [[i] for i in range(limit)])


@pytest.fixture
def before_and_after_restart(start_server):
    """Makes a graph with some queries, and gives it twice: as made, and as loaded from disk."""

    def graphs(*queries):
        server = start_server()
        for query in queries:
            server.graph().query(query)
        yield server.graph()
        server.restart()
        yield server.graph()

    return graphs


def test_ages_and_co_actors_of_a_cast(before_and_after_restart):
    years = [1980, 1986, 1988, 1991]
    cast = f"""CREATE (film:Film) WITH film UNWIND {years} AS year
               CREATE (:Actor {{birth_year: year}})-[:ACTED_IN]->(film)"""
    for graph in before_and_after_restart(cast):
        ages = """MATCH (a:Actor)-[:ACTED_IN]->(:Film) WITH 2020 - a.birth_year AS age
                  RETURN sum(age), max(age), min(age), avg(age)"""
        assert graph.rows(ages) == [[135, 40, 29, 33.75]]
        pairs = "MATCH (a:Actor)-[:ACTED_IN]->(:Film)<-[:ACTED_IN]-(b:Actor)"
        others = [[a, b] for a in years for b in years if a != b]
        for distinct in ("", "DISTINCT"):
            rows = graph.rows(f"{pairs} RETURN {distinct} a.birth_year, b.birth_year")
            assert sorted(rows) == others
        assert graph.value(f"{pairs} RETURN count(*)") == len(others)


def test_deleting_the_first_of_two_parallel_edges_leaves_the_second(before_and_after_restart):
    edges = ["CREATE (:From)-[:Text]->(:To)", "MATCH (a:From), (b:To) CREATE (a)-[:Text]->(b)"]
    delete = "MATCH (a)-[e]->(b) WITH e LIMIT 1 DELETE e"
    left = "MATCH (:From)-[e:Text]->(:To) RETURN id(e)"
    for graph in before_and_after_restart(*edges, delete):
        assert graph.rows(left) == [[1]]
    # The same again, with the restart before the delete.
    *_, graph = before_and_after_restart(*edges)
    assert sorted(graph.rows(left)) == [[0], [1]]
    graph.query(delete)
    assert graph.rows(left) == [[1]]


def test_distinct_admins_are_a_product_over_any_pair(before_and_after_restart):
    logins = """CREATE (a:Admin {name: 'root'})-[:Login]->(s:System), (a)-[:Login]->(s),
                       (a)-[:Login]->(:System), (:Admin {name: 'idle'})-[:Login]->(:Printer),
                       (:User)-[:Login]->(s)"""
    query = "MATCH (a:Admin)-[:Login]->(s:System) RETURN DISTINCT a"
    for graph in before_and_after_restart(logins):
        [hop] = details(graph.explain(query), HOP)
        assert "= Admin * Login * System over ANY_PAIR" in hop
        assert graph.value(query).properties == {"name": "root"}


def test_the_manual_shows_the_plan_of_its_example(graph):
    page = (Path(__file__).parents[1] / "docs" / "plans.md").read_text()
    *setup, query = re.findall(r"```cypher\n(.*?)```", page, re.DOTALL)
    for statement in setup:
        graph.query(statement)
    [shown] = re.findall(r"```text\n(.*?)```", page, re.DOTALL)
    assert graph.explain(query) == shown.splitlines()
    assert [count for _, count in graph.rows(query)] == [10] * 10


# A query with a division that no row reaches, and its count.
UNREACHED_CONSTANTS = [
    (
        "MATCH (a:Port)-[:FERRY]->(b:Port) "
        "WHERE (a.code = 1 AND b.size >= 0) OR (b.size > 100 AND a.code = 6 / $d) RETURN count(*)",
        3,
    ),
    ("MATCH (a:Port) WHERE any(x IN $none WHERE x = 6 / $d) RETURN count(*)", 0),
    ("MATCH (a:Port) UNWIND $none AS x WITH a, x WHERE a.size = 6 / $d RETURN count(*)", 0),
    (
        "MATCH (a:Port) OPTIONAL MATCH (a)-[:ROAD]->(b) "
        "WITH a, b WHERE b.code > 0 AND a.code > 6 / $d RETURN count(*)",
        0,
    ),
]


@pytest.mark.parametrize(("query", "count"), UNREACHED_CONSTANTS)
@pytest.mark.parametrize("divisors", [[0, 2], [2, 0]])
def test_a_constant_that_no_row_reaches_does_not_fail(graph, query, count, divisors):
    graph.query(PORTS)
    for divisor in divisors:
        assert graph.value(query, {"d": divisor, "none": []}) == count


# One message has no writer, and values of other types. One writer's messages have no duration.
MESSAGES = [
    "CREATE INDEX FOR (m:Message) ON (m.day)",
    """UNWIND range(0, 199) AS i CREATE (p:Person {no: i}) WITH p, i UNWIND range(1, 15) AS j
    CREATE (p)<-[:BY]-(:Message {day: i * 15 + j, flag: true, list: [2],
                                 took: CASE WHEN i > 0 THEN duration({hours: 1}) END})""",
    "MATCH (a:Person), (b:Person) WHERE (a.no + b.no) % 10 = 0 CREATE (a)-[:KNOWS]->(b)",
    "CREATE (:Message {day: 9999, flag: 'yes', list: 3})",
]


@pytest.mark.parametrize(
    "test",
    [
        "m.flag",
        "coalesce(m.flag, false)",
        "CASE WHEN m.flag THEN 1 END = 1",
        "any(x IN m.list WHERE x > 1)",
        "2 IN coalesce(m.list, [])",
    ],
)
def test_a_value_of_the_wrong_type_that_no_row_reaches_does_not_fail(graph, test):
    for statement in MESSAGES:
        graph.query(statement)
    latest = f"WHERE {test} RETURN m.day ORDER BY m.day DESC LIMIT 1"
    for start in [
        "MATCH (p:Person) WITH DISTINCT p MATCH (p)<-[:BY]-(m:Message)",
        "MATCH (:Person)<-[:BY]-(m:Message) WITH m",
    ]:
        assert graph.value(f"{start} {latest}") == 3000
    written = f"(p)<-[:BY]-(m:Message) WHERE m.day > 2999 AND {test}"
    assert graph.value(f"MATCH (p:Person) WHERE EXISTS {{ {written} }} RETURN count(p)") == 1


def test_a_sum_of_durations_skips_a_branch_that_has_none(graph):
    for statement in MESSAGES:
        graph.query(statement)
    rows = graph.rows(
        "MATCH (a:Person)-[:KNOWS]->(:Person)<-[:BY]-(m:Message) "
        "WITH a.no AS no, sum(m.took) AS took RETURN took.hours, count(*) ORDER BY took.hours"
    )
    assert rows == [[285, 20], [300, 180]]


def test_a_chain_keeps_a_condition_on_its_bound_start(graph):
    graph.query("CREATE (:A {t: 1})-[:K]->({t: 5})-[:K]->({t: 9})")
    query = "MATCH (a:A) WHERE EXISTS { (a)-[:K]->(b)-[:K*1..2]-(c) WHERE b.t < a.t } RETURN a.t"
    assert graph.rows(query) == []
    assert graph.rows(query.replace("<", ">")) == [[1]]


def test_lists_of_lists_are_planned_once_at_each_depth(graph):
    nested = "[x IN " * 60 + "given" + " | x + 1]" * 60
    assert graph.value(f"WITH [1, 2] AS given RETURN {nested}") == [61, 62]


@pytest.mark.parametrize(
    "level",
    [
        "head([(a)-->(b{n}) WHERE {inner} | b{n}.no]) = 1",
        "EXISTS {{ MATCH (a)-->(b{n}) WHERE {inner} WITH a, collect(b{n}.no) AS all{n}"
        " WHERE 1 IN all{n} RETURN a }}",
        "any(x IN [(a)-->(b{n}) | {inner}] WHERE x = x AND x = true)",
    ],
)
def test_a_plan_grows_no_faster_than_its_nested_searches(graph, level):
    graph.query("CREATE (a:A {no: 1})-[:T]->(a)")
    test = "a.no = 1"
    for n in range(10):
        test = level.format(n=n, inner=test)
    query = f"MATCH (a:A) WHERE {test} RETURN count(a)"
    assert len(graph.explain(query)) < 200
    assert graph.value(query) == 1


def test_a_parameter_is_searched_only_once_it_is_known_to_be_a_list(graph):
    graph.query("CREATE (:A)-[:T]->({no: 5})")
    query = """MATCH (a:A) OPTIONAL MATCH (a)-->(t) WITH a, collect(t.no) AS found
        WHERE $wanted IS :: LIST<ANY> AND any(no IN found WHERE no IN $wanted) RETURN count(a)"""
    assert graph.value(f"CYPHER wanted=5 {query}") == 0
    assert graph.value(f"CYPHER wanted=[5] {query}") == 1
