"""Times read queries, and checks their answers against an independent computation.

A peer may be given other phrasings of a query. All are tried, the standard one too, and the fastest
that gives the right answer counts.
"""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from .answers import WrongAnswer, check, plain
from .cache import cached
from .data.dataset import Dataset
from .results import Figure, Row
from .run import Run, progress
from .systems.engine import Engine, Failed, Parameters, Rows, TimedOut
from .systems.wire import with_header

MOST_PASSES = 30
SECONDS_OF_PASSES = 0.7
SECONDS_NOT_REPEATED = 2.0

METHOD = (
    "Time per query as the client sees it: the mean over a case's parameters, in the median pass."
)


@dataclass(frozen=True)
class Read:
    name: str
    text: str
    answer: Callable[..., Iterable[Sequence[Any]]]
    """Takes the query's parameters as keywords, and gives the rows in order."""
    parameters: Sequence[Parameters] = ({},)
    phrasings: Mapping[str, Sequence[str]] = field(default_factory=dict)
    note: str = ""


def compare(
    run: Run, dataset: Dataset, reads: Iterable[Read], systems: Iterable[str] | None = None
) -> list[Row]:
    """A row for each chosen read, on the shared systems."""
    names = list(run.options.systems if systems is None else systems)
    return [
        measure(run, dataset, read, [run.shared_engine(name, dataset) for name in names])
        for read in reads
        if names and run.wants(read.name)
    ]


def measure(run: Run, dataset: Dataset, read: Read, engines: Iterable[Engine]) -> Row:
    progress(read.name)
    if run.options.show_queries:
        progress(f"  {with_header(' '.join(read.text.split()), read.parameters[0])}")
    expected = cached(
        run.options.cache,
        f"{dataset.name} {read.name} {read.parameters}",
        lambda: [plain(read.answer(**parameters)) for parameters in read.parameters],
        getattr(read.answer, "func", read.answer).__module__,
    )
    row = Row(read.name, notes=[read.note] if read.note else [])
    for engine in engines:
        _time_phrasings(row, engine, read, expected, run.options.timeout)
    return row


def _time_phrasings(
    row: Row, engine: Engine, read: Read, expected: list[Rows], timeout: float
) -> None:
    times: list[float] = []
    errors: list[Failed] = []
    for text in [*read.phrasings.get(engine.name, ()), read.text]:
        # Once a phrasing has worked, a far slower one is not worth waiting for.
        limit = min([timeout, *(1 + 2 * seconds * len(expected) for seconds in times)])
        try:
            times.append(
                time_query(engine, " ".join(text.split()), read.parameters, expected, limit)
            )
        except Failed as error:
            errors.append(error)
            if isinstance(error, WrongAnswer) and text == read.text:
                row.notes.append(f"{engine.name}'s answer to the standard query is wrong: {error}.")
    record_fastest(row, engine.name, times, errors, timeout / len(expected))


def record_fastest(
    row: Row, system: str, times: list[float], errors: list[Failed], time_allowed: float
) -> None:
    """The outcome of a system's phrasings: those that worked have times, and the others errors."""
    if times:
        row.figures[system] = Figure(min(times))
    elif any(isinstance(error, TimedOut) for error in errors):
        row.figures[system] = Figure(time_allowed, is_lower_bound=True)
    else:
        row.fail(system, errors[0])


def time_query(
    engine: Engine, text: str, parameters: Sequence[Parameters], expected: list[Rows], limit: float
) -> float:
    """The first pass checks and warms up. It counts only if it is too slow to repeat."""
    first = 0.0
    for values, rows in zip(parameters, expected, strict=True):
        if first >= limit:
            raise TimedOut
        seconds, actual = engine.read(text, values, limit - first)
        check(actual, rows)
        first += seconds
    passes: list[float] = []
    deadline = time.monotonic() + SECONDS_OF_PASSES
    while (
        first < SECONDS_NOT_REPEATED and len(passes) < MOST_PASSES and time.monotonic() < deadline
    ):
        passes.append(sum(engine.read(text, values).seconds for values in parameters))
    return median(passes or [first]) / len(parameters)
