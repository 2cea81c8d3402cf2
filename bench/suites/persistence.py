"""SAVE, and a restart from the saved file."""

import time
from collections.abc import Iterator
from functools import partial

from ..answers import check, plain
from ..data.dataset import Edges
from ..options import FALKORDB
from ..results import Comparison, Row, Table, Unit
from ..run import Run
from ..systems.server import Server
from .memory import GRAPHS

SAVE, RESTART = "SAVE", "restart until indexes are ready"


def tables(run: Run) -> Iterator[Table]:
    def measure(name: str, cases: list[str], server: Server) -> Iterator[tuple[str, float]]:
        start = time.perf_counter()
        server.redis("SAVE")
        yield cases[0], time.perf_counter() - start

        server.stop()
        start = time.perf_counter()
        server.start()
        server.wait_for_indexes()
        seconds = time.perf_counter() - start
        check_edges(server, run.dataset(name).edges[0])
        yield cases[1], seconds

    rows: list[Row] = []
    for name, title in GRAPHS.items():
        cases = [f"{SAVE}, {title}", f"{RESTART}, {title}"]
        rows += run.on_each_server(cases, partial(measure, name, cases), name)
    method = "The graphs of the memory suite, with Redis's default compression and checksum."
    for title, case, goal in [("SAVE", SAVE, 2.5), ("Restart", RESTART, 3)]:
        chosen = [row for row in rows if row.name.startswith(case)]
        yield Comparison(title, Unit.SECONDS, {FALKORDB: goal}, chosen, method)


def check_edges(server: Server, edges: Edges) -> None:
    ((key, column),) = edges.columns.items()
    # FalkorDB sums in floating point, so the terms are kept small.
    terms = column % 1000
    totals = f"-[e:{edges.type}]->() RETURN count(e), sum(e.{key} % 1000)"
    check(server.rows(f"MATCH (){totals}"), plain([(len(terms), terms.sum())]))
    # One lookup, since FalkorDB's reloaded index has been seen to lack a node.
    own = terms[edges.sources == edges.sources[0]]
    found = server.rows(f"MATCH (:{edges.source_label} {{id: {edges.sources[0]}}}){totals}")
    check(found, plain([(len(own), own.sum())]))
