"""GRAPH.BEGIN, COMMIT and ROLLBACK."""

import time

import falkordb
import pytest
from support import Graph, ReplyError, wait_until
from support.workloads import ENDLESS_WRITE

COUNT = "MATCH (n) RETURN count(n)"
# Too much work for the main thread, and too long a text for it.
LARGE = "UNWIND range(1, 20000) AS i CREATE (:Large {i: i})"
LONG = "CREATE (:Long {text: '" + "x" * 100_000 + "'})"


def begin(server, *options, key="g"):
    graph = server.graph(key)
    assert graph.redis("GRAPH.BEGIN", key, *options) == "OK"
    return graph


def commit(graph):
    assert graph.redis("GRAPH.COMMIT", graph.key) == "OK"


def failed_commit(graph):
    with pytest.raises(ReplyError) as error:
        graph.redis("GRAPH.COMMIT", graph.key)
    return str(error.value)


def send_and_see_it_wait(server, graph, text):
    waiting = len(waiting_queries(server))
    graph.redis.send("GRAPH.QUERY", graph.key, text, "--compact")
    wait_until(lambda: len(waiting_queries(server)) > waiting)


def waiting_queries(server):
    return server.redis("GRAPH.INFO", "WaitingQueries")[1]


@pytest.mark.parametrize(
    "write, count", [("CREATE ()", 1), (LARGE, 20_000), (LONG, 1)], ids=range(3)
)
def test_writes_are_private_until_the_commit(server, graph, write, count):
    for ends_with, total in [("GRAPH.ROLLBACK", 0), ("GRAPH.COMMIT", 2 * count)]:
        transaction = begin(server)
        transaction.query(write)
        transaction.query(write)
        assert transaction.read(COUNT).rows == [[2 * count]]
        assert transaction.value(COUNT + " " * 100_000) == 2 * count
        assert graph.value(COUNT) == 0
        assert transaction.redis(ends_with, "g") == "OK"
        assert graph.value(COUNT) == transaction.value(COUNT) == total


def test_the_first_statement_fixes_the_snapshot_and_a_reader_never_fails(server, graph):
    reader, writer = begin(server), begin(server)
    graph.query("CREATE ()")
    writer.query("CREATE ()")
    assert reader.value(COUNT) == 1
    commit(writer)
    graph.redis("DEL", "g")
    assert reader.read(COUNT).rows == [[1]]
    commit(reader)
    assert graph.redis("EXISTS", "g") == 0


@pytest.mark.parametrize("padding", [0, 100_000])
def test_writers_wait_their_turn_and_then_succeed(server, graph, padding):
    graph.query("CREATE ({n: 1})")
    first, second, plain = begin(server), begin(server), server.graph()
    first.query("MATCH (c) SET c.n = c.n + 1")
    send_and_see_it_wait(server, second, "MATCH (c) SET c.n = c.n * 10" + " " * padding)
    time.sleep(0.1)  # A long text is planned before it joins the line.
    send_and_see_it_wait(server, plain, "MATCH (c) SET c.n = c.n + 3")
    commit(first)
    second.redis.read()
    commit(second)
    plain.redis.read()
    assert graph.value("MATCH (c) RETURN c.n") == 23


def test_a_write_after_a_stale_read_fails_wholly(server, graph):
    stale = begin(server)
    stale.query(COUNT)
    graph.query("CREATE ()")
    assert stale.error("CREATE ()").startswith("CONFLICT")
    assert "rolled back" in failed_commit(stale)
    assert graph.value(COUNT) == 1


def test_a_write_after_a_read_succeeds_if_the_one_before_it_rolls_back(server, graph):
    first, second = begin(server), begin(server)
    first.query("CREATE (:First)")
    second.query(COUNT)
    send_and_see_it_wait(server, second, "CREATE (:Second)")
    first.redis("GRAPH.ROLLBACK", "g")
    second.redis.read()
    commit(second)
    assert graph.rows("MATCH (n) RETURN labels(n)") == [[["Second"]]]


@pytest.mark.parametrize("by", ["multi", "script"])
def test_a_write_that_cannot_wait_wins_and_frees_the_writer(server, graph, redis, by):
    loser, waiter = begin(server), server.graph()
    loser.query("CREATE (:Lost)")
    send_and_see_it_wait(server, waiter, "CREATE (:Kept)")
    if by == "multi":
        redis("MULTI"), redis("GRAPH.QUERY", "g", "CREATE (:Kept)"), redis("EXEC")
    else:
        redis("EVAL", "return redis.call('GRAPH.QUERY', KEYS[1], 'CREATE (:Kept)')", 1, "g")
    waiter.redis.read()
    assert failed_commit(loser).startswith("CONFLICT")
    assert graph.rows("MATCH (n) RETURN labels(n), count(n)") == [[["Kept"], 2]]


@pytest.mark.parametrize(
    "failing",
    [
        ("RETURN (",),
        ("RETURN 1 / 0",),
        ("RETURN 1", "TIMEOUT", "soon"),
        ("UNWIND range(20000, 0, -1) AS i CREATE ({x: 1 / i})",),
        ("RETURN (" + " " * 100_000,),
    ],
    ids=range(5),
)
def test_a_failed_statement_ends_the_transaction_and_nothing_commits_after_it(
    server, graph, failing
):
    transaction = begin(server)
    transaction.query("CREATE ()")
    with pytest.raises(ReplyError):
        transaction.redis("GRAPH.QUERY", "g", *failing)
    graph.query("CREATE (:Other)")
    for _ in range(2):
        assert "rolled back" in transaction.error("CREATE ()")
    assert "rolled back" in failed_commit(transaction)
    assert transaction.value(COUNT) == 1


@pytest.mark.parametrize(
    "failing",
    [
        ("GRAPH.QUERY", "g"),
        ("GRAPH.BULK", "g", "many"),
        ("GRAPH.CONSTRAINT", "CREATE", "g", "ODD", "NODE", "A", "PROPERTIES", 1, "x"),
    ],
    ids=range(3),
)
def test_a_malformed_statement_ends_the_transaction(server, failing):
    transaction = begin(server)
    transaction.query("CREATE ()")
    with pytest.raises(ReplyError):
        transaction.redis(*failing)
    assert "rolled back" in failed_commit(transaction)
    assert transaction.value(COUNT) == 0


@pytest.fixture
def writer(server, redis):
    """A transaction that has written, on a server that shows the module what it refuses."""
    if redis.info("server")["redis_version"].startswith("7.0."):
        pytest.skip("a command filter learns of its client from Redis 7.2")
    transaction = begin(server)
    transaction.query("CREATE ()")
    return transaction


@pytest.mark.parametrize("refused", [("GRAPH.RO_QUERY", "g"), ("graph.profile", "g", "CREATE ()")])
@pytest.mark.parametrize("in_multi", [False, True])
def test_a_statement_that_redis_refuses_ends_the_transaction(writer, redis, refused, in_multi):
    redis("ACL", "SETUSER", "limited", "on", "nopass", "~*", "+@all", "-graph.profile")
    writer.redis("AUTH", "limited", "any")
    commands = [("MULTI",), refused, ("EXEC",)] if in_multi else [refused]
    for command in [*commands, ("GRAPH.QUERY", "g", "CREATE ()"), ("GRAPH.COMMIT", "g")]:
        writer.redis.send(*command)
    if in_multi:
        writer.redis.read()
    for message in ["arguments|NOPERM", *["EXECABORT"] * in_multi, "rolled back", "rolled back"]:
        with pytest.raises(ReplyError, match=message):
            writer.redis.read()
    assert writer.value(COUNT) == 0
    redis("ACL", "DELUSER", "limited")


def test_other_refusals_and_waits_leave_the_transaction_open(writer, redis):
    for connection, key in [(redis, "g"), (writer.redis, "other")]:
        with pytest.raises(ReplyError, match="arguments"):
            connection("GRAPH.RO_QUERY", key)
    redis("CLIENT", "PAUSE", 100, "WRITE")
    writer.query(LARGE)
    write = ("GRAPH.QUERY", "g", "CREATE ()")
    commands = [write, write, ("MULTI",), write, write, ("GRAPH.COMMIT", "g"), write, ("EXEC",)]
    for command in commands:
        writer.redis.send(*command)
    assert [writer.redis.read() for _ in commands][-1][2] == "OK"
    assert writer.value(COUNT) == 20_006


def test_reset_rolls_back(writer, graph):
    writer.redis("RESET")
    graph.query("CREATE ()")
    assert "no open transaction" in failed_commit(writer)
    assert graph.value(COUNT) == 1


@pytest.mark.parametrize("ending", ["GRAPH.ROLLBACK", "failure"])
def test_a_client_s_cache_of_names_stays_right_after_a_rollback(start_server, ending):
    server = start_server("--appendonly", "yes")
    client = falkordb.FalkorDB("127.0.0.1", server.port)
    graph = client.select_graph("g")
    client.connection.execute_command("GRAPH.BEGIN", "g")
    graph.query("CREATE (n:Old {old: 1})-[r:OLD]->() RETURN n, r")
    if ending == "failure":
        with pytest.raises(Exception, match="zero"):
            graph.query("CREATE (:Unseen) RETURN 1 / 0")
    client.connection.execute_command("GRAPH.ROLLBACK", "g")
    [[node, edge]] = graph.query("CREATE (n:New {new: 1})-[r:NEW]->() RETURN n, r").result_set
    assert (node.labels, node.properties, edge.relation) == (["New"], {"new": 1}, "NEW")
    client.close()
    contents = server.graph().contents()
    assert contents["labels"] == ["Old", "New"] and len(contents["nodes"]) == 2
    server.restart(save=False)
    assert server.graph().contents() == contents


def test_names_that_no_reply_gave_by_id_are_rolled_back(server, graph):
    graph.query("CREATE (:Kept)")
    transaction = begin(server)
    transaction.query("MATCH (n) RETURN n")
    transaction.query("CREATE (n:Lost) RETURN labels(n)")
    transaction.redis("GRAPH.QUERY", "g", "MATCH (n) RETURN n")
    transaction.redis("GRAPH.ROLLBACK", "g")
    graph.query("CREATE ()")
    assert graph.names("labels") == ["Kept"]


def test_an_idle_transaction_is_listed_and_can_be_killed(server, graph, redis):
    def listed():
        entries = redis("GRAPH.INFO", "IdleTransactions")[1]
        return [dict(zip(entry[::2], entry[1::2], strict=True)) for entry in entries]

    reader, holder = begin(server), begin(server)
    reader.query(COUNT), holder.query("CREATE (:Lost)")
    send_and_see_it_wait(server, waiter := server.graph(), "CREATE ()")
    assert [(it["Graph name"], it["Blocks writers"]) for it in listed()] == [("g", 0), ("g", 1)]
    redis("GRAPH.KILL", listed()[1]["Transaction id"])
    waiter.redis.read()
    assert "cancelled" in failed_commit(holder)
    commit(reader)
    assert listed() == [] and graph.value(COUNT) == 1


def test_misplaced_commands(server, redis):
    assert "no open transaction" in failed_commit(Graph(redis))
    assert redis("GRAPH.ROLLBACK", "g") == "OK"
    redis("SET", "text", 1)
    for words, message in [
        (["text"], "WRONGTYPE"),
        (["g", "x"], "syntax"),
        (["g", "TIMEOUT", -1], "parse"),
    ]:
        with pytest.raises(ReplyError, match=message):
            redis("GRAPH.BEGIN", *words)
    with pytest.raises(ReplyError, match="needs a connection"):
        redis("EVAL", "return redis.call('GRAPH.BEGIN', KEYS[1])", 1, "g")
    transaction = begin(server)
    transaction.query("CREATE ()")
    with pytest.raises(ReplyError, match="already has"):
        transaction.redis("GRAPH.BEGIN", "g")
    commit(transaction)
    assert transaction.value(COUNT) == 1
    with pytest.raises(ReplyError, match="at most 64"):
        for key in range(65):
            redis("GRAPH.BEGIN", key)


def test_other_keys_and_databases_are_outside_the_transaction(server, redis):
    transaction = begin(server)
    Graph(transaction.redis, "other").query("CREATE ()")
    transaction.redis("SELECT", 1)
    transaction.query("CREATE ()")
    transaction.redis("SELECT", 0)
    transaction.redis("GRAPH.ROLLBACK", "g")
    assert Graph(redis, "other").value(COUNT) == 1
    redis("SELECT", 1)
    assert Graph(redis).value(COUNT) == 1


def test_a_whole_transaction_fits_in_multi(graph, redis):
    for last, total in [("RETURN 1 / 0", 0), ("CREATE ()", 20_001)]:
        redis("MULTI"), redis("GRAPH.BEGIN", "g")
        redis("GRAPH.QUERY", "g", LARGE), redis("GRAPH.QUERY", "g", last)
        redis("GRAPH.COMMIT", "g"), redis("EXEC")
        assert graph.value(COUNT) == total


def test_indexes_and_constraints_join_the_transaction(server, graph):
    transaction = begin(server)
    transaction.query("CREATE INDEX FOR (n:A) ON (n.x)")
    transaction.redis(
        "GRAPH.CONSTRAINT", "CREATE", "g", "UNIQUE", "NODE", "A", "PROPERTIES", 1, "x"
    )
    transaction.query("CREATE (:A {x: 1})")
    assert "unique" in transaction.error("CREATE (:A {x: 1})")
    assert graph.rows("CALL db.constraints()") == graph.rows("CALL db.indexes()") == []


@pytest.mark.parametrize("running", [False, True])
def test_a_lost_connection_frees_the_writer(server, graph, running):
    lost = begin(server)
    lost.query("CREATE (:Lost)")
    if running:
        lost.redis.send("GRAPH.QUERY", "g", ENDLESS_WRITE)
    send_and_see_it_wait(server, waiter := server.graph(), "CREATE ()")
    lost.redis.close()
    waiter.redis.time_out_after(20)
    waiter.redis.read()
    assert graph.value(COUNT) == 1


def test_the_idle_limit_frees_the_writer(server, graph, redis):
    idle = begin(server)
    idle.query("CREATE (:Lost)")
    redis("GRAPH.CONFIG", "SET", "TRANSACTION_IDLE_TIMEOUT", 200)
    graph.query("CREATE ()")
    redis("GRAPH.CONFIG", "SET", "TRANSACTION_IDLE_TIMEOUT", 60_000)
    assert "idle" in idle.error("CREATE ()")
    assert "rolled back" in failed_commit(idle)
    assert graph.value(COUNT) == 1


def test_the_timeout_covers_idling_running_and_waiting(server, graph):
    idle = begin(server, "TIMEOUT", 500)
    idle.query("CREATE (:Lost)")
    graph.query("CREATE ()")
    assert "transaction timed out" in failed_commit(idle)
    assert "transaction timed out" in begin(server, "TIMEOUT", 200).error(ENDLESS_WRITE)
    holder = begin(server)
    holder.query("CREATE ()")
    assert "transaction timed out" in begin(server, "TIMEOUT", 200).error("CREATE ()")
    commit(holder)
    assert graph.value(COUNT) == 2


def test_a_write_that_waits_behind_a_transaction_can_be_killed(server, redis):
    begin(server).query("CREATE ()")
    send_and_see_it_wait(server, waiter := server.graph(), "CREATE ()")
    [entry] = waiting_queries(server)
    redis("GRAPH.KILL", entry[entry.index("Query id") + 1])
    waiter.redis.time_out_after(20)
    with pytest.raises(ReplyError, match="cancelled"):
        waiter.redis.read()


@pytest.mark.parametrize("command", [("DEL", "g"), ("RENAME", "g", "h"), ("FLUSHALL",)])
def test_a_graph_that_is_gone_takes_no_commit(server, redis, command):
    transaction = begin(server)
    transaction.query("CREATE ()")
    redis(*command)
    assert "deleted, moved or replaced" in failed_commit(transaction)
    assert Graph(redis).value(COUNT) == Graph(redis, "h").value(COUNT) == 0


def test_the_memory_limit_covers_the_whole_transaction(server, graph, redis):
    redis("GRAPH.CONFIG", "SET", "QUERY_MEM_CAPACITY", 4 << 20)
    write = "UNWIND range(1, 200) AS i CREATE ({text: $text + i})"
    transaction = begin(server)
    with pytest.raises(ReplyError, match="mem consumption"):
        for _ in range(40):
            transaction.query(write, {"text": "x" * 1000})
    for _ in range(40):
        graph.query(write, {"text": "x" * 1000})

    # What one statement copies and the next replaces, or what only its reply takes, is not counted.
    transaction = begin(server)
    for _ in range(600):
        transaction.redis("GRAPH.QUERY", "g", "CREATE (n)-[:R]->({x: 1}) RETURN range(1, 1000)")
    commit(transaction)
    redis("GRAPH.CONFIG", "SET", "QUERY_MEM_CAPACITY", 0)


def test_a_commit_is_one_unit_in_the_aof_and_on_a_replica(start_server):
    primary, replica = start_server("--appendonly", "yes"), start_server()
    replica.follow(primary)
    transaction = begin(primary)
    for write in ["CREATE (:A)-[:R]->(:B)", LARGE, "MATCH (a:A) DETACH DELETE a", "CREATE (:C)"]:
        transaction.query(write)
    commit(transaction)
    expected = primary.graph().contents()
    replica.catch_up(primary)
    reader = begin(replica)
    assert reader.contents() == expected
    commit(reader)

    primary.restart(save=False)
    assert primary.graph().value(COUNT) == 20_002
    primary.kill()
    [log] = primary.directory.glob("appendonlydir/*.incr.aof")
    log.write_bytes(log.read_bytes()[:-30])
    primary.start()
    assert primary.graph().value(COUNT) == 0


def test_a_demotion_rolls_back(start_server):
    server, other = start_server(), start_server()
    prompt, late = begin(server), begin(server, key="late")
    prompt.query("CREATE ()"), late.query("CREATE ()")
    server.redis("REPLICAOF", "127.0.0.1", other.port)
    assert failed_commit(prompt).startswith("READONLY")
    server.catch_up(other)
    server.redis("REPLICAOF", "NO", "ONE")
    failed_commit(late)
    assert server.graph("late").value(COUNT) == server.graph().value(COUNT) == 0


def test_a_commit_is_refused_where_redis_refuses_writes(start_server):
    server = start_server()
    reader, writer = begin(server), begin(server)
    reader.query(COUNT), writer.query("CREATE ()")
    server.redis("CONFIG", "SET", "min-replicas-to-write", 1)
    assert failed_commit(writer).startswith("NOREPLICAS")
    commit(reader)
    assert writer.read(COUNT).rows == [[0]]


def test_a_commit_waits_for_a_pause_to_end(server, graph, redis):
    transaction = begin(server)
    transaction.query("CREATE ()")
    redis("CLIENT", "PAUSE", 60_000, "WRITE")
    transaction.redis.send("GRAPH.COMMIT", "g")
    time.sleep(0.1)
    assert graph.read(COUNT).rows == [[0]]
    redis("CLIENT", "UNPAUSE")
    assert transaction.redis.read() == "OK"
    assert graph.value(COUNT) == 1


@pytest.mark.parametrize("padding", [0, 100_000])
def test_use_must_name_the_key(graph, padding):
    assert graph.value("USE g RETURN 1" + " " * padding) == 1
    assert "USE names the graph 'h'" in graph.error("USE h CREATE ()" + " " * padding)
