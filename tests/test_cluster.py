"""In a cluster, a write is applied once if it was acknowledged, and never if it was refused."""

import pytest
from redis import RedisCluster
from support import ReplyError, wait_until
from support.cluster import is_up, move_slot, start_cluster, wait_for_more, writing
from support.inputs import peer
from support.workloads import ON_A_WORKER, bulk_blob, busywork, hold_write

# Of two nodes, the first has this key's slot.
KEY, SLOT = "b", 3300
COUNT = "MATCH (n) RETURN count(n)"
FIRST_LOAD = ("GRAPH.BULK", KEY, "BEGIN", 3, 0, 1, 0, bulk_blob("A", [], b""))


def load_while_slot_changes(node, *changes):
    """Starts a first load, and makes the changes before it can commit. Returns its error."""
    loader, operator = node.connect(), node.connect()
    with node.frozen():
        loader.send(*FIRST_LOAD)
        for change in changes:
            operator.send("CLUSTER", "SETSLOT", SLOT, *change)
    assert [operator.read() for _ in changes] == ["OK"] * len(changes)
    with pytest.raises(ReplyError) as refusal:
        loader.read()
    assert node.redis("DBSIZE") == 0
    return str(refusal.value)


def test_a_first_bulk_load_follows_its_slot(start_server):
    nodes = source, target = start_cluster(start_server, 2)
    source_id, target_id = (node.redis("CLUSTER", "MYID") for node in nodes)
    target.redis("CLUSTER", "SETSLOT", SLOT, "IMPORTING", source_id)
    error = load_while_slot_changes(source, ("MIGRATING", target_id), ("NODE", target_id))
    assert error.startswith("TRYAGAIN")
    target.redis("CLUSTER", "SETSLOT", SLOT, "NODE", target_id)

    # While a slot is on its way, new keys belong on the node that imports it.
    source.redis("CLUSTER", "SETSLOT", SLOT, "IMPORTING", target_id)
    assert load_while_slot_changes(target, ("MIGRATING", source_id)).startswith("TRYAGAIN")
    for command in (FIRST_LOAD, ("GRAPH.QUERY", KEY, ON_A_WORKER + "CREATE ()")):
        source.redis("ASKING")
        source.redis(*command)
    move_slot(SLOT, target, source, nodes)
    assert source.graph(KEY).value(COUNT) == 4


@pytest.mark.parametrize("client_stays", [True, False])
def test_a_write_that_was_answered_clusterdown_never_commits(start_server, client_stays):
    [node] = start_cluster(start_server, 1)
    writer = hold_write(node, "GRAPH.QUERY", KEY, ON_A_WORKER + "CREATE ()")
    node.redis("CLUSTER", "DELSLOTS", 0)
    if "valkey_version" in node.redis.info("server"):
        # Valkey leaves the client waiting, so the refusal is the module's.
        wait_until(lambda: not is_up(node))
        node.redis("CLIENT", "UNPAUSE")
    with pytest.raises(ReplyError, match="^CLUSTERDOWN"):
        writer.read()
    if not client_stays:
        writer.close()
    node.redis("CLUSTER", "ADDSLOTS", 0)
    wait_until(lambda: is_up(node))
    node.redis("CLIENT", "UNPAUSE")
    assert node.graph(KEY).value("CREATE () WITH 1 AS retried " + COUNT) == 1


def test_graphs_of_all_slots_are_listed_in_a_transaction(start_server):
    [node] = start_cluster(start_server, 1)
    for key in "abc":
        node.graph(key).query("CREATE ()")
    node.redis("MULTI")
    node.redis("EXISTS", "a")
    node.redis("GRAPH.LIST")
    assert node.redis("EXEC") == [1, ["a", "b", "c"]]
    assert node.redis("EVAL", "return redis.call('GRAPH.LIST')", 1, "a") == ["a", "b", "c"]


def import_slot(source, target):
    target.redis("CLUSTER", "MIGRATION", "IMPORT", SLOT, SLOT)


def export_slot(source, target):
    target_id = target.redis("CLUSTER", "MYID")
    source.redis("CLUSTER", "MIGRATESLOTS", "SLOTSRANGE", SLOT, SLOT, "NODE", target_id)


def serves_key(node):
    try:
        return node.redis("EXISTS", KEY)
    except ReplyError:
        return False


@pytest.mark.parametrize(
    ("server", "migrate"), [("redis-8.10-server", import_slot), ("valkey-server", export_slot)]
)
def test_atomic_slot_migration_under_writes(start_server, server, migrate):
    source, target = start_cluster(start_server, 2, executable=peer(server))
    client = RedisCluster("127.0.0.1", source.port, protocol=2)
    acknowledged = []

    def write(number):
        start = busywork(30_000) if number % 5 == 0 else ""
        client.execute_command("GRAPH.QUERY", KEY, f"{start}CREATE (:Write {{number: {number}}})")
        acknowledged.append(number)

    # Their effects are a few bytes, and take more memory than a client's would get on the target.
    bare_nodes = "UNWIND range(1, 500000) AS i CREATE (:A:B:C:D)"
    source.graph(KEY).query(bare_nodes)
    source.redis("SET", f"{{{KEY}}}other", 1)
    target.redis("GRAPH.CONFIG", "SET", "QUERY_MEM_CAPACITY", 1)
    source.redis("CONFIG", "SET", "rdb-key-save-delay", 1_500_000)
    migrate(source, target)
    wait_until(lambda: source.redis.info("stats")["total_forks"] != "0")
    source.graph(KEY).query(bare_nodes)
    source.graph(KEY).query(
        "UNWIND range(1, 3) AS i CREATE (:Long {t: $t + i})", {"t": "x" * 10**6}
    )
    wait_until(lambda: serves_key(target))
    target.redis("GRAPH.CONFIG", "SET", "QUERY_MEM_CAPACITY", 0)
    assert target.graph(KEY).value(COUNT) == 1_000_003

    wait_until(lambda: source.redis("DBSIZE") == 0)
    with writing(write, threads=4):
        wait_for_more(acknowledged)
        migrate(target, source)
        wait_until(lambda: serves_key(source))
        wait_for_more(acknowledged)
    numbers = source.graph(KEY).rows("MATCH (w:Write) RETURN w.number ORDER BY w.number")
    assert [number for [number] in numbers] == sorted(acknowledged)
