"""JavaScript functions: the cost of a call, and of the values that cross with it."""

from collections.abc import Iterator

from ..answers import check
from ..options import FALKORDB
from ..results import Comparison, Figure, Row, Table, Unit
from ..run import Run
from ..systems.server import Server

PASSES = 3

LIBRARY = """
falkor.register('next', n => n + 1);
falkor.register('shout', text => text.toUpperCase());
falkor.register('pair', n => ({both: [n, n + 1]}));
falkor.register('idOf', node => node.attributes.id);
falkor.register('nameOf', node => node.name);
"""


def tables(run: Run) -> Iterator[Table]:
    count = run.options.sized(200_000)
    dataset = run.dataset("rmat")
    names = dataset.nodes["Person"]["name"][:count].astype(str).tolist()
    ids, letters = sum(range(len(names))), sum(map(len, names))
    cases = {
        "a number": ("bench.next(p.id)", ids + len(names)),
        "a string": ("size(bench.shout(p.name))", letters),
        "a map with a list": ("bench.pair(p.id).both[0]", ids),
        "a node's property": ("size(bench.nameOf(p))", letters),
        "a node's attributes": ("bench.idOf(p)", ids),
    }
    rows = []
    for name, (term, total) in cases.items():
        if run.wants(name):
            servers = [run.shared_server(system, dataset) for system in run.server_names]
            seconds = {s.name: measure(s, term, len(names), total) for s in servers}
            rows.append(Row(name, {system: Figure(it) for system, it in seconds.items()}))
    method = f"A sum over {len(names):,} calls, one for each node. The best of {PASSES}."
    yield Comparison("JavaScript functions", Unit.SECONDS, {FALKORDB: 1}, rows, method)


def measure(server: Server, term: str, count: int, total: int) -> float:
    server.redis("GRAPH.UDF", "LOAD", "REPLACE", "bench", LIBRARY)
    text = f"MATCH (p:Person) WHERE p.id < $count RETURN toInteger(sum({term}))"
    seconds, rows = min(server.read(text, {"count": count}) for _ in range(PASSES))
    check(rows, [(total,)])
    return seconds
