"""The dumps of RedisGraph and FalkorDB load whole, and stay so through a save in our format."""

import json
import math
import os
import shutil
from pathlib import Path

import pytest
from support import Edge, Graph, Node, Point, Seconds, Server, Vector, server_path, wait_until
from support.inputs import PEERS

DUMPS = Path(__file__).resolve().parents[2] / "shared/compat/rdb"
NAMES = sorted(path.stem for path in DUMPS.glob("*.json"))
NEWEST = PEERS / "falkordb-4.22/falkordb.so"
MIDNIGHT_1900 = -2208988800

needs_dumps = pytest.mark.skipif(not NAMES, reason="the dumps are in ../shared/compat/rdb")
needs_peer = pytest.mark.skipif(
    not (PEERS / "falkordb/falkordb.so").exists(), reason="FalkorDB is not installed"
)


def server_for(rdb_version):
    """Redis 7.0 refuses files newer than version 10, whatever the module."""
    if rdb_version <= 10:
        return server_path()
    if not (PEERS / "redis-server").exists():
        pytest.skip("this dump needs the newer Redis that is installed with the peers")
    return PEERS / "redis-server"


def as_file(payloads):
    """An RDB file of encoding 10, without a checksum, that has DUMP payloads as its keys."""

    def auxiliary(when):
        return (
            b"\xf7\x81" + (0x82B6A985D6AD6800 | 10).to_bytes(8, "big") + bytes([2, when, 2, 0, 0])
        )

    file = b"REDIS0009" + auxiliary(1)
    for key, payload in payloads.items():
        name = key.encode()
        file += payload[:1] + (0x4000 | len(name)).to_bytes(2, "big") + name + payload[1:-10]
    return file + auxiliary(2) + b"\xff" + bytes(8)


def from_json(value):
    match value:
        case list():
            return [from_json(item) for item in value]
        case {"float": text}:
            return float(text)
        case {"point": degrees}:
            return Point(*degrees)
        case {"vecf32": elements}:
            return Vector(elements)
        case {"repeat": [character, times]}:
            return character * times
        case {"time": seconds}:
            return Seconds("localtime", seconds + MIDNIGHT_1900)
        case {"datetime": seconds}:
            return Seconds("localdatetime", seconds)
        case {"date": seconds} | {"duration": seconds}:
            return Seconds(next(iter(value)), seconds)
    return value


def exact(value):
    """A form that tells 1 from 1.0 and from true, and in which NaN equals itself."""
    match value:
        case Node():
            return value.id, sorted(value.labels), exact(value.properties)
        case Edge():
            return value.id, value.type, value.source, value.target, exact(value.properties)
        case dict():
            return {key: exact(item) for key, item in value.items()}
        case list():
            return [exact(item) for item in value]
        case float() if math.isnan(value):
            return "NaN"
    return type(value), value


def assert_has_entities(graph, expected):
    def properties(entity):
        return {key: from_json(value) for key, value in entity["properties"].items()}

    nodes = [[Node(n["id"], n["labels"], properties(n))] for n in expected["nodes"]]
    edges = [
        [Edge(e["id"], e["type"], e["src"], e["dst"], properties(e))] for e in expected["edges"]
    ]
    found = graph.contents()
    assert found["labels"] == expected["labels"]
    assert found["relationshipTypes"] == expected["relationship_types"]
    assert found["propertyKeys"] == expected["property_keys"]
    assert exact(found["nodes"]) == exact(nodes)
    assert exact(found["edges"]) == exact(edges)


def assert_has_definitions(graph, expected):
    def listed(procedure):
        result = graph.read(f"CALL db.{procedure}()")
        return [dict(zip(result.columns, row, strict=True)) for row in result.rows]

    def index(row):
        types = {field: sorted(kinds) for field, kinds in row["types"].items()}
        options = {field: row["options"][field] for field in types if "VECTOR" in types[field]}
        return types, options, row["language"], sorted(row["stopwords"])

    def indexes(rows):
        return {(row["entitytype"], row["label"]): index(row) for row in rows}

    def constraints(rows):
        columns = ("type", "entitytype", "label", "properties")
        return sorted([row[column] for column in columns] for row in rows)

    assert indexes(listed("indexes")) == indexes(expected["indexes"])
    assert constraints(listed("constraints")) == constraints(expected["constraints"])
    assert all(row["status"] == "OPERATIONAL" for row in listed("indexes") + listed("constraints"))


@needs_dumps
@pytest.mark.parametrize("name", NAMES or ["none"])
def test_a_dump_equals_its_description(name, start_server, tmp_path):
    described = json.loads((DUMPS / f"{name}.json").read_text())
    if "keys" in described:
        parts = {key: (DUMPS / file).read_bytes() for file, key in described["keys"].items()}
        (tmp_path / "dump.rdb").write_bytes(as_file(parts))
    elif (DUMPS / f"{name}.rdb").exists():
        shutil.copyfile(DUMPS / f"{name}.rdb", tmp_path / "dump.rdb")
    server = start_server(directory=tmp_path, executable=server_for(described["rdb_version"]))
    if (DUMPS / f"{name}.dump").exists():
        [key] = described["graphs"]
        server.redis("RESTORE", key, 0, (DUMPS / f"{name}.dump").read_bytes())

    for _ in ("as loaded", "as saved again"):
        keys = {key: server.redis("TYPE", key) for key in server.redis("KEYS", "*")}
        assert keys == described["other_keys"] | dict.fromkeys(described["graphs"], "graphdata")
        for key, expected in described["graphs"].items():
            assert_has_entities(server.graph(key), expected)
            assert_has_definitions(server.graph(key), expected)
        server.restart()
    if "udf_libraries" in described:
        assert server.graph().value("RETURN sums.inc(1)") == 2


@needs_dumps
def test_full_text_options_survive(start_server, tmp_path):
    shutil.copyfile(DUMPS / "v16-built.rdb", tmp_path / "dump.rdb")
    graph = start_server(directory=tmp_path).graph("{shop}:catalog")

    def hits(label, text):
        return len(graph.rows(f"CALL db.idx.fulltext.queryNodes('{label}', '{text}')"))

    assert hits("Book", "whales") == 2
    assert hits("Writer", "Mensch") == 6
    assert hits("Writer", "Menschen") == 0, "the field is not stemmed"
    assert hits("Writer", "der") == 0, "a stopword"


@needs_dumps
def test_a_graph_that_lacks_a_key_stops_the_load(tmp_path):
    keys = json.loads((DUMPS / "v10-split.json").read_text())["keys"]
    parts = {key: (DUMPS / file).read_bytes() for file, key in list(keys.items())[:2]}
    (tmp_path / "dump.rdb").write_bytes(as_file(parts))
    server = Server(tmp_path)
    try:
        with pytest.raises(RuntimeError, match="graph 'x' is saved in 3 keys, but only 2"):
            server.start()
    finally:
        server.kill()


@needs_peer
def test_a_large_graph_moves_by_file_and_by_full_sync(start_server, tmp_path):
    """SEMIGRAPH_LEGACY_EDGES sets the size."""
    edges = int(os.environ.get("SEMIGRAPH_LEGACY_EDGES", "120000"))
    nodes, executable = edges // 3, PEERS / "redis-server"
    peer = start_server(module=PEERS / "falkordb/falkordb.so", executable=executable)
    for query in [
        f"UNWIND range(0, {nodes - 1}) AS i CREATE (:N {{i: i, name: 'n' + toString(i % 977)}})",
        "CREATE INDEX FOR (n:N) ON (n.i)",
        f"""MATCH (a:N) UNWIND [1, 1, 7, 31] AS step WITH a, step, (a.i * step + 5) % {nodes} AS j
        MATCH (b) WHERE id(b) = j CREATE (a)-[:R {{w: a.i + step}}]->(b)""",
        "MATCH (n:N) WHERE n.i % 50 = 0 DETACH DELETE n",
    ]:
        peer.redis("GRAPH.QUERY", "g", query)

    def digest(server):
        queries = [
            "MATCH (n:N) RETURN count(n), sum(id(n) % 89 * n.i), count(DISTINCT n.name)",
            "MATCH (a)-[e:R]->(b) RETURN count(e), sum(id(e) % 97 * (a.i + 3 * b.i + 5 * e.w))",
        ]
        results = [server.redis("GRAPH.RO_QUERY", "g", query)[1][0] for query in queries]
        return [[float(cell) for cell in row] for row in results]

    expected = digest(peer)
    assert expected[1][0] > edges
    peer.redis("SAVE")
    shutil.copyfile(peer.directory / "dump.rdb", tmp_path / "dump.rdb")
    from_file = start_server(directory=tmp_path, executable=executable)
    assert digest(from_file) == expected
    from_file.restart()
    assert digest(from_file) == expected

    replica = start_server("--replicaof", "127.0.0.1", peer.port, executable=executable)
    wait_until(lambda: replica.redis.info("replication")["master_link_status"] == "up", 300)
    replica.redis("REPLICAOF", "NO", "ONE")
    assert digest(replica) == expected
    assert [key for key in replica.redis("KEYS", "*") if "telemetry" not in key] == ["g"]
    assert Graph(replica.redis).value("MATCH (n:N {i: 7}) RETURN id(n)") == 7


@pytest.mark.skipif(not NEWEST.exists(), reason="FalkorDB 4.22 is not installed")
def test_a_graph_with_routing_indexes_arrives_whole(start_server, tmp_path):
    executable = PEERS / "redis-server"
    peer = start_server(
        module=NEWEST, executable=executable, module_args=["VKEY_MAX_ENTITY_COUNT", 25]
    )
    peer.redis("GRAPH.UDF", "LOAD", "lib", "falkor.register('one', () => 1)")
    for query in [
        *(Path(__file__).parent / "fixtures/common.cypher").read_text().splitlines(),
        "UNWIND range(1, 30) AS i CREATE (a:Stop {i: i})-[:ROAD {km: i}]->()-[:RAIL {min: i}]->(a)",
        "CREATE CCH INDEX FOR ()-[e:ROAD|RAIL]->() ON (e.km)",
        "CREATE CCH INDEX FOR ()-[e:RAIL]->() ON (e.min)",
    ]:
        peer.redis("GRAPH.QUERY", "g", query)
    expected = peer.graph().contents()

    peer.redis("SAVE")
    shutil.copyfile(peer.directory / "dump.rdb", tmp_path / "dump.rdb")
    from_file = start_server(directory=tmp_path, executable=executable)
    restored = start_server(executable=executable)
    restored.redis("RESTORE", "g", 0, peer.redis("DUMP", "g"))
    replica = start_server("--replicaof", "127.0.0.1", peer.port, executable=executable)
    wait_until(lambda: replica.redis.info("replication")["master_link_status"] == "up")
    for server in (from_file, restored, replica):
        assert server.graph().contents() == expected
        assert "graph 'g': 2 CCH index(es) dropped" in server.log()
    for server in (from_file, replica):
        assert server.graph().read("RETURN lib.one()").rows == [[1]]
