"""Patterns of variable length: the language, and queries whose trails are too many to list.

The graphs are small, but each has more trails than any machine could go through, so a query that
lists them meets its timeout.
"""

import json
import math
from collections import Counter
from functools import cache
from pathlib import Path

import pytest
from support import ReplyError

from tck.values import canonical

LINES = (Path(__file__).parent / "cases/path-patterns.jsonl").read_text().splitlines()
CASES = [json.loads(line) for line in LINES]
TOWNS = CASES[0]["setup"][0]


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_patterns_of_gql(graph, case):
    for statement in case["setup"]:
        graph.query(statement)
    rows = graph.rows(case["query"])
    assert Counter(map(canonical, rows)) == Counter(map(canonical, case["rows"]))


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("ANY (a)-->+(b), (c)", "must be alone in its MATCH"),
        ("ACYCLIC (a)-->(b), (c)-->(d)", "same path mode"),
        ("ACYCLIC (a)-[*]->(b)", "A path mode cannot be combined"),
        ("REPEATABLE ELEMENTS (a)-->+(b)", "needs an upper bound"),
        ("REPEATABLE ELEMENTS TRAIL (a)-->(b)", "cannot be combined with REPEATABLE"),
        ("(a) ((a)-->(b))+", "already declared"),
        ("((a)-->(b))+ (b)", "cannot be used as a node"),
        ("((a)-[r]->(b))+ ()-[r*]->()", "same relationship variable"),
        ("p = ((a)-->(b) WHERE length(p) < 2)+", "cannot read 'p'"),
        ("(a)-[*1..$negative]->(b)", "must be a positive integer"),
        ("(a)-->{1,$text}(b)", "must be a positive integer"),
        ("SHORTEST $zero (a)-->+(b)", "must be a positive integer"),
        ("shortestPath((a)-->()-[*]->(b))", "a single relationship"),
    ],
)
def test_refusals(graph, pattern, message):
    graph.query(TOWNS)
    with pytest.raises(ReplyError, match=message):
        graph.query(f"MATCH {pattern} RETURN 1", {"negative": -1, "text": "2", "zero": 0})


@pytest.mark.parametrize("clause", ["CREATE", "MERGE"])
@pytest.mark.parametrize(
    "pattern", ["((a)-[:T]->(b)){2}", "p = ANY (a)-[:T]->(b)", "p = ACYCLIC (a)"]
)
def test_only_for_matching(graph, clause, pattern):
    with pytest.raises(ReplyError, match=f"cannot be used in {clause}"):
        graph.query(f"{clause} {pattern}")


def test_one_plan_serves_every_bound(graph):
    graph.query(TOWNS)
    for bounds in ("-[*$least..$most]->", "-->{$least,$most}"):
        query = f"MATCH (:Town {{name: 'a'}}){bounds}() RETURN count(*)"
        for least, most, count in [(1, 1, 2), (0, 2, 6), (2, 9, 4), (3, 2, 0)]:
            assert graph.rows(query, {"least": least, "most": most}) == [[count]]


def test_a_relationship_may_stand_twice_where_elements_repeat(graph):
    graph.query(TOWNS)
    query = "MATCH REPEATABLE ELEMENTS (:Town {name: 'd'})-[r]-()-[r]-(x) RETURN x.name"
    assert graph.rows(query) == [["d"], ["d"]]


@pytest.mark.parametrize(
    ("pattern", "paths"),
    [
        # FalkorDB 4.22.1 gives the first three.
        ("(a)-[:R]->()-[:R*]->(e)", ["abe", "acde"]),
        ("(a)-[:R]->({n: 'c'})-[:R*]->(e)", ["acde"]),
        ("(a)-[:R]->()-[:R]->()-[:R*]->(e)", ["acde"]),
        ("(a)-[:R]->({n: 'c'})-[:R*]-(e)", ["acde"]),
    ],
)
def test_fixed_hops_before_all_shortest_paths(graph, pattern, paths):
    graph.query(
        """CREATE (a {n: 'a'})-[:R]->({n: 'b'})-[:R]->(e {n: 'e'}), (a)-[:R]->(e),
        (a)-[:R]->({n: 'c'})-[:R]->({n: 'd'})-[:R]->(e)"""
    )
    found = graph.rows(
        f"""MATCH (a {{n: 'a'}}), (e {{n: 'e'}}) WITH a, e MATCH p = allShortestPaths({pattern})
        RETURN reduce(text = '', node IN nodes(p) | text + node.n)"""
    )
    assert sorted(found) == [[path] for path in paths]


TIERS, WIDTH, SIDE = 40, 12, 24
# Each part needs two or three of the next tier, and the last of them is a spare.
NEEDS = [
    (tier * WIDTH + at, (tier + 1) * WIDTH + (at * 5 + tier + k * k) % WIDTH, k == 2)
    for tier in range(TIERS - 1)
    for at in range(WIDTH)
    for k in range(2 + at % 2)
]
LAST_PART = TIERS * WIDTH - 1


@cache
def ways(source, spares=True):
    """The number of paths to each part that the source leads to, itself included."""
    counts = Counter({source: 1})
    for tail, head, is_spare in NEEDS:
        if tail in counts and (spares or not is_spare):
            counts[head] += counts[tail]
    return counts


def is_shared(part):
    """By Menger's theorem: no one relationship lies on all the paths from parts 0 and 1."""
    if part not in ways(0) or part not in ways(1):
        return False
    total = ways(0)[part] + ways(1)[part]
    return all((ways(0)[t] + ways(1)[t]) * ways(h)[part] < total for t, h, _ in NEEDS)


BELOW = len(ways(0)) - 1
STEPS = [(tail, head) for tail, head, _ in NEEDS if tail in ways(0)]
DEEP = [part for part in ways(0) if part // WIDTH == 30]
P0, FAR = "(:Part {no: 0})", f"(:Part {{no: {LAST_PART}}})"
PARTS = {
    f"MATCH p = {P0}-[*]->() WHERE length(p) <= 2 RETURN count(*)": sum(
        count for part, count in ways(0).items() if 1 <= part // WIDTH <= 2
    ),
    f"MATCH {P0}-[*]->{FAR} RETURN count(*)": ways(0)[LAST_PART],
    f"MATCH {P0}-[*30]->(n) RETURN count(DISTINCT n)": len(DEEP),
    f"MATCH {P0}{'-->(:Part)' * 29}-->(n) RETURN count(DISTINCT n)": len(DEEP),
    f"MATCH {P0}{'-->()' * 30} RETURN count(*)": sum(ways(0)[part] for part in DEEP),
    f"MATCH {P0} (()-->()-->())+ (n) RETURN count(DISTINCT n)": sum(
        part > 0 and part // WIDTH % 2 == 0 for part in ways(0)
    ),
    f"""MATCH p = {P0}-[*]->(n) WITH n, relationships(p) AS steps
    WHERE NOT any(s IN steps WHERE s.spare) RETURN count(DISTINCT n)""": len(ways(0, False)) - 1,
    f"MATCH {P0}-[r*]->(n) WHERE r.spare = false RETURN count(DISTINCT n)": len(ways(0, False)) - 1,
    f"MATCH p = {P0}-[*]->() RETURN max(length(p))": TIERS - 1,
    f"MATCH p = {P0}-[*]->() UNWIND relationships(p) AS r RETURN count(DISTINCT r)": len(STEPS),
    f"MATCH p = {P0}-[*]->(:Part) UNWIND nodes(p) AS n RETURN count(DISTINCT n)": BELOW + 1,
    f"MATCH p = {P0}-[*]->{FAR} UNWIND relationships(p) AS r RETURN count(DISTINCT r)": sum(
        LAST_PART in ways(head) for _, head in STEPS
    ),
    f"MATCH {P0}-[*0..]->()-[r]->() RETURN count(DISTINCT r)": len(STEPS),
    f"MATCH {P0}-[*]->()-[r]->() RETURN count(DISTINCT r)": sum(tail > 0 for tail, _ in STEPS),
    f"MATCH {P0}-[*]->(n)<-[*]-(:Part {{no: 1}}) RETURN count(DISTINCT n)": sum(
        map(is_shared, range(TIERS * WIDTH))
    ),
    f"MATCH {P0}-[*..45]->(n)<-[*..45]-(:Part {{no: 1}}) RETURN count(DISTINCT n)": sum(
        map(is_shared, range(TIERS * WIDTH))
    ),
    f"""MATCH p = {P0}-[*]->() WITH p ORDER BY length(p) DESC LIMIT 3
    RETURN sum(size([n IN nodes(p) | n.no]))""": 3 * TIERS,
    "MATCH p = (n:Part)-[*]->(n) RETURN count(p)": 0,
    f"MATCH (n:Part) WHERE EXISTS {{ (n)-[*]->{FAR} }} RETURN count(n)": sum(
        LAST_PART in ways(part) for part in range(LAST_PART)
    ),
    f"MATCH {P0}-[*0..]->(n) DETACH DELETE n WITH count(DISTINCT n) AS gone RETURN gone": BELOW + 1,
}

CORNER, OPPOSITE = "(:Junction {no: 0})", f"(:Junction {{no: {SIDE * SIDE - 1}}})"
NEAR, ACROSS = f"(:Junction {{no: {2 * SIDE + 2}}})", 2 * (SIDE - 1)
ROADS = {
    f"MATCH p = {CORNER}-[*]-(n:Junction) WITH n, min(length(p)) AS d RETURN sum(d)": (
        SIDE * SIDE * (SIDE - 1) + 4  # The corner's own path goes round a block.
    ),
    f"MATCH p = {CORNER}-[*]-{OPPOSITE} RETURN length(p) ORDER BY length(p) SKIP 4 LIMIT 1": ACROSS,
    f"MATCH p = ALL SHORTEST {CORNER}--+{OPPOSITE} RETURN count(p)": math.comb(ACROSS, SIDE - 1),
    f"MATCH p = SHORTEST 7 {CORNER}--+{NEAR} RETURN sum(length(p))": 6 * 4 + 6,
    f"MATCH p = {CORNER}-[*]-(:Island) RETURN count(p)": 0,
    # The one trail to the end of the spur does not go on into the grid.
    "MATCH p = SHORTEST 2 (:Spur {no: 1})--+(:Spur {no: 2}) RETURN count(p)": 1,
    "MATCH (:Spur {no: 2})-[*2..]-(n:Spur) RETURN count(DISTINCT n)": 0,
    f"""MATCH p = shortestPath({CORNER}-[*]-{OPPOSITE})
    WHERE none(n IN nodes(p)[1..-1] WHERE n.no % {SIDE} = 0 OR n.no = {SIDE * SIDE - 1})
    RETURN length(p)""": ACROSS,
    f"""MATCH {CORNER}-[lanes*]-(n)
    WHERE allReduce(km = 0, lane IN lanes | km + 1, km <= 2) RETURN count(*)""": 2 + 4,
    f"""MATCH p = {CORNER}-[*]-(n)
    WHERE all(i IN range(0, length(p) - 1) WHERE nodes(p)[i].no < nodes(p)[i + 1].no)
    RETURN count(DISTINCT n)""": SIDE * SIDE - 1,
}


def answer(graph, query):
    return graph.redis("GRAPH.QUERY", "g", query, "TIMEOUT", 20_000)[1]


@pytest.mark.parametrize("query", PARTS, ids=range(len(PARTS)))
def test_a_bill_of_materials(graph, query):
    graph.query(
        f"""UNWIND range(0, {LAST_PART}) AS no CREATE (part:Part {{no: no}})
        WITH collect(part) AS parts UNWIND $needs AS need
        WITH parts[need[0]] AS a, parts[need[1]] AS b, need
        CREATE (a)-[:NEEDS {{spare: need[2]}}]->(b)""",
        {"needs": [list(need) for need in NEEDS]},
    )
    assert answer(graph, query) == [[PARTS[query]]]


@pytest.mark.parametrize("query", ROADS, ids=range(len(ROADS)))
def test_a_road_grid(graph, query):
    graph.query(
        f"""UNWIND range(0, {SIDE * SIDE - 1}) AS no CREATE (junction:Junction {{no: no}})
        WITH collect(junction) AS grid UNWIND grid AS a
        UNWIND [CASE WHEN a.no % {SIDE} < {SIDE - 1} THEN a.no + 1 END, a.no + {SIDE}] AS next
        WITH a, grid[next] AS b WHERE b IS NOT NULL CREATE (a)-[:LANE]->(b)"""
    )
    graph.query(
        f"""MATCH (a:Junction {{no: {SIDE * SIDE // 2}}})
        CREATE (:Island), (:Spur {{no: 1}})-[:LANE]->(:Spur {{no: 2}})-[:LANE]->(a)"""
    )
    assert answer(graph, query) == [[ROADS[query]]]


@pytest.mark.parametrize("has_cycle", [False, True])
@pytest.mark.parametrize("is_upward", [False, True])
@pytest.mark.parametrize(("least", "most"), [(0, 99), (1, 99), (2, 3), (1, 40)])
def test_many_searches_of_a_forest_agree_with_its_parents(graph, has_cycle, is_upward, least, most):
    parents = {no: no * 7 % 11 + no // 3 - 10 for no in range(40, 400)}
    if has_cycle:
        parents |= {5: 6, 6: 7, 7: 5}
    graph.query("UNWIND range(0, 399) AS no CREATE (:Post {no: no})")
    graph.query(
        "UNWIND $pairs AS pair MATCH (a:Post {no: pair[0]}), (b:Post {no: pair[1]}) "
        "CREATE (a)-[:REPLY_OF]->(b)",
        {"pairs": [list(pair) for pair in parents.items()]},
    )
    trails = []
    for low in range(400):
        line = [low]
        while line[-1] in parents and line[-1] not in line[:-1]:
            line.append(parents[line[-1]])
        for length, high in enumerate(line):
            if least <= length <= most:
                trails.append([low, high, length] if is_upward else [high, low, length])
    hop = f"-[:REPLY_OF*{least}..{most}]-"
    hop = f"{hop}>" if is_upward else f"<{hop}"
    match = f"MATCH (a:Post) WITH a ORDER BY a.no LIMIT 400 MATCH p = (a){hop}(b)"
    assert sorted(graph.rows(f"{match} RETURN a.no, b.no, length(p)")) == sorted(trails)
    ends = graph.rows(f"{match} RETURN a.no, count(DISTINCT b)")
    assert dict(ends) == {a: len({it[1] for it in trails if it[0] == a}) for a, _, _ in trails}
