"""The shapes of replies, byte for byte where clients depend on them."""

import re

import pytest
from support import Edge, Graph, Node, Path, Point, ReplyError, Seconds, Status, Vector
from support.workloads import ON_A_WORKER

PAIR = "CREATE p = (a:A:B {n: 1})-[e:R {s: 'x'}]->(b) "

# An expression, its compact cell and its verbose cell.
CELLS = [
    ("null", [1, None], None),
    ("'a\\r\\n一'", [2, "a\r\n一"], "a\r\n一"),
    ("-9223372036854775808", [3, -(2**63)], -(2**63)),
    ("true", [4, "true"], "true"),
    ("1.0", [5, "1"], "1"),
    ("0.1 + 0.2", [5, "0.30000000000000004"], "0.30000000000000004"),
    ("[1, [null]]", [6, [[3, 1], [6, [[1, None]]]]], "[1, [NULL]]"),
    ("{b: 'x', a: false}", [10, ["b", [2, "x"], "a", [4, "false"]]], "{b: x, a: false}"),
    (
        "point({latitude: 1, longitude: 2})",
        [11, ["1", "2"]],
        "point({latitude:1.000000, longitude:2.000000})",
    ),
    ("vecf32([0.5])", [12, ["0.5"]], "<0.500000>"),
    ("date('1970-01-02')", [14, 86400], "1970-01-02"),
    ("localtime('00:00:01')", [15, 1 - 2208988800], "00:00:01"),
    ("time('10:11:12+01:00')", [2, "10:11:12+01:00"], "10:11:12+01:00"),
    ("duration('P1Y2M3DT4H')", [16, 36907200], "P1Y2M3DT4H"),
]


@pytest.mark.parametrize("start", ["", ON_A_WORKER], ids=["inline", "on a worker"])
@pytest.mark.parametrize(("expression", "compact", "verbose"), CELLS)
def test_cells(redis, start, expression, compact, verbose):
    query = f"{start}RETURN {expression} AS x"
    assert redis("GRAPH.QUERY", "g", query, "--COMPACT")[:2] == [[[1, "x"]], [[compact]]]
    assert redis("GRAPH.QUERY", "g", query)[:2] == [["x"], [[verbose]]]


def test_compact_entities(graph):
    a, b = Node(0, ["A", "B"], {"n": 1}), Node(1, [], {})
    e = Edge(0, "R", 0, 1, {"s": "x"})
    assert graph.rows(PAIR + "RETURN a, e, p, [{b: b}]") == [[a, e, Path([a, b], [e]), [{"b": b}]]]


def test_compact_points_vectors_and_times(graph):
    row = "point({latitude: 1.5, longitude: -2}), vecf32([1]), localdatetime('1970-01-01T00:01')"
    expected = [Point(1.5, -2), Vector([1]), Seconds("localdatetime", 60)]
    assert graph.rows(f"RETURN {row}") == [expected]


def test_a_sparse_vector_arrives_as_a_map(graph):
    query = "RETURN grb.vector([1], [0.5])"
    assert graph.value(query) == {
        "size": 2,
        "type": "fp64",
        "entries": [{"index": 1, "value": 0.5}],
    }
    text = "{size: 2, type: fp64, entries: [{index: 1, value: 0.500000}]}"
    assert graph.redis("GRAPH.QUERY", "g", query)[1] == [[text]]


def test_verbose_entities(redis):
    [[node, edge, path]] = redis("GRAPH.QUERY", "g", PAIR + "RETURN a, e, p")[1]
    assert node == [["id", 0], ["labels", ["A", "B"]], ["properties", [["n", 1]]]]
    ends = [["src_node", 0], ["dest_node", 1]]
    assert edge == [["id", 0], ["type", "R"], *ends, ["properties", [["s", "x"]]]]
    assert path == "[(0), [0], (1)]"


def test_statistics(redis):
    [[*counters, elapsed]] = redis("GRAPH.QUERY", "g", PAIR)
    assert counters == [
        "Labels added: 2",
        "Nodes created: 2",
        "Properties set: 2",
        "Relationships created: 1",
        "Cached execution: 0",
    ]
    assert re.fullmatch(r"Query internal execution time: \d+\.\d{6} milliseconds", elapsed)


def test_a_result_without_rows_keeps_its_header(redis):
    assert redis("GRAPH.QUERY", "g", "MATCH (n) RETURN n")[:2] == [["n"], []]


@pytest.mark.parametrize("start", ["", ON_A_WORKER], ids=["inline", "on a worker"])
def test_resp3_keeps_the_shapes(server, start):
    redis = server.connect()
    redis("HELLO", 3)
    query = start + "RETURN null, true, 1.5, {a: 1}, vecf32([0.5])"
    expected = [[1, None], [4, "true"], [5, "1.5"], [10, ["a", [3, 1]]], [12, [0.5]]]
    assert redis("GRAPH.QUERY", "g", query, "--compact")[1] == [expected]


def test_large_replies_of_reads_and_writes(graph):
    created = graph.rows("UNWIND range(1, 30000) AS i CREATE (n {i: i}) RETURN n")
    assert [node.properties["i"] for [node] in created] == list(range(1, 30001))
    assert graph.rows("MATCH (n) RETURN n ORDER BY n.i") == created


def test_pipelined_replies_keep_their_order(redis):
    for i in range(12):
        start = ON_A_WORKER if i % 3 == 0 else ""
        redis.send("GRAPH.QUERY", "g", f"{start}CREATE (n) RETURN id(n)")
    assert [redis.read()[1] for _ in range(12)] == [[[i]] for i in range(12)]


def test_errors_quote_any_text_safely(graph):
    assert graph.error("RETURN `一\r\n\0x`").startswith("'一   x' not defined")
    assert len(graph.error(f"RETURN {'x' * 100_000}")) <= 4096
    with pytest.raises(ReplyError, match="not valid UTF-8 at offset 8"):
        graph.redis("GRAPH.QUERY", "g", b"RETURN '\xff'")
    assert graph.value("RETURN 1") == 1


def test_explain_and_profile(graph):
    assert graph.explain("CREATE (n) RETURN n")[0] == "Results"
    assert graph.value("MATCH (n) RETURN count(n)") == 0
    assert "Records produced: 1, Execution time: " in graph.profile("CREATE (n) RETURN n")[0]
    assert graph.value("MATCH (n) RETURN count(n)") == 1

    operation = graph.explain("CREATE INDEX FOR (a:A) ON (a.x)")
    assert isinstance(operation, Status) and operation == "Create Index"
    with pytest.raises(ReplyError, match="Can't profile index operations"):
        graph.profile("CREATE INDEX FOR (a:A) ON (a.x)")


def test_key_names_are_binary_safe(redis):
    name = b"\xff\0 {a}\r\n"
    redis("GRAPH.QUERY", name, "CREATE ()")
    assert redis("GRAPH.LIST") == [name]
    assert Graph(redis, name).value("MATCH (n) RETURN count(n)") == 1


@pytest.mark.parametrize("shape", [[], ["--compact"]])
@pytest.mark.parametrize(
    "query",
    [
        "MATCH (n) RETURN n, n.text, n.i",
        "MATCH (n:N) WHERE n.i >= 0 UNWIND [1, 'a', null] AS x RETURN x, n.i",
        "MATCH (n) WITH n, n.text AS text RETURN text, n.missing, text AS again, size(text)",
        "MATCH p = (n)-[r]->(m) RETURN p, r, [n]",
        "MATCH (n) RETURN n.i ORDER BY n.text DESC, n.i",
    ],
)
def test_rows_encoded_on_several_threads_equal_those_kept_first(redis, graph, query, shape):
    graph.query(
        "UNWIND range(0, 9999) AS i CREATE (n:N {i: i, text: left($s, i % 200)})-[:R {i: i}]->(n)",
        {"s": "é" * 200},
    )
    graph.query("CREATE INDEX FOR (n:N) ON (n.i)")
    graph.query("MATCH (n {i: 5}) SET n += $many", {"many": {f"k{i}": i for i in range(70)}})
    streamed = redis("GRAPH.RO_QUERY", "g", query, *shape)
    redis("GRAPH.CONFIG", "SET", "RESULTSET_SIZE", 10**6)
    assert len(streamed[1]) >= 10_000
    assert streamed[:2] == redis("GRAPH.RO_QUERY", "g", query, *shape)[:2]
