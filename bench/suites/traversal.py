"""Traversals from single nodes of the R-MAT graph."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from ..data.dataset import Array, Dataset
from ..data.people import People
from ..options import FALKORDB, LADYBUG
from ..reads import METHOD, Read, compare
from ..results import Comparison, Table, Unit
from ..run import Run
from ..systems.engine import Rows

START = "MATCH (a:Person {id: $source})"
STARTS = 8


def tables(run: Run) -> Iterator[Table]:
    dataset = run.dataset("rmat")
    rows = compare(run, dataset, reads(dataset))
    method = f"R-MAT: {dataset.describe()}. {METHOD}"
    yield Comparison("Traversals", Unit.SECONDS, {FALKORDB: 6, LADYBUG: 10}, rows, method)


def reads(dataset: Dataset) -> Iterator[Read]:
    people = People(dataset)
    sources = people.sample(STARTS)
    starts = [{"source": source} for source in sources]

    def within(hops: int, source: int) -> Rows:
        return [(np.count_nonzero(people.levels(source, hops) > 0),)]

    for hops in (1, 2, 3, 6):
        count = "WHERE b <> a RETURN count(DISTINCT b)"
        search = f"{START} CALL algo.BFS(a, {hops}, 'FOLLOWS') YIELD nodes RETURN size(nodes)"
        yield Read(
            f"nodes within {hops} hop{'s' * (hops > 1)}",
            f"{START}-[:FOLLOWS*1..{hops}]->(b) {count}",
            partial(within, hops),
            starts,
            {
                FALKORDB: [search] + [f"{START}-[:FOLLOWS]->(b) {count}"] * (hops == 1),
                LADYBUG: [f"{START}-[:FOLLOWS* SHORTEST 1..{hops}]->(b) RETURN count(*)"]
                + [f"{START}-[:FOLLOWS]->(b) RETURN count(*)"] * (hops == 1),
            },
        )

    def walks(source: int, length: int) -> Array:
        ends: Array = people.follows[[source]].toarray()[0]
        for _ in range(length - 1):
            ends = ends @ people.follows
        return ends

    # The peers let a pattern use a relationship twice, as in a -> b -> a -> b. From a start that
    # nobody follows back there is no such walk, so their fastest phrasing is right too.
    one_way = (s for s in people.sample(STARTS * 10) if not people.is_followed_back(s))
    yield Read(
        "3-hop chain",
        f"{START}-[:FOLLOWS]->()-[:FOLLOWS]->()-[:FOLLOWS]->(d) RETURN count(DISTINCT d)",
        lambda source: [(np.count_nonzero(walks(source, 3)),)],
        [{"source": source} for source in islice(one_way, STARTS)],
        {
            LADYBUG: [
                f"""{START}-[:FOLLOWS]->()-[:FOLLOWS]->(c) WITH DISTINCT c
                MATCH (c)-[:FOLLOWS]->(d) RETURN count(DISTINCT d)"""
            ]
        },
    )

    def top_ten(source: int) -> Rows:
        paths = walks(source, 2) * (people.columns["age"] < 40)
        return [(end, paths[end]) for end in people.top(paths, 10) if paths[end]]

    two_hops = f"{START}-[:FOLLOWS]->(b)-[:FOLLOWS]->(c) WHERE c.age < 40"
    ranked = "AS paths ORDER BY paths DESC, id LIMIT 10"
    yield Read(
        "filtered 2-hop top 10",
        f"{two_hops} RETURN c.id AS id, count(*) {ranked}",
        top_ten,
        starts,
        {FALKORDB: [f"{two_hops} RETURN c.id AS id, count(b) {ranked}"]},
    )

    pairs = [
        {"source": source, "target": target}
        for source, target in zip(sources, people.sample(STARTS, seed=1), strict=True)
        if people.levels(source)[target] > 0
    ]
    ends = f"{START}, (b:Person {{id: $target}})"
    yield Read(
        "shortest path",
        f"{ends} MATCH p = shortestPath((a)-[:FOLLOWS*]->(b)) RETURN length(p)",
        lambda source, target: [(people.levels(source)[target],)],
        pairs,
        {
            FALKORDB: [
                f"{ends} RETURN length(shortestPath((a)-[:FOLLOWS*]->(b)))",
                f"""{ends} WITH a, b MATCH p = allShortestPaths((a)-[:FOLLOWS*]->(b))
                RETURN length(p) LIMIT 1""",
            ],
            LADYBUG: [
                f"{START}-[p:FOLLOWS* SHORTEST]->(b:Person {{id: $target}}) RETURN length(p)"
            ],
        },
    )
