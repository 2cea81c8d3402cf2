"""Random concurrent transactions, checked for strict serializability.

Each key is a node with a list. A transaction reads lists and appends numbers that are unique, so
the final lists give the order of all writes, and each read shows which writes came before it. The
history is sound if those orders, with that of real time, have no cycle. HISTORY_SEEDS sets the
number of runs.
"""

import os
import random
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import count, pairwise

import pytest
from support import Connection, Graph, ReplyError
from support.graph import with_parameters
from support.workloads import busywork

SEEDS = int(os.environ.get("HISTORY_SEEDS", "2"))
KEYS, CLIENTS, TRANSACTIONS_EACH = 5, 5, 40
READ = "MATCH (k:Key {id: $key}) RETURN k.list"
APPEND = "MATCH (k:Key {id: $key}) SET k.list = k.list + $item"


@dataclass(eq=False)
class Transaction:
    # ("read", key, list) or ("append", key, item)
    operations: list = field(default_factory=list)
    committed: bool = True
    began: float = 0
    ended: float = float("inf")


def anomaly(history, final):
    """The first fault in the history, or None. `final` has each key's list at its end."""
    committed = [it for it in history if it.committed]
    writer = {item: it for it in committed for kind, _, item in it.operations if kind == "append"}
    if sorted(item for items in final.values() for item in items) != sorted(writer):
        return "a lost or an uncommitted write"

    earlier = defaultdict(set)
    for items in final.values():
        for first, second in pairwise(items):
            earlier[writer[second]].add(writer[first])
    # Even a transaction that did not commit must have read one state of the graph.
    for transaction in history:
        own = defaultdict(list)
        for kind, key, value in transaction.operations:
            if kind == "append":
                own[key].append(value)
                continue
            found = len(value) - len(own[key])
            if found < 0 or value != final[key][:found] + own[key]:
                return "a read of what was never there"
            if found > 0:
                if writer[final[key][found - 1]] is transaction:
                    return "a read of its own future"
                earlier[transaction].add(writer[final[key][found - 1]])
            if found < len(final[key]):
                earlier[writer[final[key][found]]].add(transaction)
    for transaction in history:
        earlier[transaction].update(it for it in committed if it.ended < transaction.began)
        earlier[transaction].discard(transaction)
    try:
        TopologicalSorter(earlier).prepare()
    except CycleError:
        return "a cycle"
    return None


def did(*operations, **fields):
    return Transaction(list(operations), **fields)


@pytest.mark.parametrize(
    "expected, final, history",
    [
        (None, {0: [1]}, [did(("append", 0, 1), ("read", 0, [1])), did(("read", 0, []))]),
        ("a lost or an uncommitted write", {0: []}, [did(("append", 0, 1))]),
        (
            "a read of what was never there",
            {0: []},
            [did(("append", 0, 1), committed=False), did(("read", 0, [1]))],
        ),
        (  # Write skew.
            "a cycle",
            {0: [2], 1: [1]},
            [did(("read", 0, []), ("append", 1, 1)), did(("read", 1, []), ("append", 0, 2))],
        ),
        (  # Half of a transaction.
            "a cycle",
            {0: [1, 2]},
            [did(("append", 0, 1), ("append", 0, 2)), did(("read", 0, [1]))],
        ),
        (  # A stale read.
            "a cycle",
            {0: [1]},
            [did(("append", 0, 1), ended=1), did(("read", 0, []), began=2)],
        ),
    ],
)
def test_the_checker_finds_known_anomalies(expected, final, history):
    assert anomaly(history, final) == expected


class Client:
    def __init__(self, server, seed, items):
        self.server, self.choose, self.items = server, random.Random(seed), items
        self.connect()

    def connect(self):
        # `Server.connect` is not for several threads at once.
        self.graph = Graph(Connection(self.server.port))

    def statement(self, may_write=True):
        """An operation that lacks its result, and its text, which runs inline or on a worker."""
        key = self.choose.randrange(KEYS)
        item = next(self.items) if may_write and self.choose.random() < 0.5 else None
        text = self.choose.choice(["", "", "", busywork(25_000)]) + (APPEND if item else READ)
        padding = " " * self.choose.choice([0] * 9 + [17_000])
        return key, item, with_parameters(text + padding, {"key": key, "item": item})

    def record(self, transaction, key, item, result):
        operation = ("append", key, item) if item else ("read", key, result.rows[0][0])
        transaction.operations.append(operation)

    def alone(self, transaction):
        key, item, text = self.statement()
        self.record(transaction, key, item, self.graph.query(text))

    def in_multi(self, transaction):
        statements = [self.statement() for _ in range(2)]
        self.graph.redis("MULTI")
        for _, _, text in statements:
            self.graph.redis("GRAPH.QUERY", "g", text, "--compact")
        for (key, item, _), reply in zip(statements, self.graph.redis("EXEC"), strict=True):
            self.record(transaction, key, item, self.graph.decode(reply))

    def explicit(self, transaction):
        redis, may_write = self.graph.redis, self.choose.random() < 0.75
        transaction.committed = False
        redis("GRAPH.BEGIN", "g")
        try:
            for _ in range(self.choose.randint(1, 4)):
                key, item, text = self.statement(may_write)
                self.record(transaction, key, item, self.graph.query(text))
            match self.choose.randrange(10):
                case 0:
                    redis("GRAPH.ROLLBACK", "g")
                case 1:
                    redis.close()
                    self.connect()
                case 2:
                    self.graph.error("RETURN 1 / 0")
                    pytest.raises(ReplyError, redis, "GRAPH.COMMIT", "g")
                case _:
                    transaction.committed = redis("GRAPH.COMMIT", "g") == "OK"
        except ReplyError as error:
            assert may_write and str(error).startswith("CONFLICT"), error
            redis("GRAPH.ROLLBACK", "g")

    def run(self):
        history = []
        for _ in range(TRANSACTIONS_EACH):
            history.append(Transaction(began=time.monotonic()))
            kinds = [self.explicit, self.alone, self.in_multi]
            self.choose.choices(kinds, weights=[15, 4, 1])[0](history[-1])
            history[-1].ended = time.monotonic()
        self.graph.redis.close()
        return history


@pytest.mark.parametrize("seed", range(SEEDS))
def test_random_histories_are_strictly_serializable(server, graph, seed):
    graph.query(f"UNWIND range(0, {KEYS - 1}) AS id CREATE (:Key {{id: id, list: []}})")
    items = count(1)
    clients = [Client(server, f"{seed} {number}", items) for number in range(CLIENTS)]
    with ThreadPoolExecutor(CLIENTS) as threads:
        history = [it for part in threads.map(Client.run, clients) for it in part]
    final = dict(graph.rows("MATCH (k:Key) RETURN k.id, k.list"))
    assert anomaly(history, final) is None
    assert sum(map(len, final.values())) > 20
