"""Reads a whole graph over RESP, with every value exact.

A compact reply drops fractions of seconds, and shows zoned times as strings and matrices as maps.
So the query turns each such value into a pair of its type and a form that arrives whole.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import falkordb
from falkordb.query_result import parse_scalar

from ..cypher import Constructed
from ..errors import Error

PAGE_IDS = 4096

# Of compact replies. The payload of a string or an integer is already its value.
LIST_CODE, BARE_CODES = 6, (2, 3)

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
    return _pages(graph, "(e)", ["id(e)"], "labels(e)")


def read_relationships(graph: falkordb.Graph) -> Iterator[list[Entity]]:
    return _pages(graph, "(a)-[e]->(b)", ["id(a)", "id(b)"], "[type(e)]")


def _pages(
    graph: falkordb.Graph, pattern: str, ids: list[str], names: str
) -> Iterator[list[Entity]]:
    ((last_id,),) = graph.ro_query(f"MATCH {pattern} RETURN coalesce(max(id(e)), -1)").result_set
    first_id, depth = 0, 2
    while first_id <= last_id:
        # A page is one row, so that RESULTSET_SIZE cannot cut it short. Names and keys are sent
        # once for all the entities that share them, which makes the reply much faster to read.
        query = f"""CYPHER first={first_id}
            UNWIND range($first, $first + {PAGE_IDS - 1}) AS id MATCH {pattern} WHERE id(e) = id
            WITH {names} AS names, keys(e) AS keys,
                 [{", ".join(ids)}] + [v0 IN [k IN keys(e) | e[k]] | {_exact(0, depth)}] AS row
            WITH names, keys, collect(row) AS rows
            RETURN collect([names, keys, rows])"""
        reply = graph.execute_command("GRAPH.RO_QUERY", graph.name, query, "--compact")
        ((groups,),) = reply[1]
        try:
            page = [
                entity
                for group in _decoded(groups, graph)
                for entity in _entities(len(ids), *group)
            ]
        except _TooDeep:
            depth += 4
            continue
        yield page
        first_id += PAGE_IDS


def _decoded(cell: list[Any], graph: falkordb.Graph) -> Any:
    """As the client's `parse_scalar`, but without several calls for each number and string."""
    code, payload = cell
    if code != LIST_CODE:
        return parse_scalar(cell, graph)
    return [item[1] if item[0] in BARE_CODES else _decoded(item, graph) for item in payload]


def _entities(ids: int, names: list[str], keys: list[str], rows: list[list[Any]]) -> list[Entity]:
    """Each row has that many `ids`, and then a cell for each key."""
    return [
        Entity(row[:ids], tuple(names), dict(zip(keys, map(_value, row[ids:]), strict=True)))
        for row in rows
    ]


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
