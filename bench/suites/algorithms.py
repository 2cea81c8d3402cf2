"""algo.* beside FalkorDB, NetworKit and igraph, and one search written three ways."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from ..data.dataset import Dataset
from ..data.people import People
from ..options import FALKORDB, SEMIGRAPH
from ..reads import METHOD, Read, compare
from ..results import Comparison, Table, Targets, Unit, quotient, semigraph_values
from ..run import Run
from ..systems.engine import Rows
from . import algorithm_rivals
from .traversal import START

DAMPING = 0.85
BFS = f"{START} CALL algo.BFS(a, -1, 'FOLLOWS') YIELD nodes RETURN size(nodes)"
BFS_WAYS = {
    "BFS with algo.BFS": BFS,
    "BFS with grb.*": f"""{START} WITH grb.adjacency('FOLLOWS') AS F, id(a) AS start
        WITH F, grb.vector([start], [0], {{size: grb.nrows(F)}}) AS first
        WITH grb.iterate(s = {{levels: first, frontier: first, depth: 0}}, grb.nrows(F) |
          head([next IN [grb.vxm(s.frontier, F, {{semiring: 'any_pair', mask: s.levels,
                                                 complement: true, structural: true}})] |
            CASE grb.nvals(next) WHEN 0 THEN s ELSE
              {{levels: grb.assign(s.levels, s.depth + 1, {{mask: next}}),
               frontier: next, depth: s.depth + 1}}
            END])) AS s
        RETURN grb.nvals(s.levels) - 1""",
    "BFS in plain Cypher": f"{START}-[:FOLLOWS*]->(b) WHERE b <> a RETURN count(DISTINCT b)",
}


def tables(run: Run) -> Iterator[Table]:
    dataset = run.dataset("rmat")
    rows = compare(run, dataset, procedures(dataset), run.server_names)
    method = f"R-MAT: {dataset.describe()}. {METHOD}"
    yield Comparison("Algorithms", Unit.SECONDS, {FALKORDB: 2}, rows, method)
    yield from algorithm_rivals.tables(run, dataset)

    if run.has_semigraph() and run.wants(*BFS_WAYS):
        dataset = run.dataset("uniform")
        people = People(dataset)
        rows = compare(run, dataset, [_bfs(people, *way) for way in BFS_WAYS.items()], [SEMIGRAPH])
        yield Comparison("One search, three ways", Unit.SECONDS, {}, rows, f"{dataset.describe()}.")
        if len(times := semigraph_values(rows)) == len(BFS_WAYS):
            native, algebra, _ = times.values()
            target = quotient("grb.* over algo.BFS", algebra, native, Unit.SECONDS, at_most=2)
            yield Targets("The cost of writing it in Cypher", [target])


def _bfs(people: People, name: str, text: str) -> Read:
    starts = [{"source": source} for source in people.sample(4)]
    return Read(name, text, lambda source: [(np.sum(people.levels(source) > 0),)], starts)


def procedures(dataset: Dataset) -> Iterator[Read]:
    people = People(dataset)
    follows, weight = people.follows, people.edges.columns["weight"]
    yield _bfs(people, "algo.BFS", BFS)

    def best_ranked(count: int) -> Rows:
        ranks = np.full(people.count, 1 / people.count)
        shares = DAMPING / np.maximum(people.out_degrees, 1)
        for _ in range(100):
            ranks = (ranks * shares) @ follows
            ranks += (1 - ranks.sum()) / people.count
        return [(node,) for node in sorted(people.top(ranks, count))]

    yield Read(
        "algo.pageRank",
        """CALL algo.pageRank('Person', 'FOLLOWS') YIELD node, score
        WITH node, score ORDER BY score DESC LIMIT $count
        RETURN node.id AS id ORDER BY id""",
        best_ranked,
        # R-MAT's ranks fall into tiers of near ties. The first two hold 1 + scale nodes.
        [{"count": people.count.bit_length()}],
    )
    yield Read(
        "algo.WCC",
        "CALL algo.WCC() YIELD componentId RETURN count(DISTINCT componentId)",
        lambda: [(csgraph.connected_components(follows, connection="weak")[0],)],
    )
    yield Read(
        "algo.labelPropagation",
        """CALL algo.labelPropagation({maxIterations: 10}) YIELD communityId
        RETURN count(communityId)""",
        lambda: [(people.count,)],
        note="Systems break ties differently, so only the number of rows is checked.",
    )
    yield Read(
        "algo.betweenness",
        """CALL algo.betweenness({samplingSize: 32, samplingSeed: 1}) YIELD score
        RETURN count(score), max(score) > 0""",
        lambda: [(people.count, True)],
        note="Systems draw different samples, so the scores are not checked.",
    )

    def forest() -> Rows:
        chosen = csgraph.minimum_spanning_tree(dataset.matrix(people.edges, weight))
        return [(chosen.nnz, chosen.sum())]

    yield Read(
        "algo.MSF",
        """CALL algo.MSF({weightAttribute: 'weight'}) YIELD edges
        UNWIND edges AS edge RETURN count(edge), sum(edge.weight)""",
        forest,
    )

    def lightest(source: int, target: int) -> Rows:
        best = np.full(people.count, np.inf)
        best[source] = 0
        for _ in range(3):
            np.minimum.at(best, people.edges.targets, best[people.edges.sources] + weight)
        return [(best[target],)]

    def ten_lightest(source: int) -> Rows:
        weights = dataset.matrix(people.edges, weight)
        first = weights[[source]]
        second = weights[first.indices].tocoo()
        longer = (first.data[second.row] + second.data)[second.col != source]
        return [(float(w),) for w in np.sort(np.concatenate([first.data, longer]))[:10]]

    sources = people.sample(4)
    config = "sourceNode: a, relTypes: ['FOLLOWS'], weightProp: 'weight'"
    yield Read(
        "algo.SPpaths",
        f"""{START}, (b:Person {{id: $target}})
        CALL algo.SPpaths({{{config}, targetNode: b, maxLen: 3}})
        YIELD pathWeight RETURN pathWeight""",
        lightest,
        [{"source": s, "target": int(people.levels(s, 3).argmax())} for s in sources],
    )
    yield Read(
        "algo.SSpaths",
        f"""{START} CALL algo.SSpaths({{{config}, maxLen: 2, pathCount: 10}}) YIELD pathWeight
        RETURN pathWeight ORDER BY pathWeight""",
        ten_lightest,
        [{"source": source} for source in sources],
    )
