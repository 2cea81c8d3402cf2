"""Large replies. The clock stops at the last byte, before the client decodes any."""

from collections.abc import Iterator

from ..answers import check, plain
from ..data.dataset import Dataset
from ..options import FALKORDB
from ..results import Comparison, Figure, Row, Table, Unit
from ..run import Run
from ..systems.engine import Rows
from ..systems.server import Server

PASSES = 3
MANY_ROWS = "MATCH (p:Person) WHERE p.id < $count UNWIND [0, 1, 2, 3] AS i RETURN p.id, p.name, i"


def tables(run: Run) -> Iterator[Table]:
    rows = []
    cases = {
        f"return {run.options.sized(1_000_000):,} rows": many_rows,
        f"return {run.options.sized(100_000):,} whole nodes": whole_nodes,
    }
    for name, measure in cases.items():
        if run.wants(name):
            dataset = run.dataset("rmat")
            servers = [run.shared_server(system, dataset) for system in run.server_names]
            rows.append(Row(name, {s.name: Figure(measure(run, s, dataset)) for s in servers}))
    method = f"Compact replies, until the last byte has arrived. The best of {PASSES}."
    yield Comparison("Large replies", Unit.SECONDS, {FALKORDB: 2}, rows, method)


def many_rows(run: Run, server: Server, dataset: Dataset) -> float:
    count = run.options.sized(1_000_000) // 4
    seconds, rows = min(server.read(MANY_ROWS, {"count": count}) for _ in range(PASSES))
    check_many_rows(rows, dataset, count)
    return seconds


def check_many_rows(rows: Rows, dataset: Dataset, count: int) -> None:
    names = dataset.nodes["Person"]["name"][:count].astype(str).tolist()
    check(sorted(rows), [(node, name, i) for node, name in enumerate(names) for i in range(4)])


def whole_nodes(run: Run, server: Server, dataset: Dataset) -> float:
    count = run.options.sized(100_000)
    text = "MATCH (p:Person) WHERE p.id < $count RETURN p"
    seconds, rows = min(server.read(text, {"count": count}) for _ in range(PASSES))
    # A node is [id, labels, properties], and a property [key id, type, value].
    found = [tuple(value for *_, value in sorted(node[2])) for (node,) in sorted(rows)]
    found = [(*row[:2], float(row[2]), *row[3:]) for row in found]
    columns = [column[:count] for column in dataset.nodes["Person"].values()]
    check(found, plain(zip(*columns, strict=True)))
    return seconds
