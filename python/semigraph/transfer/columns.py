"""What a column's heading says, and how its text becomes values.

Headings are those of neo4j-admin: `born:int`, `tags:string[]`, `id:ID(Person)`, `:START_ID`.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import Any, TypeAlias

import pyarrow

from ..cypher import TEMPORAL_FUNCTIONS, Constructed
from ..errors import BadCell
from .inference import read_as
from .values import INTEGERS, from_json

Column: TypeAlias = "pyarrow.Array | Sequence[Any]"
"""Either an array of int64, float64, bool or string, which is handled whole and so many times
faster, or Python's values, with `None` for a missing one."""

LIST_SEPARATOR = ";"


class Role(Enum):
    ID = "ID"
    START_ID = "START_ID"
    END_ID = "END_ID"
    LABEL = "LABEL"
    TYPE = "TYPE"
    IGNORE = "IGNORE"


@dataclass
class Heading:
    key: str | None
    """The property that the column is stored as, if any."""
    type: str | None = None
    role: Role | None = None
    id_space: str | None = None


def parse_heading(text: str) -> Heading:
    if match := re.fullmatch(r"(.*):(ID|START_ID|END_ID)(?:\((.*)\))?", text, re.DOTALL):
        role = Role(match[2])
        is_stored = role is Role.ID and match[1] != ""
        return Heading(match[1] if is_stored else None, role=role, id_space=match[3])
    key, colon, suffix = text.rpartition(":")
    if colon and suffix in Role.__members__:
        return Heading(None, role=Role(suffix))
    if colon and suffix.lower().removesuffix("[]") in PARSERS:
        return Heading(key, type=suffix.lower())
    return Heading(text or None)


def parse_column(cells: Column, type_name: str) -> Column:
    """Parses the cells that are text. A frame's column may already have its type."""
    if isinstance(cells, pyarrow.Array) and cells.type == "string" and type_name in ARROW_TYPES:
        arrow_type = ARROW_TYPES[type_name]
        values = cells if arrow_type == "string" else read_as(cells, arrow_type)
        if values is not None:
            return values
    parse = PARSERS[type_name.removesuffix("[]")]
    if type_name.endswith("[]"):
        parse = partial(_list, parse)
    return convert(cells, lambda cell: parse(cell) if isinstance(cell, str) else cell, type_name)


def convert(
    cells: Column, function: Callable[[Any], Any], expected: str | None = None
) -> list[Any]:
    """Maps `function` over the cells, and turns its ValueError into a `BadCell`."""
    cells = as_list(cells)
    values: list[Any] = []
    try:
        for cell in cells:
            values.append(function(cell))
    except (ValueError, RecursionError) as error:
        position = len(values)
        cause = f"{excerpt(cells[position])} is not a valid {expected}" if expected else str(error)
        raise BadCell(position, cause) from None
    return values


def as_list(cells: Column) -> Sequence[Any]:
    values: Sequence[Any] = cells.to_pylist() if isinstance(cells, pyarrow.Array) else cells
    return values


def excerpt(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:59] + "…"


def _integer(text: str) -> int:
    value = int(text)
    if value not in INTEGERS or "_" in text:
        raise ValueError(text)
    return value


def _float(text: str) -> float:
    if "_" in text:
        raise ValueError(text)
    return float(text)


def _boolean(text: str) -> bool:
    return bool(("false", "true").index(text.strip().lower()))


def _list(parse: Callable[[str], Any], text: str) -> list[Any]:
    return [parse(item) for item in text.split(LIST_SEPARATOR)]


def _temporal(function: str, text: str) -> Constructed:
    # The server parses it, so that an import accepts exactly what a query does.
    return Constructed(function, (text,))


def _vector(text: str) -> Constructed:
    components = re.split("[;,]", text.strip().removeprefix("[").removesuffix("]"))
    return Constructed("vecf32", (list(map(_float, components)),))


def _point(text: str) -> Constructed:
    """`{latitude: 51.5, longitude: -0.1}`"""
    fields: dict[str, Any] = {}
    for entry in text.strip().removeprefix("{").removesuffix("}").split(","):
        key, value = (part.strip(" '\"") for part in entry.split(":"))
        fields[key] = PARSERS[{"crs": "string", "srid": "int"}.get(key, "float")](value)
    return Constructed("point", (fields,))


ARROW_TYPES = {
    **dict.fromkeys(["int", "integer", "long", "short", "byte"], "int64"),
    **dict.fromkeys(["float", "double"], "float64"),
    **dict.fromkeys(["boolean", "bool"], "bool"),
    **dict.fromkeys(["string", "char"], "string"),
}
_SCALAR_PARSERS: dict[str, Callable[[str], Any]] = {
    "int64": _integer,
    "float64": _float,
    "bool": _boolean,
    "string": str,
}

PARSERS: dict[str, Callable[[str], Any]] = {
    **{name: _SCALAR_PARSERS[arrow_type] for name, arrow_type in ARROW_TYPES.items()},
    **{function: partial(_temporal, function) for function in TEMPORAL_FUNCTIONS},
    "point": _point,
    "vector": _vector,
    "json": from_json,
}
