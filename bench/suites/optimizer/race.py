"""Times queries on Semigraph and on each rival, and checks every answer against DuckDB's."""

import hashlib
import pickle
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from decimal import Decimal
from functools import partial
from pathlib import Path

from ...cache import cached
from ...data import community, community_tables
from ...data.dataset import Dataset
from ...options import DUCKDB, SEMIGRAPH
from ...reads import record_fastest, time_query
from ...results import Figure, Row
from ...run import Run, progress
from ...systems import rivals
from ...systems.engine import Engine, Failed, Parameters, Rows, Timed
from ...systems.isolated import Isolated
from ...systems.wire import with_header
from .query import Query

BEST_PEER = "best peer"
SECONDS_TO_COMPILE = 6


class Comparable:
    """An engine whose rows are in one form: lists are sorted, since `collect` keeps no order."""

    def __init__(self, engine: Engine) -> None:
        self.name = engine.name
        self._engine = engine

    def read(self, text: str, parameters: Parameters, timeout: float | None = None) -> Timed:
        seconds, rows = self._engine.read(text, parameters, timeout)
        return Timed(seconds, [tuple(map(_comparable, row)) for row in rows])

    def close(self) -> None:
        self._engine.close()


def _comparable(value: object) -> object:
    if isinstance(value, list | tuple):
        return sorted(map(_comparable, value), key=repr)
    return float(value) if isinstance(value, Decimal) else value


def race(run: Run, queries: Iterable[Query], peers: Sequence[str]) -> list[Row]:
    """A row for each chosen query. Name the stronger peers first, to stop the weaker early."""
    chosen = [query for query in queries if run.wants(query.name)]
    if not chosen:
        return []
    network = run.dataset("community")
    site = rivals.Site(_folder(run, network), run.options.threads)
    with ExitStack() as stack:

        def rival(name: str) -> Engine:
            isolated = Isolated(name, partial(rivals.OPENERS[name], site), site.folder)
            return stack.enter_context(closing(Comparable(isolated)))

        judge = rival(DUCKDB)
        engines = [judge if n == DUCKDB else rival(n) for n in peers if n in run.options.rivals]
        if run.has_semigraph():
            engines.insert(0, Comparable(run.shared_server(SEMIGRAPH, network)))
        return [
            _measure(run, query, engines, _answers(run, site, query, judge)) for query in chosen
        ]


def _folder(run: Run, network: Dataset) -> Path:
    """Where the rivals keep their databases, until the code that builds them changes."""
    digest = hashlib.sha256()
    for module in (community, community_tables, rivals):
        digest.update(Path(str(module.__file__)).read_bytes())
    folder = (
        run.options.cache or run.files
    ).resolve() / f"{network.name}-{digest.hexdigest()[:12]}"
    if not (folder / rivals.NETWORK_FILE).exists():
        folder.mkdir(parents=True, exist_ok=True)
        unfinished = folder / "network.part"
        unfinished.write_bytes(pickle.dumps(network))
        unfinished.replace(folder / rivals.NETWORK_FILE)
    return folder


def _answers(run: Run, site: rivals.Site, query: Query, judge: Engine) -> list[Rows]:
    return cached(
        run.options.cache,
        f"{site.folder.name} {query.sql} {query.parameters}",
        lambda: [judge.read(query.sql, values).rows for values in query.parameters],
    )


def _measure(run: Run, query: Query, engines: list[Engine], expected: list[Rows]) -> Row:
    progress(query.name)
    if run.options.show_queries:
        for values in query.parameters:
            progress(f"  {with_header(' '.join(query.cypher.split()), values)}")
    row = Row(query.name)
    best: float | None = None
    for engine in engines:
        limit = run.options.timeout
        if best is not None:
            # A peer that is far behind another does not change the result.
            limit = min(limit, 2 + 3 * best * len(expected))
        time_texts(row, engine, query.texts(engine.name), query.parameters, expected, limit)
        figure = row.figures[engine.name]
        if engine.name != SEMIGRAPH and figure and not figure.is_lower_bound:
            best = min(figure.value, best or figure.value)
    if best is not None:
        row.figures[BEST_PEER] = Figure(best)
    return row


def time_texts(
    row: Row,
    engine: Engine,
    texts: Sequence[str],
    parameters: Sequence[Parameters],
    expected: list[Rows],
    limit: float,
) -> None:
    """Puts into the row the time of the fastest text that gives the expected answers."""
    times: list[float] = []
    errors: list[Failed] = []
    for text in texts:
        try:
            # The first run of a text may include compiling it, or warming a JIT compiler.
            if engine.name != SEMIGRAPH:
                engine.read(" ".join(text.split()), parameters[0], limit + SECONDS_TO_COMPILE)
            times.append(time_query(engine, " ".join(text.split()), parameters, expected, limit))
        except Failed as error:
            errors.append(error)
    record_fastest(row, engine.name, times, errors, limit / len(expected))
