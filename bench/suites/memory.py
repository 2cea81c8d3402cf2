"""`used_memory` with the R-MAT graph and its index."""

from collections.abc import Iterator

from ..markdown import amount
from ..options import FALKORDB, SEMIGRAPH
from ..results import Comparison, Figure, Row, Table, Target, Targets, Unit
from ..run import Run

CASE = "used_memory after loading"


def tables(run: Run) -> Iterator[Table]:
    if not run.wants(CASE):
        return
    dataset = run.dataset("rmat")
    servers = {name: run.shared_server(name, dataset) for name in run.server_names}
    used = {name: int(server.info("used_memory")) for name, server in servers.items()}
    row = Row(CASE, {name: Figure(size) for name, size in used.items()})
    yield Comparison("Memory", Unit.BYTES, {FALKORDB: 3}, [row], f"R-MAT: {dataset.describe()}.")

    if run.has_semigraph():
        peak = int(servers[SEMIGRAPH].info("used_memory_peak"))
        detail = f"{amount(peak, Unit.BYTES)}, with Redis's buffer for a call of up to 64 MB"
        target = Target("peak over final", peak / used[SEMIGRAPH], Unit.RATIO, None, 2, detail)
        yield Targets("Memory while loading", [target])
