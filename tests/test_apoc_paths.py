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


def expand_naively(edges, start, config):
    """The definition, for a `relationshipFilter` of '>' and lists of nodes."""
    ends, terminators = config["endNodes"], config["terminatorNodes"]
    found, untried = [], [([start], [])]
    while untried:
        nodes, used = untried.pop(0)
        is_long_enough = len(used) >= config["minLevel"]
        if used and nodes[-1] in config["denylistNodes"]:
            continue
        if is_long_enough and (
            not ends + terminators or (used and nodes[-1] in ends + terminators)
        ):
            found.append(used)
        if len(used) == config["maxLevel"] or (
            used and is_long_enough and nodes[-1] in terminators
        ):
            continue
        longer = [
            ([*nodes, target], [*used, edge])
            for source, target, edge in edges
            if source == nodes[-1]
            and not (config["uniqueness"] == "NODE_PATH" and target in nodes)
            and not (config["uniqueness"] == "RELATIONSHIP_PATH" and edge in used)
        ]
        untried = untried + longer if config["bfs"] else longer + untried
    return found


@pytest.mark.parametrize("seed", range(4))
def test_cutting_the_search_short_keeps_the_paths_and_their_order(graph, seed):
    rng = random.Random(seed)
    graph.query("UNWIND range(0, 9) AS i CREATE ()")
    ends = [[rng.randrange(10), rng.randrange(10)] for _ in range(22)]
    match = "UNWIND $ends AS e MATCH (s), (t) WHERE id(s) = e[0] AND id(t) = e[1]"
    graph.query(f"{match} CREATE (s)-[:A]->(t)", {"ends": ends})
    edges = sorted(graph.rows("MATCH (s)-[r]->(t) RETURN id(s), id(t), id(r)"))
    call = """CALL apoc.path.expandConfig($start, $config) YIELD path
        RETURN collect([r IN relationships(path) | id(r)])"""
    for _ in range(40):
        lists = ("endNodes", "terminatorNodes", "denylistNodes")
        config = {key: rng.sample(range(10), rng.randrange(2)) for key in lists} | {
            "relationshipFilter": ">",
            "minLevel": rng.randrange(4),
            "maxLevel": rng.randrange(7),
            "bfs": rng.random() < 0.7,
            "uniqueness": rng.choice(["RELATIONSHIP_PATH", "NODE_PATH", "NONE"]),
        }
        start = rng.randrange(10)
        found = graph.value(call, {"start": start, "config": config})
        assert found == expand_naively(edges, start, config), config


@pytest.mark.parametrize(
    ("config", "paging", "lengths"),
    [
        ("{}", "LIMIT 2", [0, 1]),
        ("{terminatorNodes: [far], limit: 1}", "", [22]),
        ("{labelFilter: '/Far'}", "LIMIT 3", [22] * 3),
        ("{labelFilter: '>Far', bfs: false, maxLevel: 22}", "LIMIT 1", [22]),
        ("{labelFilter: '/Far', maxLevel: 21}", "", []),
        ("{labelFilter: '/Apart'}", "", []),
        ("{minLevel: 30}", "LIMIT 1", [30]),
    ],
)
def test_a_few_paths_across_a_grid_are_found_without_the_rest(graph, config, paging, lengths):
    graph.query("UNWIND range(0, 143) AS i CREATE ({x: i % 12, y: i / 12})")
    graph.query(
        "MATCH (a), (b) WHERE [b.x - a.x, b.y - a.y] IN [[0, 1], [1, 0]] CREATE (a)-[:T]->(b)"
    )
    graph.query("MATCH (far {x: 11, y: 11}) SET far:Far CREATE (:Apart)")
    query = f"""MATCH (near {{x: 0, y: 0}}), (far:Far)
        CALL apoc.path.expandConfig(near, {config}) YIELD path RETURN length(path) {paging}"""
    assert [length for [length] in graph.query(query, None, "TIMEOUT", 10_000).rows] == lengths
