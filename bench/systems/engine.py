"""What the read suites need from a system."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

Parameters = Mapping[str, Any]
Rows = list[tuple[Any, ...]]


class Timed(NamedTuple):
    seconds: float
    rows: Rows


class Failed(Exception):
    """A system refused a query, gave a wrong answer, or died."""


class TimedOut(Failed):
    """A system was still working when its time ran out."""


class Engine(Protocol):
    name: str

    def read(self, text: str, parameters: Parameters, timeout: float | None = None) -> Timed:
        """Times the query as its client sees it."""

    def close(self) -> None: ...
