"""The server's share of a bulk load, and LOAD CSV."""

from collections.abc import Iterator
from functools import partial

from ..answers import check, plain
from ..data import bulk, csv_files, graphs
from ..data.dataset import Dataset
from ..options import FALKORDB, SEMIGRAPH
from ..results import Comparison, Table, Targets, Unit, quotient
from ..run import Run
from ..systems.server import Server

GROWTH_SLACK = 1.3
"""How far from proportional still counts as about ten times as long."""


def tables(run: Run) -> Iterator[Table]:
    size = run.options.sized(1_000_000)
    cases = {"bulk load of the R-MAT graph": bulk_load, f"LOAD CSV of {size:,} rows": load_csv}
    targets = []
    for name, load in cases.items():
        if not run.wants(name):
            continue
        dataset = run.dataset("rmat" if load is bulk_load else "star")
        rows = run.on_each_server([name], partial(_once, name, partial(load, run, dataset)))
        title = "Bulk load" if load is bulk_load else "LOAD CSV"
        yield Comparison(title, Unit.SECONDS, {FALKORDB: 3}, rows, load.__doc__ or "")

        if run.has_semigraph():
            times = []
            for part in (run.dataset("star"), run.generate(graphs.star, size // 10)):
                with run.server(SEMIGRAPH) as server:
                    times.append(load(run, part, server))
            name = f"{title}: {size:,} rows over {size // 10:,}"
            goal = 10 * GROWTH_SLACK
            targets.append(quotient(name, times[0], times[1], Unit.SECONDS, at_most=goal))
    yield Targets("Ten times the rows", targets)


def _once(name: str, load: partial[float], server: Server) -> Iterator[tuple[str, float]]:
    yield name, load(server)


def bulk_load(run: Run, dataset: Dataset, server: Server) -> float:
    """From sending each GRAPH.BULK call, already encoded, to its reply."""
    seconds = server.send_bulk(bulk.calls(dataset))
    check(
        server.rows("MATCH ()-[f:FOLLOWS]->() RETURN count(f)"), [(len(dataset.edges[0].sources),)]
    )
    _check_people(server, dataset)
    return seconds


def load_csv(run: Run, dataset: Dataset, server: Server) -> float:
    """A node with five properties from each row."""
    path = csv_files.write(run.files / f"{dataset.name}.csv", dataset.nodes["Person"])
    seconds = server.write(
        f"""LOAD CSV WITH HEADERS FROM 'file://{path.name}' AS row
        CREATE (:Person {{id: toInteger(row.id), age: toInteger(row.age),
                          score: toFloat(row.score), city: row.city, name: row.name}})"""
    )
    _check_people(server, dataset)
    return seconds


def _check_people(server: Server, dataset: Dataset) -> None:
    people = dataset.nodes["Person"]
    text = "MATCH (p:Person) RETURN count(p), sum(p.age), sum(p.score), max(p.name)"
    expected = len(people["id"]), people["age"].sum(), people["score"].sum(), max(people["name"])
    check(server.rows(text), plain([expected]))
