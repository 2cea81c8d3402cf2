"""Nothing stalls, no update is lost, and every query is bounded."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from support import ReplyError, wait_until
from support.workloads import ENDLESS_READ, ENDLESS_WRITE, ON_A_WORKER, busywork

COUNT = "MATCH (n) RETURN count(n)"
INCREMENT = "MATCH (c:Counter) SET c.n = c.n + 1"
LONG_TEXT = " " * 50_000
TIMED_OUT = "Query timed out"
TOO_MUCH_MEMORY = "Query's mem consumption exceeded capacity"


def in_multi(redis, query, *options):
    redis("MULTI")
    redis("GRAPH.QUERY", "g", query, *options)
    return redis("EXEC")[0]


def test_point_queries_run_inline(server, graph):
    graph.query("CREATE INDEX FOR (a:A) ON (a.id)")
    graph.query("UNWIND range(1, 50000) AS i CREATE (:A {id: i})")
    before = server.counter("background_queries")
    for i in range(1, 20):
        assert graph.value("MATCH (a:A {id: $i}) RETURN a.id", {"i": i}) == i
        graph.query("MATCH (a:A {id: $i}) CREATE (a)-[:R]->(:A {id: -$i})", {"i": i})
    assert server.counter("background_queries") == before


def test_slow_reads_hold_up_neither_writes_nor_other_graphs(start_server):
    server = start_server(module_args=["THREAD_COUNT", 1])
    for _ in range(3):
        server.connect().send("GRAPH.QUERY", "g", ENDLESS_READ)
    wait_until(lambda: server.counter("waiting_queries") == 2)
    graph = server.graph()
    graph.query("CREATE ()")
    graph.query(ON_A_WORKER + "CREATE ()")
    graph.query("CREATE ()" + LONG_TEXT)
    assert graph.value(COUNT) == 3
    assert server.graph("other").value(ON_A_WORKER + "RETURN 1") == 1


def test_a_slow_write_holds_up_no_reads(start_server):
    server = start_server(module_args=["THREAD_COUNT", 1])
    server.connect().send("GRAPH.QUERY", "g", ENDLESS_WRITE)
    wait_until(lambda: server.counter("running_queries") == 1)
    graph = server.graph()
    assert graph.value(COUNT) == graph.value(ON_A_WORKER + COUNT) == 0


@pytest.mark.parametrize("padding", ["", LONG_TEXT], ids=["short", "long"])
def test_a_read_is_cancelled_when_its_client_leaves(server, padding):
    cancelled = server.counter("cancelled_queries")
    reader = server.connect()
    reader.send("GRAPH.QUERY", "g", ENDLESS_READ + padding)
    wait_until(lambda: server.counter("running_queries") == 1)
    reader.close()
    wait_until(lambda: server.counter("cancelled_queries") == cancelled + 1)
    wait_until(lambda: server.counter("running_queries") == 0)


def test_a_write_commits_though_its_client_leaves(server, graph):
    writer = server.connect()
    with server.frozen():
        writer.send("GRAPH.QUERY", "g", ON_A_WORKER + "CREATE ()")
        writer.close()
    wait_until(lambda: graph.value(COUNT) == 1)


def test_writes_commit_in_order_of_arrival(server, graph):
    graph.query("CREATE (:Log {entries: []})")
    writers = [server.connect() for _ in range(8)]
    with server.frozen():
        for i, writer in enumerate(writers):
            start = ON_A_WORKER if i % 4 == 0 else ""
            writer.send("GRAPH.QUERY", "g", f"{start}MATCH (l) SET l.entries = l.entries + {i}")
    for writer in writers:
        writer.read()
    assert graph.value("MATCH (l) RETURN l.entries") == list(range(8))


def test_an_overtaken_write_is_run_again(server, graph):
    graph.query("CREATE (:Counter {n: 0})")
    overtaken = server.counter("overtaken_writes")
    slow, script = server.connect(), server.connect()
    with server.frozen():
        slow.send("GRAPH.QUERY", "g", ON_A_WORKER + INCREMENT + " RETURN c.n")
        script.send("EVAL", "return redis.call('GRAPH.QUERY', KEYS[1], ARGV[1])", 1, "g", INCREMENT)
    assert slow.read()[1] == [[2]]
    assert server.counter("overtaken_writes") == overtaken + 1


def test_a_stream_of_transactions_does_not_starve_a_write(server, graph):
    graph.query("CREATE (:Counter {n: 0})")
    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(server.graph().query, busywork(500_000) + INCREMENT)
        transactions = 0
        while not slow.done():
            in_multi(graph.redis, INCREMENT)
            transactions += 1
            assert transactions < 1_000_000
        slow.result()
    assert graph.value("MATCH (c) RETURN c.n") == transactions + 1


def test_no_update_is_lost_among_all_kinds_of_writer(server, graph):
    graph.query("CREATE (:Counter {n: 0})")
    kinds = [
        lambda graph: graph.query(INCREMENT),
        lambda graph: graph.query(INCREMENT + LONG_TEXT),
        lambda graph: graph.query(busywork(30_000) + INCREMENT),
        lambda graph: in_multi(graph.redis, INCREMENT),
    ] * 2

    def repeat(write, graph):
        for _ in range(40):
            write(graph)

    with ThreadPoolExecutor(len(kinds)) as pool:
        list(pool.map(repeat, kinds, [server.graph() for _ in kinds]))
    assert graph.value("MATCH (c) RETURN c.n") == 40 * len(kinds)


def test_the_queue_is_bounded(start_server):
    server = start_server(module_args=["THREAD_COUNT", 1, "MAX_QUEUED_QUERIES", 1])
    for counter in ("running_queries", "waiting_queries"):
        server.connect().send("GRAPH.QUERY", "g", ENDLESS_READ)
        wait_until(lambda counter=counter: server.counter(counter) == 1)
    assert server.graph().error(ENDLESS_READ) == "Max pending queries exceeded"
    assert server.graph().value("RETURN 1") == 1


def test_reads_time_out(redis, graph):
    assert graph.error(ENDLESS_READ, None, "TIMEOUT", 10) == TIMED_OUT
    assert str(in_multi(redis, ENDLESS_READ, "TIMEOUT", 10)) == TIMED_OUT
    redis("GRAPH.CONFIG", "SET", "TIMEOUT", 10)
    assert graph.error(ENDLESS_READ) == TIMED_OUT


@pytest.mark.parametrize("limit", ["", "LIMIT 1"])
def test_a_sort_by_large_keys_times_out(graph, limit):
    # Two lists that are equal, since a list is not read to compare it with itself.
    rows = "WITH [range(1, 1000000), range(1, 1000000, 1)] AS l UNWIND range(1, 60000) AS i"
    query = f"{rows} RETURN i ORDER BY [l[i % 2], -i] {limit}"
    assert graph.error(query, None, "TIMEOUT", 500) == TIMED_OUT


@pytest.mark.parametrize("limit", [1, 70, 3001])
def test_large_keys_sort_as_small_ones_do(graph, limit):
    query = "UNWIND range(0, 3000) AS i RETURN i ORDER BY [$pad, i * 37 % 101] DESC LIMIT $limit"
    expected = sorted(range(3001), key=lambda i: -(i * 37 % 101))[:limit]
    for pad in ("", "x" * 5000):
        assert graph.rows(query, {"pad": pad, "limit": limit}) == [[i] for i in expected]


@pytest.mark.parametrize(
    "ending",
    [
        "RETURN count(DISTINCT n.text)",
        # Without `i`, the two texts would be compared once for all rows.
        "MATCH (m) WHERE m.text = CASE WHEN i > 0 THEN n.text END RETURN count(*)",
        # A stored list remembers its hash, so each row makes a new one.
        "RETURN count(DISTINCT n.list + i)",
        "RETURN sum(CASE [n.list, i] WHEN [n.list, 0] THEN 1 END)",
    ],
)
def test_work_on_large_stored_values_leaves_the_main_thread_and_times_out(server, graph, ending):
    text = "reduce(s = 'a', k IN range(1, 24) | s + s)"
    graph.query(f"UNWIND [1, 2] AS i CREATE ({{text: {text} + i, list: range(i, 1000000)}})")
    before = server.counter("background_queries")
    query = f"UNWIND range(1, 500) AS i MATCH (n) {ending}"
    assert graph.error(query, None, "TIMEOUT", 10) == TIMED_OUT
    assert server.counter("background_queries") == before + 1


def test_writes_time_out_once_a_default_or_a_maximum_is_set(redis, graph):
    graph.query(busywork(1_000_000) + "CREATE ()", None, "TIMEOUT", 1)
    redis("GRAPH.CONFIG", "SET", "TIMEOUT_MAX", 50)
    assert graph.error("CREATE () WITH 1 AS one " + ENDLESS_WRITE) == TIMED_OUT
    assert "cannot exceed the TIMEOUT_MAX" in graph.error(COUNT, None, "TIMEOUT", 51)
    assert graph.value(COUNT) == 1


@pytest.mark.parametrize(
    "runaway",
    [
        "RETURN range(1, 100000000000)",
        "RETURN reduce(s = 'x', i IN range(1, 60) | s + s)",
        "RETURN reduce(l = [1], i IN range(1, 60) | [l, l])",
        "RETURN reduce(l = [], i IN range(1, 100000) | [l])",
        "RETURN " + "[" * 100_000 + "]" * 100_000,
        "CYPHER p=" + "[" * 100_000 + "]" * 100_000 + " RETURN $p",
        "UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b RETURN a, b",
        "UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b CREATE ({a: a, b: b})",
        # The rows share one string, so only the reply is large.
        (
            "WITH reduce(s = 'x', i IN range(1, 20) | s + s) AS s UNWIND range(1, 99999) AS i "
            "CREATE () RETURN s"
        ),
    ],
    ids=lambda query: query[:60],
)
@pytest.mark.parametrize("transaction", [False, True])
def test_runaway_queries_fail_and_change_nothing(start_server, runaway, transaction):
    graph = start_server("--maxmemory", "32mb").graph()
    error = in_multi(graph.redis, runaway) if transaction else graph.error(runaway)
    assert isinstance(error, str | ReplyError) and "Internal" not in str(error)
    assert graph.value(COUNT) == 0
    assert int(graph.redis.info("memory")["used_memory_peak"]) < 400 << 20


@pytest.mark.parametrize(
    "ending", ["RETURN a, b", "RETURN collect([a, b])", "CREATE ()", "RETURN a, b ORDER BY b"]
)
@pytest.mark.parametrize(
    "product",
    [
        "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b",
        "WITH range(1, 100000) AS all UNWIND all AS a UNWIND all AS b",
        "MATCH (a), (b), (c), (d)",
    ],
)
def test_a_product_that_cannot_fit_is_refused_before_it_takes_memory(start_server, product, ending):
    graph = start_server().graph()
    graph.query("UNWIND range(1, 1000) AS i CREATE ()")
    assert graph.error(f"{product} {ending}") == TOO_MUCH_MEMORY
    assert int(graph.redis.info("memory")["used_memory_peak"]) < 100 << 20


@pytest.mark.parametrize("ending", ["RETURN DISTINCT a AS x, b", "RETURN a, b, count(*)"])
def test_so_is_one_with_too_many_groups(start_server, ending):
    graph = start_server().graph()
    product = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b"
    assert graph.error(f"{product} {ending}") == TOO_MUCH_MEMORY
    assert int(graph.redis.info("memory")["used_memory_peak"]) < 100 << 20


@pytest.mark.parametrize(
    ("ending", "expected"),
    [
        ("WITH DISTINCT a, a AS again, b % 2 AS odd RETURN count(*)", 2000),
        ("WITH a, count(b) AS each RETURN max(each)", 1000),
        ("WITH a WHERE a + b = 2 RETURN a", 1),
        ("RETURN size(collect(CASE WHEN a + b = 2 THEN a END))", 1),
        ("RETURN size(collect(DISTINCT a))", 1000),
        ("RETURN a + b ORDER BY a + b DESC LIMIT 1", 2000),
        ("UNWIND [] AS c RETURN count(c)", 0),
    ],
)
def test_a_product_that_keeps_little_is_not_refused(redis, graph, ending, expected):
    redis("GRAPH.CONFIG", "SET", "QUERY_MEM_CAPACITY", 2 << 20)
    product = "UNWIND range(1, 1000) AS a UNWIND range(1, 1000) AS b"
    assert graph.value(f"{product} {ending}") == expected


def test_query_mem_capacity(redis, graph):
    hungry = "UNWIND range(1, 500000) AS i RETURN last(collect([i]))[0]"
    assert graph.value(hungry) == 500_000
    redis("GRAPH.CONFIG", "SET", "QUERY_MEM_CAPACITY", 1 << 20)
    assert graph.error(hungry) == TOO_MUCH_MEMORY
    assert graph.value(ON_A_WORKER + "RETURN 1") == 1


def test_large_honest_queries_work(graph):
    creates = " ".join(f"CREATE (:A {{x: {i}}})" for i in range(2000))
    assert graph.query(creates).statistics["Nodes created"] == 2000
    terms = " OR ".join(f"a.x = {2 * i}" for i in range(5000))
    assert graph.value(f"MATCH (a) WHERE {terms} RETURN count(a)") == 1000
    assert graph.value("RETURN size($rows)", {"rows": ["x" * 10_000] * 10_000}) == 10_000


def test_a_full_text_index_can_be_dropped_past_maxmemory(start_server):
    graph = start_server().graph()
    graph.query("CREATE FULLTEXT INDEX FOR (d:D) ON (d.text)")
    graph.redis("CONFIG", "SET", "maxmemory", 1)
    graph.query("CALL db.idx.fulltext.drop('D')")
    assert graph.read("CALL db.indexes()").rows == []


def test_reads_and_deletes_work_past_maxmemory(start_server):
    server = start_server()
    graph, redis = server.graph(), server.redis
    graph.query("UNWIND range(1, 30000) AS i CREATE (:A {i: i})")
    redis("CONFIG", "SET", "maxmemory", 1)
    for write in ["CREATE ()", "MATCH (a) SET a.j = 1", "MERGE (:B)" + LONG_TEXT]:
        assert graph.error(write).startswith("OOM")
    for command in ["GRAPH.COPY g h", "GRAPH.BULK h BEGIN 0 0 0 0", "GRAPH.EFFECT h x"]:
        with pytest.raises(ReplyError, match="^OOM"):
            redis(*command.split())
    assert server.graph("new").value("RETURN 1") == 1
    assert redis("KEYS", "*") == ["g"]
    assert graph.value("MATCH (a) RETURN size(collect(a.i))") == 30000
    graph.query("MATCH (a) REMOVE a.i")
    assert graph.query("MATCH (a) DELETE a").statistics == {"Nodes deleted": 30000}
    assert redis("GRAPH.DELETE", "g") == "OK"


def test_a_new_relationship_is_seen_by_its_own_query_and_by_no_older_snapshot(redis, graph):
    graph.query("UNWIND range(1, 2000) AS i CREATE (:A)-[:R]->(:B)")
    redis("COPY", "g", "before")
    create = "MATCH (a), (b) WHERE id(a) = 70 AND id(b) = 2100 CREATE (a)-[r:R]->(b)-[:S]->(a)"
    assert graph.value(f"{create} RETURN id(r)") == 2000
    assert graph.value(f"{create} RETURN outdegree(a)") == 3
    assert graph.value(f"{create} RETURN COUNT {{ (b)<--() }}") == 4
    assert graph.value(f"{create} CREATE (c {{degree: indegree(a)}}) RETURN c.degree") == 4
    assert "zero" in graph.error(f"{create} RETURN 1 / (id(a) - 70)")
    graph.query(create)
    degrees = "MATCH (a) WHERE id(a) = 70 RETURN outdegree(a), indegree(a)"
    assert graph.rows(degrees) == [[6, 5]]
    assert redis("GRAPH.RO_QUERY", "before", degrees)[1] == [[1, 0]]
