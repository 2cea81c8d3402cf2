"""Full-text and vector search through a server: snapshots, restarts and replicas."""

import random

import pytest
from support import wait_until

FULLTEXT = "CALL db.idx.fulltext.queryNodes('Doc', $q) YIELD node RETURN node.id"
NEAREST = "CALL db.idx.vector.queryNodes('Doc', 'v', 10, vecf32($v)) YIELD node, score"
SCAN = "MATCH (node:Doc) WITH node, vec.cosineDistance(node.v, vecf32($v)) AS score"
TOP = " RETURN node.id, score ORDER BY score, node.id LIMIT 10"
# Few candidates, so that a small index is searched through its links and not scanned.
VECTOR_INDEX = (
    "CREATE VECTOR INDEX FOR (n:Doc) ON (n.v) OPTIONS"
    " {dimension: 8, similarityFunction: 'cosine', efConstruction: 40, efRuntime: 24}"
)


def found(graph, query):
    return [number for [number] in graph.read(FULLTEXT, {"q": query}).rows]


def random_vectors(count, seed):
    rng = random.Random(seed)
    return [[round(rng.gauss(0, 1), 3) for _ in range(8)] for _ in range(count)]


def load(graph):
    graph.query(
        "UNWIND range(0, 599) AS i CREATE (:Doc {id: i, v: vecf32($all[i]), text: 'w' + i % 50})",
        {"all": random_vectors(600, 1)},
    )
    graph.query(VECTOR_INDEX)
    graph.query("CREATE FULLTEXT INDEX words FOR (n:Doc) ON EACH [n.text]")
    graph.query("CREATE CONSTRAINT ids FOR (n:Doc) REQUIRE n.id IS UNIQUE")


def answers(graph):
    nearest = [graph.read(NEAREST + TOP, {"v": v}).rows for v in random_vectors(10, 2)]
    shown = [graph.read(f"SHOW {what}").rows for what in ("INDEXES", "CONSTRAINTS")]
    return nearest, shown, found(graph, "w7 | w8")


def test_fields_and_weights(graph):
    graph.query(
        "CALL db.idx.fulltext.createNodeIndex('Doc', {field: 'title', weight: 5}, 'body', 'group')"
    )
    graph.query(
        "CREATE (:Doc {id: 1, title: 'hens', body: 'foxes', group: 'a-1'}),"
        " (:Doc {id: 2, title: 'foxes', body: 'hens', group: 'a-2'}), (:Doc {id: 3, title: 7})"
    )
    assert found(graph, "fox") == [2, 1]
    assert found(graph, "hen fox -@title:hen") == [2]
    assert found(graph, '(@group:"a\\-1"|"b") (fox | wolf)') == [1]
    assert found(graph, '"hens foxes"') == found(graph, "7") == found(graph, None) == []
    assert "Syntax error at offset 4" in graph.error(FULLTEXT, {"q": "(fox"})
    assert graph.rows("CALL db.idx.fulltext.queryNodes('Other', 'fox')") == []


def test_a_query_sees_its_writes_and_a_failed_one_leaves_none(graph):
    load(graph)
    before, v = answers(graph), {"v": random_vectors(1, 2)[0]}
    create = "CREATE (:Doc {id: -1, text: 'w7 fresh', v: vecf32($v)}) WITH 0 AS zero "
    assert graph.error(create + "MATCH (n:Doc) DETACH DELETE n RETURN 1 / zero", v)
    assert answers(graph) == before
    search = "CALL db.idx.fulltext.queryNodes('Doc', 'fresh') YIELD node AS hit "
    assert graph.rows(create + search + NEAREST + " RETURN hit.id, node.id, score LIMIT 1", v) == [
        [-1, -1, 0.0]
    ]
    unlabel = "MATCH (n:Doc {id: -1}) REMOVE n:Doc WITH n "
    assert graph.rows(unlabel + NEAREST + TOP, v) == before[0][0]
    assert found(graph, "fresh") == []


def test_vector_search_agrees_with_a_scan_after_deletes_and_updates(graph):
    load(graph)
    graph.query("MATCH (n:Doc) WHERE n.id % 6 = 0 DELETE n")
    replace = "MATCH (n:Doc) WHERE n.id % 6 = 1 SET n.v = vecf32($all[n.id])"
    graph.query(replace, {"all": random_vectors(600, 3)})
    agreeing = 0
    for v in random_vectors(20, 4):
        exact = graph.rows(SCAN + TOP, {"v": v})
        agreeing += sum(row in exact for row in graph.rows(NEAREST + TOP, {"v": v}))
    assert agreeing >= 190


def test_relationships(graph):
    graph.query("CREATE FULLTEXT INDEX FOR ()-[e:T]-() ON (e.text)")
    options = "{dimension: 2, similarityFunction: 'euclidean'}"
    graph.query(f"CREATE VECTOR INDEX FOR ()-[e:T]-() ON (e.v) OPTIONS {options}")
    graph.query("CREATE (:A)-[:T {text: 'an e-mail', v: vecf32([3, 4])}]->()")
    words = "CALL db.idx.fulltext.queryRelationships('T', 'e-mail') YIELD relationship"
    nearest = "CALL db.idx.vector.queryRelationships('T', 'v', 5, vecf32([0, 0])) YIELD score"
    assert graph.value(words).properties["text"] == "an e-mail"
    assert graph.rows(nearest) == [[5.0]]
    graph.query("MATCH (a:A) DETACH DELETE a")
    assert graph.rows(words) == graph.rows(nearest) == []


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ("'Doc', 'v', 1, vecf32([1, 2])", "Vector dimension mismatch, expected 8 but got 2"),
        ("'Doc', 'nothing', 1, vecf32([1])", "Attempted to access undefined attribute"),
        ("'Other', 'v', 1, vecf32([1])", "no vector index on :Other(v)"),
        ("'Doc', 'v', 0, vecf32([1])", "k must be a positive integer"),
        ("'Doc', 'v', 1, vecf32([0, 0, 0, 0, 0, 0, 0, -0.0])", "query vector must not be zero"),
        ("'Doc', 'v', 1, [1]", "Invalid arguments for procedure 'db.idx.vector.queryNodes'"),
    ],
)
def test_vector_errors(graph, arguments, error):
    graph.query(VECTOR_INDEX)
    assert error in graph.error(f"CALL db.idx.vector.queryNodes({arguments})")


@pytest.mark.parametrize("append_only", ["no", "yes"])
def test_indexes_survive_a_restart(start_server, append_only):
    server = start_server("--appendonly", append_only)
    load(server.graph())
    server.graph().query("MATCH (n:Doc) WHERE n.id % 9 = 0 DELETE n")
    before = answers(server.graph())
    server.restart(save=append_only == "no")
    assert answers(server.graph()) == before
    assert "unique constraint violation" in server.graph().error("CREATE (:Doc {id: 1})")


def test_indexes_reach_a_replica(start_server):
    primary = start_server("--repl-diskless-sync-delay", "0")
    replica = start_server("--replicaof", "127.0.0.1", str(primary.port))
    wait_until(lambda: "master_link_status:up" in replica.redis("INFO", "replication"))
    graph = primary.graph()
    load(graph)
    graph.query("MATCH (n:Doc) WHERE n.id % 9 = 0 DELETE n")
    assert graph.redis("WAIT", 1, 60_000) == 1
    assert answers(replica.graph()) == answers(graph)


@pytest.mark.parametrize(
    ("pattern", "kind", "output"),
    [("(e:Doc {})", "Nodes", "node"), ("()-[e:DOC {}]->()", "Relationships", "relationship")],
)
def test_an_index_is_searched_by_its_name(graph, pattern, kind, output):
    for values in ("id: 1, a: 'fox', v: vecf32([1, 0])", "id: 2, b: 'fox', v: vecf32([0, 1])"):
        graph.query("CREATE " + pattern.format(f"{{{values}}}"))
    target = f"FOR {pattern.format('')} ON"
    graph.query(f"CREATE FULLTEXT INDEX first {target} EACH [e.a]")
    graph.query(f"CREATE FULLTEXT INDEX second {target} EACH [e.b]")
    options = "OPTIONS {dimension: 2, similarityFunction: 'cosine'}"
    graph.query(f"CREATE VECTOR INDEX near {target} (e.v) {options}")

    results = f"YIELD {output} AS e, score RETURN e.id"
    text = f"CALL db.index.fulltext.query{kind}($name, 'fox') {results}"
    assert graph.rows(text, {"name": "first"}) == [[1]]
    assert graph.rows(text, {"name": "second"}) == [[2]]
    assert "no index of this kind" in graph.error(text, {"name": "near"})
    nearest = f"CALL db.index.vector.query{kind}('near', 2, [0, 3]) {results}, score"
    assert graph.rows(nearest) == [[2, 1.0], [1, 0.5]]
    assert "must not be zero" in graph.error(nearest.replace("[0, 3]", "[0, 0]"))
