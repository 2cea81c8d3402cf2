"""Filtered and hybrid search, and embeddings as parameters."""

import random
import re

import numpy as np
import pytest
from support import Graph, wait_until

DOCS = 300
WORDS = ["clay", "kiln", "glaze", "wheel", "slip"]
HYBRID = "CALL db.index.hybrid.queryNodes('near', $v, 'words', $text, $k, $options)"


@pytest.fixture
def library(graph):
    rng = random.Random(1)
    docs = [
        {
            "no": no,
            "v": [round(rng.gauss(0, 1), 3) for _ in range(6)],
            "text": " ".join(rng.choices(WORDS, k=rng.randint(1, 4)) + ["pot"] * (no % 7)),
            "tags": rng.sample(WORDS, 2),
        }
        for no in range(DOCS)
    ]
    graph.query(
        """UNWIND $docs AS doc CREATE (d:Doc) SET d = doc
        MERGE (f:Folder {no: doc.no % 12}) CREATE (d)-[r:IN]->(f) SET r = doc""",
        {"docs": docs},
    )
    graph.query(
        """MATCH (f:Folder) MERGE (t:Team {no: f.no % 4}) CREATE (t)-[:OWNS]->(f)
        MERGE (u:User {no: f.no % 2}) MERGE (u)-[:MEMBER]->(t)"""
    )
    graph.query("MATCH (d:Doc) WHERE d.no % 9 = 0 SET d:Draft")
    for statement in (
        "VECTOR INDEX near FOR (d:Doc) ON d.v",
        "FULLTEXT INDEX words FOR (d:Doc) ON EACH [d.text]",
        "VECTOR INDEX nearIn FOR ()-[r:IN]-() ON r.v",
        "FULLTEXT INDEX wordsIn FOR ()-[r:IN]-() ON EACH [r.text]",
        "INDEX FOR (d:Doc) ON d.no",
    ):
        graph.query(f"CYPHER 5 CREATE {statement}")
    graph.query("CALL db.awaitIndexes()")
    return graph


@pytest.mark.parametrize(
    "condition",
    [
        "d.no IN [3, 77, 200] OR d.text STARTS WITH 'slip'",
        "d:Draft XOR d.no < 40",
        "any(tag IN d.tags WHERE tag = 'kiln') AND d.missing IS NULL",
        "d.missing = 1",
        "u.no = 1",
        "(u)-[:MEMBER]->()-[:OWNS]->()<-[:IN]-(d)",
        "NOT (d)-[:IN]->(:Folder {no: u.no})",
        "EXISTS { (u)-[:MEMBER|OWNS*1..3]->(f)<-[:IN]-(d) WHERE f.no > 5 }",
        "COUNT { (d)-[:IN]->()<-[:IN]-(:Draft) } > 3",
        "d.no % 3 = u.no OR (d)-[:IN]->({no: 2})",
        "d.no IN [(u)-[:MEMBER]->(t) | t.no]",
        "EXISTS { MATCH (d) SEARCH d IN (FULLTEXT INDEX words FOR 'kiln' LIMIT 20) }",
    ],
)
def test_any_condition_filters_before_the_best_are_chosen(library, condition):
    def best(match):
        query = f"MATCH (u:User) CALL (u) {{ {match} RETURN collect(d.no) AS best }}"
        return library.rows(f"{query} RETURN best ORDER BY u.no", {"v": [1, 2, 3, -1, -2, 0.5]})

    by_distance = "WITH d ORDER BY vector.similarity.cosine(d.v, $v) DESC LIMIT 5"
    expected = best(f"MATCH (d:Doc) WHERE {condition} {by_distance}")
    assert any(found for [found] in expected) != (condition == "d.missing = 1")
    search = f"SEARCH d IN (VECTOR INDEX near FOR $v WHERE {condition} LIMIT 5)"
    assert best(f"MATCH (d) {search}") == expected


def test_recall_holds_wherever_the_mask_lies(graph):
    rng = np.random.default_rng(1)
    centres = 2 * rng.standard_normal((30, 16))
    points = (centres[rng.integers(30, size=8010)] + rng.standard_normal((8010, 16))).round(2)
    points = points[np.argsort(points[:, 0])]
    # The queries come from both ends and the middle of the order by which the mask is cut.
    asked = np.linspace(0, len(points) - 1, 10).astype(int)
    queries, stored = points[asked], np.delete(points, asked, axis=0)
    graph.query(
        "UNWIND range(0, size($all) - 1) AS no CREATE (:Doc {no: no, v: $all[no]})",
        {"all": stored.tolist()},
    )
    options = "{efRuntime: 32, indexConfig: {`vector.similarity_function`: 'euclidean'}}"
    graph.query(f"CYPHER 5 CREATE VECTOR INDEX near FOR (d:Doc) ON d.v OPTIONS {options}")
    numbers = np.arange(len(stored))
    for key, values in (("d.no", numbers), ("d.no * 7919 % 8000", numbers * 7919 % 8000)):
        search = f"SEARCH d IN (VECTOR INDEX near FOR $v WHERE {key} < $size LIMIT 5)"
        for size in (8, 80, 800, 2400, 4800, 8000):
            mask, hits = numbers[values < size], 0
            for query in queries:
                best = mask[np.argsort(np.linalg.norm(stored[mask] - query, axis=1))[:5]]
                arguments = {"v": query.tolist(), "size": size}
                found = graph.rows(f"MATCH (d) {search} RETURN d.no", arguments)
                assert len(found) == 5
                hits += len({no for [no] in found} & set(best))
            assert hits >= 0.95 * 5 * len(queries), (key, size)


def ranks(graph: Graph, call: str, arguments: dict) -> dict[int, int]:
    rows = graph.rows(f"CALL {call} YIELD node RETURN node.no", arguments)
    return {no: rank for rank, [no] in enumerate(rows, 1)}


@pytest.mark.parametrize(
    "options",
    [{}, {"candidates": 15, "rankConstant": 0, "vectorWeight": 0.5, "textWeight": 3}],
)
def test_hybrid_search_sums_reciprocal_ranks(library, options):
    given = {"v": [1, 2, 3, -1, -2, 0.5], "text": "kiln", "k": 12, "options": options}
    given["n"] = options.get("candidates", 100)
    near = ranks(library, "db.index.vector.queryNodes('near', $n, $v)", given)
    words = ranks(library, "db.index.fulltext.queryNodes('words', $text, {limit: $n})", given)
    scores = dict.fromkeys(sorted(near | words), 0)
    for found, weight in ((near, "vectorWeight"), (words, "textWeight")):
        for no, rank in found.items():
            scores[no] += options.get(weight, 1) / (options.get("rankConstant", 60) + rank)
    best = sorted(scores, key=lambda no: -scores[no])[:12]
    expected = [[no, pytest.approx(scores[no]), near.get(no), words.get(no)] for no in best]

    columns = "score, vectorRank, textRank"
    nodes = f"{HYBRID} YIELD node, {columns} RETURN node.no, {columns}"
    assert library.rows(nodes, given) == expected
    edges = "db.index.hybrid.queryRelationships('nearIn', $v, 'wordsIn', $text, $k, $options)"
    edges = f"CALL {edges} YIELD relationship, {columns} RETURN relationship.no, {columns}"
    assert library.rows(edges, given) == expected


def test_hybrid_search_with_one_side_a_mask_or_a_mistake(library):
    given = {"v": [1, 2, 3, -1, -2, 0.5], "text": "kiln clay", "k": 5, "options": None}
    query = f"{HYBRID} YIELD vectorRank, textRank RETURN collect(vectorRank), collect(textRank)"
    assert library.rows(query, given | {"text": None}) == [[[1, 2, 3, 4, 5], []]]
    assert library.rows(query, given | {"v": None}) == [[[], [1, 2, 3, 4, 5]]]

    # FalkorDB's syntax wants both words, and Lucene's either.
    count = f"{HYBRID} YIELD node RETURN count(node)"
    everything = given | {"v": None, "k": DOCS}
    assert 0 < library.value(count, everything) < library.value(f"CYPHER 5 {count}", everything)

    among = HYBRID.replace("$options", "{among: COLLECT { MATCH (d:Draft) RETURN d }}")
    assert library.rows(f"{among} YIELD node RETURN node:Draft", given) == [[True]] * 5

    for change, message in (
        ({"k": -1}, "k must be an integer"),
        ({"options": {"weight": 2}}, "'weight' is none of the options"),
        ({"options": {"rankConstant": -1}}, "rankConstant must be a number"),
        ({"options": {"among": [1]}}, "among must list nodes"),
        ({"v": [1, 2, "x"]}, "expects an array of numbers"),
        ({"text": 1}, "must be a string"),
    ):
        assert message in library.error(query, given | change)
    assert "no such fulltext schema index: near" in library.error(
        query.replace("'words'", "'near'"), given
    )


def test_an_embedding_arrives_to_the_bit(graph):
    rng = random.Random(1)
    floats = [rng.gauss(0, 0.03) for _ in range(3072)]
    floats += [round(x, rng.randrange(1, 12)) for x in floats[:500]] + [0, -0.0, 1e-9, 2.5]
    twins = [f"{x:.17e}" for x in floats]
    same = "RETURN all(i IN range(0, size($twins) - 1) WHERE $v[i] = toFloat($twins[i])), size($v)"
    assert graph.rows(same, {"v": floats, "twins": twins}) == [[True, len(floats)]]


def test_a_search_for_a_long_embedding_needs_no_worker(server, graph):
    vector = np.random.default_rng(1).standard_normal(3072).tolist()
    graph.query("CREATE (:Doc {no: 1, v: $v})", {"v": vector})
    graph.query("CYPHER 5 CREATE VECTOR INDEX near FOR (d:Doc) ON d.v")
    search = "MATCH (d) SEARCH d IN (VECTOR INDEX near FOR $v WHERE d.no = 1 LIMIT 1) RETURN d.no"
    before = server.counter("background_queries")
    assert graph.value(search, {"v": vector}) == 1
    assert server.counter("background_queries") == before
    # A long text is another matter, since it has to be parsed and planned.
    assert graph.value(f"RETURN size({vector})") == len(vector)
    assert server.counter("background_queries") == before + 1


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_a_stored_list_of_floats_is_a_list_like_any_other(graph, precision):
    floats = np.random.default_rng(1).standard_normal(100).astype(precision).tolist()
    floats[3:6] = [-0.0, 2.0, 2.0]
    given = {"v": floats}
    graph.query("CREATE (:Doc {v: $v, mixed: $v + [1]}), (:Doc {v: $v})", given)
    for expression in (
        "v",
        "[size(v), isEmpty(v), head(v), last(v), v[7], v[-2], v[100], v[-101], toString(v[3])]",
        "[v[2..5], tail(v), reverse(v), v + 1, 1 + v, v + v, list.dedup(v)]",
        "[v = $v, v < $v + 0, 2 IN v, 3 IN v, v IN [$v], valueType(v)]",
        "reduce(all = v, x IN v | all + x)",
        "[vecf32(v), vector.similarity.euclidean(v, reverse($v))]",
    ):
        stored = re.sub(r"(?<!\$)\bv\b", "d.v", expression)
        [expected] = graph.rows(f"WITH $v AS v RETURN {expression}", given)
        assert graph.rows(f"MATCH (d:Doc) RETURN {stored}", given) == [expected] * 2
    assert graph.value("MATCH (d:Doc) RETURN count(DISTINCT d.v)") == 1
    assert graph.value("MATCH (d:Doc) RETURN max(toString(d.mixed[100]))") == "1"
    assert graph.value("MATCH (d:Doc) RETURN d LIMIT 1").properties["v"] == floats
    graph.query("MATCH (d:Doc) SET d.v = d.v + 0.5")
    graph.redis("RESTORE", "copy", 0, graph.redis("DUMP", "g"))
    assert Graph(graph.redis, "copy").rows("MATCH (d:Doc) RETURN d.v") == [[[*floats, 0.5]]] * 2


@pytest.mark.parametrize(
    ("write", "most"),
    [("SET d.v = v", 15), ("WITH d, v CALL db.create.setNodeVectorProperty(d, 'v', v)", 7)],
)
def test_an_indexed_list_of_floats_takes_few_bytes_also_once_read(graph, write, most):
    def used_memory():
        return int(graph.redis.info("memory")["used_memory"])

    graph.query("CYPHER 5 CREATE VECTOR INDEX near FOR (d:Doc) ON d.v OPTIONS {efConstruction: 8}")
    before = used_memory()
    graph.query(
        "UNWIND range(1, 500) AS i WITH [j IN range(1, 1000) | sin(i * j)] AS v"
        f" CREATE (d:Doc) {write}"
    )
    assert graph.value("MATCH (d:Doc) WHERE all(x IN d.v WHERE x <= 1) RETURN count(d)") == 500
    graph.redis("DUMP", "g")
    wait_until(lambda: used_memory() - before < most * 500 * 1000, 10)
