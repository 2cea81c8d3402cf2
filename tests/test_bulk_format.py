"""GRAPH.BULK, with blobs built by hand."""

import struct

import pytest
from support import Edge, Node, ReplyError, wait_until


def value(item):
    match item:
        case None:
            return b"\0"
        case bool():
            return bytes([1, item])
        case float():
            return struct.pack("<Bd", 2, item)
        case str():
            return b"\3" + item.encode() + b"\0"
        case int():
            return struct.pack("<Bq", 4, item)
    return struct.pack("<Bq", 5, len(item)) + b"".join(map(value, item))


def nodes(name, keys, *rows):
    header = name.encode() + b"\0" + struct.pack("<I", len(keys))
    header += b"".join(key.encode() + b"\0" for key in keys)
    return header + b"".join(value(item) for row in rows for item in row)


def edges(name, keys, *rows):
    return nodes(name, keys) + b"".join(
        struct.pack("<QQ", source, target) + b"".join(map(value, items))
        for source, target, *items in rows
    )


def test_nodes_are_numbered_across_calls(graph, redis):
    first = nodes("A:B", ["p", "q"], ["é", True], [None, [1, [2.5, "x"]]])
    assert redis("GRAPH.BULK", "g", "BEGIN", 2, 0, 1, 0, first) == (
        "2 nodes created, 0 edges created"
    )
    blobs = nodes("C", ["p"], [-3]), nodes("Unused", ["r"]), edges("R", ["q"], [2, 0, 1.5])
    assert redis("GRAPH.BULK", "g", 1, 1, 2, 1, *blobs) == "1 nodes created, 1 edges created"
    assert graph.contents() == {
        "labels": ["A", "B", "C", "Unused"],
        "relationshipTypes": ["R"],
        "propertyKeys": ["p", "q", "r"],
        "nodes": [
            [Node(0, ["A", "B"], {"p": "é", "q": True})],
            [Node(1, ["A", "B"], {"q": [1, [2.5, "x"]]})],
            [Node(2, ["C"], {"p": -3})],
        ],
        "edges": [[Edge(0, "R", 2, 0, {"q": 1.5})]],
    }


def test_nodes_without_properties_keep_their_numbers(graph, redis):
    blobs = nodes("Bare", []), nodes("A", ["p"], [1]), edges("R", [], [1, 2])
    redis("GRAPH.BULK", "g", "BEGIN", 3, 1, 2, 1, *blobs)
    assert graph.rows("MATCH (a:Bare)-->(b:A) RETURN id(a), b.p") == [[1, 1]]


def test_a_long_blob_with_gaps_and_mixed_types(graph, redis):
    rows = [
        [n, None if n % 5 == 0 else f"s{n % 300}" if n != 17_001 else 0.5] for n in range(20_000)
    ]
    redis("GRAPH.BULK", "g", "BEGIN", len(rows), 0, 1, 0, nodes("A", ["n", "s"], *rows))
    assert graph.rows("MATCH (a:A) WHERE a.n = id(a) RETURN a.n, a.s ORDER BY a.n") == rows


def test_blobs_are_let_go_whether_or_not_the_call_blocks(start_server):
    server = start_server("--appendonly", "yes", "--slowlog-log-slower-than", -1)
    redis, blob = server.redis, nodes("A", ["s"], *[["x" * 100]] * 30_000)

    def used():
        return int(redis.info("memory")["used_memory"])

    before = used()
    with server.connect() as loader:
        loader("GRAPH.BULK", "g", "BEGIN", 1, 0, 1, 0, blob)
        with pytest.raises(ReplyError):
            loader("GRAPH.BULK", "g", 1, 0, 1, 0, blob + b"\x09")
        for command in ["MULTI"], ["GRAPH.BULK", "g", 1, 0, 1, 0, blob], ["EXEC"]:
            loader(*command)
    redis("DEBUG", "LOADAOF")
    assert server.graph().value("MATCH (a:A) RETURN sum(size(a.s))") == 6_000_000
    redis("DEL", "g")
    wait_until(lambda: used() < before + len(blob) // 2)


GOOD = nodes("New", ["n"], [1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["x", 0, 1, 0, GOOD], "Error parsing node count."),
        ([1, -1, 1, 0, GOOD], "Error parsing relation count."),
        ([1, 0, 2, 0, GOOD], "2 blobs were declared, but 1 were sent"),
        ([2, 0, 2, 0, GOOD, GOOD[:-1]], "blob 2 at byte 11: the data ends too early"),
        ([1, 0, 1, 0, GOOD + b"\x09"], "unknown value type 9"),
        ([1, 0, 1, 0, GOOD + b"\3\xff\0"], "not valid UTF-8"),
        ([1, 0, 1, 0, GOOD + struct.pack("<Bq", 5, 1 << 40)], "ends too early"),
        ([1, 0, 1, 0, GOOD + struct.pack("<Bq", 5, 1) * 100_000], "nested"),
        ([1, 0, 1, 0, b"A\0\xff\xff\xff\xff"], "ends too early"),
        ([1, 1, 1, 1, GOOD, edges("R", [], [0, 2])], "node 2, which does not exist"),
        ([1, 1, 1, 1, GOOD, edges("R", [], [0, 1 << 32])], "4294967296 is too large"),
        ([2, 0, 2, 0, nodes("X", []), nodes("Y", [])], "2 nodes have no properties"),
    ],
    ids=lambda argument: argument if isinstance(argument, str) else "",
)
def test_a_bad_call_names_the_cause_and_changes_nothing(graph, redis, arguments, cause):
    graph.query("CREATE (:Old)")
    before = graph.contents()
    with pytest.raises(ReplyError, match=cause):
        redis("GRAPH.BULK", "g", *arguments)
    assert graph.contents() == before
