"""What EXPLAIN shows for each kind of query, and a few answers across a restart."""

import pytest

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
