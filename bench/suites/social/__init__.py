"""A social network in the manner of LDBC's SNB. It is not that benchmark, nor audited as one."""

from collections.abc import Iterator
from functools import partial

from ...options import FALKORDB, LADYBUG
from ...reads import METHOD, compare
from ...results import Comparison, Table, Unit
from ...run import Run
from . import complex_reads, short_reads, updates
from .network import Network


def tables(run: Run) -> Iterator[Table]:
    dataset = run.dataset("social")
    network = Network(dataset)
    method = f"{dataset.describe()}. {METHOD}"
    short = list(short_reads.reads(network))
    rows = compare(run, dataset, short)
    yield Comparison("Social network, short reads", Unit.SECONDS, {}, rows, method)

    rows = compare(run, dataset, complex_reads.reads(network))
    goals = {FALKORDB: 5, LADYBUG: 1.5}
    yield Comparison("Social network, complex reads", Unit.SECONDS, goals, rows, method)

    rows = run.on_each_server(updates.CASES, partial(updates.measure, dataset, short), "social")
    method = (
        "An update's median time, on one connection. The mixed run is 90% short reads and 10%"
        f" updates, on {updates.MIXED_CONNECTIONS} connections of one Python client."
    )
    yield Comparison("Social network, updates", Unit.SECONDS, {}, rows, method)
