"""CALL { .. } IN TRANSACTIONS. BATCHED_LOAD_ROWS=10000000 gives the load its full size."""

import os
import threading

import pytest
from support import ReplyError, wait_until

COUNT = "MATCH (n) RETURN count(n)"
LOTS = "MATCH (n:Lot) WITH n ORDER BY n.v RETURN collect(n.v)"
DIVIDE = "UNWIND [2, 5, 0, 1, 10] AS i CALL (i) { CREATE (n:Lot {v: 10 / i}) RETURN n.v AS v }"
ENDLESS = "UNWIND range(1, 1000000000) AS i CALL (i) { CREATE (:Lot) } IN TRANSACTIONS OF 10 ROWS"


@pytest.mark.parametrize(
    "options, commits",
    [("", 3), ("OF 500 ROWS", 5), ("OF $size + 1 ROWS", 2), ("OF 9223372036854775807 ROWS", 1)],
)
def test_each_batch_is_a_commit_and_the_counters_add_up(server, graph, options, commits):
    before = server.counter("commits")
    text = f"UNWIND range(1, 2500) AS i CALL (i) {{ CREATE ({{i: i}}) }} IN TRANSACTIONS {options}"
    assert graph.query(text, {"size": 1249}).statistics["Nodes created"] == 2500
    assert server.counter("commits") - before == commits
    assert graph.value("MATCH (n) RETURN collect(n.i)") == list(range(1, 2501))


@pytest.mark.parametrize(
    "options, values, stored",
    [
        ("OF 1 ROW ON ERROR CONTINUE", [5, 2, None, 10, 1], [1, 2, 5, 10]),
        ("ON ERROR CONTINUE OF 2 ROWS", [5, 2, None, None, 1], [1, 2, 5]),
        ("OF 2 ROWS ON ERROR BREAK", [5, 2, None, None, None], [2, 5]),
        (
            "OF 2 ROWS ON ERROR RETRY FOR 0.5 SECONDS THEN CONTINUE",
            [5, 2, None, None, 1],
            [1, 2, 5],
        ),
    ],
)
def test_what_follows_a_failed_batch(graph, options, values, stored):
    result = graph.query(f"{DIVIDE} IN 3 CONCURRENT TRANSACTIONS {options} RETURN i, v")
    assert result.rows == [list(row) for row in zip([2, 5, 0, 1, 10], values, strict=True)]
    assert graph.value(LOTS) == stored
    assert result.statistics["Nodes created"] == len(stored)


@pytest.mark.parametrize("options", ["", "ON ERROR FAIL", "ON ERROR RETRY"])
def test_earlier_batches_stay_when_the_query_fails(graph, options):
    assert "by zero" in graph.error(f"{DIVIDE} IN TRANSACTIONS OF 2 ROWS {options} RETURN v")
    assert graph.value(LOTS) == [2, 5]


def test_the_status_of_each_row(graph):
    text = f"{DIVIDE} IN TRANSACTIONS OF 2 ROWS ON ERROR BREAK REPORT STATUS AS s RETURN s"
    statuses = [status for [status] in graph.rows(text)]
    fields = [(it["started"], it["committed"], it["errorMessage"]) for it in statuses]
    assert fields[::2] == [
        (True, True, None),
        (True, False, "Division by zero"),
        (False, False, None),
    ]
    a, b, c, d, e = (it["transactionId"] for it in statuses)
    assert a == b != c == d and isinstance(d, str) and e is None


def test_a_broken_constraint_fails_only_its_batch(graph):
    graph.query("CREATE CONSTRAINT FOR (n:Lot) REQUIRE n.v IS UNIQUE")
    text = """UNWIND [1, 2, 3, 1, 4] AS v CALL (v) { CREATE (:Lot {v: v}) } IN TRANSACTIONS
        OF 2 ROWS ON ERROR CONTINUE REPORT STATUS AS s
        WITH v, s WHERE NOT s.committed RETURN collect(v)"""
    assert graph.value(text) == [3, 1]
    assert graph.value(LOTS) == [1, 2, 4]


@pytest.mark.parametrize(
    "before, subquery, after",
    [
        ("UNWIND range(1, 300) AS i", "(i) { MERGE (n:B {k: i % 70}) ON MATCH SET n.i = i }", ""),
        ("UNWIND range(1, 300) AS i", "(i) { MERGE (n:A {i: i % 50}) SET n.i = n.i + 1 }", ""),
        ("UNWIND range(1, 30) AS i", "{ WITH i MATCH (n) WITH count(n) AS c CREATE ({i: c}) }", ""),
        ("UNWIND range(1, 30) AS i", "(i) { WITH i * 2 AS j CREATE ({i: j}) }", "RETURN sum(i)"),
        ("UNWIND [1, 2, 3] AS i MATCH (a:A {i: 1})", "(a) { SET a.k = coalesce(a.k, 0) + 1 }", ""),
        ("UNWIND [] AS i", "(i) { CREATE () }", "RETURN count(*)"),
        ("MATCH (a:A)", "(a) { CREATE (:A {i: a.i + 100}) }", "RETURN a.i LIMIT 1"),
        ("MATCH (a:A)", "(a) { MATCH (a)-->(b) RETURN b }", "WITH * WHERE a.i < 3 RETURN a.i, b.i"),
        ("MATCH (a:A)", "(a) { RETURN 1 AS x UNION SET a.k = 1 RETURN 2 AS x }", "RETURN sum(x)"),
        ("MATCH (a:A)", "(a) { DETACH DELETE a }", "RETURN count(DISTINCT a)"),
        # A later row names a node that an earlier batch has deleted, and whose id is free.
        ("UNWIND [1, 2] AS i MATCH (a:A)", "(a) { DETACH DELETE a CREATE (:B) }", ""),
        ("MATCH ()-[r]-()", "(r) { DELETE r }", "RETURN type(r), count(*), sum(startNode(r).i)"),
        ("MATCH (a:A)", "(a) { CREATE (b:B {i: a.i}) RETURN b }", "CREATE (a)-[:S]->(b)"),
    ],
)
def test_batches_do_what_one_transaction_does(server, before, subquery, after):
    def outcome(key, batches):
        graph = server.graph(key)
        graph.query("CREATE ()-[:First]->() WITH 1 AS one MATCH (n) DETACH DELETE n")
        graph.query("UNWIND range(1, 20) AS i CREATE (:A {i: i})-[:R]->({i: -i})")
        result = graph.query(f"{before} CALL {subquery} {batches} {after}")
        nodes = graph.rows("MATCH (n) RETURN labels(n) AS l, n.i, n.k ORDER BY l, n.i, n.k")
        edges = graph.rows("MATCH (a)-[r]->(b) RETURN type(r) AS t, a.i, b.i ORDER BY t, a.i")
        return result.rows, nodes, edges

    assert outcome("batched", "IN TRANSACTIONS OF 7 ROWS") == outcome("whole", "")


def test_one_such_clause_may_follow_another(graph):
    text = """UNWIND range(1, 5) AS i CALL (i) { CREATE (:Lot {v: i}) } IN TRANSACTIONS OF 2 ROWS
        MATCH (n:Lot {v: 6 - i}) CALL (n, i) { SET n.w = i } IN TRANSACTIONS OF 3 ROWS
        RETURN collect(n.v * 10 + n.w)"""
    assert graph.value(text) == [51, 42, 33, 24, 15]


@pytest.mark.parametrize(
    "text, message",
    [
        ("CALL { CALL { CREATE () } IN TRANSACTIONS }", "cannot be inside"),
        (
            "CALL { CREATE () } IN TRANSACTIONS RETURN 1 AS x UNION RETURN 1 AS x",
            "cannot be inside",
        ),
        ("CREATE () WITH 1 AS x CALL { CREATE () } IN TRANSACTIONS", "cannot follow a write"),
        ("CALL { CREATE () } IN TRANSACTIONS REPORT STATUS AS s RETURN s", "CONTINUE or"),
        ("WITH 1 AS n CALL { CREATE () } IN TRANSACTIONS OF n ROWS", "variable"),
        ("CALL { CREATE () } IN TRANSACTIONS OF 0 ROWS", "positive integer"),
        ("CALL { CREATE () } IN TRANSACTIONS OF 'a' ROWS", "Type mismatch"),
        ("CALL { CREATE () } IN 0 CONCURRENT TRANSACTIONS", "positive integer"),
        ("CALL { CREATE () } IN TRANSACTIONS ON ERROR RETRY FOR -1 SECONDS", "seconds"),
    ],
)
def test_what_is_refused(graph, text, message):
    assert message in graph.error(text)
    assert graph.value(COUNT) == 0


def test_it_needs_a_transaction_of_its_own(graph, redis):
    text = "CALL { CREATE () } IN TRANSACTIONS"
    redis("GRAPH.BEGIN", "g")
    assert "in an implicit transaction" in graph.error(text)
    redis("GRAPH.ROLLBACK", "g")
    redis("MULTI"), redis("GRAPH.QUERY", "g", text)
    assert "in an implicit transaction" in str(redis("EXEC")[0])
    with pytest.raises(ReplyError, match="read-only"):
        graph.read(text)
    assert graph.explain(text) and graph.value(COUNT) == 0
    assert graph.profile(text) and graph.value(COUNT) == 1


@pytest.mark.parametrize("end", ["kill", "delete"])
def test_others_read_and_write_between_batches_and_can_end_it(server, graph, redis, end):
    loader = server.graph()
    loader.redis.send("GRAPH.QUERY", "g", ENDLESS)
    wait_until(lambda: graph.value(COUNT) > 0)
    graph.query("CREATE (:Other)")
    if end == "kill":
        [entry] = [it for it in redis("GRAPH.INFO", "RunningQueries")[1] if ENDLESS in it]
        redis("GRAPH.KILL", entry[entry.index("Query id") + 1])
    else:
        redis("DEL", "g")
    with pytest.raises(ReplyError, match="cancelled" if end == "kill" else "^The query stopped"):
        loader.redis.read()
    assert graph.value(COUNT) % 10 == (1 if end == "kill" else 0)


def test_a_stream_of_multis_neither_starves_it_nor_loses_a_row(server, graph):
    done, other = threading.Event(), server.connect()
    graph.query("CREATE (:Counter {n: 0})")

    def overtake():
        while not done.is_set():
            other("MULTI"), other("GRAPH.QUERY", "g", "CREATE (:Other)"), other("EXEC")

    thread = threading.Thread(target=overtake)
    thread.start()
    try:
        graph.query("""MATCH (c:Counter) UNWIND range(1, 3000) AS i
            CALL (c) { SET c.n = c.n + 1 CREATE (:Lot) } IN TRANSACTIONS OF 500 ROWS""")
    finally:
        done.set()
        thread.join()
    assert graph.rows("MATCH (c:Counter) RETURN c.n, COUNT { (:Lot) }") == [[3000, 3000]]


def test_it_stops_if_a_multi_deletes_what_its_rows_may_hold(server, graph, redis):
    graph.query("CREATE (:Held)")
    loader = server.graph()
    text = ENDLESS.replace("CALL (i) { CREATE (:Lot) }", "CALL (h) { SET h.x = rand() }")
    loader.redis.send("GRAPH.QUERY", "g", "MATCH (h:Held) " + text)
    wait_until(lambda: graph.value("MATCH (h:Held) RETURN h.x"))
    redis("MULTI")
    redis("GRAPH.QUERY", "g", "MATCH (h) DELETE h"), redis("GRAPH.QUERY", "g", "CREATE (:New)")
    redis("EXEC")
    with pytest.raises(ReplyError, match="has deleted"):
        loader.redis.read()
    assert graph.rows("MATCH (n) RETURN labels(n), n.x") == [[["New"], None]]


def test_it_stops_at_maxmemory(start_server):
    graph = start_server("--maxmemory", "16mb").graph()
    text = "UNWIND range(1, 200000) AS i CALL (i) { CREATE ({x: $text + i}) } IN TRANSACTIONS"
    assert graph.error(text, {"text": "x" * 1000}).startswith("OOM")
    assert 0 < graph.value(COUNT) < 20_000


def test_a_load_needs_the_memory_of_one_batch_and_reaches_replicas(start_server, tmp_path):
    rows = int(os.environ.get("BATCHED_LOAD_ROWS", 40_000))
    with open(tmp_path / "people.csv", "w") as file:
        file.write("id,name\n")
        file.writelines(f"{i},person number {i} of a long list\n" for i in range(rows))
    limits = ["IMPORT_FOLDER", tmp_path, "QUERY_MEM_CAPACITY", 3 << 20]
    primary, replica = start_server(module_args=limits), start_server()
    replica.follow(primary)
    graph = primary.graph()
    graph.redis.time_out_after(3600)
    load = """LOAD CSV WITH HEADERS FROM 'file://people.csv' AS row
        CALL (row) { CREATE (:Person {id: toInteger(row.id), name: row.name}) }"""
    assert "mem consumption" in graph.error(load)
    assert graph.value(load + " IN TRANSACTIONS RETURN count(*)") == rows
    assert graph.value("MATCH (p:Person) RETURN sum(p.id)") == rows * (rows - 1) // 2

    primary.redis("GRAPH.CONFIG", "SET", "QUERY_MEM_CAPACITY", 0)
    graph.query("MATCH (p) WHERE p.id > 9 CALL (p) { DELETE p } IN TRANSACTIONS OF 15000 ROWS")
    graph.query("CREATE ()")
    replica.catch_up(primary)
    assert replica.graph().contents() == graph.contents()
    assert graph.value("MATCH (n) RETURN max(id(n))") == 10
