"""Building an index never holds up the main thread, and no answer shows that it is under way."""

import pytest
from support import Graph, wait_until
from support.workloads import busywork

DOCUMENTS = (
    "UNWIND range(0, 1999) AS i CREATE (:D {id: i, text: 'all w' + toString(i % 50),"
    " v: vecf32([i, i % 7])})"
)
VECTORS = "{dimension: 2, similarityFunction: 'euclidean'}"
INDEXES = [
    "CREATE INDEX FOR (d:D) ON (d.id)",
    "CREATE FULLTEXT INDEX FOR (d:D) ON (d.text)",
    f"CREATE VECTOR INDEX FOR (d:D) ON (d.v) OPTIONS {VECTORS}",
]
CHANGES = [
    "MATCH (d:D) WHERE d.id % 3 = 0 DELETE d",
    "MATCH (d:D) WHERE d.id % 5 = 0 SET d.id = -d.id, d.text = 'w1 new', d.v = vecf32([-d.id, 9])",
]
SEEK = "MATCH (d:D) WHERE d.id < -1900 RETURN d.id ORDER BY d.id"
READS = [
    SEEK,
    "CALL db.idx.fulltext.queryNodes('D', 'w1') YIELD node, score RETURN node.id, score",
    "CALL db.idx.vector.queryNodes('D', 'v', 3, vecf32([100.1, 2])) YIELD node RETURN node.id",
    "CALL db.indexes() YIELD label, types, status, info",
]


def in_multi(redis, *queries):
    redis("MULTI")
    for query in queries:
        redis("GRAPH.QUERY", "g", query)
    return redis("EXEC")


def answers(graph):
    return [graph.read(query).rows for query in READS]


def seeks(graph):
    return any("Index Scan" in line for line in graph.redis("GRAPH.EXPLAIN", graph.key, SEEK))


@pytest.fixture
def expected(redis):
    graph = Graph(redis, "built-at-once")
    for query in [DOCUMENTS, *INDEXES, *CHANGES]:
        graph.query(query)
    return answers(graph)


def test_a_transaction_leaves_search_indexes_to_a_worker(graph, redis, expected):
    def index_bytes(key):
        return redis("MEMORY", "USAGE", key) - unindexed

    graph.query(DOCUMENTS)
    redis("MULTI")
    redis("MEMORY", "USAGE", "g")
    for query in INDEXES[1:]:
        redis("GRAPH.QUERY", "g", query)
    redis("MEMORY", "USAGE", "g")
    for query in [INDEXES[0], *CHANGES]:
        redis("GRAPH.QUERY", "g", query)
    redis("GRAPH.EXPLAIN", "g", SEEK)
    redis("COPY", "g", "copy")
    redis("DUMP", "g")
    unindexed, _, _, defined, *_, plan, _, payload = redis("EXEC")
    assert defined - unindexed < 5000
    assert any("Index Scan" in line for line in plan)
    redis("RESTORE", "restored", 0, payload)
    for key in ("g", "copy", "restored"):
        assert answers(Graph(redis, key)) == expected
        wait_until(lambda key=key: index_bytes(key) > 200_000)
        assert answers(Graph(redis, key)) == expected


def test_a_finished_build_does_not_overtake_a_write(server, graph):
    graph.query(DOCUMENTS)
    overtaken = server.counter("overtaken_writes")
    script, writer = server.connect(), server.connect()
    with server.frozen():
        script.send("EVAL", "return redis.call('GRAPH.QUERY', 'g', ARGV[1])", 0, INDEXES[1])
        writer.send("GRAPH.QUERY", "g", busywork(3_000_000) + "CREATE (:D {text: 'w1'})")
    script.read(), writer.read()
    assert server.counter("overtaken_writes") == overtaken
    count = "CALL db.idx.fulltext.queryNodes('D', 'w1') YIELD node RETURN count(node)"
    assert graph.value(count) == 41


def test_many_threads_can_search_an_index_that_they_must_build(start_server):
    graph = start_server(module_args=["OMP_THREAD_COUNT", 8]).graph()
    graph.query(DOCUMENTS.replace("1999", "299"))
    search = (
        "MATCH (d:D) CALL db.idx.vector.queryNodes('D', 'v', 1, d.v) YIELD node RETURN count(*)"
    )
    drop = "DROP VECTOR INDEX FOR (d:D) ON (d.v)"
    for _ in range(10):
        assert in_multi(graph.redis, INDEXES[2], search, drop)[1][1] == [[300]]


def test_a_transaction_can_search_the_index_that_it_creates(graph, redis):
    graph.query(DOCUMENTS)
    count = "CALL db.idx.fulltext.queryNodes('D', 'w1') YIELD node RETURN count(node)"
    assert in_multi(redis, INDEXES[1], count)[1][1] == [[40]]


def test_an_index_can_be_dropped_before_it_is_built(graph, redis):
    graph.query(DOCUMENTS)
    in_multi(redis, *INDEXES[:2], "CALL db.idx.fulltext.drop('D')", "DROP INDEX ON :D(id)")
    assert graph.rows("CALL db.indexes()") == []


def test_a_replica_builds_on_a_worker(start_server, expected):
    primary, replica = start_server(), start_server()
    graph = primary.graph()
    graph.query(DOCUMENTS)
    replica.follow(primary)
    explain = replica.connect()
    with replica.frozen():
        for query in [*INDEXES, *CHANGES]:
            graph.query(query)
        explain.send("GRAPH.RO_QUERY", "g", "SHOW RANGE INDEXES")
        explain.send("GRAPH.EXPLAIN", "g", SEEK)
    assert len(explain.read()[1]) == 1
    assert not any("Index Scan" in line for line in explain.read())
    replica.catch_up(primary)
    assert answers(replica.graph()) == expected
    copy = replica.graph()
    wait_until(lambda: seeks(copy))
    replica.restart()
    assert answers(replica.graph()) == expected
