"""Builds a graph under a scratch key, and gives it its name only when it is whole.

Most values go by `GRAPH.BULK`. Those that it cannot carry, such as dates, are set by queries that
follow it. In a new graph ids count up from 0, so the loader knows them without asking.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

import falkordb
import pyarrow
import redis

from ..errors import BadCell, LoadError
from ..scratch import create_expiring, scratch_graph
from . import blobs
from .assignments import NODE, RELATIONSHIP, Assignment, assignments
from .columns import Column
from .progress import Progress

CALL_BYTES = 4 << 20

Name = TypeVar("Name", bound=Hashable)


@dataclass
class Totals:
    nodes: int = 0
    relationships: int = 0

    def __str__(self) -> str:
        return f"{self.nodes:,} nodes and {self.relationships:,} relationships"


@dataclass
class Rows:
    count: int
    properties: dict[str, Column]
    locate: Callable[[int], str]
    """From a position to its place in the source, for an error."""

    def select(self, positions: Sequence[int]) -> "Rows":
        if len(positions) == self.count:
            return self
        columns = {key: _pick(column, positions) for key, column in self.properties.items()}
        filled = {key: it for key, it in columns.items() if not _is_empty(it)}
        return Rows(len(positions), filled, lambda position: self.locate(positions[position]))


@dataclass
class Call:
    """One `GRAPH.BULK`, and the queries that complete it."""

    totals: Totals = field(default_factory=Totals)
    node_blobs: list[bytes] = field(default_factory=list)
    relationship_blobs: list[bytes] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
    size: int = 0


class Loader:
    """Takes all the nodes, and then the relationships."""

    def __init__(self, scratch: falkordb.Graph, sender: ThreadPoolExecutor) -> None:
        self.totals = Totals()
        self._scratch = scratch
        self._sender = sender
        self._call = Call()
        self._in_flight: Future[None] | None = None

    def add_nodes(self, labels: Sequence[tuple[str, ...]], rows: Rows) -> pyarrow.Array:
        """Returns the id of each row's node."""
        first_id = self.totals.nodes
        groups = _groups(labels)
        for names, positions in groups.items():
            ids = range(self.totals.nodes, self.totals.nodes + len(positions))
            self._add_node_group(names, ids, rows.select(positions))
        nodes = pyarrow.arange(first_id, self.totals.nodes)
        if len(groups) == 1:
            return nodes
        order_of_creation = list(chain.from_iterable(groups.values()))
        return nodes.take(sorted(range(rows.count), key=order_of_creation.__getitem__))

    def add_relationships(
        self, types: Sequence[str], sources: pyarrow.Array, targets: pyarrow.Array, rows: Rows
    ) -> None:
        for name, positions in _groups(types).items():
            ids = range(self.totals.relationships, self.totals.relationships + len(positions))
            ends = [_pick(sources, positions), _pick(targets, positions)]
            blob = self._encode(RELATIONSHIP, name, ids, ends, rows.select(positions))
            self._call.relationship_blobs.append(blob)
            self._call.totals.relationships += len(ids)
            self.totals.relationships += len(ids)
            if self._call.size >= CALL_BYTES:
                self._send()

    def run_schema(self, statements: Sequence[str], progress: Progress) -> None:
        self.finish()
        for done, statement in enumerate(statements):
            progress("Indexes and constraints", done / len(statements))
            try:
                self._scratch.query(statement)
            except redis.ResponseError as error:
                raise LoadError(f"{statement}: {error}") from None
            progress("Indexes and constraints", (done + 1) / len(statements))

    def finish(self) -> None:
        """Returns once the server has everything that was added."""
        self._send()
        self._wait()

    def _add_node_group(self, labels: tuple[str, ...], ids: range, rows: Rows) -> None:
        # In a blob's name a colon separates labels, so a label that has one is set by a query.
        name = ":".join(label for label in labels if ":" not in label)
        self._call.node_blobs.append(self._encode(NODE, name, ids, [], rows))
        for label in labels:
            if ":" in label:
                self._call.assignments.append(Assignment.of_label(label, ids, rows.locate))
        self._call.totals.nodes += len(ids)
        self.totals.nodes += len(ids)
        # Nodes without properties take no bytes, so a call can count only one blob of them.
        if self._call.size >= CALL_BYTES or not rows.properties:
            self._send()

    def _encode(
        self, pattern: str, name: str, ids: range, ends: list[pyarrow.Array], rows: Rows
    ) -> bytes:
        try:
            header = blobs.encode_header(name, list(rows.properties))
        except ValueError as error:
            raise LoadError(f"{rows.locate(0)}, in a label, type or heading: {error}") from None
        columns = list(map(blobs.raw_bytes, ends))
        for key, values in rows.properties.items():
            try:
                cells, left_over = blobs.encode_column(values)
            except BadCell as fault:
                raise LoadError(f"{rows.locate(fault.position)}, column {key!r}: {fault}") from None
            columns.append(cells)
            for assignment in assignments(pattern, key, ids, left_over, rows.locate):
                self._call.assignments.append(assignment)
                self._call.size += assignment.size
        blob = header + blobs.join_rows(columns)
        self._call.size += len(blob)
        return blob

    def _send(self) -> None:
        """The server works on one call while the next is being read."""
        self._wait()
        if self._call.size:
            self._in_flight = self._sender.submit(self._run, self._call)
            self._call = Call()

    def _wait(self) -> None:
        if self._in_flight:
            self._in_flight.result()

    def _run(self, call: Call) -> None:
        counts = [call.totals.nodes, call.totals.relationships]
        counts += [len(call.node_blobs), len(call.relationship_blobs)]
        arguments = [*counts, *call.node_blobs, *call.relationship_blobs]
        self._scratch.execute_command("GRAPH.BULK", self._scratch.name, *arguments)
        for assignment in call.assignments:
            assignment.run(self._scratch)


@contextmanager
def loading(graph: falkordb.Graph, replace: bool) -> Iterator[Loader]:
    """If the block ends without an error, what its loader was given becomes `graph`."""
    connection = graph.client.connection
    taken = f"{graph.name!r} already exists. Choose another name, or ask to replace it."
    match connection.type(graph.name):
        case "none":
            pass
        case "graphdata":
            if not replace:
                raise LoadError(taken)
        case other:
            raise LoadError(f"The key {graph.name!r} holds a {other}, and not a graph.")

    # The sender is closed first: a query that ran after the deletion would make the key again.
    with scratch_graph(graph) as scratch, ThreadPoolExecutor(1) as sender:
        create_expiring(scratch, "GRAPH.BULK", scratch.name, "BEGIN", 0, 0, 0, 0)
        loader = Loader(scratch, sender)
        yield loader
        loader.finish()
        if count_entities(scratch) != loader.totals:
            raise LoadError("The graph was deleted while it was being loaded.")
        with connection.pipeline(transaction=True) as transaction:
            transaction.persist(scratch.name)
            transaction.execute_command(
                "RENAME" if replace else "RENAMENX", scratch.name, graph.name
            )
            _, is_renamed = transaction.execute()
        if not is_renamed:
            raise LoadError(taken)
    # The client remembers the ids of labels and keys, and the new graph has its own.
    graph.schema.clear()


def count_entities(graph: falkordb.Graph) -> Totals:
    query = "CALL db.meta.stats() YIELD nodeCount, relCount"
    return Totals(*graph.ro_query(query).result_set[0])


def _groups(names: Sequence[Name]) -> dict[Name, Sequence[int]]:
    if names.count(names[0]) == len(names):
        return {names[0]: range(len(names))}
    groups = defaultdict(list)
    for position, name in enumerate(names):
        groups[name].append(position)
    return dict(groups)


def _pick(column: Column, positions: Sequence[int]) -> Column:
    if len(positions) == len(column):
        return column
    if isinstance(column, pyarrow.Array):
        return column.take(positions)
    return [column[position] for position in positions]


def _is_empty(column: Column) -> bool:
    nulls = column.null_count if isinstance(column, pyarrow.Array) else column.count(None)
    return bool(nulls == len(column))
