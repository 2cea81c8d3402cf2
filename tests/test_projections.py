"""The matrices that algo.* keeps with a snapshot: never stale, counted, and bounded."""

import pytest
from support import wait_until

RING = """UNWIND range(0, 1999) AS i CREATE (n) WITH collect(n) AS nodes
    UNWIND range(1, 2000) AS i WITH i, nodes[i - 1] AS a, nodes[i % 2000] AS b
    CREATE (a)-[:R {w: i}]->(b)"""
MATRIX_BYTES = 2000 * (8 + 4 + 8)


def distances(weight="w", settings=""):
    return f"""MATCH (s) WHERE id(s) = 0
        CALL algo.SSSP({{sourceNode: s, weightProp: '{weight}'{settings}}}) YIELD distance
        WITH collect(distance) AS distances"""


def used(graph):
    return graph.redis("MEMORY", "USAGE", graph.key)


@pytest.mark.parametrize(
    ("write", "expected"),
    [
        ("MATCH ()-[e {w: 2}]->() SET e.w = 5", [0, 5, 8]),
        ("MATCH ()-[e {w: 2}]->() REMOVE e.w", [0, 1, 4]),
        ("MATCH ()-[e {w: 3}]->() DELETE e", [0, 2]),
        ("MATCH (a)-->()-->(c) CREATE (a)-[:R {w: 1}]->(c)", [0, 2, 1]),
        ("MATCH (n) WHERE id(n) = 1 REMOVE n:A", [0]),
        ("MATCH (n) WHERE id(n) = 3 SET n:A", [0, 2, 5, 9]),
        ("MATCH (n) WHERE id(n) = 2 DETACH DELETE n", [0, 2]),
    ],
)
def test_a_write_is_seen_within_its_query_and_after_it(graph, write, expected):
    call = distances(settings=", nodeLabels: ['A']")
    for together in (False, True):
        graph.redis("DEL", graph.key)
        graph.query("CREATE (:A)-[:R {w: 2}]->(:A)-[:R {w: 3}]->(:A)-[:R {w: 4}]->()")
        assert graph.value(f"{call} RETURN distances") == [0, 2, 5]
        if together:
            both = f"{call} {write} WITH count(*) AS written {call} RETURN distances"
            assert graph.value(both) == expected
        else:
            graph.query(write)
        assert graph.value(f"{call} RETURN distances") == expected


def test_each_selection_has_a_matrix_of_its_own(graph):
    graph.query("""CREATE (a:A)-[:R {w: 2, v: 7}]->(b:A), (a)-[:S {w: 1}]->(b),
                   (:B)-[:R {w: 4}]->(a), (b)-[:R {w: 3}]->(:B)""")
    for _ in range(2):
        for weight, settings, expected in [
            ("w", "", [0, 1, 4]),
            ("v", "", [0, 1, 2]),
            ("w", ", relationshipTypes: ['R']", [0, 2, 5]),
            ("w", ", nodeLabels: ['A']", [0, 1]),
            ("w", ", relDirection: 'incoming'", [0, 4]),
        ]:
            assert graph.value(f"{distances(weight, settings)} RETURN distances") == expected


def test_they_are_counted_and_go_with_their_snapshot(graph):
    graph.query(RING)
    graph.query("MATCH ()-[e]->() SET " + ", ".join(f"e.w{k} = e.w + {k}" for k in range(20)))
    query = f"{distances()} RETURN size(distances)"
    graph.explain(query)
    before = used(graph)
    for _ in range(2):
        graph.query(query)
        assert MATRIX_BYTES <= used(graph) - before < 1.5 * MATRIX_BYTES

    for k in range(20):
        graph.query(f"{distances(f'w{k}')} RETURN size(distances)")
    kept = used(graph)
    graph.query("CREATE ()")
    assert kept - used(graph) == pytest.approx(8 * MATRIX_BYTES, rel=0.1)


def test_all_graphs_share_one_bound(start_server):
    server = start_server(module_args=["PROJECTION_MEMORY", int(2.5 * MATRIX_BYTES)])
    graphs = [server.graph(key) for key in "abc"]
    query = f"{distances()} RETURN size(distances)"
    for graph in graphs:
        graph.query(RING)
        graph.explain(query)
    before = [used(graph) for graph in graphs]

    def keeping():
        return [used(g) - size >= MATRIX_BYTES for g, size in zip(graphs, before, strict=True)]

    def allocated():
        return int(server.redis.info("memory")["used_memory"])

    for at in (0, 1, 0, 2):
        assert graphs[at].value(query) == 2000
    assert keeping() == [True, False, True]
    # A deleted graph is freed on another thread, and its matrix with it.
    when_freed = allocated() - used(graphs[2]) + MATRIX_BYTES // 2
    server.redis("DEL", "c")
    wait_until(lambda: allocated() < when_freed)
    graphs[2].query(RING)
    graphs[1].query(query)
    assert keeping() == [True, True, False]
