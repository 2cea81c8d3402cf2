"""Whether a long query holds up short ones, and what a small graph costs."""

import itertools
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

from ..answers import check
from ..options import SEMIGRAPH
from ..results import Comparison, Table, Target, Targets, Unit, quotient, semigraph_values
from ..run import Run
from ..systems import traffic, wire
from ..systems.engine import Failed, TimedOut
from ..systems.server import Server

# It would run for years, so its timeout sets its length.
ENDLESS = """MATCH (a:Person), (b:Person), (c:Person), (d:Person)
    WHERE (a.id * b.age + c.id * d.age) % 1009 = a.age RETURN count(*)"""
LONG_WRITE = f"MATCH (p:Person) SET p.seen = true WITH count(p) AS seen {ENDLESS}"
POINT = "MATCH (p:Person {id: $id})"
PAIRS = {
    "write": ("GRAPH.QUERY", f"{POINT} SET p.age = p.age + 1", "read", ENDLESS),
    "read": ("GRAPH.RO_QUERY", f"{POINT} RETURN p.name", "write", LONG_WRITE),
}

SMALL_GRAPH = """UNWIND range(0, 4) AS i
    CREATE (:Person {id: i, name: 'person ' + toString(i)})-[:OWNS {since: i}]->(:Thing {id: i})"""


def tables(run: Run) -> Iterator[Table]:
    yield from beside_long_queries(run)
    yield from small_graphs(run)


def beside_long_queries(run: Run) -> Iterator[Table]:
    seconds = min(10, run.options.sized(10))
    names = {
        short: (f"{short} p99, idle", f"{short} p99, beside a {seconds}-second {long}")
        for short, (_, _, long, _) in PAIRS.items()
    }

    def measure(server: Server) -> Iterator[tuple[str, float]]:
        server.redis("GRAPH.CONFIG", "SET", "TIMEOUT_MAX", 600_000)  # Lets writes time out.
        ids = range(0, run.dataset("rmat").count("Person"), 7)
        for short, (command, text, _, long_text) in PAIRS.items():
            commands = itertools.cycle([wire.query(command, text, {"id": i}) for i in ids])
            idle = traffic.latencies(server.port, commands, 1, traffic.for_seconds(seconds / 3))
            yield names[short][0], traffic.percentile(idle, 99)
            yield names[short][1], _p99_beside(server, commands, long_text, seconds)

    rows = run.on_each_server([name for pair in names.values() for name in pair], measure, "rmat")
    method = "One connection sends point queries, one at a time, to the same graph."
    yield Comparison("Short queries beside a long one", Unit.SECONDS, {}, rows, method)

    ours = semigraph_values(rows)
    targets = [
        quotient(f"{busy}, over idle", ours[busy], ours[idle], Unit.SECONDS, at_most=3)
        for idle, busy in names.values()
        if busy in ours and idle in ours
    ]
    yield Targets("Isolation", targets)


def _p99_beside(server: Server, commands: Iterator[bytes], long_text: str, seconds: int) -> float:
    def long_query() -> None:
        command = wire.query("GRAPH.QUERY", long_text, {}, "TIMEOUT", seconds * 1000)
        with closing(wire.Connection(server.port)) as connection, suppress(TimedOut):
            connection.exchange(command)
            raise Failed("the long query ended early")

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(long_query)
        # Requests from before the long query takes hold would hide a stall.
        time.sleep(0.2)
        times = traffic.latencies(server.port, commands, 1, lambda: not running.done())
        running.result()
    return traffic.percentile(times, 99)


def small_graphs(run: Run) -> Iterator[Table]:
    name = "used_memory for each graph of 10 nodes"
    ours = run.options.sized(10_000)
    theirs = max(10, ours // 20)

    def measure(server: Server) -> Iterator[tuple[str, float]]:
        count = ours if server.name == SEMIGRAPH else theirs
        before = int(server.info("used_memory"))
        for number in range(count):
            server.redis("GRAPH.QUERY", f"small:{number}", SMALL_GRAPH)
            reply = server.redis("GRAPH.RO_QUERY", f"small:{number}", "MATCH (n) RETURN count(n)")
            check([tuple(row) for row in reply[1]], [(10,)])
        yield name, (int(server.info("used_memory")) - before) / count

    rows = run.on_each_server([name], measure)
    method = f"Over {ours:,} graphs in Semigraph and {theirs:,} in FalkorDB, each queried once."
    yield Comparison("Small graphs", Unit.BYTES, {}, rows, method)
    sizes = semigraph_values(rows).values()
    yield Targets(
        "Size of a small graph", [Target(name, s, Unit.BYTES, at_most=20e3) for s in sizes]
    )
