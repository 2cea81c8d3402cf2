"""Copies a live database over Bolt: its nodes, relationships, indexes and constraints."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import falkordb
import pyarrow

from ..cypher import Constructed
from ..errors import LoadError, needing_extra
from .loader import Loader, Rows, Totals, loading
from .progress import Progress, no_progress
from .table import CHUNK_ROWS
from .values import zone_suffix

NODES = "MATCH (n) RETURN elementId(n), labels(n), properties(n)"
RELATIONSHIPS = (
    "MATCH (a)-[r]->(b) RETURN elementId(r), type(r), properties(r), elementId(a), elementId(b)"
)
SCHEMA = [
    "SHOW CONSTRAINTS YIELD createStatement RETURN createStatement",
    # Labels and types need no lookup index here, and a constraint brings its own index.
    "SHOW INDEXES YIELD type, owningConstraint, createStatement "
    "WHERE type <> 'LOOKUP' AND owningConstraint IS NULL RETURN createStatement",
]


def copy_neo4j(
    graph: falkordb.Graph,
    url: str,
    auth: tuple[str, str] | None,
    database: str | None,
    *,
    with_schema: bool = True,
    replace: bool = False,
    progress: Progress = no_progress,
) -> Totals:
    with needing_extra("neo4j"):
        import neo4j

    session_options = {"default_access_mode": neo4j.READ_ACCESS, "fetch_size": 8 * CHUNK_ROWS}
    try:
        with (
            neo4j.GraphDatabase.driver(url, auth=auth) as driver,
            driver.session(database=database, **session_options) as session,  # type: ignore[arg-type]
            loading(graph, replace) as loader,
        ):
            listings = SCHEMA if with_schema else []
            schema = [f"CYPHER 5 {row[0]}" for query in listings for row in session.run(query)]
            with session.begin_transaction() as transaction:
                _copy_entities(transaction, loader, progress)
            loader.run_schema(schema, progress)
    except (neo4j.exceptions.Neo4jError, neo4j.exceptions.DriverError) as error:
        raise LoadError(f"Cannot read {url}: {error}") from None
    return loader.totals


def _copy_entities(transaction: Any, loader: Loader, progress: Progress) -> None:
    def chunks(task: str, pattern: str, query: str) -> Iterator[list[Any]]:
        (total,) = transaction.run(f"MATCH {pattern} RETURN count(*)").single()
        records, done = iter(transaction.run(query)), 0
        while chunk := list(islice(records, CHUNK_ROWS)):
            yield list(zip(*chunk, strict=True))
            done += len(chunk)
            progress(task, done / max(total, done))
        if done < total:
            raise LoadError(
                f"The source counted {total:,} {task.lower()}, but sent {done:,}. Stop its "
                "writers first, and lift any limit on a result's rows, such as RESULTSET_SIZE."
            )

    nodes: dict[str, int] = {}
    for ids, labels, properties in chunks("Nodes", "()", NODES):
        added = loader.add_nodes(list(map(tuple, labels)), _rows("Node", ids, properties))
        nodes.update(zip(ids, added.to_pylist(), strict=True))
    for ids, types, properties, *ends in chunks("Relationships", "()-->()", RELATIONSHIPS):
        try:
            sources, targets = (pyarrow.array([nodes[id] for id in end], "int64") for end in ends)
        except KeyError:
            # Neo4j's transactions see what others commit meanwhile.
            raise LoadError("Nodes were created during the copy. Stop the writers first.") from None
        loader.add_relationships(types, sources, targets, _rows("Relationship", ids, properties))


def _rows(kind: str, ids: list[str], properties: list[dict[str, Any]]) -> Rows:
    keys = dict.fromkeys(key for entries in properties for key in entries)
    return Rows(
        len(ids),
        {key: [_value(entries.get(key)) for entries in properties] for key in keys},
        lambda position: f"{kind} {ids[position]}",
    )


def _value(value: Any) -> Any:
    """Converts the driver's own types, which hold more than Python's."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return list(map(_value, value))
    if isinstance(value, dict):
        return {key: _value(item) for key, item in value.items()}
    match type(value).__name__:
        case "Date":
            return Constructed("date", (value.iso_format(),))
        case "Time" | "DateTime" as type_name:
            if value.tzinfo is None:
                return Constructed(f"local{type_name.lower()}", (value.iso_format(),))
            text = value.iso_format() + zone_suffix(value.tzinfo)
            return Constructed(type_name.lower(), (text,))
        case "Duration":
            units = ["months", "days", "seconds", "nanoseconds"]
            return Constructed("duration", ({unit: getattr(value, unit) for unit in units},))
        case "CartesianPoint" | "WGS84Point":
            return Constructed("point", (dict(zip("xyz", value, strict=False), srid=value.srid),))
        case "BrokenHydrationObject":
            raise LoadError(f"Neo4j's driver cannot read a value of the source: {value.error}")
        case "Vector":
            return Constructed("vecf32", (value.to_native(),))
    return value
