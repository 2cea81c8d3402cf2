"""Every algo.* procedure against NetworkX or a plain implementation, on random multigraphs."""

import random
from collections import Counter

import networkx as nx
import pytest

NODES = "MATCH (n0), (n1), (n2) WHERE id(n0) = 0 AND id(n1) = 1 AND id(n2) = 2"


def load(graph, seed, size):
    """Loops, parallel edges, two types and holes among the ids. Edge keys are their ids."""
    rng = random.Random(seed)
    count = size * rng.choice([1, 2, 3 if size < 10 else 7])
    rows = [
        [rng.randrange(size), rng.randrange(size), rng.randrange(6), rng.random()]
        for _ in range(count)
    ]
    graph.query(f"UNWIND range(1, {size}) AS i CREATE ()")
    graph.query("MATCH (n) WHERE id(n) % 5 <> 4 SET n:A")
    for name, test in [("R", "e[3] < 0.8"), ("S", "e[3] >= 0.8")]:
        graph.query(
            f"""UNWIND $rows AS e WITH e WHERE {test}
                MATCH (a), (b) WHERE id(a) = e[0] AND id(b) = e[1]
                CREATE (a)-[:{name} {{w: e[2], c: (e[2] * 7) % 4, signed: e[2] - 1}}]->(b)""",
            {"rows": [*rows, [0, 2, 1, 0.0], [2, 1, 1, 0.9]]},
        )
    if seed % 3 == 0:
        graph.query("MATCH (n) WHERE id(n) % 7 = 3 DETACH DELETE n")


def model(graph, label="", relationship=""):
    found = nx.MultiDiGraph()
    found.add_nodes_from(graph.value(f"MATCH (n{label}) RETURN collect(id(n))"))
    pattern = f"(a{label})-[e{relationship}]->(b{label})"
    found.add_edges_from(graph.rows(f"MATCH {pattern} RETURN id(a), id(b), id(e), properties(e)"))
    return found


class Case:
    def __init__(self, graph, seed, size):
        load(graph, seed, size)
        self.graph, self.is_part = graph, seed % 2 == 1
        self.multi = model(graph, ":A", ":R") if self.is_part else model(graph)
        self.directed, self.simple = nx.DiGraph(self.multi), nx.Graph(self.multi)
        self.simple.remove_edges_from(list(nx.selfloop_edges(self.simple)))
        self.ends = {key: (a, b) for a, b, key in self.multi.edges}

    def call(self, procedure, rest, settings=""):
        """Nodes 0, 1 and 2 are in scope as n0, n1 and n2."""
        part = ["nodeLabels: ['A'], relationshipTypes: ['R']"] * self.is_part
        config = ", ".join(part + [settings] * bool(settings))
        return self.graph.rows(f"{NODES} CALL algo.{procedure}({{{config}}}) YIELD {rest}")

    def by_node(self, procedure, output, settings=""):
        rows = self.call(procedure, f"node, {output} RETURN id(node), {output}", settings)
        assert len(rows) == len(dict(rows))
        return dict(rows)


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
    + ["pageRank(null, null)", "pageRank('A', null)", "BFS(null, -1, null)"],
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
    ],
)
def test_errors(graph, call, message):
    graph.query("CREATE (:A)-[:R {w: -1}]->()")
    outputs = {"MSF": "nodes", "maxFlow": "nodes", "SPpaths": "path", "SSpaths": "path"}
    output = (outputs | {"kTruss": "edge"}).get(call.split("(")[0], "node")
    assert message in graph.error(
        f"MATCH (a)-->(b) CALL algo.{call} YIELD {output} RETURN {output}"
    )


def test_an_exponential_search_times_out(graph):
    graph.query("UNWIND range(1, 25) AS i CREATE ()")
    graph.query("MATCH (a), (b) CREATE (a)-[:R {w: -1}]->(b)")
    search = "CALL algo.SSpaths({sourceNode: n0, weightProp: 'w'}) YIELD path RETURN path"
    assert graph.error(f"{NODES} {search}", None, "TIMEOUT", 100) == "Query timed out"
