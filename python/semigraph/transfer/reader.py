"""Reads a whole graph over RESP, with every value exact.

A compact reply drops fractions of seconds, and shows zoned times as strings and matrices as maps.
So the query turns each such value into a pair of its type and a form that arrives whole.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import falkordb

from ..cypher import Constructed
from ..errors import Error

PAGE_IDS = 4096

TEMPORAL_CONSTRUCTORS = {
    "Date": "date",
    "Time": "localtime",
    "ZonedTime": "time",
    "Datetime": "localdatetime",
    "ZonedDatetime": "datetime",
    "Duration": "duration",
}


class Entity(NamedTuple):
    ids: list[int]
    """A node's own, or those of a relationship's ends."""
    names: tuple[str, ...]
    """The labels, or the type."""
    properties: dict[str, Any]


class _TooDeep(Exception):
    """A list or a map lies deeper than the query looked."""


def read_nodes(graph: falkordb.Graph) -> Iterator[list[Entity]]:
    return _pages(graph, "(e)", "[id(e)], labels(e)")


def read_relationships(graph: falkordb.Graph) -> Iterator[list[Entity]]:
    return _pages(graph, "(a)-[e]->(b)", "[id(a), id(b)], [type(e)]")


def _pages(graph: falkordb.Graph, pattern: str, identity: str) -> Iterator[list[Entity]]:
    ((last_id,),) = graph.ro_query(f"MATCH {pattern} RETURN coalesce(max(id(e)), -1)").result_set
    first_id, depth = 0, 2
    while first_id <= last_id:
        # A page is one row, so that RESULTSET_SIZE cannot cut it short.
        values = f"[v0 IN [k IN keys(e) | e[k]] | {_exact(0, depth)}]"
        query = (
            f"UNWIND range($first, $first + {PAGE_IDS - 1}) AS id MATCH {pattern} WHERE id(e) = id "
            f"RETURN collect([{identity}, keys(e), {values}])"
        )
        ((rows,),) = graph.ro_query(query, {"first": first_id}).result_set
        try:
            page = [
                Entity(ids, tuple(names), dict(zip(keys, map(_value, cells), strict=True)))
                for ids, names, keys, cells in rows
            ]
        except _TooDeep:
            depth += 4
            continue
        yield page
        first_id += PAGE_IDS


def _exact(level: int, depth: int) -> str:
    """Cypher has no recursion, so the expression is unrolled to `depth` levels."""
    v, item = f"v{level}", f"v{level + 1}"
    contents = "null"
    if level + 1 < depth:
        items = f"CASE typeof({v}) WHEN 'Map' THEN [k IN keys({v}) | {v}[k]] ELSE {v} END"
        contents = f"[{item} IN {items} | {_exact(level + 1, depth)}]"
    return f"""CASE
        WHEN typeof({v}) IN ['String', 'Integer', 'Float', 'Boolean', 'Null'] THEN {v}
        WHEN typeof({v}) IN ['List', 'Map']
            THEN [typeof({v}), {contents}, CASE typeof({v}) WHEN 'Map' THEN keys({v}) END]
        WHEN typeof({v}) IN {list(TEMPORAL_CONSTRUCTORS)} THEN [typeof({v}), toString({v})]
        WHEN typeof({v}) = 'Point' AND {v}.srid IS NOT NULL
            THEN ['Point', {{srid: {v}.srid, x: {v}.x, y: {v}.y, z: {v}.z}}]
        ELSE [typeof({v}), {v}] END"""


def _value(cell: Any) -> Any:
    if not isinstance(cell, list):
        return cell
    match cell:
        case ["List" | "Map", None, _]:
            raise _TooDeep
        case ["List", items, _]:
            return list(map(_value, items))
        case ["Map", items, keys]:
            return dict(zip(keys, map(_value, items), strict=True))
        case ["Point", fields]:
            return Constructed("point", ({k: v for k, v in fields.items() if v is not None},))
        case ["Vectorf32", components]:
            return Constructed("vecf32", (components,))
        case ["Bytes", octets]:
            return Constructed("bytes", (octets,))
        case ["Sparse", fields]:
            return _sparse(dict(fields))
        case [type_name, text] if type_name in TEMPORAL_CONSTRUCTORS:
            return Constructed(TEMPORAL_CONSTRUCTORS[type_name], (text,))
    raise Error(f"This version of the package cannot export a value of type {cell[0]}.")


def _sparse(fields: dict[str, Any]) -> Constructed:
    entries = fields.pop("entries")
    is_vector = "size" in fields
    parts = ["index", "value"] if is_vector else ["row", "col", "value"]
    lists = [[entry[part] for entry in entries] for part in parts]
    return Constructed("grb.vector" if is_vector else "grb.matrix", (*lists, fields))
