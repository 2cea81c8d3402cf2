"""A Redis Cluster of primaries on loopback, and writers to keep it busy."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count

from .server import free_port, wait_until


def start_cluster(start_server, size=3, **settings):
    """The nodes share the slots evenly, in order. `settings` go to `start_server`."""
    bus_ports = [free_port() for _ in range(size)]
    options = ("--cluster-enabled", "yes", "--cluster-port")
    nodes = [start_server(*options, port, **settings) for port in bus_ports]
    for i, node in enumerate(nodes):
        node.redis("CLUSTER", "SET-CONFIG-EPOCH", i + 1)
        node.redis("CLUSTER", "ADDSLOTSRANGE", 16384 * i // size, 16384 * (i + 1) // size - 1)
    for node in nodes[1:]:
        node.redis("CLUSTER", "MEET", "127.0.0.1", nodes[0].port, bus_ports[0])
    wait_until(lambda: all(is_up(node) for node in nodes))
    return nodes


def is_up(node):
    return "cluster_state:ok" in node.redis("CLUSTER", "INFO")


def move_slot(slot, source, target, nodes):
    source_id, target_id = (node.redis("CLUSTER", "MYID") for node in (source, target))
    target.redis("CLUSTER", "SETSLOT", slot, "IMPORTING", source_id)
    source.redis("CLUSTER", "SETSLOT", slot, "MIGRATING", target_id)
    for key in source.redis("CLUSTER", "GETKEYSINSLOT", slot, 100):
        source.redis("MIGRATE", "127.0.0.1", target.port, key, 0, 60_000)
    for node in [target, *nodes]:
        node.redis("CLUSTER", "SETSLOT", slot, "NODE", target_id)


@contextmanager
def writing(write, threads=2):
    """Calls `write` with ever new numbers for the length of the block."""
    stop, numbers = threading.Event(), count()

    def loop():
        while not stop.wait(0.002):
            write(next(numbers))

    with ThreadPoolExecutor(threads) as pool:
        loops = [pool.submit(loop) for _ in range(threads)]
        try:
            yield
        finally:
            stop.set()
            for finished in loops:
                finished.result()


def wait_for_more(acknowledged, more=30):
    goal = len(acknowledged) + more
    wait_until(lambda: len(acknowledged) >= goal)
