"""Ordinary queries that need the optimizer to be fast give the right rows, as do their twins.

The benchmark runs them at full size, with a clock. Here they are a fiftieth of that.
"""

import json
import re
from pathlib import Path

import pytest
from support import wait_until

LINES = (Path(__file__).parent / "cases/wordings.jsonl").read_text().splitlines()
CASES = [json.loads(line) for line in LINES]

SIZES = (200, 300, 500, 2000, 5000, 10_000, 50_000, 60_000, 100_000, 105_000, 200_000)
SMALLER = {size: size // 50 for size in SIZES} | {49_999: 999, 99_999: 1999, 249_999: 4999}
SMALLER[95_001] = 1901

KNOWS = [(x // 5, (x * x % 1000003 * 7919 + x * 31) % 1000) for x in range(5000)]


def neighbours(member):
    """One for each relationship, and so one for a self-loop."""
    return [b if a == member else a for a, b in KNOWS if member in (a, b)]


def desk(ticket):
    return 1 + ticket // 100 % 4 if ticket % 100 == 0 else 0


ROWS = {
    "merge-below-a-hub-uses-the-far-key": [200],
    "two-indexed-ends-meet-at-a-hub": [sum(desk(k) == desk(k + 1) for k in range(1, 201))],
    "batch-merge-without-an-index": [1200],
    "three-optional-branches-collected-distinct": [50 * 3 * 6],
    "membership-in-a-mapped-collection": [100],
    "any-equal-is-in": [200],
    "subquery-that-imports-nothing": [500],
    "collected-list-carried-as-a-grouping-key": [1001, 5000],
    "either-end-has-the-key": [sum(len(neighbours(k)) for k in range(1, 41))],
    "pattern-condition-joins-two-nodes": [len({pair for pair in KNOWS if pair[0] < 200})],
    "key-tested-after-a-computed-column": [sum(len(neighbours(k)) for k in range(1, 11))],
    "grouping-key-tested-after-the-aggregation": [
        sum(len(set(neighbours(k))) for k in range(1, 5))
    ],
    "reduce-joins-many-strings": [sum(len(f"item {k};") for k in range(1, 4001))],
}


def smaller(text):
    return re.sub(r"\d+", lambda number: str(SMALLER.get(int(number[0]), number[0])), text)


def set_up(graph, name):
    case = next(case for case in CASES if case["name"] == name)
    for statement in case["setup"] or ["RETURN 1"]:
        graph.query(smaller(statement))
    unfinished = "CALL db.indexes() YIELD status WHERE status <> 'OPERATIONAL' RETURN status"
    wait_until(lambda: not graph.rows(unfinished))
    return case


@pytest.mark.parametrize("wording", ["query", "twin"])
@pytest.mark.parametrize("name", ROWS)
def test_rows(graph, name, wording):
    case = set_up(graph, name)
    assert graph.rows(smaller(case[wording])) == [ROWS[name]]


def test_merge_below_a_hub_makes_only_the_missing_tickets(graph):
    graph.query(smaller(set_up(graph, "merge-below-a-hub-uses-the-far-key")["query"]))
    missing = sum(k >= 2000 or desk(k) != 0 for k in range(1901, 2101))
    assert graph.rows("MATCH (t:Ticket) RETURN count(t)") == [[2000 + missing]]


def test_random_id_is_drawn_once_for_each_row(graph):
    """Drawn for each candidate, it would match none for some rows and several for others."""
    case = set_up(graph, "random-id-is-sought")
    graph.query(smaller(case["query"]).replace("range(1, 10)", "range(1, 100)"))
    assert graph.rows("MATCH ()-[r:DRIFTS]->() RETURN count(r)") == [[100]]
