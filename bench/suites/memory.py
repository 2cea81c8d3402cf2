"""`used_memory` and resident size, with a graph and its indexes."""

import time
from collections.abc import Iterator

from ..options import FALKORDB, SEMIGRAPH
from ..results import Comparison, Figure, Row, Table, Targets, Unit, quotient
from ..run import Run

USED, RESIDENT = "used_memory after a restart", "resident size after a restart"
GRAPHS = {"rmat": "R-MAT", "small social": "social network"}
SETTLING = 12
"""Seconds. The allocator gives free pages back to the system within ten."""


def tables(run: Run) -> Iterator[Table]:
    if not run.wants(USED, RESIDENT):
        return
    datasets = {title: run.dataset(name) for name, title in GRAPHS.items()}
    servers = {
        title: [run.shared_server(name, dataset) for name in run.server_names]
        for title, dataset in datasets.items()
    }

    def rows(case: str, field: str) -> list[Row]:
        return [
            Row(f"{case}, {title}", {s.name: Figure(int(s.info(field))) for s in loaded})
            for title, loaded in servers.items()
        ]

    method = " ".join(f"The {title}: {data.describe()}." for title, data in datasets.items())
    yield Comparison("Memory", Unit.BYTES, {FALKORDB: 3}, rows(USED, "used_memory"), method)

    if run.wants(RESIDENT):
        time.sleep(SETTLING)
        method = f"The whole process, after {SETTLING} idle seconds."
        resident = rows(RESIDENT, "used_memory_rss")
        yield Comparison("Resident size", Unit.BYTES, {FALKORDB: 2.5}, resident, method)

    if run.has_semigraph():
        peak, final = run.shared_server(SEMIGRAPH, run.dataset("rmat")).memory_while_loading
        target = quotient("peak over final", peak, final, Unit.BYTES, at_most=2)
        method = "R-MAT. The peak includes Redis's buffers for a call of up to 64 MB."
        yield Targets("Memory while loading", [target], method)
