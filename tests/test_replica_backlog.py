"""A replica applies a large write on a worker, and nothing can see the graph without it."""

import pytest
from support import Connection, Graph, wait_until
from support.workloads import ON_A_WORKER

INDEX = "CREATE FULLTEXT INDEX FOR (d:D) ON (d.text)"
TEXTS = 1500
LARGE_WRITE = (
    f"UNWIND range(1, {TEXTS}) AS i "
    "CREATE (:D {text: reduce(s = 'all', j IN range(1, 30) | s + ' w' + (i * j % 5000))})"
)
FOUND = "CALL db.idx.fulltext.queryNodes('D', 'all') YIELD node RETURN count(node)"


@pytest.fixture
def pair(start_server):
    primary, replica = start_server(), start_server("--appendonly", "yes")
    replica.follow(primary)
    wait_until(lambda: replica.redis.info("persistence")["aof_rewrite_in_progress"] == "0")
    primary.graph().query(INDEX)
    return primary, replica


def write_and_wait(primary, replica):
    """Returns once the replica has acknowledged a large write, and a small one behind it."""
    graph = Graph(primary.redis)
    with replica.frozen():
        graph.query(LARGE_WRITE)
        graph.query("CREATE (:D {text: 'all'})")
        primary.redis.send("WAIT", 1, 0)
    assert primary.redis.read() == 1


def test_a_replica_answers_while_it_applies_a_large_write(pair):
    primary, replica = pair
    reader = replica.graph()
    # On a busy machine, the worker may have finished by the time that we ask.
    for writes in range(1, 11):
        write_and_wait(primary, replica)
        reader.redis.send("GRAPH.RO_QUERY", "g", FOUND)
        was_behind = replica.counter("unapplied_writes") > 0
        assert reader.redis.read()[1] == [[writes * (TEXTS + 1)]]
        assert replica.counter("unapplied_writes") == 0
        if was_behind:
            break
    assert was_behind
    assert reader.contents() == primary.graph().contents()


def test_a_replica_follows_much_work_that_takes_few_bytes(pair):
    primary, replica = pair
    for write, nodes in [
        ("UNWIND range(1, 300000) AS i CREATE (:A)", 300_000),
        ("MATCH (a:A) WHERE id(a) >= 10 DELETE a", 10),
    ]:
        primary.graph().query(write)
        replica.catch_up(primary)
        assert replica.graph().read("MATCH (a:A) RETURN count(a)").rows == [[nodes]]


@pytest.mark.parametrize("load", ["disabled", "swapdb"])
def test_a_graph_of_many_pieces_comes_by_full_sync(start_server, load):
    primary, replica = start_server(), start_server("--repl-diskless-load", load)
    write = "UNWIND range(1, 50) AS i CREATE ({text: $start + i})-[:R]->()"
    primary.graph().query(write, {"start": "x" * 100_000})
    replica.follow(primary)
    assert replica.graph().contents() == primary.graph().contents()


def in_multi(replica):
    replica.redis("MULTI")
    replica.redis("GRAPH.RO_QUERY", "g", FOUND)
    return replica.redis("EXEC")[0][1]


def after_promotion(replica):
    replica.redis("REPLICAOF", "NO", "ONE")
    return replica.graph().rows(f"CREATE () WITH 1 AS one {FOUND}")


def after_dump(replica):
    payload = replica.redis("DUMP", "g")
    # On a replica, a payload has no time limit for a debug build to miss.
    replica.redis("CONFIG", "SET", "replica-read-only", "no")
    replica.redis("RESTORE", "h", 0, payload)
    return replica.graph("h").rows(FOUND)


def after_fork(command, field, *settings):
    def read(replica):
        replica.redis("CONFIG", "SET", *settings)
        replica.redis(command)
        wait_until(lambda: replica.redis.info("persistence")[field] == "0")
        if command == "BGSAVE":
            replica.options = []
        replica.restart(save=False)
        return replica.graph().rows(FOUND)

    return read


@pytest.mark.parametrize(
    "read",
    [
        in_multi,
        after_promotion,
        after_dump,
        after_fork("BGSAVE", "rdb_bgsave_in_progress", "rdbcompression", "no"),
        after_fork("BGREWRITEAOF", "aof_rewrite_in_progress", "aof-use-rdb-preamble", "no"),
    ],
    ids=["MULTI", "promotion", "DUMP", "BGSAVE", "BGREWRITEAOF"],
)
def test_an_acknowledged_write_is_seen(pair, read):
    write_and_wait(*pair)
    assert read(pair[1]) == [[TEXTS + 1]]


def test_keys_are_copied_moved_and_deleted_behind_a_large_write(pair):
    primary, replica = pair
    with replica.frozen():
        primary.graph().query(LARGE_WRITE)
        for command in ["GRAPH.COPY g a", "COPY g b", "COPY g c", "DEL c", "RENAME g d"]:
            primary.redis(*command.split())
        primary.graph("a").query("CREATE (:D {text: 'all'})")
    replica.catch_up(primary)
    counts = {key: replica.graph(key).read(FOUND).rows[0][0] for key in "abd"}
    assert counts == {"a": TEXTS + 1, "b": TEXTS, "d": TEXTS}
    wait_until(lambda: replica.counter("unapplied_writes") == 0)


def test_a_full_sync_leaves_indexes_to_a_worker(start_server):
    primary, replica = start_server(), start_server()
    graph = primary.graph()
    graph.query("UNWIND range(1, 50000) AS i CREATE (:D {id: i})")
    graph.query("CREATE INDEX FOR (d:D) ON (d.id)")
    seek = "MATCH (d:D {id: 7}) RETURN d.id"
    # The main thread takes a built index over in a timer, and none fires while it is loading.
    replica.redis("CONFIG", "SET", "key-load-delay", 1_000_000)
    with Connection(replica.port) as watcher:
        replica.redis("REPLICAOF", "127.0.0.1", primary.port)
        wait_until(lambda: "Loading DB in memory" in replica.log())
        watcher.send("GRAPH.EXPLAIN", "g", seek)
        assert not any("Index Scan" in line for line in watcher.read())
    assert replica.graph().read(seek).rows == [[7]]
    wait_until(lambda: "Index Scan" in str(replica.redis("GRAPH.EXPLAIN", "g", seek)))


def test_reads_are_answered_during_a_diskless_load(start_server):
    primary = start_server("--repl-backlog-size", 16384, "--rdbcompression", "no")
    replica = start_server("--repl-diskless-load", "swapdb")
    primary.graph().query("CREATE ()")
    replica.follow(primary)
    replica.redis("CONFIG", "SET", "key-load-delay", 100_000)
    replica.redis("CONFIG", "SET", "loading-process-events-interval-bytes", 1024)
    primary.redis("MULTI")
    primary.redis("CLIENT", "KILL", "TYPE", "replica")
    for number in range(600):
        primary.redis("SET", number, "x" * 2000)
    primary.redis("EXEC")
    wait_until(lambda: replica.redis.info("persistence")["async_loading"] == "1")
    reader = replica.graph()
    reader.redis.time_out_after(30)
    assert reader.read(ON_A_WORKER + "MATCH (n) RETURN count(n)").rows == [[1]]
    assert replica.redis.info("persistence")["async_loading"] == "1"
