"""Semigraph against itself: each query beside a twin that was reworded to get a good plan."""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from ...answers import check
from ...options import ROOT, SEMIGRAPH
from ...reads import METHOD
from ...results import Comparison, Figure, Row, Table, Unit
from ...run import Run, progress
from ...systems import wire
from ...systems.engine import Failed, Rows, TimedOut
from ...systems.server import Server
from .query import read_toml
from .race import time_texts

TWIN = "twin"
CASES = ROOT / "tests/cases/wordings.jsonl"
WRITE_PASSES = 3

Case = dict[str, Any]


def tables(run: Run) -> Iterator[Table]:
    if not run.has_semigraph():
        return
    method = f"{METHOD} No case should be below 0.33x."
    yield Comparison("Wordings, on the network", Unit.SECONDS, {TWIN: 0.7}, _pairs(run), method)
    method = "Each on a graph of its own. A query may take 5 times as long as its twin, plus 25 ms."
    yield Comparison("Wordings, on small graphs", Unit.SECONDS, {TWIN: 0.2}, _cases(run), method)


def _pairs(run: Run) -> list[Row]:
    pairs = read_toml("pairs.toml")["pair"]
    rows = []
    for pair in pairs:
        if run.wants(pair["name"]):
            server = run.shared_server(SEMIGRAPH, run.dataset("community"))
            expected = server.read(pair["twin"], {}, run.options.timeout).rows
            rows.append(_compare(run, server, pair, expected))
    return rows


def _cases(run: Run) -> list[Row]:
    cases = [json.loads(line) for line in CASES.read_text().splitlines()]
    chosen = sorted((case for case in cases if run.wants(case["name"])), key=lambda c: c["setup"])
    rows = []
    for _, group in groupby(chosen, key=lambda case: case["setup"]):
        with run.server(SEMIGRAPH) as server:
            # Without this setting, a write has no time limit.
            server.redis("GRAPH.CONFIG", "SET", "TIMEOUT_MAX", int(wire.PATIENCE * 1000))
            is_set_up = False
            for case in group:
                if not is_set_up:
                    _set_up(server, case)
                rows.append(_compare(run, server, case, [tuple(row) for row in case["rows"]]))
                is_set_up = not _writes(case)
    return rows


def _writes(case: Case) -> bool:
    return any(f" {clause} " in case["query"] for clause in ("CREATE", "MERGE"))


def _set_up(server: Server, case: Case) -> None:
    server.redis("FLUSHALL")
    for statement in case["setup"] or ["RETURN 1"]:
        server.write(statement)
    server.wait_for_indexes()


def _compare(run: Run, server: Server, case: Case, expected: Rows) -> Row:
    progress(case["name"])
    row = Row(case["name"])
    for column, key in ((SEMIGRAPH, "query"), (TWIN, "twin")):
        if run.options.show_queries:
            progress(f"  {' '.join(case[key].split())}")
        timed = Row(case["name"])
        if _writes(case):
            _time_write(timed, server, case, case[key], expected, run.options.timeout)
        else:
            time_texts(timed, server, [case[key]], [{}], [expected], run.options.timeout)
        row.figures[column] = timed.figures[SEMIGRAPH]
        row.notes += [f"the {key}: {note}" for note in timed.notes]
    return row


def _time_write(
    row: Row, server: Server, case: Case, text: str, expected: Rows, limit: float
) -> None:
    """Each pass has a new graph, and the fastest counts."""
    command = wire.query("GRAPH.QUERY", text, {}, "TIMEOUT", int(limit * 1000))
    times: list[float] = []
    try:
        while len(times) < WRITE_PASSES and sum(times) < 1:
            _set_up(server, case)
            seconds, reply = server.redis.timed_query(command)
            check(wire.rows_of(reply), expected)
            times.append(seconds)
        row.figures[SEMIGRAPH] = Figure(min(times))
    except TimedOut:
        row.figures[SEMIGRAPH] = Figure(limit, is_lower_bound=True)
    except Failed as error:
        row.fail(SEMIGRAPH, error)
