"""A graph is an ordinary key, also while queries on it are running."""

import random

import pytest
from support import Graph, ReplyError, wait_until
from support.workloads import ENDLESS_WRITE, ON_A_WORKER, SAMPLE_GRAPH

COUNT = "MATCH (n) RETURN count(n)"
LARGE = "UNWIND range(1, 20000) AS i CREATE (:A {s: toString(i) + $s})"
PADDING = {"s": "x" * 500}

# Each takes the graph away from the name "g" in database 0.
REMOVALS = [
    "DEL g",
    "UNLINK g",
    "GRAPH.DELETE g",
    "RENAME g h",
    "MOVE g 1",
    "SWAPDB 0 1",
    "PEXPIREAT g 1",
    "FLUSHALL SYNC",
    "FLUSHALL ASYNC",
    "SET g text",
    "COPY other g REPLACE",
]


@pytest.fixture
def sample(graph):
    for query in SAMPLE_GRAPH:
        graph.query(query)
    return graph.contents()


def used_memory(redis):
    return int(redis.info("memory")["used_memory"])


def test_rename_copy_and_restore(redis, sample):
    redis("RENAME", "g", "renamed")
    redis("COPY", "renamed", "copied")
    redis("RESTORE", "restored", 0, redis("DUMP", "renamed"))
    for name in ["renamed", "copied", "restored"]:
        graph = Graph(redis, name)
        assert graph.contents() == sample
        assert len(graph.rows("CALL db.indexes()")) == 1
        graph.query("MATCH (n) DETACH DELETE n")


def test_move_and_swapdb(server, redis, sample):
    redis("MOVE", "g", 1)
    redis("SWAPDB", 1, 2)
    graph = server.graph()
    graph.redis("SELECT", 2)
    assert graph.contents() == sample
    graph.query(ON_A_WORKER + "CREATE (:New)")
    assert graph.value("MATCH (n:New) RETURN count(n)") == 1
    assert redis("DBSIZE") == 0


def test_migrate(redis, sample, start_server):
    other = start_server()
    assert redis("MIGRATE", "127.0.0.1", other.port, "g", 0, 60_000) == "OK"
    assert other.graph().contents() == sample
    assert redis("DBSIZE") == 0


def test_damaged_payloads_are_refused(start_server, redis, sample):
    payload = redis("DUMP", "g")
    other = start_server().redis
    other("DEBUG", "SET-SKIP-CHECKSUM-VALIDATION", 1)
    choose = random.Random(1)
    body = range(20, len(payload) - 12)  # Past Redis's own framing, which Redis has to check.
    for position in choose.sample(body, 100):
        flipped = payload[:position] + bytes([payload[position] ^ 0x55]) + payload[position + 1 :]
        for damaged in (flipped, payload[:position] + payload[-10:]):
            with pytest.raises(ReplyError, match="Bad data format"):
                other("RESTORE", "g", 0, damaged)
    assert other("DBSIZE") == 0


def test_writes_keep_the_time_to_live(redis, graph):
    graph.query("CREATE ()")
    redis("EXPIRE", "g", 1000)
    graph.query("CREATE ()")
    graph.query(ON_A_WORKER + "CREATE ()")
    assert 0 < redis("TTL", "g") <= 1000
    redis("PEXPIRE", "g", 1)
    wait_until(lambda: redis("GRAPH.LIST") == [])


@pytest.mark.parametrize("removal", REMOVALS)
def test_a_running_read_keeps_its_snapshot(server, graph, removal):
    graph.query("CREATE (), ()")
    Graph(graph.redis, "other").query("RETURN 1")
    reader, remover = server.connect(), server.connect()
    with server.frozen():
        reader.send("GRAPH.QUERY", "g", ON_A_WORKER + COUNT)
        remover.send(*removal.split())
    remover.read()
    assert reader.read()[1] == [[2]]


@pytest.mark.parametrize("removal", REMOVALS)
def test_running_and_queued_writes_fail_when_their_graph_goes(server, redis, graph, removal):
    graph.query("RETURN 1")
    Graph(redis, "other").query("RETURN 1")
    running, queued, remover = (server.connect() for _ in range(3))
    commits = server.counter("commits")
    with server.frozen():
        running.send("GRAPH.QUERY", "g", ON_A_WORKER + "CREATE ()")
        queued.send("GRAPH.QUERY", "g", "CREATE ()")
        remover.send(*removal.split())
    remover.read()
    for writer in (running, queued):
        with pytest.raises(ReplyError, match="^TRYAGAIN .* nothing was written"):
            writer.read()
    assert server.counter("commits") == commits


def test_replacing_a_graph_with_its_copy_stops_a_runaway_write(server, redis, graph):
    graph.query("CREATE ()")
    writer = server.connect()
    writer.send("GRAPH.QUERY", "g", ENDLESS_WRITE)
    wait_until(lambda: server.counter("running_queries") == 1)
    redis("COPY", "g", "copy")
    redis("RENAME", "copy", "g")
    with pytest.raises(ReplyError, match="^TRYAGAIN"):
        writer.read()
    assert graph.value(COUNT) == 1


@pytest.mark.parametrize(
    ("query", "trips"),
    [
        ("CREATE ()", True),
        (ON_A_WORKER + "CREATE ()", True),
        (COUNT, False),
        ("MATCH (n:Missing) DELETE n", False),
        ("CREATE (n) SET n.x = 1 / 0", False),
    ],
)
def test_watch_is_tripped_by_changes_alone(server, redis, graph, query, trips):
    graph.query("CREATE ()")
    redis("WATCH", "g")
    writer = server.connect()
    try:
        writer("GRAPH.QUERY", "g", query)
    except ReplyError as error:
        assert "zero" in str(error)
    redis("MULTI")
    assert (redis("EXEC") is None) == trips


def test_keyspace_notifications(start_server):
    server = start_server("--notify-keyspace-events", "KA")
    listener, graph = server.connect(), server.graph()
    listener("SUBSCRIBE", "__keyspace@0__:g")
    for query in ["CREATE ()", COUNT, ON_A_WORKER + "CREATE ()"]:
        graph.query(query)
    graph.redis("GRAPH.DELETE", "g")
    events = [listener.read()[2] for _ in range(4)]
    assert events == ["graph.create", "graph.write", "graph.write", "del"]


def test_multi_runs_queries_in_order(redis):
    redis("MULTI")
    for query in [ON_A_WORKER + "CREATE ()", "CREATE ({x: 1 / 0})", COUNT + " " * 50_000]:
        redis("GRAPH.QUERY", "g", query)
    redis("GRAPH.COPY", "g", "h")
    redis("GRAPH.MEMORY", "USAGE", "h")
    _, failure, count, copied, usage = redis("EXEC")
    assert isinstance(failure, ReplyError)
    assert (count[1], copied, usage[0]) == ([[1]], "OK", "total_graph_sz_mb")


def test_scripts(redis):
    script = "return redis.call(ARGV[1], KEYS[1], ARGV[2])"
    redis("EVAL", script, 1, "g", "GRAPH.QUERY", ON_A_WORKER + "CREATE ()")
    assert redis("EVAL_RO", script, 1, "g", "GRAPH.RO_QUERY", COUNT)[1] == [[1]]
    with pytest.raises(ReplyError, match="read-only scripts"):
        redis("EVAL_RO", script, 1, "g", "GRAPH.QUERY", "CREATE ()")


@pytest.mark.parametrize(
    "deletion",
    [["DEL", "g"], ["FLUSHALL", "ASYNC"], ["GRAPH.QUERY", "g", "MATCH (n) DELETE n"]],
    ids=str,
)
def test_deleting_gives_memory_back(redis, graph, deletion):
    before = used_memory(redis)
    graph.query(LARGE, PADDING)
    assert used_memory(redis) > before + 10_000_000
    redis(*deletion)
    wait_until(lambda: used_memory(redis) < before + 1_000_000)


def test_eviction_takes_no_more_graphs_than_it_must(start_server):
    server = start_server("--maxmemory-policy", "allkeys-lru", "--lazyfree-lazy-eviction", "no")
    for name in "abcd":
        server.graph(name).query(LARGE, PADDING)
    redis = server.redis
    graph_bytes = redis("MEMORY", "USAGE", "a")
    wait_until(lambda: used_memory(redis) < 5.5 * graph_bytes)  # The last write's scratch is freed.
    redis("CONFIG", "SET", "maxmemory", used_memory(redis) - graph_bytes // 2)
    wait_until(lambda: redis("DBSIZE") < 4)
    assert redis("DBSIZE") == 3


def test_small_graphs_are_small(start_server):
    server = start_server()
    before = used_memory(server.redis)
    create = "UNWIND range(1, 5) AS i CREATE (:A {id: i, name: 'a'})-[:R]->(:B {id: i})"
    for key in range(200):
        graph = Graph(server.redis, f"g{key}")
        graph.query(create)
        graph.query("MATCH (a:A)-[:R]->(b) RETURN count(b)")
    assert (used_memory(server.redis) - before) / 200 < 20_000
