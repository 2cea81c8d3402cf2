"""A strict decoder of `--compact` replies: any departure from the protocol fails an assertion."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

COUNTERS = [
    "Labels added",
    "Labels removed",
    "Nodes created",
    "Properties set",
    "Properties removed",
    "Relationships created",
    "Nodes deleted",
    "Relationships deleted",
    "Indices created",
    "Indices deleted",
    "Constraints created",
    "Constraints deleted",
]
TEMPORAL_KINDS = {13: "localdatetime", 14: "date", 15: "localtime", 16: "duration"}

# Gives the name that a schema procedure lists in a row: ("labels", 0) -> "Person".
NameLookup = Callable[[str, int], str]


@dataclass
class Node:
    id: int
    labels: list[str]
    properties: dict[str, Any]


@dataclass
class Edge:
    id: int
    type: str
    source: int
    target: int
    properties: dict[str, Any]


@dataclass
class Path:
    nodes: list[Node]
    edges: list[Edge]


class Point(NamedTuple):
    latitude: float
    longitude: float


class Vector(NamedTuple):
    elements: list[float]


class Seconds(NamedTuple):
    """A temporal value as the wire carries it. `kind` is a value of TEMPORAL_KINDS."""

    kind: str
    seconds: int


@dataclass
class Result:
    columns: list[str]
    rows: list[list[Any]]
    statistics: dict[str, int]
    """The counters that are not zero, such as {"Nodes created": 1}."""
    cached: bool
    milliseconds: float
    warnings: list[str]


def decode(reply: list[Any], name_of: NameLookup) -> Result:
    assert len(reply) in (1, 3), reply
    header, rows = reply[:2] if len(reply) == 3 else ([], [])
    assert bool(header) == (len(reply) == 3), reply
    assert all(kind == 1 for kind, _ in header), header
    assert all(len(row) == len(header) for row in rows), rows

    *lines, cached, elapsed = (line.split(": ", 1) for line in reply[-1])
    counters = [line for line in lines if line[0] != "Warning"]
    statistics = {name: int(count) for name, count in counters}
    assert list(statistics) == [name for name in COUNTERS if name in statistics], statistics
    assert all(statistics.values()), statistics
    assert cached in (["Cached execution", "0"], ["Cached execution", "1"]), cached
    assert elapsed[0] == "Query internal execution time", elapsed
    milliseconds, unit = elapsed[1].split(" ")
    assert unit == "milliseconds", elapsed

    return Result(
        columns=[name for _, name in header],
        rows=[[_value(cell, name_of) for cell in row] for row in rows],
        statistics=statistics,
        cached=cached[1] == "1",
        milliseconds=float(milliseconds),
        warnings=[text for name, text in lines if name == "Warning"],
    )


def _exactly(kind: type, payload: Any) -> Any:
    assert type(payload) is kind, f"expected {kind.__name__}, got {payload!r}"
    return payload


def _properties(triples: list[Any], name_of: NameLookup) -> dict[str, Any]:
    properties = {name_of("propertyKeys", key): _value(cell, name_of) for key, *cell in triples}
    assert len(properties) == len(triples) and None not in properties.values(), triples
    return properties


def _value(cell: list[Any], name_of: NameLookup) -> Any:
    code, payload = cell
    match code:
        case 1:
            return _exactly(type(None), payload)
        case 2:
            return _exactly(str, payload)
        case 3:
            return _exactly(int, payload)
        case 4:
            return {"true": True, "false": False}[payload]
        case 5:
            return float(_exactly(str, payload))
        case 6:
            return [_value(item, name_of) for item in _exactly(list, payload)]
        case 7:
            edge, kind, source, target, properties = payload
            kind = name_of("relationshipTypes", kind)
            return Edge(edge, kind, source, target, _properties(properties, name_of))
        case 8:
            node, labels, properties = payload
            assert labels == sorted(set(labels)), labels
            labels = [name_of("labels", label) for label in labels]
            return Node(node, labels, _properties(properties, name_of))
        case 9:
            nodes, edges = (_exactly(list, _value(part, name_of)) for part in payload)
            assert len(nodes) == len(edges) + 1, payload
            return Path([_exactly(Node, n) for n in nodes], [_exactly(Edge, e) for e in edges])
        case 10:
            pairs = zip(payload[::2], payload[1::2], strict=True)
            entries = {_exactly(str, key): _value(item, name_of) for key, item in pairs}
            assert 2 * len(entries) == len(payload), payload
            return entries
        case 11:
            return Point(*(float(_exactly(str, degrees)) for degrees in payload))
        case 12:
            return Vector([float(element) for element in payload])
    return Seconds(TEMPORAL_KINDS[code], _exactly(int, payload))
