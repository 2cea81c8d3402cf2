"""Columns as the bytes of `GRAPH.BULK`, whose format is in docs/formats.md."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

from .columns import Column, convert
from .values import from_python

NULL = b"\0"
encode_node = struct.Struct("<Q").pack
_boolean = partial(struct.Struct("<B?").pack, 1)
_float = partial(struct.Struct("<Bd").pack, 2)
_integer = partial(struct.Struct("<Bq").pack, 4)
_list_start = partial(struct.Struct("<Bq").pack, 5)
FIXED_WIDTH = {bool: _boolean, float: _float, int: _integer}
MAX_DEPTH = 255


class _NoEncoding(Exception):
    """The format has no tag for the value."""


def encode_header(name: str, keys: Sequence[str]) -> bytes:
    if any("\0" in text for text in [name, *keys]):
        raise ValueError("a name holds the character NUL")
    check_text("".join([name, *keys]))
    encoded_keys = b"".join(key.encode() + b"\0" for key in keys)
    return name.encode() + b"\0" + struct.pack("<I", len(keys)) + encoded_keys


def join_rows(columns: Sequence[Sequence[bytes]]) -> bytes:
    return b"".join(chain.from_iterable(zip(*columns, strict=True)))


def encode_column(values: Column) -> tuple[list[bytes], dict[int, Any]]:
    """The bytes of each cell; and by position, the values that a query must set afterwards."""
    with suppress(struct.error, UnicodeError, _NoEncoding):
        return _encode_uniform(values), {}
    return encode_cell_by_cell(values)


def _encode_uniform(values: Column) -> list[bytes]:
    types = set(map(type, values))
    has_nulls = type(None) in types
    types.discard(type(None))
    if types == {str} and "\0" not in "".join(filter(None, values)):
        return [NULL if text is None else b"\3%b\0" % text.encode() for text in values]
    encode = FIXED_WIDTH.get(types.pop()) if len(types) == 1 else None
    if encode is None:
        raise _NoEncoding
    if has_nulls:
        return [NULL if value is None else encode(value) for value in values]
    return list(map(encode, values))


def encode_cell_by_cell(values: Column) -> tuple[list[bytes], dict[int, Any]]:
    cells, left_over = [], {}
    for position, value in enumerate(convert(values, _checked)):
        try:
            cells.append(_encode(value))
        except _NoEncoding:
            cells.append(NULL)
            left_over[position] = value
    return cells, left_over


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
        raise ValueError("the text is not valid in its encoding; name the right one") from None


def _encode(value: Any) -> bytes:
    if value is None:
        return NULL
    if encode := FIXED_WIDTH.get(type(value)):
        return encode(value)
    if isinstance(value, str) and "\0" not in value:
        return b"\3%b\0" % value.encode()
    if isinstance(value, list):
        return _list_start(len(value)) + b"".join(map(_encode, value))
    raise _NoEncoding
