"""NetworKit and igraph, each with its graph built beforehand in every form that suits it.

A library offers one or more ways to run each algorithm. Only `Way.run` is timed, so NetworKit does
not pay for handing its results to Python.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, triu

from ..options import IGRAPH, NETWORKIT

PAGE_RANK = "PageRank"
BFS = "breadth-first search"
WEAK = "weak components"
STRONG = "strong components"
CLUSTERING = "clustering coefficients"
CORES = "k-core"
LABELS = "label propagation"
BETWEENNESS = "betweenness, 32 sources"
DISTANCES = "weighted distances"
LOUVAIN = "Louvain"
LEIDEN = "Leiden"

SAMPLE = 32
LABEL_ROUNDS = 10
LEIDEN_ITERATIONS = 2


class Way(NamedTuple):
    run: Callable[[], Any]
    figure: Callable[[Any], float]
    """Sums up what `run` returned, as the case's query does."""


Ways = dict[str, Sequence[Way]]


def _finite_sum(distances: Sequence[float]) -> float:
    values = np.array(distances, float)
    return float(values[values < 1e300].sum())


def _networkit(weights: csr_array, source: int, threads: int) -> Ways:
    import networkit as nk

    def graph(matrix: Any, *, directed: bool, weighted: bool) -> Any:
        entries = matrix.tocoo()
        ends = entries.row.astype(np.uint64), entries.col.astype(np.uint64)
        return nk.GraphFromCoo((entries.data, ends), matrix.shape[0], weighted, directed)

    nk.setNumberOfThreads(threads)
    halved = triu(weights + weights.T)
    directed = graph(weights, directed=True, weighted=False)
    lengths = graph(weights, directed=True, weighted=True)
    simple = graph(halved, directed=False, weighted=False)
    ties = graph(halved, directed=False, weighted=True)
    centrality, community, components = nk.centrality, nk.community, nk.components

    def page_rank() -> Any:
        sinks = centrality.SinkHandling.DistributeSinks
        ranks = centrality.PageRank(directed, tol=1e-6, distributeSinks=sinks)
        ranks.norm = centrality.Norm.L1_NORM
        return ranks.run()

    def count(found: Any) -> float:
        return float(found.numberOfComponents())

    def total(found: Any) -> float:
        return float(sum(found.scores()))

    def modularity(found: Any) -> float:
        return float(community.Modularity().getQuality(found.getPartition(), ties))

    return {
        PAGE_RANK: [Way(page_rank, lambda found: max(found.scores()))],
        BFS: [
            Way(
                lambda: nk.distance.BFS(directed, source, storePaths=False).run(),
                lambda found: sum(0 < hops < 1e300 for hops in found.getDistances()),
            )
        ],
        WEAK: [
            Way(lambda: components.ConnectedComponents(simple).run(), count),
            Way(lambda: components.ParallelConnectedComponents(simple).run(), count),
        ],
        STRONG: [Way(lambda: components.StronglyConnectedComponents(directed).run(), count)],
        CLUSTERING: [
            Way(lambda: centrality.LocalClusteringCoefficient(simple, turbo=True).run(), total)
        ],
        CORES: [
            Way(lambda: centrality.CoreDecomposition(simple).run(), total),
            Way(lambda: centrality.CoreDecomposition(simple, False, True).run(), total),
        ],
        LABELS: [
            Way(
                lambda: community.PLP(simple, maxIterations=LABEL_ROUNDS).run(),
                lambda found: found.getPartition().numberOfElements(),
            )
        ],
        BETWEENNESS: [
            Way(
                lambda: centrality.EstimateBetweenness(directed, SAMPLE, parallel=True).run(),
                lambda found: len(found.scores()),
            )
        ],
        DISTANCES: [
            Way(
                lambda: nk.distance.Dijkstra(lengths, source, storePaths=False).run(),
                lambda found: _finite_sum(found.getDistances()),
            )
        ],
        LOUVAIN: [Way(lambda: community.PLM(ties).run(), modularity)],
        LEIDEN: [
            Way(
                lambda: community.ParallelLeiden(ties, iterations=LEIDEN_ITERATIONS).run(),
                modularity,
            )
        ],
    }


def _igraph(weights: csr_array, source: int, _threads: int) -> Ways:
    import igraph

    def graph(matrix: Any, *, directed: bool) -> tuple[Any, list[float]]:
        entries = matrix.tocoo()
        edges = zip(entries.row.tolist(), entries.col.tolist(), strict=True)
        return igraph.Graph(matrix.shape[0], edges, directed), entries.data.tolist()

    directed, lengths = graph(weights, directed=True)
    simple, ties = graph(triu(weights + weights.T), directed=False)
    sample = np.random.default_rng(0).choice(weights.shape[0], SAMPLE, replace=False).tolist()
    # Its methods give plain lists, which those of Graph would go on to wrap.
    base = igraph.GraphBase

    def count(membership: list[int]) -> float:
        return len(set(membership))

    return {
        PAGE_RANK: [Way(directed.pagerank, max)],
        BFS: [Way(lambda: directed.subcomponent(source, "out"), lambda found: len(found) - 1)],
        WEAK: [Way(lambda: base.connected_components(simple, "weak"), count)],
        STRONG: [Way(lambda: base.connected_components(directed, "strong"), count)],
        CLUSTERING: [Way(lambda: simple.transitivity_local_undirected(mode="zero"), sum)],
        CORES: [Way(simple.coreness, sum)],
        LABELS: [Way(lambda: base.community_label_propagation(simple), len)],
        BETWEENNESS: [Way(lambda: directed.betweenness(sources=sample), len)],
        DISTANCES: [Way(lambda: directed.distances(source, weights=lengths)[0], _finite_sum)],
        LOUVAIN: [Way(lambda: simple.community_multilevel(ties), lambda found: found.modularity)],
        LEIDEN: [
            Way(
                lambda: simple.community_leiden("modularity", ties, n_iterations=LEIDEN_ITERATIONS),
                lambda found: found.modularity,
            )
        ],
    }


LIBRARIES = {NETWORKIT: _networkit, IGRAPH: _igraph}
"""Each takes a matrix of float weights without loops, the source of searches, and the threads."""
