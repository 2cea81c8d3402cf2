"""APOC's procedures that change nodes and relationships."""

import pytest


def test_create_takes_names_as_values(graph):
    graph.query("""
        CALL apoc.create.node(['A', 'B', 'A'], {x: 1, gone: null}) YIELD node AS a
        CALL apoc.create.nodes(['C'], [{y: 1}, {y: 2}]) YIELD node AS c
        CALL apoc.create.relationship(a, 'T' + c.y, {z: c.y}, c) YIELD rel RETURN rel""")
    assert graph.rows("MATCH (a)-[r]->(c:C) RETURN labels(a), a.x, type(r), r.z ORDER BY c.y") == [
        [["A", "B"], 1, "T1", 1],
        [["A", "B"], 1, "T2", 2],
    ]
    assert "gone" not in graph.names("propertyKeys")


@pytest.mark.parametrize(
    ("call", "labels", "properties"),
    [
        ("addLabels(n, ['C'])", ["A", "B", "C"], {"x": 1}),
        ("addLabels([id(n)], ['C'])", ["A", "B", "C"], {"x": 1}),
        ("addLabels(elementId(n), [])", ["A", "B"], {"x": 1}),
        ("removeLabels(n, ['A', 'Z'])", ["B"], {"x": 1}),
        ("setLabels(n, ['B', 'C'])", ["B", "C"], {"x": 1}),
        ("setProperty(n, 'y', [2])", ["A", "B"], {"x": 1, "y": [2]}),
        ("setProperties(n, ['x', 'y'], [null, 2])", ["A", "B"], {"y": 2}),
        ("removeProperties(n, ['x', 'z'])", ["A", "B"], {}),
    ],
)
def test_changes_to_a_node(graph, call, labels, properties):
    graph.query("CREATE (:A:B {x: 1})")
    query = f"MATCH (n) CALL apoc.create.{call} YIELD node RETURN labels(node), properties(n)"
    assert graph.rows(query) == [[labels, properties]]


def test_a_row_comes_out_for_each_node(graph):
    graph.query("CREATE (), ()")
    query = """UNWIND [[], [0, 1], [1]] AS ids CALL apoc.create.addLabels(ids, ['A']) YIELD node
        RETURN size(ids), id(node)"""
    assert graph.rows(query) == [[2, 0], [2, 1], [1, 1]]
    assert graph.value("CALL apoc.create.addLabels(null, ['A']) YIELD node RETURN count(*)") == 0
    assert "no node with the id 7" in graph.error("CALL apoc.create.addLabels(7, ['A'])")


TWINS = """CREATE (a:A {id: 1, x: 1, tags: ['p']}), (b:B {id: 2, x: 1, y: 2, tags: ['p', 'q']}),
    (c:C), (a)-[:T {w: 1}]->(c), (b)-[:T {w: 2, v: 3}]->(c), (c)-[:U]->(b), (a)-[:SAME]->(b)"""


def merge_twins(graph, config):
    graph.query(TWINS)
    query = "MATCH (a:A), (b:B) CALL apoc.refactor.mergeNodes([a, b, a], $c) YIELD node RETURN node"
    node = graph.value(query, {"c": config})
    edges = graph.rows("""MATCH (s)-[r]->(t)
        RETURN labels(s)[0], type(r), labels(t)[0], properties(r) ORDER BY type(r), r.w""")
    assert graph.value("MATCH (n) RETURN count(n)") == 2
    return node, edges


def test_merged_nodes_pass_on_their_labels_and_relationships(graph):
    node, edges = merge_twins(graph, {})
    assert (node.id, list(node.labels)) == (0, ["A", "B"])
    assert edges == [
        ["A", "SAME", "A", {}],
        ["A", "T", "C", {"w": 1}],
        ["A", "T", "C", {"w": 2, "v": 3}],
        ["C", "U", "A", {}],
    ]


@pytest.mark.parametrize(
    ("rule", "id", "tags", "weight"),
    [
        (None, 2, ["p", "q"], [1, 2]),
        ("overwrite", 2, ["p", "q"], 2),
        ("discard", 1, ["p"], 1),
        ("combine", [1, 2], ["p", "q"], [1, 2]),
        ({"i.": "combine", ".*": "discard"}, [1, 2], ["p"], 1),
    ],
)
def test_who_wins_a_key(graph, rule, id, tags, weight):
    config = {"properties": rule, "mergeRels": True, "produceSelfRel": False}
    node, edges = merge_twins(graph, config)
    assert node.properties == {"id": id, "x": 1, "y": 2, "tags": tags}
    assert edges == [["A", "T", "C", {"w": weight, "v": 3}], ["C", "U", "A", {}]]


def test_merging_no_nodes_gives_no_row(graph):
    assert graph.rows("CALL apoc.refactor.mergeNodes([])") == []


def iterate(graph, outer, inner, config):
    parameters = {"outer": outer, "inner": inner, "config": config}
    result = graph.query("CALL apoc.periodic.iterate($outer, $inner, $config)", parameters)
    return dict(zip(result.columns, result.rows[0], strict=True))


@pytest.mark.parametrize(
    ("inner", "config"),
    [
        ("CREATE (:N {x: i * $by})", {}),
        ("UNWIND $_batch AS row CREATE (:N {x: row.i * $by})", {}),
        ("CREATE (:N {x: $i * $by})", {"batchMode": "SINGLE"}),
    ],
)
def test_iterate_runs_for_each_row(graph, inner, config):
    config = config | {"batchSize": 3, "params": {"by": 10, "last": 7}, "parallel": True}
    row = iterate(graph, "UNWIND range(1, $last) AS i RETURN i", inner, config)
    assert (row["batches"], row["total"], row["committedOperations"]) == (3, 7, 7)
    assert row["updateStatistics"]["nodesCreated"] == 7
    assert graph.value("MATCH (n:N) RETURN sum(n.x)") == 280


def test_a_failed_batch_leaves_nothing_here_or_on_a_replica(start_server):
    primary, replica = start_server(), start_server()
    replica.follow(primary)
    graph = primary.graph()
    graph.query("CREATE CONSTRAINT FOR (n:N) REQUIRE n.x IS UNIQUE")
    graph.query("CREATE (:Old), (:Old)")
    inner = """OPTIONAL MATCH (o:Old) WHERE id(o) = 0 DELETE o
        CREATE (n:N {x: i})-[:T]->(:New) SET n['k' + i] = 6 / i"""
    row = iterate(graph, "UNWIND [9, 0, 1, 2, 3, 1, 4] AS i RETURN i", inner, {"batchSize": 2})
    assert (row["failedBatches"], row["failedOperations"], row["committedOperations"]) == (2, 4, 3)
    assert row["errorMessages"]["Division by zero"] == 1
    assert row["batch"] | {"errors": 0} == {"total": 4, "committed": 2, "failed": 2, "errors": 0}
    assert graph.value("MATCH (n:N)-->() WITH n.x AS x ORDER BY x RETURN collect(x)") == [1, 2, 4]
    replica.catch_up(primary)
    assert replica.graph().contents() == graph.contents()


def test_iterate_stops_at_the_limits_of_its_query(graph):
    query = "CALL apoc.periodic.iterate('RETURN 1 AS i', $inner, $config)"
    sleep = {"inner": "CALL apoc.util.sleep(60000)", "config": {}}
    graph.redis("GRAPH.CONFIG", "SET", "TIMEOUT_DEFAULT", 50)
    assert "timed out" in graph.error(query, sleep)
    assert "positive" in graph.error(query, sleep | {"config": {"batchSize": 0}})


def test_assert_makes_the_schema_what_it_is_told(graph):
    call = "CALL apoc.schema.assert($i, $c, $drop) YIELD label, keys, unique, action RETURN *"

    def actions(indexes, constraints, drop=True):
        result = graph.query(call, {"i": indexes, "c": constraints, "drop": drop})
        rows = [dict(zip(result.columns, row, strict=True)) for row in result.rows]
        return {(row["label"], *row["keys"], row["unique"]): row["action"] for row in rows}

    assert actions({"A": ["x", ["y", "z"]]}, {"B": ["id"]}) == {
        ("A", "x", False): "CREATED",
        ("A", "y", "z", False): "CREATED",
        ("B", "id", True): "CREATED",
    }
    tests = """RETURN apoc.schema.node.indexExists('A', ['y', 'z']),
        apoc.schema.node.indexExists('A', ['y']), apoc.schema.node.constraintExists('B', ['id']),
        apoc.schema.node.indexExists('B', ['id']),
        apoc.schema.relationship.indexExists('A', ['x'])"""
    assert graph.rows(tests) == [[True, False, True, True, False]]
    assert actions({"A": ["x"]}, {}, drop=False) == {("A", "x", False): "KEPT"}
    assert set(actions({}, {}).values()) == {"DROPPED"}
    assert graph.rows(tests) == [[False] * 5]
