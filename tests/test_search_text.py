"""Scripts, analyzers and vector indexes without a dimension, in FalkorDB's dialect."""

import pytest

FIND = "CALL db.idx.fulltext.queryNodes('Sign', $q) YIELD node RETURN node.no ORDER BY node.no"
NEAREST = "CALL db.idx.vector.queryNodes('Sign', 'v', 2, vecf32($v)) YIELD node RETURN node.no"


def analyzed(key, analyzer):
    options = f"{{indexConfig: {{`fulltext.analyzer`: '{analyzer}'}}}}"
    return f"CREATE FULLTEXT INDEX FOR (s:Sign) ON EACH [s.{key}] OPTIONS {options}"


@pytest.mark.parametrize(
    ("text", "query"),
    [
        ("cr\u00e8me", "cre\u0300me"),
        ("cre\u0300me", "cr\u00e8me"),
        ("도서관에서 만나요", "도서관"),
        ("ฉันเรียนภาษาไทย", "ภาษา"),
    ],
)
def test_a_word_is_found_as_readers_see_it(graph, text, query):
    graph.query("CREATE FULLTEXT INDEX FOR (s:Sign) ON (s.text)")
    graph.query(
        "CREATE (:Sign {no: 1, text: $text}), (:Sign {no: 2, text: 'creme 공원에서 ษาภา'})",
        {"text": text},
    )
    assert graph.rows(FIND, {"q": query}) == [[1]]


def test_each_property_keeps_its_analyzer(graph):
    graph.query(analyzed("town", "standard-folding"))
    graph.query("CREATE FULLTEXT INDEX FOR (s:Sign) ON (s.text)")
    graph.query("CREATE (:Sign {no: 1, town: 'Málaga', text: 'ports'}), (:Sign {text: 'Málaga'})")
    graph.redis("RESTORE", "g", 0, graph.redis("DUMP", "g"), "REPLACE")
    assert graph.rows(FIND, {"q": "malaga"}) == graph.rows(FIND, {"q": "Málaga port"}) == [[1]]
    assert "fulltext.analyzer must be" in graph.error(analyzed("other", "klingon"))


def test_dimension_0_takes_vectors_of_any_dimension(graph):
    create = "CREATE VECTOR INDEX FOR (s:Sign) ON (s.v) OPTIONS "
    create += "{dimension: $n, similarityFunction: 'euclidean'}"
    assert "dimension must be" in graph.error(create, {"n": -1})
    graph.query(create, {"n": 0})
    graph.query("UNWIND range(1, 9) AS i CREATE (:Sign {no: i, v: vecf32(range(i, i + i % 2))})")
    graph.redis("RESTORE", "g", 0, graph.redis("DUMP", "g"), "REPLACE")
    assert graph.rows(NEAREST, {"v": [0]}) == [[2], [4]]
    assert graph.rows(NEAREST, {"v": [0, 0]}) == [[1], [3]]
    assert graph.rows(NEAREST, {"v": [0, 0, 0]}) == []
    graph.query("MATCH (s:Sign {no: 1}) SET s.v = vecf32([1])")
    assert graph.rows(NEAREST, {"v": [0]}) == [[1], [2]]
    assert graph.rows(NEAREST, {"v": [0, 0]}) == [[3], [5]]
