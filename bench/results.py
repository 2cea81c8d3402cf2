"""What suites report: comparisons between systems, and targets for Semigraph alone."""

from dataclasses import dataclass, field
from enum import Enum, auto
from statistics import geometric_mean

from .options import SEMIGRAPH


class Unit(Enum):
    SECONDS = auto()
    PER_SECOND = auto()
    BYTES = auto()
    RATIO = auto()
    FRACTION = auto()

    def show(self, value: float) -> str:
        if self is Unit.FRACTION:
            return f"{value:.3f}"
        size, suffix = next((step for step in STEPS[self] if value >= step[0]), STEPS[self][-1])
        value /= size
        return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}{suffix}"


STEPS = {
    Unit.SECONDS: [(1.0, " s"), (1e-3, " ms"), (1e-6, " µs")],
    Unit.BYTES: [(1e9, " GB"), (1e6, " MB"), (1e3, " KB"), (1.0, " B")],
    Unit.PER_SECOND: [(1.0, "/s")],
    Unit.RATIO: [(1.0, "x")],
}


@dataclass(frozen=True)
class Figure:
    value: float
    is_lower_bound: bool = False
    """The system was stopped before it finished."""


@dataclass
class Row:
    name: str
    figures: dict[str, Figure | None] = field(default_factory=dict)
    """By system. None stands for a failure, which a note explains."""
    notes: list[str] = field(default_factory=list)

    def fail(self, system: str, cause: object) -> None:
        self.figures[system] = None
        self.notes.append(f"{system} failed: {' '.join(str(cause).split())[:300]}")


def semigraph_values(rows: list[Row]) -> dict[str, float]:
    """By case, for the cases that Semigraph finished."""
    figures = ((row.name, row.figures.get(SEMIGRAPH)) for row in rows)
    return {name: ours.value for name, ours in figures if ours and not ours.is_lower_bound}


@dataclass
class Comparison:
    title: str
    unit: Unit
    goals: dict[str, float]
    """By peer: how many times better Semigraph is meant to be, as a geometric mean."""
    rows: list[Row]
    method: str = ""

    def systems(self) -> list[str]:
        return list(dict.fromkeys(system for row in self.rows for system in row.figures))

    def peers(self) -> list[str]:
        systems = self.systems()
        return [system for system in systems if system != SEMIGRAPH and SEMIGRAPH in systems]

    def ratio(self, row: Row, peer: str) -> Figure | None:
        """How many times better Semigraph is."""
        ours, theirs = row.figures.get(SEMIGRAPH), row.figures.get(peer)
        if ours is None or theirs is None or ours.is_lower_bound:
            return None
        if self.unit is Unit.PER_SECOND:
            return Figure(ours.value / theirs.value)
        return Figure(theirs.value / ours.value, theirs.is_lower_bound)

    def mean(self, peer: str) -> Figure | None:
        """Leaves out the cases that the peer failed. There is no mean if Semigraph failed one."""
        ratios = [ratio for row in self.rows if (ratio := self.ratio(row, peer))]
        if not ratios or self.has_failure():
            return None
        is_lower_bound = any(ratio.is_lower_bound for ratio in ratios)
        return Figure(geometric_mean(ratio.value for ratio in ratios), is_lower_bound)

    def has_failure(self) -> bool:
        ours = [row.figures[SEMIGRAPH] for row in self.rows if SEMIGRAPH in row.figures]
        return any(figure is None or figure.is_lower_bound for figure in ours)


@dataclass(frozen=True)
class Target:
    name: str
    value: float
    unit: Unit
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    def is_met(self) -> bool:
        is_short = self.at_least is not None and self.value < self.at_least
        return not is_short and (self.at_most is None or self.value <= self.at_most)


def quotient(
    name: str,
    top: float,
    bottom: float,
    unit: Unit,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
) -> Target:
    """A target on the ratio of two measurements."""
    detail = f"{unit.show(top)} / {unit.show(bottom)}"
    return Target(name, top / bottom, Unit.RATIO, at_least, at_most, detail)


@dataclass
class Targets:
    title: str
    rows: list[Target]
    method: str = ""


@dataclass
class Printed:
    """A table that another program has written."""

    title: str
    rows: list[str]
    method: str = ""


Table = Comparison | Targets | Printed
