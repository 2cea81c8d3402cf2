"""Any running query can be ended, and then has written nothing."""

import os
import signal
import time

import pytest
from support import ReplyError, wait_until
from support.workloads import ENDLESS_READ, ENDLESS_WRITE, ON_A_WORKER, hold_write

COUNT = "MATCH (n) RETURN count(n)"
CANCELLED = "Query was cancelled"


def listed(redis, section="RunningQueries"):
    """The ids of the queries in a section of GRAPH.INFO."""
    records = redis("GRAPH.INFO", section)[1]
    return [record[record.index("Query id") + 1] for record in records]


def kill_the_running_query(redis):
    wait_until(lambda: listed(redis))
    [query] = listed(redis)
    assert redis("GRAPH.KILL", query) == "OK"


def is_busy(redis):
    try:
        return redis("PING") != "PONG"
    except ReplyError as error:
        return str(error).startswith("BUSY")


def send_in_place(client, way, query):
    if way == "script":
        client.send("EVAL", "return redis.call('GRAPH.QUERY', 'g', ARGV[1])", 0, query)
    else:
        client("MULTI")
        client("GRAPH.QUERY", "g", query)
        client.send("EXEC")


@pytest.mark.parametrize("query", [ENDLESS_READ, ENDLESS_WRITE], ids=["read", "write"])
def test_a_query_on_a_worker_is_killed(server, redis, graph, query):
    client = server.connect()
    client.send("GRAPH.QUERY", "g", query)
    kill_the_running_query(redis)
    with pytest.raises(ReplyError, match=CANCELLED):
        client.read()
    assert graph.value("CREATE () WITH 1 AS one " + COUNT) == 1


def test_a_write_whose_client_has_left_is_killed(server, redis, graph):
    with server.connect() as client:
        client.send("GRAPH.QUERY", "g", "CREATE () WITH 1 AS one " + ENDLESS_WRITE)
    kill_the_running_query(redis)
    assert graph.value("CREATE () WITH 1 AS one " + COUNT) == 1


def test_a_waiting_write_is_killed(server, redis, graph):
    server.connect().send("GRAPH.QUERY", "g", ENDLESS_WRITE)
    wait_until(lambda: listed(redis))
    waiting = server.connect()
    waiting.send("GRAPH.QUERY", "g", "CREATE ()")
    wait_until(lambda: listed(redis, "WaitingQueries"))
    redis("GRAPH.KILL", *listed(redis, "WaitingQueries"))
    kill_the_running_query(redis)
    with pytest.raises(ReplyError, match=CANCELLED):
        waiting.read()
    assert graph.value(COUNT) == 0


def test_a_write_that_is_ready_to_commit_is_killed(server, redis, graph):
    writer = hold_write(server, "GRAPH.QUERY", "g", ON_A_WORKER + "CREATE ()")
    kill_the_running_query(redis)
    redis("CLIENT", "UNPAUSE")
    with pytest.raises(ReplyError, match=CANCELLED):
        writer.read()
    assert graph.value(COUNT) == 0


def test_an_unknown_query_is_an_error(redis):
    for bad in (1 << 60, "x", -1):
        with pytest.raises(ReplyError, match="^ERR No running or waiting query has the id"):
            redis("GRAPH.KILL", bad)


def start_runaway_in_place(start_server, way):
    server = start_server("--busy-reply-threshold", 100, "--appendonly", "yes")
    server.graph().query("CREATE ()")
    process, client = int(server.redis.info("server")["process_id"]), server.connect()
    send_in_place(client, way, "CREATE () WITH 1 AS one " + ENDLESS_WRITE)
    wait_until(lambda: f"`kill -USR1 {process}` ends it" in server.log(), 20)
    return server, process, client


@pytest.mark.parametrize("way", ["MULTI", "script"])
def test_sigusr1_ends_a_query_in_place(start_server, way):
    server, process, client = start_runaway_in_place(start_server, way)
    server.redis.send("PING")
    os.kill(process, signal.SIGUSR1)
    try:
        [error] = client.read()
    except ReplyError as failure_of_script:
        error = failure_of_script
    assert CANCELLED in str(error)
    assert server.redis.read() == "PONG"

    os.kill(process, signal.SIGUSR1)  # With no such query, it does nothing.
    wait_until(lambda: server.redis("PING"))
    send_in_place(client, way, ON_A_WORKER + COUNT)
    assert "[[1]]" in str(client.read())


@pytest.mark.parametrize("way", ["MULTI", "script"])
def test_sigterm_ends_a_query_in_place(start_server, way):
    server, process, _ = start_runaway_in_place(start_server, way)
    os.kill(process, signal.SIGTERM)
    wait_until(lambda: not server.is_running())
    assert "ready to exit" in server.log()
    server.start()
    assert server.graph().value(COUNT) == 1


def test_an_overtaken_write_that_runs_away_makes_the_server_busy(start_server, tmp_path):
    (tmp_path / "one.csv").write_text("1\n")
    server = start_server("--busy-reply-threshold", 100, module_args=["IMPORT_FOLDER", tmp_path])
    graph, writer, overtaker = server.graph(), server.connect(), server.connect()
    write = """LOAD CSV FROM 'file://one.csv' AS row MATCH (n) UNWIND range(1, n.size) AS a
        UNWIND range(a, a + n.size) AS b WITH max(a * b % 7) AS busy CREATE ()"""
    overtake = "return redis.call('GRAPH.QUERY', 'g', 'MATCH (n) SET n.size = 1000000')"
    # It is run again in place only if its first run was brief, which a busy machine may prevent.
    for _ in range(10):
        graph.query("MERGE (n) SET n.size = 1")
        with server.frozen():
            writer.send("GRAPH.QUERY", "g", write)
            overtaker.send("EVAL", overtake, 0)
        overtaker.read()
        time.sleep(0.3)
        was_busy = is_busy(server.redis)
        kill_the_running_query(server.redis)
        with pytest.raises(ReplyError, match=CANCELLED):
            writer.read()
        if was_busy:
            break
    assert was_busy
    assert graph.value(COUNT) == 1
