import csv
import os
from pathlib import Path

import pytest
import redis
from graphs import OWN_VALUES, VALUES, create_values, describe

import semigraph
from semigraph.store import free_port
from semigraph.transfer import export_graph

ODD_NAMES = r"""
CREATE (a:`A:B`:`../c d` {n: -1, `=x:int`: 1, ` y`: 2, `z``"`: 3, `:ID`: 4}), (b {n: -2}), (), (:E),
       (:F), (:Value:E {n: -3}), (a)-[:`R:S`]->(b), (a)-[:`R:S`]->(b),
       (b)-[:`r:s` {`:TYPE`: 1}]->(a)"""

SCHEMA = [
    "CREATE INDEX `by n` FOR (v:Value) ON (v.n, v.mixed)",
    "CREATE INDEX FOR ()-[r:`R:S`]-() ON (r.a)",
    "CREATE FULLTEXT INDEX FOR (d:Doc) ON (d.a) OPTIONS {language: 'german', stopwords: ['x']}",
    "CREATE FULLTEXT INDEX FOR (d:Doc) ON (d.b) OPTIONS {weight: 2, nostem: true}",
    "CREATE VECTOR INDEX v FOR (d:Doc) ON (d.v) "
    "OPTIONS {dimension: 2, similarityFunction: 'cosine', M: 5}",
    "CREATE CONSTRAINT one FOR (d:Doc) REQUIRE (d.x, d.y) IS UNIQUE",
    "CREATE CONSTRAINT `key` FOR (d:Doc) REQUIRE d.k IS NODE KEY",
    "CREATE CONSTRAINT FOR ()-[r:HAS]-() REQUIRE r.n IS NOT NULL",
]


def schema(graph):
    queries = ["SHOW INDEXES", "SHOW CONSTRAINTS"]
    return sorted(repr(row) for query in queries for row in graph.query(query).result_set)


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_an_export_is_read_back_whole(db, graph, cli, format):
    graph.query("UNWIND range(100, 5000) AS n CREATE (:Many {n: n})-[:NEXT]->(:Many {n: -n})")
    create_values(graph, VALUES + OWN_VALUES)
    for statement in [ODD_NAMES, "MATCH (m:Many) WHERE m.n % 50 <> 0 DETACH DELETE m", *SCHEMA]:
        graph.query(statement)
    cli("export", db.url, "g", "out", "--format", format)
    cli("import", db.url, "copy", "out")
    copy = db.select_graph("copy")
    assert describe(copy) == describe(graph)
    assert schema(copy) == schema(graph)
    assert sorted(db.connection.keys()) == ["copy", "g"]


def test_a_spreadsheet_finds_no_formula(graph):
    graph.query("UNWIND ['=A1', '+A1', '-A1', '@A1', '\\t=A1'] AS t CREATE (:N {`=B1`: t})")
    graph.export("out")
    with open("out/nodes-1-N.csv", newline="") as file:
        starts = {cell[0] for row in csv.reader(file) for cell in row}
    assert not starts & set("=+-@\t")


def test_an_export_is_of_one_moment_and_of_all_rows(db, graph):
    graph.query("UNWIND range(1, 5) AS n CREATE (:N {n: n})-[:R]->(:M)")
    before = describe(graph)
    db.config_set("RESULTSET_SIZE", 2)
    try:
        export_graph(graph, Path("out"), "csv", lambda *_: graph.query("CREATE (:N)-[:R]->(:M)"))
    finally:
        db.config_set("RESULTSET_SIZE", -1)
    graph.load_export("out", replace=True)
    assert describe(graph) == before


def test_a_user_who_may_only_read_can_export_a_graph_that_is_still(db, graph):
    graph.query("CREATE (:N)")
    db.execute_command("ACL SETUSER reader on >secret ~* +@all -@write")
    with semigraph.connect(db.url.replace("//", "//reader:secret@")) as reader:
        same = reader.select_graph("g")
        with pytest.raises(redis.ResponseError):
            same.copy("other")
        same.export("out")
        with pytest.raises(semigraph.Error, match="changed during the export"):
            export_graph(same, Path("torn"), "csv", lambda *_: graph.query("CREATE (:N)"))
    assert os.listdir("torn") == [] and "nodes-1-N.csv" in os.listdir("out")


def test_what_cannot_be_exported_or_read_back_is_refused(db, graph):
    with pytest.raises(semigraph.Error, match="no graph named 'g'"):
        graph.export("out")
    graph.query("CREATE (:N), (:N)")
    graph.export("out")
    with pytest.raises(semigraph.Error, match="out is not empty"):
        graph.export("out")
    copy = db.select_graph("copy")
    Path("out/nodes-1-N.csv").write_text(":ID(node)\n0\n")
    with pytest.raises(semigraph.LoadError, match="should hold 2 nodes"):
        copy.load_export("out")
    Path("out/graph.json").write_text("{}")
    with pytest.raises(semigraph.LoadError, match="graph.json is damaged"):
        copy.load_export("out")
    assert db.connection.keys() == ["g"]


def test_graphs_go_in_and_out_of_a_cluster(start, wait_until):
    port = free_port()
    options = ["--port", port, "--bolt-port", 0, "--set", "cluster-enabled", "yes"]
    options += ["--set", "cluster-port", free_port(besides=port)]
    options += ["--set", "cluster-announce-ip", "127.0.0.1"]
    assert any(line.startswith("Serving") for line in start("serve", "node", *options).stdout)
    node = redis.Redis("127.0.0.1", port, protocol=2)
    node.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
    wait_until(lambda: b"cluster_state:ok" in node.execute_command("CLUSTER", "INFO"))
    with semigraph.connect(f"redis://127.0.0.1:{port}") as db:
        graph, copy = db.select_graph("g"), db.select_graph("{tag}copy")
        create_values(graph, ["date('2020-01-31')"])
        graph.export("out")
        copy.load_export("out")
        assert describe(copy) == describe(graph)
        assert sorted(db.list_graphs()) == ["g", "{tag}copy"] and node.dbsize() == 2
