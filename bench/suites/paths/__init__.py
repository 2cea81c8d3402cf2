"""Patterns of variable length, as users first write them. Each peer also gets its best wording."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from ...data.dataset import Array, Dataset, Edges
from ...options import FALKORDB, LADYBUG
from ...reads import METHOD, Read, compare
from ...results import Comparison, Table, Unit
from ...run import Run
from ...systems.engine import Rows
from .data import TIERS, networks

STARTS = 4


def tables(run: Run) -> Iterator[Table]:
    sized = run.options.sized
    sizes = max(400, sized(10_000)), max(20, sized(1000)), max(200, sized(50_000))
    dataset = run.generate(networks, *sizes, max(50, sized(5000)))
    reads = (group(dataset, edges) for group, edges in zip(GROUPS, dataset.edges, strict=True))
    rows = compare(run, dataset, chain.from_iterable(reads))
    method = (
        f"A road grid, a bill of materials of {TIERS} tiers, a social graph and a chain: "
        f"{dataset.describe()}. {METHOD}"
    )
    yield Comparison("Paths", Unit.SECONDS, {FALKORDB: 5, LADYBUG: 5}, rows, method)


def distances(matrix: csr_array, source: int, directed: bool = True) -> Array:
    """Each node's distance in hops, or infinity."""
    found: Array = shortest_path(matrix, directed=directed, unweighted=True, indices=source)
    return found


def count_reached(matrix: csr_array, source: int) -> Rows:
    return [(np.count_nonzero(np.isfinite(distances(matrix, source))) - 1,)]


def walks(matrix: csr_array, source: int, length: int) -> list[Array]:
    """For each length from 1 on, the number of walks to each node."""
    levels = [matrix[[source]].toarray()[0]]
    while len(levels) < length:
        levels.append(levels[-1] @ matrix)
    return levels


def roads(dataset: Dataset, edges: Edges) -> Iterator[Read]:
    lanes, shut = dataset.matrix(edges), dataset.nodes["Junction"]["shut"]
    side = math.isqrt(len(shut))
    is_open = (shut[edges.sources] == 0) & (shut[edges.targets] == 0)
    open_lanes = dataset.matrix(edges, is_open.astype(np.int64))
    open_lanes.eliminate_zeros()
    drawn = np.random.default_rng(0).integers(0, len(shut), (8 * STARTS, 2)).tolist()
    joined = [(a, b) for a, b in drawn if 0 < distances(open_lanes, a, False)[b] < np.inf]
    pairs = [{"source": a, "target": b} for a, b in joined[:STARTS]]
    start, end = "(a:Junction {id: $source})", "(b:Junction {id: $target})"
    route = f"MATCH {start}, {end} WITH a, b MATCH p = shortestPath((a)-[:LANE*]-(b))"
    lightest = "relTypes: ['LANE'], relDirection: 'both'"
    yield Read(
        "roads: shortest route",
        f"{route} RETURN length(p)",
        lambda source, target: [(int(distances(lanes, source, False)[target]),)],
        pairs,
        {
            FALKORDB: [
                f"""MATCH {start}, {end} CALL algo.SPpaths({{sourceNode: a, targetNode: b,
                {lightest}}}) YIELD path RETURN length(path)""",
                route.replace("shortestPath", "allShortestPaths") + " RETURN length(p) LIMIT 1",
            ],
            LADYBUG: [f"MATCH {start}-[p:LANE* SHORTEST]-{end} RETURN length(p)"],
        },
    )
    avoiding = "WHERE none(n IN nodes(p)[1..-1] WHERE n.shut = 1) RETURN length(p)"
    yield Read(
        "roads: route round closures",
        f"{route} {avoiding}",
        lambda source, target: [(int(distances(open_lanes, source, False)[target]),)],
        pairs,
        {
            FALKORDB: [route.replace("shortestPath", "allShortestPaths") + f" {avoiding} LIMIT 1"],
            LADYBUG: [
                f"""MATCH {start}-[p:LANE* SHORTEST (r, n | WHERE n.shut = 0)]-{end}
                RETURN length(p)"""
            ],
        },
    )
    yield Read(
        "roads: count the shortest routes",
        f"""MATCH {start}, {end} WITH a, b MATCH p = allShortestPaths((a)-[:LANE*]-(b))
        RETURN count(p)""",
        lambda source, target: [(math.comb(14, 7),)],
        [{"source": at, "target": at + 7 * side + 7} for at in range(STARTS)],
        {LADYBUG: [f"MATCH {start}-[:LANE* ALL SHORTEST]-{end} RETURN count(*)"]},
    )


def materials(dataset: Dataset, edges: Edges) -> Iterator[Read]:
    needs = dataset.matrix(edges)
    essential = dataset.matrix(edges, 1 - edges.columns["spare"])
    essential.eliminate_zeros()
    starts = [{"source": source} for source in range(STARTS)]
    start = "MATCH (a:Part {id: $source})"

    def tier_by_tier(tiers: int, test: str = "") -> str:
        """The distinct parts of each tier in turn, which any engine can do a frontier at a time."""
        hop = f" MATCH (a)-[r:NEEDS]->(b) {test} WITH DISTINCT b AS a"
        return start + hop * tiers

    yield Read(
        "parts: all that is needed",
        f"{start}-[:NEEDS*]->(b) RETURN count(DISTINCT b)",
        lambda source: count_reached(needs, source),
        starts,
        {
            FALKORDB: [f"{start} CALL algo.BFS(a, -1, 'NEEDS') YIELD nodes RETURN size(nodes)"],
            LADYBUG: [f"{start}-[:NEEDS* SHORTEST]->(b) RETURN count(*)"],
        },
    )
    yield Read(
        "parts: 8 tiers without spares",
        """MATCH p = (:Part {id: $source})-[:NEEDS*1..8]->(b)
        WHERE none(r IN relationships(p) WHERE r.spare = 1) RETURN count(DISTINCT b)""",
        lambda source: [(np.count_nonzero(sum(walks(essential, source, 8))),)],
        starts,
        {
            FALKORDB: [f"{start}-[:NEEDS*1..8 {{spare: 0}}]->(b) RETURN count(DISTINCT b)"],
            LADYBUG: [
                f"{start}-[:NEEDS* SHORTEST 1..8 (r, n | WHERE r.spare = 0)]->(b) RETURN count(*)"
            ],
        },
    )
    by_tiers = f"{tier_by_tier(16)} RETURN count(a)"
    yield Read(
        "parts: at a depth of 16",
        f"{start}-[:NEEDS*16]->(b) RETURN count(DISTINCT b)",
        lambda source: [(np.count_nonzero(walks(needs, source, 16)[-1]),)],
        starts,
        {
            FALKORDB: [by_tiers, start + "-[:NEEDS]->()" * 15 + "-[:NEEDS]->(b) RETURN count(b)"],
            LADYBUG: [by_tiers],
        },
    )
    weighted = " MATCH (a)-[:NEEDS]->(b) WITH b AS a, sum(ways) AS ways" * 12
    by_sums = f"{start} WITH a, 1 AS ways {weighted} RETURN sum(ways)"
    yield Read(
        "parts: ways to a depth of 12",
        f"{start}-[:NEEDS*12]->() RETURN count(*)",
        lambda source: [(float(walks(needs, source, 12)[-1].sum()),)],
        starts,
        {FALKORDB: [by_sums], LADYBUG: [by_sums]},
    )


def friends(dataset: Dataset, edges: Edges) -> Iterator[Read]:
    knows = dataset.matrix(edges)
    count = knows.shape[0]
    starts = [{"source": source} for source in range(STARTS)]
    start, end = "(a:Member {id: $source})", "(b:Member {id: $target})"

    def trails(node: int, most: int, used: tuple[int, ...] = ()) -> Iterator[int]:
        """The end of each trail of 1 to `most` hops."""
        for entry in range(knows.indptr[node], knows.indptr[node + 1]) if most else ():
            if entry not in used:
                yield knows.indices[entry]
                yield from trails(knows.indices[entry], most - 1, (*used, entry))

    yield Read(
        "friends: depth as a parameter",
        f"MATCH p = {start}-[:KNOWS*]->() WHERE length(p) <= $depth RETURN count(*)",
        lambda source, depth: [(sum(1 for _ in trails(source, depth)),)],
        [{**it, "depth": 6} for it in starts],
        {
            FALKORDB: [f"MATCH {start}-[:KNOWS*1..6]->() RETURN count(*)"],
            LADYBUG: [f"MATCH {start}-[:KNOWS* TRAIL 1..6]->() RETURN count(*)"],
        },
    )
    yield Read(
        "friends: paths between two",
        f"MATCH {start}, {end} WITH a, b MATCH p = (a)-[:KNOWS*1..8]->(b) RETURN count(p)",
        lambda source, target: [(sum(1 for end in trails(source, 8) if end == target),)],
        [{"source": source, "target": count - 1 - source} for source in range(STARTS)],
        {LADYBUG: [f"MATCH {start}-[:KNOWS* TRAIL 1..8]->{end} RETURN count(*)"]},
    )

    def total_distance(source: int, among: slice) -> Rows:
        hops = distances(knows, source)[among]
        return [(float(hops[np.isfinite(hops)].sum()),)]

    few = "WHERE 100 <= b.id AND b.id < 140"
    yield Read(
        "friends: distances to 40 others",
        f"""MATCH {start}, (b:Member) {few}
        MATCH p = shortestPath((a)-[:KNOWS*]->(b)) RETURN sum(length(p))""",
        lambda source: total_distance(source, slice(100, 140)),
        starts,
        {
            FALKORDB: [
                f"""MATCH {start}, (b:Member) {few}
                RETURN sum(length(shortestPath((a)-[:KNOWS*]->(b))))"""
            ],
            LADYBUG: [f"MATCH {start}-[p:KNOWS* SHORTEST]->(b:Member) {few} RETURN sum(length(p))"],
        },
    )
    rest = f"RETURN {count - 1} - "
    yield Read(
        "friends: out of reach",
        f"MATCH {start}, (b:Member) WHERE b <> a AND NOT (a)-[:KNOWS*]->(b) RETURN count(b)",
        lambda source: [(np.count_nonzero(np.isinf(distances(knows, source))),)],
        starts,
        {
            FALKORDB: [
                f"MATCH {start} CALL algo.BFS(a, -1, 'KNOWS') YIELD nodes {rest}size(nodes)"
            ],
            LADYBUG: [f"MATCH {start}-[:KNOWS* SHORTEST]->(b) {rest}count(*)"],
        },
    )


def revisions(dataset: Dataset, edges: Edges) -> Iterator[Read]:
    length = len(edges.sources)
    start = "(a:Revision {id: $source})"
    starts = [{"source": source} for source in range(STARTS)]
    yield Read(
        "chain: its length",
        f"MATCH p = {start}-[:PRECEDES*]->(b) WHERE NOT (b)-[:PRECEDES]->() RETURN length(p)",
        lambda source: [(length - source,)],
        starts,
        {
            FALKORDB: [
                f"MATCH {start}-[:PRECEDES*]->(b) RETURN count(b)",
                f"MATCH {start} CALL algo.BFS(a, -1, 'PRECEDES') YIELD nodes RETURN size(nodes)",
            ],
            LADYBUG: [f"MATCH {start}-[:PRECEDES* SHORTEST]->(b) RETURN count(*)"],
        },
    )


GROUPS = (roads, materials, friends, revisions)
