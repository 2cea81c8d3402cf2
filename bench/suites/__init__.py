"""The suites, in the order in which they run. Memory comes first, before queries can change it."""

from collections.abc import Callable, Iterator

from ..results import Table
from ..run import Run
from . import analytics, memory, throughput, traversal, writes

SUITES: dict[str, Callable[[Run], Iterator[Table]]] = {
    "memory": memory.tables,
    "traversal": traversal.tables,
    "analytics": analytics.tables,
    "throughput": throughput.tables,
    "writes": writes.tables,
}
DEFAULT_SUITES = ["memory", "traversal", "analytics", "throughput", "writes"]
