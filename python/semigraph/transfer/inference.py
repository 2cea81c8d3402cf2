"""The type of a CSV column whose heading gives none.

A column has one type: the narrowest that loses nothing of any cell. So a title "1984" stays text
beside other titles, and so does a postcode "01234", or a number with too many digits.
"""

import pyarrow
import pyarrow.compute as compute

# A float holds any whole number of 15 digits exactly.
MAX_FLOAT_DIGITS = 15
MANTISSA = rf"([1-9]\d*|0)?\.\d+|[1-9]\d{{0,{MAX_FLOAT_DIGITS - 1}}}|0"
EXPONENT = r"[eE](-\d{1,3}|\+?[12]?\d\d?)"

PATTERNS = {
    "int64": r"-?[1-9]\d*|0",
    "bool": "(?i:true|false)",
    "float64": rf"-?(({MANTISSA})({EXPONENT})?|inf|Infinity)|NaN|nan",
}


def read_as(cells: pyarrow.Array, type_name: str) -> pyarrow.Array | None:
    """`None` unless each cell is a plain way to write a value of that type."""
    matches = compute.match_substring_regex(cells, f"^(?:{PATTERNS[type_name]})$")
    try:
        return cells.cast(type_name) if matches.false_count == 0 else None
    except pyarrow.ArrowInvalid:
        return None


class TypeChanged(Exception):
    """Cells that were already loaded got a type that a later cell does not fit."""


class Inference:
    def __init__(self) -> None:
        self._candidates = list(PATTERNS)
        self._is_in_use = False

    def observe(self, cells: pyarrow.Array) -> None:
        """Rules out the types that `cells` do not fit."""
        self._candidates = [name for name in self._candidates if read_as(cells, name) is not None]

    def convert(self, cells: pyarrow.Array) -> pyarrow.Array:
        if cells.null_count == len(cells):
            return cells
        if not self._is_in_use:
            self.observe(cells)
            self._is_in_use = True
        values = read_as(cells, self._candidates[0]) if self._candidates else cells
        if values is None:
            raise TypeChanged
        return values

    def start_again(self) -> None:
        self._is_in_use = False
