"""Files written by earlier builds keep loading. See fixtures/README.md."""

import shutil
import socket
import struct
import zlib
from pathlib import Path

import pytest
from support import Graph, ReplyError, wait_until

FIXTURES = Path(__file__).parent / "fixtures"


def built_from(graph, *scripts):
    for script in scripts:
        for query in (FIXTURES / script).read_text().splitlines():
            graph.query(query)
    return graph


def everything(graph):
    queries = [
        "CALL db.indexes() YIELD label, types, options, language RETURN * ORDER BY label",
        "CALL db.constraints()",
        "MATCH (e:Event) RETURN toString(e.began), toString(e.at), toString(e.lasted)",
        "MATCH (p:Person {name: 'Ada'}) RETURN id(p)",
        "CALL db.idx.fulltext.queryNodes('Person', 'programs') YIELD node RETURN node.name",
        """CALL db.idx.vector.queryNodes('Place', 'embedding', 2, vecf32([3, 1])) YIELD node
        RETURN id(node)""",
    ]
    return graph.contents(), [graph.rows(query) for query in queries]


@pytest.fixture
def expected(redis):
    return everything(built_from(Graph(redis, "expected"), "common.cypher", "additions.cypher"))


def test_a_saved_graph_of_encoding_512_loads(graph, redis, expected):
    redis("RESTORE", "g", 0, (FIXTURES / "graph-512.dump").read_bytes())
    assert everything(graph) == expected
    assert "unique constraint" in graph.error("CREATE (:Person {name: 'Ada'})")


def test_effects_of_encoding_512_replay(start_server, tmp_path, expected):
    shutil.copy(FIXTURES / "effects-512.aof", tmp_path / "appendonly.aof")
    assert everything(start_server("--appendonly", "yes", directory=tmp_path).graph()) == expected


def test_a_replica_follows_a_primary_of_encoding_512(start_server, expected):
    replica = start_server()
    with socket.create_server(("127.0.0.1", 0)) as primary:
        primary.settimeout(30)
        replica.redis("REPLICAOF", *primary.getsockname())
        link, _ = primary.accept()
    with link, link.makefile("rb") as lines:
        link.settimeout(30)
        replies = {b"PING": b"+PONG\r\n", b"REPLCONF": b"+OK\r\n"}
        while (word := next(lines).strip()) != b"PSYNC":
            link.sendall(replies.get(word, b""))
        link.sendall((FIXTURES / "replication-512.resp").read_bytes())
        wait_until(lambda: "sync: Finished with success" in replica.log())
        wait_until(lambda: replica.redis("EXISTS", "end"))
        replica.redis("REPLICAOF", "NO", "ONE")
    assert everything(replica.graph()) == expected
    replica.restart()
    assert everything(replica.graph()) == expected


def test_a_saved_graph_and_effects_of_encoding_513_load(redis, start_server, tmp_path):
    def everything_new(graph):
        queries = [
            "MATCH (s:Spot) RETURN s.at.srid, s.at.x, s.at.y, typeOf(s.photo), isNaN(s.reading)",
            "MATCH (s:Spot) RETURN toJSON(properties(s))",
            "CYPHER 5 SHOW INDEXES YIELD name, type, labelsOrTypes, properties, options",
            "CYPHER 5 SHOW CONSTRAINTS YIELD name, type, labelsOrTypes, properties, propertyType",
        ]
        rows = [graph.rows(query) for query in queries]
        # NaN equals nothing, so the graphs can be compared only without it.
        graph.query("MATCH (s:Spot) REMOVE s.reading")
        return rows, everything(graph)

    scripts = ["common.cypher", "additions.cypher", "additions-513.cypher"]
    expected = everything_new(built_from(Graph(redis, "expected"), *scripts))
    redis("RESTORE", "g", 0, (FIXTURES / "graph-513.dump").read_bytes())
    assert everything_new(Graph(redis)) == expected
    shutil.copy(FIXTURES / "effects-513.aof", tmp_path / "appendonly.aof")
    replayed = start_server("--appendonly", "yes", directory=tmp_path).graph()
    assert everything_new(replayed) == expected


def test_a_saved_graph_of_packed_columns_loads(graph, redis):
    redis("RESTORE", "g", 0, (FIXTURES / "packed-513.dump").read_bytes())
    assert exactly(graph) == exactly(built_from(Graph(redis, "expected"), "packed.cypher"))


def exactly(graph):
    """Replies give temporals in whole seconds, and `==` takes -0.0 for 0.0."""
    texts = graph.read("MATCH (n) UNWIND keys(n) AS k RETURN toString(n[k]) ORDER BY id(n), k")
    return graph.contents(), texts.rows


def test_packed_columns_reach_a_replica_and_outlast_a_restart(start_server):
    primary, replica = start_server(), start_server()
    replica.follow(primary)
    graph = built_from(primary.graph(), "packed.cypher")
    for change in [
        "MATCH (n) WHERE n.no = 7 SET n.price = 0.001, n.town = 7, n.ratio = 0.5",
        "MATCH (n) WHERE n.no = 550 SET n.price = -0.0, n.born = localtime('10:00')",
        "MATCH (n) WHERE n.no % 3 = 0 SET n.price = n.no / 8.0, n.name = null",
        "MATCH (n) WHERE n.no % 50 = 1 DETACH DELETE n",
    ]:
        graph.query(change)
    prices = graph.rows("MATCH (n) WHERE n.no IN [5, 6, 7, 550] RETURN toString(n.price)")
    assert prices == [["-2.95"], ["0.75"], ["0.001"], ["-0.0"]]
    expected = exactly(graph)
    replica.catch_up(primary)
    assert exactly(replica.graph()) == expected
    primary.redis("DEBUG", "RELOAD")
    assert exactly(graph) == expected


def test_a_very_regular_graph_restores_with_little_memory_to_spare(start_server):
    server = start_server()
    graph = server.graph()
    graph.query("CREATE INDEX FOR (n:N) ON (n.kind)")
    graph.query("CREATE (h) WITH h UNWIND range(1, 15000) AS i CREATE (:N {kind: 'a'})-[:R]->(h)")
    payload = server.redis("DUMP", "g")
    server.redis("GRAPH.CONFIG", "SET", "QUERY_MEM_CAPACITY", 1 << 16)
    server.redis("RESTORE", "copy", 0, payload)
    assert server.graph("copy").value("MATCH ()-[r]->() RETURN count(r)") == 15_000


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (b"\x10IDS\0" + b"\4\1" + bytes(8) + b"\4\0" + bytes(8), "out of range"),
        (b"\x10IDS\0" + b"\4\x20" + bytes(8) + b"\4\0" + bytes(8), "not found"),
        (b"\6IDS\0\0\3" + b"\0\0" + bytes(8), "width"),
        (b"\6IDS\0\0\3" + b"\x08\0" + bytes(8), "too early"),
        (b"\6IDS\0\0\4\x0d" + b"\4\0" + bytes(8), "too large"),
        (b"\6IDS\0\0\5" + b"\4\x80\2" + bytes(8) + b"\0", "stand for a string"),
        (b"\6IDS\0\0\5" + b"\4\2" + bytes(8) + b"\x10" + "é".encode() * 8, "for a string"),
        (b"\6IDS\0\0\5" + b"\4\0" + bytes(8) + b"\1x", "left over"),
        (b"\6IDS\0\0\6\1" + (b"\4\0" + bytes(8)) * 2, "temporal is damaged"),
        (b"\6IDS\0\0\6\x0a" + bytes(5) + (b"\4\2" + bytes(8)) * 2, "out of range"),
    ],
)
def test_damaged_packed_records_are_refused(graph, redis, record, cause):
    graph.query("UNWIND range(1, 8) AS i CREATE ({k: i})-[r:R]->() DELETE r")
    before = graph.contents()
    record = record.replace(b"IDS", b"\x10\2\x10")  # The ids 0 to 15.
    with pytest.raises(ReplyError, match=cause):
        redis("GRAPH.EFFECT", "g", piece(1, varint(len(record)) + record))
    assert graph.contents() == before


def test_a_falkordb_payload_restores_under_another_name(redis):
    try:
        redis("RESTORE", "moved", 0, (FIXTURES / "falkordb-19.dump").read_bytes())
    except ReplyError as error:
        assert "version or checksum" in str(error)
        pytest.skip("this payload needs Redis 7.4 or later")
    restored, built = Graph(redis, "moved"), built_from(Graph(redis), "common.cypher")
    assert everything(restored) == everything(built)


def test_a_falkordb_effect_is_refused_with_advice(redis):
    with pytest.raises(ReplyError, match="migrate by snapshot"):
        redis("GRAPH.EFFECT", "g", b"\x01\x03\x00\x00\x00\x00\x00\x00\x00")
    assert redis("EXISTS", "g") == 0


def test_a_small_payload_cannot_keep_the_server_busy(redis):
    in_and_out = run_of_ids(2, 0, b"\0") + run_of_ids(8, 0)
    with pytest.raises(ReplyError, match="far more data than its size"):
        redis("GRAPH.EFFECT", "g", piece(1, in_and_out * 20_000))


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def run_of_ids(tag, start, fields=b""):
    record = bytes([tag]) + varint(65536) + varint(start << 2 | 2) + varint(65536) + fields
    return varint(len(record)) + record


def piece(flags, body):
    checked = b"SG\1" + bytes([flags]) + bytes(4) + body
    return checked + struct.pack("<I", zlib.crc32(checked))


def restore_payload(redis, body):
    """An empty graph's DUMP, with this body. Its own checksum is wrong."""
    redis("GRAPH.QUERY", "empty", "RETURN 1")
    empty, whole = redis("DUMP", "empty"), piece(3, body)
    head, tail = empty.split(b"\x0c" + piece(3, b""))
    return head + b"\x80" + struct.pack(">I", len(whole)) + whole + tail


def test_a_small_payload_cannot_stand_for_billions_of_nodes(start_server):
    server = start_server("--maxmemory", "8mb")
    redis = server.redis
    redis("DEBUG", "SET-SKIP-CHECKSUM-VALIDATION", 1)
    redis("RESTORE", "honest", 0, restore_payload(redis, run_of_ids(2, 0, b"\0")))
    assert server.graph("honest").value("MATCH (n) RETURN count(n)") == 65536

    billions = b"".join(run_of_ids(2, run << 16, b"\0") for run in range(60_000))
    with pytest.raises(ReplyError, match="Bad data format"):
        redis("RESTORE", "g", 0, restore_payload(redis, billions))
    assert "far more data than its size" in server.log()
    with pytest.raises(ReplyError, match="far more data than its size"):
        redis("GRAPH.EFFECT", "g", piece(1, billions))
    assert redis("EXISTS", "g") == 0
