"""Graphs beside other clients, on a full server, and under Redis's ACLs and client tracking."""

import pytest
from support import ReplyError, wait_until
from support.workloads import ON_A_WORKER, bulk_blob, busywork

COUNT = "MATCH (n) RETURN count(n)"


def used_memory(server):
    return int(server.redis.info("memory")["used_memory"])


def test_a_queued_bulk_load_keeps_its_arguments(start_server, monkeypatch):
    # jemalloc then moves a large string to shrink it, as it does with pages of 64 KiB.
    for variable in ("MALLOC_CONF", "JE_MALLOC_CONF"):
        monkeypatch.setenv(variable, "san_guard_large:1")
    server = start_server()
    graph, slow, loader = server.graph(), server.connect(), server.connect()
    graph.query("RETURN 1")
    slow.send("GRAPH.QUERY", "g", busywork(3_000_000) + "CREATE ()")
    wait_until(lambda: server.counter("running_queries") == 1)
    texts = {"A": "a" * 180_000, "B": "b" * 45_000}
    blobs = [bulk_blob(label, ["t"], b"\3%b\0" % text.encode()) for label, text in texts.items()]
    loader.send("GRAPH.BULK", "g", 2, 0, 2, 0, *blobs)
    for size in range(40_000, 400_000, 10_000):
        server.redis("SET", "other", "z" * size)
    assert loader.read() == "2 nodes created, 0 edges created"
    assert graph.rows("MATCH (n) WHERE n.t IS NOT NULL RETURN n.t") == [[t] for t in texts.values()]


@pytest.mark.parametrize("way", ["MULTI", "script"])
def test_a_transaction_is_whole_on_a_server_that_evicts(start_server, way):
    server = start_server("--maxmemory-policy", "volatile-lru")
    redis = server.redis
    server.graph().query("CREATE ()")
    for number in range(4000):
        redis("SET", number, "x" * 2000, "EX", 1000)
    redis("CONFIG", "SET", "maxmemory", used_memory(server))
    write = ("GRAPH.QUERY", "g", "CREATE ({t: reduce(s = randomUUID(), i IN range(1, 8) | s + s)})")
    for _ in range(100):
        if way == "MULTI":
            redis("MULTI")
            redis(*write)
            redis(*write)
            replies = redis("EXEC")
        else:
            twice = "return {redis.call(unpack(ARGV)), redis.call(unpack(ARGV))}"
            replies = redis("EVAL", twice, 0, *write)
        assert not any(isinstance(reply, ReplyError) for reply in replies)
    assert int(redis.info("stats")["evicted_keys"]) > 0
    assert server.graph().read(COUNT).rows == [[201]]


def test_a_transaction_that_fills_the_server_is_whole_and_the_next_is_refused(start_server):
    server = start_server()
    redis = server.redis
    server.graph().query("CREATE ()")
    redis("CONFIG", "SET", "maxmemory", used_memory(server) + 500_000)
    redis("MULTI")
    redis("SETRANGE", "filler", 2_000_000, "x")
    redis("GRAPH.QUERY", "g", "CREATE ()")
    assert not isinstance(redis("EXEC")[1], ReplyError)
    with pytest.raises(ReplyError, match="OOM"):
        redis("EVAL", "return redis.call('GRAPH.QUERY', 'g', 'CREATE ()')", 0)
    assert server.graph().value(COUNT) == 2


def test_plans_are_bounded_for_the_whole_server(start_server):
    server = start_server("--maxmemory", "40mb")
    redis, keys = server.redis, [f"g{number}" for number in range(300)]
    for key in keys:
        redis("GRAPH.QUERY", key, "CREATE (:A {x: 1})")
    before = used_memory(server)
    for shape in range(30):
        for key in keys:
            redis.send("GRAPH.RO_QUERY", key, f"MATCH (a:A) WHERE a.x > 0 RETURN a.x AS x{shape}")
        for _ in keys:
            redis.read()
    grown, reported = used_memory(server) - before, server.counter("plan_cache_bytes")
    assert reported <= server.counter("plan_cache_limit") == (40 << 20) // 16
    assert grown / 2 < reported < grown * 2

    without_plan = redis("MEMORY", "USAGE", keys[0])
    for cached in (0, 1):
        assert f"Cached execution: {cached}" in redis("GRAPH.RO_QUERY", keys[0], COUNT)[-1]
    assert redis("MEMORY", "USAGE", keys[0]) != without_plan
    redis("FLUSHALL")
    wait_until(lambda: server.counter("plan_cache_bytes") == 0)


def test_a_small_graph_of_large_values_is_freed_by_a_worker(start_server):
    server = start_server()
    graph, empty = server.graph(), used_memory(server)

    def microseconds_to_delete(in_background):
        server.redis("GRAPH.CONFIG", "SET", "ASYNC_DELETE", in_background)
        graph.query(
            "UNWIND range(1, 100) AS i CREATE ({l: [j IN range(i, 2000) | $start + j]})",
            {"start": "too long to be held in place"},
        )
        wait_until(lambda: server.counter("running_queries") == 0)
        server.redis("CONFIG", "RESETSTAT")
        server.redis("DEL", "g")
        return int(
            server.redis.info("commandstats")["cmdstat_del"].split(",")[1].removeprefix("usec=")
        )

    by_worker, at_once = (min(microseconds_to_delete(it) for _ in range(3)) for it in ("yes", "no"))
    assert by_worker * 3 < at_once
    wait_until(lambda: used_memory(server) < empty + (4 << 20))


@pytest.mark.parametrize("rules", ["+@all %R~*", "+graph.slowlog +graph.ro_query +eval ~*"])
def test_only_a_writer_may_reset_a_slow_log(start_server, rules):
    server = start_server()
    server.graph().query(busywork(2_000_000) + "CREATE ()")
    server.redis("ACL", "SETUSER", "reader", "on", "nopass", *rules.split())
    server.redis("ACL", "SETUSER", "writer", "on", "nopass", "+graph.query", "+graph.slowlog", "~g")
    user = server.connect()
    user("AUTH", "reader", "")
    with pytest.raises(ReplyError, match="^NOPERM"):
        user("GRAPH.SLOWLOG", "g", "RESET")
    with pytest.raises(ReplyError, match="NOPERM"):
        user("EVAL", "return redis.call('GRAPH.SLOWLOG', 'g', 'RESET')", 0)
    assert len(user("GRAPH.SLOWLOG", "g")) == 1
    user("AUTH", "writer", "")
    assert user("GRAPH.SLOWLOG", "g", "RESET") == "OK"


@pytest.mark.parametrize("mode", [[], ["BCAST"], ["NOLOOP"]], ids=str)
def test_a_client_that_caches_is_told_of_a_stale_reply(server, graph, mode):
    graph.query("CREATE ()")
    reader, writer = server.connect(), server.connect()
    reader("HELLO", 3)
    reader("CLIENT", "TRACKING", "ON", *mode)
    assert reader("GRAPH.RO_QUERY", "g", ON_A_WORKER + COUNT)[1] == [[1]]
    with server.frozen():
        reader.send("GRAPH.RO_QUERY", "g", busywork(1_000_000) + COUNT)
        writer.send("GRAPH.QUERY", "g", "CREATE ()")
    assert reader.read() == ["invalidate", ["g"]]
    try:
        assert reader.read()[1] == [[1]]
    except ReplyError as error:
        assert str(error).startswith("TRYAGAIN")
        assert server.redis.info("server")["redis_version"].startswith("7.0.")
    else:
        wait_until(lambda: server.counter("running_queries") == 0)
        server.redis("PING")
        reader.send("PING")
        assert reader.read() == ["invalidate", ["g"]]
