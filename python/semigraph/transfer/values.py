"""The values that an import carries: those of JSON, and `Constructed` for all others."""

import datetime
import decimal
import json
import uuid
from typing import Any

from ..cypher import CONSTRUCTORS, Constructed

INTEGERS = range(-(2**63), 2**63)


def from_python(value: Any) -> Any:
    """Converts a cell of a frame. Raises ValueError if no property can hold it."""
    match value:
        case None | bool() | Constructed():
            return value
        case str():
            return str(value)
        case int():
            if int(value) not in INTEGERS:
                raise ValueError(f"{value} does not fit in 64 bits")
            return int(value)
        case float() | decimal.Decimal():
            return float(value)
        case list() | tuple():
            return [from_python(item) for item in value]
        case dict():
            return {str(key): from_python(item) for key, item in value.items()}
        case datetime.datetime() | datetime.time():
            function = "datetime" if isinstance(value, datetime.datetime) else "time"
            if value.tzinfo is None:
                return Constructed(f"local{function}", (value.isoformat(),))
            return Constructed(function, (value.isoformat() + zone_suffix(value.tzinfo),))
        case datetime.date():
            return Constructed("date", (value.isoformat(),))
        case datetime.timedelta():
            # Only pandas has nanoseconds.
            nanoseconds = value.microseconds * 1000 + getattr(value, "nanoseconds", 0)
            parts = {"days": value.days, "seconds": value.seconds, "nanoseconds": nanoseconds}
            return Constructed("duration", (parts,))
        case bytes() | bytearray():
            return Constructed("bytes", (list(value),))
        case uuid.UUID():
            return str(value)
    if hasattr(value, "tolist"):  # An array or a scalar of NumPy.
        return from_python(value.tolist())
    raise ValueError(f"a property cannot hold a value of type {type(value).__name__}")


def zone_suffix(zone: datetime.tzinfo | None) -> str:
    """The name of a zone of zoneinfo or pytz, as it ends a datetime's text."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return f"[{name}]" if name and name != "UTC" else ""


def to_json(value: Any) -> str:
    """`date("2020-01-31")` is written `{"$date": ["2020-01-31"]}`."""
    return json.dumps(_tagged(value), ensure_ascii=False)


def from_json(text: str) -> Any:
    return _untagged(json.loads(text))


def _tagged(value: Any) -> Any:
    match value:
        case Constructed(function, arguments):
            return {f"${function}": _tagged(list(arguments))}
        case list():
            return [_tagged(item) for item in value]
        case dict():
            entries = {key: _tagged(item) for key, item in value.items()}
            return {"$map": entries} if _tag_of(entries) else entries
    return value


def _untagged(value: Any) -> Any:
    if isinstance(value, list):
        return [_untagged(item) for item in value]
    if not isinstance(value, dict):
        return from_python(value)
    if tag := _tag_of(value):
        (value,) = value.values()
        if not isinstance(value, dict if tag == "map" else list):
            raise ValueError(f"${tag} is malformed")
        if tag != "map":
            return Constructed(tag, tuple(_untagged(value)))
    return {key: _untagged(item) for key, item in value.items()}


def _tag_of(entries: dict[str, Any]) -> str | None:
    if len(entries) == 1:
        (key,) = entries
        if key.startswith("$") and key[1:] in (*CONSTRUCTORS, "map"):
            return key[1:]
    return None
