"""`apoc.path.*`, on a small map and against the patterns that mean the same."""

import random

import pytest

TOWNS = """CREATE (a:Town {name: 'a'}), (b:Town:Port {name: 'b'}), (c:Town {name: 'c'}),
    (d:Town:Port {name: 'd'}), (e:Farm {name: 'e'}),
    (a)-[:ROAD]->(b), (b)-[:ROAD]->(c), (a)-[:ROAD]->(c), (c)-[:ROAD]->(d), (e)-[:TRACK]->(a)"""
START = "MATCH (a {name: 'a'}), (b {name: 'b'}), (c {name: 'c'})"
SPELLED = "reduce(s = '', n IN nodes(path) | s + n.name)"


@pytest.mark.parametrize(
    ("config", "paths"),
    [
        ("relationshipFilter: 'ROAD>'", "a ab ac abc acd abcd"),
        ("relationshipFilter: '>', bfs: false", "a ab abc abcd ac acd"),
        ("relationshipFilter: '<'", "a ae"),
        ("relationshipFilter: '>', minLevel: 2, maxLevel: 2", "abc acd"),
        ("relationshipFilter: '>', limit: 2", "a ab"),
        ("relationshipFilter: '>', labelFilter: '-Port'", "a ac"),
        ("relationshipFilter: '>', labelFilter: '/Port'", "ab acd"),
        ("relationshipFilter: '>', labelFilter: '/Port', minLevel: 2", "acd abcd"),
        ("relationshipFilter: '>', labelFilter: '>Town:Port'", "ab acd abcd"),
        ("labelFilter: '+Farm|Nowhere'", "a ae"),
        ("labelFilter: 'Nowhere'", "a"),
        ("labelFilter: 'Farm', filterStartNode: true", ""),
        ("relationshipFilter: '>', endNodes: [c]", "ac abc"),
        ("relationshipFilter: '>', terminatorNodes: [b, c]", "ab ac"),
        ("relationshipFilter: '>', denylistNodes: [c]", "a ab"),
        ("relationshipFilter: '>', allowlistNodes: [c]", "a ac"),
        ("relationshipFilter: 'ROAD>,<ROAD', minLevel: 2, maxLevel: 2", "acb"),
        ("relationshipFilter: 'ROAD', minLevel: 3, maxLevel: 3", "abcd abca acba"),
        ("relationshipFilter: 'ROAD', minLevel: 3, uniqueness: 'NODE_PATH'", "abcd"),
        ("relationshipFilter: '>', uniqueness: 'NODE_GLOBAL'", "a ab ac acd"),
        ("relationshipFilter: '>', uniqueness: 'RELATIONSHIP_GLOBAL'", "a ab ac abc acd"),
        ("relationshipFilter: 'TRACK', uniqueness: 'NONE', maxLevel: 2", "a ae aea"),
    ],
)
def test_expansion(graph, config, paths):
    graph.query(TOWNS)
    query = f"{START} CALL apoc.path.expandConfig(a, {{{config}}}) YIELD path RETURN {SPELLED}"
    assert [path for [path] in graph.rows(query)] == paths.split()


def test_each_node_once(graph):
    graph.query(TOWNS)

    def names(call):
        return graph.value(f"{START} CALL apoc.{call} YIELD node RETURN collect(node.name)")

    assert names("path.subgraphNodes(a, {})") == list("abced")
    assert names("path.subgraphNodes([id(b), c], {minLevel: 1, maxLevel: 1})") == list("ad")
    assert names("neighbors.tohop(a, 'ROAD>')") == list("bc")
    assert names("neighbors.athop(a, '', 2)") == list("d")
    nothing = "{labelFilter: '/Nowhere', optional: true}"
    assert graph.rows(f"CALL apoc.path.subgraphNodes(0, {nothing})") == [[None]]
    tree = f"CALL apoc.path.spanningTree(0, {{minLevel: 1}}) YIELD path RETURN collect({SPELLED})"
    assert graph.value(tree) == ["ab", "ac", "ae", "acd"]
    subgraph = """CALL apoc.path.subgraphAll(0, {relationshipFilter: 'ROAD>', maxLevel: 1})
        YIELD nodes, relationships RETURN size(nodes), size(relationships)"""
    assert graph.rows(subgraph) == [[3, 3]]
    assert "0 or 1" in graph.error("CALL apoc.path.subgraphNodes(0, {minLevel: 2})")


@pytest.mark.parametrize("seed", range(4))
def test_the_paths_are_those_of_a_pattern(graph, seed):
    rng = random.Random(seed)
    graph.query("UNWIND range(0, 5) AS i CREATE ()")
    for kind in "AB":
        ends = [[rng.randrange(6), rng.randrange(6)] for _ in range(6)]
        match = "UNWIND $ends AS e MATCH (s), (t) WHERE id(s) = e[0] AND id(t) = e[1]"
        graph.query(f"{match} CREATE (s)-[:{kind}]->(t)", {"ends": ends})
    trail = "RETURN id(s), [r IN relationships(path) | id(r)]"
    for written, hops in (("", "-[*0..3]-"), ("A>|B>", "-[*0..3]->"), ("<B", "<-[:B*0..3]-")):
        call = f"MATCH (s) CALL apoc.path.expand(s, '{written}', '', 0, 3) YIELD path {trail}"
        assert sorted(graph.rows(call)) == sorted(graph.rows(f"MATCH path = (s){hops}() {trail}"))


def test_an_endless_walk_stops_at_the_time_limit(graph):
    graph.query("CREATE (n)-[:T]->(n)")
    endless = "CALL apoc.path.expandConfig(0, {uniqueness: 'NONE'})"
    assert "timed out" in graph.error(endless, None, "TIMEOUT", 50)
