"""The procedures that describe a graph, which frameworks call each time that they start."""

from collections import Counter
from collections.abc import Iterator
from itertools import product

from ..data.dataset import Dataset
from ..options import SEMIGRAPH
from ..reads import METHOD, Read, compare
from ..results import Table, Target, Targets, Unit, semigraph_values
from ..run import Run
from ..systems.engine import Rows

MOST_SECONDS = 0.1
# The data's own set-up adds this type to those in its tables.
TRIPLES = "WHERE kind <> 'LIVES_IN' RETURN source, kind, target ORDER BY source, kind, target"
TRIPLE_QUERIES = {
    "apoc.meta.data": f"""CALL apoc.meta.data() YIELD label, property, other, elementType
        WHERE elementType = 'node' UNWIND other AS target
        WITH label AS source, property AS kind, target {TRIPLES}""",
    "apoc.meta.graph": f"""CALL apoc.meta.graph() YIELD relationships UNWIND relationships AS r
        WITH startNode(r).name AS source, type(r) AS kind, endNode(r).name AS target {TRIPLES}""",
}
STATISTICS = "apoc.meta.stats"
COUNTS = """CALL apoc.meta.stats() YIELD relTypes UNWIND keys(relTypes) AS form
    WITH form, relTypes WHERE form STARTS WITH '(:' AND NOT form CONTAINS 'LIVES_IN'
    RETURN form, relTypes[form] ORDER BY form"""


def tables(run: Run) -> Iterator[Table]:
    if not run.has_semigraph() or not run.wants(*TRIPLE_QUERIES, STATISTICS):
        return
    dataset = run.dataset("community")
    times = semigraph_values(compare(run, dataset, _reads(dataset), [SEMIGRAPH]))
    rows = [Target(name, time, Unit.SECONDS, at_most=MOST_SECONDS) for name, time in times.items()]
    yield Targets("Describing a graph", rows, f"{dataset.describe()}. {METHOD}")


def _reads(dataset: Dataset) -> Iterator[Read]:
    def triples() -> Rows:
        found: set[tuple[str, str, str]] = set()
        for edges in dataset.edges:
            if len(edges.sources):
                sources, targets = edges.source_label.split(":"), edges.target_label.split(":")
                found.update(product(sources, [edges.type], targets))
        return [*sorted(found)]

    def counts() -> Rows:
        totals: Counter[str] = Counter()
        for edges in dataset.edges:
            for label in edges.source_label.split(":"):
                totals[f"(:{label})-[:{edges.type}]->()"] += len(edges.sources)
        return [*sorted((+totals).items())]

    for name, text in TRIPLE_QUERIES.items():
        yield Read(name, text, triples)
    yield Read(STATISTICS, COUNTS, counts)
