"""Columns as the bytes of `GRAPH.BULK`, whose format is in docs/formats.md."""

import struct
from collections.abc import Sequence
from typing import Any

import pyarrow
import pyarrow.compute as compute

from .columns import Column, convert
from .values import from_python

NULL, BOOLEAN, FLOAT, STRING, INTEGER, LIST = (bytes([tag]) for tag in range(6))
ARROW_TYPES = {bool: "bool", float: "float64", int: "int64", str: "string"}
MAX_DEPTH = 255


class _NoEncoding(Exception):
    """The format has no tag for the value."""


def encode_header(name: str, keys: Sequence[str]) -> bytes:
    if any("\0" in text for text in [name, *keys]):
        raise ValueError("a name holds the character NUL")
    check_text("".join([name, *keys]))
    encoded_keys = b"".join(key.encode() + b"\0" for key in keys)
    return name.encode() + b"\0" + struct.pack("<I", len(keys)) + encoded_keys


def raw_bytes(numbers: pyarrow.Array) -> pyarrow.Array:
    """Arrow's numbers are already little-endian, on every machine that the server runs on."""
    return numbers.view(pyarrow.binary(8)).cast("binary")


def join_rows(columns: Sequence[pyarrow.Array]) -> bytes:
    if not columns:
        return b""
    rows = _concatenated(*columns)
    return bytes(rows.buffers()[2][: rows.total_values_length])


def encode_column(values: Column) -> tuple[pyarrow.Array, dict[int, Any]]:
    """The bytes of each cell; and by position, the values that a query must set afterwards."""
    array = values if isinstance(values, pyarrow.Array) else _uniform_array(values)
    if array is None:
        return encode_cell_by_cell(values)
    match str(array.type):
        case "int64":
            cells = _concatenated(INTEGER, raw_bytes(array))
        case "double":
            cells = _concatenated(FLOAT, raw_bytes(array))
        case "bool":
            cells = compute.if_else(array, BOOLEAN + b"\1", BOOLEAN + b"\0")
        case "string" if not compute.match_substring(array, "\0").true_count:
            cells = _concatenated(STRING, array.cast("binary"), b"\0")
        case _:
            return encode_cell_by_cell(values)
    return cells.fill_null(NULL), {}


def _uniform_array(values: Sequence[Any]) -> pyarrow.Array | None:
    types = set(map(type, values)) - {type(None)}
    if len(types) != 1 or not types <= ARROW_TYPES.keys():
        return None
    try:
        return pyarrow.array(values, ARROW_TYPES[types.pop()])
    except (OverflowError, ValueError):
        return None


def _concatenated(*parts: pyarrow.Array | bytes) -> pyarrow.Array:
    return compute.binary_join_element_wise(*parts, b"")


def encode_cell_by_cell(values: Column) -> tuple[pyarrow.Array, dict[int, Any]]:
    cells, left_over = [], {}
    for position, value in enumerate(convert(values, _checked)):
        try:
            cells.append(_encode(value))
        except _NoEncoding:
            cells.append(NULL)
            left_over[position] = value
    return pyarrow.array(cells, "binary"), left_over


def _checked(cell: Any) -> Any:
    value = from_python(cell)
    _check(value, 0)
    return value


def _check(value: Any, depth: int) -> None:
    if isinstance(value, str):
        check_text(value)
    elif isinstance(value, list | dict):
        if depth > MAX_DEPTH:
            raise ValueError("the value is nested too deeply")
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _check(item, depth + 1)
    else:
        for argument in getattr(value, "arguments", ()):
            _check(argument, depth)


def check_text(text: str) -> None:
    try:
        text.encode()
    except UnicodeError:
        raise ValueError("the text is not valid Unicode") from None


def _encode(value: Any) -> bytes:
    match value:
        case None:
            return NULL
        case bool():
            return BOOLEAN + bytes([value])
        case float():
            return FLOAT + struct.pack("<d", value)
        case int():
            return INTEGER + struct.pack("<q", value)
        case str() if "\0" not in value:
            return STRING + value.encode() + b"\0"
        case list():
            return LIST + struct.pack("<q", len(value)) + b"".join(map(_encode, value))
    raise _NoEncoding
