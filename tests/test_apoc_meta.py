"""The procedures that describe the data: `apoc.meta.*`, `apoc.schema.*` and `db.schema.*`."""

import random

import pytest

SHOP = """CREATE (a:Pot {no: 1, tags: ['a']}), (b:Pot:Old {no: 2.5}), (s:Shelf), (:Gone {x: 1}),
    (a)-[:ON {since: date('2020-02-02')}]->(s), (a)-[:ON]->(s), (b)-[:ON]->(s), (s)-[:Old]->(b)
    WITH 1 AS one MATCH (g:Gone) DELETE g"""


@pytest.fixture
def shop(graph):
    graph.query(SHOP)
    graph.query("CYPHER 5 CREATE CONSTRAINT FOR (p:Pot) REQUIRE p.no IS UNIQUE")
    return graph


def test_data(shop):
    rows = shop.rows("""CALL apoc.meta.data({excludeLabels: ['Old'], includeRels: ['ON']})
        YIELD label, property, type, elementType, other, count, left, unique, index, array
        RETURN label, property, type, elementType, other, count, left, unique, index, array""")
    assert rows == [
        ["ON", "Pot", "RELATIONSHIP", "relationship", ["Shelf"], 2, 1, False, False, True],
        ["ON", "since", "DATE", "relationship", [], 0, 0, False, False, False],
        ["Pot", "ON", "RELATIONSHIP", "node", ["Shelf"], 2, 1, False, False, True],
        ["Pot", "no", "INTEGER", "node", [], 0, 0, True, True, False],
        ["Pot", "tags", "LIST", "node", [], 0, 0, False, False, True],
    ]


def test_schema(shop):
    schema = shop.value("CALL apoc.meta.schema()")
    assert list(schema) == ["Pot", "Old", "Shelf", "ON", "Old (RELATIONSHIP)"]
    since = {"since": {"type": "DATE", "indexed": False, "array": False, "existence": False}}
    assert schema["ON"] == {"type": "relationship", "count": 3, "properties": since}
    assert schema["Pot"]["properties"]["no"]["unique"]
    assert schema["Shelf"] == {
        "type": "node",
        "count": 1,
        "labels": [],
        "properties": {},
        "relationships": {
            "ON": {"direction": "in", "count": 3, "labels": ["Pot", "Old"], "properties": since},
            "Old": {"direction": "out", "count": 1, "labels": ["Pot", "Old"], "properties": {}},
        },
    }


def test_made_up_entities_answer_as_real_ones(shop):
    rows = shop.rows("""CALL apoc.meta.subGraph({includeRels: ['ON']}) YIELD relationships
        UNWIND relationships AS r
        RETURN labels(startNode(r)), type(r), endNode(r).name, id(r) < 0, properties(r)""")
    assert rows == [
        [["Pot"], "ON", "Shelf", True, {"type": "ON", "count": 3, "out": 3, "in": 3}],
        [["Old"], "ON", "Shelf", True, {"type": "ON", "count": 3, "out": 1, "in": 3}],
    ]
    assert shop.rows("""CALL db.schema.visualization() YIELD nodes, relationships
        UNWIND relationships AS r
        RETURN [n IN nodes | [n.name, size(n.constraints)]], count(DISTINCT r)""") == [
        [[["Pot", 1], ["Old", 0], ["Shelf", 0]], 4]
    ]


def test_properties_by_set_of_labels_and_by_type(shop):
    shop.query("CREATE (:Pot {no: 'x'})")
    assert shop.rows("CALL db.schema.nodeTypeProperties()") == [
        [":`Pot`", ["Pot"], "no", ["Long", "String"], True],
        [":`Pot`", ["Pot"], "tags", ["StringArray"], False],
        [":`Old`:`Pot`", ["Old", "Pot"], "no", ["Double"], True],
        [":`Shelf`", ["Shelf"], None, None, False],
    ]
    assert shop.rows("CALL db.schema.relTypeProperties()") == [
        [":`ON`", "since", ["Date"], False],
        [":`Old`", None, None, False],
    ]
    assert shop.rows("CALL apoc.meta.nodeTypeProperties()")[1][-2:] == [1, 2]
    first = [":`ON`", ["Pot"], ["Shelf"], "since", ["Date"], False, 1, 2]
    assert shop.rows("CALL apoc.meta.relTypeProperties()")[0] == first


def test_indexes_and_their_values(shop):
    rows = shop.rows("""CALL apoc.schema.nodes({labels: ['Pot']})
        YIELD label, properties, type, size, valuesSelectivity
        RETURN label, properties, type, size * valuesSelectivity""")
    assert rows == [["Pot", ["no"], "RANGE", 2.0], ["Pot", ["no"], "UNIQUENESS", 0.0]]
    shop.query("CREATE INDEX FOR (o:Old) ON (o.no)")
    labels = "CALL apoc.schema.nodes() YIELD label, type WHERE type = 'RANGE' RETURN collect(label)"
    assert shop.value(labels) == ["Old", "Pot"]
    assert shop.value("CALL apoc.schema.properties.distinct('Pot', 'no')") == [1, 2.5]


def test_counts_are_exact_and_samples_find_what_is_rare(graph):
    rng = random.Random(1)
    for label in "ABAC":
        graph.query(f"UNWIND range(1, 150) AS i CREATE (:{label} {{i: i}})")
    graph.query("MATCH (n:A {i: 77}) SET n.rare = true CREATE (n)-[:T]->(:Rare)")
    ends = [[rng.randrange(450), rng.randrange(200, 600)] for _ in range(2000)]
    match = "UNWIND $ends AS e MATCH (s), (t) WHERE id(s) = e[0] AND id(t) = e[1]"
    graph.query(f"{match} CREATE (s)-[:T]->(t)", {"ends": ends})

    # A hub, and a label on every third node, which cuts across the blocks of the tensors.
    graph.query("MATCH (hub:B {i: 3}), (n:C) CREATE (hub)-[:T]->(n)")
    graph.query("MATCH (n) WHERE id(n) % 3 = 0 SET n:Third")

    expected = {"()-[:T]->()": 2152}
    for form, pattern in (("(:{})-[:T]->()", "(n)-->()"), ("()-[:T]->(:{})", "()-->(n)")):
        counted = graph.rows(f"MATCH {pattern} UNWIND labels(n) AS label RETURN label, count(*)")
        expected |= {form.format(label): count for label, count in counted}
    assert graph.value("CALL apoc.meta.stats() YIELD relTypes RETURN relTypes") == expected

    data = """CALL apoc.meta.data({sample: 20}) YIELD label, property, other, elementType
        WHERE elementType = 'node'"""
    triples = graph.rows(f"{data} UNWIND other AS target RETURN label, target")
    matched = graph.rows(
        "MATCH (s)-->(t) UNWIND labels(s) AS a UNWIND labels(t) AS b RETURN DISTINCT a, b"
    )
    assert sorted(triples) == sorted(matched)
    assert ["A", "rare"] in graph.rows(f"{data} RETURN label, property")
