"""Compares a system's answer with the expected one."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .systems.engine import Failed, Rows

# Wide enough for single-precision vectors, and for sums that are added in another order.
TOLERANCE = 1e-5


class WrongAnswer(Failed):
    """The rows are not those of the independent computation."""


def plain(rows: Iterable[Sequence[Any]]) -> Rows:
    """The rows with Python's own types in place of numpy's."""

    def cell(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        return value.decode() if isinstance(value, bytes) else value

    return [tuple(map(cell, row)) for row in rows]


def check(actual: Rows, expected: Rows) -> None:
    if len(actual) != len(expected):
        raise WrongAnswer(f"{len(actual)} rows instead of {len(expected)}")
    for found, wanted in zip(actual, expected, strict=True):
        if found != wanted and not (len(found) == len(wanted) and all(map(_same, found, wanted))):
            raise WrongAnswer(f"{found} instead of {wanted}")


def _same(found: object, wanted: object) -> bool:
    if isinstance(found, int | float) and isinstance(wanted, float):
        return math.isclose(found, wanted, rel_tol=TOLERANCE)
    return found == wanted
