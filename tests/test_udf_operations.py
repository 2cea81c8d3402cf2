"""JavaScript functions within limits, and through saves, rewrites and syncs."""

import threading
import time

import pytest
from support import Graph, ReplyError, wait_until

HOSTILE = """
const all = {
    loop() { for (;;); },
    catching() { for (;;) try { for (;;); } catch {} },
    promising() { for (;;) try { new Promise(() => { for (;;); }) } catch {} },
    chaining() { const again = () => { Promise.resolve().then(again) }; again() },
    matching() { /(a+)+b/.test('a'.repeat(60)) },
    copying() { for (;;) try { new Uint8Array(5e7).fill(1) } catch {} },
    sharing() { let a = []; for (let i = 0; i < 99; i++) a = [a, a]; return a },
    sorting() { const a = new Float64Array(2e5).map(Math.random); for (;;) a.reverse().sort() },
    searching() { const s = 'a'.repeat(1e7); for (;;) try { s.includes('aab') } catch {} },
    multiplying() { const n = 7n ** 70000n; for (;;) n * n },
    sparse(method) { const a = []; a[4e9] = 1; a[method]() },
    nearly() { 'a'.repeat(1e7).indexOf('a'.repeat(1e6) + 'b') },
    usual() {
        const a = [3, 1, 2].concat([4], 5).sort().reverse();
        return [a.shift(), a.slice(1).join('-'), 'a b'.split(/ /), [].fill.name, ''.replace.length]
    },
    hoarding(mb) { const a = []; while (a.length < mb) a.push(new Uint8Array(1 << 20)) },
    linking() { for (;;) globalThis.chain = {next: globalThis.chain} },
    depth() { let n = 0; const down = () => { n++; down() }; try { down() } catch {} return n },
};
for (const name in all) falkor.register(name, all[name]);
"""


@pytest.fixture
def hostile(graph, redis):
    redis("GRAPH.UDF", "LOAD", "h", HOSTILE)
    yield graph
    redis("GRAPH.UDF", "FLUSH")


@pytest.mark.parametrize(
    "name", ["loop", "catching", "promising", "chaining", "matching", "copying", "sharing"]
)
def test_the_deadline_ends_a_function(hostile, name):
    assert hostile.error(f"RETURN h.{name}()", None, "TIMEOUT", 100) == "Query timed out"
    assert hostile.value("RETURN h.hoarding(1)") is None


@pytest.mark.parametrize("name", ["sorting", "searching", "multiplying"])
def test_the_deadline_ends_a_loop_of_long_built_ins(hostile, name):
    started = time.monotonic()
    assert hostile.error(f"RETURN h.{name}()", None, "TIMEOUT", 200) == "Query timed out"
    assert time.monotonic() - started < 10  # Thousands of rounds would take minutes.


def test_a_built_in_that_would_run_for_minutes_is_refused(hostile):
    for method in ["sort", "reverse", "join", "concat", "shift", "flat"]:
        assert "longer than JS_HEAP_SIZE allows" in hostile.error(f"RETURN h.sparse('{method}')")
    assert "multiply to over 2^32" in hostile.error("RETURN h.nearly()")
    assert hostile.value("RETURN h.usual()") == [5, "3-2-1", ["a", "b"], "fill", 2]


def test_memory_and_stack_are_bounded(hostile, redis):
    redis("GRAPH.CONFIG", "SET", "QUERY_MEM_CAPACITY", 8 << 20)
    assert hostile.error("RETURN h.hoarding(20)") == "Query's mem consumption exceeded capacity"
    redis("GRAPH.CONFIG", "SET", "QUERY_MEM_CAPACITY", 0, "JS_HEAP_SIZE", 4 << 20)
    for call in ("hoarding(20)", "linking()"):
        assert hostile.error(f"RETURN h.{call}").startswith("UDF Exception: out of memory , Stack:")
        assert hostile.value("RETURN h.hoarding(2)") is None

    depth = hostile.value("RETURN h.depth()")
    redis("GRAPH.CONFIG", "SET", "JS_HEAP_SIZE", 1 << 28, "JS_STACK_SIZE", 1 << 40)
    assert hostile.value("RETURN h.depth()") > 10 * depth
    with pytest.raises(ReplyError, match=r"JS_STACK_SIZE must be at least 1MB \(1048576\)"):
        redis("GRAPH.CONFIG", "SET", "JS_STACK_SIZE", 1000)


def test_a_load_that_spins_times_out_and_keeps_nobody_waiting(server, redis):
    redis("GRAPH.CONFIG", "SET", "TIMEOUT_DEFAULT", 1000)
    errors = []

    def load():
        with pytest.raises(ReplyError) as error:
            server.connect()("GRAPH.UDF", "LOAD", "spin", "for (;;);")
        errors.append(str(error.value))

    loader = threading.Thread(target=load)
    loader.start()
    wait_until(lambda: int(redis.info("clients")["blocked_clients"]) == 1, 10)
    loader.join()
    assert errors == ["Failed to evaluate UDF library 'spin', Exception: Query timed out"]
    assert redis("GRAPH.UDF", "LIST") == []


def load_two(redis):
    """The later definition of `shared` wins, so the answer depends on their order."""
    redis(
        "GRAPH.UDF",
        "LOAD",
        "z",
        "function shared() { return 1 }; falkor.register('f', () => shared())",
    )
    redis("GRAPH.UDF", "LOAD", "gone", "1")
    redis("GRAPH.UDF", "LOAD", "a", "function shared() { return 2 }")
    redis("GRAPH.UDF", "DELETE", "gone")
    return redis("GRAPH.UDF", "LIST", "WITHCODE")


def test_libraries_survive_a_save(start_server):
    server = start_server()
    listed = load_two(server.redis)
    server.redis("FLUSHALL")
    server.restart()
    server.redis("DEBUG", "RELOAD")
    assert server.redis("GRAPH.UDF", "LIST", "WITHCODE") == listed
    assert server.graph().value("RETURN z.f()") == 2


@pytest.mark.parametrize("preamble", ["yes", "no"])
def test_libraries_survive_the_aof_and_its_rewrite(start_server, preamble):
    server = start_server(
        "--appendonly", "yes", "--appendfsync", "always", "--aof-use-rdb-preamble", preamble
    )
    listed = load_two(server.redis)
    server.restart(save=False)
    assert server.redis("GRAPH.UDF", "LIST", "WITHCODE") == listed
    server.redis("BGREWRITEAOF")
    wait_until(lambda: "rewrite finished successfully" in server.log())
    server.restart(save=False)
    assert server.redis("GRAPH.UDF", "LIST", "WITHCODE") == listed
    assert server.graph().value("RETURN z.f()") == 2


def test_a_replica_has_its_primary_s_libraries_and_no_others(start_server):
    primary, replica = start_server(), start_server()
    replica.redis("GRAPH.UDF", "LOAD", "own", "1")
    listed = load_two(primary.redis)
    replica.follow(primary)
    assert replica.redis("GRAPH.UDF", "LIST", "WITHCODE") == listed
    with pytest.raises(ReplyError, match="READONLY"):
        replica.redis("GRAPH.UDF", "LOAD", "own", "1")

    primary.redis("GRAPH.UDF", "LOAD", "r", "falkor.register('draw', Math.random)")
    drawn = primary.graph().value("CREATE (n {x: r.draw()}) RETURN n.x")
    replica.catch_up(primary)
    rows = Graph(replica.redis).read("MATCH (n) RETURN n.x, z.f(), r.draw() < 1").rows
    assert rows == [[drawn, 2, True]]
    primary.redis("GRAPH.UDF", "FLUSH")
    replica.catch_up(primary)
    assert replica.redis("GRAPH.UDF", "LIST") == []
