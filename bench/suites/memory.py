"""`used_memory` with the R-MAT graph and its index."""

from collections.abc import Iterator

from ..options import FALKORDB, SEMIGRAPH
from ..results import Comparison, Figure, Row, Table, Targets, Unit, quotient
from ..run import Run

CASE = "used_memory after a restart"


def tables(run: Run) -> Iterator[Table]:
    if not run.wants(CASE):
        return
    dataset = run.dataset("rmat")
    servers = {name: run.shared_server(name, dataset) for name in run.server_names}
    used = {name: int(server.info("used_memory")) for name, server in servers.items()}
    row = Row(CASE, {name: Figure(size) for name, size in used.items()})
    yield Comparison("Memory", Unit.BYTES, {FALKORDB: 3}, [row], f"R-MAT: {dataset.describe()}.")

    if run.has_semigraph():
        peak, final = servers[SEMIGRAPH].memory_while_loading
        target = quotient("peak over final", peak, final, Unit.BYTES, at_most=2)
        method = "The peak includes Redis's buffers for a call of up to 64 MB."
        yield Targets("Memory while loading", [target], method)
