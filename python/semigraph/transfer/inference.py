"""The type of a CSV column whose heading gives none.

A column has one type: the narrowest that loses nothing of any cell. So a title "1984" stays text
beside other titles, and so does a postcode "01234", or a number with too many digits.
"""

import re
from collections.abc import Callable
from typing import Any

from .columns import Column
from .values import INTEGERS


def _lines_of(cell: str) -> re.Pattern[str]:
    return re.compile(f"(?:(?:{cell})\n)*+", re.ASCII)


PATTERNS = {
    "int": _lines_of(r"-?[1-9]\d{0,18}+|0"),
    "boolean": _lines_of("(?i:true|false)"),
    # A float holds any whole number of 15 digits exactly.
    "float": _lines_of(
        r"-?(?:(?:(?:[1-9]\d*+|0)?\.\d++|[1-9]\d{0,14}+|0)(?:[eE](?:-\d{1,3}|\+?[12]?\d\d?))?"
        r"|inf|Infinity)|NaN|nan"
    ),
}

CONVERTERS: dict[str, Callable[[str], Any]] = {
    "int": int,
    "float": float,
    "boolean": lambda text: text.lower() == "true",
}


class TypeChanged(Exception):
    """Cells that were already loaded got a type that a later cell does not fit."""


class Inference:
    def __init__(self) -> None:
        self._candidates = list(PATTERNS)
        self._type_in_use: str | None = None

    def observe(self, cells: Column) -> None:
        """Rules out the types that `cells` do not fit."""
        if not self._candidates:
            return
        present = list(filter(None, cells))
        if not present:
            return
        text = "\n".join(present) + "\n"
        if text.count("\n") != len(present):
            self._candidates = []
        longest = max(map(len, present))
        if self._candidates[:1] == ["int"] and longest <= 15 and PATTERNS["int"].fullmatch(text):
            # The common case, in one pass: short integers are also floats, and are no booleans.
            self._candidates = [name for name in self._candidates if name != "boolean"]
            return
        self._candidates = [name for name in self._candidates if PATTERNS[name].fullmatch(text)]
        if "int" in self._candidates and not all(int(cell) in INTEGERS for cell in present):
            self._candidates.remove("int")

    def convert(self, cells: Column) -> Column:
        if not any(cells):
            return cells
        self.observe(cells)
        type_name = self._candidates[0] if self._candidates else "string"
        if self._type_in_use not in (None, type_name):
            raise TypeChanged
        self._type_in_use = type_name
        if type_name == "string":
            return cells
        converter = CONVERTERS[type_name]
        if all(cells):
            return list(map(converter, cells))
        return [None if cell is None else converter(cell) for cell in cells]

    def start_again(self) -> None:
        self._type_in_use = None
