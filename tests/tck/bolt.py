"""The kit's queries over Bolt, with values in the forms that the runner compares."""

from datetime import date
from typing import Any

from support import Edge, Node, Path, ReplyError, Result
from support.bolt import Bolt, Failure, Structure

DAYS_IN_400_YEARS = 146_097
SECOND = 10**9


class BoltGraph:
    """Stands in for `support.Graph`, on the default database."""

    def __init__(self, bolt: Bolt) -> None:
        self.bolt = bolt

    def query(self, text: str, parameters: dict[str, Any] | None = None) -> Result:
        try:
            columns, rows, _ = self.bolt.run(text, parameters)
        except Failure as failure:
            assert failure.code.startswith("Neo.ClientError."), f"{failure.code}: {failure}"
            raise ReplyError(str(failure)) from failure
        return Result(columns, self._plain(rows), {}, False, 0.0, warnings=[])

    read = query

    def _plain(self, value: Any) -> Any:
        match value:
            case Structure("N", [number, labels, properties, _]):
                return Node(number, labels, self._plain(properties))
            case Structure("R", [number, source, target, kind, properties, *_]):
                return Edge(number, kind, source, target, self._plain(properties))
            case Structure("P", [nodes, edges, walk]):
                return self._path(self._plain(nodes), edges, walk)
            case Structure("i", [seconds, nanos, zone]):
                # Bolt leaves the offset to the client, whose rules may differ from the kit's. The
                # kit's text has both the clock and the offset, and so still checks the instant.
                [[offset]] = self.bolt.run("RETURN $t.offsetSeconds", {"t": value}).rows
                return f"{_temporal_text('I', seconds, nanos, offset)}[{zone}]"
            case Structure(tag, fields):
                return _temporal_text(tag, *fields)
            case list():
                return list(map(self._plain, value))
            case dict():
                return {key: self._plain(item) for key, item in value.items()}
        return value

    def _path(self, nodes: list[Node], edges: list[Structure], walk: list[int]) -> Path:
        path = Path(nodes[:1], [])
        for step, position in zip(walk[::2], walk[1::2], strict=True):
            number, kind, properties, _ = edges[abs(step) - 1].fields
            ends = [path.nodes[-1].id, nodes[position].id][:: 1 if step > 0 else -1]
            path.edges.append(Edge(number, kind, *ends, self._plain(properties)))
            path.nodes.append(nodes[position])
        return path


def _temporal_text(tag: str, *fields: Any) -> str:
    match tag, fields:
        case "D", [days]:
            return _date(days)
        case "t", [nanos]:
            return _time(nanos)
        case "T", [nanos, offset]:
            return _time(nanos) + _offset(offset)
        case "d", [seconds, nanos]:
            return f"{_date(seconds // 86_400)}T{_time(seconds % 86_400 * SECOND + nanos)}"
        case "I", [seconds, nanos, offset]:
            return _temporal_text("d", seconds + offset, nanos) + _offset(offset)
    assert tag == "E", tag
    return _duration(*fields)


def _date(days: int) -> str:
    """Python's years end at 9999, but the calendar repeats."""
    cycles, day = divmod(days, DAYS_IN_400_YEARS)
    near = date.fromordinal(date(1970, 1, 1).toordinal() + day)
    year = near.year + 400 * cycles
    return (f"{year:04}" if 0 <= year <= 9999 else f"{year:+05}") + near.strftime("-%m-%d")


def _time(nanos: int) -> str:
    seconds, fraction = divmod(nanos, SECOND)
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:09}"
    for _ in range(3):
        text = text.removesuffix("000")
    return text.removesuffix(".").removesuffix(":00") if text.endswith(".") else text


def _offset(seconds: int) -> str:
    return ("-" if seconds < 0 else "+") + _time(abs(seconds) * SECOND) if seconds else "Z"


def _duration(months: int, days: int, seconds: int, nanos: int) -> str:
    def towards_zero(number: int, unit: int) -> tuple[int, int]:
        whole = abs(number) // unit * (-1 if number < 0 else 1)
        return whole, number - whole * unit

    def parts(numbers: list[int], letters: str) -> str:
        return "".join(f"{n}{letter}" for n, letter in zip(numbers, letters, strict=True) if n)

    hours, rest = towards_zero(seconds * SECOND + nanos, 3600 * SECOND)
    minutes, rest = towards_zero(rest, 60 * SECOND)
    time = parts([hours, minutes], "HM")
    if rest:
        digits = f"{abs(rest) // SECOND}.{abs(rest) % SECOND:09}".rstrip("0").removesuffix(".")
        time += f"{'-' * (rest < 0)}{digits}S"
    calendar = parts([*towards_zero(months, 12), days], "YMD")
    return f"P{calendar}T{time}" if time else f"P{calendar or 'T0S'}"
