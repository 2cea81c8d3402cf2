"""Seeded random multigraphs, in a server and in NetworkX, for the tests of algo.*."""

import random

import networkx as nx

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
        self.read()

    def read(self):
        self.multi = model(self.graph, ":A", ":R") if self.is_part else model(self.graph)
        self.directed, self.simple = nx.DiGraph(self.multi), nx.Graph(self.multi)
        self.simple.remove_edges_from(list(nx.selfloop_edges(self.simple)))
        self.ends = {key: (a, b) for a, b, key in self.multi.edges}

    def spoil_weights(self):
        """Makes some `w` floats, and others missing, text or NaN, all of which weigh 1."""
        self.graph.query(
            """MATCH ()-[e]->()
               SET e.w = coalesce([e.w + 0.5, 'heavy', 0.0 / 0][id(e) % 11], e.w)"""
        )
        self.graph.query("MATCH ()-[e]->() WHERE id(e) % 11 = 3 REMOVE e.w")
        self.read()
        for _, _, key, properties in self.multi.edges(keys=True, data=True):
            if key % 11 in (1, 2, 3):
                properties["w"] = 1

    def matrix(self, weight=None):
        """By ascending id. Parallel edges add their weights, or without any count once."""
        graph = self.multi if weight else self.directed
        return nx.to_numpy_array(graph, sorted(graph), weight=weight)

    def call(self, procedure, rest, settings=""):
        """Nodes 0, 1 and 2 are in scope as n0, n1 and n2."""
        part = ["nodeLabels: ['A'], relationshipTypes: ['R']"] * self.is_part
        config = ", ".join(part + [settings] * bool(settings))
        return self.graph.rows(f"{NODES} CALL algo.{procedure}({{{config}}}) YIELD {rest}")

    def by_node(self, procedure, output, settings=""):
        rows = self.call(procedure, f"node, {output} RETURN id(node), {output}", settings)
        assert len(rows) == len(dict(rows))
        return dict(rows)
