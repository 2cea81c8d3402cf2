"""Semigraph against itself: with more data, after many writes, and on more threads."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from contextlib import closing
from statistics import geometric_mean

import numpy as np

from ..answers import check, plain
from ..data import bulk, graphs
from ..data.dataset import Dataset, distinct_pairs
from ..options import SEMIGRAPH
from ..reads import Read, measure
from ..results import Table, Target, Targets, Unit, quotient, semigraph_values
from ..run import Run, progress
from ..systems import wire
from ..systems.engine import Failed
from ..systems.server import Server
from . import analytics, throughput, traversal

MORE_SCALE = 3
PIPELINE = 1000
NODE_SCANS = ("group by integer", "string search")
LARGE_READS = (*NODE_SCANS, "edge-property filter", "triangles")


def tables(run: Run) -> Iterator[Table]:
    if run.has_semigraph():
        for name, targets in (("more data", more_data), ("churn", churn), ("threads", threads)):
            if run.wants(name):
                yield Targets(f"Growth: {name}", list(targets(run)), targets.__doc__ or "")


def _times(run: Run, server: Server, dataset: Dataset, reads: Iterable[Read]) -> dict[str, float]:
    rows = [measure(run, dataset, read, [server]) for read in reads]
    times = semigraph_values(rows)
    if unfinished := [row for row in rows if row.name not in times]:
        raise Failed(f"{unfinished[0].name}: {' '.join(unfinished[0].notes) or 'timed out'}")
    return times


def more_data(run: Run) -> Iterator[Target]:
    """The larger graph's figure over the smaller one's. Rates are the other way round."""
    small, large = run.dataset("rmat"), run.generate(graphs.rmat, run.options.scale + MORE_SCALE)
    factor = len(large.edges[0].sources) / len(small.edges[0].sources)
    before, after = _costs(run, small), _costs(run, large)
    for (name, unit), cost in before.items():
        if unit is Unit.PER_SECOND:
            yield quotient(name, cost, after[name, unit], unit, at_most=1.5)
        else:
            yield quotient(name, after[name, unit], cost, unit, at_most=factor)


def _costs(run: Run, dataset: Dataset) -> dict[tuple[str, Unit], float]:
    with run.server(SEMIGRAPH) as server:
        costs = {("bulk load", Unit.SECONDS): server.send_bulk(bulk.calls(dataset))}
        scans = _times(run, server, dataset, analytics.scans(dataset))
        costs["scans, geometric mean", Unit.SECONDS] = geometric_mean(scans.values())
        costs["used_memory", Unit.BYTES] = int(server.info("used_memory"))
        keys = throughput.add_keys(server, dataset)
        for request in (throughput.READS + throughput.WRITES)[::2]:
            costs[request.name, Unit.PER_SECOND] = throughput.rate(server, request, keys)
    return costs


def churn(run: Run) -> Iterator[Target]:
    """Reads after random single writes and deletes, over reads of the same graph freshly loaded."""
    count = run.options.sized(1_000_000)
    commands, changed = _random_writes(run.dataset("rmat"), count)
    reads = [*traversal.reads(changed), *analytics.scans(changed), *analytics.joins(changed)]
    with run.server(SEMIGRAPH, run.dataset("rmat")) as server:
        progress(f"sending {count:,} writes")
        while batch := list(itertools.islice(commands, PIPELINE)):
            server.redis.pipeline(batch)
        totals = "MATCH ()-[f:FOLLOWS]->() RETURN count(f), sum(f.weight)"
        weights = changed.edges[0].columns["weight"]
        check(server.rows(totals), plain([(len(weights), weights.sum())]))
        used = _times(run, server, changed, reads)
    with run.server(SEMIGRAPH, changed) as server:
        fresh = _times(run, server, changed, reads)
    for name, seconds in used.items():
        yield quotient(name, seconds, fresh[name], Unit.SECONDS)
    means = geometric_mean(used.values()), geometric_mean(fresh.values())
    yield quotient(f"geometric mean, after {count:,} writes", *means, Unit.SECONDS, at_most=1.3)


def _random_writes(dataset: Dataset, count: int) -> tuple[Iterator[bytes], Dataset]:
    """Equal shares of deleted relationships, new ones and set properties, and the result."""
    random = np.random.default_rng(0)
    people, old = dict(dataset.nodes["Person"]), dataset.edges[0]
    nodes, share = dataset.count("Person"), count // 3

    deleted = random.choice(len(old.sources), share, replace=False)
    kept = np.delete(np.arange(len(old.sources)), deleted)
    sources, targets = distinct_pairs(*random.integers(0, nodes, (2, share)))
    is_new = (dataset.matrix(old)[sources, targets] == 0) & (sources != targets)
    new = random.permutation(np.flatnonzero(is_new))
    sources, targets, weights = sources[new], targets[new], random.integers(1, 101, len(new))
    aged = random.integers(0, nodes, share)
    people["age"] = people["age"] + np.bincount(aged, minlength=nodes)

    def each(text: str, *columns: Iterable[int]) -> Iterator[bytes]:
        for values in zip(*columns, strict=True):
            yield wire.query("GRAPH.QUERY", text, dict(zip("abw", map(int, values), strict=False)))

    a, b = "(a:Person {id: $a})", "(b:Person {id: $b})"
    kinds = itertools.zip_longest(
        each(f"MATCH {a}-[f:FOLLOWS]->{b} DELETE f", old.sources[deleted], old.targets[deleted]),
        each(
            f"MATCH {a}, {b} CREATE (a)-[:FOLLOWS {{weight: $w}}]->(b)", sources, targets, weights
        ),
        each(f"MATCH {a} SET a.age = a.age + 1", aged),
    )
    follows = dataclasses.replace(
        old,
        sources=np.concatenate([old.sources[kept], sources]),
        targets=np.concatenate([old.targets[kept], targets]),
        columns={"weight": np.concatenate([old.columns["weight"][kept], weights])},
    )
    changed = Dataset(f"churned-{dataset.name}", {"Person": people}, [follows], dataset.indexed)
    return filter(None, itertools.chain.from_iterable(kinds)), changed


def threads(run: Run) -> Iterator[Target]:
    """The time on one thread over the time on two."""
    rmat = run.dataset("rmat")
    yield from _speed_ups(run, rmat, [*analytics.scans(rmat), *analytics.joins(rmat)], "")
    # On the R-MAT graph a scan of the nodes takes a millisecond, much of it in waking threads.
    many = run.generate(graphs.star, 1 << (run.options.scale + MORE_SCALE))
    scans = [read for read in analytics.scans(many) if read.name in NODE_SCANS]
    yield from _speed_ups(run, many, scans, f", {many.count('Person'):,} nodes")


def _speed_ups(run: Run, dataset: Dataset, reads: list[Read], suffix: str) -> Iterator[Target]:
    reads = [read for read in reads if read.name in LARGE_READS]
    times = []
    for count in (1, 2):
        options = dataclasses.replace(run.options, threads=count)
        with closing(Server(SEMIGRAPH, options, run.files)) as server:
            server.load(dataset)
            times.append(_times(run, server, dataset, reads))
    for name, alone in times[0].items():
        yield quotient(name + suffix, alone, times[1][name], Unit.SECONDS, at_least=1.6)
