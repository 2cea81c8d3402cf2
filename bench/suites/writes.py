"""Large writes, each in one query, and each on the graph that the ones before it left."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

from ..answers import check
from ..options import FALKORDB
from ..results import Comparison, Table, Unit
from ..run import Run
from ..systems.server import Server

MOST_ROUNDS = 5
SECONDS_OF_ROUNDS = 5


@dataclass(frozen=True)
class Step:
    name: str
    text: str
    proof: str
    """A query that gives `expected` afterwards."""
    expected: int


def steps(count: int) -> list[Step]:
    half, tenth = count // 2, count // 10
    items = "MATCH (n:Item) RETURN count(n)"
    return [
        Step(
            f"create {count:,} nodes",
            f"UNWIND range(0, {count - 1}) AS i CREATE (:Item {{id: i}})",
            items,
            count,
        ),
        Step(
            f"set {count:,} properties",
            "MATCH (n:Item) SET n.price = n.id % 1000",
            "MATCH (n:Item) RETURN sum(n.price)",
            sum(i % 1000 for i in range(count)),
        ),
        Step(
            f"index {count:,} values",
            "CREATE INDEX FOR (n:Item) ON (n.id)",
            f"MATCH (n:Item) WHERE n.id < {tenth} RETURN count(n)",
            tenth,
        ),
        # FalkorDB finds the ends ten times faster by id() than through the index, but only if
        # id() is compared with a plain variable.
        Step(
            f"create {half:,} relationships",
            f"""UNWIND range(0, {half - 1}) AS i WITH i * 2 AS x, i * 7919 % {count} AS y
            MATCH (a) WHERE id(a) = x WITH a, y MATCH (b) WHERE id(b) = y
            CREATE (a)-[:LINKS]->(b)""",
            "MATCH ()-[:LINKS]->(b) RETURN sum(b.id)",
            sum(i * 7919 % count for i in range(half)),
        ),
        Step(
            f"merge {tenth:,} nodes, half of them new",
            f"UNWIND range(0, {tenth - 1}) AS i MERGE (:Item {{id: {count - tenth // 2} + i}})",
            items,
            count + tenth - tenth // 2,
        ),
        Step(
            f"detach delete {half:,} nodes",
            f"MATCH (n:Item) WHERE n.id < {half} DETACH DELETE n",
            "MATCH ()-[l:LINKS]->() RETURN count(l)",
            sum(i * 2 >= half and i * 7919 % count >= half for i in range(half)),
        ),
    ]


def tables(run: Run) -> Iterator[Table]:
    chosen = steps(run.options.sized(1_000_000))
    while chosen and not run.wants(chosen[-1].name):
        chosen.pop()

    def measure(server: Server) -> Iterator[tuple[str, float]]:
        times = defaultdict(list)
        deadline = time.monotonic() + SECONDS_OF_ROUNDS
        for _ in range(MOST_ROUNDS):
            for step in chosen:
                execute = server.create_index if "INDEX" in step.text else server.write
                times[step.name].append(execute(step.text))
                check(server.rows(step.proof), [(step.expected,)])
            if time.monotonic() > deadline:
                break
            server.stop()
            server.start()
        return ((name, median(seconds)) for name, seconds in times.items())

    rows = run.on_each_server([step.name for step in chosen], measure)
    method = f"One query each, in this order. The median of up to {MOST_ROUNDS} rounds."
    yield Comparison("Bulk writes", Unit.SECONDS, {FALKORDB: 5}, rows, method)
