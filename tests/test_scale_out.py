"""Sentinel and Cluster, with real processes and the `redis` package's clients for them."""

from redis import RedisCluster, RedisError, Sentinel
from support import wait_until
from support.cluster import move_slot, start_cluster, wait_for_more, writing
from support.workloads import busywork

NUMBERS = "MATCH (n:Write) RETURN n.number"


def numbered_write(number):
    """Every fifth is too much work to run inline."""
    start = busywork(30_000) if number % 5 == 0 else ""
    return f"{start}CREATE (:Write {{number: {number}, r: rand()}})"


def test_sentinel_fails_over_under_writes(start_server, tmp_path):
    old, new = start_server("--appendonly", "yes"), start_server()
    new.follow(old)
    (tmp_path / "sentinel.conf").write_text(
        f"sentinel monitor graphs 127.0.0.1 {old.port} 1\n"
        "sentinel down-after-milliseconds graphs 2000\n"
    )
    sentinel = start_server("sentinel.conf", "--sentinel", directory=tmp_path, module=False)
    wait_until(lambda: sentinel.redis("SENTINEL", "REPLICAS", "graphs"))
    primary = Sentinel([("127.0.0.1", sentinel.port)]).master_for("graphs", protocol=2)
    replicated = []

    def write(number):
        pipeline = primary.pipeline(transaction=False)
        pipeline.execute_command("GRAPH.QUERY", "g", numbered_write(number))
        pipeline.execute_command("WAIT", 1, 100)
        try:
            if pipeline.execute()[1] == 1:
                replicated.append(number)
        except RedisError:
            pass  # There is no primary just now.

    with writing(write):
        wait_for_more(replicated)
        old.kill()
        address = ("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "graphs")
        wait_until(lambda: sentinel.redis(*address)[1] == str(new.port))
        old.options += ["--replicaof", "127.0.0.1", new.port]
        old.start()
        wait_for_more(replicated)

    new.redis = new.connect()  # Sentinel has closed its connections.
    old.catch_up(new)
    assert {number for [number] in new.graph().rows(NUMBERS)} >= set(replicated)
    assert old.graph().contents() == new.graph().contents()


def test_cluster_slots_move_under_load(start_server):
    nodes = start_cluster(start_server)
    client = RedisCluster("127.0.0.1", nodes[0].port, protocol=2)
    keys = [f"graph{i}" for i in range(6)]
    acknowledged = []

    def write(number):
        key = keys[number % len(keys)]
        client.execute_command("GRAPH.QUERY", key, numbered_write(number))
        acknowledged.append(number)
        assert [number] in client.execute_command("GRAPH.RO_QUERY", key, NUMBERS)[1]

    with writing(write, threads=4):
        wait_for_more(acknowledged)
        assert all(node.redis("GRAPH.LIST") for node in nodes)
        for key in keys:
            [owner] = [i for i, node in enumerate(nodes) if key in node.redis("GRAPH.LIST")]
            slot = nodes[0].redis("CLUSTER", "KEYSLOT", key)
            move_slot(slot, nodes[owner], nodes[(owner + 1) % 3], nodes)
            wait_for_more(acknowledged)

    rows = [
        row for key in keys for row in client.execute_command("GRAPH.RO_QUERY", key, NUMBERS)[1]
    ]
    assert sorted(number for [number] in rows) == sorted(acknowledged)
    assert sorted(key for node in nodes for key in node.redis("GRAPH.LIST")) == keys
