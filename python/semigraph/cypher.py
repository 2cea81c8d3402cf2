"""Names and values as Cypher text."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

TEMPORAL_FUNCTIONS = ("date", "time", "localtime", "datetime", "localdatetime", "duration")
CONSTRUCTORS = (*TEMPORAL_FUNCTIONS, "point", "bytes", "vecf32", "grb.matrix", "grb.vector")


@dataclass(frozen=True, slots=True)
class Constructed:
    """A value that has no literal, as the call that makes it: `date("2020-01-31")`."""

    function: str
    arguments: tuple[Any, ...]


def name(text: str) -> str:
    return "`" + text.replace("`", "``") + "`"


def short_name(text: str) -> str:
    """Quoted only if it must be, for people to read."""
    return text if re.fullmatch(r"[^\W\d]\w*", text) else name(text)


def expression(value: Any) -> str:
    match value:
        case Constructed(function, arguments):
            return f"{function}({', '.join(map(expression, arguments))})"
        case list():
            return f"[{', '.join(map(expression, value))}]"
        case dict():
            entries = (f"{name(key)}: {expression(item)}" for key, item in value.items())
            return "{" + ", ".join(entries) + "}"
        case float() if math.isnan(value):
            return "(0.0 / 0.0)"
        case float() if math.isinf(value):
            return f"({math.copysign(1, value)} / 0.0)"
    # JSON's strings, numbers, booleans and null are Cypher's too.
    return json.dumps(value, ensure_ascii=False)


def is_literal(value: Any) -> bool:
    """Whether `expression(value)` is allowed as a parameter."""
    match value:
        case list():
            return all(map(is_literal, value))
        case dict():
            return all(map(is_literal, value.values()))
        case float():
            return math.isfinite(value)
    return not isinstance(value, Constructed)
