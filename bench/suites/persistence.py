"""SAVE, and a restart from the saved file."""

import time
from collections.abc import Iterator

from ..answers import check, plain
from ..options import FALKORDB
from ..results import Comparison, Table, Unit
from ..run import Run
from ..systems.server import Server

SAVE, RESTART = "SAVE", "restart until indexes are ready"


def tables(run: Run) -> Iterator[Table]:
    def measure(server: Server) -> Iterator[tuple[str, float]]:
        start = time.perf_counter()
        server.redis("SAVE")
        yield SAVE, time.perf_counter() - start

        server.stop()
        start = time.perf_counter()
        server.start()
        server.wait_for_indexes()
        seconds = time.perf_counter() - start

        edges = run.dataset("rmat").edges[0]
        weights = edges.columns["weight"]
        totals = "-[f:FOLLOWS]->() RETURN count(f), sum(f.weight)"
        check(server.rows(f"MATCH (){totals}"), plain([(len(weights), weights.sum())]))
        # One lookup, since FalkorDB's reloaded index has been seen to lack a node.
        own = weights[edges.sources == edges.sources[0]]
        found = server.rows(f"MATCH (:Person {{id: {edges.sources[0]}}}){totals}")
        check(found, plain([(len(own), own.sum())]))
        yield RESTART, seconds

    rows = run.on_each_server([SAVE, RESTART], measure, "rmat")
    method = "The R-MAT graph with its index, and Redis's default compression and checksum."
    yield Comparison("SAVE and restart", Unit.SECONDS, {FALKORDB: 3}, rows, method)
