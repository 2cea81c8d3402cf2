"""Bolt beside what else a Redis server does: persistence, replicas, clusters and pauses."""

import os
import select
import signal

import pytest
from support import free_port, wait_until
from support.bolt import Failure, Structure, bolt_args, query, request

COUNT = "MATCH (n) RETURN count(n)"


def is_silent(bolt):
    return not select.select([bolt.socket], [], [], 0.2)[0]


def test_an_acknowledged_write_survives_a_kill_with_all_its_values(start_bolt, dial):
    server = start_bolt("--appendonly", "yes", "--appendfsync", "always")
    values = {
        "bytes": b"\0\xff",
        "moment": Structure("i", [-1, 999_999_999, "Asia/Kathmandu"]),
        "span": Structure("E", [1, -2, 3, 4]),
        "place": Structure("Y", [4979, 10.123456789012, 59.5, -3.25]),
    }
    for round in range(1, 5):
        bolt = dial(server).log_on()
        if round % 2:
            bolt.ask("BEGIN", {})
        bolt.run("CREATE (n) SET n = $values", {"values": values})
        if round % 2:
            bolt.ask("COMMIT")
        server.restart(save=False)
        rows = dial(server).log_on().run("MATCH (n) RETURN properties(n)").rows
        assert rows == [[values]] * round


def test_a_child_that_is_saving_does_not_keep_the_port(start_bolt, start_server):
    server = start_bolt("--rdb-key-save-delay", 30_000_000)
    server.redis("SET", "key", "value")
    server.redis("BGSAVE")
    process = int(server.redis.info("server")["process_id"])
    try:
        os.kill(process, signal.SIGKILL)
        wait_until(lambda: not server.is_running())
        start_server(module_args=server.module_args)
    finally:
        with pytest.raises(AssertionError, match="crashed"):
            server.kill()


def test_a_replica_reads_after_a_bookmark_and_refuses_writes(start_bolt, dial):
    primary, replica = start_bolt("--repl-ping-replica-period", 600), start_bolt()
    replica.follow(primary)
    writer, reader = dial(primary).log_on(), dial(replica).log_on()
    writer.run("CREATE ()")
    replica.catch_up(primary)
    with pytest.raises(Failure) as caught:
        reader.run("CREATE ()")
    assert caught.value.code == "Neo.ClientError.General.ForbiddenOnReadOnlyDatabase"

    bookmark = writer.run("CREATE ()").summary["bookmark"]
    assert int(bookmark.split(":")[2], 16) == int(
        primary.redis.info("replication")["master_repl_offset"]
    )
    assert reader.run(COUNT, bookmarks=[bookmark]).rows == [[2]]

    name, history, offset, commits = bookmark.split(":")
    ahead = f"{name}:{history}:{int(offset, 16) + 40:x}:{commits}"
    with pytest.raises(Failure) as caught:
        reader.run(COUNT, bookmarks=[ahead], tx_timeout=50)
    assert caught.value.code == "Neo.TransientError.Transaction.BookmarkTimeout"
    reader.send(query(COUNT, bookmarks=[ahead]))
    assert is_silent(reader)
    writer.run("CREATE ()")
    reader.success()
    assert reader.rows()[0] == [[3]]


def test_a_replica_that_may_not_serve_stale_data_does_not(start_bolt, dial):
    server = start_bolt("--replica-serve-stale-data", "no")
    server.redis("REPLICAOF", "127.0.0.1", free_port())
    with pytest.raises(Failure, match="link to its primary is down"):
        dial(server).log_on().run(COUNT)


def test_writes_wait_out_a_pause(start_bolt, dial):
    server = start_bolt("--appendonly", "yes")
    single, open_one = dial(server).log_on(), dial(server).log_on()
    open_one.ask("BEGIN", {"db": "other"})
    open_one.run("CREATE ()")
    server.redis("CLIENT", "PAUSE", 60_000, "WRITE")
    single.send(query("CREATE ()"))
    open_one.send(request("COMMIT"))
    assert is_silent(single) and is_silent(open_one)
    assert dial(server).log_on().run(COUNT).rows == [[0]]
    server.redis("CLIENT", "UNPAUSE")
    assert "bookmark" in open_one.success()
    single.success()
    single.success()
    assert single.run(COUNT).rows == single.run(COUNT, db="other").rows == [[1]]


def test_writes_are_refused_where_redis_refuses_them(start_bolt, dial):
    server = start_bolt()
    bolt = dial(server).log_on()
    bolt.run("CREATE (), ()")
    server.redis("CONFIG", "SET", "min-replicas-to-write", 1)
    with pytest.raises(Failure, match="NOREPLICAS"):
        bolt.run("CREATE ()")
    server.redis("CONFIG", "SET", "min-replicas-to-write", 0, "maxmemory", 1)
    with pytest.raises(Failure, match="no memory left"):
        bolt.run("CREATE ()")
    bolt.run("MATCH (n) WITH n LIMIT 1 DELETE n")
    assert bolt.run(COUNT).rows == [[1]]


def test_a_cluster_node_serves_its_own_keys_and_names_the_owner_of_others(start_server, dial):
    bus_ports = [free_port() for _ in range(3)]
    options = ("--appendonly", "yes", "--cluster-enabled", "yes", "--cluster-port")
    nodes = [start_server(*options, port, module_args=bolt_args()) for port in bus_ports]
    owner, other, replica = nodes
    with pytest.raises(Failure, match="cluster is down"):
        dial(owner).log_on().run(COUNT)
    owner.redis("CLUSTER", "ADDSLOTSRANGE", 1, 16383)
    other.redis("CLUSTER", "ADDSLOTS", 0)
    for node in (other, replica):
        node.redis("CLUSTER", "MEET", "127.0.0.1", owner.port, bus_ports[0])
    wait_until(lambda: all("state:ok" in node.redis("CLUSTER", "INFO") for node in nodes))
    replica.redis("CLUSTER", "REPLICATE", owner.redis("CLUSTER", "MYID"))

    dial(owner).log_on().run("CREATE ()")
    for text in (COUNT, "CREATE ()"):
        with pytest.raises(Failure, match=f"node 127.0.0.1:{owner.port}"):
            dial(other).log_on().run(text)
    replica.catch_up(owner)
    assert dial(replica).log_on().run(COUNT).rows == [[1]]

    # Writes of one turn travel in one MULTI, though their keys are in different slots.
    names = ["first", "second", "third"]
    writers = {name: dial(owner).log_on() for name in names}
    with owner.frozen():
        for name, writer in writers.items():
            writer.send(query("CREATE ()", db=name))
    for writer in writers.values():
        writer.success()
    replica.catch_up(owner)
    assert [dial(replica).log_on().run(COUNT, db=name).rows for name in names] == [[[1]]] * 3
    owner.restart(save=False)
    assert owner.redis("DBSIZE") == 4
