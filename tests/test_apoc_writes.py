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
