"""The algo.* procedures against NetworkX or a plain implementation, on random multigraphs."""

import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from support.random_graphs import NODES, Case, model


@pytest.fixture(params=range(8))
def case(request, graph):
    return Case(graph, request.param, [12, 40, 90][request.param % 3])


@pytest.fixture(params=range(8))
def small(request, graph):
    return Case(graph, request.param, 8)


def named_by_smallest(groups):
    return {node: min(group) for group in groups for node in group}


def test_components(case):
    weak, strong = nx.weakly_connected_components, nx.strongly_connected_components
    assert case.by_node("WCC", "componentId") == named_by_smallest(weak(case.directed))
    assert case.by_node("SCC", "componentId") == named_by_smallest(strong(case.directed))


def test_page_rank(case):
    arguments = "'A', 'R'" if case.is_part else "null, null"
    found = case.graph.rows(
        f"CALL algo.pageRank({arguments}) YIELD node, score RETURN id(node), score"
    )
    exact = {"tol": 1e-12, "max_iter": 1000}
    assert dict(found) == pytest.approx(nx.pagerank(case.directed, **exact), abs=1e-5)
    found = case.by_node(
        "personalizedPageRank", "score", "sourceNodes: [n0, n2], dampingFactor: 0.7"
    )
    assert found == pytest.approx(nx.pagerank(case.directed, 0.7, {0: 1, 2: 1}, **exact), abs=1e-5)


def test_centralities(case):
    exact = nx.betweenness_centrality(case.directed, normalized=False)
    assert case.by_node("betweenness", "score", "samplingSize: 1000") == pytest.approx(exact)
    sampled = case.by_node("betweenness", "score", "samplingSize: 4, samplingSeed: 5")
    assert sampled == case.by_node("betweenness", "score", "samplingSize: 4, samplingSeed: 5")
    assert all(sampled[node] <= exact[node] + 1e-9 for node in exact)
    for direction, followed in [("outgoing", case.directed), ("both", case.simple)]:
        found = case.by_node("harmonicCentrality", "score", f"relDirection: '{direction}'")
        assert found == pytest.approx(nx.harmonic_centrality(followed))
    reachable = {node: 1 + len(nx.ancestors(case.directed, node)) for node in case.directed}
    assert case.by_node("harmonicCentrality", "reachable") == reachable


def test_closeness(case):
    followed = {"outgoing": case.directed, "incoming": case.directed.reverse(), "both": case.simple}
    for direction, graph in followed.items():
        for scaled in (False, True):
            settings = f"relDirection: '{direction}', wassermanFaust: {scaled}"
            expected = nx.closeness_centrality(graph, wf_improved=scaled)
            assert case.by_node("closeness", "score", settings) == pytest.approx(expected)
    # From one source, the score is the inverse of the distance, as the harmonic one is.
    one = "samplingSize: 1, samplingSeed: 3"
    harmonic = case.by_node("harmonicCentrality", "score", one)
    expected = {node: score / len(harmonic) for node, score in harmonic.items()}
    assert case.by_node("closeness", "score", one) == pytest.approx(expected)


def test_weighted_page_rank(case):
    exact = {"tol": 1e-12, "max_iter": 1000}
    found = case.by_node("pageRank", "score", "dampingFactor: 0.5")
    assert found == pytest.approx(nx.pagerank(case.directed, 0.5, **exact), abs=1e-5)
    case.spoil_weights()
    exact["weight"] = "w"
    for direction, followed in [("outgoing", case.multi), ("incoming", case.multi.reverse())]:
        found = case.by_node("pageRank", "score", f"weightProp: 'w', relDirection: '{direction}'")
        assert found == pytest.approx(nx.pagerank(followed, **exact), abs=1e-5)
    found = case.by_node("personalizedPageRank", "score", "sourceNodes: n1, weightProp: 'w'")
    assert found == pytest.approx(nx.pagerank(case.multi, 0.85, {1: 1}, **exact), abs=1e-5)


def test_topological_sort(case):
    case.graph.query(f"{NODES} CREATE (n2)-[:R]->(n0)")
    case.read()
    part = "nodeLabels: ['A'], relationshipTypes: ['R']" * case.is_part
    refusal = case.graph.error(f"CALL algo.topologicalSort({{{part}}})")
    node = int(refusal.removesuffix(" is on a cycle").split()[-1])
    assert any(nx.has_path(case.directed, other, node) for other in case.directed[node])

    case.graph.query("MATCH (a)-[e]->(b) WHERE id(a) * 37 % 101 >= id(b) * 37 % 101 DELETE e")
    case.read()
    for direction, followed in [("outgoing", case.multi), ("incoming", case.multi.reverse())]:
        generations = enumerate(nx.topological_generations(followed))
        expected = [[node, level] for level, nodes in generations for node in sorted(nodes)]
        outputs = "node, level RETURN id(node), level"
        assert case.call("topologicalSort", outputs, f"relDirection: '{direction}'") == expected


def similarity(metric, a, b):
    if metric == "jaccard":
        return np.minimum(a, b).sum() / np.maximum(a, b).sum()
    return a @ b / math.sqrt((a @ a) * (b @ b))


@pytest.mark.parametrize("metric", ["jaccard", "cosine"])
def test_node_similarity(case, metric):
    case.spoil_weights()
    nodes, outputs = sorted(case.multi), "node1, node2, similarity"
    outputs += " RETURN id(node1), id(node2), similarity"
    for settings, matrix, k, cutoff, sources, targets in [
        ("", case.matrix(), 10, 0, nodes, nodes),
        (", topK: 2, weightProp: 'w'", case.matrix("w"), 2, 0, nodes, nodes),
        (
            ", relDirection: 'incoming', similarityCutoff: 0.25",
            case.matrix().T,
            10,
            0.25,
            nodes,
            nodes,
        ),
        (", sourceNodes: [n2, n0, n2], topK: 999", case.matrix(), 999, 0, [0, 2], nodes),
        (", targetNodes: [n1, n2], topK: 1", case.matrix(), 1, 0, nodes, [1, 2]),
        (", sourceNodes: []", case.matrix(), 10, 0, [], nodes),
    ]:
        rows, expected = dict(zip(nodes, matrix, strict=True)), []
        for a in sources:
            sharing = [b for b in targets if b != a and rows[a] @ rows[b] > 0]
            ranked = sorted((-similarity(metric, rows[a], rows[b]), b) for b in sharing)
            expected += [[a, b, -score] for score, b in ranked[:k] if -score >= cutoff]
        assert case.call("nodeSimilarity", outputs, f"metric: '{metric}'{settings}") == expected


def test_jaccard_agrees_with_networkx(case):
    case.graph.query("MATCH (a)-[e]->(a) DELETE e")
    outputs = "node1, node2, similarity RETURN id(node1), id(node2), similarity"
    found = case.call("nodeSimilarity", outputs, "relDirection: 'both', topK: 999")
    pairs = [(a, b) for a in case.simple for b in case.simple if a != b]
    expected = [list(pair) for pair in nx.jaccard_coefficient(case.simple, pairs) if pair[2]]
    assert sorted(found) == sorted(expected)


def test_fast_rp(case):
    case.spoil_weights()

    def embed(settings):
        found = case.by_node("fastRP", "embedding", f"embeddingDimension: 50, {settings}")
        return np.array([found[node].elements for node in sorted(case.multi)])

    def unit(rows):
        return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)

    only_own = "iterationWeights: [], nodeSelfInfluence: 1"
    signs = np.sign(embed(f"seed: 7, {only_own}"))
    assert [np.mean(signs == sign) for sign in (-1, 1)] == pytest.approx([1 / 6] * 2, abs=0.06)
    assert len(np.unique(signs, axis=0)) == len(signs)
    assert (signs != np.sign(embed(f"seed: 8, {only_own}"))).any()
    both = np.sign(case.matrix() + case.matrix().T)
    for settings, matrix, edges, weights, own, power in [
        ("", both, both, [0, 1, 1], 0, 0),
        (
            """, weightProp: 'w', relDirection: 'outgoing', iterationWeights: [2, -0.5],
            nodeSelfInfluence: 0.3, normalizationStrength: -0.5""",
            *(case.matrix("w"), case.matrix(), [2, -0.5], 0.3, -0.5),
        ),
    ]:
        level = signs * np.maximum(edges.sum(axis=1, keepdims=True), 1) ** power
        expected = own * unit(level)
        for weight in weights:
            level = unit(matrix @ level)
            expected += weight * level
        assert np.allclose(embed(f"seed: 7{settings}"), expected, atol=1e-4)


def test_similarity_is_the_same_at_any_scale(graph):
    graph.query("""CREATE (a), (b), (x), (y), (a)-[:R {w: 3}]->(x), (a)-[:R {w: 4}]->(y),
                   (b)-[:R {w: 4}]->(x), (b)-[:R {w: 3}]->(y)""")
    for scale in (1e-300, 1e300):
        graph.query("MATCH ()-[e]->() SET e.scaled = e.w * $scale", {"scale": scale})
        for metric, expected in [("cosine", 24 / 25), ("jaccard", 6 / 8)]:
            call = f"algo.nodeSimilarity({{metric: '{metric}', weightProp: 'scaled'}})"
            found = graph.value(f"CALL {call} YIELD similarity RETURN collect(similarity)")
            assert found == pytest.approx([expected] * 2)


def test_components_over_many_types(graph):
    graph.query("UNWIND range(0, 39) AS i CREATE ()")
    for k in range(12):
        graph.query(
            f"""MATCH (a), (b) WHERE id(a) % 13 = {k} AND id(b) = (id(a) * 7 + {k}) % 40
                CREATE (a)-[:T{k}]->(b)"""
        )
    weak, strong = nx.weakly_connected_components, nx.strongly_connected_components
    for name, components in [("WCC", weak), ("SCC", strong)]:
        found = graph.rows(
            f"CALL algo.{name}() YIELD node, componentId RETURN id(node), componentId"
        )
        assert dict(found) == named_by_smallest(components(model(graph)))


def test_a_star_gives_the_lightest_path_wherever_the_nodes_lie(case):
    case.graph.query("MATCH (n) SET n.lat = id(n) * 7 % 90, n.lon = id(n)")
    settings = """sourceNode: n0, targetNode: n1, weightProp: 'w',
        latitudeProperty: 'lat', longitudeProperty: 'lon', heuristicScale: """
    lightest = nx.shortest_path_length(model(case.graph), 0, 1, "w")
    outputs = (
        "path, pathWeight RETURN pathWeight, reduce(w = 0, e IN relationships(path) | w + e.w)"
    )
    assert case.call("AStar", outputs, settings + "1") == [[lightest, lightest]]
    refused = f"{NODES} CALL algo.AStar({{{settings} -1}}) YIELD path RETURN path"
    assert case.graph.error(refused) == "heuristicScale must be a non-negative number"


def test_label_propagation(case):
    neighbours, labels = nx.Graph(case.multi), {node: node for node in case.multi}
    for _ in range(4):
        votes = {node: Counter(labels[other] for other in neighbours[node]) for node in labels}
        labels = {
            n: min(v, key=lambda x, v=v: (-v[x], x), default=labels[n]) for n, v in votes.items()
        }
    assert case.by_node("labelPropagation", "communityId", "maxIterations: 4") == labels


def test_triangles_and_cores(case):
    assert case.by_node("triangleCount", "triangles") == nx.triangles(case.simple)
    coefficients = case.by_node("clusteringCoefficient", "coefficient")
    assert coefficients == pytest.approx(nx.clustering(case.simple))
    assert case.by_node("kCore", "core") == nx.core_number(case.simple)
    for k in (2, 3, 4, 5):
        truss = nx.k_truss(case.simple, k)
        inside = {key: ends for key, ends in case.ends.items() if truss.has_edge(*ends)}
        support = {key: len(set(truss[a]) & set(truss[b])) for key, (a, b) in inside.items()}
        assert (
            dict(case.call("kTruss", "edge, support RETURN id(edge), support", f"k: {k}"))
            == support
        )


@pytest.mark.parametrize("depth", [-1, 2])
def test_bfs(case, depth):
    followed = model(case.graph, relationship=":R" * case.is_part)
    ends = {key: (a, b) for a, b, key in followed.edges}
    levels = nx.single_source_shortest_path_length(followed, 0, None if depth < 0 else depth)
    [[nodes, edges]] = case.graph.rows(
        f"""{NODES} CALL algo.BFS(n0, {depth}, $type) YIELD nodes, edges
            RETURN [n IN nodes | id(n)], [e IN edges | id(e)]""",
        {"type": "R" if case.is_part else None},
    )
    assert sorted([0, *nodes]) == sorted(levels)
    assert [levels[node] for node in [0, *nodes]] == sorted(levels.values())
    assert [(levels[ends[e][0]] + 1, ends[e][1]) for e in edges] == [(levels[n], n) for n in nodes]


def test_distances(case):
    case.spoil_weights()
    for direction, followed in [("outgoing", case.multi), ("both", case.multi.to_undirected())]:
        found = case.by_node(
            "SSSP", "distance", f"sourceNode: n0, weightProp: 'w', relDirection: '{direction}'"
        )
        assert found == nx.single_source_dijkstra_path_length(followed, 0, weight="w")
    signed = (
        f"{NODES} CALL algo.SSSP({{sourceNode: n0, weightProp: 'signed'}}) YIELD node, distance"
    )
    try:
        expected = nx.single_source_bellman_ford_path_length(model(case.graph), 0, "signed")
    except nx.NetworkXUnbounded:
        assert "negative weight" in case.graph.error(f"{signed} RETURN distance")
    else:
        assert dict(case.graph.rows(f"{signed} RETURN id(node), distance")) == expected


@pytest.mark.parametrize("objective", ["minimize", "maximize"])
def test_spanning_forest(case, objective):
    outputs = "nodes, edges RETURN [n IN nodes | id(n)], [e IN edges | id(e)], [e IN edges | e.w]"
    trees = case.call("MSF", outputs, f"weightAttribute: 'w', objective: '{objective}'")
    assert sorted(nodes for nodes, _, _ in trees) == sorted(
        map(sorted, nx.connected_components(case.simple))
    )
    for nodes, edges, _ in trees:
        tree = nx.MultiGraph([case.ends[edge] for edge in edges])
        tree.add_nodes_from(nodes)
        assert nx.is_tree(tree) and len(tree) == len(nodes)
    best = nx.minimum_spanning_tree if objective == "minimize" else nx.maximum_spanning_tree
    assert sum(sum(weights) for _, _, weights in trees) == best(
        case.multi.to_undirected(), "w"
    ).size("w")


def test_max_flow(case):
    network = nx.DiGraph([("source", 0), ("source", 2)])
    network.add_node(1)
    for a, b, weight in case.multi.edges(data="w"):
        network.add_edge(a, b, capacity=weight + network.get_edge_data(a, b, {}).get("capacity", 0))
    [[edges, flows, total]] = case.call(
        "maxFlow",
        "edges, edgeFlows, maxFlow RETURN edges, edgeFlows, maxFlow",
        "sourceNodes: [n0, n2], targetNodes: [n1], capacityProperty: 'w'",
    )
    assert total == nx.maximum_flow_value(network, "source", 1)
    balance = Counter()
    for edge, flow in zip(edges, flows, strict=True):
        assert 0 < flow <= edge.properties["w"]
        balance.update({edge.target: flow})
        balance.subtract({edge.source: flow})
    assert {node: net for node, net in balance.items() if net > 0} == ({1: total} if total else {})
    assert {node for node, net in balance.items() if net < 0} <= {0, 2}


@pytest.mark.parametrize("procedure", ["SPpaths", "SSpaths"])
def test_lightest_paths(small, procedure):
    rng, whole = (
        random.Random(len(small.ends)),
        model(small.graph, relationship=":R" * small.is_part),
    )
    for _ in range(25):
        direction, weight = (
            rng.choice(["outgoing", "incoming", "both"]),
            rng.choice(["w", "signed", "none"]),
        )
        count, length, cost = rng.choice([0, 1, 7]), rng.choice([2, 4, 99]), rng.choice([3, 999])
        length = min(length, 4) if direction == "both" else length
        followed = {"outgoing": whole, "incoming": whole.reverse(), "both": whole.to_undirected()}[
            direction
        ]
        targets = [1] if procedure == "SPpaths" else set(whole) - {0}
        allowed = {}
        for path in nx.all_simple_edge_paths(followed, 0, targets, length):
            edges = [followed.edges[edge] for edge in path]
            totals = sum(e.get(weight, 1) for e in edges), sum(e["c"] for e in edges)
            if totals[1] <= cost:
                allowed[tuple(key for _, _, key in path)] = totals
        weights = sorted(total for total, _ in allowed.values())
        settings = f"""sourceNode: n0, targetNode: n1, relDirection: '{direction}',
            pathCount: {count}, weightProp: '{weight}', costProp: 'c',
            maxLen: {length if length < 99 else "null"}, maxCost: {cost if cost < 999 else "null"},
            relTypes: {["R"] if small.is_part else "null"}"""
        outputs = """path, pathWeight, pathCost
            RETURN [e IN relationships(path) | id(e)], pathWeight, pathCost"""
        found = small.call(procedure, outputs, settings)
        assert [row[1] for row in found] == (
            weights[:count] or [w for w in weights if w == weights[0]]
        )
        assert len({tuple(row[0]) for row in found}) == len(found)
        assert all(allowed[tuple(path)] == tuple(totals) for path, *totals in found), settings


@pytest.mark.parametrize(
    "call",
    ["WCC()", "SCC()", "labelPropagation()", "betweenness()", "harmonicCentrality()", "MSF()"]
    + ["triangleCount()", "clusteringCoefficient()", "kCore()", "kTruss({k: 3})"]
    + ["louvain()", "leiden()", "closeness()", "nodeSimilarity()", "fastRP()", "topologicalSort()"]
    + ["pageRank({})", "pageRank(null, null)", "pageRank('A', null)", "BFS(null, -1, null)"],
)
def test_an_empty_graph_gives_no_rows(graph, call):
    assert graph.rows(f"CALL algo.{call}") == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("WCC({x: 1})", "wcc configuration contains unknown key"),
        ("WCC(1)", "invalid argument to algo.wcc"),
        ("WCC({nodeLabels: 'A'})", "wcc configuration, 'nodeLabels' should be an array of strings"),
        ("betweenness({nodeLabels: ['Z']})", "betweenness configuration, unknown label Z"),
        ("labelPropagation({maxIterations: 0})", "'maxIterations' should be a positive integer"),
        ("MSF({objective: 'x'})", "msf configuration, unknown objective: x"),
        ("MSF({weightAttribute: 'z'})", "msf configuration, unknown attribute: z"),
        ("SPpaths({sourceNode: a})", "sourceNode and targetNode are required"),
        (
            "SPpaths({sourceNode: a, targetNode: null})",
            "sourceNode and targetNode must be of type Node",
        ),
        ("SSpaths({sourceNode: a, pathCount: -1})", "pathCount must be a non-negative integer"),
        ("SSpaths({sourceNode: a, relDirection: 'x'})", "relDirection values must be 'incoming'"),
        ("kTruss({k: 1})", "'k' should be an integer of at least 2"),
        ("SSSP({sourceNode: b, nodeLabels: ['A']})", "'sourceNode' should be a node among those"),
        ("personalizedPageRank({sourceNodes: []})", "'sourceNodes' should be a node, or a list"),
        ("maxFlow({sourceNodes: [a], targetNodes: [a]})", "'targetNodes' should be apart from"),
        ("maxFlow({sourceNodes: a, targetNodes: b, capacityProperty: 'w'})", "not negative"),
        ("pageRank('A')", "invalid argument to algo.pageRank: expected a map"),
        ("pageRank({dampingFactor: 2})", "'dampingFactor' should be a number from 0 to 1"),
        ("louvain({weightProp: 'z'})", "louvain configuration, unknown attribute: z"),
        ("louvain({maxIterations: 2})", "louvain configuration contains unknown key"),
        ("leiden({resolution: -1})", "'resolution' should be a finite number that is not negative"),
        ("leiden({resolution: 0.0 / 0})", "'resolution' should be a finite number"),
        ("leiden({seed: 1.5})", "'seed' should be an integer"),
        ("closeness({wassermanFaust: 1})", "'wassermanFaust' should be a boolean"),
        ("topologicalSort({relDirection: 'both'})", "should be 'incoming' or 'outgoing'"),
        ("nodeSimilarity({metric: 'x'})", "'metric' should be 'jaccard' or 'cosine'"),
        ("nodeSimilarity({topK: 0})", "'topK' should be a positive integer"),
        ("nodeSimilarity({targetNodes: [1]})", "'targetNodes' should be a node, or a list"),
        ("fastRP({embeddingDimension: 4097})", "should be an integer from 1 to 4096"),
        ("fastRP({iterationWeights: [1, null]})", "'iterationWeights' should be a list of numbers"),
    ],
)
def test_errors(graph, call, message):
    graph.query("CREATE (:A)-[:R {w: -1}]->()")
    outputs = {"MSF": "nodes", "maxFlow": "nodes", "SPpaths": "path", "SSpaths": "path"}
    output = (outputs | {"kTruss": "edge", "nodeSimilarity": "node1"}).get(
        call.split("(")[0], "node"
    )
    assert message in graph.error(
        f"MATCH (a)-->(b) CALL algo.{call} YIELD {output} RETURN {output}"
    )


def test_an_exponential_search_times_out(graph):
    graph.query("UNWIND range(1, 25) AS i CREATE ()")
    graph.query("MATCH (a), (b) CREATE (a)-[:R {w: -1}]->(b)")
    search = "CALL algo.SSpaths({sourceNode: n0, weightProp: 'w'}) YIELD path RETURN path"
    assert graph.error(f"{NODES} {search}", None, "TIMEOUT", 100) == "Query timed out"


@pytest.mark.parametrize("weights", ["[3, -1]", "[1.0 / 0]", "[1e308, 1e308]"])
def test_weights_that_cannot_be_strengths_are_refused(graph, weights):
    graph.query(f"CREATE (a), (b) WITH * UNWIND {weights} AS w CREATE (a)-[:R {{w: w}}]->(b)")
    for name in ("pageRank", "louvain", "leiden", "nodeSimilarity", "fastRP"):
        refusal = graph.error(f"CALL algo.{name}({{weightProp: 'w'}})")
        assert refusal.startswith(f"algo.{name}: every weight must be a finite number")


def test_long_runs_stop_at_their_deadline(graph):
    graph.query(
        """CREATE (hub) WITH hub UNWIND range(1, 30000) AS i
           CREATE (hub)<-[:R]-()<-[:R]-(hub)"""
    )
    for call in (
        "closeness()",
        "nodeSimilarity()",
        "fastRP({embeddingDimension: 4, iterationWeights: [i IN range(1, 10000) | 1]})",
        "pageRank({dampingFactor: 1, tolerance: 0, maxIterations: 1000000000})",
    ):
        assert graph.error(f"CALL algo.{call}", None, "TIMEOUT", 10) == "Query timed out", call
