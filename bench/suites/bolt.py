"""Bolt beside RESP, on one server: a point read, a large result and idle connections."""

import resource
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial

from ..answers import check, plain
from ..data.dataset import Dataset
from ..options import SEMIGRAPH
from ..results import Table, Target, Targets, Unit, quotient
from ..run import Run
from ..systems import bolt, wire
from ..systems.engine import Failed
from ..systems.server import Server
from . import replies

POINT_READ = "MATCH (p:Person {id: $id}) RETURN p.name, p.age"
PASSES = 3
IDLE_CONNECTIONS = 1000


def tables(run: Run) -> Iterator[Table]:
    cases: dict[str, Callable[[str, Run, Server, Dataset], Target]] = {
        "point read, 1 connection": partial(point_read, connections=1),
        "point read, 32 connections": partial(point_read, connections=32),
        f"return {run.options.sized(1_000_000):,} rows": many_rows,
        f"{IDLE_CONNECTIONS:,} idle connections": idle_connections,
    }
    if not run.has_semigraph() or not run.wants(*cases):
        return
    dataset = run.dataset("rmat")
    server = run.shared_server(SEMIGRAPH, dataset)
    rows = [case(name, run, server, dataset) for name, case in cases.items() if run.wants(name)]
    method = (
        "Bolt over RESP, with compact replies. A point read is the server's processor time, in user"
        " and system mode, with no pipelining. The rows are timed until the last byte has arrived."
        f" The best of {PASSES}. The connections have logged on and run a query, and are measured"
        " by the growth of `used_memory`."
    )
    yield Targets("Bolt beside RESP", rows, method)


def point_read(name: str, run: Run, server: Server, dataset: Dataset, connections: int) -> Target:
    people = dataset.nodes["Person"]
    ids = [7919 * step % len(people["id"]) for step in range(max(640, run.options.sized(64_000)))]
    over_bolt = [bolt.query(POINT_READ, {"id": node}) for node in ids]
    over_resp = [wire.query("GRAPH.RO_QUERY", POINT_READ, {"id": node}) for node in ids]
    with ExitStack() as stack:
        bolts = [bolt.Connection(server.bolt_port) for _ in range(connections)]
        bolt_sockets = [stack.enter_context(connection.socket) for connection in bolts]
        resp_sockets = [stack.enter_context(wire.Connection(server.port).socket) for _ in bolts]
        for node, requests in zip(ids[:50], over_bolt, strict=False):
            rows = bolt.rows_of(bolts[0].timed_query(requests)[1])
            check(rows, plain([(people["name"][node], people["age"][node])]))
        passes = [
            (
                processor_time(server, bolt_sockets, over_bolt, bolt.END_OF_SUMMARY),
                processor_time(server, resp_sockets, over_resp, wire.END_OF_STATISTICS),
            )
            for _ in range(PASSES)
        ]
    ours, theirs = map(min, zip(*passes, strict=True))
    return quotient(name, ours, theirs, Unit.SECONDS, at_most=1.5)


def processor_time(
    server: Server, sockets: Sequence[socket.socket], requests: Sequence[bytes], ending: bytes
) -> float:
    """For each request. The connections send one each, and then all wait for their replies."""

    def used() -> float:
        return float(server.info("used_cpu_user")) + float(server.info("used_cpu_sys"))

    before = used()
    for start in range(0, len(requests), len(sockets)):
        turn = list(zip(sockets, requests[start : start + len(sockets)], strict=False))
        for connection, request in turn:
            connection.sendall(request)
        for connection, _ in turn:
            if not (reply := connection.recv(4096)).endswith(ending):
                raise Failed(f"a point read gave {reply!r}")
    return (used() - before) / len(requests)


def many_rows(name: str, run: Run, server: Server, dataset: Dataset) -> Target:
    count = run.options.sized(1_000_000) // 4
    requests = bolt.query(replies.MANY_ROWS, {"count": count})
    with closing(bolt.Connection(server.bolt_port)) as connection:
        seconds, reply = min(connection.timed_query(requests) for _ in range(PASSES))
    replies.check_many_rows(bolt.rows_of(reply), dataset, count)
    return quotient(name, seconds, replies.many_rows(run, server, dataset), Unit.SECONDS, at_most=1)


def idle_connections(name: str, run: Run, server: Server, dataset: Dataset) -> Target:
    allowed, ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(allowed, 2 * IDLE_CONNECTIONS), ceiling))
    before = int(server.info("used_memory"))
    with ExitStack() as stack:
        for _ in range(IDLE_CONNECTIONS):
            connection = stack.enter_context(closing(bolt.Connection(server.bolt_port)))
            connection.timed_query(bolt.query(POINT_READ, {"id": 0}))
        return Target(name, int(server.info("used_memory")) - before, Unit.BYTES, at_most=50e6)
