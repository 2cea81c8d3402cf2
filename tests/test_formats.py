"""Files written by earlier builds keep loading. See fixtures/README.md."""

import shutil
from pathlib import Path

import pytest
from support import Graph, ReplyError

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
