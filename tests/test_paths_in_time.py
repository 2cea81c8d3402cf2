"""Paths on which each relationship is compared with the one before, as money is traced."""

import random

import pytest

ACCOUNTS, PAYMENTS = 60, 1500
RISING = "all(i IN range(0, size(rs) - 2) WHERE rs[i].at < rs[i + 1].at)"


@pytest.fixture
def payments(graph):
    """Far too many rising paths to list. The last account is paid only before any other payment."""
    rng = random.Random(5)
    pairs = [rng.sample(range(1, ACCOUNTS - 1), 2) for _ in range(PAYMENTS)]
    made = [[1, ACCOUNTS - 1, 0], [0, 1, 1]] + [[a, b, at] for at, (a, b) in enumerate(pairs, 2)]
    graph.query(f"UNWIND range(0, {ACCOUNTS - 1}) AS no CREATE (:Account {{no: no}})")
    graph.query(
        "UNWIND $made AS it MATCH (a:Account {no: it[0]}), (b:Account {no: it[1]}) "
        "CREATE (a)-[:PAID {at: it[2]}]->(b)",
        {"made": made},
    )
    return made


def fewest_hops(payments, start, is_directed):
    """The payments are in the order of their times, so one pass finds all."""
    hops = {}
    for a, b, _ in payments:
        steps = [(a, b)] if is_directed else [(a, b), (b, a)]
        before = {node: 0 if node == start else hops.get(node) for node in (a, b)}
        for tail, head in steps:
            if before[tail] is not None:
                hops[head] = min(before[tail] + 1, hops.get(head, PAYMENTS))
    return hops


def rows(graph, query):
    return graph.redis("GRAPH.QUERY", "g", query, "TIMEOUT", 20_000)[1]


@pytest.mark.parametrize("arrow", ["->", "-"])
def test_rising_times(graph, payments, arrow):
    hops = fewest_hops(payments, 0, arrow == "->")
    assert ACCOUNTS - 1 not in hops and max(hops.values()) > 2
    match = f"MATCH p = (:Account {{no: 0}})-[rs:PAID*]{arrow}(n) WHERE {RISING}"
    assert rows(graph, f"{match} RETURN DISTINCT n.no ORDER BY n.no") == [[n] for n in sorted(hops)]
    assert dict(rows(graph, f"{match} RETURN n.no, min(length(p))")) == hops
    for no in (7, ACCOUNTS - 1):
        ends = f"MATCH (a:Account {{no: 0}}), (b:Account {{no: {no}}})"
        exists = f"EXISTS {{ MATCH (a)-[rs:PAID*]{arrow}(b) WHERE {RISING} }}"
        assert rows(graph, f"{ends} WHERE {exists} RETURN count(*)") == [[int(no in hops)]]
        shortest = f"MATCH p = shortestPath((a)-[rs:PAID*]{arrow}(b)) WHERE {RISING}"
        expected = [[hops[no]]] if no in hops else []
        assert rows(graph, f"{ends} {shortest} RETURN size(rs)") == expected


def test_rising_times_towards_a_known_end(graph, payments):
    sources = [no for no in range(ACCOUNTS) if 7 in fewest_hops(payments, no, True)]
    match = f"MATCH (n)-[rs:PAID*]->(:Account {{no: 7}}) WHERE {RISING}"
    assert rows(graph, f"{match} RETURN DISTINCT n.no ORDER BY n.no") == [[n] for n in sources]
