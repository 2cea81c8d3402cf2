"""The cheapest routes, and those within a range, on a grid that has far too many to list."""

import random

import pytest

SIDE = 20
LAST = SIDE * SIDE - 1
KM = "reduce(km = 0, r IN rs | km + r.km)"


def lanes_of_grid():
    rng = random.Random(3)
    across = [(no, no + 1) for no in range(LAST) if no % SIDE < SIDE - 1]
    down = [(no, no + SIDE) for no in range(LAST + 1 - SIDE)]
    return [[a, b, rng.randint(1, 30)] for a, b in sorted(across + down)]


LANES = lanes_of_grid()


@pytest.fixture
def grid(graph):
    graph.query(
        f"""UNWIND range(0, {LAST}) AS no CREATE (junction:Junction {{no: no}})
        WITH collect(junction) AS grid UNWIND $lanes AS lane
        WITH grid[lane[0]] AS a, grid[lane[1]] AS b, lane
        CREATE (a)-[:LANE {{km: lane[2]}}]->(b)""",
        {"lanes": LANES},
    )
    return graph


def column(graph, query):
    return [float(row[0]) for row in graph.redis("GRAPH.QUERY", "g", query, "TIMEOUT", 20_000)[1]]


def least_totals(count, end=LAST):
    """Of the ways from the first junction. Lanes lead to higher numbers, so one pass finds them."""
    totals = {0: [0]}
    for a, b, km in LANES:
        totals[b] = sorted(totals.get(b, []) + [total + km for total in totals[a]])[:count]
    return totals[end]


def totals_within(junction, limit, used=()):
    """Of the trails from a junction, in either direction."""
    for lane in LANES:
        a, b, km = lane
        if junction in (a, b) and km <= limit and lane not in used:
            yield km
            onward = totals_within(a + b - junction, limit - km, (*used, lane))
            yield from (km + total for total in onward)


@pytest.mark.parametrize(
    "total",
    [
        f"RETURN {KM} AS km",
        f"RETURN {KM} AS km, reduce(most = 0, r IN rs | most + r.km * r.km) AS squares",
        "UNWIND relationships(p) AS r WITH p, sum(r.km) AS km RETURN km",
        "RETURN apoc.coll.sum([r IN rs | r.km]) AS km",
        "WITH [r IN rs | r.km] AS kms RETURN reduce(all = 0, one IN kms | all + one) AS km",
        "RETURN round(reduce(km = 0.0, r IN rs | km + r.km * 0.1) * 10) AS km",
    ],
)
@pytest.mark.parametrize("count", [1, 6])
def test_the_cheapest_routes(grid, total, count):
    match = f"MATCH p = (:Junction {{no: 0}})-[rs:LANE*]->(:Junction {{no: {LAST}}})"
    assert column(grid, f"{match} {total} ORDER BY km LIMIT {count}") == least_totals(count)


def test_a_plan_serves_only_the_limit_that_it_was_made_for(grid):
    match = f"MATCH (:Junction {{no: 0}})-[rs:LANE*]->(:Junction {{no: {LAST}}})"
    for count in (2, 9, 2):
        query = f"CYPHER count={count} {match} RETURN {KM} AS km ORDER BY km LIMIT $count"
        assert column(grid, query) == least_totals(count)


def test_the_routes_within_a_range(grid):
    start = LAST // 2 + SIDE // 2
    match = f"MATCH (:Junction {{no: {start}}})-[rs:LANE*]-() WITH {KM} AS km"
    for limit in (30, 70):
        query = f"CYPHER range={limit} {match} WHERE km <= $range RETURN km ORDER BY km"
        assert column(grid, query) == sorted(totals_within(start, limit))
    nearest = sorted(totals_within(start, 70))[:40]
    assert column(grid, f"{match} RETURN km ORDER BY km LIMIT 40") == nearest


def test_the_cheapest_route_to_each_junction(grid):
    query = f"""MATCH p = (:Junction {{no: 0}})-[rs:LANE*]->(b) WITH b, p, {KM} AS km ORDER BY km
        WITH b, collect({{route: p, km: km}})[0] AS best RETURN best.km ORDER BY b.no"""
    assert column(grid, query) == [least_totals(1, no)[0] for no in range(1, LAST + 1)]
