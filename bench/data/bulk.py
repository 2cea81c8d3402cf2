"""Encodes a dataset as the arguments of GRAPH.BULK calls, in the bulk loader's format.

The loader itself spends microseconds on each value, which would hide the server's share of a load.
"""

import struct
from collections.abc import Iterator

import numpy as np

from .dataset import Array, Columns, Dataset

CALL_BYTES = 64_000_000
NULL, FLOAT, STRING, INTEGER, LIST = 0, 2, 3, 4, 5

Call = list[bytes | int]


def calls(dataset: Dataset) -> Iterator[Call]:
    """What follows `GRAPH.BULK key` in each call. Dates travel as strings, and vectors as lists."""
    begin: Call = [b"BEGIN"]
    first_ids, total = {}, 0
    for label, columns in dataset.nodes.items():
        first_ids[label] = total
        total += dataset.count(label)
        for rows, blob in _blobs(label, [], columns):
            yield [*begin, rows, 0, 1, 0, blob]
            begin = []
    for edges in dataset.edges:
        ends = [
            edges.sources + first_ids[edges.source_label],
            edges.targets + first_ids[edges.target_label],
        ]
        for rows, blob in _blobs(edges.type, ends, edges.columns):
            yield [0, rows, 0, 1, blob]


def _blobs(name: str, ends: list[Array], columns: Columns) -> Iterator[tuple[int, bytes]]:
    keys = b"".join(key.encode() + b"\0" for key in columns)
    header = name.encode() + b"\0" + struct.pack("<I", len(columns)) + keys

    def encode(rows: slice) -> tuple[int, bytes]:
        cells = [_raw(end[rows], "<u8") for end in ends]
        cells += [_tagged(column[rows]) for column in columns.values()]
        table = np.hstack(cells)
        return len(table), table[table >= 0].astype(np.uint8).tobytes()

    sampled, sample = encode(slice(1000))
    step = (CALL_BYTES - len(header)) * sampled // len(sample)
    for start in range(0, len([*ends, *columns.values()][0]), step):
        count, body = encode(slice(start, start + step))
        yield count, header + body


def _raw(values: Array, dtype: str) -> Array:
    """A row of bytes for each value, widened so that -1 can stand for padding."""
    return values.astype(dtype).view(np.uint8).reshape(len(values), -1).astype(np.int16)


def _tagged(values: Array) -> Array:
    def each(byte: int) -> Array:
        return np.full((len(values), 1), byte, np.int16)

    if values.ndim == 2:
        lengths = _raw(np.full(len(values), values.shape[1]), "<i8")
        return np.hstack([each(LIST), lengths, _tagged(values.ravel()).reshape(len(values), -1)])
    if values.dtype.kind == "f":
        return np.hstack([each(FLOAT), _raw(values, "<f8")])
    if values.dtype.kind == "i":
        return np.hstack([each(INTEGER), _raw(values, "<i8")])
    text = _raw(values, "S")
    text[text == 0] = -1
    # As in the loader, an empty string stands for a missing value.
    is_missing = text[:, :1] < 0
    tag = np.where(is_missing, each(NULL), each(STRING))
    return np.hstack([tag, text, np.where(is_missing, each(-1), each(0))])
