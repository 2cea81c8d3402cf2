"""FalkorDB's and RedisGraph's bulk loaders and updaters."""

import sys
from pathlib import Path

import pytest

PEOPLE = """name,age,height,member,tags
Ada,36,1.7,true,"['a', 1]"
Bo,,1.85,false,[]
"Zoë, Z",7,,true,[2.5]
"""


@pytest.fixture(params=["falkordb", "redisgraph"])
def tool(request, server, installed, run):
    """Runs `insert` or `update` on the graph g."""

    def call(verb, *arguments):
        program = f"{request.param}-bulk-{verb}"
        if request.param == "falkordb":
            path = Path(sys.executable).with_name(program)
        else:
            path = installed(f".venv/redisgraph-loader/bin/{program}")
        return run(path, "g", "-u", f"redis://127.0.0.1:{server.port}", *arguments)

    return call


@pytest.fixture
def file(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_types_are_inferred_and_indexes_made(tool, file, graph):
    people = file("Person.csv", PEOPLE)
    knows = file("KNOWS.csv", "from,to,since\nAda,Bo,2020\nAda,Bo,2021\nBo,Bo,\n")
    output = tool("insert", "-n", people, "-r", knows, "-i", "Person:age", "-f", "Person:name")
    assert "3 nodes created, 3 relations created" in output

    assert graph.value("MATCH (p:Person) WITH p ORDER BY id(p) RETURN collect(properties(p))") == [
        {"name": "Ada", "age": 36, "height": 1.7, "member": True, "tags": ["a", 1]},
        {"name": "Bo", "height": 1.85, "member": False, "tags": []},
        {"name": "Zoë, Z", "age": 7, "member": True, "tags": [2.5]},
    ]
    assert graph.rows("MATCH (a)-[k:KNOWS]->(b) RETURN a.name, b.name, k.since ORDER BY id(k)") == [
        ["Ada", "Bo", 2020],
        ["Ada", "Bo", 2021],
        ["Bo", "Bo", None],
    ]
    types = graph.value("CALL db.indexes() YIELD types RETURN types")
    assert types == {"age": ["RANGE"], "name": ["FULLTEXT"]}


def test_a_load_in_many_calls_with_a_schema(tool, file, graph, redis):
    count = 3000
    rows = "".join(f"{i},{'x' * 1000}\n" for i in range(count))
    nodes = file("nodes.csv", f"id:ID(item),text:STRING\n{rows}")
    links = "".join(f"{i},{(i + 1) % count}\n" for i in range(count))
    edges = file("edges.csv", f":START_ID(item),:END_ID(item)\n{links}")
    redis("CONFIG", "RESETSTAT")
    limits = ["--max-buffer-size", 1, "--max-token-size", 1]
    tool("insert", "-d", "-j", "INTEGER", "-N", "A:B", nodes, "-R", "NEXT", edges, *limits)

    assert not redis.info("commandstats")["cmdstat_graph.BULK"].startswith("calls=1,")
    ring = f"MATCH (a:A:B)-[:NEXT]->(b) WHERE b.id = (a.id + 1) % {count} RETURN count(*)"
    assert graph.value(ring) == count


def test_the_updater_creates_and_then_updates(tool, file, graph):
    merge = "MERGE (p:Person {name: row[0]}) SET p.age = row[1]"
    tool("update", "--csv", file("first.csv", "name,age\nAda,36\nBo,40\n"), "--query", merge)
    tool("update", "--csv", file("second.csv", "name,age\nBo,41\nCy,7\n"), "--query", merge)
    people = graph.rows("MATCH (p:Person) RETURN p.name, p.age ORDER BY p.name")
    assert people == [["Ada", 36], ["Bo", 41], ["Cy", 7]]
