"""Every copy of a graph is exact, ids included: in the RDB, in the AOF and on replicas."""

import struct

import pytest
from support import Graph, ReplyError, wait_until
from support.workloads import ENDLESS_READ, ON_A_WORKER, SAMPLE_GRAPH, bulk_blob

AOF = ("--appendonly", "yes", "--appendfsync", "always")
COUNT = "MATCH (n) RETURN count(n)"
# Its effects take several pieces.
HUGE_WRITE = "UNWIND range(1, 1200) AS i CREATE (:Big {s: toString(i) + $s})"
HUGE_PARAMETERS = {"s": "x" * 10_000}


def write_by_every_route(server):
    graph = server.graph()
    redis = graph.redis
    for query in SAMPLE_GRAPH:
        graph.query(query)
    graph.query(ON_A_WORKER + "CREATE (:Slow {r: rand()})")
    graph.profile("CREATE (:Profiled)")
    graph.error("CREATE (:Failed {x: 1 / 0})")
    redis("GRAPH.CONSTRAINT", *["CREATE", "g", "UNIQUE", "NODE", "Person", "PROPERTIES", "1", "id"])
    redis("EVAL", "redis.call('GRAPH.QUERY', 'g', 'CREATE (:Scripted {r: rand()})')", 0)
    redis("GRAPH.COPY", "g", "copy")
    redis("GRAPH.QUERY", "empty", "RETURN 1")
    redis("GRAPH.QUERY", "deleted", "CREATE ()")
    redis("GRAPH.DELETE", "deleted")
    redis("SELECT", 2)
    redis("GRAPH.BULK", "g", "BEGIN", 1, 0, 1, 0, bulk_blob("A", ["x"], struct.pack("<Bq", 4, 7)))


def everything(server):
    redis, graphs = server.connect(), {}
    for database in (0, 2):
        redis("SELECT", database)
        for key in redis("KEYS", "*"):
            graph = Graph(redis, key)
            schema = ("db.indexes() YIELD label, properties", "db.constraints()")
            graphs[database, key] = graph.contents(), [graph.read(f"CALL {p}").rows for p in schema]
    return graphs


def run_in_child(server, command):
    server.redis(command)
    flags = ("rdb_bgsave_in_progress", "aof_rewrite_in_progress", "aof_rewrite_scheduled")
    wait_until(lambda: all(server.redis.info("persistence")[flag] == "0" for flag in flags))
    status = server.redis.info("persistence")
    assert status["rdb_last_bgsave_status"] == status["aof_last_bgrewrite_status"] == "ok"


def test_bgsave_beside_a_running_query(start_server):
    server = start_server()
    write_by_every_route(server)
    expected = everything(server)
    assert len(expected) == 4
    server.connect().send("GRAPH.QUERY", "g", ENDLESS_READ)
    wait_until(lambda: server.counter("running_queries") == 1)
    run_in_child(server, "BGSAVE")
    server.restart(save=False)
    assert everything(server) == expected


@pytest.mark.parametrize("preamble", ["yes", "no"])
def test_the_aof_replays_before_and_after_a_rewrite(start_server, preamble):
    server = start_server(*AOF, "--aof-use-rdb-preamble", preamble)
    write_by_every_route(server)
    server.graph().query(HUGE_WRITE, HUGE_PARAMETERS)
    expected = everything(server)
    server.restart(save=False)
    assert everything(server) == expected

    server.redis("EXPIRE", "copy", 1000)
    run_in_child(server, "BGREWRITEAOF")
    server.graph().query("MATCH (n:Slow) DELETE n CREATE (:Later)")
    expected = everything(server)
    server.restart(save=False)
    assert everything(server) == expected
    assert server.redis("TTL", "copy") > 0


def test_a_write_cut_short_in_the_aof_is_dropped_whole(start_server):
    server = start_server(*AOF)
    server.graph().query("CREATE ()")
    server.graph().query(HUGE_WRITE, HUGE_PARAMETERS)
    server.kill()
    [log] = server.directory.glob("appendonlydir/*.incr.aof")
    contents = log.read_bytes()
    assert contents.count(b"GRAPH.EFFECT") > 3
    log.write_bytes(contents[: contents.rindex(b"*3\r\n$12\r\nGRAPH.EFFECT")])
    server.start()
    assert server.graph().value(COUNT) == 1


def append_to_aof(server, *words):
    [log] = server.directory.glob("appendonlydir/*.incr.aof")
    parts = [b"$%d\r\n%b\r\n" % (len(word), word) for word in words]
    log.write_bytes(log.read_bytes() + b"*%d\r\n" % len(words) + b"".join(parts))


@pytest.mark.parametrize("command", [b"GRAPH.EFFECT", b"GRAPH.RESTORE"])
def test_a_foreign_effect_stops_the_load(start_server, command):
    server = start_server(*AOF)
    server.kill()
    append_to_aof(server, command, b"g", b"\x01\x03\x00\x00\x00" + bytes(20))
    with pytest.raises(RuntimeError, match="'g' from the AOF.*migrate by snapshot"):
        server.start()


def test_an_aof_of_query_text_and_libraries_replays(start_server):
    server = start_server(*AOF)
    server.kill()
    append_to_aof(server, b"GRAPH.QUERY", b"g", b"CYPHER x=1 CREATE ({x: $x})")
    append_to_aof(server, b"GRAPH.UDF", b"LOAD", b"lib", b"function f() {}")
    server.start()
    run_in_child(server, "BGREWRITEAOF")
    server.restart(save=False)
    assert server.graph().value("MATCH (n) RETURN n.x") == 1
    library = ["library_name", "lib", "functions", [], "library_code", "function f() {}"]
    assert server.redis("GRAPH.UDF", "LIST", "WITHCODE") == [library]
    server.redis("GRAPH.UDF", "DELETE", "lib")
    server.restart(save=False)
    assert server.redis("GRAPH.UDF", "LIST") == []


def test_a_bad_effect_from_a_client_is_only_an_error(redis):
    with pytest.raises(ReplyError, match="Cannot apply the effect"):
        redis("GRAPH.EFFECT", "g", "nonsense")
    assert redis("DBSIZE") == 0


def test_replicas_and_their_own_copies_follow_every_write(start_server):
    primary, replica, second_hand = start_server(), start_server(*AOF), start_server()
    replica.follow(primary)
    second_hand.follow(replica)
    write_by_every_route(primary)
    primary.graph().query(HUGE_WRITE, HUGE_PARAMETERS)
    expected = everything(primary)
    for server in (replica, second_hand):
        server.catch_up(primary)
        assert everything(server) == expected
    assert replica.graph().error("CREATE ()").startswith("READONLY")
    wait_until(lambda: replica.redis.info("persistence")["aof_rewrite_in_progress"] == "0")
    replica.restart(save=False)
    assert everything(replica) == expected


@pytest.mark.parametrize("load", ["disabled", "on-empty-db", "swapdb"])
def test_full_sync(start_server, load):
    primary, replica = start_server(), start_server("--repl-diskless-load", load)
    if load != "on-empty-db":
        replica.graph().query("CREATE (:Stale)")
    write_by_every_route(primary)
    replica.follow(primary)
    assert everything(replica) == everything(primary)


def test_a_replica_past_its_maxmemory_still_follows(start_server):
    primary, replica = start_server(), start_server("--replica-ignore-maxmemory", "no")
    replica.follow(primary)
    graph = primary.graph()
    graph.query("RETURN 1")
    replica.catch_up(primary)
    replica.redis("CONFIG", "SET", "maxmemory", 1)
    graph.query("CREATE ()")
    graph.redis("GRAPH.COPY", "g", "copy")
    replica.catch_up(primary)
    assert replica.graph("copy").read(COUNT).rows == [[1]]


def test_an_aof_can_be_piped_into_a_primary(start_server):
    source = start_server(*AOF, "--aof-use-rdb-preamble", "no")
    source.graph().query("CREATE (:A {x: 1}), (:B {y: 2})")
    source.graph().query(HUGE_WRITE, HUGE_PARAMETERS)
    run_in_child(source, "BGREWRITEAOF")
    [base] = source.directory.glob("appendonlydir/*.base.aof")

    primary, replica = start_server(), start_server()
    replica.follow(primary)
    # The plan is cached for a graph with the same names under other ids, which is then replaced.
    graph, query = primary.graph(), "MATCH (a:A) RETURN a.x"
    graph.query("CREATE (:B {y: 3}), (:A {x: 4}), (:Big {s: ''})")
    assert graph.value(query) == 4
    commands = base.read_bytes()
    graph.redis.send_raw(commands)
    for _ in range(commands.count(b"GRAPH.EFFECT") + commands.count(b"SELECT")):
        assert graph.redis.read() == "OK"
    assert graph.value(query) == 1
    replica.catch_up(primary)
    assert everything(replica) == everything(source)


def test_partial_sync_and_wait(start_server):
    primary, replica = start_server(), start_server()
    replica.follow(primary)
    graph = primary.graph()
    for start in ("", ON_A_WORKER):
        graph.query(start + "CREATE ({r: rand()})")
        assert graph.redis("WAIT", 1, 60_000) == 1
        assert replica.graph().contents() == graph.contents()
    with replica.frozen():
        primary.redis("CLIENT", "KILL", "TYPE", "replica")
        graph.query("CREATE ({r: rand()})")
    replica.catch_up(primary)
    assert replica.graph().contents() == graph.contents()
    assert primary.redis.info("stats")["sync_partial_ok"] == "1"


def start_writes_then(server, *command):
    """Has the server take `command` while one write is running and another is queued."""
    running, queued, operator = (server.connect() for _ in range(3))
    with server.frozen():
        running.send("GRAPH.QUERY", "g", ON_A_WORKER + "CREATE ()")
        queued.send("GRAPH.QUERY", "g", "CREATE ()")
        operator.send(*command)
    operator.read()
    return running, queued


def test_commits_wait_for_a_pause_to_end(start_server):
    server = start_server(*AOF)
    writers = start_writes_then(server, "CLIENT", "PAUSE", 600_000, "WRITE")
    for _ in range(5):  # Ample time for the worker to finish.
        assert server.graph().read(ON_A_WORKER + COUNT).rows == [[0]]
    server.redis("CLIENT", "UNPAUSE")
    for writer in writers:
        writer.read()
    server.restart(save=False)
    assert server.graph().value(COUNT) == 2


def test_nothing_commits_inside_a_slow_script(start_server):
    server = start_server(*AOF, "--busy-reply-threshold", 1)
    script = """
        local function count() return redis.call('GRAPH.RO_QUERY', 'g', ARGV[1])[2][1][1] end
        local start = redis.call('TIME')[1]
        while redis.call('TIME')[1] - start < 2 do assert(count() == 0) end"""
    for writer in start_writes_then(server, "EVAL_RO", script, 0, COUNT):
        writer.read()
    server.restart(save=False)
    assert server.graph().value(COUNT) == 2


def test_failover_refuses_the_writes_under_way(start_server):
    old, new = start_server(), start_server()
    new.follow(old)
    old.graph().query("CREATE ()")
    assert old.redis("WAIT", 1, 60_000) == 1
    for writer in start_writes_then(old, "FAILOVER"):
        with pytest.raises(ReplyError, match="^(UNBLOCKED|READONLY)"):
            writer.read()
    wait_until(lambda: old.counter("running_queries") + old.counter("waiting_queries") == 0)
    wait_until(lambda: new.redis("ROLE")[0] == "master")
    new.graph().query("CREATE ({r: rand()})")
    old.catch_up(new)
    assert old.graph().contents() == new.graph().contents()
    assert new.graph().value(COUNT) == 2
