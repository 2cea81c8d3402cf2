"""Louvain and Leiden: their hierarchy checked by NetworkX, and their modularity by igraph's."""

import random
from itertools import pairwise
from statistics import mean

import igraph
import networkx as nx
import pytest
from support.random_graphs import Case

METHODS = ["louvain", "leiden"]


def groups(names):
    members = {}
    for node, name in names.items():
        members.setdefault(name, set()).add(node)
    return members


@pytest.mark.parametrize("seed", range(6))
def test_levels_nest_and_have_the_modularity_that_is_reported(graph, seed):
    case = Case(graph, seed, [12, 40, 90][seed % 3])
    case.spoil_weights()
    undirected = nx.MultiGraph()
    undirected.add_nodes_from(case.multi)
    undirected.add_edges_from(case.multi.edges(data=True))
    outputs = "node, communityId, levels, modularity"
    outputs += " RETURN id(node), communityId, levels, modularity"
    for method in METHODS:
        for weight, resolution in [(None, 1), ("w", 1), ("w", 2.5), (None, 0)]:
            settings = f"seed: {seed}, resolution: {resolution}" + ", weightProp: 'w'" * bool(
                weight
            )
            rows = case.call(method, outputs, settings)
            assert rows == case.call(method, outputs, settings)
            assert [row[0] for row in rows] == sorted(undirected)
            assert all(levels[-1] == community for _, community, levels, _ in rows)

            levels = [{row[0]: row[2][k] for row in rows} for k in range(len(rows[0][2]))]
            for finer, coarser in pairwise(levels):
                assert all(coarser[node] == coarser[name] for node, name in finer.items())
                assert len(groups(coarser)) < len(groups(finer))
            for name, members in (item for level in levels for item in groups(level).items()):
                assert name == min(members)
                assert method == "louvain" or nx.is_connected(undirected.subgraph(members))
            last = groups(levels[-1]).values()
            expected = nx.community.modularity(undirected, last, weight, resolution)
            assert [row[3] for row in rows] == pytest.approx([expected] * len(rows))


@pytest.mark.parametrize(
    "model",
    [
        lambda: nx.random_partition_graph([20, 40, 60, 80] * 4, 0.15, 0.004, seed=1),
        lambda: nx.powerlaw_cluster_graph(1000, 3, 0.5, seed=1),
        lambda: nx.random_geometric_graph(800, 0.05, seed=1),
    ],
    ids=["planted", "power law", "geometric"],
)
def test_modularity_is_within_a_percent_of_igraphs(graph, model):
    drawn, seeds = model(), range(8)
    random.seed(1)  # igraph draws from it too.
    edges = [[a, b, random.randint(1, 9)] for a, b in drawn.edges]
    graph.query(f"UNWIND range(1, {len(drawn)}) AS i CREATE ()")
    graph.query(
        """UNWIND $edges AS e MATCH (a), (b) WHERE id(a) = e[0] AND id(b) = e[1]
           CREATE (a)-[:R {w: e[2]}]->(b)""",
        {"edges": edges},
    )
    peer, weights = igraph.Graph(len(drawn), list(drawn.edges)), [edge[2] for edge in edges]
    theirs = {
        "louvain": mean(peer.community_multilevel(weights).modularity for _ in seeds),
        "leiden": mean(peer.community_leiden("modularity", weights).modularity for _ in seeds),
    }
    for method in METHODS:
        call = f"CALL algo.{method}({{weightProp: 'w', seed: $seed}}) YIELD modularity"
        ours = [graph.value(f"{call} RETURN max(modularity)", {"seed": seed}) for seed in seeds]
        assert mean(ours) >= 0.99 * theirs[method], method
        assert len(set(ours)) > 1, "the seed has no effect"


@pytest.mark.parametrize("method", METHODS)
def test_without_weight_each_node_is_alone(graph, method):
    graph.query("CREATE (a)-[:R {w: 0}]->(), (a)-[:R {w: 0}]->(a), ()")
    call = f"CALL algo.{method}({{weightProp: 'w'}})"
    found = graph.rows(f"{call} YIELD levels, modularity RETURN levels, modularity")
    assert found == [[[0], 0.0], [[1], 0.0], [[2], 0.0]]
