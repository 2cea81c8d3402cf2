"""The suites, in the order in which they run. Memory comes first, before queries can change it."""

from collections.abc import Callable, Iterator

from ..results import Table
from ..run import Run
from . import (
    algorithms,
    analytics,
    bolt,
    growth,
    indexes,
    isolation,
    kernels,
    libraries,
    loading,
    memory,
    optimizer,
    paths,
    persistence,
    replies,
    retrieval,
    scripts,
    social,
    survey,
    throughput,
    traversal,
    vectors,
    writes,
)

SUITES: dict[str, Callable[[Run], Iterator[Table]]] = {
    "memory": memory.tables,
    "traversal": traversal.tables,
    "paths": paths.tables,
    "analytics": analytics.tables,
    "algorithms": algorithms.tables,
    "replies": replies.tables,
    "scripts": scripts.tables,
    "social": social.tables,
    "subgraphs": optimizer.subgraphs,
    "intelligence": optimizer.intelligence,
    "interactive": optimizer.interactive,
    "wordings": optimizer.wordings,
    "survey": survey.tables,
    "throughput": throughput.tables,
    "bolt": bolt.tables,
    "writes": writes.tables,
    "loading": loading.tables,
    "persistence": persistence.tables,
    "indexes": indexes.tables,
    "vectors": vectors.tables,
    "retrieval": retrieval.tables,
    "libraries": libraries.tables,
    "isolation": isolation.tables,
    "growth": growth.tables,
    "kernels": kernels.tables,
}
DEFAULT_SUITES = [
    name
    for name in SUITES
    if name
    not in ("algorithms", "survey", "vectors", "retrieval", "libraries", "growth", "kernels")
]
