"""The private Bolt port, and the copy of a live database, for which that port stands in."""

import os

import neo4j
import pytest
from graphs import VALUES, create_values, describe

import semigraph

NEO4J_VALUES = [
    "bytes([0, 255])",
    "point({x: 0.1, y: 2})",
    "point({x: 1, y: 2, z: 0.3, srid: 4979})",
]

SCHEMA = [
    "CREATE CONSTRAINT one FOR (v:Value) REQUIRE v.n IS UNIQUE",
    "CREATE INDEX pair FOR (m:Many) ON (m.n, m.other)",
    "CREATE FULLTEXT INDEX words FOR (n:Doc|Note) ON EACH [n.text]",
    "CREATE VECTOR INDEX near FOR (n:Doc) ON n.v OPTIONS {indexConfig: {`vector.dimensions`: 2}}",
]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    with semigraph.open(tmp_path_factory.mktemp("source"), bolt=True) as db:
        graph = db.select_graph("films")
        create_values(graph, VALUES + NEO4J_VALUES)
        graph.query("UNWIND range(100, 2200) AS n CREATE (:Many:A {n: n})-[:NEXT]->({n: -n})")
        with neo4j.GraphDatabase.driver(db.bolt_url, auth=db.bolt_auth) as driver:
            for statement in SCHEMA:
                driver.execute_query(statement, database_="films")
        yield db


def schema(graph):
    queries = [f"CYPHER 5 SHOW {it} YIELD createStatement" for it in ["INDEXES", "CONSTRAINTS"]]
    return sorted(row[0] for query in queries for row in graph.query(query).result_set)


def test_a_live_database_is_copied_whole_and_so_is_its_export(db, graph, source, cli):
    password = {"NEO4J_PASSWORD": source.bolt_auth[1]}
    cli("import", db.url, "g", source.bolt_url, "--database", "films", env=os.environ | password)
    graph.export("out")
    again = db.select_graph("again")
    again.load_export("out")
    original = source.select_graph("films")
    assert describe(graph) == describe(again) == describe(original)
    assert schema(graph) == schema(again) == schema(original)


def test_the_port_needs_its_password(db, source, cli):
    error = cli("import", db.url, "g", source.bolt_url, "--password", "wrong", fails=True)
    assert f"Cannot read {source.bolt_url}" in error and "Unauthorized" in error
    assert db.connection.keys() == []


def test_a_source_that_cuts_its_results_short_is_not_copied(db, source, cli):
    source.config_set("RESULTSET_SIZE", 100)
    try:
        options = ["--database", "films", "--password", source.bolt_auth[1]]
        error = cli("import", db.url, "g", source.bolt_url, *options, fails=True)
    finally:
        source.config_set("RESULTSET_SIZE", -1)
    assert "but sent 100" in error
    assert db.connection.keys() == []
